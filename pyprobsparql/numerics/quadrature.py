"""The quadrature rule, and adaptive integration of many functions at once."""

from collections.abc import Callable
from functools import cache
from typing import Final

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, blocks

NODES: Final = 32
_MOST_PANELS = 2**16

PanelRule = Callable[[Indices, Floats, Floats], tuple[Floats, Mask]]
"""From the row, the left end and the right end of panels: their integrals, and which to trust."""


@cache
def lobatto() -> Floats:
    """Gauss-Lobatto on [0, 1]: the nodes, the weights, and two null rules, one in each row.

    The null rules give an integrand's two highest Legendre coefficients. They measure what 32
    nodes leave unresolved; the rule is exact to degree 61, so its own error is far smaller. With
    the ends among the nodes, no kink can hide beside them.
    """
    legendre = np.polynomial.Legendre.basis
    last = legendre(NODES - 1)
    x = np.concatenate([[-1], np.sort(last.deriv().roots().real), [1]])
    x[1:-1] -= last.deriv()(x[1:-1]) / last.deriv(2)(x[1:-1])
    weights = 1 / (NODES * (NODES - 1) * last(x) ** 2)
    scale = np.sqrt(2 * NODES)
    nulls = [scale * weights * legendre(degree)(x) for degree in (NODES - 2, NODES - 1)]
    return np.array([(x + 1) / 2, weights, *nulls])


def apply_rule(values: Floats) -> tuple[Floats, Floats]:
    """The mean of a function over each panel from its values at the nodes, and the unresolved."""
    # Not a matrix product: BLAS rounds a row differently in batches of different sizes.
    mean, even, odd = ((values * weights).sum(axis=-1) for weights in lobatto()[1:])
    return mean, np.abs(even) + np.abs(odd)


def bell_knots(centres: Floats, widths: Floats) -> Floats:
    """Panel ends [n, 6K] that resolve K bells in each row out to eight widths.

    They are multiples of a power of two, so bells that overlap share them.
    """
    step = np.exp2(np.ceil(np.log2(np.maximum(4 * widths, np.spacing(np.abs(centres))))))
    knots = step[..., None] * (np.floor(centres / step)[..., None] + np.arange(-2, 4))
    return np.reshape(knots, (len(centres), -1))


def integrate(rule: PanelRule, knots: Floats, cost: int = 1) -> Floats:
    """For each row of `knots`, the integral from the least to the greatest.

    Panels start between the knots, and are halved until `rule` trusts them or doubles run out.
    `cost` is how many numbers the rule holds for one node.
    """
    count = len(knots)
    knots = np.sort(knots, axis=1)
    rows, at = np.nonzero(knots[:, 1:] > knots[:, :-1])
    lo, hi = knots[rows, at], knots[rows, at + 1]
    totals = np.zeros(count)
    while len(rows):
        values, trusted = np.empty(len(rows)), np.empty(len(rows), dtype=bool)
        for part in blocks(len(rows), NODES * cost):
            values[part], trusted[part] = rule(rows[part], lo[part], hi[part])
        trusted |= hi - lo <= 16 * np.spacing(np.maximum(np.abs(lo), np.abs(hi)))
        totals += np.bincount(rows[trusted], values[trusted], count)
        rows, lo, hi = rows[~trusted], lo[~trusted], hi[~trusted]
        endless = np.bincount(rows, minlength=count) > _MOST_PANELS + knots.shape[1]
        if endless.any():
            reason = "the integral does not converge: do the density and the CDF agree?"
            raise DistributionError(reason, rows=endless)
        middle = lo / 2 + hi / 2
        rows = np.repeat(rows, 2)
        lo, hi = np.column_stack([lo, middle]).ravel(), np.column_stack([middle, hi]).ravel()
    return totals
