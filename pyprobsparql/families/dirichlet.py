"""Dirichlet distributions."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Self

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.beta import Betas
from pyprobsparql.families.registry import register
from pyprobsparql.families.shares import Shares
from pyprobsparql.numerics import simplex
from pyprobsparql.numerics.arrays import Floats, total
from pyprobsparql.numerics.cubature import Integral, log_box_mass
from pyprobsparql.stacks import fields, limits
from pyprobsparql.stacks.fields import Document
from pyprobsparql.stacks.stack import Canonical, Stack, pointwise
from pyprobsparql.stacks.writing import json_objects
from pyprobsparql.vocabulary import UQ

_OFF_SIMPLEX = 1e-6


@register()
class Dirichlets(Shares):
    """The shape is (K,), and a row is the K alphas. A point is all K shares."""

    family = "Dirichlet"
    datatype = UQ + "dirichletLiteral"

    @classmethod
    def of(cls, alphas: Floats) -> Self:
        """Validate parameters [n, K]."""
        return cls((alphas.shape[1],), fields.positive(alphas, "alphas")).require_finite("alphas")

    @property
    def dimensions(self) -> int:
        return self.shape[0]

    @property
    def free_dimensions(self) -> int:
        return self.dimensions - 1

    def describe(self) -> str:
        return f"a {self.family} of {self.dimensions} shares"

    def for_numbers(self) -> Stack:
        return self.marginal((0,))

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
            # Each share takes the half where it is the smaller, and its bounds keep their digits.
            low, high = np.maximum(lo, 1 - hi[..., ::-1]), np.minimum(hi, 1 - lo[..., ::-1])
            half, (a, b) = np.full(1, 0.5), self.alphas.T[..., None]
            first = simplex.beta_interval(a, b, low[..., 0], np.minimum(high[..., 0], half))
            second = simplex.beta_interval(b, a, low[..., 1], np.minimum(high[..., 1], half))
            return np.minimum(first + second, 1)
        alphas, rest = self.alphas[:, None], simplex.others(self.alphas)[:, None]
        sides = simplex.beta_interval(alphas, rest, lo, hi)
        # With one share bounded, its own interval is the answer.
        mass = np.where((total(lo) < 1) & (total(hi) >= 1), sides.min(axis=2), 0.0)
        for i, j in np.argwhere((mass > 0) & (((lo > 0) | (hi < 1)).sum(axis=2) > 1)):
            a, b, box = alphas[i, 0], rest[i, 0], np.array([lo[i, j], hi[i, j]])
            beyond = np.array([simplex.beta_cdf(a, b, box[0]), simplex.beta_sf(a, b, box[1])])
            support = np.indices(box.shape, np.float64)[0]
            mass[i, j] = np.exp(log_box_mass(partial(_box, a), box, support, beyond))
        return mass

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


def _box(alphas: Floats, lo: Floats, hi: Floats) -> Integral:
    """A box's mass by breaking a stick: each share is a Beta's part of what is left.

    Every share is drawn within the bounds that leave room for the later ones, so the integrand is
    the product of those intervals' masses, and is continuous. The tightest share goes first.
    """
    sides = simplex.beta_interval(alphas, simplex.others(alphas[None])[0], lo, hi)
    order = sides.argsort(kind="stable")
    alphas, lo, hi = alphas[order], lo[order], hi[order]
    free = (lo == 0) & (hi == 1)
    if free.any():
        alphas = np.append(alphas[~free], alphas[free].sum())
        lo, hi = np.append(lo[~free], 0), np.append(hi[~free], 1)
    later, least, most = map(simplex.later, (alphas, lo, hi))

    def log_integrand(u: Floats) -> Floats:
        left, logs = np.ones(1), np.zeros(u.shape[1])
        for j, (a, b) in enumerate(zip(alphas, later, strict=False)):
            start, end = (simplex.beta_cdf(a, b, (x[j] / left).clip(0, 1)) for x in (lo, hi))
            # The later shares' bounds apply to the rest itself, as 1 - rest may round to 1.
            start = np.maximum(start, simplex.beta_sf(b, a, (most[j] / left).clip(0, 1)))
            end = np.minimum(end, simplex.beta_sf(b, a, (least[j] / left).clip(0, 1)))
            mass = np.maximum(end - start, 0)
            logs += np.log(mass)
            if j < len(u):
                left = np.maximum(left * _rest(a, b, start + u[j] * mass), 1e-300)
        return logs

    return Integral(log_integrand, len(alphas) - 2, sides.min())


def _rest(a: Floats, b: Floats, p: Floats) -> Floats:
    """One less the quantile of Beta(a, b), with its digits however small it is."""
    small = p > simplex.beta_cdf(a, b, np.array(0.99))
    x = simplex.beta_quantile(
        np.where(small, b, a), np.where(small, a, b), np.where(small, 1 - p, p)
    )
    return np.where(small, x, 1 - x)
