"""Distributions from plain numbers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.errors import DistributionError
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.families.student import StudentTs
from pyprobsparql.numerics import arrays
from pyprobsparql.numerics.arrays import Floats, Indices, pick, quiet, require
from pyprobsparql.operators.expectation import EVIDENCE, MOST, Cells, best_of_starts, maximise_all
from pyprobsparql.stacks import limits
from pyprobsparql.stacks.column import Column, Failure, Stacks, collect, in_groups
from pyprobsparql.stacks.stack import Stack

_CELLS = 1024
_FLOOR = 1e-12  # of the numbers' variance: the most that a spike has


class _Sample(NamedTuple):
    """`size` numbers, less `centre` and in their own `unit`. No variance may pass the `floor`."""

    cells: Cells
    size: int
    floor: float
    centre: float
    unit: float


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
    sample = _sample(numbers, k)
    ((_, gaussians),) = _fitted([sample], k)
    return Mixtures.of(*_parameters(gaussians))


@quiet
def fit_all(numbers: Sequence[Floats], k: int | None = None) -> Column[Stack]:
    """`fit` of each array, bit for bit, with the steps of all taken together."""
    column: Column[Stack] = Column(len(numbers))
    samples: dict[int, _Sample] = {}
    for row, each in enumerate(numbers):
        checkpoint()
        try:
            samples[row] = _sample(each, k)
        except DistributionError as error:
            column.failures.append(Failure(np.array([row]), str(error)))
    valid = np.array(list(samples), np.intp)
    for alike in arrays.groups(np.array([_width(sample) for sample in samples.values()])):
        for which, gaussians in _fitted([samples[row] for row in valid[alike]], k):
            rows = valid[alike][which]
            collect(column, rows, partial(_mixtures, gaussians, rows))
    return column


def _mixtures(gaussians: Cells, rows: Indices, wanted: Indices) -> Mixtures:
    return Mixtures.of(*_parameters(gaussians.take(rows.searchsorted(wanted))))


def _parameters(gaussians: Cells) -> tuple[Floats, Floats, Floats]:
    return gaussians.shares, gaussians.means[..., None], gaussians.variances[..., None]


def _sample(numbers: Floats, k: int | None) -> _Sample:
    x = _sorted(numbers)
    centre, unit = x[len(x) // 2], (x - x[len(x) // 2]).std()
    if not 0 < unit < np.inf:
        raise DistributionError("the numbers' variance is out of a double's range")
    z = (x - centre) / unit
    starts = np.flatnonzero(np.append(True, z[1:] != z[:-1]))
    cells = _summary(z, starts, _CELLS if k is None else max(_CELLS, 4 * k))
    if k is not None:
        if k < 1:
            raise DistributionError(f"k is {k}, not a whole number from 1 up")
        limits.check_mixture(k, 1, diagonal=True)
        if k > len(cells.shares):
            raise DistributionError(f"k is {k}, but only {len(cells.shares)} numbers differ")
    # No Gaussian may explain a number better than one of density 1 / resolution does.
    floor = max(_resolution(z, starts) ** 2 / math.tau, 1e-280)
    return _Sample(cells, len(x), floor, centre, unit)


def _resolution(z: Floats, starts: Indices) -> float:
    """How finely sorted, standardised numbers tell values apart: a typical gap among the dense."""
    values, counts = z[starts], np.append(starts[1:], len(z)) - starts
    gaps = np.sort((values[1:] - values[:-1]).repeat(np.minimum(counts[:-1], counts[1:])))
    gap = min(float(gaps[(len(gaps) - 1) // 4]), 1.0)
    # Where nearly all agree, the gaps are those between strays.
    return gap / 100 if counts.max() > 0.9 * len(z) else gap


def _summary(z: Floats, starts: Indices, size: int) -> Cells:
    """Sorted numbers in cells that are both light and narrow, so that a fit's cost is bounded."""
    if len(starts) > 2 * size:
        size = min(size, len(z))
        cuts = np.append(z[:: len(z) // size], np.linspace(z[0], z[-1], size))
        past_gaps = z[1 + np.diff(z).argsort(kind="stable")[-size // 8 :]]
        starts = np.unique(z.searchsorted(np.append(cuts, past_gaps)))
    counts = np.append(starts[1:], len(z)) - starts
    means = np.add.reduceat(z, starts) / counts
    variances = np.add.reduceat((z - means.repeat(counts)) ** 2, starts) / counts
    return Cells(counts / len(z), means, variances)


def _width(sample: _Sample) -> int:
    """The next of 8, 10, 12, 14, 16, 20, ... cells. A sum's rounding depends on its length, so a
    sample is padded to this width whether or not others are fitted with it."""
    count = len(sample.cells.shares)
    step = 1 << max(0, count.bit_length() - 3)
    return -(-count // step) * step


def _fitted(samples: Sequence[_Sample], k: int | None) -> Iterator[tuple[Indices, Cells]]:
    """For samples of one width: those that get each number of Gaussians, and the Gaussians."""
    cells = Cells(*np.zeros((3, len(samples), _width(samples[0]))))
    distinct = np.array([len(sample.cells.shares) for sample in samples])
    for row, sample in enumerate(samples):
        cells.means[row] = sample.cells.means[-1]
        for padded, values in zip(cells, sample.cells, strict=True):
            padded[row, : len(values)] = values
    sizes, floors, centres, units = np.array([sample[1:] for sample in samples]).T
    if k is None:
        chosen = _chosen(cells, sizes, floors, np.minimum((sizes + 1) // 3, distinct))
    else:
        chosen = [(np.arange(len(samples)), best_of_starts(cells, k, sizes, floors)[1])]
    for rows, best in chosen:
        # A last step without the floor gives back the numbers' own variance.
        _, best = maximise_all(cells.take(rows), best, 1, np.minimum(_FLOOR, 1e-6 * floors[rows]))
        order, unit = best.means.argsort(axis=1), units[rows, None]
        weights, means, variances = (pick(values, order) for values in best)
        variances = np.maximum(unit**2 * variances, 5e-324)
        yield rows, Cells(weights, centres[rows, None] + unit * means, variances)


def _chosen(
    cells: Cells, sizes: Floats, floors: Floats, most: Floats
) -> list[tuple[Indices, Cells]]:
    """The rows that the information criterion gives each number of Gaussians, with those."""
    least, chosen = np.full(len(sizes), np.inf), np.zeros(len(sizes), np.intp)
    tried = []
    for k in range(1, MOST + 1):
        rows = np.flatnonzero((k <= most) & (k <= chosen + 2))  # until two more have not helped
        if not len(rows):
            break
        n = sizes[rows]
        penalty = (3 * k - 1) * np.log(n) + EVIDENCE * np.maximum(0, k - np.maximum(1, n // 10))
        goals = least[rows] - penalty
        deviance, found = best_of_starts(cells.take(rows), k, n, floors[rows], goals)
        criterion = deviance + penalty
        better = (criterion < least[rows]) | (k == 1)
        least[rows[better]], chosen[rows[better]] = criterion[better], k
        tried.append((k, rows, found))
    kept = ((rows, found, np.flatnonzero(chosen[rows] == k)) for k, rows, found in tried)
    return [(rows[which], found.take(which)) for rows, found, which in kept if len(which)]
