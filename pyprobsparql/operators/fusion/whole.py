"""The product of a whole group of densities at once.

Step by step, a peak that is faint after some rows would be merged away or underflow, though later
rows may make it the only one. So nothing here is judged before every factor has had its say.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats, blocks, count_below, quiet
from pyprobsparql.operators import audits, of_mixtures
from pyprobsparql.operators.fusion import line, peaks
from pyprobsparql.operators.reduction import KEPT, reduce
from pyprobsparql.stacks import limits
from pyprobsparql.stacks.column import only
from pyprobsparql.stacks.stack import Stack

_EXACT_NUMBERS = 2_000_000  # in the covariances of an exact product


@quiet
def fuse_mixtures(
    stacks: Sequence[Mixtures], stepwise: Callable[[], Mixtures]
) -> tuple[Stack, str | None]:
    """The fusion of all rows of all stacks, reduced, and its notice if it has one.

    `stepwise` gives it as reduced after each row.
    """
    stacks = [_one_gaussian(stack) if stack.components == 1 else stack for stack in stacks]
    d = stacks[0].dimensions
    size = sum(len(stack) * math.log(stack.components) for stack in stacks)
    if size <= math.log(max(KEPT, min(limits.COMPONENTS, _EXACT_NUMBERS // d**2)) + 0.5):
        exact = _exact(stacks)
        result = only(reduce(exact, KEPT))
        return result, None if result is exact else audits.verdict(audits.of_mix(result, [exact]))
    if d > 1:
        peaked = peaks.fused(stacks, stepwise)
        gap = audits.of_density(peaked, peaks.Product(stacks).at)
        return only(reduce(peaked, KEPT)), audits.verdict(gap)
    if (found := line.fused(stacks)) is None:
        return stepwise(), "the rows conflict too much for a double, so the CDF has no bound"
    return found, None


def _one_gaussian(stack: Mixtures) -> Mixtures:
    while (half := len(stack) // 2) > 0:
        rows = np.arange(half)
        fused = of_mixtures.fuse(stack.take(rows), stack.take(rows + half))
        stack = Mixtures(stack.shape, np.vstack([fused.data, stack.data[2 * half :]]))
    return stack


def _exact(stacks: Sequence[Mixtures]) -> Mixtures:
    """Every choice of one component from each factor, with the weights carried as logs."""
    result, *rest = (stack.take(row) for stack in stacks for row in np.arange(len(stack))[:, None])
    logs = np.log(result.weights)
    for factor in rest:
        priors = (logs[..., None] + np.log(factor.weights)).reshape(1, -1)
        logs, means, spread = of_mixtures.fused_components(result, factor, priors)
        result = Mixtures.of(_normalised(logs), means, spread)
    return result


def _normalised(logs: Floats) -> Floats:
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())


@quiet
def fuse_histograms(stacks: Sequence[Histograms]) -> Histograms:
    """The sum of all the log densities, on the edges of all where their ranges overlap."""
    grid = []
    for axis in range(stacks[0].dimensions):
        each = [stack.edges[axis] for stack in stacks]
        lo, hi = max(e[:, 0].max() for e in each), min(e[:, -1].min() for e in each)
        if lo >= hi:
            raise DistributionError("the histograms are disjoint")
        grid.append(np.unique(np.concatenate([e.ravel() for e in each]).clip(lo, hi)))
    Histograms.check_size([len(edges) - 1 for edges in grid])
    logs = np.asarray(sum(np.ix_(*(np.log(np.diff(edges)) for edges in grid))))
    for stack in stacks:
        for run in blocks(len(stack), logs.size):
            some = stack.take(np.arange(len(stack))[run])
            densities = some.log_densities()
            for axis, (old, new) in enumerate(zip(some.edges, grid, strict=True)):
                corners = np.broadcast_to(new[:-1], (len(some), len(new) - 1))
                index = count_below(old, corners, inclusive=True) - 1
                densities = np.take_along_axis(densities, some.along(axis, index), axis + 1)
            logs = logs + densities.sum(axis=0)
    if logs.max() == -np.inf:
        raise DistributionError("the histograms are disjoint")
    return Histograms.of([edges[None] for edges in grid], _normalised(logs)[None])
