"""Each format gives the cells that were written into it."""

import csv
import datetime
import gzip
import io
import random
import sys
import tracemalloc
import zipfile
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
from scipy.constants import _codata

from pyprobsparql.errors import DataError, TooLargeError
from pyprobsparql.tables.cells import Fault, Moment, Percent, text_of
from pyprobsparql.tables.header import Header
from pyprobsparql.tables.layout import Layout
from pyprobsparql.tables.reading import read

SHEET = "xl/worksheets/sheet1.xml"
DAY = datetime.date(2024, 3, 14)


def table_of(content, *titles, **layout):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return read(file, titles, Layout(**layout))


def grid(table):
    """The header and the rows as text, with an empty string for an empty cell."""
    width = 1 + max(table.header.cells)
    rows = [table.header, *table.rows]
    return [[text_of(row.cells.get(column, "")) for column in range(width)] for row in rows]


def xlsx(rows, merged=(), formats=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell, format in (formats or {}).items():
        book.active[cell].number_format = format
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def rewritten(content, change):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return zipped({name: change(name, archive.read(name)) for name in archive.namelist()})


def with_sheet(xml):
    return rewritten(xlsx([]), lambda name, part: xml if name == SHEET else part)


def ods(*tables):
    names = " ".join(f'xmlns:{each}="urn:{each}"' for each in ("office", "table", "text", "style"))
    hidden = '<style:style style:name="h"><style:table-properties table:display="false"/>'
    content = f"<office:document {names}>{hidden}</style:style>{''.join(tables)}</office:document>"
    return zipped({"content.xml": content})


def ods_table(*rows, attributes='table:name="S"'):
    body = "".join(row if "table-row" in row else ods_row(row) for row in rows)
    return f"<table:table {attributes}>{body}</table:table>"


def ods_row(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def ods_cell(text="", attributes=""):
    return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"


def parquet(**columns):
    pq.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("seed", range(30))
def test_random_text_is_split_as_it_was_written(seed):
    rng = random.Random(seed)
    names = ["left gear", "B", "shaft no. 7", "Müller"]
    rows = [["part name", "mean", "sd", "lot"]]
    for _ in range(rng.randint(4, 40)):
        mean = f"{rng.uniform(-9, 9) * 10 ** rng.randint(0, 3):.{rng.randint(1, 4)}f}"
        rows.append([rng.choice(names), mean, f"{rng.random():.3f}", rng.choice(["L1", "L22"])])
    for row in rows[4::3]:
        row[rng.choice([1, 2, 3])] = ""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust, *rng.choices([str.ljust, str.rjust], k=3)]
    gap = " " * rng.randint(2, 5)
    lines = (gap.join(f(x, w) for f, x, w in zip(pads, row, widths, strict=True)) for row in rows)
    texts = ["\n".join(lines)]
    for delimiter in ",;\t|":
        csv.writer(file := io.StringIO(), delimiter=delimiter).writerows(rows)
        texts.append(file.getvalue())
    title = rng.choice(["", "Inspection of March\n\n", "# line 4\n# by day\n"])
    for text in texts:
        for titles in [(), ("mean", "sd"), ("#2", "#3"), ("part name", "#2")]:
            assert grid(table_of(title + text, *titles)) == rows, (text, titles)


@pytest.mark.parametrize(("year", "cuts"), [(2010, (55, 77, 99)), (2018, (60, 85, 110))])
def test_codata_is_cut_where_its_fixed_format_says(year, cuts):
    listing = getattr(_codata, f"txt{year}")
    spans = list(zip((0, *cuts), (*cuts, None), strict=True))
    expected = [[line[a:b].strip() for a, b in spans] for line in listing.splitlines()]
    assert grid(table_of(listing, "#1", "#2", header_row=0))[1:] == expected
    titles = ["Quantity", "Value", "Uncertainty", "Unit"]
    heading = f"  {titles[0]:63}{titles[1]:22}{titles[2]:22}{titles[3]}"
    top = f"\n     Constants --- a listing\n     {year} adjustment\n\n  From:  NIST\n\n{heading}"
    for named in [titles, []]:
        assert grid(table_of(f"{top}\n{'-' * 125}\n{listing}\n", *named)) == [titles, *expected]


def test_a_name_that_is_too_long_for_its_column_pushes_the_number_on():
    rows = {name: cells for name, *cells in grid(table_of(_codata.txt2014, header_row=0))}
    cells = rows["neutron-proton mass difference energy equivalent in MeV"]
    assert cells[:2] == ["1.293 332 05", "0.000 000 48"]


SPACED = {
    "single spaces": "id mean sd\na -9.8 0.1\nb 10.25 0.2",
    "quoted words": '"id" "mean" "sd"\n"a" -9.8 0.1\n"b" 10.25 0.2',
    "some single spaces": "id  mean  sd\n a  -9.8 0.1\n b 10.25 0.2",
    "a comment": "# made in 2024\n#\n# id   mean   sd\n  a    -9.8   0.1\n  b   10.25   0.2",
    "ragged gaps": "id  mean  sd\na                -9.8  0.1\nb  10.25  0.2",
    "rules": "==  =====  ===\nid  mean   sd\n--  -----  ---\na   -9.8   0.1\nb   10.25  0.2",
    "a fence": "```csv\nid,mean,sd\na,-9.8,0.1\nb,10.25,0.2\n```",
    "Markdown": "id | mean | sd\n---|---:|---\na | -9.8 | 0.1\nb | 10.25 | 0.2",
}


@pytest.mark.parametrize("titles", [(), ("id", "mean", "sd")])
@pytest.mark.parametrize("form", SPACED)
def test_typed_tables(form, titles):
    expected = [["id", "mean", "sd"], ["a", "-9.8", "0.1"], ["b", "10.25", "0.2"]]
    assert grid(table_of(SPACED[form], *titles)) == expected


@pytest.mark.parametrize(
    "above",
    [
        "Operator,Smith\nRoom,20.1\n\n",
        "density,mass,depth\n1,2,3\nthe elements\n",
        "Report 7\nday,2024-03-14\nlot,12\nline,3\nshift,2\n",
    ],
)
def test_a_header_is_told_from_what_stands_above_it(above):
    table = table_of(above + "z,share,sd\n,ppm,ppm\n5,20,1\n8,51,2\n11,89,3\n12,70,3\n14,9,1")
    assert grid(table)[:2] == [["z", "share", "sd"], ["", "ppm", "ppm"]]


def test_an_empty_cell_among_single_spaces_shifts_nothing():
    text = "id   a   b   c\nx1 9.8 0.1 1.5\nx2     0.2 2.5\nx3 9.7 0.3 3.5\nx4 9.6 0.4 4.5"
    assert grid(table_of(text, "id", "a"))[2] == ["x2", "", "0.2", "2.5"]


def test_a_short_row_is_read_and_a_long_one_is_at_fault():
    full, short, long = table_of("id,mean,sd,note\na,1,2,x\nb,3,4\nc,9,8,1,", "id").rows
    assert (full.cells[3], short.cells) == ("x", {0: "b", 1: "3", 2: "4"})
    assert all(isinstance(long.cells[column], Fault) for column in range(4))


def test_a_title_as_written_wins_over_a_position():
    header = Header(table_of("id,#3,x\na,1,2", "#3").header)
    assert [header.column(title, "t") for title in ("#1", "#3")] == [0, 1]
    with pytest.raises(DataError, match="no column '#4', only 3"):
        table_of("id,#3,x\na,1,2", "id", "#4")


def test_a_first_row_of_numbers_is_never_lost_as_a_header():
    table = table_of("a;9,8;0,1\nb;9,9;0,2", "#1", "#2")
    assert grid(table) == [["#1", "#2", "#3"], ["a", "9,8", "0,1"], ["b", "9,9", "0,2"]]
    assert "--header-row 0" in table.notes[0]
    assert table_of("a,1\nb,2", "#2", header_row=0).notes == []


@pytest.mark.parametrize("titles", [(), ("id", "#2", "#3"), ("#1", "#4")])
@pytest.mark.parametrize(
    "content",
    [
        "id,Length,,Bore,\n,mean,sd,mean,sd\na,1,2,3,4",
        ",Length,,Bore,\nid,mean,sd,mean,sd\na,1,2,3,4",
        xlsx(
            [["id", "Length", None, "Bore"], [None, *["mean", "sd"] * 2], ["a", 1, 2, 3, 4]],
            merged=["A1:A2", "B1:C1", "D1:E1"],
        ),
    ],
    ids=["id above", "id below", "merged"],
)
def test_two_header_rows(content, titles):
    table = table_of(content, *titles)
    assert grid(table) == [["id", "mean", "sd", "mean", "sd"], ["a", "1", "2", "3", "4"]]
    assert [table.groups[column] for column in (1, 2, 3, 4)] == ["Length"] * 2 + ["Bore"] * 2
    with pytest.raises(DataError, match="'#2' or '#4'"):
        Header(table.header).column("mean", "t")


def test_a_merged_value_holds_for_each_row_but_not_for_each_column():
    rows = [["id", "x", "y"], [None, "mm"], ["a", 1, 2], ["b", None, 3], ["c", 4], ["d", None, 5]]
    table = table_of(xlsx(rows, merged=["A1:A2", "B3:B4", "B5:C5"]), "id", "x")
    expected = [["", "mm", ""], ["a", "1", "2"], ["b", "1", "3"], ["c", "4", ""], ["d", "", "5"]]
    assert grid(table)[1:] == grid(table)[1:] == expected


@pytest.mark.parametrize("name", ["strict", "empty-fill"])
def test_workbooks_that_other_programs_wrote(shared, name):
    folder = shared / "data/workbooks"
    clean, other = (read(folder / f"{each}.xlsx", ["id"], Layout()) for each in ("clean", name))
    assert grid(other) == grid(clean) == [["id", "mean", "sd"], ["A", "9.7", "0.02"]]


def kinds_in_xlsx():
    rows = [list("abcdefg"), ["x  y", 9.81, 0.12, DAY, 7, True, "#DIV/0!"], ["z"]]
    return xlsx(rows, merged=["B2:B3"], formats={"C2": "0.0%", "E2": "000"})


def kinds_in_xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("S")
    for column, title in enumerate("abcdefg"):
        sheet.write(0, column, title)
    sheet.write_merge(1, 2, 1, 1, 9.81)
    for column, value, format in [(2, 0.12, "0.0%"), (3, DAY, "D-MMM-YY"), (4, 7, "000")]:
        sheet.write(1, column, value, xlwt.easyxf(num_format_str=format))
    for row, column, value in [(1, 0, "x  y"), (1, 5, True), (2, 0, "z")]:
        sheet.write(row, column, value)
    sheet.row(1).set_cell_error(6, "#DIV/0!")
    book.save(file := io.BytesIO())
    return file.getvalue()


def kinds_in_ods():
    def typed(text, kind, value, more=""):
        key = "value" if kind in ("float", "percentage") else f"{kind}-value"
        return ods_cell(text, f'office:value-type="{kind}" office:{key}="{value}" {more}')

    cells = [
        ods_cell("x <text:s/><text:span>y</text:span>"),
        typed("9,8", "float", 9.81, 'table:number-rows-spanned="2"'),
        typed("12%", "percentage", 0.12),
        typed("14.03.24", "date", DAY),
        typed("007", "float", 7),
        typed("WAHR", "boolean", "true"),
        typed("#DIV/0!", "string", "", 'table:formula="of:=1/0"'),
    ]
    rest = ods_row(ods_cell("", 'table:number-columns-repeated="16384"'), 2**20 - 3)
    rows = "".join(map(ods_cell, "abcdefg")), "".join(cells), ods_cell("z"), rest
    hidden = ods_table(*rows, attributes='table:name="old" table:style-name="h"')
    return ods(hidden, ods_table(*rows))


@pytest.mark.parametrize("make", [kinds_in_xlsx, kinds_in_xls, kinds_in_ods])
def test_each_workbook_tells_the_kinds_of_cells_apart(make):
    first, second = table_of(make(), "a", "b").rows
    *values, error = first.cells.values()
    day = Moment("2024-03-14")
    assert values == ["x  y", Decimal("9.81"), Percent(Decimal(12)), day, "007", "True"]
    assert "'#DIV/0!' is a spreadsheet's error" in error.reason
    assert second.cells == {0: "z", 1: Decimal("9.81")}


def test_cells_without_references_and_text_in_runs():
    runs = "<r><t>G</t></r><r><t>_x002D_1</t></r><rPh><t>ji</t></rPh>"
    rows = [
        f'<x:row><x:c/><x:c t="inlineStr"><is>{t}</is></x:c></x:row>' for t in ("<t>id</t>", runs)
    ]
    content = with_sheet(f'<x:worksheet xmlns:x="urn:x">{"".join(rows)}</x:worksheet>')
    assert grid(table_of(content, "id")) == [["", "id"], ["", "G-1"]]


def test_parquet_gives_what_its_frame_gives():
    content = parquet(
        id=pa.array(["a", "b", "a"]).dictionary_encode(),
        single=pa.array([9.81, None, float("nan")], pa.float32()),
        count=[1, 2, 2**60 + 1],
        day=pa.array([datetime.datetime(2024, 3, 14), None, None], pa.timestamp("ns")),
    )
    expected = [["a", "9.81", "1", "2024-03-14"], ["b", "", "2", ""], ["a", "", str(2**60 + 1), ""]]
    frame = pd.read_parquet(io.BytesIO(content))
    assert grid(table_of(content))[1:] == grid(read(frame, [], Layout()))[1:] == expected


@pytest.mark.parametrize(
    ("module", "make", "extra"),
    [("xlrd", kinds_in_xls, "excel"), ("pyarrow.parquet", lambda: parquet(a=[1]), "parquet")],
)
def test_a_missing_library_names_its_extra(monkeypatch, module, make, extra):
    content = make()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"pip install {module.split('.')[0]}`.*\[{extra}\]"):
        table_of(content)


