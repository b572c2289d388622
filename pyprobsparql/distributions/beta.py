"""Beta distributions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import numpy as np

from pyprobsparql.distributions import fields, simplex
from pyprobsparql.distributions.arrays import Floats, quiet, total
from pyprobsparql.distributions.fields import Document
from pyprobsparql.distributions.histogram import Histograms
from pyprobsparql.distributions.stack import Canonical, Stack, agree
from pyprobsparql.distributions.writing import json_objects
from pyprobsparql.vocabulary import UQ


class Betas(Stack):
    """The shape is empty, and a row is alpha | beta."""

    family = "Beta"
    datatype = UQ + "betaLiteral"

    @classmethod
    def of(cls, alpha: Floats, beta: Floats) -> Self:
        """Validate parameters [n]."""
        data = np.column_stack([fields.positive(alpha, "alpha"), fields.positive(beta, "beta")])
        return cls((), simplex.concentrations(data, "alpha and beta"))

    @property
    def alpha(self) -> Floats:
        return self.data[:, 0]

    @property
    def beta(self) -> Floats:
        return self.data[:, 1]

    @classmethod
    def read(cls, documents: Sequence[Document]) -> Self:
        return cls.of(fields.column(documents, "alpha", ()), fields.column(documents, "beta", ()))

    def lexical_forms(self) -> list[str]:
        return json_objects({}, {"alpha": self.alpha, "beta": self.beta})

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
        return simplex.beta_cdf(self.alpha[:, None], self.beta[:, None], x[..., 0].clip(0, 1))

    @quiet
    def logcdf(self, x: Floats) -> Floats:
        logs, t = super().logcdf(x), x[..., 0]
        underflow = (logs < -600) & (t > 0)
        if not underflow.any():
            return logs
        # So far out, a few terms of the continued fraction (DLMF 8.17.22) give every digit.
        a, b, fraction = self.alpha[:, None], self.beta[:, None], np.ones(t.shape)
        for m in range(20, 0, -1):
            fraction = 1 + m * (b - m) / (a + 2 * m - 1) / (a + 2 * m) * t / fraction
            odd = (a + m - 1) / (a + 2 * m - 2) * (a + b + m - 1) / (a + 2 * m - 1)
            fraction = 1 - odd * t / fraction
        return np.where(
            underflow, self.logpdf(x) + np.log(t) + np.log((1 - t) / a / fraction), logs
        )

    def sf(self, x: Floats) -> Floats:
        return simplex.beta_sf(self.alpha[:, None], self.beta[:, None], x[..., 0].clip(0, 1))

    def between(self, lo: Floats, hi: Floats) -> Floats:
        return simplex.beta_interval(
            self.alpha[:, None], self.beta[:, None], lo[..., 0], hi[..., 0]
        )

    def quantile(self, p: Floats) -> Floats:
        return simplex.beta_quantile(self.alpha[:, None], self.beta[:, None], p)

    def require_probabilities(self) -> None:
        simplex.require_probabilities(self.data)

    def mean(self) -> Floats:
        return (self.alpha / total(self.data))[:, None]

    def variance(self) -> Floats:
        return simplex.share_variances(self.data)[:, :1]

    def sample(self, rng: np.random.Generator, m: int) -> Floats:
        return rng.beta(self.alpha[0], self.beta[0], (m, 1))
