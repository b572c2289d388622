"""Two half Gaussians that meet at one height."""

from __future__ import annotations

from typing import Self

import numpy as np

from pyprobsparql.deferred import special
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.families.parametric import Parametrics
from pyprobsparql.families.registry import register
from pyprobsparql.numerics.arrays import Floats, quiet, require
from pyprobsparql.numerics.gaussian import LOG_ROOT_TAU, log_interval, tails
from pyprobsparql.stacks.stack import Canonical, agree
from pyprobsparql.vocabulary import UQ


@register()
class SplitNormals(Parametrics):
    """The deviations `below` and `above` the mode. Each side's mass is in proportion to its own."""

    family = "split normal"
    datatype = UQ + "splitNormalLiteral"
    parameters = ("mode", "below", "above")
    places = ("mode",)
    sizes = ("below", "above")

    @quiet
    def check(self) -> None:
        super().check()
        for name in self.sizes:
            square = self.column(name) ** 2
            in_range = (square > 0) & (square < np.inf)
            require(in_range, f"the square of {name} is out of a double's range")

    def landmark(self) -> Floats:
        return self.data[:, 0]

    def canonical(self) -> list[Canonical]:
        """Equal halves are a Gaussian."""
        mode, below, above = self.data.T
        gaussians = Mixtures((1, 1, 0), np.column_stack([np.ones(len(self)), mode, below * above]))
        return self._canonical_as(agree(below, above), gaussians)

    def _mirrored(self) -> Self:
        return type(self)((), self.data[:, [0, 2, 1]] * [-1, 1, 1])

    @quiet
    def logpdf(self, x: Floats) -> Floats:
        mode, below, above = self.columns
        z = (x[..., 0] - mode) / np.where(x[..., 0] < mode, below, above)
        return np.asarray(-0.5 * z * z - np.log((below + above) / 2) - LOG_ROOT_TAU)

    @quiet
    def cdf(self, x: Floats) -> Floats:
        mode, below, above = self.columns
        offset = x[..., 0] - mode
        left = 2 * below * special.ndtr(offset / below)
        right = below + above * special.erf(offset / above / np.sqrt(2))
        return np.asarray(np.where(offset < 0, left, right) / (below + above))

    def sf(self, x: Floats) -> Floats:
        return self._mirrored().cdf(-x)

    @quiet
    def logcdf(self, x: Floats) -> Floats:
        mode, below, above = self.columns
        left = np.log(2 * below / (below + above)) + special.log_ndtr((x[..., 0] - mode) / below)
        return np.where(x[..., 0] < mode - below, left, super().logcdf(x))

    @quiet
    def between(self, lo: Floats, hi: Floats) -> Floats:
        mode, below, above = self.columns
        mass = np.zeros(lo.shape[:2])
        for side, deviation in ((np.minimum, below), (np.maximum, above)):
            a, b = side(lo[..., 0], mode), side(hi[..., 0], mode)
            logs = log_interval((a - mode) / deviation, (b - mode) / deviation, (b - a) / deviation)
            mass += 2 * deviation * np.exp(logs)
        return np.asarray(np.minimum(mass / (below + above), 1))

    def quantile(self, p: Floats) -> Floats:
        return self._with_tails(p, 1 - p)

    def at_scores(self, z: Floats) -> Floats:
        return self._with_tails(*tails(z))

    def _with_tails(self, p: Floats, q: Floats) -> Floats:
        mode, below, above = self.columns
        left = p * above < q * below
        deviation = np.where(left, below, above)
        z = special.ndtri(np.where(left, p, q) * ((below + above) / (2 * deviation)))
        return np.asarray(mode + deviation * np.where(left, z, -z))

    def knots(self) -> Floats:
        return np.hstack([super().knots(), self.mode()])

    def mode(self) -> Floats:
        return self.column("mode")

    def mean(self) -> Floats:
        mode, below, above = self.columns
        return np.asarray(mode + np.sqrt(2 / np.pi) * (above - below))

    def variance(self) -> Floats:
        _, below, above = self.columns
        return np.asarray((1 - 2 / np.pi) * (above - below) ** 2 + below * above)

    def entropy(self) -> Floats:
        _, below, above = self.data.T
        return np.asarray(np.log((below + above) / 2) + LOG_ROOT_TAU + 0.5)

    @quiet
    def stretch(self, k: Floats, v: Floats) -> Self:
        mode, below, above = np.where(k < 0, self._mirrored().columns, self.columns) * abs(k)
        return self.of(*np.hstack([mode + v, below, above]).T)
