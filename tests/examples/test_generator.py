import json

import numpy as np
import pytest
import rdflib
from scipy.stats import norm

from pyprobsparql import Store, examples
from pyprobsparql.cli import main
from pyprobsparql.examples.generator import PREFIXES, Fleet

OM, UQ = (rdflib.Namespace(PREFIXES[name]) for name in ("om", "uq"))
QUERIES = {case.name: case.text for case in examples.use_cases()}


def turtle(**settings):
    return "".join(Fleet(**settings).turtle())


def measurements(graph):
    for measurement, variable in graph.subject_objects(UQ.representedBy):
        yield measurement, json.loads(graph.value(variable, UQ.hasDistribution))


@pytest.mark.parametrize(("grinders", "triples"), [(10, 3078), (100, 30708), (101, 31015)])
def test_graphs_have_the_sizes_of_the_paper(grinders, triples):
    with Store() as store:
        store.load(data=turtle(grinders=grinders))
        assert store.query("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }")[0]["n"] == triples
        assert len(store.query("SELECT DISTINCT ?d { ?v uq:hasDistribution ?d }")) == 24 * grinders
    assert Fleet(grinders).triples == triples


def test_a_seed_fixes_the_graph_whatever_its_size():
    assert turtle(grinders=120).startswith(turtle(grinders=7))
    assert turtle(seed=1) != turtle(seed=0)


@pytest.mark.parametrize("components", [1, 10])
def test_the_scalar_value_is_the_mean(components):
    graph = rdflib.Graph().parse(data=turtle(grinders=2, components=components))
    for measurement, mixture in measurements(graph):
        assert len(mixture["weights"]) == components
        mean = np.dot(mixture["weights"], np.ravel(mixture["means"]))
        assert graph.value(measurement, OM.hasValue).toPython() == pytest.approx(mean, abs=6e-5)


def test_the_use_cases_find_some_rows_and_not_all():
    text = turtle()
    graph = rdflib.Graph().parse(data=text)
    worn = {
        measurement
        for measurement, m in measurements(graph)
        if graph.value(measurement, OM.hasUnit) == OM.millimetre
        and np.dot(m["weights"], norm.cdf(9.8, m["means"], np.sqrt(m["covariances"]))) >= 0.9
    }
    with Store() as store:
        store.load(data=text)
        r1, r2, r3, r4 = (store.query(QUERIES[name], strict=True) for name in QUERIES)
    assert worn
    assert {row["measurement"] for row in r1} == worn
    assert 0 < len(r2) < 20
    assert len(r3) == 10
    assert 0 < len(r4) < 20


@pytest.mark.parametrize(
    ("datatype", "dimensions", "expected"),
    [("gmm", 8, 8), ("histogram", 1, 1), ("histogram", 2, 2), ("dirichlet", 3, 4)],
)
def test_teeth_take_the_datatype_and_dimensions(datatype, dimensions, expected):
    with Store() as store:
        store.load(data=turtle(grinders=1, datatype=datatype, dimensions=dimensions))
        rows = store.query(
            f"SELECT (prob:dimensions(?d) AS ?n) {{ ?v uq:hasDistribution ?d "
            f'FILTER(CONTAINS(STR(?v), "tooth") && DATATYPE(?d) = uq:{datatype}Literal) }}',
            strict=True,
        )
    assert [row["n"] for row in rows] == [expected] * 20


def test_the_command_writes_the_graph(capsys):
    assert main(["generate", "--grinders", "2", "--components", "5", "--seed", "3"]) == 0
    assert capsys.readouterr().out == turtle(grinders=2, components=5, seed=3)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--grinders 0", "grinders must be at least 1, not 0"),
        ("--seed -1", "seed must be at least 0"),
        ("--datatype histogram --dimensions 3", "1 or 2 dimensions"),
        ("--components 500 --dimensions 3", "components times dimensions"),
    ],
)
def test_impossible_settings_are_bad_usage(flags, reason, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["generate", *flags.split()])
    output = capsys.readouterr()
    assert reason in output.err
    assert not output.out
