"""Each way of writing a measurement gives the graph of its plain form, or a word of why not."""

import gzip
import io
import tracemalloc

import numpy as np
import pytest
from scipy import constants

from pyprobsparql import GMM, DataError, Exact, Histogram, SplitNormal, StudentT
from pyprobsparql.cli import main, progress
from pyprobsparql.engine.dataset import Dataset
from pyprobsparql.errors import TooLargeError
from pyprobsparql.tables.importing import Conversion
from tests.tables.test_tables import convert, distributions

X = {"id": "id", "normal": {"x": ("v", "u")}}
ONE = {"id": "id", "normal": {"x": "v"}}
MM = {**X, "unit": "mm"}
PLAIN = "id,v,u\na,25.4,0.0508\n"

SAME = [
    ("id,v\na,25.4 ± 0.0508", ONE),
    ("id;v\na;25,4000(508)", ONE),
    ("id,v\na,25.4 ± 0.2%", {**ONE, "percent": "relative"}),
    ("id,v,u\na,25.4,±0.0508", X),
    ("id,v,u\na,25.4,0.2 %", {**X, "percent": "relative"}),
    ("id,v,u\n,mm,%\na,25.4,0.2", {**X, "percent": "relative"}),
    ("id,v,u\na,25.4,0.1016", {**X, "coverage": 2}),
    ("id,v,u,k\na,25.4,0.1524,k=3", {**X, "coverage": "k"}),
    ("id,v,u,unit\na,1,0.002,inch", {**MM, "unit_column": "unit"}),
    ("id,v,u\n,mm,µm\na,25.4,50.8", X),
    ("id,v,u\nUnit,[cm],[um]\na,2.54,50.8", MM),
    ("id,v [mm],u (µm)\na,25.4,50.8", {"id": "id", "normal": {"x": ("#2", "#3")}}),
    ("id,v_mm,u_um\na,25.4,50.8", {"id": "id", "normal": {"x": "v_mm..u_um"}}),
    (PLAIN, {**X, "unit": "millimeter"}),
    (f"{PLAIN}Mean,25.4,0.05\nStd Dev,0,0\nMin,25.4,\nMax,25.4,0.05", X),
    (f"{PLAIN}\nNotes\nMeasured after cooling down", X),
    (f"{PLAIN}# checked twice\n\nInspector:,Ada", X),
    (f"{PLAIN}#b,99.9,0.02\nc,<1,1\nd,1,-1\n,1,1\na,2,1\ne,1,1,1", {**X, "skip_faulty": True}),
]


@pytest.mark.parametrize(("table", "options"), SAME)
def test_each_form_gives_the_plain_one(table, options):
    assert convert(table, **options)[0] == convert(PLAIN, **(MM if "unit" in options else X))[0]


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        ("5,-1,+2", {"asymmetric": {"x": "p..r"}}, SplitNormal(5, 1, 2)),
        ("5,2,-4", {"asymmetric": {"x": "p..r"}, "coverage": 2}, SplitNormal(5, 1, 2)),
        ("1,3,", {"uniform": {"x": ("p", "q")}}, Histogram([1, 3], [1])),
        ("1,,3", {"mean_of": {"x": "p..r"}}, StudentT(2, 1, 1)),
        ("5,(exact),", {"normal": {"x": "p..q"}, "coverage": "r", "zero": "exact"}, Exact(5)),
        ("5,5,5", {"mixture": {"x": "p..r"}, "zero": "exact"}, Exact(5)),
        ("5,5,", {"uniform": {"x": "p..q"}, "zero": "exact"}, Exact(5)),
        ("212,9,°F", {"normal": {"x": "p..q"}, "unit_column": "r", "unit": "°C"}, (100, 5)),
    ],
)
def test_each_flag_makes_its_distribution(cells, options, expected):
    (found,) = distributions(convert(f"id,p,q,r\na,{cells}", id="id", **options)[0]).values()
    if isinstance(expected, tuple):
        assert (found.mean(), found.std()) == pytest.approx(expected, rel=1e-14)
    else:
        assert found == expected


