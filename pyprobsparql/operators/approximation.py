"""Gaussian mixtures for scalars of other families, and for their sums and products.

A fine histogram of the distribution is cut into slices, and each becomes the Gaussian with its
moments. Slices are cut again wherever the mixture's support, CDF or tails stray.
"""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.deferred import special
from pyprobsparql.errors import DistributionError
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats, Indices, blocks, quiet
from pyprobsparql.numerics.gaussian import LOG_ROOT_TAU
from pyprobsparql.operators import of_mixtures, tabulation
from pyprobsparql.operators.product import TAIL, TAIL_ERROR, moments
from pyprobsparql.operators.values import quantile
from pyprobsparql.stacks import limits
from pyprobsparql.stacks.stack import Stack

_COARSEST = 0.01  # a larger error would save little
_TABLE = 0.1  # of the error: what each table may add. A result rests on three at most
_SLICES = 0.75  # of the error: what the slices may add. The tables stay far within their share
_LEVELS = 8  # quantiles within the slices' error
_LEAK = 0.3 * TAIL  # past each end of the support
_GHOST = 1e-9  # the weight of a component for the variance that lies beyond a table
_ROUNDS = 200
_LEAST_VARIANCE = 1e-300
_NOTHING = Mixtures.of(np.ones((1, 1)), np.zeros((1, 1, 1)), np.full((1, 1, 1), _LEAST_VARIANCE))

_Gaussians = tuple[Floats, Floats, Floats]
"""Weights, means and variances."""


class _Target(NamedTuple):
    """What a mixture is to match. An infinite end of the support asks for nothing."""

    table: Histograms
    mean: float
    variance: float
    support: Floats


@quiet
def as_mixture(stack: Stack, error: float) -> Mixtures:
    """For a stack of one: a mixture with its mean and variance, and its CDF within `error`."""
    if isinstance(stack, Mixtures):
        return stack
    error = _allowed(error)
    return _sliced(_target(stack, error), error)


@quiet
def sum_as_mixture(a: Stack, b: Stack, error: float) -> Mixtures:
    """`as_mixture` of A + B, for stacks of one that are not both mixtures."""
    error = _allowed(error)
    a, b = (b, a) if isinstance(a, Mixtures) else (a, b)
    x = _target(a, error)
    if isinstance(b, Mixtures):
        unbounded = x._replace(support=np.array([-np.inf, np.inf]))
        return of_mixtures.convolve(_sliced(unbounded, error, added=b), b)
    y = _target(b, error)
    table = tabulation.of_sum(x.table, y.table, _TABLE * error)
    summed = _Target(table, x.mean + y.mean, x.variance + y.variance, x.support + y.support)
    return _sliced(summed, error)


@quiet
def product_as_mixture(a: Stack, b: Stack, error: float) -> Mixtures:
    """`as_mixture` of AB, for stacks of one."""
    error = _allowed(error)
    x, y = _target(a, error), _target(b, error)
    mean, variance = map(float, moments(*np.array([x.mean, x.variance, y.mean, y.variance])))
    _check_variance(variance)
    table = tabulation.of_product(x.table, y.table, np.sqrt(variance), _TABLE * error)
    corners = np.outer(x.support, y.support)
    corners[np.isnan(corners)] = 0  # an end at zero, times an infinite one
    return _sliced(_Target(table, mean, variance, np.array([corners.min(), corners.max()])), error)


def _allowed(error: float) -> float:
    error = float(np.clip(error, 1e-12, _COARSEST))
    limits.check(int(_LEVELS / error), limits.SAMPLED_NUMBERS, "quantiles", "; allow a larger tol")
    return error


def _check_variance(variance: float) -> None:
    if not 0 < variance < np.inf:
        raise DistributionError("the variance is out of a double's range")


def _target(stack: Stack, error: float) -> _Target:
    support, variance = quantile(stack, np.array([[0.0, 1.0]]))[0], stack.variance().item()
    _check_variance(variance)
    return _Target(tabulation.table(stack, _TABLE * error), stack.mean().item(), variance, support)


