"""Rules that integrate over standard Gaussians, and estimate their own error."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cache, reduce

import numpy as np

from pyprobsparql.formulas import sobol
from pyprobsparql.numerics.arrays import Floats, total

_MOST_NODES = 7000
_ORDERS = (5, 9, 17, 33)


class Rule(ABC):
    """Its sums run in an order that does not depend on the number of rows."""

    nodes: Floats
    """[axes, m]."""
    resolution: float
    """The highest frequency that it cannot mistake for a lower one."""

    @abstractmethod
    def integrate(self, values: Floats) -> tuple[Floats, Floats]:
        """From values [m, n], the integral and its error."""

    @abstractmethod
    def mean(self, values: Floats) -> Floats:
        """The integral alone."""


class Gauss(Rule):
    """Gauss-Hermite on each axis. The integrand's last four Hermite coefficients along an axis
    show what it leaves unresolved: in pairs, so that none vanishes by symmetry or by chance."""

    def __init__(self, axes: int, order: int) -> None:
        hermite = np.polynomial.hermite_e
        x, weights = hermite.hermegauss(order)
        self._axes, self._weights = axes, weights / weights.sum()
        self.nodes = x[np.indices((order,) * axes).reshape(axes, order**axes)]
        self.resolution = 0.58 * math.sqrt(order) if axes else math.inf
        norms = np.sqrt([float(math.factorial(degree)) for degree in range(order)])
        self._nulls = (hermite.hermevander(x, order - 1) / norms).T[-4:] * self._weights

    def mean(self, values: Floats) -> Floats:
        return reduce(_contracted, [self._weights] * self._axes, self._grid(values))

    def integrate(self, values: Floats) -> tuple[Floats, Floats]:
        error, grid = np.zeros(values.shape[1]), self._grid(values)
        for axis in range(self._axes):
            others = [self._weights] * (self._axes - 1)
            along = reduce(_contracted, others, np.moveaxis(grid, axis, -2))
            coefficients = _contracted(along[:, None], self._nulls.T[..., None])
            before, last = np.hypot(*coefficients[:2]), np.hypot(*coefficients[2:])
            # Where they fall fast, the rule, which is exact to twice their degree, errs by less.
            error += last * np.fmin(np.fmax(3 * last / before, 0.2), 1.5)
        return self.mean(values), error

    def _grid(self, values: Floats) -> Floats:
        return values.reshape((len(self._weights),) * self._axes + (-1,))


class QuasiRandom(Rule):
    """Sobol points, spread `width` times as wide as the Gaussians."""

    resolution = 20.0

    def __init__(self, axes: int, points: int, width: float = 1.0) -> None:
        shape = axes, sobol.REPLICATES, points
        z = np.reshape([sobol.scores(axis, 0)[:, :points] for axis in range(axes)], shape)
        weights = np.exp(0.5 * (1 - width * width) * (z * z).sum(axis=0))
        self._weights = weights / weights.sum(axis=1, keepdims=True)
        self.nodes = width * z.reshape(axes, weights.size)

    def mean(self, values: Floats) -> Floats:
        return self.integrate(values)[0]

    def integrate(self, values: Floats) -> tuple[Floats, Floats]:
        estimates = total(self._weights[..., None] * values.reshape(*self._weights.shape, -1), 1)
        mean = total(estimates, 0) / len(estimates)
        variance = total((estimates - mean) ** 2, 0) / (len(estimates) - 1) / len(estimates)
        return mean, sobol.STANDARD_ERRORS * np.sqrt(variance)


def for_smooth(axes: int) -> Iterator[Rule]:
    """Ever finer rules for a smooth integrand."""
    orders = [order for order in _ORDERS if order**axes <= _MOST_NODES]
    yield from (_gauss(axes, order) for order in orders[: None if axes else 1])
    if len(orders) < 2:
        yield from (QuasiRandom(axes, points) for points in (32, 256, 1024))


def for_kinked(axes: int) -> Iterator[Rule]:
    """Ever finer rules for an integrand with kinks. Spread wide, their points see the rim too."""
    return (QuasiRandom(axes, points, 1 + 0.8 / max(axes, 1)) for points in (32, 128, 512))


_gauss = cache(Gauss)


def _contracted(values: Floats, weights: Floats) -> Floats:
    """The weighted sum along the first axis."""
    return np.asarray(reduce(np.add, (w * each for w, each in zip(weights, values, strict=True))))
