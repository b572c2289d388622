"""The form in which all mathematics is done: many distributions as one matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import wraps
from typing import ClassVar, NamedTuple, Self, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from pyprobsparql.deferred import special
from pyprobsparql.errors import DistributionError
from pyprobsparql.numerics.arrays import (
    BLOCK,
    EPSILON,
    Floats,
    Indices,
    Mask,
    blocks,
    quiet,
    require,
)
from pyprobsparql.stacks.fields import Document

Counts = NDArray[np.int64]

TOLERANCE = 5e-12
"""Parameters are equal "to 12 digits" within half a unit of the twelfth."""
TIE = 1e-12
"""Log densities this close are equally high."""

_TAILS = np.array([0, 1e-15, 1e-11, 1e-7, 1e-4, 0.02])
_KNOTS = np.concatenate([_TAILS, [0.5], 1 - _TAILS[::-1]])


class Canonical(NamedTuple):
    """Some rows of a stack, in a form that is the same for every spelling of a distribution."""

    rows: Indices
    kind: tuple[str | int, ...]
    exact: Floats
    """[rows, any], compared exactly."""
    close: Floats
    """[rows, any], never negative, compared to 12 digits."""


def agree(a: Floats, b: Floats, tolerance: float | Floats = TOLERANCE) -> Mask:
    """Whether numbers that are not negative are equal to 12 digits."""
    result: Mask = abs(a - b) <= tolerance * np.maximum(a, b)
    return result


def highest(logs: Floats) -> Indices:
    """[n, 1]: the first of each row's greatest log densities."""
    return np.asarray((logs >= logs.max(axis=1, keepdims=True) - TIE).argmax(axis=1)[:, None])


