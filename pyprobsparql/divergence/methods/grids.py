"""Measures of histograms, which are exact sums over the common refinement of their grids."""

import math

import numpy as np

from pyprobsparql.divergence.methods.integrands import Measure, cell_terms
from pyprobsparql.errors import DistributionError
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.numerics.arrays import Floats, Indices, blocks, count_below, pick, slices

_BATCHED_CELLS = 2**14
_MOST_CELLS = 10**9


def divergence(measure: Measure, a: Histograms, b: Histograms) -> Floats:
    """JSD, HELLINGER or KL of each pair."""
    cells = math.prod(m + n - 1 for m, n in zip(a.shape, b.shape, strict=True))
    values = np.empty(len(a))
    # Large grids go one at a time, so that edges which they share count once.
    alone = cells > _BATCHED_CELLS
    for part in slices(len(a), 1) if alone else blocks(len(a), 8 * cells):
        p, q = a.take(part), b.take(part)
        axes = [_refinement(x, y) for x, y in zip(p.edges, q.edges, strict=True)]
        if alone:
            axes = [np.unique(edges)[None] for edges in axes]
            if (size := math.prod(edges.size - 1 for edges in axes)) > _MOST_CELLS:
                reason = f"the two grids cut each other into {size:,} cells, over {_MOST_CELLS:,}"
                raise DistributionError(reason, rows=np.arange(len(a)) == part.start)
        p_outside, q_outside, none = _outside(p, q), _outside(q, p), np.zeros(len(p))
        outside = cell_terms(measure, p_outside, none) + cell_terms(measure, none, q_outside)
        values[part] = _inside(measure, p, q, axes) + outside
    return values


def _refinement(x: Floats, y: Floats) -> Floats:
    """The edges of both grids where they overlap. Some of the cells between have no width."""
    lo = np.maximum(x[:, :1], y[:, :1])
    hi = np.maximum(np.minimum(x[:, -1:], y[:, -1:]), lo)
    return np.sort(np.hstack([lo, x[:, 1:-1], y[:, 1:-1], hi]).clip(lo, hi), axis=1)


def _inside(measure: Measure, a: Histograms, b: Histograms, axes: list[Floats]) -> Floats:
    shape = [edges.shape[1] - 1 for edges in axes]
    places = [[_locate(*pair) for pair in zip(h.edges, axes, strict=True)] for h in (a, b)]
    total = np.zeros(len(a))
    for part in blocks(math.prod(shape), 4):
        cells = np.unravel_index(np.arange(part.start, part.stop), shape)
        p, q = (_masses(h, place, cells) for h, place in zip((a, b), places, strict=True))
        total += cell_terms(measure, p, q).sum(axis=1)
    return total


def _locate(edges: Floats, finer: Floats) -> tuple[Indices, Floats]:
    """The bin that holds each cell of a finer grid, and the cell's share of that bin."""
    bins = count_below(edges, finer[:, :-1], inclusive=True).clip(1, edges.shape[1] - 1) - 1
    return bins, np.diff(finer) / pick(np.diff(edges), bins)


def _masses(
    h: Histograms, places: list[tuple[Indices, Floats]], cells: tuple[Indices, ...]
) -> Floats:
    flat, share = np.zeros((1, 1), dtype=np.intp), np.ones((1, 1))
    for size, (bins, shares), at in zip(h.shape, places, cells, strict=True):
        flat, share = flat * size + bins.take(at, axis=1), share * shares.take(at, axis=1)
    return np.asarray(pick(h.masses, flat) * share)


def _outside(h: Histograms, other: Histograms) -> Floats:
    """The mass beyond the other's outer edges: exactly 0 if there is none, as KL needs."""
    beyond = np.zeros(1)
    for axis, (edges, limits) in enumerate(zip(h.edges, other.edges, strict=True)):
        below = np.diff(np.minimum(edges, limits[:, :1]))
        above = np.diff(np.maximum(edges, limits[:, -1:]))
        beyond = beyond + (1 - beyond) * h.along(axis, (below + above) / np.diff(edges))
    return np.asarray(np.reshape(h.weights * beyond, (len(h), -1)).sum(axis=1))
