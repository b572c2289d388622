"""Lognormal distributions."""

from __future__ import annotations

from typing import Self

import numpy as np

from pyprobsparql.deferred import special
from pyprobsparql.families.location_scale import LocationScales
from pyprobsparql.families.registry import register
from pyprobsparql.numerics.arrays import Floats, quiet
from pyprobsparql.numerics.gaussian import LOG_ROOT_TAU, score
from pyprobsparql.vocabulary import UQ


@register()
class LogNormals(LocationScales):
    """ln U is Gaussian, with mean mu and deviation sigma. So mu holds the scale."""

    family = "lognormal"
    datatype = UQ + "lognormalLiteral"
    parameters = ("mu", "sigma", "location")
    sizes = ("sigma",)
    optional = ("location",)
    start = 0.0

    @property
    def scale(self) -> Floats:
        return np.ones((len(self), 1))

    def _score(self, u: Floats) -> Floats:
        mu, sigma, _ = self.columns
        return np.asarray((np.log(u) - mu) / sigma)

    def _logpdf(self, u: Floats) -> Floats:
        logs = -0.5 * self._score(u) ** 2 - np.log(u) - np.log(self.column("sigma"))
        return np.where(u > 0, logs - LOG_ROOT_TAU, -np.inf)

    def _cdf(self, u: Floats) -> Floats:
        return special.ndtr(self._score(u))

    def _sf(self, u: Floats) -> Floats:
        return special.ndtr(-self._score(u))

    def _log_lower(self, u: Floats) -> Floats:
        return special.log_ndtr(self._score(u))

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return self._at_scores(score(below, above))

    def _at_scores(self, z: Floats) -> Floats:
        return np.exp(self.column("mu") + self.column("sigma") * z)

    def _moved(self, k: Floats, v: Floats) -> Self:
        mu, sigma, location = self.columns
        return self.of(*np.hstack([mu + np.log(k), sigma, location * k + v]).T)

    @quiet
    def mode(self) -> Floats:
        mu, sigma, location = self.columns
        return self._finite(location + np.exp(mu - sigma**2), "mode")

    @quiet
    def mean(self) -> Floats:
        mu, sigma, location = self.columns
        return self._finite(location + np.exp(mu + sigma**2 / 2), "mean")

    @quiet
    def variance(self) -> Floats:
        mu, sigma, _ = self.columns
        return self._finite(-np.expm1(-(sigma**2)) * np.exp(2 * (mu + sigma**2)), "variance")

    def entropy(self) -> Floats:
        mu, sigma, _ = self.data.T
        return np.asarray(mu + np.log(sigma) + LOG_ROOT_TAU + 0.5)
