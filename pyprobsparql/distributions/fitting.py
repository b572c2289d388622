"""Distributions from plain numbers."""

import math
from typing import NamedTuple

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.distributions import limits
from pyprobsparql.distributions.arrays import Floats, blocks, log_total, quiet
from pyprobsparql.distributions.histogram import Histograms
from pyprobsparql.distributions.mixture import Mixtures
from pyprobsparql.errors import DistributionError

_CELLS = 1024
_STARTS = 4
_ITERATIONS = 300
_FLOOR = 1e-12  # of the numbers' variance: the least that a component may have


class _Cells(NamedTuple):
    """Runs of neighbouring numbers, or Gaussians: each one's share of all, mean and variance."""

    shares: Floats
    means: Floats
    variances: Floats


def _sorted(numbers: Floats) -> Floats:
    x = np.sort(numbers)
    if not np.isfinite(x).all():
        raise DistributionError("the numbers are not all finite")
    if not len(x) or x[0] == x[-1]:
        raise DistributionError("a distribution needs at least two different numbers")
    if not np.isfinite(x[-1] - x[0]):
        raise DistributionError("the numbers' range is out of a double's range")
    return x


@quiet
def histogram(numbers: Floats, bins: int | None = None) -> Histograms:
    """Equal bins from the least number to the greatest; by default, as many as Sturges gives."""
    x = _sorted(numbers)
    bins = 1 + math.ceil(math.log2(len(x))) if bins is None else bins
    if bins < 1:
        raise DistributionError(f"bins is {bins}, not a whole number from 1 up")
    Histograms.check_size([bins])
    edges = np.linspace(x[0], x[-1], bins + 1)
    counts = np.diff(x.searchsorted(edges[:-1]), append=len(x))
    return Histograms.of([edges[None]], counts[None] / len(x))


@quiet
def fit(numbers: Floats, k: int | None = None) -> Mixtures:
    """The mixture that expectation-maximisation finds, with the numbers' mean and variance.

    With no k, the Bayesian information criterion picks one from 1 to 5, allowing a component for
    every ten numbers, and none that has collapsed on a repeated value.
    """
    x = _sorted(numbers)
    centre, unit = x[len(x) // 2], (x - x[len(x) // 2]).std()
    if not 0 < unit < np.inf:
        raise DistributionError("the numbers' variance is out of a double's range")
    cells = _summary((x - centre) / unit, _CELLS if k is None else max(_CELLS, 4 * k))
    if k is not None:
        if k < 1:
            raise DistributionError(f"k is {k}, not a whole number from 1 up")
        limits.check_mixture(k, 1, diagonal=True)
        if k > len(cells.shares):
            raise DistributionError(f"k is {k}, but only {len(cells.shares)} numbers differ")
        _, best = _best_of_starts(cells, k)
    else:
        least, chosen = np.inf, 0
        for size in range(1, 1 + min(5, max(1, len(x) // 10), len(cells.shares))):
            if size > chosen + 2:  # two more components have not helped
                break
            likelihood, found = _best_of_starts(cells, size)
            criterion = (3 * size - 1) * math.log(len(x)) - 2 * len(x) * likelihood
            if criterion < least and not _collapsed(found):
                least, chosen, best = criterion, size, found
    weights, means, variances = (values[None, best.means.argsort()] for values in best)
    return Mixtures.of(weights, centre + unit * means[..., None], unit**2 * variances[..., None])


def _summary(z: Floats, size: int) -> _Cells:
    """Sorted numbers in cells that are both light and narrow, so that a fit's cost is bounded."""
    starts = np.unique(z, return_index=True)[1]
    if len(starts) > 2 * size:
        size = min(size, len(z))
        cuts = np.append(z[:: len(z) // size], np.linspace(z[0], z[-1], size))
        starts = np.unique(z.searchsorted(cuts))
    counts = np.diff(starts, append=len(z))
    means = np.add.reduceat(z, starts) / counts
    variances = np.add.reduceat((z - means.repeat(counts)) ** 2, starts) / counts
    return _Cells(counts / len(z), means, variances)


def _collapsed(gaussians: _Cells) -> bool:
    return bool((gaussians.variances <= _FLOOR).any())


def _best_of_starts(cells: _Cells, k: int) -> tuple[float, _Cells]:
    """Run each start a few steps, then finish the likeliest that does not collapse."""
    rng = np.random.default_rng(0)
    trials = [_maximise(cells, _seeded(cells, k, rng), 10) for _ in range(_STARTS if k > 1 else 1)]
    for _, gaussians in sorted(trials, key=lambda trial: -trial[0]):
        likelihood, found = _maximise(cells, gaussians, _ITERATIONS)
        if not _collapsed(found):
            break
    return likelihood, found


def _seeded(cells: _Cells, k: int, rng: np.random.Generator) -> _Cells:
    """Gaussians at centres that k-means++ picks."""
    centres, distances = np.empty(k), np.full(len(cells.shares), np.inf)
    odds = cells.shares
    for j in range(k):
        checkpoint()
        centres[j] = rng.choice(cells.means, p=odds / odds.sum())
        distances = np.minimum(distances, (cells.means - centres[j]) ** 2)
        odds = cells.shares * distances + 1e-300
    return _Cells(np.full(k, 1 / k), centres, np.full(k, max(odds.sum(), _FLOOR)))


def _maximise(cells: _Cells, gaussians: _Cells, steps: int) -> tuple[float, _Cells]:
    """The mean log likelihood, less a constant, and the Gaussians at which it stops rising."""
    previous = -np.inf
    for _ in range(steps):
        checkpoint()
        weights, means, variances = (values[:, None] for values in gaussians)
        likelihood, moments = 0.0, np.zeros((3, len(weights)))
        for run in blocks(len(cells.shares), len(weights)):
            offsets = cells.means[run] - means
            squares = offsets**2 + cells.variances[run]
            logs = np.log(weights / np.sqrt(variances)) - 0.5 * squares / variances
            whole = log_total(logs, axis=0)
            likelihood += (cells.shares[run] * whole).sum()
            taken = cells.shares[run] * np.exp(logs - whole)
            moments += [x.sum(axis=1) for x in (taken, taken * offsets, taken * squares)]
        shift, square = moments[1:] / np.maximum(moments[0], 1e-300)
        gaussians = _Cells(moments[0], means[:, 0] + shift, np.maximum(square - shift**2, _FLOOR))
        if likelihood - previous < 1e-6:
            break
        previous = likelihood
    return likelihood, gaussians
