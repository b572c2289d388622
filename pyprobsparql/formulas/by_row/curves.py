"""The distribution of a formula of one scalar draw, by following its curve."""

from itertools import pairwise
from typing import Any

import numpy as np

from pyprobsparql.formulas.calculus import linear_form
from pyprobsparql.formulas.program import Program
from pyprobsparql.formulas.tree import Node, constant
from pyprobsparql.numerics.arrays import Floats, Indices, quiet
from pyprobsparql.numerics.scores import REACH, Table, mass_between, score, tabulate

_LIGHTEST = 2e-15  # of the whole, for a cell that is still halved
_MOST_CELLS = 200_000
_MOST_PEAKS = 32
_MOST_RUNS = 500
_ROUNDS = 80
_START = np.r_[-REACH, np.linspace(-10, 10, 641), REACH]


@quiet
def table_of(f: Node, given: Node | None) -> Table | None:
    """None if the curve is too wild to follow, or the condition has no room."""
    program = Program([f, given or constant(True)])
    (source,) = program.inputs
    own: Table = source.draw.table()  # type: ignore[attr-defined]
    factors, offset = linear_form(f)
    if given is None and list(factors) == [source]:
        table = own._replace(x=own.x * factors[source] + offset)
        return (
            table if factors[source] >= 0 else Table(table.x[::-1], -own.z[::-1], own.bends[::-1])
        )
    cells = _cells(program, np.union1d(_START, own.z))
    return None if cells is None else _table(*cells)


def _cells(program: Program, z: Floats) -> Any:
    """[4, cells]: the scores at both ends, and f there. It is straight in between."""
    source = program.inputs[0].draw
    lo, hi, done, settled = z[:-1], z[1:], [], 0.0
    central = np.broadcast_to(program.at_scores([np.linspace(-2, 2, 33)])[0], 33)
    spread = np.ptp(central[np.isfinite(central)]) if np.isfinite(central).any() else 0.0
    for _ in range(_ROUNDS):
        z = np.array([lo, 0.5 * lo + 0.5 * hi, hi])
        x, masses = source.at_scores(z), mass_between(lo, hi)
        y, holds = (np.broadcast_to(each, z.shape) for each in program.values(lambda _, x=x: x))  # type: ignore[misc]
        (least, most), (surely, possibly) = program.bounds(lambda _, x=x: (x[0], x[2]))  # type: ignore[misc]
        valid, rise = np.isfinite(y) & holds, abs(y[2] - y[0])
        bend = abs(y[1] - 0.5 * y[0] - 0.5 * y[2])
        # Near a fold, rounding would keep the smallest cells from ever looking straight.
        rough = bend > np.where(hi - lo > 1e-8, 0.002, 0.1) * rise + 16 * np.spacing(
            abs(y).max(axis=0)
        )
        # Far wider bounds than the values show may hide a spike.
        rough |= ~(most - least <= 8 * (rise + bend) + 0.05 * spread)
        rough |= np.logical_not(surely) | ~valid.all(axis=0)
        counted = possibly & (np.isfinite(y).any(axis=0) | (hi - lo > 1e-3))
        heavy = masses > _LIGHTEST * (settled + masses[counted].sum())
        halved = rough & counted & heavy & (lo < z[1]) & (z[1] < hi)
        kept = ~rough & counted
        done += [np.array([z[i], z[i + 1], y[i], y[i + 1]])[:, kept] for i in (0, 1)]
        settled += masses[kept].sum()
        lo, hi = z[:2, halved].ravel(), z[1:, halved].ravel()
        if not len(lo) or len(lo) > _MOST_CELLS:
            break
    if not mass_between(lo, hi).sum() < 100 * _LIGHTEST * settled:
        return None
    cells = np.hstack(done)
    return cells[:, cells[0].argsort()]


def _table(lo: Floats, hi: Floats, first: Floats, last: Floats) -> Table | None:
    """Adds up the runs of cells over which f goes one way."""
    masses = mass_between(lo, hi)
    heavy = masses > 1e-3 * _LIGHTEST * masses.sum()
    lo, hi, first, last, masses = (each[heavy] for each in (lo, hi, first, last, masses))
    ways = np.sign(last - first)
    ways = ways[np.maximum.accumulate(np.where(ways != 0, np.arange(len(ways)), 0))]
    starts = np.flatnonzero(np.r_[True, (lo[1:] != hi[:-1]) | (ways[1:] != ways[:-1])])
    if len(starts) > _MOST_RUNS:
        return None
    runs = []
    for start, stop in pairwise([*starts, len(lo)]):
        way = -1 if ways[start] < 0 else 1
        y, z = np.append(first[start], last[start:stop]), np.append(lo[start], hi[start:stop])
        runs.append((y[::way], way * z[::way]))

    def scores_at(t: Floats) -> Floats:
        below, above = np.zeros((2, len(t)))
        for y, z in runs:
            at = np.interp(t, y, z, z[0], z[-1])
            below += mass_between(z[0], at)
            above += mass_between(at, z[-1])
        return score(below, above)

    order = first.argsort()
    depths = score(masses[order].cumsum(), masses[order][::-1].cumsum()[::-1])
    spread = first[order][np.flatnonzero(np.diff(np.floor(2 * depths), prepend=np.nan))]
    atoms = np.unique(first[(first == last) & (masses > 1e-13 * masses.sum())])
    ends = [y[end] for y, _ in runs for end in (0, -1)]
    peaks = first[_peaks(masses / abs(last - first))]
    return tabulate(scores_at, np.r_[spread, ends, peaks, atoms, np.nextafter(atoms, -np.inf)])


def _peaks(densities: Floats) -> Indices:
    """The cells where the curve is flattest. The CDF has a steep S there, which can cross the
    chord between two other knots just where that is checked."""
    inner = densities[1:-1]
    peaks = 1 + np.flatnonzero((inner > densities[:-2]) & (inner >= densities[2:]))
    return peaks[densities[peaks].argsort(kind="stable")[-_MOST_PEAKS:]]
