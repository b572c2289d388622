"""The form in which all mathematics is done: many distributions as one matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import wraps
from typing import ClassVar, NamedTuple, Self, TypeVar, cast

import numpy as np

from pyprobsparql.distributions.arrays import BLOCK, Floats, Indices, Mask, blocks, quiet
from pyprobsparql.distributions.fields import Document
from pyprobsparql.errors import DistributionError

__all__ = ["TOLERANCE", "Canonical", "Indices", "Stack", "agree", "pointwise"]

TOLERANCE = 5e-12
"""Parameters are equal "to 12 digits" within half a unit of the twelfth."""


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
