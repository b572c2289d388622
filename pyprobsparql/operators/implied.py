"""The histogram that a CDF or a density implies, for a result that belongs to no family.

Smooth rows are binned together, on grids that are even in the normal score. Any other row is
tabulated on its own first. Both have the accuracy of `binning`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.errors import DistributionError
from pyprobsparql.families.exact import Exacts
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.families.parametric import Parametrics
from pyprobsparql.families.shares import Shares
from pyprobsparql.numerics.arrays import EPSILON, Floats, Indices, Mask, blocks, quiet
from pyprobsparql.numerics.scores import mass_between, score, sides, tabulate
from pyprobsparql.operators import binning
from pyprobsparql.operators.binning import OUTER
from pyprobsparql.operators.notices import noted
from pyprobsparql.stacks.column import Column, Part, Stacks, by_shape, gather
from pyprobsparql.stacks.stack import Stack

END = OUTER + 0.25
"""The score out to which a CDF is asked for."""

CDF_ERROR = 1e-3
_EDGES = len(binning.SCORES[::2])
_LADDER = 4.0 ** np.arange(-537, 512)  # every distance that a double can hold
_STEP = 0.02  # in the log density, across a cell
_CELL_MASS = 0.002
_NEGLIGIBLE = 32  # the log of the share of the mass that a cell may hold unresolved
_MOST_CELLS = 200_000
_UNRESOLVED = "the result is too narrow for a double to tell its values apart"


class Laws(ABC):
    """Scalar distributions that are known by their tails."""

    sketch: Floats
    """[n, any]: a few ascending values, from beyond the score -END to beyond END."""
    finest: Floats
    """[n]: the widest bin that can hide no peak."""

    @abstractmethod
    def tails(self, rows: Indices, x: Floats) -> tuple[Floats, Floats]:
        """The masses up to and above x [rows, m], which need not sum to one."""

    @abstractmethod
    def knots(self, row: Indices) -> Floats:
        """Enough values to see each part of one row."""

    def atoms(self, row: Indices) -> Floats:
        """The values that may have a mass of their own."""
        return np.empty(0)

    def flat_beyond(self, rows: Indices) -> Floats:
        """[rows, 2]: the scores past which the density is flat, up to the sketch's end."""
        return np.tile([-OUTER, OUTER], (len(rows), 1))


def finest(stack: Stack) -> Floats:
    """`Laws.finest` of a stack. It is 0 where nothing is known of the shape."""
    if isinstance(stack, Mixtures):
        several = np.sqrt(stack.variances.min(axis=(1, 2)))
        return several if stack.components > 1 else np.full(len(stack), np.inf)
    smooth = isinstance(stack, Parametrics | Shares) and not isinstance(stack, Exacts)
    return np.full(len(stack), np.inf if smooth else 0.0)


@quiet
def of_laws(laws: Laws) -> Column[Stack]:
    """A histogram for each, or the exact value that holds all of its mass."""
    result: Column[Stack] = Column(len(laws.sketch))
    pending = np.ones(result.size, bool)
    hopeful = np.flatnonzero((laws.finest > 0) & np.isfinite(laws.sketch).all(axis=1))
    for run in blocks(len(hopeful), 8 * _EDGES):
        histograms, suits = _together(laws, hopeful[run])
        if len(rows := hopeful[run][suits]):
            result.parts.append(Part(rows, histograms.take(suits)))
            pending[rows] = False
    for row in np.flatnonzero(pending)[:, None]:
        gather(result, row, lambda row: _alone(laws, row))
    result.parts = by_shape(result.parts)
    return result


def _together(laws: Laws, rows: Indices) -> tuple[Histograms, Mask]:
    x, ends = laws.sketch[rows], laws.flat_beyond(rows)
    outermost = x[:, [0, -1]]
    # One more score at each side keeps the outer ones between known values.
    wanted = ends[:, :1] + np.diff(ends) * (np.arange(-1, _EDGES + 1) / (_EDGES - 1))
    wanted[:, [0, -1]] += [-0.5, 0.5]
    for _ in range(3):
        z = np.maximum.accumulate(score(*laws.tails(rows, x)), axis=1)
        x = np.array([np.interp(*each) for each in zip(wanted, z, x, strict=True)])
    edges, flat = x[:, 1:-1], abs(ends) < OUTER
    edges[:, [0, -1]] = np.where(flat, outermost, edges[:, [0, -1]])
    x = np.empty((len(rows), 2 * _EDGES - 1))
    x[:, ::2], x[:, 1::2] = edges, 0.5 * edges[:, :-1] + 0.5 * edges[:, 1:]
    z = score(*laws.tails(rows, x))
    histograms, suits = binning.of_quantiles(x, z)
    # Beside a wide outer bin, making up for its bulge would leave a dent or a peak.
    for end, inner in ((0, 1), (-1, -2)):
        true = mass_between(z[:, :-2:2][:, inner], z[:, 2::2][:, inner])
        moved = np.where(flat[:, end], histograms.masses[:, inner] - true, 0.0)
        histograms.masses[:, [end, inner]] += moved[:, None] * [1, -1]
    widths = np.diff(edges)
    suits &= (abs(z[:, [0, -1]]) > OUTER - 0.01).all(axis=1)
    suits &= widths.max(axis=1) <= laws.finest[rows]
    # Bins that widen fast towards a tail would miss its moments.
    growth = (widths[:, 2:-1] / widths[:, 1:-2]) ** np.sign(z[:, 4:-4:2])
    suits &= ((growth > 0.45) & (growth < 1.4)).all(axis=1)
    # Rounding would make peaks of a plateau.
    steps = np.diff(histograms.log_densities())
    slight = np.minimum(abs(steps[:, :-1]), abs(steps[:, 1:])) < 3e-4
    return histograms, suits & ((slight & (steps[:, :-1] * steps[:, 1:] <= 0)).sum(axis=1) <= 1)


