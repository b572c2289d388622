"""Whole processes, from their start to their first answer."""

import compileall
import os
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import pyprobsparql
from pyprobsparql.examples.generator import Fleet
from scripts.evaluation import arq, graphs, queries
from scripts.evaluation.graphs import Readings
from scripts.evaluation.processes import PeakMemory
from scripts.evaluation.trial import Contender, Trial, expect
from scripts.fuseki.stock import java

_PROBSPARQL = (sys.executable, "-m", "pyprobsparql", "query")


class _Run(NamedTuple):
    seconds: float
    peak_megabytes: float
    heap_megabytes: float


def load(trial: Trial) -> None:
    _settle_in(trial)
    fleet = Fleet(trial.plan.largest)
    file, r1 = graphs.file(trial, fleet), queries.worn_teeth(Readings.of(fleet))
    once = [sys.executable, "-m", "scripts.evaluation.once"]
    our_store, stock_store = graphs.directory(trial, fleet), trial.scratch / "stock.tdb2"
    rows = []
    for case, places, source in (
        ("load into memory", ("", ""), file),
        ("load into TDB2", (our_store, stock_store), file),
        ("reopen TDB2", (our_store, stock_store), ""),
    ):
        sides = [
            ([*once, places[0], source, r1.uncertain], r1.rows, []),
            ([*arq.command(trial), places[1], source, r1.scalar], r1.scalar_rows, []),
        ]
        # A load of the largest graph takes so long that one run may use up the time.
        deadline = time.monotonic() + 5 * trial.plan.seconds
        for turn in range(trial.plan.least_runs):
            for side in (turn % 2, 1 - turn % 2):
                if source and places[side]:
                    shutil.rmtree(places[side], ignore_errors=True)
                command, count, runs = sides[side]
                runs.append(_run(command, count))
            if time.monotonic() > deadline:
                break
        ours, stock = (_Run(*map(median, zip(*runs, strict=True))) for *_, runs in sides)
        trial.say(f"{case}: ours {ours.seconds:.1f} s, stock {stock.seconds:.1f} s")
        rows.append(
            {
                "then R1": case,
                "s": ours.seconds,
                "stock s": stock.seconds,
                "× time": ours.seconds / stock.seconds,
                "peak MB": ours.peak_megabytes,
                "stock peak MB": stock.peak_megabytes,
                "× peak": ours.peak_megabytes / stock.peak_megabytes,
                "live heap MB": ours.heap_megabytes,
                "stock live heap MB": stock.heap_megabytes,
                "runs": turn + 1,
            }
        )
    caption = f"{fleet.triples:,} triples, and a new process for every run."
    table = trial.table("load", caption, rows, plotted=["× time", "× peak"])
    loads = replace(table, rows=rows[:2])
    trial.judge("load", loads, "× time")
    trial.judge("memory", loads, "× peak")


def _settle_in(trial: Trial) -> None:
    """As after an installation and a few runs: Python is compiled, and Java's classes archived."""
    if trial.plan.warm_ups:
        compileall.compile_dir(Path(pyprobsparql.__file__).parent, quiet=1)
        use = "SELECT (prob:cdf(prob:normal(0, 1), 0) AS ?p) {}"
        small = graphs.file(trial, Fleet(10))
        for _ in range(2):
            subprocess.run([*_PROBSPARQL, "--data", small, use], capture_output=True, check=True)


def _run(command: Sequence[str | Path], rows: int) -> _Run:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        with PeakMemory(process.pid) as peak:
            answer = process.stdout.readline()
            seconds = time.perf_counter() - start
        heap = process.stdout.read()
    expect("exit status", process.returncode, 0)
    expect("rows of R1", int(answer), rows)
    return _Run(seconds, peak.megabytes, int(heap) / 1e6)


def start(trial: Trial) -> None:
    _settle_in(trial)
    fleet = Fleet(10)
    r1 = queries.worn_teeth(Readings.of(fleet))
    flags = ["--data", graphs.file(trial, fleet), "--results", "csv"]
    unshared = {"PROBSPARQL_JAVA_OPTS": shlex.join([*arq.java_options(), "-Xshare:off"])}

    def process(command: Sequence[str], query: str, rows: int, **settings: str) -> Contender:
        run = partial(subprocess.check_output, [*command, *flags, query], env=os.environ | settings)
        return Contender(run, rows, lambda output: len(output.splitlines()) - 1)

    timings = trial.compare(
        "whole process",
        {
            "R1": process(_PROBSPARQL, r1.uncertain, r1.rows),
            "the scalar query": process(_PROBSPARQL, r1.scalar, r1.scalar_rows),
            "R1, before the class archive": process(_PROBSPARQL, r1.uncertain, r1.rows, **unshared),
            "arq.sparql": process(
                java("arq.sparql", options=arq.java_options()), r1.scalar, r1.scalar_rows
            ),
        },
    )
    stock = timings.pop("arq.sparql")
    rows = [
        {
            "query": name,
            "ms": timing.ms,
            "arq.sparql ms": stock.ms,
            "× stock": timing.ms / stock.ms,
            "runs": len(timing.runs),
        }
        for name, timing in timings.items()
    ]
    caption = f"{fleet.triples:,} triples of Turtle. `arq.sparql` answers the scalar query."
    trial.judge("start", trial.table("start", caption, rows), "× stock", query="R1")
