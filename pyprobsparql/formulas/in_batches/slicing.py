"""P(f < 0) for a smooth formula of a few inputs of any family, on whole batches.

The input that matters most is integrated exactly, by its CDF at the value that makes f zero. The
others lie on an even grid of scores, on which the trapezoid rule converges very fast.
"""

from functools import reduce
from typing import Any

import numpy as np

from pyprobsparql.deferred import special
from pyprobsparql.formulas.axes import Standard
from pyprobsparql.formulas.chances import Chance
from pyprobsparql.formulas.in_batches.smooth import Aim, Smooth
from pyprobsparql.formulas.tree import take
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, groups, quiet, slices
from pyprobsparql.numerics.scores import REACH, sides

MOST_INPUTS = 4

_STEPS = (0.75, 0.375, 0.1875)
_RIM = 7.5
_WIDE = 8.4  # a box beyond which nothing counts; a smaller one serves a likely event
_RESOLVED = 1.3
_MOST_LINES = 10_000
_NUMBERS = 2**15
_ROOT_STEPS = 3


@quiet
def negative(smooth: Smooth, share: float) -> Chance:
    """Where that can be had within this share of the promise."""
    chance, tangent, d = Chance.unknown(smooth.size), smooth.tangent(), len(smooth.inputs)
    ends = np.repeat([[-REACH], [REACH]], smooth.size, axis=1)
    lo, hi = np.stack([node.draw.at_scores(ends) for node in smooth.inputs], axis=1)
    width = np.array([np.ptp(node.draw.at_scores(ends / 10), axis=0) for node in smooth.inputs])
    bounded = hi - lo < 1.5 * width  # its CDF then has kinks, which slow the rule
    merits = np.where(bounded, 0.2, np.where(smooth.standard, 1, 0.7)[:, None])
    pivots = np.nan_to_num(abs(tangent.direction) * merits).argmax(axis=0)
    direction = np.sign(tangent.direction) * (np.arange(d)[:, None] == pivots)
    aim, near = Aim(direction, tangent.distance, tangent.slope), abs(tangent.distance) + 2.5
    reaches = np.array([np.full(smooth.size, _WIDE), np.fmin(np.fmax(near, 5.4), _WIDE)])
    frequencies = np.array([smooth.frequency(aim, reach) for reach in reaches])
    wide = frequencies[0] * _STEPS[0] < _RESOLVED
    reach, frequency = (np.where(wide, *each) for each in (reaches, frequencies))
    for rows in groups(pivots):
        pivot = int(pivots[rows[0]])
        for step in _STEPS:
            lines = (2 * round(_RIM / step) + 1) ** (d - 1)
            ready = rows[(frequency[rows] * step < _RESOLVED) & (lines <= _MOST_LINES)]
            for run in slices(len(ready), max(1, _NUMBERS // lines)):
                some = ready[run]
                chance.improve(
                    some, _on_grid(smooth, some, pivot, step, reach[some], bounded[pivot, some])
                )
            rows = rows[chance.misses(share)[rows]]
    return chance


def _on_grid(
    smooth: Smooth, rows: Indices, pivot: int, step: float, reach: Floats, kinked: Mask
) -> Chance:
    own = Smooth(take([smooth.f], rows)[0], len(rows))
    z = np.arange(-round(_RIM / step), round(_RIM / step) + 1) * step
    weights = np.exp(-0.5 * z * z) / np.exp(-0.5 * z * z).sum()
    others = [i for i in range(len(own.inputs)) if i != pivot]
    x = {}
    for place, i in enumerate(others):
        values = own.inputs[i].draw.at_scores(z[:, None].clip(-reach, reach))
        x[i] = values.reshape(len(z), *[1] * (len(others) - 1 - place), len(rows))
    draw, shape = own.inputs[pivot].draw, (len(z),) * len(others) + (len(rows),)

    def at(value: Floats) -> Floats:
        return np.broadcast_to(own.program.values((x | {pivot: value}).__getitem__)[0], shape)

    lo, hi = draw.at_scores(np.array([-reach, reach]))
    first, last = at(lo), at(hi)
    crosses = (first < 0) != (last < 0)
    # A hyperbola through the last three points is exact for products and quotients.
    xs, ys = [lo, hi, draw.at_scores(0 * reach[None])[0]], [first, last]
    for _ in range(_ROOT_STEPS):
        ys.append(at(xs[-1]))
        (a, b, c), (u, v, w) = xs[-3:], ys[-3:]
        near, far = (b - c) / (v - w), (a - c) / (u - w)
        move = w * (v - u) * near * far / (u * far - v * near)
        xs.append(np.where(np.isfinite(move), c + move, c).clip(lo, hi))
    root, move = xs[-1], xs[-1] - xs[-2]
    if isinstance(draw, Standard):
        below, above = sides(root)
    else:
        points = np.ascontiguousarray(root.reshape(-1, len(rows)).T)[..., None]
        below, above = (
            each.T.reshape(shape) for each in (draw.stack.cdf(points), draw.stack.sf(points))
        )
    rises = first < 0
    yes = np.where(crosses, np.where(rises, below, above), rises)
    no = np.where(crosses, np.where(rises, above, below), ~rises)
    unsettled = np.where(
        crosses, np.minimum(yes, no) * np.fmin(abs(move) / (hi - lo) * 2000, 1e3), 0
    )
    p, q = (_sum(each, [weights] * len(others)) for each in (yes, no))
    rarer = np.where(p < q, yes, no)
    error = _sum(unsettled, [weights] * len(others)) + 2 * len(own.inputs) * special.ndtr(-reach)
    for axis in range(len(others)):
        along = _sum(np.moveaxis(rarer, axis, -2), [weights] * (len(others) - 1))
        # The rule's error is the integrand's spectrum at 2 pi / step. Follow its fall to there.
        waves = np.exp(2j * np.pi / step * np.outer(z, [0.2, 0.4])) * weights[:, None]
        low, high = abs(_sum(along[:, None], [waves[..., None]]))
        error += 4 * high * np.fmin(high / low, 1) ** np.where(kinked, 1, 2.8)
    return Chance(p, q, error)


def _sum(values: Any, weights: list[Any]) -> Any:
    """Weighted, over the first axes, in an order that does not depend on the number of rows."""
    for each in weights:
        values = reduce(np.add, (w * part for w, part in zip(each, values, strict=True)))
    return values