def _alone(laws: Laws, row: Indices) -> Stacks:
    def tails(x: Floats) -> tuple[Floats, Floats]:
        below, above = laws.tails(row, x[None])
        return below[0], above[0]

    sketch, knots = laws.sketch[row[0]], laws.knots(row)
    knots = np.append(sketch, knots[(knots > sketch[0]) & (knots < sketch[-1])])
    return _of_tails(tails, knots[np.isfinite(knots)], laws.atoms(row))


def _of_tails(
    tails: Callable[[Floats], tuple[Floats, Floats]], knots: Floats, atoms: Floats
) -> Stacks:
    if not len(knots):
        raise DistributionError("the result is out of a double's range")
    ends, before = np.array([knots.min(), knots.max()]), np.nextafter(atoms, -np.inf)
    # Where the mass ends abruptly, the scores fall with the log of the distance.
    steps = (ends[1] / 2 - ends[0] / 2) * 0.25 ** np.arange(18)
    knots = np.concatenate([knots, ends[0] + steps, ends[1] - steps, atoms, before])
    x, z, _ = tabulate(lambda x: score(*tails(x)).clip(-END, END), knots)
    if z[0] > -OUTER or z[-1] < OUTER:
        narrow = ends[1] - ends[0] < 1e4 * np.spacing(abs(ends).max())
        raise DistributionError(_UNRESOLVED if narrow else "the result is out of a double's range")
    jumps = x.searchsorted(atoms)
    if (whole := (z[jumps - 1] <= -OUTER) & (z[jumps] >= OUTER)).any():
        return Exacts.of(atoms[whole])
    away = np.ones(len(x), bool)
    x[jumps - 1], away[jumps - 1], away[jumps] = atoms, False, False
    binned = binning.of_table(x, z)
    edges = binned.edges[0].copy()
    near = abs(edges[0, [0, -1]] - ends) < 1e-3 * np.diff(edges[0])[[0, -1]]
    edges[0, [0, -1]] = np.where(near, ends, edges[0, [0, -1]])
    result = Histograms.of([edges], binned.masses)
    gap = abs(result.cdf(x[None, away, None]) - sides(z[away])[0]).max(initial=0)
    reason = f"the histogram's CDF is off by about {gap:.2g}"
    return noted(result, np.array([gap > CDF_ERROR]), reason)


@quiet
def of_density(logpdf: Callable[[Floats], Floats], lo: float, hi: float, knots: Floats) -> Stacks:
    """One histogram, from the log of a density between lo and hi, less any constant."""
    x = np.concatenate([[lo, hi], knots, lo + _LADDER, hi - _LADDER])
    if np.isinf([lo, hi]).all():
        x = np.concatenate([x, knots.min() - _LADDER, knots.max() + _LADDER])
    x = np.unique(x[(lo <= x) & (x <= hi) & (abs(x) < 1e307)])
    x, masses = _cells(logpdf, x)
    below, above = np.append(0, masses.cumsum()), np.append(masses[::-1].cumsum()[::-1], 0)
    first, last = score(below, above).searchsorted([-END, END])
    knots = np.append(x[first - 1 : last + 1], [end for end in (lo, hi) if np.isfinite(end)])
    return _of_tails(lambda t: (np.interp(t, x, below), np.interp(t, x, above)), knots, x[:0])


def _cells(logpdf: Callable[[Floats], Floats], x: Floats) -> tuple[Floats, Floats]:
    """Edges, halved until the density is all but even in each cell that counts, and the masses."""
    logs = logpdf(x)
    poles = x[logs == np.inf]
    x, logs = x[logs < np.inf], logs[logs < np.inf]
    if len(x) < 2 or logs.max() == -np.inf:
        raise DistributionError("the result has no mass that a double can hold")
    while True:
        checkpoint()
        sizes = np.logaddexp(logs[:-1], logs[1:]) + np.log(np.diff(x))
        masses = np.exp(sizes - sizes.max())
        masses /= masses.sum()
        # A peak may hide beside any point that is higher than its neighbours.
        summits = np.r_[True, logs[1:] > logs[:-1]] & np.r_[logs[:-1] >= logs[1:], True]
        counts = (sizes > sizes.max() - _NEGLIGIBLE) | summits[:-1] | summits[1:]
        steep = abs(np.diff(logs)) > _STEP
        steep[1:-1] |= (steep[:-2] & summits[1:-2]) | (steep[2:] & summits[2:-1])
        middles = 0.5 * x[:-1] + 0.5 * x[1:]
        rough = (counts & steep) | (masses > _CELL_MASS)
        halved = np.flatnonzero(rough & (x[:-1] < middles) & (middles < x[1:]))
        if not len(halved) or len(x) > _MOST_CELLS:
            break
        x = np.insert(x, halved + 1, middles[halved])
        logs = np.insert(logs, halved + 1, logpdf(middles[halved]))
    beside_poles = x.searchsorted(poles).clip(0, len(masses) - 1)
    if masses[beside_poles].sum() > 1e-5:
        raise DistributionError("the density has a pole with too much mass to integrate")
    if masses[steep].sum() > CDF_ERROR or abs(logs[sizes.argmax()]) * EPSILON > CDF_ERROR:
        raise DistributionError(_UNRESOLVED)
    return x, masses
