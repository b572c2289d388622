"""Aggregates that combine the distributions of each group, whatever the order of its rows.

All groups advance together: each round combines neighbours in every group, in one batch for each
pair of shapes. Which rows meet depends only on their own group, and so does the result.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.exact import Exacts
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.families.parametric import Parametrics
from pyprobsparql.families.shares import Shares
from pyprobsparql.numerics import arrays
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, blocks
from pyprobsparql.operators import audits, binary, pooling
from pyprobsparql.operators.fusion import whole
from pyprobsparql.operators.notices import noted
from pyprobsparql.operators.pairs import Pairs
from pyprobsparql.operators.reduction import KEPT, reduce
from pyprobsparql.stacks import limits
from pyprobsparql.stacks.column import (
    Column,
    Failure,
    Part,
    Stacks,
    by_shape,
    collect,
    each_part,
    only,
    row_by_row,
    select,
)
from pyprobsparql.stacks.stack import Stack

_FAINT = 1e-280  # a lesser weight may have underflowed on the way
_STAND_IN_COMPONENTS = 200  # room for the mixture that stands in for another family

Combine = Callable[[Stack, Stack, Floats], Stacks]
"""Takes two stacks, and the share of the rows behind each pair that the first stands for."""


def fuse_all(groups: Indices, column: Column[Stack]) -> Column[Stack]:
    """For each group, the normalised product of all its densities.

    Small groups advance together. One that would lose something on the way is fused at once.
    """
    stacks, members = _in_order(groups, column)
    fusible, large = _kinds_of_groups(stacks, members)
    pooled = _pooled(stacks, members, binary.FUSE)
    stepping = members.take(~(large | pooled)[members.group])
    result = _fold(stacks, stepping, len(large), _fuse, multiplies=True)
    again = large.copy()
    for rows, stack in result.parts:
        again[rows] |= fusible[rows] & _has_faint_weights(stack)
    for failure in result.failures:
        again[failure.rows] |= fusible[failure.rows]
    parts = ((part.rows[~again[part.rows]], part) for part in result.parts)
    result.parts = [Part(rows, select(part, rows)) for rows, part in parts if len(rows)]
    failures = (Failure(rows[~again[rows]], reason) for rows, reason in result.failures)
    result.failures = [failure for failure in failures if len(failure.rows)]

    def at_once(group: Indices) -> Stacks:
        return _fused_at_once(stacks, members.of(group[0]))

    for group in np.flatnonzero(again)[:, None]:
        collect(result, group, at_once)
    _add_pooled(result, stacks, members, pooled, pooling.fuse)
    result.parts = by_shape(result.parts)
    return each_part(result, _integrable)


def sum_all(groups: Indices, column: Column[Stack]) -> Column[Stack]:
    """Of the sum of each group."""
    stacks, members = _in_order(groups, column)
    size = int(groups[-1]) + 1
    result = _fold(stacks, members, size, lambda a, b, _: binary.convolve(a, b), multiplies=True)
    sizes = np.log([_components(stack, 1) for stack in stacks])[members.slot]
    rough = np.array([not isinstance(stack, Mixtures | Exacts) for stack in stacks])[members.slot]
    varying = np.array([not isinstance(stack, Exacts) for stack in stacks])[members.slot]
    doubted = np.bincount(members.group, sizes) > np.log(KEPT + 0.5)
    doubted |= (np.bincount(members.group, rough) > 0) & (np.bincount(members.group, varying) > 2)
    doubted &= ~_plugged_in(stacks, members, binary.CONVOLVE) & (np.bincount(members.group) > 1)
    return _audited(
        result, doubted, lambda x, group: audits.of_sum(x, members.of(group).rows(stacks))
    )


def mix_all(groups: Indices, column: Column[Stack]) -> Column[Stack]:
    """Of one member of each group, picked at random."""
    stacks, members = _in_order(groups, column)
    pooled = _pooled(stacks, members, binary.MIX)
    stepping = members.take(~pooled[members.group])
    result = _fold(stacks, stepping, len(pooled), binary.mix, multiplies=False)
    _add_pooled(result, stacks, members, pooled, pooling.mix)
    sizes = np.array([_components(stack, 0) for stack in stacks])[members.slot]
    doubted = (np.bincount(members.group, sizes) > KEPT) & ~pooled
    doubted &= ~_plugged_in(stacks, members, binary.MIX)
    return _audited(
        result, doubted, lambda x, group: audits.of_mix(x, members.of(group).rows(stacks))
    )


def min_all(groups: Indices, column: Column[Stack]) -> Column[Stack]:
    """Of the least of each group."""
    return _extremes(groups, column, -1)


def max_all(groups: Indices, column: Column[Stack]) -> Column[Stack]:
    """Of the greatest of each group."""
    return _extremes(groups, column, 1)


def _extremes(groups: Indices, column: Column[Stack], side: int) -> Column[Stack]:
    result = Column[Stack](int(groups[-1]) + 1)
    every = np.ones(result.size, bool)
    _add_pooled(result, *_in_order(groups, column), every, partial(pooling.extreme, side=side))
    return result


class _Members(NamedTuple):
    """What is left to combine, group after group. Each is row `place` of the stack `slot`."""

    group: Indices
    slot: Indices
    place: Indices
    rows_behind: Indices

    def take(self, kept: Mask | Indices) -> "_Members":
        return _Members(*(field[kept] for field in self))

    def of(self, group: int) -> "_Members":
        return self.take(np.arange(*self.group.searchsorted([group, group + 1])))

    def rows(self, stacks: list[Stack]) -> list[Any]:
        """The members themselves, in a stack for each slot."""
        alike = arrays.groups(self.slot)
        return [stacks[self.slot[same[0]]].take(self.place[same]) for same in alike]


def _holding(stacks: list[Stack], members: _Members, family: type) -> Mask:
    """The groups with a member of this family."""
    found = np.array([isinstance(stack, family) for stack in stacks])[members.slot]
    return np.bincount(members.group, found) > 0


def _plugged_in(stacks: list[Stack], members: _Members, table: Pairs[Stacks]) -> Mask:
    """The groups in which a plug-in's method may serve a pair."""
    found = np.zeros(members.group[-1] + 1, bool)
    for a, b in product({type(stack): stack for stack in stacks}.values(), repeat=2):
        if table.is_plugged_in(a, b):
            found |= _holding(stacks, members, type(a)) & _holding(stacks, members, type(b))
    return found


