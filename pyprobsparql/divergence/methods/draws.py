"""Log densities of Gaussian mixtures at draws from one of them, for every sampling method."""

import math
from typing import Final, NamedTuple, Self

import numpy as np

from pyprobsparql.divergence.methods.integrands import NO_DENSITY
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats, Indices, Mask
from pyprobsparql.numerics.compiled import inline, kernel
from pyprobsparql.numerics.elementary import exp, log

_BLOCK: Final = 256


class Gaussians(NamedTuple):
    """Mixtures as the kernel reads them. A factor is [n, K, d, d], or [n, K, d, 1] if diagonal."""

    weights: Floats
    log_peaks: Floats
    means: Floats
    factors: Floats
    inverse_factors: Floats

    @classmethod
    def of(cls, mixtures: Mixtures) -> Self:
        if mixtures.diagonal:
            deviations = np.sqrt(mixtures.variances)
            factors = deviations[..., None]
            inverses = 1 / factors
        else:
            factors = mixtures.cholesky
            deviations = np.diagonal(factors, axis1=-2, axis2=-1)
            # Inverting with a unit diagonal keeps axes in very different units from mixing.
            inverses = np.linalg.inv(factors / deviations[..., None]) / deviations[..., None, :]
        with np.errstate(divide="ignore"):
            log_weights = np.log(mixtures.weights)
        log_peaks = log_weights - np.log(deviations * math.sqrt(2 * math.pi)).sum(axis=-1)
        fields = (mixtures.weights, log_peaks, mixtures.means, factors, inverses)
        return cls(*(np.require(field, None, ("C", "W")) for field in fields))

    def take(self, rows: Indices | Mask | slice) -> Self:
        return type(self)(*(field[rows] for field in self))

    def shuffled(self) -> Self:
        """The components in a fixed order that follows no pattern of theirs."""
        order = np.random.default_rng(0).permutation(self.weights.shape[1])
        return type(self)(*(field.take(order, axis=1) for field in self))

    @property
    def nanoseconds(self) -> float:
        """About what the density at one point costs."""
        components, dimensions, band = self.factors.shape[1:]
        return float(2 + components * (1 + 0.1 * dimensions * band))


def log_densities(
    source: Gaussians, target: Gaussians, counts: Indices, normals: Floats
) -> tuple[Floats, Floats]:
    """Both operands' log densities and crowding, each [2, n, m], at draws from `source`.

    `normals` [n or 1, d, m] holds standard normal points. In each row, component k maps the next
    `counts[row, k]` of them to draws of its own. A mixture's crowding is the sum of its weighted
    components' square roots, over the root of their sum: 1 where one component dominates.
    """
    dimensions, points = normals.shape[1:]
    logs, crowding = np.empty((2, 2, len(counts), points))
    scratch = np.empty((dimensions, _BLOCK)), np.empty((4, _BLOCK))
    _evaluate(source, target, counts, normals, *scratch, logs, crowding)
    return logs, crowding


@kernel
def _evaluate(
    source: Gaussians,
    target: Gaussians,
    counts: Indices,
    normals: Floats,
    offsets: Floats,
    scratch: Floats,
    logs: Floats,
    crowding: Floats,
) -> None:
    for row in range(len(counts)):
        stop = 0
        for k in range(counts.shape[1]):
            # A draw is kept as its component's mean and an offset, whose digits a sum would lose.
            origin = source.means[row, k]
            first, stop = stop, stop + counts[row, k]
            for start in range(first, stop, _BLOCK):
                end = min(start + _BLOCK, stop)
                _colour(source.factors[row, k], normals[row % len(normals)], start, end, offsets)
                for side in range(2):
                    out, crowd = logs[side, row, start:end], crowding[side, row, start:end]
                    _log_density(target if side else source, row, origin, offsets, scratch, out)
                    for i in range(len(crowd)):
                        crowd[i] = scratch[0, i] / math.sqrt(scratch[1, i])


