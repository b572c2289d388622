"""Operators on two histograms, whose grids may differ."""

from collections.abc import Callable

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.numerics.arrays import (
    Floats,
    Indices,
    blocks,
    count_below,
    groups,
    pick,
    quiet,
    require,
    side_by_side,
    total,
)
from pyprobsparql.stacks.column import Stacks, in_groups, row_by_row

# A convolution's CDF is off by at most one bin of the result and one run of each operand.
_BIN_MASS = 0.004
_RUNS = 2000
_FIRST_BINS = 128
_TAILS = np.geomspace(1e-12, 0.01, 500)
_ROUNDING = 1e-13  # in the CDF's tails, where it would make peaks of its own


def joint(a: Histograms, b: Histograms) -> Histograms:
    """The axes of both, and the outer product of their masses."""
    Histograms.check_size(a.shape + b.shape)
    return Histograms.of(a.edges + b.edges, a.masses[:, :, None] * b.masses[:, None])


def mix(a: Histograms, b: Histograms, w: Floats) -> Stacks:
    """The weighted masses, on the edges of both."""

    def mixed(rows: Indices, x: Histograms, y: Histograms) -> Histograms:
        return Histograms.of(x.edges, w[rows, None] * x.masses + (1 - w[rows, None]) * y.masses)

    return _on_common_grid(a, b, mixed, overlap=False)


@quiet
def fuse(a: Histograms, b: Histograms) -> Stacks:
    """The product of the densities, on the edges of both where their ranges overlap."""

    def fused(_: Indices, x: Histograms, y: Histograms) -> Histograms:
        logs = side_by_side(x.log_densities()) + np.log(y.masses)
        peak = logs.max(axis=1, keepdims=True)
        require(peak > -np.inf, "the histograms are disjoint")
        masses = np.exp(logs - peak)
        return Histograms.of(x.edges, masses / total(masses)[:, None])

    return _on_common_grid(a, b, fused, overlap=True)


def _on_common_grid(
    a: Histograms,
    b: Histograms,
    combine: Callable[[Indices, Histograms, Histograms], Histograms],
    overlap: bool,
) -> Stacks:
    merged, kept = [], []
    for first, second in zip(a.edges, b.edges, strict=True):
        edges = np.sort(np.hstack([first, second]), axis=1)
        keep = np.diff(edges, prepend=-np.inf) > 0
        if overlap:
            keep &= edges >= np.maximum(first[:, :1], second[:, :1])
            keep &= edges <= np.minimum(first[:, -1:], second[:, -1:])
        merged.append(edges)
        kept.append(keep)
    sizes = np.column_stack([keep.sum(axis=1) - 1 for keep in kept])
    require(sizes > 0, "the histograms are disjoint")

    def of_one_size(rows: Indices) -> Histograms:
        Histograms.check_size(sizes[rows[0]].tolist())
        grid = [
            e[rows][keep[rows]].reshape(len(rows), -1) for e, keep in zip(merged, kept, strict=True)
        ]
        return combine(rows, _refined(a.take(rows), grid), _refined(b.take(rows), grid))

    return in_groups(groups(sizes), of_one_size)


def _refined(stack: Histograms, grid: list[Floats]) -> Histograms:
    """The masses in a grid whose bins each lie in one bin of the stack, or outside it."""
    weights = stack.weights
    for axis, (old, new) in enumerate(zip(stack.edges, grid, strict=True)):
        found = count_below(old, new[:, :-1], inclusive=True) - 1
        index = found.clip(0, stack.shape[axis] - 1)
        share = np.where(found == index, np.diff(new) / pick(np.diff(old), index), 0.0)
        weights = np.take_along_axis(weights, stack.along(axis, index), axis + 1)
        weights = weights * stack.along(axis, share)
    return Histograms(weights.shape[1:], side_by_side(*grid, weights))


def convolve(a: Histograms, b: Histograms) -> Stacks:
    """The sum's masses, on a grid that is halved until no bin holds more than 0.004."""
    if a.dimensions > 1:
        raise DistributionError(f"histograms convolve in one dimension, not {a.dimensions}")
    return row_by_row(len(a), lambda row: _convolved(a.take(row), b.take(row)))


