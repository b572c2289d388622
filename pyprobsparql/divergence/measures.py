"""How two distributions differ, row by row. Each function picks the method for the pair's types."""

import math
from typing import Any

import numpy as np

from pyprobsparql.deferred import special
from pyprobsparql.divergence.methods import (
    binning,
    grids,
    line,
    plane,
    qmc,
    scalars,
    scores,
    shares,
)
from pyprobsparql.divergence.methods.integrands import ENTROPY, HELLINGER, JSD, KL, Measure
from pyprobsparql.divergence.operands import (
    finish,
    near_origin,
    ordered,
    require_comparable,
    require_placed,
    require_scalars,
)
from pyprobsparql.families.exact import Exacts
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.location_scale import LocationScales
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.families.parametric import Parametrics
from pyprobsparql.families.shares import Shares
from pyprobsparql.numerics.arrays import Floats, Mask, blocks
from pyprobsparql.numerics.elementary import LN2
from pyprobsparql.operators.pairs import Pairs
from pyprobsparql.stacks.equality import equal
from pyprobsparql.stacks.stack import Stack


class _Measure(Pairs[Floats]):
    def __call__(self, a: Stack, b: Stack, *rest: Any) -> Floats:
        return super().__call__(a, b, *rest) if len(a) else np.empty(0)


jsd = _Measure("jsd", symmetric=True)
hellinger = _Measure("hellinger", symmetric=True)
kldivergence = _Measure("kldivergence")
wasserstein = _Measure("wasserstein", symmetric=True)
greater_than = _Measure("greaterThan")
TABLES = (jsd, hellinger, kldivergence, wasserstein, greater_than)

_integral = Pairs[Floats]("a divergence")
"""JSD, HELLINGER or KL, whichever the third argument names."""


@jsd.register(Stack, Stack)
def _jsd(a: Stack, b: Stack) -> Floats:
    """The Jensen-Shannon divergence in nats: (KL(A || M) + KL(B || M)) / 2 for M = (A + B) / 2."""
    require_comparable(a, b)
    return finish(_integral(*ordered(a, b), JSD), a, b, LN2)


@hellinger.register(Stack, Stack)
def _hellinger(a: Stack, b: Stack) -> Floats:
    """The Hellinger distance: the root of half the integral of (sqrt p - sqrt q)^2."""
    require_comparable(a, b)
    return np.sqrt(finish(_integral(*ordered(a, b), HELLINGER), a, b, 1.0))


@kldivergence.register(Stack, Stack)
def _kldivergence(a: Stack, b: Stack) -> Floats:
    """KL(A || B) in nats, which is infinite where A has mass and B has none."""
    require_comparable(a, b)
    return finish(_integral(a, b, KL), a, b, math.inf)


@wasserstein.register(Stack, Stack)
def _wasserstein(a: Stack, b: Stack) -> Floats:
    """The first Wasserstein distance, in one dimension: the area between the CDFs."""
    require_scalars(a, b)
    return finish(scalars.wasserstein(*ordered(a, b)), a, b, math.inf)


@wasserstein.register(LocationScales, Stack)
def _wasserstein_with_tails(a: Stack, b: Stack) -> Floats:
    require_scalars(a, b)
    return finish(scores.wasserstein(*near_origin(*ordered(a, b))), a, b, math.inf)


def entropy(a: Stack) -> Floats:
    """The differential entropy in nats, over the dimensions that are free."""
    if len(a) == 0:
        return np.empty(0)
    a.require_measurable()
    if (closed_form := a.entropy()) is not None:
        return closed_form
    return _of_mixtures(a, None, ENTROPY) if isinstance(a, Mixtures) else scalars.entropy(a)


