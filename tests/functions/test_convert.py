"""prob:convert in queries and in formulas."""

import subprocess
import sys

import pytest
from pytest import approx

from pyprobsparql import QuerySyntaxError, Store

PROLOGUE = """
PREFIX om: <http://www.ontology-of-units-of-measure.org/resource/om-2/>
PREFIX unit: <http://qudt.org/vocab/unit/>
"""
X = "BIND(prob:normal(2, 0.1) AS ?x)"


@pytest.fixture(scope="module")
def store():
    with Store() as store:
        yield store


def ask(store, pattern):
    result = store.query(f"{PROLOGUE} SELECT ?v {{ {pattern} }}")
    return [row.get("v") for row in result], result


def test_each_row_has_its_own_value_and_unit(store):
    found, result = ask(
        store,
        """VALUES (?x ?u) { (1 unit:IN) (2 om:centimetre) (3 "µm") (4 om:kilogram) (5 UNDEF)
        (6 "mm") } BIND(prob:convert(?x, ?u, om:millimetre) AS ?v)""",
    )
    assert found == [25.4, 20, 0.003, None, None, 6]
    (warning,) = result.warnings
    assert "kilogram" in str(warning) and "millimetre" in str(warning)


@pytest.mark.parametrize(
    "made",
    [
        "normal(20, 2)",
        "uniform(1, 4)",
        "triangular(0, 1, 5)",
        "studentT(20, 2, 5)",
        "lognormal(1, 0.3)",
        "weibull(2, 3)",
        "splitNormal(1, 2, 3)",
        "beta(2, 5)",
        "exact(20)",
    ],
)
def test_an_offset_moves_the_mean_and_not_the_spread(store, made):
    row, *_ = store.query(
        f"""SELECT * {{ BIND(prob:{made} AS ?c) BIND(prob:convert(?c, "°C", "°F") AS ?f)
        BIND(prob:mean(?f) - 1.8 * prob:mean(?c) AS ?offset)
        BIND(prob:std(?f) - 1.8 * prob:std(?c) AS ?wider) }}"""
    )
    assert (row["offset"], row["wider"]) == approx((32, 0), abs=1e-3 if "beta" in made else 1e-12)


def test_every_dimension_of_a_vector_is_converted(store):
    pair = "prob:joint(prob:normal(1, 1), prob:normal(2, 1))"
    mean = f'prob:mean(prob:marginal(prob:convert({pair}, "m", "cm"), 1))'
    assert ask(store, f"BIND({mean} AS ?v)")[0] == [approx(200)]


@pytest.mark.parametrize(
    ("expression", "reason"),
    [
        ('prob:convert("1", "m", "cm")', "x is a string, not a number or a distribution"),
        ('prob:convert(om:metre, "m", "cm")', "an argument is a resource"),
        ('prob:convert(1, 1, "cm")', "the unit to convert from is a number, not an IRI"),
        ('prob:convert(1, "m", BNODE())', "an argument is a resource"),
        ('prob:convert(1, "m", "furlongs")', '"furlongs" is not a known unit'),
        ('prob:convert(1e308, "km", "m")', "out of a double's range"),
        ('prob:propagate(prob:convert(?x, "m", unit:KiloGM))', "they are of different kinds"),
        ("prob:scale(?x, om:metre)", "an argument is a resource"),
        ("prob:propagate(prob:scale(?x, om:metre))", "an argument is a resource"),
    ],
)
def test_an_error_gives_its_reason(store, expression, reason):
    found, result = ask(store, f"{X} BIND({expression} AS ?v)")
    assert found == [None]
    assert reason in str(result.warnings[0])


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("BIND(prob:std(prob:propagate(prob:convert(?x, unit:CentiM, 'mm') - 9 * ?x)) AS ?v)", 0.1),
        (
            "BIND(om:centimetre AS ?u) BIND(prob:convert(?x, ?u, om:millimetre) AS ?y) "
            "BIND(prob:convert(?y, 'mm', 'm') AS ?z) "
            "BIND(prob:std(prob:propagate(100 * ?z + ?x)) AS ?v)",
            0.2,
        ),
        ("BIND(prob:probability(prob:convert(?x + 98, '°C', unit:DEG_F) > 212) AS ?v)", 0.5),
        ("BIND(prob:mean(prob:propagate(?x * ROUND(prob:convert(1, unit:IN, 'mm')))) AS ?v)", 50),
        (
            "BIND(prob:convert(1, unit:IN, 'mm') AS ?n) "
            "BIND(prob:mean(prob:propagate(prob:scale(?x, ?n) + ROUND(?n))) AS ?v)",
            75.8,
        ),
        ("BIND(3 AS ?n) BIND(prob:sensitivity(?x * prob:convert(?n, 'cm', 'mm'), ?n) AS ?v)", 20),
        ("BIND(prob:convert(1, 'cm', 'mm') + 1 AS ?v)", 11),
    ],
)
def test_a_formula_sees_through_it_and_takes_a_converted_number_as_a_number(
    store, pattern, expected
):
    found, result = ask(store, f"{X} {pattern}")
    assert found == [approx(expected, rel=1e-3)]
    assert not result.warnings and not result.notices


def test_a_converted_distribution_is_a_draw_before_the_query_runs(store):
    with pytest.raises(QuerySyntaxError, match="ROUND"):
        ask(store, f"{X} BIND(prob:propagate(ROUND(prob:convert(?x, 'cm', 'mm'))) AS ?v)")


def test_a_plug_in_that_took_the_name_wins():
    program = """
import sys
from pyprobsparql import Store, register_function

@register_function("convert")
def convert(x: float, a: str, b: str) -> float:
    return x + len(a + b)

(row,) = Store().query('''SELECT * {
    BIND(prob:convert(1, "cm", "mm") AS ?plain) BIND(prob:convert(1, <urn:a>, "mm") AS ?refused)
    BIND(prob:mean(prob:propagate(prob:normal(0, 1) + prob:convert(1, "cm", "mm"))) AS ?inside)
}''')
print(row["plain"], "refused" in row, row["inside"], "pint" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "5.0 False 5.0 False\n", done.stderr
