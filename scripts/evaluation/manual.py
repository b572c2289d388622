"""The few figures that a user decides by, and their places in the README and the manual.

An experiment's figures stand between `<!-- NAME -->` and `<!-- /NAME -->`, with the version and the
machine that they are from. So one experiment can be measured again while the others' stay.
"""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from scripts.evaluation.findings import Findings, Row
from scripts.evaluation.plans import FULL
from scripts.evaluation.report import cell, markdown

_COLUMNS = {
    "filter": ("query", "storage", "rows", "warm ms", "scalar ms", "× scalar", "× scalar, unread"),
    "load": ("then R1", "s", "stock s", "× time", "peak MB", "stock peak MB", "live heap MB"),
    "start": ("query", "ms", "arq.sparql ms", "× stock"),
    "import": ("import", "rows", "s", "CPU s", "peak MB", "bytes a row"),
    "plain": ("query", "rows", "ms", "stock ms", "× stock", "read ms"),
    "strategies": ("strategy", "wrong", "F1", "µs a pair", "speed-up", "paper F1"),
    "scaling": ("rows a side", "matches", "cold ms", "warm ms", "read ms", "peak GB"),
    "formulas": (
        *("formula", "function", "rows", "µs a row", "speed-up", "over reused"),
        *("error", "NumPy error", "notices"),
    ),
    "footprint": ("function", "rows", "Python MB", "process MB"),
    "gum": ("example", "tool", "deviation", "from", "to", "error", "ms"),
    "pushdown": ("passing", "engine ms", "client ms", "speed-up", "filter last", "paper"),
    "http": ("query", "a second", "Fuseki a second", "× Fuseki"),
}
_ONLY = {"plain": {"storage": "memory"}, "strategies": {"workload": "hard"}}


def _rows(findings: Findings) -> list[Row]:
    only = _ONLY.get(findings.experiment, {})
    return [row for row in findings.tables[0].rows if only.items() <= row.items()]


def _table(findings: Findings) -> str:
    name = findings.experiment
    columns = (*_COLUMNS[name], "runs")
    rows = [{key: row[key] for key in columns if key in row} for row in _rows(findings)]
    source = f"`scripts/evaluate {name}` at {findings.version}, on {findings.machine}."
    return f"{markdown(rows)}\n\n{source}"


def _cost(rows: Sequence[Row]) -> str:
    joined, bare, _, fetched = (cell(r["× scalar"]) for r in rows if r["storage"] == "memory")
    return (
        "**A distribution costs more than a number.** On 1.5 million triples, a CDF filter takes "
        f"**{joined}×** the time that stock Jena needs for plain numbers, with the same plan and "
        "store, and every value read into Python. With no join to share the time it takes "
        f"**{bare}×**, and fetching 100,000 mixtures takes **{fetched}×**."
    )


def _decisions(rows: Sequence[Row]) -> str:
    auto, sampled = rows[0], rows[-1]
    return (
        "**Comparing is quick.** Pairs near the threshold are decided "
        f"**{cell(auto['speed-up'])}×** as fast as by 10,000 samples in NumPy, with "
        f"{auto['wrong']} of 2,400 wrong against its {sampled['wrong']}."
    )


def _growth(rows: Sequence[Row]) -> str:
    small, large = (row["read ms"] / 1000 for row in rows)
    return (
        "**Joins grow with the rows, not the pairs.** A `DIVJOIN` with about nine matches a row "
        f"takes {cell(small)} s for 10,000 rows a side and {cell(large)} s for 100,000, with every "
        "value read."
    )


def _formulas(rows: Sequence[Row]) -> str:
    probability, propagate = rows[:2]
    slowest = min(rows, key=lambda row: float(row["speed-up"]))
    return (
        "**Smooth formulas beat sampling.** Over 20,000 rows of three inputs, `probability` is "
        f"**{cell(probability['speed-up'])}×** and `propagate` **{cell(propagate['speed-up'])}×** "
        "as fast as a million NumPy draws a row. If NumPy reuses one set of draws, that is "
        f"{cell(probability['over reused'])}× and {cell(propagate['over reused'])}×. "
        f"Harder formulas gain less, or lose: the {slowest['formula']} runs at "
        f"{cell(slowest['speed-up'])}× of NumPy's speed."
    )


_HEADLINES = {"filter": _cost, "strategies": _decisions, "scaling": _growth, "formulas": _formulas}


def _headline(findings: Findings) -> str:
    sentences = _HEADLINES[findings.experiment](_rows(findings))
    return f"{sentences} ({findings.version}; {findings.machine.partition(';')[0]})"


PAGES: dict[str, Callable[[Findings], str]] = {
    "README.md": _headline,
    "docs/performance.md": _table,
}


def update(findings: Sequence[Findings], root: Path) -> None:
    """Rewrite the figures of the experiments that ran at full size."""
    measured = [each for each in findings if each.plan == FULL.name and not each.failure]
    for page, write in PAGES.items():
        text = (root / page).read_text("utf-8")
        for each in measured:
            name = each.experiment
            if place := re.search(f"<!-- {name} -->\n(.*)<!-- /{name} -->", text, re.DOTALL):
                text = f"{text[: place.start(1)]}{write(each)}\n{text[place.end(1) :]}"
        (root / page).write_text(text, "utf-8")
