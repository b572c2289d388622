"""The warnings of `probsparql validate`, which leave its exit status alone."""

import json
import random

import pytest

from pyprobsparql.cli import main
from pyprobsparql.vocabulary import PAPER_PREFIXES

PREFIXES = PAPER_PREFIXES | {
    "": "http://e/",
    "unit": "http://qudt.org/vocab/unit/",
    "qudt": "http://qudt.org/schema/qudt/",
}
HEAD = "".join(f"@prefix {name}: <{iri}> .\n" for name, iri in PREFIXES.items())


@pytest.fixture
def warnings(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def of(*texts):
        for number, text in enumerate(texts):
            (tmp_path / f"{number}.ttl").write_text(HEAD + text, encoding="utf-8")
        assert main(["validate", *(f"{number}.ttl" for number in range(len(texts)))]) == 0
        listed, errors = capsys.readouterr()
        assert not listed
        return [line for line in errors.splitlines() if line.startswith("warning: ")]

    return of


def literal(datatype, **fields):
    return f"'{json.dumps(fields)}'^^uq:{datatype}Literal"


def normal(*means):
    return literal(
        "gmm",
        n_components=1,
        dimensions=len(means),
        covariance_type="diag",
        weights=[1],
        means=[means],
        covariances=[[1] * len(means)],
    )


def measured(part, link="om:hasUnit om:millimetre", by=":length"):
    return f":{part} {by} [ im:isMeasuredBy [ {link} ] ] .\n"


def test_one_property_in_several_units_is_found_across_files_and_vocabularies(warnings):
    (found,) = warnings(
        measured("a") + measured("b") + measured("a", "om:hasUnit om:gram", ":mass"),
        measured("c", "qudt:hasUnit unit:IN"),
    )
    assert "<http://e/length> is measured in 2 units: 2 in <" in found
    assert found.endswith("millimetre>, 1 in <http://qudt.org/vocab/unit/IN>")


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (measured("a") + measured("b", "qudt:hasUnit unit:MilliM"), 0),
        (measured("a") + measured("b", "om:hasUnit om:gram"), 1),
        (measured("a") + measured("b", "om:hasUnit :ours"), 1),
        (measured("a") + measured("a", "om:hasUnit om:gram"), 0),
        (measured("a") + measured("a", "om:hasUnit om:metre"), 1),
        (":a :length [ om:hasUnit om:metre ] . :b :length [ om:hasUnit unit:FT ] .", 1),
        (":c im:isMeasuredBy [ om:hasUnit om:metre ], [ om:hasUnit unit:FT ] .", 1),
        (":c im:isMeasuredBy [ om:hasUnit om:metre ] . :d im:isMeasuredBy [ om:hasUnit :x ] .", 0),
    ],
)
def test_what_counts_as_one_property_and_as_several_units(warnings, text, count):
    assert len(warnings(text)) == count


@pytest.mark.parametrize(
    ("distribution", "domain", "share"),
    [
        (normal(2.3), "nonNegativeDouble", "1.1%"),
        (normal(2.35), "nonNegativeDouble", None),
        (normal(-5), "double", None),
        (normal(2.4, 2.4), "nonNegativeDouble", "1.6%"),
        (literal("hist", bins=[-1, 3], weights=[1]), "nonNegativeDouble", "25.0%"),
        (literal("exact", value=0), "nonNegativeDouble", None),
        (literal("exact", value=-1), "nonNegativeDouble", "100.0%"),
        (literal("dirichlet", alphas=[0.1, 1, 2]), "nonNegativeDouble", None),
    ],
)
def test_over_a_hundredth_outside_the_domain(warnings, distribution, domain, share):
    found = warnings(f":v uq:hasDistribution {distribution} ; uq:hasDomain uq:{domain} .")
    expected = f"warning: 0.ttl: <http://e/v>: {share} of the distribution lies outside its domain"
    assert [line[: len(expected)] for line in found] == [expected] * bool(share)


@pytest.mark.parametrize(
    ("distribution", "near", "far"),
    [
        (normal(10), 14.7, 14.9),
        (normal(10), 5.3, 5.1),
        (literal("hist", bins=[1, 3], weights=[1]), 3, 3.1),
        (literal("exact", value=2), 2, 2.001),
    ],
)
def test_a_value_far_out_in_its_tail(warnings, distribution, near, far):
    (found,) = warnings(
        f":v uq:hasDistribution {distribution} . :near om:hasValue {near} ; uq:representedBy :v ."
        f":text om:hasValue 'n/a', 'NaN'^^xsd:double ; uq:representedBy :v ."
        f":part :length [ im:isMeasuredBy [ om:hasValue {far} ; uq:representedBy :v ] ] ."
    )
    assert f"0.ttl: [] under <http://e/part>: om:hasValue {far} is far out" in found


def test_statements_come_in_any_order_and_many_warnings_are_counted(warnings):
    lines = []
    for i in range(50):
        lines += [f":m{i} om:hasValue {10 * (i % 2)} .", f":m{i} uq:representedBy :v{i} ."]
        lines += [f":v{i} uq:hasDistribution {normal(10)} ."]
    random.Random(1).shuffle(lines)
    found = warnings("\n".join(lines))
    assert len(found) == 21
    assert found[-1] == "warning: 5 more values lie far out in their distributions"


def test_the_papers_data_gives_none(shared, capsys):
    assert main(["validate", *map(str, (shared / "data").glob("*/*.ttl"))]) == 0
    assert "warning" not in capsys.readouterr().err
