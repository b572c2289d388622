"""Families that are a standard variable, scaled and then moved."""

from __future__ import annotations

from abc import abstractmethod
from functools import cache
from typing import ClassVar, Self

import numpy as np

from pyprobsparql.families.parametric import Parametrics
from pyprobsparql.numerics.arrays import Floats, quiet, require, total


class LocationScales(Parametrics):
    """X = location + scale * U. A family gives the formulas of U, on arrays [n, m]."""

    places = ("location",)
    start: ClassVar[float] = -np.inf
    """The least value of U."""

    @property
    def location(self) -> Floats:
        return self.column("location")

    @property
    def scale(self) -> Floats:
        return self.column("scale")

    @abstractmethod
    def _logpdf(self, u: Floats) -> Floats: ...

    @abstractmethod
    def _cdf(self, u: Floats) -> Floats: ...

    @abstractmethod
    def _sf(self, u: Floats) -> Floats: ...

    @abstractmethod
    def _log_lower(self, u: Floats) -> Floats:
        """The log of `_cdf` below the median, also where that underflows."""

    @abstractmethod
    def _quantile(self, below: Floats, above: Floats) -> Floats:
        """The u with these masses on its sides. The smaller of them has every digit."""

    @abstractmethod
    def _at_scores(self, z: Floats) -> Floats: ...

    def _standard(self, x: Floats) -> Floats:
        return np.maximum((x[..., 0] - self.location) / self.scale, self.start)

    @quiet
    def logpdf(self, x: Floats) -> Floats:
        u = self._standard(x)
        inside = np.isfinite(u) & (x[..., 0] - self.location >= self.start)
        return np.where(inside, self._logpdf(u) - np.log(self.scale), -np.inf)

    @quiet
    def cdf(self, x: Floats) -> Floats:
        return self._cdf(self._standard(x))

    @quiet
    def sf(self, x: Floats) -> Floats:
        return self._sf(self._standard(x))

    @quiet
    def logcdf(self, x: Floats) -> Floats:
        u = self._standard(x)
        above = self._sf(u)
        lower = np.where(u > self.start, self._log_lower(u), -np.inf)
        return np.where(above < 0.5, np.log1p(-above) + 0.0, lower)

    @quiet
    def between(self, lo: Floats, hi: Floats) -> Floats:
        a, b = np.broadcast_arrays(self._standard(lo), self._standard(hi))
        below = self._cdf(a)
        tail = np.where(below > 0.5, self._sf(a), self._cdf(b))
        mass = tail - np.where(below > 0.5, self._sf(b), below)
        # On a sliver the tails cancel, and the density is as good as a polynomial.
        width = (hi - lo)[..., 0] / self.scale
        sliver = (mass < 0.02 * tail) & (width > 0) & (width < self._smooth_within(a))
        if sliver.any():
            nodes, weights = _gauss_legendre()
            u = a[sliver, None] + width[sliver, None] * nodes
            logs = self.take(sliver.nonzero()[0])._logpdf(u) + np.log(width[sliver, None])
            mass[sliver] = total(np.exp(logs) * weights)
        return np.where(width > 0, mass.clip(0), 0.0)

    def _smooth_within(self, u: Floats) -> Floats:
        """A width that is well short of the way from u to the density's nearest singularity."""
        return 0.5 * (u - self.start)

    @quiet
    def quantile(self, p: Floats) -> Floats:
        return self.location + self.scale * self._quantile(p, 1 - p)

    @quiet
    def at_scores(self, z: Floats) -> Floats:
        return self.location + self.scale * self._at_scores(z)

    @quiet
    def stretch(self, k: Floats, v: Floats) -> Self:
        require(k > 0, f"the mirror image of a {self.family} is no {self.family}")
        return self._moved(k, v)

    def _moved(self, k: Floats, v: Floats) -> Self:
        changed = {"location": self.location * k + v, "scale": self.scale * abs(k)}
        return self.of(*(changed.get(name, self.column(name))[:, 0] for name in self.parameters))

    def _finite(self, values: Floats, name: str) -> Floats:
        require(np.isfinite(values), f"the {name} is out of a double's range")
        return values


@cache
def _gauss_legendre() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(8)
    return (nodes + 1) / 2, weights / 2
