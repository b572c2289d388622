"""Triangular distributions."""

from __future__ import annotations

import numpy as np

from pyprobsparql.families.beta import Betas
from pyprobsparql.families.bounded import Bounded
from pyprobsparql.families.registry import register
from pyprobsparql.numerics.arrays import Floats, quiet, require
from pyprobsparql.stacks.stack import Canonical
from pyprobsparql.vocabulary import UQ


@register()
class Triangulars(Bounded):
    """The density rises in a straight line from lo to the mode, and falls in one to hi."""

    family = "triangular"
    datatype = UQ + "triangularLiteral"
    parameters = places = ("lo", "mode", "hi")

    def check(self) -> None:
        super().check()
        lo, mode, hi = self.columns
        require((lo <= mode) & (mode <= hi), "mode must lie between lo and hi")

    def canonical(self) -> list[Canonical]:
        """A ramp from 0 to 1 is Beta(1, 2) or Beta(2, 1)."""
        lo, mode, hi = self.data.T
        ramps = (lo == 0) & (hi == 1) & ((mode == 0) | (mode == 1))
        return self._canonical_as(ramps, Betas((), np.column_stack([1 + mode, 2 - mode])))

    @quiet
    def logpdf(self, x: Floats) -> Floats:
        (lo, mode, hi), t = self.columns, x[..., 0]
        height = np.where(t < mode, (t - lo) / (mode - lo), (hi - t) / (hi - mode))
        return np.asarray(np.log(2 * np.where(t == mode, 1.0, height.clip(0))) - np.log(self.width))

    def _mass(self, a: Floats, b: Floats) -> Floats:
        """A trapezium on each side of the mode."""
        lo, mode, hi = self.columns
        mass = np.zeros(np.broadcast_shapes(a.shape, b.shape))
        for side, foot in ((np.minimum, lo), (np.maximum, hi)):
            left, right = side(a, mode), side(b, mode)
            heights = (left - foot) / (mode - foot) + (right - foot) / (mode - foot)
            mass += np.where(left < right, (right - left) / self.width * heights, 0.0)
        return mass

    @quiet
    def logcdf(self, x: Floats) -> Floats:
        (lo, mode, _), t = self.columns, x[..., 0]
        logs = super().logcdf(x)
        rising = 2 * np.log(t - lo) - np.log(mode - lo) - np.log(self.width)
        return np.where((logs < -600) & (lo < t) & (t < mode), rising, logs)

    @quiet
    def _with_tails(self, below: Floats, above: Floats) -> Floats:
        lo, mode, hi = self.columns
        rise, fall = (mode - lo) / self.width, (hi - mode) / self.width
        # Each root is also reckoned from the far end, as 1 - sqrt(y) = (1 - y) / (1 + sqrt(y)).
        up, down = np.sqrt(below * rise), np.sqrt(above * fall)
        left = np.where(rise > 0, below * fall <= above * rise, False)
        from_lo = np.where(left, up, (rise + below * fall) / (1 + down))
        from_hi = np.where(left, (fall + above * rise) / (1 + up), down)
        x = np.where(from_lo < from_hi, lo + self.width * from_lo, hi - self.width * from_hi)
        return np.asarray(x)

    def mode(self) -> Floats:
        return self.column("mode")

    def mean(self) -> Floats:
        lo, mode, hi = self.columns
        return np.asarray(mode + ((lo - mode) + (hi - mode)) / 3)

    @quiet
    def variance(self) -> Floats:
        lo, mode, hi = self.columns
        return np.asarray((self.width**2 + (mode - lo) ** 2 + (hi - mode) ** 2) / 36)

    def entropy(self) -> Floats:
        return np.asarray(0.5 + np.log(self.width[:, 0] / 2))
