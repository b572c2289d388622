"""Results as data frames, and as HTML."""

import sys
from xml.etree import ElementTree

import pandas as pd
import pytest

from pyprobsparql import GMM, Store

SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture(scope="module")
def query():
    with Store() as store:
        yield lambda text: store.query(f"PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> {text}")


@pytest.mark.parametrize(
    ("cells", "dtype", "values"),
    [
        ("1 2", "int64", [1, 2]),
        ("9007199254740993 UNDEF", "Int64", [2**53 + 1]),
        ("1 0.5 UNDEF", "float64", [1, 0.5]),
        ("9007199254740993 0.5", "object", [2**53 + 1, 0.5]),
        ("99999999999999999999 UNDEF", "object", [10**20 - 1]),
        ("true false", "bool", [True, False]),
        ("true UNDEF", "boolean", [True]),
        ("true 1", "object", [True, 1]),
        ("<urn:a> 'b'@de 'c' UNDEF", str(pd.Series(["a"]).dtype), ["urn:a", "b", "c"]),
        ("'2024-03-14'^^xsd:date UNDEF", "datetime64[us]", [pd.Timestamp("2024-03-14")]),
        (
            "'2024-03-14T12:00:00+02:00'^^xsd:dateTime UNDEF",
            "datetime64[us, UTC]",
            [pd.Timestamp("2024-03-14 10:00Z")],
        ),
        ("UNDEF", "object", []),
    ],
)
def test_a_column_gets_the_dtype_that_loses_nothing(query, cells, dtype, values):
    column = query(f"SELECT ?x {{ VALUES ?x {{ {cells} }} }}").to_pandas()["x"]
    assert (str(column.dtype), column.dropna().tolist()) == (dtype, values)
    assert column.isna().sum() == cells.count("UNDEF")


def test_a_frame_holds_distributions(query):
    frame = query("SELECT (prob:normal(9.81, 0.04) AS ?d) {}").to_pandas()
    assert frame["d"].tolist() == [GMM.normal(9.81, 0.04)]
    assert "9.81 ± 0.04" in str(frame)
    assert list(query("SELECT ?s ?o { ?s ?p ?o }").to_pandas()) == ["s", "o"]


def test_a_missing_pandas_names_its_install_command(query, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ModuleNotFoundError, match="pip install"):
        query("SELECT * {}").to_pandas()


def page(result):
    return ElementTree.fromstring(result._repr_html_())


def test_a_distribution_is_a_curve_with_its_summary(query):
    html = page(query("SELECT ?d { VALUES ?sd { 0.04 -1 } BIND(prob:normal(9.81, ?sd) AS ?d) }"))
    drawn, unbound = html.iter("td")
    assert drawn.find(f"{SVG}svg/{SVG}polygon") is not None
    assert ("".join(drawn.itertext()), unbound.text) == ("9.81 ± 0.04", None)
    assert [p.text[:15] for p in html.iter("p")] == ["2 rows", "warning: normal"]


def test_markup_stays_text(query):
    markup = "<img src=x onerror=alert(1)>&amp;"
    cells = f"'{markup}' '{markup}'^^uq:gmmLiteral"
    html = page(query(f"SELECT * {{ VALUES ?x {{ {cells} }} BIND(prob:mean(?x) AS ?mean) }}"))
    assert [row[0].text for row in html.find("table/tbody")] == [markup, markup]
    assert not list(html.iter("img"))


def test_long_results_and_texts_are_cut(query):
    numbers = " ".join(map(str, range(1200)))
    html = page(query(f"SELECT * {{ VALUES ?n {{ {numbers} }} BIND('{'a' * 999}' AS ?text) }}"))
    rows = html.find("table/tbody")
    assert (len(rows), html.find("p").text) == (50, "the first 50 of 1,200 rows")
    assert rows[0][1].text == "a" * 120 + "..."


def test_ask_is_yes_or_no(query):
    assert page(query("ASK { ?s ?p ?o }")).find("p").text == "no"
