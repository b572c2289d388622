"""Families whose parameters are all places, from the least value to the greatest."""

from __future__ import annotations

from abc import abstractmethod
from typing import Self

import numpy as np

from pyprobsparql.families.parametric import Parametrics
from pyprobsparql.numerics.arrays import Floats, quiet, require
from pyprobsparql.numerics.gaussian import tails


class Bounded(Parametrics):
    """A family gives `between`, from which both tails follow, and a quantile from either end."""

    @property
    def lo(self) -> Floats:
        return self.data[:, :1]

    @property
    def hi(self) -> Floats:
        return self.data[:, -1:]

    @property
    def width(self) -> Floats:
        return self.hi - self.lo

    @quiet
    def check(self) -> None:
        super().check()
        require(self.lo < self.hi, "lo must be less than hi")
        require(np.isfinite(self.width), "hi - lo overflows")

    @abstractmethod
    def _mass(self, a: Floats, b: Floats) -> Floats:
        """P(a < X <= b) for lo <= a < b <= hi."""

    @abstractmethod
    def _with_tails(self, below: Floats, above: Floats) -> Floats:
        """The x with these masses on its sides. The smaller of them has every digit."""

    @quiet
    def between(self, lo: Floats, hi: Floats) -> Floats:
        a, b = (x[..., 0].clip(self.lo, self.hi) for x in (lo, hi))
        whole = (a == self.lo) & (b == self.hi)
        return np.where(a < b, np.where(whole, 1.0, np.minimum(self._mass(a, b), 1)), 0.0)

    def cdf(self, x: Floats) -> Floats:
        return self.between(self.lo[..., None], x)

    def sf(self, x: Floats) -> Floats:
        return self.between(x, self.hi[..., None])

    def quantile(self, p: Floats) -> Floats:
        inside = self._with_tails(p, 1 - p).clip(self.lo, self.hi)
        return np.where(p == 0, self.lo, np.where(p == 1, self.hi, inside))

    def at_scores(self, z: Floats) -> Floats:
        x = self._with_tails(*tails(z))
        return x.clip(self.lo, self.hi)

    def knots(self) -> Floats:
        return self.data

    @quiet
    def stretch(self, k: Floats, v: Floats) -> Self:
        return self.of(*np.sort(self.data * k + v, axis=1).T)
