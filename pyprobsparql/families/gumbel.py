"""Gumbel distributions of the maximum."""

from __future__ import annotations

import numpy as np

from pyprobsparql.deferred import special
from pyprobsparql.families.location_scale import LocationScales
from pyprobsparql.families.registry import register
from pyprobsparql.numerics.arrays import Floats, quiet
from pyprobsparql.vocabulary import UQ


@register()
class Gumbels(LocationScales):
    """P(U <= u) = exp(-exp(-u))."""

    family = "Gumbel"
    datatype = UQ + "gumbelLiteral"
    parameters = ("location", "scale")
    sizes = ("scale",)

    def _logpdf(self, u: Floats) -> Floats:
        return -u - np.exp(-u)

    def _log_lower(self, u: Floats) -> Floats:
        return -np.exp(-u)

    def _cdf(self, u: Floats) -> Floats:
        return np.exp(self._log_lower(u))

    def _sf(self, u: Floats) -> Floats:
        return -np.expm1(self._log_lower(u))

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return -np.log(-np.where(below < 0.5, np.log(below), np.log1p(-above)))

    def _at_scores(self, z: Floats) -> Floats:
        return -np.log(-special.log_ndtr(z))

    def mode(self) -> Floats:
        return self.location

    @quiet
    def mean(self) -> Floats:
        return self._finite(self.location + np.euler_gamma * self.scale, "mean")

    @quiet
    def variance(self) -> Floats:
        return self._finite((np.pi * self.scale) ** 2 / 6, "variance")

    def entropy(self) -> Floats:
        return np.log(self.scale[:, 0]) + np.euler_gamma + 1