class Stack(ABC):
    """Valid distributions of one family and one shape, one in each row of `data`.

    `type(stack)(stack.shape, stack.data)` is the same stack, so a row of doubles is all that the
    engine keeps of a parsed literal. Nothing writes to `data`.

    Methods trust their arguments. With n rows in d dimensions, points are [n, m, d] (m for each
    row; infinite is fine, NaN is not) and give results [n, m]. No result depends on other rows.
    """

    family: ClassVar[str]
    """What messages call one of these: "mixture"."""
    datatype: ClassVar[str]
    """The IRI that computed literals of this family carry."""

    def __init__(self, shape: tuple[int, ...], data: Floats) -> None:
        self.shape = shape
        self.data = data

    def __len__(self) -> int:
        return len(self.data)

    def take(self, rows: Indices | Mask | slice) -> Self:
        """The stack of these rows."""
        return type(self)(self.shape, self.data[rows])

    @property
    def dimensions(self) -> int:
        """How many numbers a draw has."""
        return 1

    @property
    def free_dimensions(self) -> int:
        """How many of them can vary on their own."""
        return self.dimensions

    def describe(self) -> str:
        """The family and the dimensions, for a message."""
        return f"a {self.family} in {self.dimensions} dimension{'s' * (self.dimensions > 1)}"

    @classmethod
    def layout(cls, document: Document) -> Hashable:
        """A key that is equal for literals which `read` can take together."""
        return None

    @classmethod
    @abstractmethod
    def read(cls, documents: Sequence[Document]) -> Self:
        """Validate and stack parsed literals of one layout."""

    @abstractmethod
    def lexical_forms(self) -> list[str]:
        """Each row in its datatype's first form. Parsing one gives the row back bit for bit."""

    @abstractmethod
    def canonical(self) -> list[Canonical]:
        """What equality compares."""

    def landmark(self) -> Floats:
        """[n]: a cheap number that is exactly the same for equal distributions."""
        return np.zeros(len(self))

    def require_probabilities(self) -> None:  # noqa: B027 (most families refuse no row)
        """Refuse the rows whose probabilities and quantiles cannot be computed."""

    def require_measurable(self) -> None:  # noqa: B027
        """Refuse the rows that would overflow in an entropy or a divergence."""

    def for_numbers(self) -> Stack:
        """The distribution that a probability refers to when its bounds are plain numbers."""
        return self

    @abstractmethod
    def logpdf(self, x: Floats) -> Floats:
        """The log of the density."""

    @quiet
    def pdf(self, x: Floats) -> Floats:
        """The density."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: Floats) -> Floats:
        """P(X <= x) in every dimension."""
        return self.between(np.full(x.shape, -np.inf), x)

    @quiet
    def logcdf(self, x: Floats) -> Floats:
        """The log of `cdf`."""
        p = self.cdf(x)
        if self.dimensions > 1:
            return np.log(p)
        return np.where(p > 0.5, np.log1p(-self.sf(x)) + 0.0, np.log(p))

    def sf(self, x: Floats) -> Floats:
        """P(X > x) in every dimension."""
        return self.between(x, np.full(x.shape, np.inf))

    @abstractmethod
    def between(self, lo: Floats, hi: Floats) -> Floats:
        """P(lo < X <= hi), which is 0 for an empty box."""

    def quantile(self, p: Floats) -> Floats:
        """[n, m] to [n, m]: the least x with cdf(x) >= p, in one dimension."""
        raise DistributionError(f"a {self.family} has no quantiles; take a marginal first")

    def at_scores(self, z: Floats) -> Floats:
        """[n, m] to [n, m]: the quantile at the level at which a standard Gaussian has z."""
        return self.quantile(special.ndtr(z).clip(0, 1 - EPSILON / 2))

    def support(self) -> Floats:
        """[n, 2]: the least and the greatest value, in one dimension."""
        return self.quantile(np.tile([0.0, 1.0], (len(self), 1)))

    def knots(self) -> Floats:
        """[n, any]: enough finite places, in any order, to see the shape in one dimension."""
        quantiles = self.quantile(np.tile(_KNOTS, (len(self), 1)))
        return np.where(np.isfinite(quantiles), quantiles, quantiles[:, [len(_TAILS)]])

    @abstractmethod
    def mode(self) -> Floats:
        """[n, d]: the point of greatest density."""

    @abstractmethod
    def mode_count(self) -> Counts:
        """[n]: how many local maxima the density has."""

    def entropy(self) -> Floats | None:
        """[n]: the differential entropy in nats, where it has a closed form."""
        return None

    @abstractmethod
    def mean(self) -> Floats:
        """[n, d]."""

    @abstractmethod
    def variance(self) -> Floats:
        """[n, d]."""

    def covariance(self) -> Floats:
        """[n, d, d]."""
        return self.variance()[:, :, None]

    def marginal(self, axes: tuple[int, ...]) -> Stack:
        """The distribution of these distinct axes, in this order."""
        return self

    def stretch(self, k: Floats, v: Floats) -> Stack:
        """Of k * X + v axis by axis, for k and v [n, d]."""
        raise DistributionError(f"only mixtures and histograms transform, not a {self.family}")

    def project(self, matrix: Floats, offset: Floats) -> Stack:
        """Of AX + b, for A [n, m, d] with m <= d, and b [n, m]."""
        m, d = matrix.shape[1:]
        if m < d:
            raise DistributionError(f"a {self.family} takes only a scalar or diagonal A")
        require((matrix == 0) | np.eye(d, dtype=bool), f"a {self.family} takes only a diagonal A")
        factors = matrix.diagonal(0, 1, 2)
        require(factors != 0, "A has a 0 on its diagonal, so the result is singular")
        return self.stretch(factors, offset)

    def sample(self, rng: np.random.Generator, m: int) -> Floats:
        """[m, d]: draws from a stack of one."""
        return self.quantile((rng.integers(2**52, size=(1, m)) + 0.5) / 2**52).T


Method = TypeVar("Method", bound=Callable[..., Floats])


def pointwise(method: Method) -> Method:
    """Run a method whose memory grows with points times parameters in blocks, and quietly."""

    @wraps(method)
    @quiet
    def in_blocks(stack: Stack, *points: Floats) -> Floats:
        n, m = points[0].shape[:2]
        cost = stack.data.shape[1]
        if n * m * cost <= BLOCK:
            return method(stack, *points)
        result = np.empty((n, m))
        for rows in blocks(n, m * cost):
            some = stack.take(rows)
            for run in blocks(m, cost):
                result[rows, run] = method(some, *(x[rows, run] for x in points))
        return result

    return cast(Method, in_blocks)
