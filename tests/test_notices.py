"""A notice reaches the user on every way out, and fails nothing, even in strict mode."""

import json
import pickle

import pytest
from rdflib import Graph

from pyprobsparql import Client, Store
from pyprobsparql.cli import main
from tests.live import serve

TWICE = "BIND(prob:normal(1, 2) AS ?d) BIND(prob:convolve(?d, ?d) AS ?sum)"
SELECT = f"SELECT ?sum {{ {TWICE} }}"
CONSTRUCT = f"CONSTRUCT {{ <urn:s> <urn:p> ?sum }} {{ {TWICE} }}"
INSERT = f"INSERT {{ <urn:s> <urn:p> ?sum }} WHERE {{ {TWICE} }}"
ORIGIN = "https://lab.example"


@pytest.fixture(scope="module")
def notice():
    with Store() as store:
        [notice] = store.query(SELECT).notices
    assert "convolve" in notice.function
    return notice


@pytest.fixture(scope="module")
def server():
    with serve("--update", "--cors", ORIGIN, "/ds") as server:
        yield server


@pytest.mark.parametrize("remote", [False, True], ids=["Store", "Client"])
def test_results_and_the_reports_of_updates_have_them(remote, server, notice):
    with Client(f"{server.url}/ds") if remote else Store() as store:
        for text in SELECT, CONSTRUCT:
            result = store.query(text, strict=True)
            assert (len(result), result.warnings, result.notices) == (1, [], [notice])
        assert repr(result).endswith("0 warnings, 1 notices>")
        assert pickle.loads(pickle.dumps(result)).notices == [notice]
        assert "<p>notice: " in result._repr_html_()
        assert store.update(INSERT, strict=True).notices == (notice,)
        assert store.query("ASK { <urn:s> <urn:p> ?sum }")
        assert store.query("ASK {}").notices == []


@pytest.mark.parametrize(
    "command",
    [
        ["query", SELECT],
        ["query", SELECT, "--results", "json"],
        ["query", CONSTRUCT],
        ["update", INSERT, "--loc", "store"],
    ],
)
def test_the_shell_prints_them_to_stderr_and_succeeds(
    command, notice, capfd, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    assert main([*command, "--strict"]) == 0
    out, err = capfd.readouterr()
    assert err == f"notice: {notice}\n"
    assert "notice" not in out


def test_a_page_of_another_origin_can_read_the_header(server, notice):
    headers = {"Content-Type": "application/sparql-query", "Origin": ORIGIN}
    reply = server.request("POST", "/ds", SELECT, headers)
    assert json.loads(reply.headers["ProbSPARQL-Notices"]) == [vars(notice)]
    assert "ProbSPARQL-Notices" in reply.headers["Access-Control-Expose-Headers"]
    assert "ProbSPARQL-Warnings" not in reply.headers
    assert "ProbSPARQL-Notices" not in server.query("ASK {}").headers


@pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning:rdflib")
def test_rdflibs_store_logs_them(notice, caplog):
    graph = Graph(store="ProbSPARQL")
    assert len(graph.query(SELECT, strict=True)) == 1
    graph.update(INSERT, strict=True)
    assert len(graph) == 1
    graph.close()
    assert caplog.messages == [f"notice: {notice}"] * 2
