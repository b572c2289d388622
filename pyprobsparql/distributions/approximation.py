"""A Gaussian mixture that stands in for a scalar distribution of another family."""

import numpy as np

from pyprobsparql.distributions import limits, special
from pyprobsparql.distributions.arrays import Floats, Indices, blocks, quiet
from pyprobsparql.distributions.mixture import Mixtures
from pyprobsparql.distributions.stack import Stack
from pyprobsparql.errors import DistributionError

_LEVELS = 16  # quantiles within one allowed error
_TAIL = 2  # of them, left to the last component at each end


@quiet
def as_mixture(stack: Stack, error: float) -> Mixtures:
    """For a stack of one: a mixture with its mean and variance, and its CDF within `error`.

    Each slice between two quantiles becomes a Gaussian, and slices are cut wherever the CDFs
    part. They are compared at quantiles so close that, both rising, they cannot part in between.
    """
    if isinstance(stack, Mixtures):
        return stack
    count = int(np.ceil(_LEVELS / np.clip(error, 1e-12, 0.1)))
    limits.check(count, limits.SAMPLED_NUMBERS, "quantiles", "; allow a larger tol")
    levels = (np.arange(count) + 0.5) / count
    x = stack.quantile(levels[None])[0]
    mean, variance = stack.mean().item(), stack.variance().item()
    cuts = np.linspace(_TAIL, count - _TAIL, 6).astype(np.intp)
    while True:
        mixture = _sliced(x - mean, cuts, mean, variance)
        gaps = abs(mixture.cdf(x[None, :, None])[0] - levels)
        apart = np.flatnonzero(gaps > error - 1 / count)
        if not len(apart):
            return mixture
        # Cutting at a slice's mean, not its median, isolates a gap or a spike at once.
        worst = _culprits(mixture, cuts, apart, x[apart])
        middles = x.searchsorted(mixture.means[0, worst, 0]).clip(cuts[worst] + 1, cuts[worst + 1] - 1)
        finer = np.union1d(cuts, middles)
        if len(finer) == len(cuts):
            raise DistributionError(f"this {stack.family} is too concentrated to approximate")
        limits.check(len(finer), limits.COMPONENTS, "components", "; allow a larger tol")
        cuts = finer


def _culprits(mixture: Mixtures, cuts: Indices, ranks: Indices, x: Floats) -> Indices:
    """The slices whose own Gaussians stray most from them at these quantiles."""
    means, deviations = mixture.means[0, :-1, 0], np.sqrt(mixture.variances[0, :-1, 0])
    sizes, worst = np.diff(cuts), []
    for run in blocks(len(x), len(sizes)):
        passed = (ranks[run, None] + 0.5 - cuts[:-1]).clip(0, sizes)
        strays = abs(sizes * special.ndtr((x[run, None] - means) / deviations) - passed)
        worst.append((strays * (sizes > 1)).argmax(axis=1))
    return np.unique(np.concatenate(worst))


def _sliced(offsets: Floats, cuts: Indices, mean: float, variance: float) -> Mixtures:
    """A Gaussian for each slice, and one for both tails that makes the moments exact."""
    inner, starts, sizes = offsets[cuts[0] : cuts[-1]], cuts[:-1] - cuts[0], np.diff(cuts)
    weights = sizes / len(offsets)
    centres = np.add.reduceat(inner, starts) / sizes
    spreads = np.add.reduceat((inner - centres.repeat(sizes)) ** 2, starts) / sizes
    spreads = np.maximum(spreads, 1e-300)
    rest = 2 * _TAIL / len(offsets)
    centre = -(weights * centres).sum() / rest
    spread = (variance - (weights * (spreads + centres**2)).sum()) / rest - centre**2
    weights, centres = np.append(weights, rest), np.append(centres, centre)
    spreads = np.append(spreads, max(spread, 1e-12 * variance))
    # Only if the tails' variance came out negative is this factor not 1.
    squeeze = variance / (weights * (spreads + centres**2)).sum()
    means = mean + centres * np.sqrt(squeeze)
    return Mixtures.of(weights[None], means[None, :, None], squeeze * spreads[None, :, None])
