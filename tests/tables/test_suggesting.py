import dataclasses
import io
import json
import random
import shlex
import subprocess
import warnings

import openpyxl
import pandas as pd
import pytest

from pyprobsparql import DataError, import_table
from pyprobsparql.cli import main
from pyprobsparql.tables.layout import Layout
from pyprobsparql.tables.suggesting import suggest
from pyprobsparql.tables.suggestion import command_line

# A table, with | for a line's end; the flags to suggest; what a remark must say.
READINGS = {
    "a mean and a deviation": (
        "gear,mean,sd,supplier|G1,9.71,0.04,Acme|G2,9.93,0.03,Acme",
        "--id gear --normal value=mean,sd --column supplier",
        None,
    ),
    "pairs by name, in any order": (
        "id,mass_g,length_mm,length_sd,mass_sd|a,5.1,9.7,0.04,0.2|b,5.3,9.9,0.03,0.1",
        "--id id --normal mass=mass_g,mass_sd --normal length=length_mm,length_sd "
        "--unit mass=g --unit length=mm",
        None,
    ),
    "words that run together": (
        "name,He,sHe,U,sU|a,1.4,0.2,66.1,3.8|b,2.1,0.3,138.5,6",
        "--id name --normal He=He,sHe --normal U=U,sU",
        "'sU' was taken for the standard deviation of 'U'",
    ),
    "the uncertainty of m is not in metres": (
        "id,m,u(m)|a,1.4,0.2|b,2.1,0.3",
        "--id id --normal m=m,u(m)",
        None,
    ),
    "one cell": (
        "part,Length [mm]|a,9.81 ± 0.04|b,9.79(3)",
        "--id part --normal 'Length=Length [mm]' --unit Length=mm",
        None,
    ),
    "a row of units, and a footer": (
        "part,length,sd|,mm,µm|a,9.8,0.8|b,9.7,0.9|Mean,9.75,0.85|Std Dev,0.05,0.05",
        "--id part --normal length=length,sd --unit length=mm",
        "'Std Dev'",
    ),
    "k in a column": (
        "lab,value,U,k|a,2.9,0.04,2.13|b,3.1,0.03,2",
        "--id lab --normal value=value,U --coverage value=k",
        "with k in 'k'",
    ),
    "k in a title": (
        "lab,value,U (k=3)|a,2.9,0.04|b,3.1,0.03",
        "--id lab --normal value=value,#3 --coverage value=3",
        "3 standard deviations",
    ),
    "two sigma": (
        "grain,age,2\u03c3|a,251.9,0.4|b,252.1,0.3",
        "--id grain --normal age=age,2\u03c3 --coverage age=2",
        "2 standard deviations",
    ),
    "no k at all": (
        "lab,value,U|a,2.9,0.04|b,3.1,0.03",
        "--id lab --normal value=value,U --coverage value=2",
        "gives no k",
    ),
    "a standard uncertainty before an expanded one": (
        "lab,value,U,k,u|a,2.9,0.04,2,0.02|b,3.1,0.06,2,0.03",
        "--id lab --normal value=value,u --column U --column k",
        None,
    ),
    "a distance from the nominal value is no uncertainty": (
        "part,Nominal,Measured,Deviation,Uncertainty|a,10,10.02,0.02,0.004|b,10,10.01,0.01,0.004",
        "--id part --normal value=Measured,Uncertainty --column Nominal --column Deviation",
        "no distribution takes 'Deviation'",
    ),
    "asymmetric errors": (
        "planet,mass,masserr1,masserr2|a,0.1,0.3,-0.05|b,10.5,2.4,-2.1",
        "--id planet --asymmetric mass=mass,masserr2,masserr1",
        None,
    ),
    "bounds": (
        "part,gap_min,gap_max|a,0.1,0.3|b,0.2,0.5",
        "--id part --uniform gap=gap_min,gap_max",
        "hard bounds",
    ),
    "a tolerance is no bound": (
        "part,mean,sd,min,max|a,9.8,0.1,9.5,10.5|b,9.9,0.1,9.5,10.5",
        "--id part --normal value=mean,sd --column min --column max",
        None,
    ),
    "readings in columns": (
        "sample,r1,r2,r3|a,611,618,609|b,580,577,590",
        "--id sample --mean-of value=r1,r2,r3",
        "--histogram",
    ),
    "readings in rows": (
        "rail,run,travel|a,1,55|a,2,53|b,1,26|b,2,37",
        "--id rail --mean-of travel=travel",
        "repeated readings",
    ),
    "equal readings": (
        "sample,r1,r2,r3|a,611,611,611|b,580,577,590",
        "--id sample --mean-of value=r1,r2,r3 --zero exact",
        "--zero exact",
    ),
    "a row for each characteristic": (
        "part,feature,value,sd,unit|a,bore,9.8,0.1,mm|a,mass,5.1,0.2,g|b,bore,9.9,0.1,mm",
        "--id part --by feature --normal value=value,sd --unit-column value=unit",
        "one characteristic",
    ),
    "an id over two columns": (
        "lot,piece,x,sd|A,1,9.8,0.1|A,2,9.7,0.1|B,1,9.9,0.1",
        "--id lot,piece --normal x=x,sd",
        "'lot' with 'piece'",
    ),
    "an id that repeats": (
        "part,x,sd|A,9.8,0.1|A,9.7,0.1|B,9.9,0.1",
        "--normal x=x,sd --column part",
        "'A' in 2 rows",
    ),
    "a sentinel and a limit of detection": (
        "id,x,sd|a,9.8,0.1|b,-1,-1|c,<0.01,0.1|d,9.9,0.2",
        "--id id --normal x=x,sd --skip-faulty",
        "--skip-faulty",
    ),
    "a relative deviation": (
        "id,x,sd|a,9.8,2%|b,9.9,1.5%",
        "--id id --normal x=x,sd --percent relative",
        "relative to its value",
    ),
    "codes and dates": (
        "id,x,sd,version,day|a,9.8,0.1,1.1,3/5/24|b,9.9,0.1,1.10,4/5/24",
        "--id id --normal x=x,sd --text version --column day --date-format day=%d/%m/%y",
        "day=%m/%d/%y",
    ),
    "a date that tells its order": (
        "id,x,sd,day|a,9.8,0.1,3/5/24|b,9.9,0.1,3/25/24",
        "--id id --normal x=x,sd --column day --date-format day=%m/%d/%y",
        None,
    ),
    "titles that repeat": (
        "id,length,sd,mass,sd|a,9.8,0.1,5.1,0.2|b,9.9,0.1,5.2,0.3",
        "--id id --normal length=length,#3 --normal mass=mass,#5",
        None,
    ),
    "no header": (
        "a,9.8,0.1|b,9.9,0.2|c,9.7,0.1",
        "--id #1 --normal value=#2,#3 --header-row 0",
        "with no titles",
    ),
    "a deviation that is faulty in one row": (
        "id,mean,sd|a,10,-0.2|b,11,0.3|c,12,0.1",
        "--id id --normal value=mean,sd --skip-faulty",
        "row 2",
    ),
    "a maximum with no minimum": (
        "id,Max force (N),SD|a,100,4|b,110,9",
        "--id id --normal 'Max_force=Max force (N),SD' --unit Max_force=N",
        None,
    ),
    "an instrument's error": (
        "id,Deviation,U95|a,-0.5,0.04|b,1.1,0.09",
        "--id id --normal Deviation=Deviation,U95 --coverage Deviation=1.96",
        "1.96 standard deviations",
    ),
    "a deviation that may be relative": (
        "id,x,u_rel|a,9.8,0.008|b,9.9,0.007",
        "--id id --column x --column u_rel",
        "'u_rel' is not paired with 'x'",
    ),
    "characteristics under any title": (
        "part,what,value,sd|a,length,10,0.2|a,bore,5,0.1|b,length,11,0.2|b,bore,5,0.1",
        "--id part --by what --normal value=value,sd",
        "named by 'what'",
    ),
    "a sentinel that would be imported": (
        "id,x,sd|a,-999,0.1|b,2.2,0.1|c,2.3,0.1",
        "--id id --normal x=x,sd",
        "-999 in 'x' may stand for a missing value",
    ),
    "two header rows": (
        "Part,Length,,Mass,|,mean,sd,mean,sd|a,9.8,0.1,5.1,0.2|b,9.9,0.1,5.2,0.3",
        "--id Part --normal Length=#2,#3 --normal Mass=#4,#5",
        None,
    ),
    "shares": (
        "sample,ferrite,pearlite|a,12%,88%|b,20%,80%",
        "--id sample --column ferrite --column pearlite --percent number",
        "--dirichlet",
    ),
    "a sweep is no repetition": (
        "wafer,voltage,current|a,0.8,0.9|a,1.2,3.9|b,0.8,1.1|b,1.2,4.1",
        "--column wafer --column voltage --column current",
        "nothing becomes a distribution",
    ),
    "a deviation in a smaller unit": (
        "id,length_mm,sd_um|a,9.8,0.8|b,9.9,0.7",
        "--id id --normal length=length_mm,sd_um --unit length=mm",
        "converted from",
    ),
    "a unit that an import would not see": (
        "id,mass_kg,sd_g|a,9.8,0.8|b,9.9,0.7",
        "--id id --column mass_kg --column sd_g",
        "end its title with (g)",
    ),
    "nothing uncertain": (
        "city,people|Ulm,126000|Jena,110000",
        "--id city --column people",
        "nothing becomes a distribution",
    ),
}