class _Slices:
    """A table's bins, divided at the cuts, and the Gaussian for those between each two cuts."""

    def __init__(self, target: _Target, cuts: Floats) -> None:
        bins, masses = target.table.edges[0][0], target.table.masses[0]
        edges = np.union1d(bins, cuts)
        within = bins.searchsorted(edges[:-1], "right") - 1
        masses = masses[within] * (np.diff(edges) / np.diff(bins)[within])
        self.lo, self.hi, self.masses = (x[masses > 0] for x in (edges[:-1], edges[1:], masses))
        self.starts = np.flatnonzero(np.diff(cuts.searchsorted(self.lo, "right"), prepend=-1))
        sizes = np.diff(self.starts, append=len(self.lo))
        self.left, self.right = self.lo[self.starts], self.hi[self.starts + sizes - 1]
        self.weights = np.add.reduceat(self.masses, self.starts)
        shares, widths = self.masses / self.weights.repeat(sizes), self.hi - self.lo
        # Offsets from a slice's point nearest zero keep the digits of all that lies in it.
        origins = np.clip(0, self.left, self.right)
        offsets = self.lo - origins.repeat(sizes) + widths / 2
        centres = np.add.reduceat(shares * offsets, self.starts)
        squares = (offsets - centres.repeat(sizes)) ** 2 + widths**2 / 12
        self.means = origins + centres
        self.variances = np.add.reduceat(shares * squares, self.starts)
        # A slice between neighbouring doubles would round onto an end of the support.
        inside = self.means.clip(*np.nextafter(target.support, target.support[::-1]))
        lumped = np.nextafter(self.left, np.inf) >= self.right
        self.means, self.variances[lumped] = inside, self.variances[lumped] / 16
        self.variances = np.maximum(self.variances, _LEAST_VARIANCE)

    def gaussian_tails(self, z: float, side: int, added: Mixtures) -> Floats:
        """Each Gaussian's mass below z (side 1) or above it (side -1), once `added` is added."""
        deviations = np.sqrt(self.variances[:, None] + added.variances[0, :, 0])
        gaps = z - added.means[0, :, 0] - self.means[:, None]
        shares: Floats = special.ndtr(side * gaps / deviations) @ added.weights[0]
        return self.weights * shares

    def tails(self, z: float, side: int, added: Mixtures) -> Floats:
        """The same for the slices themselves."""
        shares = np.empty(len(self.lo))
        points, deviations = z - added.means[0, :, 0], np.sqrt(added.variances[0, :, 0])
        for run in blocks(len(shares), 8 * added.components):
            ends = side * (points - self.lo[run, None]), side * (points - self.hi[run, None])
            shares[run] = _mean_ndtr(*ends, deviations) @ added.weights[0]
        return np.add.reduceat(self.masses * shares, self.starts)


def _mean_ndtr(u: Floats, v: Floats, deviations: Floats) -> Floats:
    """The mean of Phi(x / deviation) from u to v. Its integral is a ramp plus an even bump."""

    def bump(x: Floats) -> Floats:
        t = np.minimum(abs(x) / deviations, 40)
        return deviations * (np.exp(-0.5 * t * t - LOG_ROOT_TAU) - t * special.ndtr(-t))

    mean = (u.clip(0) - v.clip(0) + (bump(u) - bump(v))) / (u - v)
    return np.where(abs(u - v) > 1e-4 * deviations, mean, special.ndtr(u / deviations))


def _sliced(target: _Target, error: float, added: Mixtures = _NOTHING) -> Mixtures:
    """The mixture for the target. It is the tails of its sum with `added` that are kept."""
    count = int(np.ceil(_LEVELS / error))
    levels = (np.arange(count) + 0.5) / count
    x = target.table.quantile(levels[None])[0]
    cuts = target.table.quantile(np.linspace(0, 1, 9)[None, 1:-1])[0]

    def faults(slices: _Slices, mixture: Mixtures) -> Indices:
        # Both CDFs rise, so between these points they part by one step more at most.
        apart = abs(mixture.cdf(x[None, :, None])[0] - levels) > _SLICES * error - 1 / count
        if apart.any():
            return _straying(slices, x[apart], levels[apart])
        return _bending_tails(slices, mixture, added)

    ends = target.support[None, :, None]
    for _ in range(_ROUNDS):
        checkpoint()
        slices = _Slices(target, cuts)
        if not len(worst := _leaking(slices, target.support)):
            worst = faults(slices, _mixture(slices.weights, slices.means, slices.variances))
        for mixture in () if len(worst) else _with_moments(slices, target):
            leak = max(mixture.cdf(ends)[0, 0], mixture.sf(ends)[0, 1])
            if not len(blamed := faults(slices, mixture)) and leak <= TAIL / 2:
                return mixture
            worst = np.union1d(worst, blamed if len(blamed) else _greatest(slices.variances))
        # Cutting at a slice's mean, not its median, isolates a gap or a spike at once.
        left, right = slices.left[worst], slices.right[worst]
        middles = slices.means[worst].clip(np.nextafter(left, right), np.nextafter(right, left))
        if len(finer := np.union1d(cuts, middles)) <= len(np.unique(cuts)):
            break
        limits.check(len(finer) + 2, limits.COMPONENTS, "components", "; allow a larger tol")
        cuts = finer
    raise DistributionError(tabulation.CONCENTRATED)


def _greatest(errors: Floats) -> Indices:
    return np.flatnonzero(errors >= 0.3 * errors.max())


def _leaking(slices: _Slices, support: Floats) -> Indices:
    """The slices to blame, if too much lies beyond an end of the support."""
    leaks = (slices.gaussian_tails(support[end], 1 - 2 * end, _NOTHING) for end in (0, 1))
    return np.flatnonzero(sum((leak > _LEAK / len(leak)) & (leak.sum() > _LEAK) for leak in leaks))


