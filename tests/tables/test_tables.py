"""Tables, as people save them, become the graph that their clean form gives."""

import csv
import datetime
import gzip
import io
import sys
import warnings

import openpyxl
import pandas as pd
import pytest
from rdflib import RDFS, Graph, Namespace

from pyprobsparql import GMM, DataError, Dirichlet, Histogram, Store, examples, import_table
from pyprobsparql.cli import main

EX = Namespace("http://example.org/data/")
ROWS = [["gear", "mean", "sd"], ["G-1", 9.81, 0.04], ["Zahnrad ä 2", -1209.5, 1.5]]
CLEAN = "gear,mean,sd\nG-1,9.81,0.04\nZahnrad ä 2,-1209.5,1.5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
LENGTH = {"id": "gear", "normal": {"length": ("mean", "sd")}}
FLAGS = ["--id", "gear", "--normal", "length=mean,sd"]


def convert(table, **options):
    """The Turtle and the warnings."""
    content = table.encode() if isinstance(table, str) else table
    with warnings.catch_warnings(record=True, action="always") as seen:
        source = io.BytesIO(content) if isinstance(content, bytes) else content
        return import_table(source, **(options or LENGTH)), [str(each.message) for each in seen]


def distributions(turtle):
    """The distribution of each part, by its id."""
    graph = Graph().parse(data=turtle)
    im, uq = (Namespace(graph.store.namespace(prefix)) for prefix in ("im", "uq"))
    path = im.isMeasuredBy / uq.representedBy / uq.hasDistribution
    return {
        str(label): literal.toPython()
        for part, label in graph.subject_objects(RDFS.label)
        for characteristic in graph.objects(part)
        for literal in graph.objects(characteristic, path)
    }


