"""Measures of any scalar families, from their log density, CDF and quantile alone.

On each panel the density at the nodes is scaled to the mass that the CDF gives. A pole is then
right even where doubles cannot approach it, and mass that the nodes miss shows as a mismatch.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from pyprobsparql.divergence.methods.integrands import HELLINGER, NO_DENSITY, Measure, cell_terms
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.numerics.arrays import Floats, Indices, Mask
from pyprobsparql.numerics.quadrature import apply_rule, integrate, lobatto
from pyprobsparql.stacks.stack import Stack

_UNRESOLVED = 1e-9
_SMALL_ROW = 128


def divergence(measure: Measure, a: Stack, b: Stack) -> Floats:
    """JSD or HELLINGER of each pair."""

    def rule(rows: Indices, lo: Floats, hi: Floats) -> tuple[Floats, Mask]:
        (p, p_mass, p_missed), (q, q_mass, q_missed) = (_weigh(s, rows, lo, hi) for s in (a, b))
        values, unresolved = apply_rule(cell_terms(measure, p, q))
        allowed = 10 * _UNRESOLVED * (np.sqrt(values) + 1e-7 if measure == HELLINGER else 1)
        resolved = (unresolved <= allowed) & (p_missed + q_missed <= _UNRESOLVED)
        # However the masses lie inside a panel, they overlap by no more than their geometric mean.
        return values, resolved | (np.sqrt(p_mass * q_mass) <= allowed)

    return integrate(rule, _knots(a, b))


def entropy(a: Stack) -> Floats:
    """-E ln p(A)."""
    return -_expectation(
        a, _knots(a), lambda rows, x: of_rows(a, type(a).logpdf, rows, x), spikes=1.0
    )


def cross_entropy(a: Stack, b: Stack, within: Floats | None = None) -> Floats:
    """-E ln q(A), which is infinite if A has mass beyond B's support, however little.

    `within` [n, 2] leaves out what lies beyond its ends.
    """
    (a_lo, a_hi), (b_lo, b_hi) = a.support().T, b.support().T
    covered = (b_lo <= a_lo) & (a_hi <= b_hi)
    values = np.full(len(a), np.inf)
    if covered.any():
        # Rows that are not covered get no panels.
        knots = np.where(covered[:, None], _knots(a, b), 0)
        knots = knots if within is None else knots.clip(within[:, :1], within[:, 1:])
        inside = _expectation(a, knots, lambda rows, x: of_rows(b, type(b).logpdf, rows, x))
        values[covered] = -inside[covered]
    return values


def greater_than(a: Stack, b: Stack) -> Floats:
    """P(A > B) = E G(A), where G is B's CDF."""
    return _expectation(a, _knots(a, b), lambda rows, x: of_rows(b, type(b).cdf, rows, x))


def wasserstein(a: Stack, b: Stack) -> Floats:
    """The area between the CDFs."""

    def rule(rows: Indices, lo: Floats, hi: Floats) -> tuple[Floats, Mask]:
        x = _nodes(lo, hi)
        gaps = np.abs(of_rows(a, type(a).cdf, rows, x) - of_rows(b, type(b).cdf, rows, x))
        mean, unresolved = apply_rule(gaps)
        width = hi - lo
        # Rounding in the CDFs and in the nodes is not something that more panels resolve.
        noise = 2e-15 * width + np.ptp(gaps, axis=1) * np.spacing(np.abs(x).max(axis=1))
        return mean * width, unresolved * width <= allowed[rows] + noise

    # In small units the error must be small beside the area, however far an outlier lies.
    knots = np.sort(_knots(a, b))
    at = knots[:, 1:, None]
    rough = (np.abs(a.cdf(at) - b.cdf(at)) * np.diff(knots)).sum(axis=1)
    allowed = 1e-9 * np.minimum(rough + 1e-5 * np.ptp(knots, axis=1), 1)
    return integrate(rule, knots)


def _expectation(
    a: Stack, knots: Floats, function: Callable[[Indices, Floats], Floats], spikes: float = 0.0
) -> Floats:
    """E function(A). `spikes` is how far the function may stray on mass that the nodes miss."""

    def rule(rows: Indices, lo: Floats, hi: Floats) -> tuple[Floats, Mask]:
        p, mass, missed = _weigh(a, rows, lo, hi)
        f = np.where(p > 0, function(rows, _nodes(lo, hi)), 0)
        with np.errstate(invalid="ignore"):
            values = apply_rule(p * f)[0]
            centred = np.where(p > 0, f - (values / np.maximum(mass, 1e-300))[:, None], 0)
            error = apply_rule(p * centred)[1] + missed * (np.ptp(centred, axis=1) + spikes)
        return values, ~np.isfinite(values) | (error <= _UNRESOLVED + 1e-12 * np.abs(values))

    return integrate(rule, knots)


def _weigh(stack: Stack, rows: Indices, lo: Floats, hi: Floats) -> tuple[Floats, Floats, Floats]:
    """The density at the nodes, scaled to have the panel's mass as its mean; that mass; and by how
    much the nodes alone would have missed it."""
    if isinstance(stack, Histograms):  # Their `between` visits every bin for each panel.
        mass = np.diff(of_rows(stack, type(stack).cdf, rows, np.column_stack([lo, hi])))[:, 0]
    else:
        mass = of_rows(stack, type(stack).between, rows, lo[:, None], hi[:, None])[:, 0]
    logs = np.clip(of_rows(stack, type(stack).logpdf, rows, _nodes(lo, hi)), NO_DENSITY, 750)
    top = logs.max(axis=1)
    shape = np.exp(logs - top[:, None])
    mean = apply_rule(shape)[0]
    seen = mean * np.exp(np.minimum(top + np.log(hi - lo), 700))
    return shape * (mass / mean)[:, None], mass, np.minimum(np.abs(seen - mass), mass)


def _nodes(lo: Floats, hi: Floats) -> Floats:
    """The outer nodes lie just inside the panel, since a density may jump or have a pole there."""
    x = lo[:, None] + (hi - lo)[:, None] * lobatto()[0].clip(1e-13, 1 - 1e-13)
    return np.asarray(np.clip(x, np.nextafter(lo, hi)[:, None], np.nextafter(hi, lo)[:, None]))


def of_rows(stack: Stack, method: Callable[..., Floats], rows: Indices, *points: Floats) -> Floats:
    """A method of the distribution `rows[i]` at `points[i]`, for ascending rows."""
    if stack.data.shape[1] <= _SMALL_ROW:
        return method(stack.take(rows), *(x[..., None] for x in points))
    # A copy of a large row for each of its panels would cost their product.
    values = np.empty(points[0].shape)
    starts = np.flatnonzero(np.diff(rows, prepend=-1, append=-1))
    for start, stop in pairwise(starts):
        one = stack.take(rows[start : start + 1])
        flat = method(one, *(x[start:stop].reshape(1, -1, 1) for x in points))
        values[start:stop] = flat.reshape(stop - start, -1)
    return values


def _knots(*stacks: Stack) -> Floats:
    """Where panels start: enough places to see the shape of each operand."""
    return np.hstack([stack.knots() for stack in stacks])
