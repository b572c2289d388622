import io
import json
import sys

import pytest

from pyprobsparql.cli import main, progress
from pyprobsparql.engine.sources import Progress

UQ = "http://example.org/ontology/uncertainty#"
TRIPLE = '<http://e/a> <http://e/p> "Größe" .\n'
QUAD = '<http://e/a> <http://e/p> "named" <http://e/g> .\n'


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder with the given files; return status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(progress, "monotonic", lambda: 0)

    def command(line, **files):
        for name, text in files.items():
            (tmp_path / name.replace("_", ".")).write_text(text, encoding="utf-8")
        return main(line.split()), *capsys.readouterr()

    return command


def literal(subject, datatype, **fields):
    return f"{subject} <http://e/p> {json.dumps(json.dumps(fields))}^^<{UQ}{datatype}> .\n"


def test_what_is_loaded_is_dumped(run):
    loaded = run("load --loc db a.nt b.nq", a_nt=TRIPLE, b_nq=QUAD)
    assert loaded == (0, "", "loaded 1 triple and 1 quad\n")
    assert run("dump --loc db") == (0, TRIPLE + QUAD, "")
    assert run("dump --loc db --graph default --format nt") == (0, TRIPLE, "")
    assert run("dump --loc db --graph http://e/h") == (
        1,
        "",
        "error: db has no graph <http://e/h>\n",
    )
    assert "cannot hold named graphs" in run("dump --loc db --format turtle")[2]


def test_standard_input_loads_into_a_graph(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TRIPLE.encode())))
    assert run("load --loc db --graph http://e/h --format nt -")[0] == 0
    assert run("dump --loc db")[1] == TRIPLE.replace(" .", " <http://e/h> .")


def test_one_bad_file_loads_none(run):
    status, _, error = run("load --loc db a.nt b.ttl", a_nt=TRIPLE, b_ttl="\n<a> <b> .")
    assert (status, error.count("\n")) == (1, 1)
    assert error.startswith("error: b.ttl, line 2, column 9: ")
    assert run("dump --loc db") == (0, "", "")


def test_a_mistyped_name_makes_no_store(run, tmp_path):
    assert run("load --loc db gone.ttl") == (1, "", "error: gone.ttl: no such file\n")
    status, _, error = run("dump --loc db")
    assert status == 1
    assert "there is no store at" in error
    assert list(tmp_path.iterdir()) == []


def test_an_unknown_format_is_bad_usage(run):
    with pytest.raises(SystemExit, match="2"):
        run("dump --loc db --format csv")


def test_validate_lists_each_ill_formed_literal_in_order(run):
    good = literal("<http://e/good>", "dirichletLiteral", alphas=[1, 2], note="📏\n" * 100)
    text = (
        literal("<http://e/first>", "histLiteral", bins=[0, 1, 2], weights=[0.33, 0.33])
        + good * 2000
        + literal("_:b", "betaLiteral", alpha=1, beta=-1)
    )
    status, listed, summary = run("validate bad.nt good.nt", bad_nt=text, good_nt=good + TRIPLE)
    first, second = listed.splitlines()
    assert status == 1
    assert first.startswith("bad.nt: <http://e/first> <http://e/p>: weights sum to 0.66")
    assert second.startswith("bad.nt: [] <http://e/p>: beta")
    assert summary.splitlines() == [
        "bad.nt: 2,002 distributions, 2 ill-formed",
        "good.nt: 1 distribution, 0 ill-formed",
    ]
    assert run("validate good.nt")[:2] == (0, "")


def test_validate_goes_on_after_a_file_that_it_cannot_read(run):
    text = literal("<http://e/a>", "dirichletLiteral", alphas=[1]) + "oops"
    status, listed, errors = run("validate gone.ttl half.ttl", half_ttl=text)
    assert status == 1
    assert "alphas" in listed
    assert "gone.ttl: no such file" in errors
    assert "half.ttl, line 2" in errors


def test_progress_shows_only_once_a_job_is_long(monkeypatch, capsys):
    monkeypatch.setattr(progress, "monotonic", iter([0, 1, 4, 5]).__next__)
    with progress.ProgressDisplay() as display:
        for statements in 1000, 4000, 5000:
            display(Progress("big.ttl", statements, statements / 10_000))
    assert capsys.readouterr() == ("", "4,000 statements, 1,000 a second; 40% of big.ttl\n")


@pytest.mark.parametrize("command", ["load --loc db", "validate", "query ASK{} --data"])
def test_a_cut_file_is_refused_and_a_missing_dot_is_warned_of(run, command):
    cut = "<http://e/b> <http://e/length> 12"
    status, _, errors = run(f"{command} a.ttl", a_ttl=cut)
    assert status == 1
    assert "cut short" in errors
    status, _, errors = run(f"{command} a.ttl", a_ttl=cut + "\n")
    assert status == 0
    assert "warning: a.ttl, line 1: a dot is missing" in errors