def workbook(*sheets, formats=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        for cell, format in (formats or {}).items():
            sheet[cell].number_format = format
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_a_mean_and_a_deviation_are_a_gaussian():
    turtle, notes = convert(CLEAN)
    expected = {"G-1": GMM.normal(9.81, 0.04), "Zahnrad ä 2": GMM.normal(-1209.5, 1.5)}
    assert (distributions(turtle), notes) == (expected, [])


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": GERMAN.encode("cp1252"),
    "grouped digits": GERMAN.replace("-1209", "\N{MINUS SIGN}1.209"),
    "quoted decimal commas": 'gear,mean,sd\nG-1,"9,81","0,04"\nZahnrad ä 2,"-1209,5","1,5"',
    "Excel's hint": f"sep=;\n{GERMAN}",
    "a title": f"Inspection, March\n\n{CLEAN}",
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "header's case and spaces": CLEAN.replace("gear,mean,sd", " Gear ,MEAN\xa0, Sd"),
    "a row of units": CLEAN.replace("sd\n", "sd\n,mm,mm\n"),
    "a repeated header": CLEAN.replace("\nZ", "\ngear,mean,sd\nZ"),
    "a remark": f"{CLEAN}\nMeasured at 20 degrees\n",
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "trailing delimiters": CLEAN.replace("4\n", "4,\n").replace("1.5\n", "1.5,\n"),
    "other spellings of text": CLEAN.replace(" ä", "\xa0a\u0308"),
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx": workbook(ROWS),
    "xlsx, later and lower": workbook([["notes"]], [["Title"], [], *([None, *r] for r in ROWS)]),
    "xlsx with numbers as text": workbook(csv.reader(GERMAN.splitlines(), delimiter=";")),
    "data frame": pd.DataFrame(ROWS[1:], columns=ROWS[0]),
    "data frame with an index": pd.DataFrame(ROWS[1:], columns=ROWS[0]).set_index("gear"),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_turtle(form):
    assert convert(SAVED[form])[0] == convert(CLEAN)[0]


REFUSED = {
    'gear,mean,sd\na,"1,234",1': r"cell B2 .*1234 \(--decimal '\.'\) or 1\.234 \(--decimal ','\)",
    "gear;mean;sd\na;1.234;1": "cell B2 .* ambiguous",
    "gear;mean;sd\na;1.234;0,5": "cell B2 .* ambiguous",
    "gear;mean;sd\na;9,8;0.5": "cell C2 .* another decimal mark",
    "gear,mean,sd\na,12%,1": "cell B2 .* --percent",
    "gear,mean,sd\na,1,1\nb,1,0": "row 3, .* deviation is 0,",
    "gear,mean,sd\na,,-1": "row 2, .* deviation is -1,",
    "gear,mean,sd\na,1,1\nb,1,1e-200": "row 3: .* out of a double's range",
    "gear,mean,sd\na,1e999,1": "cell B2 .* out of a double's range",
    "gear,mean,sd\na,about 9,1": "cell B2 .* not a number",
    "gear,mean,sd\na,#DIV/0!,1": "cell B2 .* spreadsheet's error",
    "gear,mean,sd\na,1,1\n,1,1": "cell A3 .* id is empty",
    "gear,mean,sd\na,1,1\na,2,1": "row 3, .* also in row 2",
    "gear,mean,sd\na,1,1\nb,9,8,1": "row 3: it has 4 cells",
    'gear,mean,sd\n"a,1,1': "quotation mark",
    "gear,maen,sd\na,1,1": "no column 'mean' .is it 'maen'",
    "gear,mean,sd,sd\na,1,1,2": "columns C and D",
    "gear,mean,sd\n": "no rows",
    "": "empty",
    "gear,mean,sd\nШлиц,1,1".encode("cp1251"): "--encoding",
    b"\xd0\xcf\x11\xe0 and more": r"old \.xls",
    workbook(ROWS)[:900]: "damaged",
    workbook(ROWS, ROWS): "--sheet",
    workbook([ROWS[0], ["a", "=1+1", 1]]): "cell B2 .* formula's value was not saved",
    workbook([ROWS[0], ["a", datetime.date(2024, 8, 9), 1]]): "cell B2 .* is a date",
    workbook(ROWS, formats={"C2": "0%"}): "cell C2 .* --percent",
}


@pytest.mark.parametrize(("table", "message"), REFUSED.items(), ids=REFUSED.values())
def test_what_is_wrong_or_ambiguous_is_refused_at_its_place(table, message):
    with pytest.raises(DataError, match=message):
        convert(table)


@pytest.mark.parametrize(
    ("table", "option", "mean"),
    [
        ('gear,mean,sd\na,"1,234",1', {"decimal": "."}, 1234),
        ('gear,mean,sd\na,"1,234",1', {"decimal": ","}, 1.234),
        ("gear;mean;sd\na;1,234;0,5", {}, 1.234),
        ("gear,mean,sd\na,12%,1", {"percent": "fraction"}, 0.12),
        ("gear,mean,sd\na,12%,1", {"percent": "number"}, 12),
        ("gear:mean:sd\na:2:1", {"delimiter": ":"}, 2),
        ("gear,mean,sd\nb,1,1\ngear,mean,sd\na,2,1", {"header_row": 3}, 2),
        ("gear,mean,sd,вес\na,2,1,".encode("cp1251"), {"encoding": "cp1251"}, 2),
        (workbook(ROWS, [ROWS[0], ["a", 2, 1]]), {"sheet": 2}, 2),
    ],
    ids=lambda value: "xlsx" if isinstance(value, bytes) else None,
)
def test_an_option_settles_it(table, option, mean):
    turtle, _ = convert(table, **LENGTH, **option)
    assert {id: d.mean() for id, d in distributions(turtle).items()} == {"a": mean}


def test_empty_cells_are_skipped_and_counted():
    turtle, (note,) = convert("gear,mean,sd\na,1,1\nb,,1\nc,2,n/a")
    assert list(distributions(turtle)) == ["a"]
    assert "skipped 2 of 3 length measurements because of empty cells, first in row 3" in note


@pytest.mark.parametrize("base", [str(EX), "urn:plant:", "http://example.org/plant#"])
def test_any_id_is_a_valid_iri_of_its_own(base):
    ids = ["a b", "a_b", "a%20b", "a", "A", "ä", "a:length", "'\"", "<>\\", ".", "..", "a.", "-1"]
    ids += ["007", "7", "a/b#c?", "😀", "齿轮", "a\nb", "\x1b[0m", "ª", "×"]
    csv.writer(text := io.StringIO()).writerows([ROWS[0], *([id, 1, 1] for id in ids)])
    turtle, _ = convert(text.getvalue(), **LENGTH, base=base)
    assert sorted(distributions(turtle)) == sorted(ids)
    with Store() as store:
        store.load(data=turtle)
        assert len(store.query("SELECT DISTINCT ?s { ?s ?p ?o }")) == 4 * len(ids)


def test_readings_in_columns_or_rows_make_a_histogram():
    wide, _ = convert("id,r1,r2,r3,r4\na,0,1,1,4", id="id", histogram={"x": "r1..r4"}, bins=2)
    long, _ = convert("id,r\na,0\na,1\na,1\na,4", id="id", histogram={"x": "r"}, bins=2)
    assert wide == long
    assert distributions(wide) == {"a": Histogram([0, 2, 4], [0.75, 0.25])}
    assert "om:hasValue 1.5e0" in wide


def test_readings_make_a_mixture_and_one_reading_is_skipped():
    table = "id,r\na,-1\na,1\na,99\na,101\nb,5"
    turtle, (note,) = convert(table, id="id", mixture={"x": "r"}, components=2)
    (fitted,) = distributions(turtle).values()
    assert fitted.means.ravel() == pytest.approx([0, 100], abs=1e-9)
    assert fitted.covariances.ravel() == pytest.approx([1, 1])
    assert "skipped 1 of 2 x measurements because of fewer than two readings" in note
    with pytest.raises(DataError, match=r"row 4: x of 'b': .* two different numbers"):
        convert("id,r\na,1\na,2\nb,5\nb,5", id="id", mixture={"x": "r"})


@pytest.mark.parametrize(
    ("cells", "concentration"), [("10,30,", None), ("0.25,0.75,", 40), ("25%,75%,40", "n")]
)
def test_counts_or_shares_make_a_dirichlet(cells, concentration):
    options = {"id": "id", "dirichlet": {"x": ["p", "q"]}, "concentration": concentration}
    turtle, _ = convert(f"id,p,q,n\na,{cells}", **options)
    assert distributions(turtle) == {"a": Dirichlet([10, 30])}


@pytest.mark.parametrize(
    ("cells", "concentration", "message"),
    [("0.2,0.7", None, "--concentration"), ("0.2,0.7", 9, "sum to 0.9"), ("0,1", 9, "is 0")],
)
def test_doubtful_shares_are_refused(cells, concentration, message):
    options = {"id": "id", "dirichlet": {"x": ["p", "q"]}, "concentration": concentration}
    with pytest.raises(DataError, match=f"row 3.*{message}"):
        convert(f"id,p,q\na,0.5,0.5\nb,{cells}", **options)


def test_a_plain_column_has_one_datatype():
    table = 'id,n,x,ok,day,code,said,when\na,1,2,TRUE,2024-03-14,01,"""\\",14.03.2024\nb,,.5,,,2,,'
    turtle, (note,) = convert(table, id="id", columns=table.split("\n")[0].split(",")[1:])
    values = {p[len(EX) :]: o.value for p, o in Graph().parse(data=turtle)[EX.a] if p in EX}
    day = datetime.date(2024, 3, 14)
    expected = [1, 2.0, True, day, "01", '"\\', "14.03.2024"]
    assert [(type(x), x) for x in values.values()] == [(type(x), x) for x in expected]
    assert "cell H2 ('when'): '14.03.2024' is not a date" in note


def test_a_frames_faults_name_its_index():
    frame = pd.DataFrame({"gear": [1, 2], "mean": [1, None], "sd": [1, -1]}, index=["x", "y"])
    with pytest.raises(DataError, match="index y, column 'sd'"):
        convert(frame)


def test_the_papers_query_reads_an_imported_table(tmp_path, capsys):
    (table := tmp_path / "gears.csv").write_text("gear,mean,sd\nworn,9.7,0.05\nnew,9.9,0.05")
    flags = ["--class", "ag:CrownGear", "--property", "im:hasLengthCharacteristic", "--unit", "mm"]
    for _ in range(2):  # a second import adds nothing
        assert main(["import", str(table), *FLAGS, *flags, "--loc", str(tmp_path / "db")]) == 0
    assert capsys.readouterr() == ("", "parts: 2, measurements: 2\n" * 2)
    with Store(tmp_path / "db") as store:
        assert [row["gear"] for row in store.query(examples.use_cases()[0].text)] == [EX.worn]


def test_six_real_samples_pass_700(shared, capsys):
    table = shared / "data/real/real_data_summary.csv"
    assert main(["import", str(table), "--id=sample_id", "--normal=rms=RMS_mean,RMS_std"]) == 0
    with Store() as store:
        store.load(data=capsys.readouterr().out)
        pattern = "?x uq:hasDistribution ?d FILTER(prob:sf(?d, 700) >= 0.9)"
        assert len(store.query(f"SELECT ?x {{ {pattern} }}")) == 6


@pytest.mark.parametrize(
    "flags",
    ["--normal x", "--normal x=a,b,c", "--bins 3", "--unit y=mm", "--base here", "--class no:Gear"],
)
def test_bad_options_are_bad_usage(flags):
    with pytest.raises(SystemExit, match="2"):
        main(["import", "absent.csv", *FLAGS, *flags.split()])


def test_a_missing_openpyxl_names_its_install_command(tmp_path, capsys, monkeypatch):
    (table := tmp_path / "gears.xlsx").write_bytes(SAVED["xlsx"])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert main(["import", str(table), *FLAGS]) == 1
    output = capsys.readouterr()
    assert (output.out, "pip install" in output.err) == ("", True)
