"""Boxes in the space of normal scores that cover all of a region, however thin or remote it is.

Interval arithmetic discards the boxes that the region cannot meet. The heaviest of the others are
halved, across the axis that is most to blame for the doubt.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pyprobsparql.formulas.conditions import COMPARISONS
from pyprobsparql.formulas.program import Program
from pyprobsparql.formulas.tree import Node, apply, random_part
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, quiet
from pyprobsparql.numerics.scores import REACH, mass_between

_ROUNDS = 400
_MOST_MARGINS = 64


class Boxes(NamedTuple):
    """Corners [d, k], and for each box its mass, whether it is wholly inside, and a label."""

    lo: Floats
    hi: Floats
    mass: Floats
    inside: Mask
    label: Indices

    @classmethod
    def everywhere(cls, d: int) -> Boxes:
        corner = np.full((d, 1), REACH)
        return cls(-corner, corner, np.ones(1), np.zeros(1, bool), np.zeros(1, np.intp))

    @classmethod
    def joined(cls, *several: Boxes) -> Boxes:
        return cls(*(np.concatenate(fields, axis=-1) for fields in zip(*several, strict=True)))

    def take(self, which: Mask | Indices) -> Boxes:
        return Boxes(*(field[..., which] for field in self))  # type: ignore[arg-type]


class Paver:
    """Covers the region in which a condition holds."""

    def __init__(self, region: Node, inputs: list[Node]) -> None:
        tests = (node for node in random_part([region]) if node.name in COMPARISONS)
        margins = [apply("-", *test.operands) for test in tests if test.is_random]
        self._draws = [node.draw for node in inputs]
        self._region = Program([region], inputs)
        self._margins = Program(margins[:_MOST_MARGINS], inputs)

    @quiet
    def refine(self, boxes: Boxes, most: int, doubt: float, axes: Indices | None = None) -> Boxes:
        """Halve until there are `most` boxes, or those in doubt weigh `doubt` times those inside.

        `axes` fixes the axis for each label.
        """
        boxes, settled, inside = self._sifted(boxes), [], 0.0
        for _ in range(_ROUNDS):
            settled.append(boxes.take(boxes.inside))
            boxes, inside = boxes.take(~boxes.inside), inside + settled[-1].mass.sum()
            count = len(boxes.mass) + sum(len(each.mass) for each in settled)
            if boxes.mass.sum() <= doubt * inside or count >= most:
                break
            heavy = boxes.mass >= 0.3 * boxes.mass.mean()
            chosen = boxes.take(heavy)
            halves = _halved(chosen, self.blame(chosen) if axes is None else axes[chosen.label])
            if halves is None:
                break
            boxes = Boxes.joined(boxes.take(~heavy), self._sifted(halves))
        return Boxes.joined(*settled, boxes)

    @quiet
    def blame(self, boxes: Boxes) -> Indices:
        """For each box, the axis without whose width the comparisons in doubt narrow most."""
        d, cuts = len(self._draws), _cuts(boxes.lo, boxes.hi)
        # Where nothing else tells, the widest.
        gains = 1e-3 * np.minimum(boxes.hi - boxes.lo, 4)

        def ends(i: int) -> tuple[Floats, Floats]:
            lo, middle, hi = self._draws[i].at_scores(np.array([boxes.lo[i], cuts[i], boxes.hi[i]]))
            pinned = (np.arange(d + 1) == i)[:, None]
            return np.where(pinned, middle, lo), np.where(pinned, middle, hi)

        for lo, hi in self._margins.bounds(ends) if d > 1 else []:
            widths = np.nan_to_num(hi - lo, nan=1e300, posinf=1e300)
            doubted = ~(lo[d] > 0) & ~(hi[d] < 0) & (widths[d] > 0)
            gains += np.where(doubted, 1 - widths[:d] / widths[d], 0.0)
        return np.where((boxes.lo < cuts) & (cuts < boxes.hi), gains, -np.inf).argmax(axis=0)

    def _sifted(self, boxes: Boxes) -> Boxes:
        def ends(i: int) -> Any:
            return tuple(self._draws[i].at_scores(np.array([boxes.lo[i], boxes.hi[i]])))

        surely, possibly = (
            np.broadcast_to(each, boxes.mass.shape) for each in self._region.bounds(ends)[0]
        )
        return boxes._replace(inside=surely).take(possibly & (boxes.mass > 0))


def _cuts(lo: Floats, hi: Floats) -> Floats:
    """The middles, but near the heavy end of a long side."""
    nearest = np.clip(0, lo, hi)
    reach = np.maximum(1.5, abs(nearest) / 3)
    return np.clip(0.5 * (lo + hi), nearest - reach, nearest + reach)


def _halved(boxes: Boxes, axes: Indices) -> Boxes | None:
    """None if no box can be cut any more."""
    at = axes, np.arange(len(axes))
    lo, hi = boxes.lo[at], boxes.hi[at]
    cuts = _cuts(lo, hi)
    if not ((lo < cuts) & (cuts < hi)).any():
        return None
    first, second = mass_between(lo, cuts), mass_between(cuts, hi)
    left = boxes._replace(hi=boxes.hi.copy(), mass=boxes.mass * (first / (first + second)))
    right = boxes._replace(lo=boxes.lo.copy(), mass=boxes.mass * (second / (first + second)))
    left.hi[at] = right.lo[at] = cuts
    return Boxes.joined(left, right)