REFUSED = [
    ("id,v,u\na,1,(exact)", X, "C2.*--zero exact.*--skip-faulty"),
    ("id,v,u\na,1,1", {"id": "id", "mean_of": {"x": "v..u"}}, "row 2.*--zero exact.*--skip-faulty"),
    ("id,v,u\na,<0.01,1", X, "B2.*--skip-faulty"),
    ("id,v,u\na,<0.01,1", {**X, "skip_faulty": True}, "B2.*nothing to import"),
    ("id,v,u\na,1,2%", X, "C2.*--percent relative"),
    ("id,v,u\n,mm,%\na,1,2", X, "C2.*--percent relative"),
    ("id,v,u\n,mm,kg\na,1,2", X, "C2.*different kinds"),
    ("id,v,u,w\na,1,2,kg", {**MM, "unit_column": "w"}, "D2.*kg cannot be converted to mm"),
    ("id,v,u,w\na,1,2,", {**MM, "unit_column": "w"}, "D2.*unit is empty"),
    ("id,v,u\na,1(2),1", X, "B2.*--normal NAME=COLUMN"),
    ("id,v,u,w\na,-1,-1,-1", {"id": "id", "asymmetric": {"x": "v..w"}}, "B2.*--skip-faulty"),
    ("id,v\na,9.81", ONE, "B2.*its uncertainty"),
    ("id,v\na,1.23 ± 0.04e-5", ONE, "B2.*ambiguous"),
    ("id;v\na;1.234(5)", ONE, "B2.*--decimal"),
    ("id,what,v,u\na,length,1,1\na,diameter,2,1", X, "A3.*--by 'what'(?!.*--histogram)"),
    ("id,d\na,13/5/24", {"id": "id", "columns": "d", "date_format": "MM/DD/YY"}, "B2.*--date-f"),
]


@pytest.mark.parametrize(("table", "options", "message"), REFUSED)
def test_a_refusal_names_the_cell_and_the_flag(table, options, message):
    with pytest.raises(DataError, match=message):
        convert(table, **options)


C = {"id": "id", "columns": "c"}
WARNED = [
    (f"{PLAIN}Mean,1,1\nStd Dev,1,1\nMin,1,1", X, "left out 'Mean', 'Std Dev', 'Min'"),
    (f"{PLAIN}Max,1,1", X, "imported 'Max'"),
    (f"{PLAIN}#B,99.9,0.02\nc,1,1", X, "imported '#B'"),
    ("id,v,u\n,mm,µm\na,1,1", X, "converted from µm to mm"),
    ("id,v,u\n,mm,thingies\na,1,1", X, "'thingies' is no known unit"),
    ("id,c\na,1.1\nb,1.10", C, "'1.10' becomes the same number as '1.1' in row 2"),
    ("id,c\na,3/5/24", C, "--date-format"),
    ("id,c\na,5-Mar-24", C, "--date-format"),
    ("id,c\na,2024-03-05\nb,?", C, "B3 ('c'): '?' is not a date"),
    ("id,v,u,Unit\na,1,1,mm", {**X, "unit": "Unit"}, "--unit-column"),
    ("id,v,U\na,1,1", X, "--coverage"),
    ("id\tv\tu\na\t1.250\t1\nb\t980\t1", X, "'1.250' is ambiguous"),
    (PLAIN, {**X, "percent": "relative"}, "--percent relative is unused"),
    (f"{PLAIN}b,<1,1\nc,<2,1", {**X, "skip_faulty": True}, "skipped 2 because of a cell that"),
    ("id,feature,v\na,l,1\na,d,9", {"id": "id", "mean_of": {"x": "v"}}, "--by feature"),
]


@pytest.mark.parametrize(("table", "options", "warning"), WARNED)
def test_nothing_is_assumed_silently(table, options, warning):
    assert warning in "\n".join(convert(table, **options)[1])


@pytest.mark.parametrize(
    "table",
    [
        "id,v,u\n#1,1,1\n#2,1,1",
        "id,v,u\nSC,1,1\nSD,1,1\nTN,1,1",
        "id\tv\tu\na\t1.250\t0.5\nb\t980\t1",
        "ID,V (mm),u\na,1,1",
    ],
)
def test_what_is_clear_gets_no_warning(table):
    assert convert(table, id="id", normal={"x": ("#2", "u")})[1] == []


def test_an_id_has_several_columns_or_none():
    table, normal = 'p,q,"p,q",v\na,b c,x,1(1)\n\na b,c,y,2(1)', ONE["normal"]
    found = [convert(table, id=id, normal=normal)[0] for id in (["p", "q"], "q,p", "p,q", None)]
    assert [sorted(distributions(turtle)) for turtle in found] == [
        ["a / b c", "a b / c"],
        ["b c / a", "c / a b"],
        ["x", "y"],
        ["1", "2"],
    ]