def _pooled(stacks: list[Stack], members: _Members, table: Pairs[Stacks]) -> Mask:
    """The groups whose result is of no family, and so is binned once and not at each step."""
    return _holding(stacks, members, Parametrics) & ~_plugged_in(stacks, members, table)


def _add_pooled(
    result: Column[Stack],
    stacks: list[Stack],
    members: _Members,
    chosen: Mask,
    compute: Callable[[pooling.Pool], Stacks],
) -> None:
    if not chosen.any():
        return
    alike = zip(members.rows(stacks), arrays.groups(members.slot), strict=True)
    parts = [pooling.Members(x, members.group[same], np.ones(len(x))) for x, same in alike]
    pool = pooling.Pool(len(chosen), parts)
    collect(result, np.flatnonzero(chosen), lambda rows: compute(pool.take(rows)))
    result.parts = by_shape(result.parts)


def _audited(
    result: Column[Stack], doubted: Mask, gap: Callable[[Stack, int], float]
) -> Column[Stack]:
    """With a notice for each doubted group whose CDF is too far off."""
    for rows, stack in result.parts:
        for place in np.flatnonzero(doubted[rows])[:, None]:
            try:
                reason = audits.verdict(gap(stack.take(place), rows[place].item()))
            except DistributionError as error:
                reason = f"the result is approximated, and its error is unknown: {error}"
            if reason:
                result.notices.append(Failure(rows[place], reason))
    return result