def _file(text):
    return io.BytesIO(text.replace("|", "\n").encode())


def _run_as_suggested(path, capsys):
    """The graph of the printed command, as a real shell splits it, and that of the options."""
    assert main(["import", str(path)]) == 0
    command = capsys.readouterr().out.splitlines()[-1]
    echo = f"probsparql() {{ printf '%s\\0' \"$@\"; }}; {command}"
    words = subprocess.run(["sh", "-c", echo], capture_output=True, check=True, cwd=path.parent)
    assert main(words.stdout.decode().split("\0")[:-1]) == 0
    with warnings.catch_warnings(action="ignore"):
        return capsys.readouterr().out, import_table(path, **suggest(path).options)


@pytest.mark.parametrize(("table", "flags", "remark"), READINGS.values(), ids=READINGS)
def test_a_table_gets_its_flags_and_they_run(table, flags, remark, tmp_path, capsys):
    path = tmp_path / "it's a table.csv"
    path.write_bytes(_file(table).read())
    suggestion = suggest(path)
    assert shlex.split(command_line("t", suggestion.options))[3:] == shlex.split(flags)
    assert suggestion.fault is None
    assert remark is None or remark in " ".join(suggestion.remarks)
    from_shell, from_python = _run_as_suggested(path, capsys)
    assert from_shell == from_python


