"""Expectation-maximisation of Gaussians on a line, for many samples at once.

A row's result does not depend on the other rows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.numerics.arrays import (
    Floats,
    Indices,
    Mask,
    blocks,
    count_below,
    fold,
    log_total,
    pick,
    slices,
    total,
)

MOST = 5
EVIDENCE = 10  # in the information criterion, for a component that few numbers speak for
_STARTS = 4
_ITERATIONS = 300
_DENSE = 25  # times less variance in a Gaussian's dense half is no chance
_HOPE = 4  # times its present pace, which a climb might keep for all its remaining steps
_CACHED = 1 << 15  # doubles in each array of a step


class Cells(NamedTuple):
    """Runs of neighbouring numbers, or Gaussians: each one's share of all, mean and variance.

    The arrays have a row for each sample, where there are several.
    """

    shares: Floats
    means: Floats
    variances: Floats

    def take(self, rows: Indices | Mask | slice | None) -> Cells:
        return Cells(self.shares[rows], self.means[rows], self.variances[rows])

    def put(self, rows: Indices | slice, other: Cells) -> None:
        self.shares[rows], self.means[rows], self.variances[rows] = other


def best_of_starts(
    cells: Cells, k: int, sizes: Floats, floors: Floats, goals: Floats | None = None
) -> tuple[Floats, Cells]:
    """Run each start a few steps, then finish the best. Gives the deviances of so many numbers.

    A row is not finished if it has no hope of getting its deviance below its goal.
    """
    wanted = np.full(len(sizes), -np.inf) if goals is None else -goals / (2 * sizes)

    def spikes(rows: Indices, gaussians: Cells) -> Indices:
        return np.asarray((gaussians.variances <= floors[rows, None]).sum(axis=1))

    def run(rows: Indices, gaussians: Cells, steps: int) -> tuple[Floats, Cells]:
        aims = wanted[rows] if steps == _ITERATIONS else None
        likelihood, found = maximise_all(cells.take(rows), gaussians, steps, floors[rows], aims)
        return EVIDENCE * spikes(rows, found) - 2 * sizes[rows] * likelihood, found

    rng, rows = np.random.default_rng(0), np.arange(len(sizes))
    starts = [_seeded(cells, k, rng, floors) for _ in range(_STARTS if k > 1 else 1)]
    if 1 < k <= 2 * MOST:
        starts.append(_peeled(cells, k, floors))
    scores, trials = zip(*(run(rows, start, 10) for start in starts), strict=True)
    begun = np.array(trials)  # [start, field, row, k]
    least, best = np.full(len(rows), np.inf), Cells(*begun[0].copy())
    for ranked in np.argsort(scores, axis=0, kind="stable"):
        start = Cells(*begun[ranked[rows], :, rows].swapaxes(0, 1))
        deviance, found = run(rows, start, _ITERATIONS)
        better = deviance < least[rows]
        least[rows[better]] = deviance[better]
        best.put(rows[better], found.take(better))
        # Where a spike formed late, another start may do better.
        rows = rows[spikes(rows, found) > spikes(rows, start)]
        if not len(rows):
            break
    return least, best


def _peeled(cells: Cells, k: int, floors: Floats) -> Cells:
    """A start that outliers cannot blur: each new Gaussian takes the dense half of an old one."""
    rows, ones = np.arange(len(floors)), np.ones((len(floors), 1))
    gaussians = Cells(ones, (cells.shares * cells.means).sum(axis=1, keepdims=True), ones)
    for _ in range(k - 1):
        logs = _logs(cells._replace(variances=0 * cells.variances), gaussians)
        taken = cells.shares * np.exp(logs - log_total(logs, axis=0))
        halves = np.array([_shortest_half(cells.means, each) for each in taken])
        centres, spreads = halves[:, 0].T, np.maximum(halves[:, 1].T, floors[:, None])
        gains = gaussians.shares * np.log(gaussians.variances / spreads / _DENSE)
        has_core = gains.max(axis=1) > 0
        j = np.where(has_core, gains.argmax(axis=1), gaussians.shares.argmax(axis=1))
        share, mean, variance = (values[rows, j] for values in gaussians)
        # Where no core stands out, the heaviest parts in two.
        step = np.where(has_core, 0, 0.8 * np.sqrt(variance))
        added = (
            share / 2,
            np.where(has_core, centres[rows, j], mean + step),
            np.where(has_core, spreads[rows, j], variance),
        )
        grown = Cells(*map(np.column_stack, zip(gaussians, added, strict=True)))
        grown.shares[rows, j], grown.means[rows, j] = share / 2, mean - step
        _, gaussians = maximise_all(cells, grown, 3, floors)
    return gaussians


def _shortest_half(x: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of the Gaussian whose quartiles are the closest that hold half."""
    upto = masses.cumsum(axis=1)
    ends = count_below(upto, upto - masses + upto[:, -1:] / 2, inclusive=False)
    widths = pick(np.column_stack([x, np.full(len(x), np.inf)]), ends) - x
    first = np.arange(len(x)), widths.argmin(axis=1)
    return x[first] + widths[first] / 2, (widths[first] / 1.349) ** 2