def _fuse(a: Stack, b: Stack, _: Floats) -> Stacks:
    # Some factors may have no finite integral until the rest have come in.
    if isinstance(a, Shares) and isinstance(b, Shares) and a.dimensions == b.dimensions:
        return a.times(b)
    return each_part(binary.fuse(a, b), _without_faint_weights)


def _integrable(stack: Stack) -> Stack:
    return stack.integrable() if isinstance(stack, Shares) else stack


def _weights(stack: Stack) -> Floats:
    """A view of those that may underflow."""
    if isinstance(stack, Histograms):
        return stack.masses
    return stack.weights if isinstance(stack, Mixtures) else stack.data[:, :0]


def _has_faint_weights(stack: Stack) -> Mask:
    return np.asarray((_weights(stack) < _FAINT).any(axis=1))


def _without_faint_weights(stack: Stack) -> Stack:
    """Zero stays zero, so the end shows that a weight has lost its digits on the way."""
    if not _has_faint_weights(stack).any():
        return stack
    stack = type(stack)(stack.shape, stack.data.copy())
    _weights(stack)[_weights(stack) < _FAINT] = 0
    return stack


def _kinds_of_groups(stacks: list[Stack], members: _Members) -> tuple[Mask, Mask]:
    """The groups that `fusion` can take, and those of them that would be reduced on the way."""
    kinds = np.array([_kind(stack) for stack in stacks])[members.slot]
    starts = np.flatnonzero(np.diff(members.group, prepend=-1))
    least, most = (each.reduceat(kinds, starts) for each in (np.minimum, np.maximum))
    sizes = np.log([_components(stack, 1) for stack in stacks])[members.slot]
    alike = np.zeros(members.group[-1] + 1, bool)
    alike[members.group[starts]] = (least == most) & (least != 0)
    rows, large = np.bincount(members.group), np.bincount(members.group, sizes) > np.log(KEPT + 0.5)
    return alike & (rows > 2), alike & (rows > 1) & large


def _kind(stack: Stack) -> int:
    """Equal for stacks that fuse at once, and 0 for those that cannot."""
    if binary.FUSE.is_plugged_in(stack, stack):
        return 0
    return {Mixtures: 1, Histograms: -1}.get(type(stack), 0) * stack.dimensions


def _fused_at_once(stacks: list[Stack], members: _Members) -> Stacks:
    """Of the members of one group."""

    def stepwise() -> Any:
        alone = members._replace(group=np.zeros_like(members.group))
        return only(_fold(stacks, alone, 1, _fuse, multiplies=True))

    factors = members.rows(stacks)
    if isinstance(factors[0], Histograms):
        return whole.fuse_histograms(factors)
    result, reason = whole.fuse_mixtures(factors, stepwise)
    return noted(result, np.array([reason is not None]), reason or "")


def _fold(
    stacks: list[Stack], members: _Members, size: int, combine: Combine, multiplies: bool
) -> Column[Stack]:
    stacks, result = list(stacks), Column[Stack](size)
    members = members.take(np.arange(len(members.group)))  # a copy, to write to
    while len(firsts := _firsts(stacks, members, multiplies)):
        pairs = _combined(stacks, members, firsts, combine, multiplies)
        kept = np.ones(len(members.group), bool)
        kept[firsts + 1] = False
        members.rows_behind[firsts] += members.rows_behind[firsts + 1]
        for rows, stack in by_shape(pairs.parts):
            members.slot[firsts[rows]] = len(stacks)
            members.place[firsts[rows]] = np.arange(len(rows))
            stacks.append(stack)
        for rows, reason in sorted(pairs.failures, key=lambda failure: failure.reason):
            lost = np.intersect1d(members.group[firsts[rows]], members.group[kept])
            result.failures += [Failure(lost, reason)] if len(lost) else []
            kept &= ~np.isin(members.group, lost)
        members = members.take(kept)
        used, members.slot[:] = np.unique(members.slot, return_inverse=True)
        stacks = [stacks[slot] for slot in used]
    for same in arrays.groups(members.slot):
        stack = stacks[members.slot[same[0]]].take(members.place[same])
        result.parts.append(Part(members.group[same], stack))
    return result


