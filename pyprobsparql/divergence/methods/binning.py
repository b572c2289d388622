"""Measures between a histogram and another type, whose mass is put into the histogram's bins."""

import math
from functools import lru_cache

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.deferred import stats
from pyprobsparql.divergence.methods import tails
from pyprobsparql.divergence.methods.integrands import KL, Measure, cell_terms
from pyprobsparql.families.dirichlet import Dirichlets
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import (
    Floats,
    Indices,
    Mask,
    blocks,
    groups,
    log_total,
    quiet,
    total,
)
from pyprobsparql.numerics.cubature import crowd
from pyprobsparql.numerics.gaussian import log_interval, quadrant, truncated_quantile
from pyprobsparql.numerics.simplex import beta_cdf, beta_rest_within
from pyprobsparql.stacks.column import each_row
from pyprobsparql.stacks.stack import Stack


def divergence(measure: Measure, histogram: Histograms, other: Stack) -> Floats:
    """JSD, HELLINGER or KL(histogram || other). One more cell holds all that lies outside."""
    other = _without_last_share(other)
    if measure == KL:
        own = total(cell_terms(KL, histogram.masses, np.ones(histogram.masses.shape)))
        return own + _cross_entropy(histogram, other)
    masses = np.exp(_log_masses(other, histogram))
    outside = np.maximum(1 - total(masses), 0)
    inside = total(cell_terms(measure, histogram.masses, masses))
    return inside + cell_terms(measure, np.zeros(len(other)), outside)


def reverse_kl(other: Stack, histogram: Histograms) -> Floats:
    """KL(other || histogram), which is infinite for any mass where the bins have none."""
    other = _without_last_share(other)
    if isinstance(other, Mixtures):
        return np.full(len(other), np.inf)
    if isinstance(other, Dirichlets):
        lo, hi = np.zeros(len(other)), np.ones(len(other))
        axes = list(enumerate(histogram.edges))
        corners = sum(
            histogram.along(i, np.where(e[:, 1:] > 0, e[:, :-1].clip(0), 1)) for i, e in axes
        )
        occupied = np.reshape(corners, histogram.masses.shape) < 1
    else:
        lo, hi = other.support().T
        occupied = _scalar(other, histogram.edges[0], far=True) > -np.inf
    covered = np.all([(e[:, 0] <= lo) & (hi <= e[:, -1]) for e in histogram.edges], axis=0)
    covered &= ~np.any(occupied & (histogram.masses == 0), axis=1)
    masses = np.where(occupied, np.exp(_log_masses(other, histogram)), 0)
    return np.where(covered, total(cell_terms(KL, masses, histogram.masses)), np.inf)


def _without_last_share(stack: Stack) -> Stack:
    return (
        stack.marginal((0,)) if isinstance(stack, Dirichlets) and stack.dimensions == 2 else stack
    )


def _cross_entropy(histogram: Histograms, other: Stack) -> Floats:
    if isinstance(other, Dirichlets) or (isinstance(other, Mixtures) and not other.diagonal):
        return np.array(
            each_row(
                len(other), lambda row: tails.cross_entropy(histogram.take(row), other.take(row))
            )
        )
    if other.dimensions == 1:
        logs = _scalar(other, histogram.edges[0], far=True)
    else:
        logs = _log_masses(other, histogram)
    return -total(histogram.masses * np.where(histogram.masses > 0, logs, 0))


@quiet
def _scalar(stack: Stack, edges: Floats, far: bool) -> Floats:
    """The log masses [n, bins]. With `far`, also those too small for a double."""
    lo, hi = edges[:, :-1], edges[:, 1:]
    masses = stack.between(lo[..., None], hi[..., None])
    logs = np.log(masses)
    rows, bins = np.nonzero((masses < tails.SMALLEST_MASS) & far)
    for part in blocks(len(rows), 64 * stack.data.shape[1]):
        at = rows[part], bins[part]
        logs[at] = tails.log_scalar_mass(stack.take(rows[part]), lo[at], hi[at])
    return logs


@quiet
def _log_masses(stack: Stack, histogram: Histograms) -> Floats:
    """[n, bins]: exact for scalars and for diagonal or planar mixtures, else good for 2e-3."""
    if stack.dimensions == 1:
        return _scalar(stack, histogram.edges[0], far=False)
    assert isinstance(stack, Mixtures | Dirichlets)
    if isinstance(stack, Mixtures) and stack.dimensions == 2 and not stack.diagonal:
        return np.log(_planar(stack, histogram))
    logs, sizes = np.empty(histogram.masses.shape), _net_sizes(stack, histogram)
    for rows in groups(sizes):
        net = _net(histogram.dimensions, int(sizes[rows[0]]))
        logs[rows] = _summed(stack.take(rows), histogram.take(rows), *net)
    return logs


def _summed(
    stack: Mixtures | Dirichlets, histogram: Histograms, points: Floats, weights: Floats
) -> Floats:
    """The log masses. A point [d] says where in its bin's conditional mass a draw lies."""
    cells = math.prod(histogram.shape)
    logs = np.full((len(stack), cells), -np.inf)
    for rows in blocks(len(stack), 4 * cells * len(points)):
        some, edges = stack.take(rows), [axis[rows] for axis in histogram.edges]
        for part in blocks(len(points), 4 * cells):
            rule = points[part], weights[part, None]
            if isinstance(some, Dirichlets):
                logs[rows] = np.logaddexp(logs[rows], _dirichlet(some, edges, *rule))
                continue
            for k in range(some.components):
                checkpoint()
                logs[rows] = np.logaddexp(logs[rows], _gaussian(some, k, edges, *rule))
    return logs


