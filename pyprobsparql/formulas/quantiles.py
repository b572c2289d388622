"""The quantiles of a smooth, monotonic formula, on whole batches.

Along the line on which f rises fastest from the centre, f passes through all its quantiles, at
distances that are nearly their scores. A polynomial through a few exact points mends the rest.
"""

import numpy as np

from pyprobsparql.formulas import lines
from pyprobsparql.formulas.smooth import Smooth
from pyprobsparql.formulas.tree import Node, apply, constant, take
from pyprobsparql.numerics.arrays import Floats, Mask, quiet, total
from pyprobsparql.numerics.gaussian import LOG_ROOT_TAU
from pyprobsparql.numerics.scores import score
from pyprobsparql.operators.binning import OUTER, SCORES

# In an order in which each longer run of them spans the scores evenly.
_DISTANCES = OUTER * np.array([0, -0.95, 0.95, -0.5, 0.5, -0.22, 0.22, -0.78, 0.78])
_MORE = OUTER * np.array([-0.36, 0.36, -0.65, 0.65, -0.1, 0.1, -0.88, 0.88])
_CHECKED = slice(None, None, 8)
_SHARE = 0.4


@quiet
def smooth_quantiles(f: Node, size: int) -> tuple[Floats, Mask]:
    """[n, SCORES], and the rows in which they are right."""
    quantiles, right = np.zeros((size, len(SCORES))), np.zeros(size, bool)
    rows, distances, found = np.arange(size), np.empty(0), np.empty((2, 0, size))
    for more in (_DISTANCES, _MORE):
        smooth = Smooth(take([f], rows)[0], len(rows))
        direction = np.nan_to_num(smooth.tangent().direction)[:, None]
        (limits,) = smooth.program.at_scores(direction * more[:, None])
        distances = np.append(distances, more)
        found = np.concatenate([found, _scores(smooth.f, limits)], axis=1)
        places, errors = _interpolated(distances, *found)
        (curve,) = smooth.program.at_scores(direction * places)
        quantiles[rows], right[rows] = curve.T, _within_promise(curve[_CHECKED], errors)
        hopeful = ~right[rows] & np.isfinite(found).all(axis=(0, 1))
        rows, found = rows[hopeful], found[..., hopeful]
        if not len(rows):
            break
    return quantiles, right & (abs(np.diff(skews(quantiles))) < 0.02).all(axis=1)


@quiet
def skews(quantiles: Floats) -> Floats:
    """By how much each step between quantiles is longer than the last, relative to both."""
    steps = np.diff(quantiles)
    return np.where(steps[:, 1:] > 0, np.diff(steps) / (steps[:, 1:] + steps[:, :-1]), np.nan)


def _scores(f: Node, limits: Floats) -> Floats:
    """[2, k, n]: the score of each limit, and its error, which is NaN if the lines fail."""
    k, size = limits.shape
    (repeated,) = take([f], np.tile(np.arange(size), k))
    chance = lines.negative(apply("-", repeated, constant(limits.ravel())), limits.size, _SHARE)
    z = score(chance.yes, chance.no)
    errors = np.where(chance.misses(), np.nan, chance.error / _density(z))
    return np.reshape([z, errors], (2, k, size))


def _interpolated(distances: Floats, z: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """The distance at each of the `SCORES`, in Newton's form; and the error at those `_CHECKED`."""
    terms = distances[:, None] - z
    for order in range(1, len(z)):
        terms[order:] = (terms[order:] - terms[order - 1 : -1]) / (z[order:] - z[:-order])
    at, checked = SCORES[:, None], SCORES[_CHECKED, None]
    places = terms[-1] * (at - z[-2]) + terms[-2]
    for order in reversed(range(len(z) - 2)):
        places *= at - z[order]
        places += terms[order]
    last_two = terms[-1] * (checked - z[-2]) + terms[-2]
    for node in z[:-2]:
        last_two = last_two * (checked - node)
    nearest = abs(checked - distances).argmin(axis=1)
    return at + places, abs(last_two) + errors[nearest]


def _within_promise(quantiles: Floats, errors: Floats) -> Mask:
    """Whether errors in the scores leave room for the bins', in the CDF, tails and moments."""
    z = SCORES[_CHECKED, None]
    weights = _density(z) / _density(z).sum()
    offsets = quantiles - quantiles[len(z) // 2]
    offsets = offsets / abs(offsets).max(axis=0)
    offsets -= total((weights * offsets).T)
    standard = offsets / np.sqrt(total((weights * offsets**2).T))
    moved = weights * errors * np.gradient(standard, z[:, 0], axis=0) * np.maximum(1, abs(standard))
    tails = (errors * np.where(abs(z) < 5.1, abs(z), 0.2)).max(axis=0)
    return np.asarray(
        ((errors * _density(z)).max(axis=0) < 3.5e-4) & (tails < 0.04) & (total(moved.T) < 7e-4)
    )


def _density(z: Floats) -> Floats:
    return np.exp(-0.5 * z * z - LOG_ROOT_TAU)
