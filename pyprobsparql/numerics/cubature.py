"""Probabilities of boxes that have no closed form, as integrals over the unit cube."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyprobsparql.deferred import stats
from pyprobsparql.errors import DistributionError
from pyprobsparql.numerics.arrays import EPSILON, Floats, blocks, log_total, quiet

_ERROR = 1e-4
_ERROR_OF_OUTSIDE = 0.005  # relative
MOST_SIDES = 64  # beyond, an integral for each face takes too long
_STANDARD_ERRORS = 6
_HITS = 4
_SHIFTS = 12
_FIRST_POINTS = 128
_MOST_COORDINATES = 1 << 28


class Integral(NamedTuple):
    """Over the unit cube, of a function from [dimensions, m] into [0, ceiling]."""

    log_integrand: Callable[[Floats], Floats]
    dimensions: int
    ceiling: float


@quiet
def log_box_mass(
    integral: Callable[[Floats, Floats], Integral], box: Floats, support: Floats, beyond: Floats
) -> float:
    """The log mass of a box [2, d], given the `integral` for any lower and upper corner.

    `beyond` [2, d] is the mass past each face. Where all of those are small, points in the box
    would rarely notice the faces. So the outside is summed instead, by the first face that a draw
    passes, and is then right relative to its own size.
    """
    sides = beyond.sum(axis=0)
    error = max(_ERROR_OF_OUTSIDE * sides.max(), EPSILON)
    if error >= _ERROR or len(sides) > MOST_SIDES:
        return _log_integral(integral(*box), _ERROR)
    first, *rest = np.argsort(-sides, kind="stable")
    outside, within = sides[first], support.copy()
    within[:, first] = box[:, first]
    for axis in rest:
        for end in np.flatnonzero(beyond[:, axis] > 1e-3 * error / len(sides)):
            past = within.copy()
            past[1 - end, axis] = box[end, axis]
            # Each face has shifts of its own, so the errors add in squares.
            share = error * np.sqrt(beyond[end, axis] / sides.sum())
            outside += np.exp(_log_integral(integral(*past), share, int(2 * axis + end)))
        within[:, axis] = box[:, axis]
    return float(np.log1p(-outside))


def _log_integral(integral: Integral, error: float, seed: int = 0) -> float:
    """Fixed digital shifts of one Sobol sequence give independent estimates, the same on every run.

    The points double until the error is six standard errors of their mean. A region that no point
    hits adds nothing to those, so the points must also be enough to hit any that would matter.
    """
    log_integrand, dimensions, ceiling = integral
    if dimensions == 0:
        return float(log_integrand(np.empty((0, 1)))[0])
    # Such a region is a tail, at the rim of the cube. In few dimensions points can crowd there.
    crowded = dimensions <= 2
    enough = _HITS * ceiling / error / (16 if crowded else 1)
    sobol = stats.qmc.Sobol(dimensions, scramble=False, bits=30)
    shifts = np.random.default_rng(seed).integers(2**30, size=(dimensions, _SHIFTS, 1))
    sums, volumes = np.full(_SHIFTS, -np.inf), np.zeros(_SHIFTS)
    points, more = 0, _FIRST_POINTS
    while points * _SHIFTS * dimensions <= _MOST_COORDINATES:
        digits = (sobol.random(more).T * 2**30).astype(np.int64)
        for run in blocks(more, 8 * _SHIFTS * dimensions):
            u = ((digits[:, None, run] ^ shifts) + 0.5) / 2**30
            u, weights = crowd(u) if crowded else (u, np.ones(u.shape[1:]))
            logs = log_integrand(u.reshape(dimensions, -1)).reshape(_SHIFTS, -1)
            sums = np.logaddexp(sums, log_total(logs + np.log(weights)))
            volumes += weights.sum(axis=1)
        points = more = points + more
        deviation = np.std(np.exp(sums) / volumes, ddof=1) / _SHIFTS**0.5
        if points * _SHIFTS >= enough and _STANDARD_ERRORS * deviation <= error:
            return min(0.0, float(log_total(sums) - np.log(volumes.sum())))
    raise DistributionError(
        f"a probability in {dimensions + 1} dimensions did not reach an error of {error:.0e}"
    )


def crowd(t: Floats) -> tuple[Floats, Floats]:
    """u = 3t^2 - 2t^3, which crowds points [d, ...] at the rim, and its Jacobian."""
    return np.minimum(t * t * (3 - 2 * t), 1 - EPSILON), (6 * t * (1 - t)).prod(axis=0)
