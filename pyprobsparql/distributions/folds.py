"""Aggregates that combine the distributions of a group, whatever the order of its rows."""

from collections.abc import Callable, Sequence

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.distributions import algebra, limits
from pyprobsparql.distributions.arrays import Floats
from pyprobsparql.distributions.beta import Betas
from pyprobsparql.distributions.column import Part, Stacks, by_shape, only, parts_of
from pyprobsparql.distributions.dirichlet import Dirichlets
from pyprobsparql.distributions.mixture import Mixtures
from pyprobsparql.distributions.reduction import merged, reduce
from pyprobsparql.distributions.stack import Stack
from pyprobsparql.distributions.values import check_same_dimensions

_KEPT = 256

Combine = Callable[[Stack, Stack, Floats], Stacks]
"""Takes two stacks, and the share of the rows behind each pair that the first stands for."""


def fuse_all(stacks: Sequence[Stack]) -> Stack:
    """The normalised product of all the densities."""
    first, *others = _in_order(stacks)
    if isinstance(first, Betas | Dirichlets) and not others and len(first) > 1:
        # Some of the factors may have no finite integral on their own, so they go in at once.
        rest = type(first)(first.shape, (first.data[1:] - 1).sum(axis=0, keepdims=True) + 1)
        return only(algebra.fuse(first.take(slice(1)), rest))
    return _fold([first, *others], lambda a, b, _: algebra.fuse(a, b))


def sum_all(stacks: Sequence[Stack]) -> Stack:
    """Of the sum of all."""
    return _fold(_in_order(stacks), lambda a, b, _: algebra.convolve(a, b))


def mix_all(stacks: Sequence[Stack]) -> Stack:
    """Of one of them, picked at random."""
    stacks = _in_order(stacks)
    mixtures = [stack for stack in stacks if isinstance(stack, Mixtures)]
    if len(mixtures) < len(stacks):
        return _fold(stacks, algebra.mix)
    diagonal = all(mixture.diagonal for mixture in mixtures)
    weights = np.concatenate([m.weights.ravel() for m in mixtures]) / sum(map(len, mixtures))
    means = np.concatenate([np.concatenate(m.means) for m in mixtures])
    spread = np.concatenate(
        [np.concatenate(m.spread if diagonal else m.covariances) for m in mixtures]
    )
    return merged(weights, means, spread, _KEPT)


def _in_order(stacks: Sequence[Stack]) -> list[Stack]:
    """One stack for each shape, with stacks and rows in an order that only their values decide."""
    ordered = []
    for _, stack in by_shape(Part(np.arange(len(stack)), stack) for stack in stacks):
        data = np.ascontiguousarray(stack.data)
        ordered.append(stack.take(data.view(f"V{data[0].nbytes}").ravel().argsort()))
    ordered.sort(key=lambda stack: (stack.datatype, stack.shape))
    for stack in ordered:
        check_same_dimensions(ordered[0], stack)
    return ordered


def _fold(stacks: list[Stack], combine: Combine) -> Stack:
    """Combine halves as whole batches while that does not multiply components, then the rest."""
    pending = [(stack, np.ones(len(stack))) for stack in stacks]
    singles: list[tuple[Stack, float]] = []
    while pending:
        checkpoint()
        stack, counts = pending.pop()
        half = 0 if isinstance(stack, Mixtures) and stack.components > 1 else len(stack) // 2
        singles += [(stack.take(slice(i, i + 1)), counts[i]) for i in range(2 * half, len(stack))]
        if half:
            first, second = slice(half), slice(half, 2 * half)
            both = counts[first] + counts[second]
            result = combine(stack.take(first), stack.take(second), counts[first] / both)
            pending += [(part, both[rows]) for rows, part in parts_of(result)]
    (result, count), *others = singles
    for other, more in others:
        checkpoint()
        a, b = _fitting_together(result, other)
        result = _at_most(only(combine(a, b, np.array([count / (count + more)]))), _KEPT)
        count += more
    return result


def _fitting_together(a: Stack, b: Stack) -> tuple[Stack, Stack]:
    """The operands, reduced until their pairs of components are within the limit."""
    if not isinstance(a, Mixtures) and not isinstance(b, Mixtures):
        return a, b
    b = _at_most(b, 100)
    return _at_most(a, limits.COMPONENTS // (b.components if isinstance(b, Mixtures) else 200)), b


def _at_most(stack: Stack, k: int) -> Stack:
    return only(reduce(stack, k)) if isinstance(stack, Mixtures) else stack
