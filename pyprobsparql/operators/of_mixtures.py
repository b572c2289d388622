"""The operators under which Gaussian mixtures are closed."""

import numpy as np

from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats, fold, quiet, require, total
from pyprobsparql.stacks import limits


def _spreads(a: Mixtures, b: Mixtures, components: int, dimensions: int) -> tuple[Floats, Floats]:
    """Both operands' covariances in one encoding, if a result of that size is allowed."""
    diagonal = a.diagonal and b.diagonal
    limits.check_mixture(components, dimensions, diagonal)
    return (a.spread, b.spread) if diagonal else (a.covariances, b.covariances)


def _pairs(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Values [n, K, ...] and [n, L, ...] for every pair of components: both [n, K * L, ...]."""
    return x.repeat(y.shape[1], axis=1), y[:, np.tile(np.arange(y.shape[1]), x.shape[1])]


def paired(a: Mixtures, b: Mixtures) -> tuple[Floats, tuple[Floats, Floats], tuple[Floats, Floats]]:
    """For every pair of components: its weight, both means, and both covariances."""
    spreads = _pairs(*_spreads(a, b, a.components * b.components, a.dimensions))
    return np.multiply(*_pairs(a.weights, b.weights)), _pairs(a.means, b.means), spreads


def mix(a: Mixtures, b: Mixtures, w: Floats) -> Mixtures:
    """The components of both."""
    spreads = _spreads(a, b, a.components + b.components, a.dimensions)
    weights = np.hstack([w[:, None] * a.weights, (1 - w[:, None]) * b.weights])
    return Mixtures.of(weights, np.hstack([a.means, b.means]), np.hstack(spreads))


def joint(a: Mixtures, b: Mixtures) -> Mixtures:
    """For each pair of components, the means side by side and the covariances in blocks."""
    split, d = a.dimensions, a.dimensions + b.dimensions
    first, second = _pairs(*_spreads(a, b, a.components * b.components, d))
    if first.ndim == 3:
        spread = np.concatenate([first, second], axis=2)
    else:
        spread = np.zeros((*first.shape[:2], d, d))
        spread[..., :split, :split], spread[..., split:, split:] = first, second
    means = np.concatenate(_pairs(a.means, b.means), axis=2)
    return Mixtures.of(np.multiply(*_pairs(a.weights, b.weights)), means, spread)


@quiet
def convolve(a: Mixtures, b: Mixtures) -> Mixtures:
    """For each pair of components, means and covariances add."""
    weights, means, spreads = paired(a, b)
    return Mixtures.of(weights, np.add(*means), np.add(*spreads))


@quiet
def fuse(a: Mixtures, b: Mixtures) -> Mixtures:
    """For each pair of components, Kalman's update, weighted by N(m1 - m2; 0, S1 + S2).

    The weights are normalised as logs, so that they stay finite for operands far apart.
    """
    priors = np.add(*_pairs(np.log(a.weights), np.log(b.weights)))
    logs, means, spread = fused_components(a, b, priors)
    weights = np.exp(logs)
    return Mixtures.of(weights / total(weights)[:, None], means, spread)


@quiet
def fused_components(a: Mixtures, b: Mixtures, priors: Floats) -> tuple[Floats, Floats, Floats]:
    """The log weights (0 at most), means and covariances, for pairs of these log weights."""
    _, (here, there), (first, second) = paired(a, b)
    gap, both = there - here, first + second
    require(np.isfinite(both), "covariances overflow")
    if both.ndim == 3:
        narrower, forth, back = first <= second, first / both * gap, second / both * gap
        spread = np.minimum(first, second) * (np.maximum(first, second) / both)
        deviance = total(gap * (gap / both) + np.log(both))
    else:
        pull = np.linalg.solve(both, gap[..., None])
        narrower = first.diagonal(0, 2, 3) <= second.diagonal(0, 2, 3)
        forth, back = ((np.ascontiguousarray(each) @ pull)[..., 0] for each in (first, second))
        spread = np.ascontiguousarray(first) @ np.linalg.solve(both, second)
        spread = 0.5 * (spread + spread.swapaxes(2, 3))
        deviance = total(gap * pull[..., 0]) + np.linalg.slogdet(both).logabsdet
    # Starting from the narrower operand keeps the digits of its mean.
    means = np.where(narrower, here + forth, there - back)
    deviance = np.where(priors > -np.inf, deviance, np.inf)
    least = fold(np.minimum, deviance)[:, None]
    logs = priors - 0.5 * np.where(deviance == least, 0, deviance - least)
    require((least < np.inf) | (logs.shape[1] == 1), "the operands lie too far apart for a double")
    return logs - fold(np.maximum, logs)[:, None], means, spread