def log_density_at(mixture: Gaussians, origin: Floats, offsets: Floats) -> Floats:
    """The log density [m] of one mixture at origin + offsets [d, m]."""
    logs, scratch = np.empty(offsets.shape[1]), np.empty((4, _BLOCK))
    for start in range(0, len(logs), _BLOCK):
        at = slice(start, start + _BLOCK)
        _evaluate_at(mixture, origin, offsets[:, at], scratch, logs[at])
    return logs


@kernel
def _evaluate_at(
    mixture: Gaussians, origin: Floats, offsets: Floats, scratch: Floats, logs: Floats
) -> None:
    _log_density(mixture, 0, origin, offsets, scratch, logs)


@inline
def _colour(factor: Floats, normals: Floats, start: int, end: int, offsets: Floats) -> None:
    """offsets = factor @ normals[:, start:end]."""
    diagonal = factor.shape[1] == 1
    for axis in range(len(factor)):
        entry, z = factor[axis, 0 if diagonal else axis], normals[axis, start:end]
        for i in range(len(z)):
            offsets[axis, i] = entry * z[i]
        for j in range(0 if diagonal else axis):
            entry, z = factor[axis, j], normals[j, start:end]
            for i in range(len(z)):
                offsets[axis, i] += entry * z[i]


@inline
def _log_density(
    mixtures: Gaussians, row: int, origin: Floats, offsets: Floats, scratch: Floats, top: Floats
) -> None:
    """Leave the log density at origin + offsets in `top`.

    The first two rows of `scratch` get the sum of the components' roots and the sum of the
    components. Both count the largest component as 1, so that they cannot underflow.
    """
    roots, scaled, squares, white = scratch[0], scratch[1], scratch[2], scratch[3]
    for i in range(len(top)):
        top[i], roots[i], scaled[i], squares[i] = NO_DENSITY, 1.0, 1.0, 0.0
    for k in range(mixtures.means.shape[1]):
        mean, inverse = mixtures.means[row, k], mixtures.inverse_factors[row, k]
        for axis in range(len(mean)):
            if inverse.shape[1] == 1:
                entry = inverse[axis, 0]
                shift = entry * (origin[axis] - mean[axis])
                for i in range(len(top)):
                    z = entry * offsets[axis, i] + shift
                    squares[i] += z * z
                continue
            shift = 0.0
            for j in range(axis + 1):
                shift += inverse[axis, j] * (origin[j] - mean[j])
            for i in range(len(top)):
                white[i] = shift
            for j in range(axis):
                entry = inverse[axis, j]
                for i in range(len(top)):
                    white[i] += entry * offsets[j, i]
            entry = inverse[axis, axis]
            for i in range(len(top)):
                z = entry * offsets[axis, i] + white[i]
                squares[i] += z * z
        log_peak = mixtures.log_peaks[row, k]
        for i in range(len(top)):
            term = log_peak - 0.5 * squares[i]
            root = exp(-0.5 * abs(term - top[i]))
            old, new = (root, 1.0) if term > top[i] else (1.0, root)
            roots[i] = roots[i] * old + new
            scaled[i] = scaled[i] * (old * old) + new * new
            top[i], squares[i] = max(top[i], term), 0.0
    for i in range(len(top)):
        top[i] += log(scaled[i])


def allot(weights: Floats, points: int) -> Indices:
    """Share out the points in proportion to the weights, with at least one for each component."""
    spare = points - weights.shape[1]
    ends = np.rint(np.cumsum(weights, axis=1) * spare).astype(np.intp)
    ends[:, -1] = spare
    return np.asarray(np.diff(ends, axis=1, prepend=0) + 1)


def stratified_mean(values: Floats, weights: Floats, counts: Indices) -> Floats:
    """Weigh each component's mean of `values` [n, m, ...], which lie in runs of `counts`."""
    runs = counts.ravel()
    sums = np.add.reduceat(values.reshape(-1, *values.shape[2:]), np.cumsum(runs) - runs)
    shares = (weights / counts).reshape(-1, *[1] * (values.ndim - 2))
    return np.asarray(np.reshape(sums * shares, (*counts.shape, *values.shape[2:])).sum(axis=1))