def test_a_row_for_each_characteristic_is_a_column_for_each():
    units = {"id": "id", "unit": {"length": "mm", "mass": "g"}}
    wide, _ = convert("id,l,m\na,1(1),2(1)", normal={"length": "l", "mass": "m"}, **units)
    long = "id,what,v,in\na,length,1(1),mm\na,mass,0.002(1),kg"
    assert convert(long, normal={"x": "v"}, by="what", unit_column="in", **units) == (wide, [])
    # A flag's own name stands for all, unless a cell has it.
    for name, count in (("x", 2), ("length", 1)):
        turtle, _ = convert(long, id="id", normal={name: "v"}, by="what", unit={name: "mm"})
        assert turtle.count("om:millimetre") == count


def test_codes_stay_text_and_dates_follow_their_format():
    options = {"id": "id", "columns": ["c", "d"], "text": "c", "date_format": "%d/%m/%y"}
    turtle, notes = convert("id,c,d\na,1.10,3/5/24\nb,1.1,", **options)
    assert ('ex:c "1.10"' in turtle, '"2024-05-03"^^xsd:date' in turtle, notes) == (True, True, [])


def test_the_codata_listing_imports_whole():
    listing = constants._codata.txt2018
    options = {"header_row": 0, "id": "#1", "unit_column": "#4", "zero": "exact"}
    found = distributions(convert(listing, normal={"x": ("#2", "#3")}, **options)[0])
    assert len(found) == len(listing.strip().splitlines())
    for name, each in found.items():
        value, _, deviation = constants._codata._physical_constants_2018[name]
        # SciPy computes the digits that the listing cuts off its exact values.
        assert each.mean() == pytest.approx(value, rel=1e-15 if deviation else 1e-8, abs=0), name
        assert each.std() == pytest.approx(deviation, rel=1e-15, abs=0), name


@pytest.mark.parametrize("k", [None, 2])
def test_mixtures_fitted_together_are_those_fitted_alone(k):
    rng = np.random.default_rng(0)
    modes = [rng.normal(rng.choice([0, i % 7], rng.integers(15, 21)), 0.3) for i in range(16)]
    rows = [f"{i},{x!r}" for i, each in enumerate(modes) for x in each.tolist()]
    table = "\n".join(["id,v", *rng.permutation(rows)])
    found = distributions(convert(table, id="id", mixture={"x": "v"}, components=k)[0])
    for i, each in enumerate(modes):
        assert str(found[str(i)].to_literal()) == str(GMM.fit(each, k).to_literal())


def test_an_import_holds_less_than_a_kilobyte_a_row():
    def peak(rows):
        table = io.BytesIO(b"id,v,u\n" + b"".join(b"G-%d,9.81,0.04\n" % i for i in range(rows)))
        tracemalloc.start()
        try:
            assert sum(chunk.count("rdfs:label") for chunk in Conversion(table, X)) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(4000) - peak(2000) < 1000 * 2000


def test_a_limit_bounds_what_a_file_expands_to():
    packed = io.BytesIO(gzip.compress(PLAIN.encode() + b"\n" * 5000))
    with pytest.raises(TooLargeError):
        list(Conversion(packed, X, limit=1000))


@pytest.fixture
def command(tmp_path):
    (table := tmp_path / "t.csv").write_text(PLAIN + "".join(f"{i},1,1\n" for i in range(2500)))
    return ["import", str(table), "--id", "id", "--normal", "x=v,u"]


def test_a_late_fault_leaves_no_output_and_no_store(command, tmp_path, capsys):
    with (tmp_path / "t.csv").open("a") as file:
        file.write("last,1,0\n")
    assert main(command) == main([*command, "--loc", str(tmp_path / "db")]) == 1
    assert (capsys.readouterr().out, (tmp_path / "db").exists()) == ("", False)


def test_an_interrupted_load_removes_the_store_that_it_made(command, tmp_path, monkeypatch):
    def interrupt(*arguments, **keywords):
        raise KeyboardInterrupt

    monkeypatch.setattr(Dataset, "load", interrupt)
    assert main([*command, "--loc", str(tmp_path / "new" / "db")]) == 130
    assert [each.name for each in tmp_path.iterdir()] == ["t.csv"]


def test_a_long_import_shows_its_progress(command, capsys, monkeypatch):
    monkeypatch.setattr(progress, "monotonic", iter(range(0, 10**6, 10)).__next__)
    assert main(command) == 0
    assert "2,048 rows imported" in capsys.readouterr().err
