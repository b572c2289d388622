"""A Gaussian mixture that stands in for a scalar distribution of another family."""

import numpy as np

from pyprobsparql.distributions import limits, special
from pyprobsparql.distributions.arrays import Floats, Indices, blocks, quiet
from pyprobsparql.distributions.mixture import Mixtures
from pyprobsparql.distributions.stack import Stack
from pyprobsparql.distributions.values import quantile
from pyprobsparql.errors import DistributionError

_LEVELS = 16  # quantiles within one allowed error
_COARSEST = 0.01  # a larger error would save little
_CONCENTRATED = "the distribution is too concentrated to approximate by Gaussians"
_ROUNDS = 100
_TAIL = 2  # of them, left to the last component at each end


@quiet
def as_mixture(stack: Stack, error: float) -> Mixtures:
    """For a stack of one: a mixture with its mean and variance, and its CDF within `error`."""
    if isinstance(stack, Mixtures):
        return stack
    x = quantile(stack, _levels(error, _LEVELS)[None])[0]
    return _through(x, stack.mean().item(), stack.variance().item(), error)


@quiet
def product_of_quantiles(a: Stack, b: Stack, error: float) -> Mixtures:
    """`as_mixture` of AB, for stacks of one. The work grows as 1 / error^2.

    A factor's n quantiles have its CDF within 1 / 2n, so their n^2 products have AB's within 1 / n.
    """
    levels = _levels(error, 3)
    products = np.outer(*(quantile(factor, levels[None]) for factor in (a, b))).ravel()
    products.sort()
    error = min(error, _COARSEST) - 1 / len(levels) - 1 / len(products)
    x = products[(_levels(error, _LEVELS) * len(products)).astype(np.intp)]
    (mx, vx), (my, vy) = ((factor.mean().item(), factor.variance().item()) for factor in (a, b))
    return _through(x, mx * my, vx * (my * my) + (mx * mx) * vy + vx * vy, error)


def _levels(error: float, within_error: int) -> Floats:
    """The middles of equal steps from 0 to 1, of which that many fit into the error."""
    count = int(np.ceil(within_error / np.clip(error, 1e-12, _COARSEST)))
    limits.check(count, limits.SAMPLED_NUMBERS, "quantiles", "; allow a larger tol")
    return (np.arange(count) + 0.5) / count


def _through(x: Floats, mean: float, variance: float, error: float) -> Mixtures:
    """The mixture for a distribution with these evenly spaced quantiles.

    Each slice between two quantiles becomes a Gaussian, and slices are cut wherever the CDFs
    part. They are compared at quantiles so close that, both rising, they cannot part in between.
    """
    if not 0 < variance < np.inf:
        raise DistributionError("the variance is out of a double's range")
    count = len(x)
    reach = int(2 * error * count) + 1
    if (x[reach:] == x[:-reach]).any():  # so much mass lies on one double
        raise DistributionError(_CONCENTRATED)
    levels = (np.arange(count) + 0.5) / count
    cuts = np.linspace(_TAIL, count - _TAIL, 6).astype(np.intp)
    for _ in range(_ROUNDS):
        mixture = _sliced(x, cuts, mean, variance)
        gaps = abs(mixture.cdf(x[None, :, None])[0] - levels)
        apart = np.flatnonzero(gaps > error - 1 / count)
        if not len(apart):
            return mixture
        # Cutting at a slice's mean, not its median, isolates a gap or a spike at once.
        worst = _culprits(mixture, cuts, apart, x[apart])
        middles = x.searchsorted(mixture.means[0, worst, 0]).clip(
            cuts[worst] + 1, cuts[worst + 1] - 1
        )
        finer = np.union1d(cuts, middles)
        if len(finer) == len(cuts):
            break
        limits.check(len(finer), limits.COMPONENTS, "components", "; allow a larger tol")
        cuts = finer
    raise DistributionError(_CONCENTRATED)


def _culprits(mixture: Mixtures, cuts: Indices, ranks: Indices, x: Floats) -> Indices:
    """The slices whose own Gaussians stray most from them at these quantiles."""
    means, deviations = mixture.means[0, :-1, 0], np.sqrt(mixture.variances[0, :-1, 0])
    sizes, worst = np.diff(cuts), []
    for run in blocks(len(x), len(sizes)):
        passed = (ranks[run, None] + 0.5 - cuts[:-1]).clip(0, sizes)
        strays = abs(sizes * special.ndtr((x[run, None] - means) / deviations) - passed)
        worst.append((strays * (sizes > 1)).argmax(axis=1))
    return np.unique(np.concatenate(worst))


def _sliced(x: Floats, cuts: Indices, mean: float, variance: float) -> Mixtures:
    """A Gaussian for each slice, and one for both tails that makes the moments exact."""
    inner, starts, sizes = x[cuts[0] : cuts[-1]], cuts[:-1] - cuts[0], np.diff(cuts)
    # Offsets from a slice's own start keep the digits of a spike that lies far from the mean.
    offsets = inner - inner[starts].repeat(sizes)
    centres = np.add.reduceat(offsets, starts) / sizes
    spreads = np.add.reduceat((offsets - centres.repeat(sizes)) ** 2, starts) / sizes
    weights, means, spreads = sizes / len(x), inner[starts] + centres, np.maximum(spreads, 1e-300)
    rest = 2 * _TAIL / len(x)
    centre = -(weights * (means - mean)).sum() / rest
    spread = (variance - (weights * (spreads + (means - mean) ** 2)).sum()) / rest - centre**2
    weights, means = np.append(weights, rest), np.append(means, mean + centre)
    spreads = np.append(spreads, max(spread, 1e-12 * variance))
    if spread < 1e-12 * variance:  # the slices alone have too much variance
        squeeze = variance / (weights * (spreads + (means - mean) ** 2)).sum()
        means, spreads = mean + (means - mean) * np.sqrt(squeeze), squeeze * spreads
    return Mixtures.of(weights[None], means[None, :, None], spreads[None, :, None])
