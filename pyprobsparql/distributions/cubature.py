"""Probabilities that have no closed form, as integrals over the unit cube."""

from collections.abc import Callable

import numpy as np

from pyprobsparql.distributions.arrays import Floats, blocks, log_total, quiet
from pyprobsparql.errors import DistributionError

_ERROR = 1e-4
_STANDARD_ERRORS = 6
_SHIFTS = 12
_FIRST_POINTS = 128
_MOST_COORDINATES = 1 << 28


@quiet
def log_integral(log_integrand: Callable[[Floats], Floats], dimensions: int) -> float:
    """The log of an integral over the unit cube, of a function from [dimensions, m] into [0, 1].

    Fixed digital shifts of one Sobol sequence give independent estimates, the same on
    every run. The points double until 1e-4 is six standard errors of their mean.
    """
    if dimensions == 0:
        return float(log_integrand(np.empty((0, 1)))[0])
    from scipy.stats import qmc  # slow to import

    sobol = qmc.Sobol(dimensions, scramble=False, bits=30)
    shifts = np.random.default_rng(0).integers(2**30, size=(dimensions, _SHIFTS, 1))
    sums = np.full(_SHIFTS, -np.inf)
    points, more = 0, _FIRST_POINTS
    while points * _SHIFTS * dimensions <= _MOST_COORDINATES:
        digits = (sobol.random(more).T * 2**30).astype(np.int64)
        for run in blocks(more, 8 * _SHIFTS * dimensions):
            u = ((digits[:, None, run] ^ shifts) + 0.5) / 2**30
            logs = log_integrand(u.reshape(dimensions, -1)).reshape(_SHIFTS, -1)
            sums = np.logaddexp(sums, log_total(logs))
        points = more = points + more
        if _STANDARD_ERRORS * np.std(np.exp(sums) / points, ddof=1) <= _ERROR * _SHIFTS**0.5:
            return min(0.0, float(log_total(sums) - np.log(points * _SHIFTS)))
    raise DistributionError(f"a probability in {dimensions + 1} dimensions did not reach 1e-4")
