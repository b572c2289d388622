"""Constants among measurements."""

from __future__ import annotations

from typing import Self

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.parametric import Parametrics
from pyprobsparql.families.registry import register
from pyprobsparql.numerics.arrays import Floats, quiet
from pyprobsparql.vocabulary import UQ


@register()
class Exacts(Parametrics):
    """All of the mass at one value."""

    family = "constant"
    datatype = UQ + "exactLiteral"
    parameters = places = ("value",)

    def logpdf(self, x: Floats) -> Floats:
        raise DistributionError("an exact value has no density")

    def entropy(self) -> Floats:
        raise DistributionError("an exact value has no entropy")

    def cdf(self, x: Floats) -> Floats:
        return (x[..., 0] >= self.data).astype(np.float64)

    def quantile(self, p: Floats) -> Floats:
        return self.data + np.zeros(p.shape)

    def at_scores(self, z: Floats) -> Floats:
        return self.quantile(z)

    def knots(self) -> Floats:
        return self.data

    def mode(self) -> Floats:
        return self.data

    def mean(self) -> Floats:
        return self.data

    def variance(self) -> Floats:
        return np.zeros(self.data.shape)

    @quiet
    def stretch(self, k: Floats, v: Floats) -> Self:
        return self.of((self.data * k + v)[:, 0])
