"""The quantiles of a smooth, monotonic formula, on whole batches.

Along the line on which f rises fastest from the centre, f passes through all its quantiles, at
distances that are nearly their scores. A polynomial through a few exact points mends the rest, or
else many short ones do.
"""

import numpy as np

from pyprobsparql.formulas.in_batches import lines
from pyprobsparql.formulas.in_batches.smooth import Smooth
from pyprobsparql.formulas.tree import Node, apply, constant, take
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, quiet, total
from pyprobsparql.numerics.gaussian import LOG_ROOT_TAU
from pyprobsparql.numerics.scores import score
from pyprobsparql.operators.binning import OUTER, SCORES

# In an order in which each longer run of them spans the scores evenly.
_DISTANCES = OUTER * np.array([0, -0.95, 0.95, -0.5, 0.5, -0.22, 0.22, -0.78, 0.78])
_KNOTS = np.linspace(-OUTER, OUTER, 33)
_NEIGHBOURS = np.array([0, -1, 1, -2, 2, -3])[:, None, None]
_CHECKED = slice(1, None, 4)
_SHARE = 0.5


@quiet
def smooth_quantiles(f: Node, size: int) -> tuple[Floats, Mask]:
    """[n, SCORES], and the rows in which they are right."""
    smooth = Smooth(f, size)
    direction = np.nan_to_num(smooth.tangent().direction)[:, None]
    (limits,) = smooth.program.at_scores(direction * _DISTANCES[:, None])
    z, errors = _scores(f, limits)
    places, doubts = _newton(z, _DISTANCES[:, None] - z, SCORES[:, None])
    (quantiles,) = smooth.program.at_scores(direction * (SCORES[:, None] + places))
    nearest = abs(SCORES[:, None] - _DISTANCES).argmin(axis=1)
    right = _within_promise(quantiles, doubts, errors[nearest])
    rows = np.flatnonzero(~right & (errors[abs(_DISTANCES) < 5] < 0.1).all(axis=0))
    if len(rows):
        quantiles[:, rows], right[rows] = _piecewise(
            take([f], rows)[0], limits[:, rows], z[:, rows]
        )
    return np.ascontiguousarray(quantiles.T), right


@quiet
def skews(quantiles: Floats) -> Floats:
    """By how much each step between quantiles is longer than the last, relative to both."""
    steps = np.diff(quantiles)
    return np.where(steps[:, 1:] > 0, np.diff(steps) / (steps[:, 1:] + steps[:, :-1]), np.nan)


def _piecewise(f: Node, limits: Floats, z: Floats) -> tuple[Floats, Mask]:
    """Where no one polynomial will do: many, through limits at nearly even scores."""
    order = _DISTANCES.argsort()
    limits, z = limits[order], z[order]
    for knots in (_KNOTS[::4], _KNOTS):
        places = _local(z, limits, knots, _NEIGHBOURS[:2])[0]
        limits, (z, errors) = places, _scores(f, places)
    quantiles, doubts = _local(z, limits, SCORES, _NEIGHBOURS)
    doubts /= abs(np.gradient(quantiles, SCORES, axis=0))
    errors = abs(_local(z, errors, SCORES, _NEIGHBOURS[:2])[0])
    spans = (np.diff(z, axis=0) > 0).all(axis=0) & (z[0] < 0.5 - OUTER) & (z[-1] > OUTER - 0.5)
    return quantiles, spans & _within_promise(quantiles, doubts, errors)


def _local(z: Floats, y: Floats, at: Floats, neighbours: Indices) -> tuple[Floats, Floats]:
    """`_newton` through the knots that lie nearest to each score."""
    after = (
        (z[:, None] <= at[:, None])
        .sum(axis=0)
        .clip(-neighbours.min(), len(z) - 1 - neighbours.max())
    )
    near = after + neighbours, np.arange(z.shape[1])
    return _newton(z[near], y[near], at[:, None])


def _scores(f: Node, limits: Floats) -> Floats:
    """[2, k, n]: the score of each limit, and its error, which is 1 if that is not known."""
    k, size = limits.shape
    (repeated,) = take([f], np.tile(np.arange(size), k))
    chance = lines.negative(apply("-", repeated, constant(limits.ravel())), limits.size, _SHARE)
    z = score(chance.yes, chance.no)
    errors = np.where(
        chance.error < 0.5 * np.minimum(chance.yes, chance.no), chance.error / _density(z), 1
    )
    return np.reshape([z, errors], (2, k, size))


def _newton(z: Floats, y: Floats, at: Floats) -> tuple[Floats, Floats]:
    """The polynomial through knots on the first axis, and what its last two terms add."""
    terms = y.copy()
    for order in range(1, len(z)):
        terms[order:] = (terms[order:] - terms[order - 1 : -1]) / (z[order:] - z[:-order])
    values = terms[-1] * (at - z[-2]) + terms[-2]
    last_two = values.copy()
    for order in reversed(range(len(z) - 2)):
        gaps = at - z[order]
        values *= gaps
        values += terms[order]
        last_two *= gaps
    return values, abs(last_two)


def _within_promise(quantiles: Floats, doubts: Floats, errors: Floats) -> Mask:
    """Whether the scores leave room for the bins' error, in the CDF, the tails and the moments.

    `doubts` come from the interpolation, and `errors` from the knots.
    """
    smooth = (abs(np.diff(skews(quantiles.T))) < 0.02).all(axis=1)
    z, quantiles = SCORES[_CHECKED, None], quantiles[_CHECKED]
    # The knots' errors are bounds, which they do not all reach at once.
    typical, errors = ((doubts + part * errors)[_CHECKED] for part in (0.45, 1))
    weights = _density(z) / _density(z).sum()
    offsets = quantiles - quantiles[len(z) // 2]
    offsets = offsets / abs(offsets).max(axis=0)
    offsets -= total((weights * offsets).T)
    standard = offsets / np.sqrt(total((weights * offsets**2).T))
    moved = (
        weights * typical * np.gradient(standard, z[:, 0], axis=0) * np.maximum(1, abs(standard))
    )
    tails = (errors * np.where(abs(z) < 5.1, abs(z), 0.2)).max(axis=0)
    return np.asarray(
        smooth
        & ((errors * _density(z)).max(axis=0) < 3.5e-4)
        & (tails < 0.04)
        & (total(moved.T) < 7e-4)
    )


def _density(z: Floats) -> Floats:
    return np.exp(-0.5 * z * z - LOG_ROOT_TAU)
