"""Bhattacharyya's affinity, the integral of sqrt(pq), which has a closed form for two Gaussians.

It gives mixtures a stand-in for Hellinger's distance with a closed form too: the integral of
(P - Q)^2 / 2, where P adds up the square roots of p's weighted components, and Q those of q's.
"""

import math

import numpy as np

from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats, blocks, quiet
from pyprobsparql.numerics.compiled import inline, kernel
from pyprobsparql.numerics.elementary import exp


def stand_in(a: Mixtures, b: Mixtures) -> Floats:
    """That integral for each pair."""
    return (of_components(a, a) + of_components(b, b)) / 2 - of_components(a, b)


def stand_in_terms(log_ratios: Floats, crowding: Floats) -> Floats:
    """Its integrand over (p + q) / 2, from ln(p / q) and [P / sqrt(p), Q / sqrt(q)]."""
    terms = np.empty(log_ratios.shape)
    _stand_in_terms(log_ratios.ravel(), crowding.reshape(2, -1), terms.reshape(-1))
    return terms


@kernel
def _stand_in_terms(log_ratios: Floats, crowding: Floats, terms: Floats) -> None:
    for i in range(len(terms)):
        root = exp(-0.5 * abs(log_ratios[i]))
        p, q = (1.0, root) if log_ratios[i] > 0 else (root, 1.0)
        gap = p * crowding[0, i] - q * crowding[1, i]
        terms[i] = gap * gap / (1 + root * root)


def of_components(a: Mixtures, b: Mixtures) -> Floats:
    """The affinities of all pairs of weighted components, added up. NaN where they overflow."""
    sums = np.empty(len(a))
    if a.diagonal and b.diagonal:
        parameters = (field for m in (a, b) for field in (m.weights, m.means, m.variances))
        _diagonal_sums(*parameters, np.empty(b.components), sums)  # type: ignore[call-arg]
        return sums
    for rows in blocks(len(a), a.components * b.components * a.dimensions**2):
        sums[rows] = _full_sums(a.take(rows), b.take(rows))
    return sums


@quiet
def _full_sums(a: Mixtures, b: Mixtures) -> Floats:
    """In the coordinates that make a's component N(0, I), and b's N(gap, F F')."""
    deviations = np.sqrt(a.variances)[:, :, None, :, None]
    whiten = np.linalg.inv(a.cholesky[:, :, None] / deviations)
    factor = whiten @ (b.cholesky[:, None] / deviations)
    gap = whiten @ ((b.means[:, None] - a.means[:, :, None])[..., None] / deviations)
    # R'R is the mean covariance (I + F F') / 2, found without squaring F's condition number.
    identity = np.broadcast_to(np.eye(a.dimensions), factor.shape)
    both = np.concatenate([factor, identity], axis=-1).swapaxes(-1, -2)
    r = np.asarray(np.linalg.qr(both, mode="r")) / math.sqrt(2)
    distance = np.square(np.linalg.solve(r.swapaxes(-1, -2), gap)).sum(axis=(-1, -2))
    shape = np.sqrt(np.abs(factor.diagonal(0, -2, -1))) / np.abs(r.diagonal(0, -2, -1))
    weights = np.sqrt(a.weights[:, :, None] * b.weights[:, None])
    return np.asarray((weights * shape.prod(axis=-1) * np.exp(-distance / 8)).sum(axis=(1, 2)))


@kernel
def _diagonal_sums(
    p_weights: Floats,
    p_means: Floats,
    p_variances: Floats,
    q_weights: Floats,
    q_means: Floats,
    q_variances: Floats,
    claimed: Floats,
    sums: Floats,
) -> None:
    for row in range(len(sums)):
        p = p_weights[row], p_means[row], p_variances[row]
        q = q_weights[row], q_means[row], q_variances[row]
        sums[row] = diagonal_bounds(p, q, claimed)[1]


@inline
def diagonal_bounds(
    p: tuple[Floats, Floats, Floats], q: tuple[Floats, Floats, Floats], claimed: Floats
) -> tuple[float, float]:
    """Bounds on the integral of sqrt(pq), from its closed form for two diagonal Gaussians.

    It is at most the sum over all pairs of components. It is at least what results when each of
    p's picks its best partner, and the partner is shared out among those that picked it.
    """
    (p_weights, p_means, p_variances), (q_weights, q_means, q_variances) = p, q
    least = most = 0.0
    for k in range(len(claimed)):
        claimed[k] = 0.0
    for j in range(len(p_weights)):
        best, partner = 0.0, 0
        for k in range(len(q_weights)):
            distance, shape = 0.0, 1.0
            for axis in range(p_means.shape[1]):
                scale = 1 / (p_variances[j, axis] + q_variances[k, axis])
                gap = p_means[j, axis] - q_means[k, axis]
                distance += gap * gap * scale
                shape *= 4 * (p_variances[j, axis] * scale) * (q_variances[k, axis] * scale)
            squared = math.sqrt(shape) * exp(-0.5 * distance)
            most += math.sqrt(p_weights[j] * q_weights[k] * squared)
            if squared > best:
                best, partner = squared, k
        claimed[partner] += p_weights[j] * best
    for k in range(len(claimed)):
        least += math.sqrt(q_weights[k] * claimed[k])
    return least, most