@quiet
def _convolved(a: Histograms, b: Histograms) -> Histograms:
    # Fewer bins first, as the cost goes by that operand's; ties in an order that a + b = b + a.
    a, b = sorted(
        (coarse(trimmed(h), _RUNS) for h in (a, b)), key=lambda h: (h.shape, h.data.tobytes())
    )
    lo, hi = (a.edges[0][0, end] + b.edges[0][0, end] for end in (0, -1))
    require(np.isfinite([hi - lo]), "edges overflow")
    edges = np.linspace(lo, hi, _FIRST_BINS + 1)
    centre, deviation = (a.mean() + b.mean()).item(), np.sqrt(a.variance() + b.variance()).item()
    while True:  # coarse bins in the bulk would add to the variance of a long sum
        middles = 0.5 * edges[:-1] + 0.5 * edges[1:]
        widths = np.diff(edges)
        wide = (abs(middles - centre) < 5 * deviation + widths / 2) & (widths > deviation / 16)
        if len(finer := np.union1d(edges, middles[wide])) <= len(edges):
            break
        edges = finer
    edges = np.unique(edges)
    below = sum_cdf(a, b, edges)
    while len(heavy := _too_heavy(edges, below, deviation)):
        middles = 0.5 * edges[heavy] + 0.5 * edges[heavy + 1]
        if not ((edges[heavy] < middles) & (middles < edges[heavy + 1])).all():
            raise DistributionError("the sum is too narrow for a double to tell its bins apart")
        edges = np.insert(edges, heavy + 1, middles)
        below = np.insert(below, heavy + 1, sum_cdf(a, b, middles))
    below[[0, -1]] = 0, 1
    below = np.where(np.minimum(below, 1 - below) < _ROUNDING, below.round(), below)
    return Histograms.of([edges[None]], np.diff(np.maximum.accumulate(below.clip(0, 1)))[None])


def _too_heavy(edges: Floats, below: Floats, deviation: float) -> Indices:
    """The bins that hold too much of all the mass or, if they are wide, of a tail's."""
    masses, widths = np.diff(below), np.diff(edges)
    beyond = np.minimum(below[:-1], 1 - below[1:])
    wide = widths > np.maximum(deviation / 16, 4 * np.spacing(abs(edges[1:])))
    at_one_ppm = (beyond <= 1e-6) & (beyond + masses >= 1e-6)
    steep = masses > np.maximum(beyond, 1e-9)
    return np.flatnonzero((masses > _BIN_MASS) | (wide & (steep | at_one_ppm)))


def trimmed(stack: Histograms) -> Histograms:
    """One scalar histogram without its empty outer bins."""
    first, last = np.flatnonzero(stack.masses[0])[[0, -1]].tolist()
    data = side_by_side(stack.edges[0][:, first : last + 2], stack.masses[:, first : last + 1])
    return Histograms((last + 1 - first,), data)


def coarse(stack: Histograms, runs: int) -> Histograms:
    """One scalar histogram with its light bins merged, up to 1 / runs and less in the tails."""
    if stack.shape[0] <= 2 * runs:
        return stack
    levels = np.concatenate([_TAILS, np.arange(1, runs) / runs, 1 - _TAILS])
    crossed = stack.masses[0].cumsum()[:-1].searchsorted(levels)
    widest = np.diff(stack.edges[0][0]).argsort(kind="stable")[-16:]  # an open bin stays its own
    cuts = np.unique([0, *crossed, *(crossed + 1), *widest, *(widest + 1), stack.shape[0]])
    return Histograms.of(
        [stack.edges[0][:, cuts]], np.add.reduceat(stack.masses, cuts[:-1], axis=1)
    )


def knots(stack: Histograms) -> tuple[Floats, Floats]:
    """One scalar histogram's edges, with zero if it lies between them, and the CDF at each."""
    edges = stack.edges[0][0]
    points = np.union1d(edges, np.clip(0, edges[0], edges[-1]))
    return points, np.interp(points, edges, np.append(0, stack.masses[0].cumsum()))


def sum_cdf(a: Histograms, b: Histograms, z: Floats) -> Floats:
    """P(A + B <= z): for each bin of a, the mean of b's piecewise linear CDF at z - x.

    That CDF is integrated outwards from zero, so an area is rounded no more than its end is.
    From the first edge, the area of an open bin would swallow those of all the others.
    """
    points, levels = knots(b)
    origin = int(abs(points).argmin())
    strips = np.diff(points) * ((levels[1:] + levels[:-1]) / 2)
    areas = np.concatenate([-strips[:origin][::-1].cumsum()[::-1], [0], strips[origin:].cumsum()])
    result = np.empty(len(z))
    for run in blocks(len(z), 8 * a.shape[0]):
        x = z[run, None] - a.edges[0]
        level, inside = np.interp(x, points, levels), x.clip(points[0], points[-1])
        index = points.searchsorted(inside, "right") - 1
        index += index < origin
        part = (inside - points[index]) * ((level + levels[index]) / 2)
        area = np.diff(areas[index]) + np.diff(part) + np.diff((x - inside) * level)
        high, low = level[:, :-1], level[:, 1:]
        # Rounding cannot move a mean outside the values at its ends.
        means = np.fmin(np.fmax(area / np.diff(x), low), high)
        result[run] = total(means * a.masses)
    return result