def _in_order(groups: Indices, column: Column[Stack]) -> tuple[list[Stack], _Members]:
    """The stacks, and each group's members in an order that only their values decide."""
    parts = sorted(by_shape(column.parts), key=lambda part: (part[1].datatype, part[1].shape))
    fields = []
    for slot, (rows, stack) in enumerate(reversed(parts)):
        data = np.ascontiguousarray(stack.data)
        places = data.view(f"V{data[0].nbytes}").ravel().argsort()
        fields.append([groups[rows[places]], np.full(len(rows), slot), places, np.ones_like(rows)])
    members = _Members(*np.hstack(fields))
    return [stack for _, stack in parts[::-1]], members.take(members.group.argsort(kind="stable"))


def _firsts(stacks: list[Stack], members: _Members, multiplies: bool) -> Indices:
    """The members that combine with their next in this round.

    If components multiply, mixtures of several join one at a time, so that only one of two factors
    has been reduced.
    """
    group = members.group
    ranks = (np.arange(len(group)) - group.searchsorted(group))[:-1]
    several = np.array([multiplies and _components(stack, 1) > 1 for stack in stacks], bool)
    waiting = (several[members.slot[:-1]] | several[members.slot[1:]]) & (ranks > 0)
    return np.flatnonzero((group[:-1] == group[1:]) & (ranks % 2 == 0) & ~waiting)


def _combined(
    stacks: list[Stack], members: _Members, firsts: Indices, combine: Combine, multiplies: bool
) -> Column[Stack]:
    def of_pairs(rows: Indices) -> Stacks:
        x, y = members.take(firsts[rows]), members.take(firsts[rows] + 1)
        a, b = stacks[x.slot[0]].take(x.place), stacks[y.slot[0]].take(y.place)
        share = x.rows_behind / (x.rows_behind + y.rows_behind)
        k, other = (_components(stack, _STAND_IN_COMPONENTS) for stack in (a, b))
        no_mixture = not isinstance(a, Mixtures) and not isinstance(b, Mixtures)
        if no_mixture or (k * other if multiplies else k + other) <= limits.COMPONENTS:
            return _kept(combine(a, b, share))
        return row_by_row(
            len(rows),
            lambda i: _kept(combine(*_fitting(a.take(i), b.take(i), multiplies), share[i])),
        )

    pairs: Column[Stack] = Column(len(firsts))
    for alike in arrays.groups(members.slot[firsts] * len(stacks) + members.slot[firsts + 1]):
        a, b = (stacks[members.slot[firsts[alike[0]] + side]] for side in (0, 1))
        for run in blocks(len(alike), a.data.shape[1] * b.data.shape[1] // 16):
            collect(pairs, alike[run], of_pairs)
    return pairs


def _components(stack: Stack, otherwise: int) -> int:
    return stack.components if isinstance(stack, Mixtures) else otherwise


def _fitting(a: Stack, b: Stack, multiplies: bool) -> tuple[Stack, Stack]:
    """Two stacks of one, reduced until their result is within the limit."""
    if not multiplies:
        return _at_most(a, limits.COMPONENTS // 2), _at_most(b, limits.COMPONENTS // 2)
    b = _at_most(b, limits.COMPONENTS // min(_components(a, _STAND_IN_COMPONENTS), KEPT))
    return _at_most(a, limits.COMPONENTS // _components(b, _STAND_IN_COMPONENTS)), b


def _at_most(stack: Stack, k: int) -> Stack:
    return only(reduce(stack, k)) if isinstance(stack, Mixtures) else stack


def _kept(result: Stacks) -> Column[Stack]:
    return each_part(result, lambda x: reduce(x, KEPT) if isinstance(x, Mixtures) else x)
