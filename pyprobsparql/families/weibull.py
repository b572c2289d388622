"""Weibull distributions."""

from __future__ import annotations

import numpy as np

from pyprobsparql.deferred import special
from pyprobsparql.families.gamma import Gammas
from pyprobsparql.families.location_scale import LocationScales
from pyprobsparql.families.registry import register
from pyprobsparql.numerics.arrays import Floats, quiet, require, total
from pyprobsparql.stacks.stack import Canonical, agree
from pyprobsparql.vocabulary import UQ


@register()
class Weibulls(LocationScales):
    """P(U > u) = exp(-u^shape)."""

    family = "Weibull"
    datatype = UQ + "weibullLiteral"
    parameters = ("shape", "scale", "location")
    sizes = ("shape", "scale")
    optional = ("location",)
    start = 0.0

    @property
    def k(self) -> Floats:
        return self.column("shape")

    def canonical(self) -> list[Canonical]:
        """Shape 1 is an exponential, as it is for a gamma."""
        return self._canonical_as(agree(self.k[:, 0], np.ones(1)), Gammas((), self.data))

    def _logpdf(self, u: Floats) -> Floats:
        return np.asarray(np.log(self.k) + special.xlogy(self.k - 1, u) - u**self.k)

    def _cdf(self, u: Floats) -> Floats:
        return -np.expm1(-(u**self.k))

    def _sf(self, u: Floats) -> Floats:
        return np.exp(-(u**self.k))

    def _log_lower(self, u: Floats) -> Floats:
        leading = self.k * np.log(u)
        return np.where(leading < -40, leading, np.log(self._cdf(u)))

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        hazard = abs(np.where(below < 0.5, np.log1p(-below), np.log(above)))
        return np.asarray(hazard ** (1 / self.k))

    def _at_scores(self, z: Floats) -> Floats:
        return np.asarray(abs(special.log_ndtr(-z)) ** (1 / self.k))

    def mode(self) -> Floats:
        require(self.k >= 1, "the density is unbounded")
        return np.asarray(self.location + self.scale * ((self.k - 1) / self.k) ** (1 / self.k))

    @quiet
    def mean(self) -> Floats:
        return self._finite(self.location + self.scale * special.gamma(1 + 1 / self.k), "mean")

    @quiet
    def variance(self) -> Floats:
        """G(1 + 2r) - G(1 + r)^2 for r = 1 / shape, by the series of ln G where they cancel."""
        r, j = 1 / self.k, np.arange(2.0, 14.0)
        series = total(special.zeta(j) * (2**j - 2) / j * (-r) ** j)[:, None]
        direct = special.gammaln(1 + 2 * r) - 2 * special.gammaln(1 + r)
        excess = np.expm1(np.where(r < 0.02, series, direct))
        return self._finite((self.scale * special.gamma(1 + r)) ** 2 * excess, "variance")

    def entropy(self) -> Floats:
        k, scale, _ = self.data.T
        return np.asarray(np.euler_gamma * (1 - 1 / k) + np.log(scale) - np.log(k) + 1)
