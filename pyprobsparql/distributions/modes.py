"""Where a density is greatest, and how many local maxima it has."""

from functools import singledispatch

import numpy as np
from numpy.typing import NDArray

from pyprobsparql.distributions.arrays import (
    Floats,
    blocks,
    fold,
    pick,
    quiet,
    require,
    side_by_side,
    total,
)
from pyprobsparql.distributions.beta import Betas
from pyprobsparql.distributions.dirichlet import Dirichlets
from pyprobsparql.distributions.histogram import Histograms
from pyprobsparql.distributions.mixture import Mixtures
from pyprobsparql.distributions.peaks import peaks_in_space, peaks_on_line
from pyprobsparql.distributions.stack import Stack

Counts = NDArray[np.int64]

_TIE = 1e-12  # log densities this close are equally high, and the first is taken
_STARTS = 512
_QUANTILES = 1025


def _highest(logs: Floats) -> NDArray[np.intp]:
    """[n, 1]: the first of each row's greatest."""
    return np.asarray((logs >= logs.max(axis=1, keepdims=True) - _TIE).argmax(axis=1)[:, None])


def _scan(stack: Stack) -> tuple[Floats, Floats]:
    """Quantiles from one end of the support to the other, and the log density at each."""
    levels = np.sin(np.linspace(0, np.pi / 2, _QUANTILES)) ** 2
    x = stack.quantile(np.broadcast_to(levels, (len(stack), _QUANTILES)))
    x = np.where(np.isfinite(x), x, np.clip(x, x[:, 1:2], x[:, -2:-1]))
    return x, stack.logpdf(x[..., None])


@singledispatch
@quiet
def mode(stack: Stack) -> Floats:
    """[n, d]: the point of greatest density. A plug-in's is sought among its quantiles."""
    x, logs = _scan(stack)
    require(logs < np.inf, "the density is unbounded")
    for _ in range(12):
        best = logs.argmax(axis=1)[:, None]
        lo, hi = (pick(x, (best + step).clip(0, x.shape[1] - 1)) for step in (-1, 1))
        x = lo + (hi - lo) * np.linspace(0, 1, 17)
        logs = stack.logpdf(x[..., None])
    return pick(x, logs.argmax(axis=1)[:, None])


@singledispatch
@quiet
def mode_count(stack: Stack) -> Counts:
    """[n]: how many local maxima the density has. A plug-in's are counted among its quantiles."""
    counts = []
    for steps in np.diff(_scan(stack)[1], prepend=-np.inf, append=-np.inf):
        counts.append((np.diff(np.sign(steps[abs(steps) > _TIE])) < 0).sum())
    return np.array(counts, np.int64)


@mode.register
def _(stack: Mixtures) -> Floats:
    if stack.components == 1:
        return np.array(stack.means[:, 0])
    if stack.dimensions > 1:
        modes = []
        for i in range(len(stack)):
            one = stack.take(slice(i, i + 1))
            peaks = np.unique(peaks_in_space(one, _STARTS), axis=0)
            modes.append(peaks[_highest(one.logpdf(peaks[None])).item()])
        return np.array(modes)
    rows, x = peaks_on_line(stack)
    logs = np.empty(len(x))
    for run in blocks(len(x), stack.data.shape[1]):
        logs[run] = stack.take(rows[run]).logpdf(x[run, None, None])[:, 0]
    greatest = np.full(len(stack), -np.inf)
    np.maximum.at(greatest, rows, logs)
    require(greatest > -np.inf, "the density has no peak that a double can resolve")
    top = logs >= greatest[rows] - _TIE
    return np.asarray(x[top][np.unique(rows[top], return_index=True)[1], None])


@mode_count.register
def _(stack: Mixtures) -> Counts:
    if stack.components == 1:
        return np.ones(len(stack), np.int64)
    if stack.dimensions == 1:
        return np.bincount(peaks_on_line(stack)[0], minlength=len(stack)).astype(np.int64)
    rows = (stack.take(slice(i, i + 1)) for i in range(len(stack)))
    return np.array([len(peaks_in_space(one)) for one in rows], np.int64)


@mode.register
def _(stack: Histograms) -> Floats:
    cell = np.unravel_index(_highest(side_by_side(stack.log_densities())), stack.shape)
    sides = zip(stack.edges, cell, strict=True)
    return np.hstack([0.5 * pick(edges, i) + 0.5 * pick(edges, i + 1) for edges, i in sides])


@mode_count.register
def _(stack: Histograms) -> Counts:
    """Plateaus of bins that share faces, and touch no denser bin."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    logs = stack.log_densities()
    cells = np.arange(logs.size).reshape(logs.shape)
    lower, links = stack.weights == 0, []
    for axis in range(stack.dimensions):
        here, ids = np.moveaxis(logs, axis + 1, 1), np.moveaxis(cells, axis + 1, 1)
        low = np.moveaxis(lower, axis + 1, 1)
        level = stack.level(axis).reshape(here[:, 1:].shape)
        low[:, :-1] |= ~level & (here[:, :-1] < here[:, 1:])
        low[:, 1:] |= ~level & (here[:, 1:] < here[:, :-1])
        links.append([ids[:, :-1][level], ids[:, 1:][level]])
    first, second = np.hstack(links)
    graph = coo_array((np.ones(len(first), bool), (first, second)), shape=(logs.size, logs.size))
    labels = csgraph.connected_components(graph, directed=False)[1]
    summits = np.unique(labels, return_index=True)[1][np.bincount(labels, lower.ravel()) == 0]
    return np.bincount(summits // logs[0].size, minlength=len(stack)).astype(np.int64)


@mode.register
def _(stack: Betas | Dirichlets) -> Floats:
    exponents = stack.data - 1
    require(exponents >= 0, "the density is unbounded")
    require(total(exponents) > 0, "the density is flat, so it has no single peak")
    return (exponents / total(exponents)[:, None])[:, : stack.dimensions]


@mode_count.register
def _(stack: Betas | Dirichlets) -> Counts:
    """Each alpha below 1 makes the density unbounded where that share vanishes."""
    return np.asarray(np.maximum(fold(np.add, (stack.data < 1).astype(np.int64)), 1))