def _straying(slices: _Slices, x: Floats, levels: Floats) -> Indices:
    """The slices whose own Gaussians stray most from them at these quantiles."""
    before, worst = slices.weights.cumsum() - slices.weights, []
    for run in blocks(len(x), len(before)):
        passed = (levels[run, None] - before).clip(0, slices.weights)
        z = (x[run, None] - slices.means) / np.sqrt(slices.variances)
        worst.append(abs(slices.weights * special.ndtr(z) - passed).argmax(axis=1))
    return np.unique(np.concatenate(worst))


def _bending_tails(slices: _Slices, mixture: Mixtures, added: Mixtures) -> Indices:
    """The slices to blame, unless the true quantiles at TAIL lie close to the mixture's."""
    result = of_mixtures.convolve(mixture, added)
    ends = result.quantile(np.array([[TAIL, 1 - TAIL]]))[0]
    worst = [np.empty(0, np.intp)]
    for end, side in zip(ends.tolist(), (1, -1), strict=True):
        reach = max(TAIL_ERROR * np.sqrt(result.variance().item()), 4 * np.spacing(abs(end)))
        for inward in (1, -1):
            z = end + side * inward * reach
            true = slices.tails(z, side, added)
            if inward * (true.sum() - TAIL) < -1e-6 * TAIL:
                worst.append(_greatest(abs(true - slices.gaussian_tails(z, side, added))))
    return np.concatenate(worst)


def _with_moments(slices: _Slices, target: _Target) -> Iterator[Mixtures]:
    """Ways to give the slices' Gaussians what the table lacks of the exact moments.

    Each may spoil something else: a remote tail, a narrow bulk, or an end of the support.
    """
    for way in (_reweighed, _stretched, _balanced, _widest_moved):
        if found := way(slices, target.mean, target.variance):
            yield _mixture(*found)


def _mixture(weights: Floats, means: Floats, variances: Floats) -> Mixtures:
    return Mixtures.of(weights[None], means[None, :, None], variances[None, :, None])


def _reweighed(slices: _Slices, mean: float, variance: float, order: int = 2) -> _Gaussians | None:
    """With the least change of the weights that mends moments up to this order, if it is small."""
    weights, means, variances = slices.weights, slices.means, slices.variances
    u = (means - mean) / np.sqrt(variance)
    powers = np.array([np.ones(len(u)), u, u * u + variances / variance])[: order + 1]
    lacking = np.array([1, 0, 1])[: order + 1] - powers @ weights
    if abs(lacking).max() <= 1e-13:
        return weights, means, variances
    roots = np.sqrt(weights)
    norms = np.linalg.norm(powers * roots, axis=1)
    change = roots * np.linalg.lstsq(powers * roots / norms[:, None], lacking / norms)[0]
    mended = abs(lacking - powers @ change).max() < 1e-12
    small = (abs(change) < np.minimum(0.5 * weights, 0.02 * weights + _GHOST)).all()
    return (weights + change, means, variances) if mended and small else None


def _balanced(slices: _Slices, mean: float, variance: float) -> _Gaussians | None:
    """Reweighed for the mean alone, which is all that the weights of two clusters can mend."""
    if (found := _reweighed(slices, mean, variance, order=1)) is None:
        return None
    balanced = copy(slices)
    balanced.weights = found[0]
    return _stretched(balanced, mean, variance)


def _widest_moved(slices: _Slices, mean: float, variance: float) -> _Gaussians | None:
    """With each moved and narrowed in proportion to its own variance, so the narrow ones stay."""
    weights, shares = (
        slices.weights / slices.weights.sum(),
        slices.variances / slices.variances.max(),
    )
    means = slices.means - weights @ (slices.means - mean) / (weights @ shares) * shares
    excess = weights @ (slices.variances + (means - mean) ** 2) - variance
    if excess < 0:
        return _widened(weights, means, slices.variances, mean, variance)
    kept = 1 - excess / (weights @ (shares * slices.variances)) * shares
    return (weights, means, slices.variances * kept) if kept.min() > 0.1 else None


def _stretched(slices: _Slices, mean: float, variance: float) -> _Gaussians:
    """All moved to the mean, and then squeezed or widened."""
    weights = slices.weights / slices.weights.sum()
    offsets = slices.means - mean
    shift = weights @ offsets
    found = weights @ (slices.variances + (offsets - shift) ** 2)
    if found < variance:
        return _widened(weights, slices.means - shift, slices.variances, mean, variance)
    squeeze = variance / found
    means = slices.means + (offsets - shift) * (np.sqrt(squeeze) - 1) - shift
    return weights, means, slices.variances * squeeze


def _widened(
    weights: Floats, means: Floats, variances: Floats, mean: float, variance: float
) -> _Gaussians:
    """By a component of next to no weight."""
    found = weights @ (variances + (means - mean) ** 2)
    return (
        np.append(weights * (1 - _GHOST), _GHOST),
        np.append(means, mean),
        np.append(variances, found + np.maximum(variance - found, 0) / _GHOST),
    )
