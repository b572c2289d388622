"""How two distributions differ, row by row. Each function picks the method for the pair's types."""

import math
from collections.abc import Callable
from functools import wraps

import numpy as np

from pyprobsparql.distributions import operators, special
from pyprobsparql.distributions.arrays import Floats, Mask, blocks
from pyprobsparql.distributions.beta import Betas
from pyprobsparql.distributions.histogram import Histograms
from pyprobsparql.distributions.mixture import Mixtures
from pyprobsparql.distributions.stack import Stack
from pyprobsparql.divergence import binning, grids, line, plane, qmc, scalars, simplex
from pyprobsparql.divergence.elementary import LN2
from pyprobsparql.divergence.integrands import ENTROPY, HELLINGER, JSD, KL, Measure
from pyprobsparql.divergence.operands import (
    alphas,
    describe,
    finish,
    ordered,
    require_comparable,
    require_in_range,
    require_scalars,
)
from pyprobsparql.errors import DistributionError

Binary = Callable[[Stack, Stack], Floats]


def _operator(name: str) -> Callable[[Binary], Binary]:
    """Let what a plug-in registered under this name for the pair of types come first."""

    def decorate(built_in: Binary) -> Binary:
        @wraps(built_in)
        def measure(a: Stack, b: Stack) -> Floats:
            if len(a) == 0:
                return np.empty(0)
            return np.asarray((operators.find(name, a, b) or built_in)(a, b), dtype=np.float64)

        return measure

    return decorate


@_operator("jsd")
def jsd(a: Stack, b: Stack) -> Floats:
    """The Jensen-Shannon divergence in nats: (KL(A || M) + KL(B || M)) / 2 for M = (A + B) / 2."""
    return finish(_symmetric(JSD, a, b), a, b, LN2)


@_operator("hellinger")
def hellinger(a: Stack, b: Stack) -> Floats:
    """The Hellinger distance: the root of half the integral of (sqrt p - sqrt q)^2."""
    return np.sqrt(finish(_symmetric(HELLINGER, a, b), a, b, 1.0))


@_operator("kldivergence")
def kldivergence(a: Stack, b: Stack) -> Floats:
    """KL(A || B) in nats, which is infinite where A has mass and B has none."""
    require_comparable(a, b)
    if isinstance(b, Histograms) and not isinstance(a, Histograms):
        values = binning.reverse_kl(a, b)
    elif (found := _by_family(KL, a, b)) is not None:
        values = found
    else:
        values = scalars.cross_entropy(a, b) - entropy(a)
    return finish(values, a, b, math.inf)


@_operator("wasserstein")
def wasserstein(a: Stack, b: Stack) -> Floats:
    """The first Wasserstein distance, in one dimension: the area between the CDFs."""
    require_scalars(a, b)
    return finish(scalars.wasserstein(*ordered(a, b)), a, b, math.inf)


@_operator("greaterThan")
def greater_than(a: Stack, b: Stack) -> Floats:
    """P(A > B) for independent scalars."""
    require_scalars(a, b)
    p, q = alphas(a), alphas(b)
    if isinstance(a, Mixtures) and isinstance(b, Mixtures):
        values = _greater_of_mixtures(a, b)
    elif p is not None and q is not None:
        p, q, lost = simplex.without_poles(p, q)
        values = scalars.greater_than(Betas(a.shape, p), Betas(b.shape, q)) + lost
    else:
        values = scalars.greater_than(a, b)
    return np.clip(values, 0, 1)


def entropy(a: Stack) -> Floats:
    """The differential entropy in nats. A Dirichlet's is over all its shares but the last."""
    if len(a) == 0:
        return np.empty(0)
    if isinstance(a, Mixtures):
        require_in_range(a)
        return _of_mixtures(ENTROPY, a, None)
    if isinstance(a, Histograms):
        return grids.entropy(a)
    if (parameters := alphas(a)) is not None:
        return simplex.entropy(parameters)
    if a.dimensions > 1:
        raise DistributionError(f"no method gives the entropy of {describe(a)}")
    return scalars.entropy(a)


def _symmetric(measure: Measure, a: Stack, b: Stack) -> Floats:
    require_comparable(a, b)
    a, b = ordered(a, b)
    values = _by_family(measure, a, b)
    return scalars.divergence(measure, a, b) if values is None else values


def _by_family(measure: Measure, a: Stack, b: Stack) -> Floats | None:
    """The measure by a method that knows both families, if there is one."""
    if isinstance(a, Mixtures) and isinstance(b, Mixtures):
        return _of_mixtures(measure, a, b)
    if isinstance(a, Histograms):
        if isinstance(b, Histograms):
            return grids.divergence(measure, a, b)
        return binning.divergence(measure, a, b)
    p, q = alphas(a), alphas(b)
    return None if p is None or q is None else simplex.divergence(measure, p, q)


def _of_mixtures(measure: Measure, a: Mixtures, b: Mixtures | None) -> Floats:
    if a.dimensions == 1:
        return line.divergence(measure, a, b)
    values = np.empty(len(a))
    planar: Mask = plane.suits(a, b) if a.dimensions == 2 else np.zeros(len(a), dtype=bool)
    for method, rows in ((plane, planar), (qmc, ~planar)):
        if rows.any():
            values[rows] = method.divergence(measure, a.take(rows), b and b.take(rows))
    return values


def _greater_of_mixtures(a: Mixtures, b: Mixtures) -> Floats:
    """A - B is a mixture with a component for each pair."""
    values = np.zeros(len(a))
    for k in blocks(a.components, b.components):
        for rows in blocks(len(a), (k.stop - k.start) * b.components):
            gaps = a.means[rows, k] - b.means[rows, None, :, 0]
            spreads = np.sqrt(a.variances[rows, k] + b.variances[rows, None, :, 0])
            beaten = (special.ndtr(gaps / spreads) * b.weights[rows, None]).sum(axis=2)
            values[rows] += (beaten * a.weights[rows, k]).sum(axis=1)
    return values