EXPANDING = {
    "gzip": lambda: gzip.compress(b"a,1\n" * 5_000_000),
    "a sheet's XML": lambda: with_sheet(b" " * 17_000_000),
    "a merged text": lambda: xlsx([["a", "b"], [1, "x" * 30_000], *[[1]] * 999], ["B2:B1001"]),
    "repeated rows": lambda: ods(ods_table(ods_row(ods_cell("a"), 10**9))),
    "Parquet": lambda: parquet(a=pa.nulls(17_000_000, pa.int8())),
}


@pytest.mark.parametrize("form", EXPANDING)
def test_a_file_that_expands_too_far_is_refused(form):
    with pytest.raises(TooLargeError, match="16,777,216 bytes"):
        list(table_of(EXPANDING[form](), "a").rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_sheet('<!DOCTYPE a [<!ENTITY b "c">]><a/>'.encode("utf-16")), "entities"),
        (with_sheet("<worksheet><row>"), "damaged"),
        (with_sheet(f"<a><row>{'<c/>' * 140_000}</row></a>"), "more parts"),
        (zipped({"gears.csv": "a,b"}), "unpack it"),
        ("<html><table>", "HTML"),
        (parquet(a=[1])[:-9], "Parquet"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_named(content, message):
    with pytest.raises(DataError, match=message):
        table_of(content)


def test_rows_are_not_held_and_a_pass_tells_its_progress(tmp_path):
    (path := tmp_path / "wide.csv").write_text("id,x\n" + f"{'a' * 2000},1\n" * 5000)
    tracemalloc.start()
    try:
        table = read(path, ["id"], Layout())
        for _ in range(2):
            shares = [table.progress() for _ in table.rows]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < path.stat().st_size / 2
    assert (len(shares), shares[2500], shares[-1]) == (5000, pytest.approx(0.5, abs=0.02), 1)
