"""Dirichlet distributions."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Self

import numpy as np

from pyprobsparql.distributions import fields, limits, simplex
from pyprobsparql.distributions.arrays import Floats, total
from pyprobsparql.distributions.beta import Betas
from pyprobsparql.distributions.cubature import log_integral
from pyprobsparql.distributions.fields import Document
from pyprobsparql.distributions.stack import Canonical, Stack, pointwise
from pyprobsparql.distributions.writing import json_objects
from pyprobsparql.errors import DistributionError
from pyprobsparql.vocabulary import UQ

_OFF_SIMPLEX = 1e-6


class Dirichlets(Stack):
    """The shape is (K,), and a row is the K alphas. A point is all K shares."""

    family = "Dirichlet"
    datatype = UQ + "dirichletLiteral"

    @classmethod
    def of(cls, alphas: Floats) -> Self:
        """Validate parameters [n, K]."""
        return cls((alphas.shape[1],), simplex.concentrations(alphas, "alphas"))

    @property
    def dimensions(self) -> int:
        return self.shape[0]

    @property
    def alphas(self) -> Floats:
        return self.data

    @classmethod
    def layout(cls, document: Document) -> Hashable:
        alphas = fields.field(document, "alphas")
        if type(alphas) is not list or len(alphas) < 2:
            raise DistributionError("alphas is not an array of two or more numbers")
        limits.check(len(alphas), limits.DIMENSIONS, "alphas")
        return len(alphas)

    @classmethod
    def read(cls, documents: Sequence[Document]) -> Self:
        return cls.of(fields.column(documents, "alphas", (len(documents[0]["alphas"]),)))

    def lexical_forms(self) -> list[str]:
        return json_objects({}, {"alphas": self.alphas})

    def canonical(self) -> list[Canonical]:
        kind = (self.datatype, self.dimensions)
        return [Canonical(np.arange(len(self)), kind, self.data[:, :0], self.data)]

    @pointwise
    def logpdf(self, x: Floats) -> Floats:
        sums = total(x)
        inside = (abs(sums - 1) <= _OFF_SIMPLEX) & (x >= 0).all(axis=2)
        return np.where(inside, simplex.log_density(self.alphas, x / sums[..., None]), -np.inf)

    @pointwise
    def between(self, lo: Floats, hi: Floats) -> Floats:
        lo, hi = lo.clip(0, 1), hi.clip(0, 1)
        if self.dimensions == 2:
            first = (
                np.maximum(lo[..., :1], 1 - hi[..., 1:]),
                np.minimum(hi[..., :1], 1 - lo[..., 1:]),
            )
            return self.marginal((0,)).between(*first)
        alphas, rest = self.alphas[:, None], simplex.others(self.alphas)[:, None]
        sides = simplex.beta_interval(alphas, rest, lo, hi)
        # With one share bounded, its own interval is the answer.
        mass = np.where((total(lo) < 1) & (total(hi) > 1), sides.min(axis=2), 0.0)
        for i, j in np.argwhere((mass > 0) & (((lo > 0) | (hi < 1)).sum(axis=2) > 1)):
            order = sides[i, j].argsort(kind="stable")
            mass[i, j] = _box(self.alphas[i, order], lo[i, j, order], hi[i, j, order])
        return mass

    def require_probabilities(self) -> None:
        simplex.require_probabilities(self.data)

    def mean(self) -> Floats:
        return self.alphas / total(self.alphas)[:, None]

    def variance(self) -> Floats:
        return simplex.share_variances(self.alphas)

    def covariance(self) -> Floats:
        mean, axes = self.mean(), np.arange(self.dimensions)
        matrix = -mean[:, :, None] * mean[:, None] / (total(self.alphas) + 1)[:, None, None]
        matrix[:, axes, axes] = self.variance()
        return matrix

    def marginal(self, axes: tuple[int, ...]) -> Stack:
        """One share is a Beta; several are a Dirichlet of those shares and the rest."""
        kept = self.alphas[:, list(axes)]
        if len(axes) == self.dimensions:
            return self.of(np.ascontiguousarray(kept))
        rest = total(np.delete(self.alphas, axes, axis=1))
        return (
            Betas.of(kept[:, 0], rest) if len(axes) == 1 else self.of(np.column_stack([kept, rest]))
        )

    def sample(self, rng: np.random.Generator, m: int) -> Floats:
        return rng.dirichlet(self.alphas[0], m)


def _box(alphas: Floats, lo: Floats, hi: Floats) -> float:
    """A box's mass by breaking a stick: each share is a Beta's part of what is left.

    Every share is drawn within the bounds that leave room for the later ones, so the integrand is
    the product of those intervals' masses, and is continuous.
    """
    free = (lo == 0) & (hi == 1)
    if free.any():
        alphas = np.append(alphas[~free], alphas[free].sum())
        lo, hi = np.append(lo[~free], 0), np.append(hi[~free], 1)
    later, least, most = map(simplex.later, (alphas, lo, hi))

    def log_integrand(u: Floats) -> Floats:
        left, logs = np.ones(u.shape[1]), np.zeros(u.shape[1])
        for j, (a, b) in enumerate(zip(alphas, later, strict=False)):
            start = simplex.beta_cdf(a, b, (np.maximum(lo[j], left - most[j]) / left).clip(0, 1))
            end = simplex.beta_cdf(a, b, (np.minimum(hi[j], left - least[j]) / left).clip(0, 1))
            mass = np.maximum(end - start, 0)
            logs += np.log(mass)
            if j < len(u):
                left = np.maximum(
                    left * (1 - simplex.beta_quantile(a, b, start + u[j] * mass)), 1e-300
                )
        return logs

    return float(np.exp(log_integral(log_integrand, len(alphas) - 2)))