def _seeded(cells: Cells, k: int, rng: np.random.Generator, floors: Floats) -> Cells:
    """Gaussians at centres that k-means++ picks, by the same random numbers in every row."""
    centres, distances = np.empty((len(floors), k)), np.full(cells.shares.shape, np.inf)
    odds = cells.shares
    for j in range(k):
        checkpoint()
        upto = odds.cumsum(axis=1)
        drawn = (upto / upto[:, -1:] <= rng.random()).sum(axis=1, keepdims=True)
        centres[:, j : j + 1] = centre = pick(cells.means, drawn)
        distances = np.minimum(distances, (cells.means - centre) ** 2)
        odds = cells.shares * distances + 1e-300
    variances = np.maximum(odds.sum(axis=1), floors)[:, None].repeat(k, axis=1)
    return Cells(np.full(centres.shape, 1 / k), centres, variances)


def maximise(cells: Cells, gaussians: Cells, steps: int, floor: float) -> Cells:
    """The Gaussians of `maximise_all`, for one sample."""
    _, found = maximise_all(cells.take(None), gaussians.take(None), steps, np.array([floor]))
    return Cells(*(values[0] for values in found))


def maximise_all(
    cells: Cells, gaussians: Cells, steps: int, floors: Floats, aims: Floats | None = None
) -> tuple[Floats, Cells]:
    """The mean log likelihoods, less a constant, and the Gaussians at which each stops rising."""
    likelihoods, found = np.full(len(floors), -np.inf), Cells(*map(np.array, gaussians))
    rising = np.arange(len(floors))
    together = max(1, _CACHED // (cells.shares.shape[1] * found.shares.shape[1]))
    for left in reversed(range(steps)):
        previous = likelihoods[rising]
        for some in slices(len(rising), together):
            rows = rising[some]
            likelihoods[rows], moved = _step(cells.take(some), found.take(rows))
            np.maximum(moved.variances, floors[rows, None], out=moved.variances)
            found.put(rows, moved)
        gains = likelihoods[rising] - previous
        settled = gains < 1e-6
        if aims is not None:
            settled |= likelihoods[rising] + _HOPE * left * gains < aims[rising]
        if settled.any():
            rising, cells = rising[~settled], cells.take(~settled)
            if not len(rising):
                break
    return likelihoods, found


def _step(cells: Cells, gaussians: Cells) -> tuple[Floats, Cells]:
    likelihoods, parts = np.zeros(len(cells.shares)), []
    for run in blocks(cells.shares.shape[1], gaussians.shares.shape[1]):
        some = Cells(*(values[:, run] for values in cells))
        taken = _logs(some, gaussians)
        peak = fold(np.maximum, taken, 0).copy()
        peak[~np.isfinite(peak)] = 0
        taken -= peak
        np.exp(taken, out=taken)
        whole = total(taken, 0)
        likelihoods += (some.shares * (peak + np.log(whole))).sum(axis=1)
        taken *= some.shares / whole
        parts.append(_pooled(taken, some.means, some.variances))
    found = parts[0] if len(parts) == 1 else _pooled(*np.stack(parts, axis=-1))
    return likelihoods, Cells(*(values.T for values in found))


def _logs(cells: Cells, gaussians: Cells) -> Floats:
    """[k, row, cell]: the mean log of each Gaussian's weighted density, less a constant."""
    weights, means, variances = (np.ascontiguousarray(each.T)[..., None] for each in gaussians)
    logs: Floats = cells.means - means
    logs *= logs
    logs += cells.variances
    logs /= -2 * variances
    logs += np.log(weights / np.sqrt(variances))
    return logs


def _pooled(shares: Floats, means: Floats, variances: Floats) -> Cells:
    """The moments along the last axis, about their own mean, where nothing cancels."""
    whole = shares.sum(axis=-1)
    parts = shares / np.maximum(whole, 1e-300)[..., None]
    centres = (parts * means).sum(axis=-1)
    squares = means - centres[..., None]
    squares *= squares
    squares += variances
    squares *= parts
    return Cells(whole, centres, squares.sum(axis=-1))
