"""Gamma distributions."""

from __future__ import annotations

import numpy as np

from pyprobsparql.families.location_scale import LocationScales
from pyprobsparql.families.registry import register
from pyprobsparql.numerics import incomplete_gamma
from pyprobsparql.numerics.arrays import Floats, quiet, require
from pyprobsparql.numerics.gaussian import tails
from pyprobsparql.numerics.interpolation import interpolated
from pyprobsparql.numerics.simplex import digamma_rest, log_gamma_rest
from pyprobsparql.vocabulary import UQ


@register()
class Gammas(LocationScales):
    """The density of U is in proportion to u^(shape - 1) exp(-u)."""

    family = "gamma"
    datatype = UQ + "gammaLiteral"
    parameters = ("shape", "scale", "location")
    sizes = ("shape", "scale")
    optional = ("location",)
    start = 0.0

    @property
    def a(self) -> Floats:
        return self.column("shape")

    def require_probabilities(self) -> None:
        require(self.a <= 1e15, "shape is too large for probabilities")

    def _logpdf(self, u: Floats) -> Floats:
        return incomplete_gamma.log_density(self.a, u)

    def _cdf(self, u: Floats) -> Floats:
        return incomplete_gamma.cdf(self.a, u)

    def _sf(self, u: Floats) -> Floats:
        return incomplete_gamma.sf(self.a, u)

    def _log_lower(self, u: Floats) -> Floats:
        return incomplete_gamma.log_cdf(self.a, u)

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return incomplete_gamma.quantile(self.a, below, above)

    def _at_scores(self, z: Floats) -> Floats:
        def logs(a: Floats, z: Floats) -> Floats:
            return np.log(incomplete_gamma.quantile(a, *tails(z)) / a)

        return self.a * np.exp(interpolated(logs, self.a, z))

    @quiet
    def mode(self) -> Floats:
        require(self.a >= 1, "the density is unbounded")
        return self._finite(self.location + self.scale * (self.a - 1), "mode")

    @quiet
    def mean(self) -> Floats:
        return self._finite(self.location + self.scale * self.a, "mean")

    @quiet
    def variance(self) -> Floats:
        return self._finite(self.scale * self.a * self.scale, "variance")

    def entropy(self) -> Floats:
        """a + ln G(a) + (1 - a) psi(a), with the terms in a ln a cancelled."""
        a, scale, _ = self.data.T
        return np.asarray(log_gamma_rest(a) + np.log(a) + (1 - a) * digamma_rest(a) + np.log(scale))
