"""Arcsine distributions: where a sine wave is found."""

from __future__ import annotations

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.beta import Betas
from pyprobsparql.families.bounded import Bounded
from pyprobsparql.families.registry import register
from pyprobsparql.numerics.arrays import Floats, quiet
from pyprobsparql.stacks.stack import Canonical, Counts
from pyprobsparql.vocabulary import UQ


@register()
class Arcsines(Bounded):
    """The density is 1 / (pi sqrt((x - lo)(hi - x)))."""

    family = "U-shaped arcsine"
    datatype = UQ + "arcsineLiteral"
    parameters = places = ("lo", "hi")

    def canonical(self) -> list[Canonical]:
        """From 0 to 1 it is Beta(1/2, 1/2)."""
        unit = (self.data == [0, 1]).all(axis=1)
        return self._canonical_as(unit, Betas((), np.full(self.data.shape, 0.5)))

    @quiet
    def logpdf(self, x: Floats) -> Floats:
        t = x[..., 0]
        logs = -np.log(np.pi) - (np.log(t - self.lo) + np.log(self.hi - t)) / 2
        return np.where((self.lo <= t) & (t <= self.hi), logs, -np.inf)

    def _mass(self, a: Floats, b: Floats) -> Floats:
        """With x = lo + width sin^2(angle), the difference of two angles, without subtracting."""
        sin_a, sin_b = (np.sqrt(x - self.lo) / np.sqrt(self.width) for x in (a, b))
        cos_a, cos_b = (np.sqrt(self.hi - x) / np.sqrt(self.width) for x in (a, b))
        sine = (b - a) / (self.width * (sin_b * cos_a + sin_a * cos_b))
        return np.asarray(np.arctan2(sine, cos_a * cos_b + sin_a * sin_b) / (np.pi / 2))

    def _with_tails(self, below: Floats, above: Floats) -> Floats:
        inward = self.width * np.sin(np.pi / 2 * np.minimum(below, above)) ** 2
        return np.asarray(np.where(below < above, self.lo + inward, self.hi - inward))

    def knots(self) -> Floats:
        return super(Bounded, self).knots()

    def mode(self) -> Floats:
        raise DistributionError("the density is unbounded")

    def mode_count(self) -> Counts:
        return np.full(len(self), 2, np.int64)

    def mean(self) -> Floats:
        return self.lo / 2 + self.hi / 2

    @quiet
    def variance(self) -> Floats:
        return self.width**2 / 8

    def entropy(self) -> Floats:
        return np.asarray(np.log(np.pi / 4 * self.width[:, 0]))
