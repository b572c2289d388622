"""Fewer components with the same mean and covariance, by merging as Runnalls (2007) does."""

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.errors import DistributionError
from pyprobsparql.families.exact import Exacts
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats, Indices, blocks, quiet, require
from pyprobsparql.operators.approximation import as_mixture
from pyprobsparql.stacks import limits
from pyprobsparql.stacks.column import Stacks, row_by_row
from pyprobsparql.stacks.stack import Stack

Components = tuple[Floats, Floats, Floats]
"""Weights [K], means [K, d] and covariances [K, d, d]."""

KEPT = 256
"""How many components an aggregate keeps."""

_FEW = 32  # up to here, each merge is the cheapest of all pairs
_STAND_IN_ERROR = 0.002


def reduce(stack: Stack, k: int) -> Stacks:
    """Mixtures of at most k components. A scalar of another family is first made a mixture."""
    if k < 1:
        raise DistributionError(f"k is {k}, not a whole number from 1 up")
    if isinstance(stack, Exacts) or (isinstance(stack, Mixtures) and stack.components <= k):
        return stack
    if k == 1:
        return Mixtures.of(
            np.ones((len(stack), 1)), stack.mean()[:, None], stack.covariance()[:, None]
        )
    if not isinstance(stack, Mixtures) and stack.dimensions > 1:
        raise DistributionError(f"a {stack.family} in several dimensions reduces only to k = 1")

    def of_row(row: Indices) -> Mixtures:
        mixture = as_mixture(stack.take(row), _STAND_IN_ERROR)
        return _merged(mixture.weights[0], mixture.means[0], mixture.spread[0], k)

    return row_by_row(len(stack), of_row)


@quiet
def _merged(weights: Floats, means: Floats, spread: Floats, k: int) -> Mixtures:
    """One mixture of at most k components, from any number with variances or covariances."""
    weights, means, spread = (x[weights > 0] for x in (weights, means, spread))
    d = means.shape[1]
    limits.check_mixture(min(len(weights), k), d, spread.ndim == 2 and len(weights) <= k)
    if len(weights) > k:
        limits.check(len(weights) * d * d, 4 * limits.LITERAL_BYTES, "covariances to merge")
        spread = spread if spread.ndim == 3 else spread[..., None] * np.eye(d)
        while len(weights) > k:
            checkpoint()
            weights, means, spread = _merge_cheapest((weights, means, spread), len(weights) - k)
    return Mixtures.of(weights[None], means[None], spread[None])


def _merge(components: Components, i: Indices, j: Indices) -> Components:
    """The Gaussians with the moments of the pairs (i, j)."""
    weights, means, covariances = components
    weight, gap = weights[i] + weights[j], means[j] - means[i]
    p, q = (weights[i] / weight)[..., None], (weights[j] / weight)[..., None]
    scatter = (p * q)[..., None] * (gap[..., None] * gap[..., None, :])
    within = p[..., None] * covariances[i] + q[..., None] * covariances[j]
    return weight, np.where(p > q, means[i] + q * gap, means[j] - p * gap), within + scatter


def _log_determinants(matrices: Floats) -> Floats:
    if matrices.shape[-1] == 1:
        return np.log(matrices[..., 0, 0])
    return np.asarray(np.linalg.slogdet(matrices).logabsdet)


def _merge_cheapest(components: Components, surplus: int) -> Components:
    """One round. A merge costs the entropy it adds, which bounds the divergence it causes.

    Among many components, each is tried only with its next few along the widest axis, and several
    pairs merge at once.
    """
    weights, means, covariances = components
    count, d = means.shape
    within = covariances.diagonal(0, 1, 2).mean(axis=0)
    widest = means[:, (means.var(axis=0) / within).argmax()]
    order = np.lexsort([weights, covariances[:, 0, 0], *means.T, widest])
    components = weights, means, covariances = weights[order], means[order], covariances[order]
    entropies = weights * _log_determinants(covariances)
    reach = np.arange(1, min(count, _FEW if count <= _FEW or d > 1 else 9))
    partners, costs = np.empty(count - 1, np.intp), np.empty(count - 1)
    for run in blocks(count - 1, len(reach) * d * d):
        i = np.arange(count)[run, None]
        j = np.minimum(i + reach, count - 1)
        weight, _, covariance = _merge(components, i, j)
        added = weight * _log_determinants(covariance) - entropies[i] - entropies[j]
        partners[run], costs[run] = j[np.arange(len(j)), added.argmin(axis=1)], added.min(axis=1)
    require(~np.isnan(costs)[None], "covariances overflow")
    tried = 1 if count <= _FEW else min((surplus + 1) // 2 + surplus // 4, count // 2)
    free, firsts = [True] * count, []
    cheapest = costs.argsort(kind="stable")[:tried]
    for first, second in zip(cheapest.tolist(), partners[cheapest].tolist(), strict=True):
        if free[first] and free[second]:
            free[first] = free[second] = False
            firsts.append(first)
    new = _merge(components, np.array(firsts), partners[firsts])
    kept = np.array(free)
    weights, means, covariances = (
        np.concatenate([old[kept], fresh]) for old, fresh in zip(components, new, strict=True)
    )
    return weights, means, covariances
