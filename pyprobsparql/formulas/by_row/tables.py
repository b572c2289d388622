"""The table of the sum, the least or the greatest of independent scalars, from their tables."""

import math
from functools import partial
from typing import Any

import numpy as np

from pyprobsparql.numerics.arrays import Floats, blocks, quiet
from pyprobsparql.numerics.scores import Table, gaussian_table, mass_between, score, sides, tabulate

DEEPEST = 1e-11
"""The rarest region in which these tables keep their digits."""

_REACH = 9.5
_SCORES = np.linspace(-_REACH, _REACH, 39)
_NODES = 0.5 + np.array(
    [-0.430568155797026, -0.169990521792428, 0.169990521792428, 0.430568155797026]
)
_WEIGHTS = np.array([0.173927422568727, 0.326072577431273, 0.326072577431273, 0.173927422568727])
"""Gauss-Legendre on [0, 1]."""


@quiet
def gather(name: str, tables: list[Table]) -> Table | None:
    """For the operation "+", "least" or "greatest". None if a sum fails its check."""
    if name != "+":
        knots = np.concatenate([each.at_scores(_SCORES[::2]) for each in tables])
        knots = np.unique(knots)[:: 1 + len(tables) // 16]
        ends = [each.x[end] for each in tables for end in (0, -1)]
        return tabulate(partial(_extreme, name == "greatest", tables), np.append(knots, ends))
    gaussians = list(filter(None, map(as_gaussian, tables)))
    tables = [each for each in tables if not as_gaussian(each)]
    if gaussians:
        means, deviations = zip(*gaussians, strict=True)
        tables.append(gaussian_table(math.fsum(means), math.hypot(*deviations)))
    parts = tables
    while len(tables) > 1:  # in pairs, so that a term passes through few tables
        tables = [*tables[2:], _sum(*tables[:2])]
    return tables[0] if _is_sum(tables[0], parts) else None


def has_atoms(table: Table) -> bool:
    """Whether single values have a mass, which the tables here would lose."""
    stands = np.diff(table.x) <= 4 * np.spacing(abs(table.x[1:]))
    return bool(mass_between(table.z[:-1], table.z[1:])[stands].sum() > 1e-6)


def _is_sum(whole: Table, parts: list[Table]) -> bool:
    """Whether its characteristic function is the product of theirs, at a few frequencies."""
    frequencies = np.array([[0.5], [1], [2], [4], [8]]) / np.ptp(
        whole.at_scores(np.array([-1.0, 1.0]))
    )

    def characteristic(table: Table) -> Any:
        z = np.union1d(table.z, np.linspace(-6, 6, 1537))
        x = table.at_scores(z)
        waves = np.exp(0.5j * frequencies * (x[1:] + x[:-1]))
        waves *= np.sinc(frequencies * np.diff(x) / (2 * np.pi))
        return (np.nan_to_num(waves) * mass_between(z[:-1], z[1:])).sum(axis=1)

    return bool(abs(characteristic(whole) - math.prod(map(characteristic, parts))).max() < 5e-4)


def as_gaussian(table: Table) -> tuple[float, float] | None:
    """The mean and the deviation, if the table is a straight line."""
    before, mean, after = table.at_scores(np.array([-8.0, 0.0, 8.0]))
    deviation, inner = (after - before) / 16, abs(table.z) < 8
    off = abs(table.x[inner] - mean - deviation * table.z[inner]).max(initial=0)
    return (mean, deviation) if off < 1e-9 * deviation else None


def _extreme(greatest: bool, tables: list[Table], x: Floats) -> Floats:
    logs = np.zeros(len(x))
    for table in tables:
        inside, outside = sides(table.scores_at(x) * (1 if greatest else -1))
        logs += np.where(inside < 0.5, np.log(inside), np.log1p(-outside))
    return score(np.exp(logs), -np.expm1(logs)) * (1 if greatest else -1)


def _sum(a: Table, b: Table) -> Table:
    x, y = a.at_scores(_SCORES), b.at_scores(_SCORES)
    middle = len(_SCORES) // 2
    knots = np.concatenate([x + y, x[::2] + y[middle], x[middle] + y[::2]])
    own, others = (each.bends & (abs(each.z) < _REACH) for each in (a, b))
    cuts = np.union1d(a.z[own], [-_REACH, _REACH])

    def scores_at(t: Floats) -> Floats:
        """P(A + B <= t) is the mean of b's CDF at t - A. Panels end where either table bends."""
        z = np.empty(len(t))
        for run in blocks(len(t), 64 * (len(cuts) + int(others.sum()))):
            met = a.scores_at(t[run, None] - b.x[others][::-1]).clip(-_REACH, _REACH)
            ends = np.sort(np.hstack([np.broadcast_to(cuts, (len(met), len(cuts))), met]))
            rows, panels = np.nonzero(np.diff(ends) > 0)
            lo, widths = ends[rows, panels], ends[rows, panels + 1] - ends[rows, panels]
            nodes = lo + widths * _NODES[:, None]
            weights = widths * _WEIGHTS[:, None] * np.exp(-0.5 * nodes * nodes)
            both = sides(b.scores_at(t[run][rows] - a.at_scores(nodes)))
            z[run] = score(*(np.bincount(rows, (weights * each).sum(axis=0)) for each in both))
        return z

    return tabulate(scores_at, knots, deepest=8.3)
