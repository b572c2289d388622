"""Intervals that hold a given probability."""

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.beta import Betas
from pyprobsparql.families.exact import Exacts
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.families.parametric import Parametrics
from pyprobsparql.numerics.arrays import (
    EPSILON,
    Floats,
    Indices,
    blocks,
    find_roots,
    pick,
    quiet,
    require,
)
from pyprobsparql.operators.blame import blaming
from pyprobsparql.operators.values import check_scalar, quantile
from pyprobsparql.stacks.stack import Stack

_PIECES = 16  # between two knots of a mixture, which lie at most eight deviations apart
_LEVELS = 1024  # at which a density of unknown shape is looked at


@quiet
def interval(stack: Stack, p: Floats, kind: str = "equal") -> Floats:
    """[n, 2]: the ends that hold p [n], with equal tails or as near each other as can be."""
    if kind not in ("equal", "shortest"):
        raise DistributionError(f'the kind of interval is "{kind[:40]}", not "equal" or "shortest"')
    check_scalar(stack, "interval")
    require((p > 0) & (p <= 1), "p is not above 0 and at most 1")
    p = p[:, None]
    ends = quantile(stack, np.hstack([1 - p, 1 + p]) / 2)
    gaussian = isinstance(stack, Mixtures) and stack.components == 1
    if kind == "equal" or gaussian or isinstance(stack, Exacts):
        return ends
    search = _from_edges if isinstance(stack, Histograms) else _at_equal_heights
    open_ = np.flatnonzero(p < 1)
    for run in blocks(len(open_), 64 * stack.data.shape[1]):
        rows = open_[run]
        with blaming(rows, len(p)):
            ends[rows] = search(stack.take(rows), p[rows], ends[rows])
    return ends


def _from_edges(stack: Stack, p: Floats, central: Floats) -> Floats:
    """A histogram's width is linear in the level, until one end of the interval meets an edge."""
    found = []
    for side in (1, -1):
        turned = stack.stretch(np.full(p.shape, float(side)), np.zeros(p.shape))
        starts = turned.knots()
        levels = turned.cdf(starts[..., None]) + p
        ends = np.where(levels <= 1 + 4 * EPSILON, turned.quantile(np.minimum(levels, 1)), np.inf)
        found.append(np.sort(side * np.stack([starts, ends], axis=2)))
    return _shortest(np.hstack([central[:, None], *found]), central)


def _at_equal_heights(stack: Stack, p: Floats, central: Floats) -> Floats:
    """With u the mass below it, an interval narrows while the density is less at its lower end.

    So the shortest starts or ends with the support, or has the same density at both ends.
    """
    u = _levels(stack, p)
    scanned = _ends(stack, u, p)
    tilts = _tilt(stack, scanned)
    rows, cells = np.nonzero((tilts[:, :-1] < 0) & (tilts[:, 1:] >= 0))

    def rising(which: Indices, u: Floats) -> tuple[Floats, Floats]:
        some = stack.take(rows[which])
        with blaming(rows[which], len(p)):
            tilt = _tilt(some, _ends(some, u[:, None], p[rows[which]]))
        return tilt[:, 0], np.full(len(u), np.nan)

    lo, hi = u[rows, cells], u[rows, cells + 1]
    roots = np.zeros((len(p), 2 + np.bincount(rows, minlength=1).max()))
    ranks = np.arange(len(rows)) - rows.searchsorted(rows)
    roots[rows, 2 + ranks] = find_roots(rising, lo, hi, 1e-3 * (hi - lo))
    roots[:, 1:2] = 1 - p
    candidates = _ends(stack, roots, p)
    flat = abs(_tilt(stack, central[:, None])) < 1e-12
    candidates = np.hstack([np.where(flat[..., None], central[:, None], np.nan), candidates])
    best = _shortest(candidates, central)
    # Where the density jumps, or turns twice between two levels, a scanned one may be shorter.
    other = _shortest(scanned, central)
    return np.where(np.diff(other) < np.diff(best) - _tie(other[:, None]), other, best)


def _levels(stack: Stack, p: Floats) -> Floats:
    """[n, any]: ascending u from 0 to 1 - p, between which neither end passes a peak unseen."""
    if isinstance(stack, Parametrics | Betas):  # one peak, or one valley
        return (1 - p) * np.linspace(0, 1, 3)
    if not isinstance(stack, Mixtures):
        return np.asarray((1 - p) * np.sin(np.linspace(0, np.pi / 2, _LEVELS + 1)) ** 2)
    knots = _distinct(stack.knots())
    x = knots[:, :-1, None] + np.diff(knots)[..., None] * (np.arange(_PIECES) / _PIECES)
    below = stack.cdf(np.hstack([x.reshape(len(p), -1), knots[:, -1:]])[..., None])
    return _distinct(np.hstack([below, below - p, 0 * p, 1 - p]).clip(0, 1 - p))


def _distinct(x: Floats) -> Floats:
    """Each row's values once and ascending, and then its greatest again to fill the row."""
    x = np.sort(x)
    fresh = np.diff(x, prepend=-np.inf) > 0
    return np.sort(np.where(fresh, x, x[:, -1:]))[:, : fresh.sum(axis=1).max()]


def _ends(stack: Stack, u: Floats, p: Floats) -> Floats:
    """[n, m, 2]: of the intervals that have the mass u [n, m] below them."""
    levels = np.stack([u, np.where(u < 1 - p, np.minimum(u + p, 1), 1.0)], axis=2)
    return stack.quantile(levels.reshape(len(u), -1)).reshape(levels.shape)


def _tilt(stack: Stack, ends: Floats) -> Floats:
    """[n, m]: the log density at each lower end, less that at the upper."""
    logs = stack.logpdf(ends.reshape(len(ends), -1, 1))
    return logs[:, ::2] - logs[:, 1::2]


def _tie(ends: Floats) -> Floats:
    """[n, m]: how much of each width may be rounding."""
    return np.asarray(1e-13 * np.diff(ends)[..., 0] + 4 * np.spacing(abs(ends).max(axis=2)))


def _shortest(candidates: Floats, central: Floats) -> Floats:
    """[n, 2] of [n, m, 2]. Of equally short ones, the nearest to the central interval."""
    widths = np.nan_to_num(np.diff(candidates)[..., 0], nan=np.inf, posinf=np.inf)
    best = widths.argmin(axis=1)[:, None]
    tied = widths <= pick(widths, best) + np.nan_to_num(_tie(pick(candidates, best)))
    distances = np.where(tied, abs(candidates - central[:, None]).sum(axis=2), np.inf)
    return np.asarray(pick(candidates, distances.argmin(axis=1)[:, None])[:, 0])