def test_any_title_survives_the_shell(tmp_path, capsys):
    pieces = [*"xyé長,\"'=;*~!\\-#%:< \n\x1b", "$(echo)", "`echo`", "--", "#2", ".."]
    generator = random.Random(13)
    for _ in range(40):
        id, value, plain = (
            "".join(generator.choices(pieces, k=3)) + word + "".join(generator.choices(pieces, k=2))
            for word in ("part", "bore", "maker")
        )
        frame = pd.DataFrame({id: ["a", "b"], value: ["9.8(1)", "9.9(2)"], plain: ["Ada", "Bo"]})
        frame.to_csv(tmp_path / "t.csv", index=False, quoting=1)
        from_shell, from_python = _run_as_suggested(tmp_path / "t.csv", capsys)
        assert from_shell == from_python
        assert from_shell.count("uq:hasDistribution") == 2
        assert '"Ada"' in from_shell


def test_the_columns_are_shown_and_nothing_is_imported(tmp_path, capsys):
    path = tmp_path / "gears.csv"
    path.write_text("Report\n\ngear,length (mm),sd\nG\x1b1,9.71,0.04\nG2,9.93,0.03\n")
    assert main(["import", str(path), "--loc", str(tmp_path / "plant")]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[0].endswith("2 rows under row 3")
    assert r"1 gear text G\x1b1; G2 id" in lines
    assert "2 length (mm) number 9.71; 9.93 mm value of length" in lines
    assert not (tmp_path / "plant").exists()


def test_an_inspection_report_needs_no_correction(tmp_path, capsys):
    book = openpyxl.Workbook()
    book.active.append(["Read the second sheet"])
    sheet = book.create_sheet("Gears")
    rows = [
        ["Final inspection"],
        [],
        ["Lot", "Part", "Length", "Bore", "SD"],
        [None, None, "mm", "mm", "µm"],
        ["L1", "G1", "9.81 ± 0.04", 5.01, 0.8],
        [None, "G2", "9.79 ± 0.03", 5.02, 0.9],
        ["L2", "G3", "9.90 ± 0.05", 4.99, 0.7],
        [],
        [None, "Mean", 9.83, 5.01],
        ["Checked and approved on Friday"],
    ]
    for row in rows:
        sheet.append(row)
    sheet.merge_cells("A1:E1")
    sheet.merge_cells("A5:A6")
    book.save(tmp_path / "report.xlsx")
    assert suggest(tmp_path / "report.xlsx").options == {
        "id": "Part",
        "normal": {"Length": ["Length"], "Bore": ["Bore", "SD"]},
        "unit": {"Length": "mm", "Bore": "mm"},
        "columns": {"Lot": "Lot"},
        "sheet": "Gears",
    }
    from_shell, from_python = _run_as_suggested(tmp_path / "report.xlsx", capsys)
    assert from_shell == from_python
    assert from_shell.count("uq:hasDistribution") == 6


def test_a_suggestion_is_plain_data_and_keeps_the_given_layout():
    suggestion = suggest(_file("id;x;sd|a;1.250;0.100"), Layout(decimal="."))
    assert json.loads(json.dumps(dataclasses.asdict(suggestion)))["options"] == {
        "id": "id",
        "normal": {"x": ["x", "sd"]},
        "decimal": ".",
    }


def test_an_ambiguous_decimal_mark_is_called_a_guess():
    suggestion = suggest(_file("id;x;sd|a;1,250;1,100|b;2,250;1,200"))
    assert suggestion.options["decimal"] == ","
    assert "is a guess" in " ".join(suggestion.remarks)


def test_rows_that_were_not_looked_at_are_mentioned():
    suggestion = suggest(_file("id,x,sd|a,1,1|b,2,1|c,3,0"), first=2)
    assert "zero" not in suggestion.options
    assert "only the first 2 rows were looked at" in suggestion.remarks


def test_a_data_frame_gets_a_suggestion():
    frame = pd.DataFrame({"gear": ["a", "b"], "mean": [9.7, 9.9], "sd": [0.04, 0.03]})
    assert suggest(frame).options == {"id": "gear", "normal": {"value": ["mean", "sd"]}}


def test_a_header_alone_is_refused():
    with pytest.raises(DataError, match="no rows"):
        suggest(_file("id,x,sd"))
