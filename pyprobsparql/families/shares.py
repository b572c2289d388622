"""What the families of shares have in common."""

from __future__ import annotations

from typing import Self

import numpy as np

from pyprobsparql.numerics.arrays import Floats, fold, quiet, require, total
from pyprobsparql.numerics.simplex import digamma_rest, log_gamma_rest, others
from pyprobsparql.stacks.stack import Counts, Stack


class Shares(Stack):
    """K shares that sum to one, with a density in proportion to the product of x^(alpha - 1).

    A row is the K alphas. A draw is the first `dimensions` of the shares.
    """

    @property
    def alphas(self) -> Floats:
        """[n, K]."""
        return self.data

    @quiet
    def require_finite(self, name: str) -> Self:
        """Refuse the alphas whose sum overflows."""
        require(np.isfinite(total(self.alphas)), f"{name} overflow")
        return self

    def require_probabilities(self) -> None:
        """Past these sizes SciPy's incomplete beta function loses its digits, and takes minutes."""
        moderate = (others(self.alphas).min(axis=1) <= 1e10) & (total(self.alphas) <= 1e15)
        require(moderate, "the parameters are too large for probabilities")

    def mean(self) -> Floats:
        return self.alphas[:, : self.dimensions] / total(self.alphas)[:, None]

    def variance(self) -> Floats:
        whole = total(self.alphas)[:, None]
        return self.mean() * (others(self.alphas)[:, : self.dimensions] / whole) / (whole + 1)

    def mode(self) -> Floats:
        exponents = self.alphas - 1
        require(exponents >= 0, "the density is unbounded")
        require(total(exponents) > 0, "the density is flat, so it has no single peak")
        return (exponents / total(exponents)[:, None])[:, : self.dimensions]

    def mode_count(self) -> Counts:
        """Each alpha below 1 makes the density unbounded where that share vanishes."""
        return np.asarray(np.maximum(fold(np.add, (self.alphas < 1).astype(np.int64)), 1))

    def entropy(self) -> Floats:
        """ln B(a) - sum (a_i - 1)(psi(a_i) - psi(a_0)), with the terms in a ln a cancelled."""
        a, whole = self.alphas, self.alphas.sum(axis=1)
        each = log_gamma_rest(a) - (a - 1) * digamma_rest(a) + np.log(a / whole[:, None])
        shared = log_gamma_rest(whole) - (whole - a.shape[1]) * digamma_rest(whole)
        return np.asarray(each.sum(axis=1) - shared)

    @quiet
    def times(self, other: Shares) -> Self:
        """The product of the densities, whose exponents add up. It may not be `integrable`."""
        a, b = self.alphas, other.alphas
        return type(self)(self.shape, (np.maximum(a, b) - 1) + np.minimum(a, b))

    def integrable(self) -> Self:
        """Refuse the products that are no density."""
        require(self.alphas > 0, "the product of the densities has no finite integral")
        return self.require_finite("alphas")
