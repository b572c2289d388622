"""Beta distributions."""

from __future__ import annotations

import numpy as np

from pyprobsparql.deferred import special
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.registry import register
from pyprobsparql.families.scalar import Scalars
from pyprobsparql.families.shares import Shares
from pyprobsparql.numerics import simplex
from pyprobsparql.numerics.arrays import Floats, quiet
from pyprobsparql.numerics.interpolation import interpolated
from pyprobsparql.stacks import fields
from pyprobsparql.stacks.stack import Canonical, agree
from pyprobsparql.vocabulary import UQ


@register()
class Betas(Shares, Scalars):
    """The first of two shares."""

    family = "Beta"
    datatype = UQ + "betaLiteral"
    parameters = ("alpha", "beta")

    @property
    def alpha(self) -> Floats:
        return self.data[:, :1]

    @property
    def beta(self) -> Floats:
        return self.data[:, 1:]

    def check(self) -> None:
        fields.positive(self.alpha, "alpha")
        fields.positive(self.beta, "beta")
        self.require_finite("alpha and beta")

    def canonical(self) -> list[Canonical]:
        """The parameters, except that Beta(1, 1) is the histogram of one bin."""
        flat = agree(self.data, np.ones(2)).all(axis=1)
        rows = np.flatnonzero(~flat)
        forms = [Canonical(rows, (self.datatype,), self.data[rows, :0], self.data[rows])]
        if flat.any():
            bins = Histograms((1,), np.tile([0.0, 1.0, 1.0], (int(flat.sum()), 1)))
            forms.append(bins.canonical()[0]._replace(rows=np.flatnonzero(flat)))
        return [form for form in forms if len(form.rows)]

    def logpdf(self, x: Floats) -> Floats:
        logs = simplex.log_density(self.data, np.concatenate([x, 1 - x], axis=2).clip(0, 1))
        return np.where((x[..., 0] >= 0) & (x[..., 0] <= 1), logs, -np.inf)

    def cdf(self, x: Floats) -> Floats:
        return simplex.beta_cdf(self.alpha, self.beta, x[..., 0].clip(0, 1))

    @quiet
    def logcdf(self, x: Floats) -> Floats:
        logs, t = super().logcdf(x), x[..., 0]
        underflow = (logs < -600) & (t > 0)
        if not underflow.any():
            return logs
        # So far out, a few terms of the continued fraction (DLMF 8.17.22) give every digit.
        a, b, fraction = self.alpha, self.beta, np.ones(t.shape)
        for m in range(20, 0, -1):
            fraction = 1 + m * (b - m) / (a + 2 * m - 1) / (a + 2 * m) * t / fraction
            odd = (a + m - 1) / (a + 2 * m - 2) * (a + b + m - 1) / (a + 2 * m - 1)
            fraction = 1 - odd * t / fraction
        return np.where(
            underflow, self.logpdf(x) + np.log(t) + np.log((1 - t) / a / fraction), logs
        )

    def sf(self, x: Floats) -> Floats:
        return simplex.beta_sf(self.alpha, self.beta, x[..., 0].clip(0, 1))

    def between(self, lo: Floats, hi: Floats) -> Floats:
        return simplex.beta_interval(self.alpha, self.beta, lo[..., 0], hi[..., 0])

    def quantile(self, p: Floats) -> Floats:
        return simplex.beta_quantile(self.alpha, self.beta, p)

    @quiet
    def at_scores(self, z: Floats) -> Floats:
        self.require_probabilities()
        return special.expit(interpolated(simplex.beta_log_odds, self.data, z))

    def sample(self, rng: np.random.Generator, m: int) -> Floats:
        return rng.beta(self.alpha.item(), self.beta.item(), (m, 1))
