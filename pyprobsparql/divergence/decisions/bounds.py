"""Rigorous bounds on JSD that cost far less than the integral."""

import math

import numpy as np

from pyprobsparql.divergence.methods.affinity import diagonal_bounds
from pyprobsparql.divergence.methods.integrands import JSD, cell_terms, jensen_shannon
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats, blocks
from pyprobsparql.numerics.compiled import inline, kernel, spread
from pyprobsparql.numerics.elementary import LN2
from pyprobsparql.stacks.stack import Stack

_CUTS = 24
_MOST_PAIRS = 2**22


def by_partition(a: Stack, b: Stack) -> Floats:
    """A lower bound: the JSD of the masses in 49 cells of the most telling marginal.

    Merging cells never adds divergence (the data processing inequality).
    """
    a.require_probabilities()
    b.require_probabilities()
    lower = np.zeros(len(a))
    for part in blocks(len(a), 2 * _CUTS * (a.data.shape[1] + b.data.shape[1]) // a.dimensions):
        for axis in range(a.dimensions):
            pair = [stack.take(part).marginal((axis,)) for stack in (a, b)]
            cuts = np.sort(np.hstack([_cuts(stack) for stack in pair]), axis=1)[..., None]
            p, q = (np.maximum(np.diff(s.cdf(cuts), prepend=0, append=1), 0) for s in pair)
            lower[part] = np.maximum(lower[part], cell_terms(JSD, p, q).sum(axis=1))
    return lower


def _cuts(stack: Stack) -> Floats:
    if isinstance(stack, Mixtures):  # Their quantiles cost more than the bound should.
        return stack.mean() + np.sqrt(stack.variance()) * np.linspace(-2.5, 2.5, _CUTS)
    return stack.quantile(np.tile((np.arange(_CUTS) + 0.5) / _CUTS, (len(stack), 1)))


def by_parameters(a: Mixtures, b: Mixtures) -> tuple[Floats, Floats]:
    """A lower and an upper bound for mixtures, from moments and the overlaps of components."""
    bounds = np.empty((len(a), 2))
    dimensions, pairs = a.dimensions, a.components * b.components
    overlaps = (dimensions == 1 or (a.diagonal and b.diagonal)) and pairs * dimensions < _MOST_PAIRS
    p, q = ((m.weights, m.means, m.variances) for m in (a, b))

    def work(rows: slice) -> None:
        parameters = [field[rows] for field in (*p, *q)]
        _bound_all(*parameters, overlaps, np.empty(b.components), bounds[rows])  # type: ignore[call-arg, arg-type]

    spread(work, len(a), 40 + 8 * pairs * dimensions)
    return bounds[:, 0], bounds[:, 1]


@kernel
def _bound_all(
    p_weights: Floats,
    p_means: Floats,
    p_variances: Floats,
    q_weights: Floats,
    q_means: Floats,
    q_variances: Floats,
    overlaps: bool,
    claimed: Floats,
    bounds: Floats,
) -> None:
    for row in range(len(bounds)):
        p = p_weights[row], p_means[row], p_variances[row]
        q = q_weights[row], q_means[row], q_variances[row]
        lower, upper = 0.0, LN2
        for axis in range(p_means.shape[2]):
            # With t = (p - q) / (p + q), JSD is the mean of a convex function of t^2, and the
            # Cauchy-Schwarz inequality bounds the mean of t^2 by the moments.
            origin = p_means[row, 0, axis]
            p_mean, p_variance = _moments(p, axis, origin)
            q_mean, q_variance = _moments(q, axis, origin)
            gap = abs(p_mean - q_mean)
            t = gap / math.sqrt(gap * gap + 2 * (p_variance + q_variance))
            if t > 0:
                lower = max(lower, 2 * jensen_shannon((1 + t) / 2, max(1 - t, 0.0) / 2))
        if overlaps:
            # ln 2 (1 - c) <= JSD <= min(1 - c, ln 2 (1 - c^2)) for c, the integral of sqrt(pq).
            least, most = diagonal_bounds(p, q, claimed)
            lower = max(lower, LN2 * (1 - most))
            upper = min(1 - least, LN2 * (1 - least * least))
        bounds[row, 0], bounds[row, 1] = lower, upper


@inline
def _moments(
    mixture: tuple[Floats, Floats, Floats], axis: int, origin: float
) -> tuple[float, float]:
    weights, means, variances = mixture
    mean = variance = 0.0
    for k in range(len(weights)):
        mean += weights[k] * (means[k, axis] - origin)
    for k in range(len(weights)):
        offset = (means[k, axis] - origin) - mean
        variance += weights[k] * (variances[k, axis] + offset * offset)
    return mean, variance
