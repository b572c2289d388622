"""What follows for a scalar family from its log density, its CDF and its quantile."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np

from pyprobsparql.numerics.arrays import Floats, pick, quiet, require, total
from pyprobsparql.stacks import fields
from pyprobsparql.stacks.fields import Document
from pyprobsparql.stacks.stack import TIE, Canonical, Counts, Stack
from pyprobsparql.stacks.writing import json_objects

_QUANTILES = 1025


class Scalars(Stack):
    """Distributions on the line. A row is the parameters, which are the keys of its literal.

    A family gives `logpdf`, `cdf` and `quantile`, and overrides whatever it knows better.
    """

    parameters: ClassVar[tuple[str, ...]]
    optional: ClassVar[tuple[str, ...]] = ()
    """The last parameters, which are 0 if left out."""

    @classmethod
    def of(cls, *parameters: Floats) -> Self:
        """Validate each parameter's values [n]."""
        stack = cls((), np.column_stack(parameters))
        stack.check()
        return stack

    @abstractmethod
    def check(self) -> None:
        """Refuse the rows whose parameters are not valid."""

    @classmethod
    def read(cls, documents: Sequence[Document]) -> Self:
        return cls.of(*(fields.column(documents, name, ()) for name in cls.parameters))

    def lexical_forms(self) -> list[str]:
        return json_objects({}, dict(zip(self.parameters, self.data.T, strict=True)))

    def canonical(self) -> list[Canonical]:
        rows = np.arange(len(self))
        return [Canonical(rows, (self.datatype,), np.sign(self.data), abs(self.data))]

    @abstractmethod
    def cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, p: Floats) -> Floats: ...

    def sf(self, x: Floats) -> Floats:
        return 1 - self.cdf(x)

    def between(self, lo: Floats, hi: Floats) -> Floats:
        below = self.cdf(lo)
        return np.where(below > 0.5, self.sf(lo) - self.sf(hi), self.cdf(hi) - below).clip(0)

    def mean(self) -> Floats:
        median = self.quantile(np.full((len(self), 1), 0.5))
        return median + self._moment(median, 1, "mean")

    def variance(self) -> Floats:
        return self._moment(self.mean(), 2, "variance")

    @quiet
    def _moment(self, centre: Floats, power: int, name: str) -> Floats:
        """E (X - centre)^power, by the double-exponential rules of Takahasi and Mori (1974).

        It is an integral over the quantiles. A double cannot hold levels near enough to 1 for a
        long upper tail, so that part is an integral of the density instead.
        """
        t = np.arange(-9 * 32, 9 * 32 + 1) / 64
        odds, stretch = np.exp(np.pi * np.sinh(t)), np.pi * np.cosh(t) / 64
        tail = np.where(np.isinf(self.quantile(np.ones((len(self), 1)))), 1 / 64, 0.0)
        x = self.quantile((1 - tail) * (odds / (1 + odds)))
        body = (x - centre) ** power * (1 - tail) * stretch * odds / (1 + odds) ** 2
        start = x[:, -1:]
        steps = np.where(tail > 0, tail / self.pdf(start[..., None]), 0.0) * odds
        masses = np.where(tail > 0, self.pdf((start + steps)[..., None]) * steps * stretch, 0.0)
        terms = np.hstack([body, (start + steps - centre) ** power * masses])
        converged = abs(terms[:, [0, -1]]) < 1e-12 * total(abs(terms))[:, None]
        require(converged, f"the tails of this {self.family} are too heavy for a {name}")
        return total(terms)[:, None]

    @quiet
    def mode(self) -> Floats:
        """Sought among the quantiles, so a light peak can be missed."""
        x, logs = self._scan()
        require(logs < np.inf, "the density is unbounded")
        for _ in range(12):
            best = logs.argmax(axis=1)[:, None]
            lo, hi = (pick(x, (best + step).clip(0, x.shape[1] - 1)) for step in (-1, 1))
            x = lo + (hi - lo) * np.linspace(0, 1, 17)
            logs = self.logpdf(x[..., None])
        return pick(x, logs.argmax(axis=1)[:, None])

    @quiet
    def mode_count(self) -> Counts:
        counts = []
        for steps in np.diff(self._scan()[1], prepend=-np.inf, append=-np.inf):
            counts.append((np.diff(np.sign(steps[abs(steps) > TIE])) < 0).sum())
        return np.array(counts, np.int64)

    def _scan(self) -> tuple[Floats, Floats]:
        """Quantiles from one end of the support to the other, and the log density at each."""
        levels = np.sin(np.linspace(0, np.pi / 2, _QUANTILES)) ** 2
        x = self.quantile(np.broadcast_to(levels, (len(self), _QUANTILES)))
        x = np.where(np.isfinite(x), x, np.clip(x, x[:, 1:2], x[:, -2:-1]))
        return x, self.logpdf(x[..., None])
