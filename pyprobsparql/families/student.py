"""Student's t distributions, scaled and moved."""

from __future__ import annotations

from typing import Self

import numpy as np

from pyprobsparql.deferred import special
from pyprobsparql.families.location_scale import LocationScales
from pyprobsparql.families.registry import register
from pyprobsparql.numerics.arrays import Floats, quiet, require
from pyprobsparql.numerics.gaussian import LOG_ROOT_TAU, tails
from pyprobsparql.numerics.interpolation import interpolated
from pyprobsparql.numerics.simplex import digamma_rest, log_gamma_rest
from pyprobsparql.vocabulary import UQ

_GAUSSIAN = 1e22  # more degrees of freedom change no digit of a probability
_POWER_LAW = 1e9  # this many times sqrt(dof) out, the tail is its leading term


@register()
class StudentTs(LocationScales):
    """The density of U is in proportion to (1 + u^2 / dof)^-((dof + 1) / 2)."""

    family = "Student's t"
    datatype = UQ + "studentTLiteral"
    parameters = ("location", "scale", "dof")
    sizes = ("scale", "dof")

    @property
    def dof(self) -> Floats:
        return self.column("dof")

    def _log_peak(self) -> Floats:
        """ln G(h + 1/2) - ln G(h) - ln(2 pi h) / 2 for h = dof / 2, less the terms that cancel."""
        h = self.dof / 2
        rests = log_gamma_rest(h + 0.5) - log_gamma_rest(h)
        return np.asarray(rests + (h + 0.5) * np.log1p(0.5 / h) - 0.5 - LOG_ROOT_TAU)

    def _log_spread(self, u: Floats) -> Floats:
        """ln(1 + u^2 / dof)."""
        r = abs(u) / np.sqrt(self.dof)
        return np.where(r < _POWER_LAW, np.log1p(r * r), 2 * np.log(abs(u)) - np.log(self.dof))

    def _logpdf(self, u: Floats) -> Floats:
        return self._log_peak() - (self.dof + 1) / 2 * self._log_spread(u)

    def _smooth_within(self, u: Floats) -> Floats:
        return np.asarray(0.3 * np.hypot(u, np.sqrt(self.dof)))

    def _log_far(self, u: Floats) -> Floats:
        """The log of the mass past |u|, far out, by the series of 2F1(1/2, 1; h + 1; -dof/u^2)."""
        dof, series = self.dof, np.ones(u.shape)
        for j in range(8, -1, -1):
            series = 1 - (2 * j + 1) / (dof + 2 * j + 2) * (dof / u / u) * series
        return self._log_peak() - (dof - 1) / 2 * self._log_spread(u) + np.log(series / abs(u))

    def _cdf(self, u: Floats) -> Floats:
        dof, square = np.broadcast_arrays(np.minimum(self.dof, _GAUSSIAN), u * u)
        tails, near = np.empty(u.shape), square < dof
        tails[near] = special.betaincc(0.5, dof[near] / 2, (square / (dof + square))[near])
        tails[~near] = special.betainc(dof[~near] / 2, 0.5, (dof / (dof + square))[~near])
        tail = tails / 2
        if (far := (square > _POWER_LAW**2 * dof) & np.isfinite(u)).any():
            tail = np.where(far, np.exp(self._log_far(u)), tail)
        return np.where(u > 0, 1 - tail, tail)

    def _sf(self, u: Floats) -> Floats:
        return self._cdf(-u)

    def _log_lower(self, u: Floats) -> Floats:
        logs = np.log(self._cdf(u))
        return np.where(logs < -600, self._log_far(u), logs)

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        tail = np.minimum(below, above)
        dof = np.minimum(self.dof, _GAUSSIAN) + np.zeros(tail.shape)
        ratio = np.empty(tail.shape)  # u^2 / dof
        near = tail > special.betainc(self.dof / 2, 0.5, 0.5) / 2
        y = special.betainccinv(0.5, dof[near] / 2, 2 * tail[near])
        x = special.betaincinv(dof[~near] / 2, 0.5, 2 * tail[~near])
        ratio[near], ratio[~near] = y / (1 - y), (1 - x) / x
        leading = np.exp((self._log_peak() - np.log(tail) - np.log(dof) / 2) / dof)
        size = np.sqrt(dof) * np.where(leading > _POWER_LAW, leading, np.sqrt(ratio))
        return np.where(below == above, 0.0, np.copysign(size, below - above))

    def _at_scores(self, z: Floats) -> Floats:
        def angles(dof: Floats, z: Floats) -> Floats:
            standard = type(self)((), np.hstack([np.zeros(dof.shape), np.ones(dof.shape), dof]))
            return np.arcsinh(standard._quantile(*tails(z)))

        return np.where(
            z == 0, 0.0, np.copysign(np.sinh(interpolated(angles, self.dof, abs(z))), z)
        )

    @quiet
    def stretch(self, k: Floats, v: Floats) -> Self:
        return self._moved(k, v)

    def mode(self) -> Floats:
        return self.location

    def mean(self) -> Floats:
        require(self.dof > 1, "a Student's t has no mean unless dof is greater than 1")
        return self.location

    @quiet
    def variance(self) -> Floats:
        require(self.dof > 2, "a Student's t has no variance unless dof is greater than 2")
        return self._finite(self.scale**2 * (self.dof / (self.dof - 2)), "variance")

    @quiet
    def entropy(self) -> Floats:
        h = self.dof / 2
        rise = digamma_rest(h + 0.5) - digamma_rest(h) + np.log1p(0.5 / h)
        return np.asarray((h + 0.5) * rise - self._log_peak() + np.log(self.scale))[:, 0]
