"""How the time and memory of a `DIVJOIN` grow with its rows."""

import numpy as np

from pyprobsparql import Result, Store
from scripts.evaluation import arq, graphs, pairs, queries
from scripts.evaluation.baselines import Diagonal
from scripts.evaluation.experiments import EXPERIMENTS
from scripts.evaluation.processes import PeakMemory
from scripts.evaluation.trial import Trial, expect

JOIN = queries.select(
    "?l ?r", f"{{ ?l ex:left ?a }} DIVJOIN(?a, ?b, {pairs.EPS}, 0.05) {{ ?r ex:right ?b }}"
)

_SPACING = 0.36  # between neighbours, which gives a row about ten matches
_REACH = 12  # Mixtures whose first means are further apart than this have almost no overlap.
_CHECKED_ROWS = 30


def scaling(trial: Trial) -> None:
    sizes = trial.plan.join_rows // 10, trial.plan.join_rows
    operands = {size: sides(size) for size in sizes}
    with PeakMemory() as peak:
        joins = {f"{size:,}": arq.ours(store_of(*operands[size]), JOIN) for size in sizes}
        timings = trial.compare("rows a side", joins)
        read = [arq.with_reading(timing) for timing in timings.values()]
    small, large = timings.values()
    rows = []
    for size, timing, read_ms in zip(sizes, (small, large), read, strict=True):
        check(timing.outcome, *operands[size])
        rows.append(
            {
                "rows a side": size,
                "candidates": timing.outcome.stats["candidates"],
                "matches": timing.rows,
                "cold ms": timing.first_ms,
                "warm ms": timing.ms,
                "× time": timing.ms / small.ms,
                "read ms": read_ms,
                "peak GB": peak.megabytes / 1000 if timing is large else None,
                "runs": len(timing.runs),
            }
        )
    heap = EXPERIMENTS["scaling"].java_option
    caption = f"K = 3, with `{heap}`. The peak is the whole process's, with both joins' data."
    table = trial.table("scaling", caption, rows)
    trial.judge("join growth", table, "× time", **{"rows a side": sizes[1]})
    trial.judge("join memory", table, "peak GB", **{"rows a side": sizes[1]})


def sides(rows: int) -> list[Diagonal]:
    """Two sides with the same number of matches a row at every size."""
    rng = np.random.default_rng(rows)
    return [graphs.mixtures_along(rng, rows, _SPACING * rows) for _ in range(2)]


def store_of(left: Diagonal, right: Diagonal) -> Store:
    columns = {"left": left, "right": right}
    return graphs.store_of({name: graphs.typed(graphs.literals(m)) for name, m in columns.items()})


def check(result: Result, left: Diagonal, right: Diagonal) -> None:
    """Compare the matches of the last few left rows with those by the reference integrator."""
    lefts, rights = graphs.row_numbers(result, 0), graphs.row_numbers(result, 1)
    for row in range(len(left.means))[-_CHECKED_ROWS:]:
        (near,) = np.nonzero(np.abs(right.means[:, 0, 0] - left.means[row, 0, 0]) < _REACH)
        jsd = pairs.reference_jsd(left.take([row] * len(near)).pack(), right.take(near).pack())
        found = sorted(rights[lefts == row].tolist())
        expect(f"matches of left row {row}", found, near[jsd <= pairs.EPS].tolist())