def _planar(mixtures: Mixtures, histogram: Histograms) -> Floats:
    """The masses [n, bins], from the CDF at the grid's corners."""
    masses = np.zeros((len(mixtures), *histogram.shape))
    for rows in blocks(len(mixtures), 16 * masses[0].size):
        some = mixtures.take(rows)
        for k in range(some.components):
            checkpoint()
            x, y = (
                (edges[rows] - some.means[:, k, i, None]) / np.sqrt(some.variances[:, k, i, None])
                for i, edges in enumerate(histogram.edges)
            )
            cdf = quadrant(x[:, :, None], y[:, None], some.correlations[:, k, :1, 1:])
            masses[rows] += some.weights[:, k, None, None] * np.diff(np.diff(cdf), axis=1)
    return np.maximum(masses, 0).reshape(len(mixtures), -1)


def _net_sizes(stack: Mixtures | Dirichlets, histogram: Histograms) -> Indices:
    """[n]: the log2 of how many points each pair takes."""
    if isinstance(stack, Mixtures) and stack.diagonal:
        return np.zeros(len(stack), np.intp)
    wanted, affordable = _points(stack, histogram)
    return np.asarray(np.ceil(np.log2(np.maximum(np.minimum(wanted, affordable), 16))), np.intp)


def starved(histogram: Histograms, other: Stack) -> Mask:
    """The pairs whose grid affords under half the points that its widest bin wants."""
    other = _without_last_share(other)
    planar = isinstance(other, Mixtures) and (other.diagonal or other.dimensions == 2)
    if other.dimensions == 1 or planar:
        return np.zeros(len(other), bool)
    wanted, affordable = _points(other, histogram)
    return wanted > 2 * max(affordable, 16)


def _points(stack: Stack, histogram: Histograms) -> tuple[Floats, float]:
    """How many points each pair wants, and how many its grid affords."""
    # Bins that are narrow beside the other's spread need few points, as little changes across one.
    heaviest = [
        np.diff(stack.marginal((axis,)).cdf(edges[..., None])).max(axis=1)
        for axis, edges in enumerate(histogram.edges[:-1])
    ]
    wanted = (512 if histogram.dimensions == 2 else 8192) * np.max(heaviest, axis=0)
    return wanted, 2**24 / math.prod(histogram.shape)


@lru_cache(maxsize=16)
def _net(dimensions: int, log2_points: int) -> tuple[Floats, Floats]:
    """A Sobol net, centred so that each axis alone is the midpoint rule, and its weights.

    Hellinger's distance feels the root of a mass that a bin's tail gives to another, so the points
    of a large net crowd into the tails of the first axes.
    """
    corners = stats.qmc.Sobol(dimensions, scramble=False).random_base2(log2_points)
    points, weights = corners + 0.5 / len(corners), np.ones(len(corners))
    if len(points) >= 64 ** (axes := min(dimensions - 1, 2)) // 4:
        points.T[:axes], weights = crowd(points.T[:axes])
    return points, weights / weights.sum()


# Bins that agree on the earlier axes share their draws there, so the arrays below grow by one axis
# of the grid at a time: they are [n, points, bins so far, bins of this axis].


def _gaussian(
    mixtures: Mixtures, k: int, edges: list[Floats], points: Floats, weights: Floats
) -> Floats:
    """The log of one component's weighted mass in each bin, summed over the points."""
    count = len(mixtures)
    logs = np.log(mixtures.weights[:, k]).reshape(count, 1, 1)
    shifts = np.zeros((1, count, 1, 1))  # What the earlier axes add to the means of those to come.
    for axis, cuts in enumerate(edges):
        if mixtures.diagonal:
            column = np.sqrt(mixtures.variances[:, k, axis])[None, :, None, None, None]
        else:
            column = mixtures.cholesky[:, k, axis:, axis].T[..., None, None, None]
        centred = cuts - mixtures.means[:, k, axis, None]
        z = (centred[:, None, None] - shifts[0][..., None]) / column[0]
        lo, hi = z[..., :-1], z[..., 1:]
        masses = log_interval(lo, hi)
        logs = (logs[..., None] + masses).reshape(count, masses.shape[1], -1)
        if len(column) > 1:
            drawn = truncated_quantile(lo, hi, masses, points[:, axis, None, None])
            shifts = (shifts[1:, ..., None] if axis else 0) + column[1:] * drawn
            shifts = shifts.reshape(len(shifts), count, len(points), -1)
    return log_total(logs + np.log(weights), axis=1)


def _dirichlet(
    dirichlets: Dirichlets, edges: list[Floats], points: Floats, weights: Floats
) -> Floats:
    """The log of each bin's mass, summed over the points. A share is a Beta of what is left."""
    count = len(dirichlets)
    masses = left = np.ones((count, 1, 1))
    for axis, cuts in enumerate(edges):
        alpha = dirichlets.alphas[:, axis].reshape(count, 1, 1, 1)
        beta = total(dirichlets.alphas[:, axis + 1 :]).reshape(count, 1, 1, 1)
        x = np.clip(cuts[:, None, None] / np.maximum(left[..., None], 1e-300), 0, 1)
        lo, hi = x[..., :-1], x[..., 1:]
        shares = np.maximum(np.diff(beta_cdf(alpha, beta, x)), 0)
        masses = (masses[..., None] * shares).reshape(count, shares.shape[1], -1)
        if axis + 1 < len(edges):
            rest = beta_rest_within(alpha, beta, lo, hi, shares, points[:, axis, None, None])
            left = (left[..., None] * rest).reshape(count, len(points), -1)
    return np.log(total(masses * weights, axis=1))
