"""Integrals over Gaussian scores, which reach the tails where a heavy one keeps its moments."""

from collections.abc import Callable

import numpy as np

from pyprobsparql.divergence.methods import scalars
from pyprobsparql.families.student import StudentTs
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, quiet, require
from pyprobsparql.numerics.gaussian import LOG_ROOT_TAU
from pyprobsparql.numerics.quadrature import apply_rule, integrate, lobatto
from pyprobsparql.stacks.stack import Stack

_BULK = 6.0
_TAIL = np.array([_BULK, 9, 16, 37])

Integrand = Callable[[Indices, Floats], tuple[Floats, Floats]]
"""From rows and their scores: a function's values, and how far rounding may have moved them."""


@quiet
def wasserstein(a: Stack, b: Stack) -> Floats:
    """The area between the quantile functions."""

    def gaps(rows: Indices, z: Floats) -> tuple[Floats, Floats]:
        x, y = (scalars.of_rows(s, _at_scores, rows, z) for s in (a, b))
        return abs(x - y), 1e-14 * (abs(x) + abs(y))

    # With no mean the area is infinite, unless one is the other, moved.
    known = np.where(_without_mean(a) | _without_mean(b), np.inf, np.nan)
    if isinstance(a, StudentTs) and isinstance(b, StudentTs):
        moved = ((a.scale == b.scale) & (a.dof == b.dof))[:, 0]
        known = np.where(moved, abs(a.location - b.location)[:, 0], known)
    knots = np.where(np.isnan(known)[:, None], [*-_TAIL, -3, 0, 3, *_TAIL], 0)
    rough = gaps(np.arange(len(a)), np.tile([-1.5, -0.5, 0.5, 1.5], (len(a), 1)))[0].mean(axis=1)
    area = _expectation(gaps, knots, rough)
    require(np.isfinite(area), "the tails are too heavy for a double's range")
    return np.where(np.isnan(known), area, known)


@quiet
def cross_entropy(a: Stack, b: Stack) -> Floats:
    """-E ln q(A): over x in the bulk, where q may have a pole, and over scores in endless tails."""

    def surprise(rows: Indices, z: Floats) -> tuple[Floats, Floats]:
        x = scalars.of_rows(a, _at_scores, rows, z)
        logs = np.where(np.isfinite(x), -scalars.of_rows(b, type(b).logpdf, rows, x), 0.0)
        return logs, 1e-9 * abs(logs)

    endless = np.isinf(a.support())
    bulk = np.where(endless, a.at_scores(np.tile([-_BULK, _BULK], (len(a), 1))), [-np.inf, np.inf])
    values = scalars.cross_entropy(a, b, bulk)
    for side, scores in enumerate((-_TAIL, _TAIL)):
        knots = np.where((endless[:, side] & np.isfinite(values))[:, None], scores, 0)
        values += _expectation(surprise, knots, np.ones(len(a)))
    return values


def _at_scores(stack: Stack, z: Floats) -> Floats:
    return stack.at_scores(z[..., 0])


def _without_mean(stack: Stack) -> Mask:
    return stack.dof[:, 0] <= 1 if isinstance(stack, StudentTs) else np.zeros(len(stack), bool)


def _expectation(integrand: Integrand, knots: Floats, unit: Floats) -> Floats:
    """E integrand(Z) between the knots, to 1e-9 of `unit`. Infinite if it grows at the last one."""

    def weighted(rows: Indices, z: Floats) -> tuple[Floats, Floats]:
        density = np.exp(-z * z / 2 - LOG_ROOT_TAU)
        values, noise = integrand(rows, z)
        return values * density, noise * density

    def rule(rows: Indices, lo: Floats, hi: Floats) -> tuple[Floats, Mask]:
        values, noise = weighted(rows, lo[:, None] + (hi - lo)[:, None] * lobatto()[0])
        mean, unresolved = apply_rule(values)
        allowed = 1e-9 * (unit[rows] / (hi - lo) + abs(mean)) + 8 * noise.max(axis=1)
        return mean * (hi - lo), ~(unresolved > allowed)

    values = integrate(rule, knots)
    for end in (knots.min(axis=1), knots.max(axis=1)):
        rows = np.flatnonzero((abs(end) == _TAIL[-1]) & np.isfinite(values))
        if len(rows):
            inner, outer = abs(weighted(rows, end[rows, None] * [0.99, 1])[0]).T
            left_out = outer > 1e-8 * (unit[rows] + abs(values[rows]))
            values[rows[left_out]] = np.where(outer >= inner, np.inf, np.nan)[left_out]
    return values