@_integral.register(Stack, Stack)
def _of_scalars(a: Stack, b: Stack, measure: Measure) -> Floats:
    if isinstance(a, Exacts) or isinstance(b, Exacts):
        return _of_a_point(a, b, measure)
    if not (isinstance(a, Parametrics) or isinstance(b, Parametrics)):
        if measure == KL:
            return scalars.cross_entropy(a, b) - entropy(a)
        return scalars.divergence(measure, a, b)
    a, b = near_origin(a, b)
    same = equal(a, b)
    require_placed(a, b, same, in_logs=measure == KL)
    if measure == KL:
        return np.where(same, 0.0, scores.cross_entropy(a, b) - entropy(a))
    return np.where(same, 0.0, scalars.divergence(measure, a, b))


@_integral.register(Exacts, Histograms)
@_integral.register(Histograms, Exacts)
def _of_a_point(a: Stack, b: Stack, measure: Measure) -> Floats:
    """A point shares no mass with anything but itself."""
    return np.where(equal(a, b), 0.0, math.inf)


@_integral.register(Mixtures, Mixtures)
def _of_mixtures(a: Mixtures, b: Mixtures | None, measure: Measure) -> Floats:
    if a.dimensions == 1:
        return line.divergence(measure, a, b)
    values = np.empty(len(a))
    planar: Mask = plane.suits(a, b) if a.dimensions == 2 else np.zeros(len(a), dtype=bool)
    for method, rows in ((plane, planar), (qmc, ~planar)):
        if rows.any():
            values[rows] = method.divergence(measure, a.take(rows), b and b.take(rows))
    return values


@_integral.register(Histograms, Histograms)
def _of_histograms(a: Histograms, b: Histograms, measure: Measure) -> Floats:
    return grids.divergence(measure, a, b)


@_integral.register(Histograms, Stack)
def _in_bins(a: Histograms, b: Stack, measure: Measure) -> Floats:
    return binning.divergence(measure, a, b)


@_integral.register(Stack, Histograms)
def _from_bins(a: Stack, b: Histograms, measure: Measure) -> Floats:
    """Only KL comes this way round."""
    return binning.reverse_kl(a, b)


@_integral.register(Shares, Shares)
def _of_shares(a: Shares, b: Shares, measure: Measure) -> Floats:
    return shares.divergence(measure, a.alphas, b.alphas)


@greater_than.register(Stack, Stack)
def _greater(a: Stack, b: Stack) -> Floats:
    """P(A > B) for independent scalars."""
    require_scalars(a, b)
    if not (isinstance(a, Parametrics) or isinstance(b, Parametrics)):
        return scalars.greater_than(a, b).clip(0, 1)
    a, b = near_origin(a, b)
    same = equal(a, b)
    require_placed(a, b, same)
    return np.where(same, 0.5, scalars.greater_than(a, b).clip(0, 1))


@greater_than.register(Stack, Exacts)
@greater_than.register(Exacts, Exacts)
def _above_a_point(a: Stack, b: Exacts) -> Floats:
    require_scalars(a, b)
    return a.sf(b.data[..., None])[:, 0]


@greater_than.register(Exacts, Stack)
def _below_a_point(a: Exacts, b: Stack) -> Floats:
    require_scalars(a, b)
    return b.cdf(a.data[..., None])[:, 0]


@greater_than.register(Shares, Shares)
def _greater_share(a: Shares, b: Shares) -> Floats:
    require_scalars(a, b)
    p, q, lost = shares.without_poles(a.alphas, b.alphas)
    return (scalars.greater_than(type(a)(a.shape, p), type(b)(b.shape, q)) + lost).clip(0, 1)


@greater_than.register(Mixtures, Mixtures)
def _greater_of_mixtures(a: Mixtures, b: Mixtures) -> Floats:
    """A - B is a mixture with a component for each pair."""
    require_scalars(a, b)
    values = np.zeros(len(a))
    for k in blocks(a.components, b.components):
        for rows in blocks(len(a), (k.stop - k.start) * b.components):
            gaps = a.means[rows, k] - b.means[rows, None, :, 0]
            spreads = np.sqrt(a.variances[rows, k] + b.variances[rows, None, :, 0])
            beaten = (special.ndtr(gaps / spreads) * b.weights[rows, None]).sum(axis=2)
            values[rows] += (beaten * a.weights[rows, k]).sum(axis=1)
    return values.clip(0, 1)
