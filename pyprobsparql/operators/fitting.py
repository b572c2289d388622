"""Distributions from plain numbers."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.errors import DistributionError
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.families.student import StudentTs
from pyprobsparql.numerics.arrays import Floats, Indices, blocks, log_total, quiet, require
from pyprobsparql.stacks import limits
from pyprobsparql.stacks.column import Stacks, in_groups

_CELLS = 1024
_STARTS = 4
_ITERATIONS = 300
_FLOOR = 1e-12  # of the numbers' variance: the most that a spike has
_MOST = 5
_DENSE = 25  # times less variance in a Gaussian's dense half is no chance
_EVIDENCE = 10  # in the information criterion, for a component that few numbers speak for


class Cells(NamedTuple):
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
def mean_of(groups: Indices, readings: Floats) -> Stacks:
    """What each group's readings say of their mean: Student's t, as in JCGM 101, 6.4.9."""
    x, counts = readings[np.lexsort([readings, groups])], np.bincount(groups)
    starts = counts.cumsum() - counts
    least, span = x[starts], x[starts + counts - 1] - x[starts]
    # Offsets from a middle reading, in units of the span, neither lose digits nor overflow.
    origin = x[starts + counts // 2]
    offsets = (x - origin[groups]) / span[groups]
    centres = np.add.reduceat(offsets, starts) / counts
    squares = np.add.reduceat((offsets - centres[groups]) ** 2, starts)
    errors = span * np.sqrt(squares / (counts - 1) / counts)

    def of_groups(rows: Indices) -> StudentTs:
        require(np.isfinite(least + span)[rows], "the readings or their range are not finite")
        require(counts[rows] > 1, "one reading says nothing of the spread; two are needed")
        require(span[rows] > 0, "the readings are all equal, so they say nothing of the spread")
        return StudentTs.of(
            (origin + span * centres)[rows], errors[rows], (counts[rows] - 1).astype(float)
        )

    return in_groups([np.arange(len(counts))], of_groups)


@quiet
def histogram(numbers: Floats, bins: int | None = None) -> Histograms:
    """Equal bins from the least number to the greatest; by default, as many as Sturges gives."""
    x = _sorted(numbers)
    bins = 1 + math.ceil(math.log2(len(x))) if bins is None else bins
    if bins < 1:
        raise DistributionError(f"bins is {bins}, not a whole number from 1 up")
    Histograms.check_size([bins])
    edges = np.linspace(x[0], x[-1], bins + 1)
    if not (edges[:-1] < edges[1:]).all():
        raise DistributionError(
            f"the numbers, from {x[0].item()!r} to {x[-1].item()!r}, differ too little for a "
            f"double to tell {bins} bins apart; they may be one value but for rounding"
        )
    counts = np.diff(x.searchsorted(edges[:-1]), append=len(x))
    return Histograms.of([edges[None]], counts[None] / len(x))


@quiet
def fit(numbers: Floats, k: int | None = None) -> Mixtures:
    """The mixture that expectation-maximisation finds, with the numbers' mean and variance.

    With no k, the Bayesian information criterion picks one from 1 to 5. A spike on one value needs
    stronger evidence, and so do components beyond one for every ten numbers.
    """
    x = _sorted(numbers)
    centre, unit = x[len(x) // 2], (x - x[len(x) // 2]).std()
    if not 0 < unit < np.inf:
        raise DistributionError("the numbers' variance is out of a double's range")
    z = (x - centre) / unit
    cells = _summary(z, _CELLS if k is None else max(_CELLS, 4 * k))
    # No Gaussian may explain a number better than one of density 1 / resolution does.
    floor = max(_resolution(z) ** 2 / math.tau, 1e-280)
    if k is not None:
        if k < 1:
            raise DistributionError(f"k is {k}, not a whole number from 1 up")
        limits.check_mixture(k, 1, diagonal=True)
        if k > len(cells.shares):
            raise DistributionError(f"k is {k}, but only {len(cells.shares)} numbers differ")
        _, best = _best_of_starts(cells, k, len(x), floor)
    else:
        least, chosen = np.inf, 0
        for size in range(1, 1 + min(_MOST, (len(x) + 1) // 3, len(cells.shares))):
            if size > chosen + 2:  # two more components have not helped
                break
            deviance, found = _best_of_starts(cells, size, len(x), floor)
            criterion = deviance + (3 * size - 1) * math.log(len(x))
            criterion += _EVIDENCE * max(0, size - max(1, len(x) // 10))
            if criterion < least:
                least, chosen, best = criterion, size, found
    # A last step without the floor gives back the numbers' own variance.
    _, best = maximise(cells, best, 1, min(_FLOOR, 1e-6 * floor))
    weights, means, variances = (values[None, best.means.argsort()] for values in best)
    variances = np.maximum(unit**2 * variances, 5e-324)
    return Mixtures.of(weights, centre + unit * means[..., None], variances[..., None])


def _resolution(z: Floats) -> float:
    """How finely sorted, standardised numbers tell values apart: a typical gap among the dense."""
    values, counts = np.unique(z, return_counts=True)
    gaps = np.diff(values).repeat(np.minimum(counts[:-1], counts[1:]))
    gap = min(float(np.quantile(gaps, 0.25, method="lower")), 1.0)
    # Where nearly all agree, the gaps are those between strays.
    return gap / 100 if counts.max() > 0.9 * len(z) else gap


def _summary(z: Floats, size: int) -> Cells:
    """Sorted numbers in cells that are both light and narrow, so that a fit's cost is bounded."""
    starts = np.unique(z, return_index=True)[1]
    if len(starts) > 2 * size:
        size = min(size, len(z))
        cuts = np.append(z[:: len(z) // size], np.linspace(z[0], z[-1], size))
        past_gaps = z[1 + np.diff(z).argsort(kind="stable")[-size // 8 :]]
        starts = np.unique(z.searchsorted(np.append(cuts, past_gaps)))
    counts = np.diff(starts, append=len(z))
    means = np.add.reduceat(z, starts) / counts
    variances = np.add.reduceat((z - means.repeat(counts)) ** 2, starts) / counts
    return Cells(counts / len(z), means, variances)


def _best_of_starts(cells: Cells, k: int, count: int, floor: float) -> tuple[float, Cells]:
    """Run each start a few steps, then finish the best. Gives its deviance over `count` numbers."""

    def run(gaussians: Cells, steps: int) -> tuple[float, Cells]:
        likelihood, found = maximise(cells, gaussians, steps, floor)
        spikes = int((found.variances <= floor).sum())
        return _EVIDENCE * spikes - 2 * count * likelihood, found

    rng = np.random.default_rng(0)
    starts = [_seeded(cells, k, rng, floor) for _ in range(_STARTS if k > 1 else 1)]
    if 1 < k <= 2 * _MOST:
        starts.append(_peeled(cells, k, floor))
    finished = []
    for _, gaussians in sorted((run(start, 10) for start in starts), key=lambda trial: trial[0]):
        finished.append(run(gaussians, _ITERATIONS))
        if (finished[-1][1].variances <= floor).sum() <= (gaussians.variances <= floor).sum():
            break  # otherwise a spike formed late, and another start may do better
    return min(finished, key=lambda trial: trial[0])


def _peeled(cells: Cells, k: int, floor: float) -> Cells:
    """A start that outliers cannot blur: each new Gaussian takes the dense half of an old one."""
    gaussians = Cells(np.ones(1), np.array([cells.shares @ cells.means]), np.ones(1))
    for _ in range(k - 1):
        weights, means, variances = (values[:, None] for values in gaussians)
        logs = np.log(weights / np.sqrt(variances)) - 0.5 * (cells.means - means) ** 2 / variances
        taken = cells.shares * np.exp(logs - log_total(logs, axis=0))
        centres, spreads = np.transpose([_shortest_half(cells.means, each) for each in taken])
        spreads = np.maximum(spreads, floor)
        gains = gaussians.shares * np.log(gaussians.variances / spreads / _DENSE)
        j = int((gains if gains.max() > 0 else gaussians.shares).argmax())
        grown = Cells(*(np.append(values, values[j]) for values in gaussians))
        grown.shares[[j, -1]] /= 2
        if gains.max() > 0:
            grown.means[-1], grown.variances[-1] = centres[j], spreads[j]
        else:  # no core stands out, so the heaviest parts in two
            grown.means[[j, -1]] += np.sqrt(grown.variances[j]) * np.array([-0.8, 0.8])
        _, gaussians = maximise(cells, grown, 3, floor)
    return gaussians


def _shortest_half(x: Floats, masses: Floats) -> tuple[float, float]:
    """The mean and variance of the Gaussian whose quartiles are the closest that hold half."""
    upto = masses.cumsum()
    ends = upto.searchsorted(upto - masses + upto[-1] / 2)
    widths = np.append(x, np.inf)[ends] - x
    first = widths.argmin()
    return x[first] + widths[first] / 2, (widths[first] / 1.349) ** 2


def _seeded(cells: Cells, k: int, rng: np.random.Generator, floor: float) -> Cells:
    """Gaussians at centres that k-means++ picks."""
    centres, distances = np.empty(k), np.full(len(cells.shares), np.inf)
    odds = cells.shares
    for j in range(k):
        checkpoint()
        centres[j] = rng.choice(cells.means, p=odds / odds.sum())
        distances = np.minimum(distances, (cells.means - centres[j]) ** 2)
        odds = cells.shares * distances + 1e-300
    return Cells(np.full(k, 1 / k), centres, np.full(k, max(odds.sum(), floor)))


def maximise(cells: Cells, gaussians: Cells, steps: int, floor: float) -> tuple[float, Cells]:
    """The mean log likelihood, less a constant, and the Gaussians at which it stops rising."""
    previous = -np.inf
    for _ in range(steps):
        checkpoint()
        weights, means, variances = (values[:, None] for values in gaussians)
        likelihood, parts = 0.0, []
        for run in blocks(len(cells.shares), len(weights)):
            x, within = cells.means[run], cells.variances[run]
            squares = (x - means) ** 2 + within
            logs = np.log(weights / np.sqrt(variances)) - 0.5 * squares / variances
            whole = log_total(logs, axis=0)
            likelihood += (cells.shares[run] * whole).sum()
            parts.append(_pooled(cells.shares[run] * np.exp(logs - whole), x, within))
        found = parts[0] if len(parts) == 1 else _pooled(*np.stack(parts, axis=2))
        gaussians = found._replace(variances=np.maximum(found.variances, floor))
        if likelihood - previous < 1e-6:
            break
        previous = likelihood
    return likelihood, gaussians


def _pooled(shares: Floats, means: Floats, variances: Floats) -> Cells:
    """The moments of each row's cells together, about its own mean, where nothing cancels."""
    whole = shares.sum(axis=1)
    parts = shares / np.maximum(whole, 1e-300)[:, None]
    centres = (parts * means).sum(axis=1)
    return Cells(
        whole, centres, (parts * ((means - centres[:, None]) ** 2 + variances)).sum(axis=1)
    )
