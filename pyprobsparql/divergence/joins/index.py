"""The pairs of two columns that pass the divergence test, without trying every pair."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from pyprobsparql.divergence.decisions.settings import Settings
from pyprobsparql.divergence.decisions.strategies import check_limits, decide
from pyprobsparql.divergence.joins.boxes import boxes, everywhere
from pyprobsparql.divergence.joins.tree import BoxTree
from pyprobsparql.divergence.measures import jsd
from pyprobsparql.divergence.operands import objection
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics import arrays
from pyprobsparql.numerics.arrays import Floats, Indices, Mask
from pyprobsparql.stacks.column import Column, Part, attempt
from pyprobsparql.stacks.stack import Stack

_CHUNK_SIZES = (16, 64, 256, 1024, 4096, 16384)
_LARGEST_CHUNK = 65536


class Matches(NamedTuple):
    """Row `left[i]` of the left batch matches row `right[i]` of the right column."""

    left: Indices
    right: Indices


class JoinIndex:
    """The right side of a divergence join, ready for batches of left rows.

    Only rows of the same group can match. With `candidates_only`, no pair is tested: the matches
    are then a superset of the comparable pairs with `jsd` <= eps, whatever the strategy.

    `tally` counts the "pairs" of the same group, the "candidates" that the index kept, the pairs
    that each stage settled, and the "matches". `incomparable` counts pairs in error by reason.
    """

    def __init__(
        self,
        right: Column[Stack],
        groups: Indices,
        eps: float,
        alpha: float,
        settings: Settings,
        *,
        candidates_only: bool = False,
    ) -> None:
        check_limits(np.array([eps]), np.array([alpha]))
        self.tally = Counter[str]()
        self.incomparable = Counter[str]()
        self._eps, self._alpha, self._settings = float(eps), float(alpha), settings
        self._candidates_only = candidates_only
        self._right = _families(right, groups, self._eps)
        self._sizes = chain(_CHUNK_SIZES, repeat(_LARGEST_CHUNK))

    def matches(self, left: Column[Stack], groups: Indices) -> Iterator[Matches]:
        """The matches of a batch, computed as they are asked for, in chunks that grow."""
        for ours in _families(left, groups, self._eps):
            for theirs in self._right:
                for i, j in self._candidates(ours, theirs):
                    self.tally["candidates"] += len(i)
                    if not self._candidates_only:
                        passed = self._test(ours, i, theirs, j)
                        i, j = i[passed], j[passed]
                    if len(i):
                        self.tally["matches"] += len(i)
                        yield Matches(ours.rows[i], theirs.rows[j])

    def _candidates(self, ours: "_Family", theirs: "_Family") -> Iterator[tuple[Indices, Indices]]:
        pairs = theirs.count_pairs(ours.groups)
        if pairs == 0:
            return
        self.tally["pairs"] += pairs
        a, b = ours.stacks[0], theirs.stacks[0]
        plugged_in = jsd.is_plugged_in(a, b)
        if not plugged_in and (reason := objection(a, b)):
            self.incomparable[reason] += pairs
        elif not plugged_in and self._prunes(a, b, pairs / len(ours.rows)):
            yield from theirs.by_box().overlaps(ours.boxes(), ours.groups, self._sizes)
        else:
            unbounded = everywhere(len(ours.rows), 0)
            yield from theirs.by_group().overlaps(unbounded, ours.groups, self._sizes)

    def _prunes(self, a: Stack, b: Stack, pairs_a_row: float) -> bool:
        """Whether to use the boxes. For a mixture, one costs more than a few of `auto`'s tests."""
        if self._candidates_only:
            return True
        few = pairs_a_row <= 4 and isinstance(a, Mixtures) and isinstance(b, Mixtures)
        return self._settings.strategy == "auto" and not few

    def _test(self, ours: "_Family", i: Indices, theirs: "_Family", j: Indices) -> Mask:
        """Decide the candidates, in batches of one pair of shapes. One in error is dropped."""

        def test(at: Indices) -> Mask:
            a, b = ours.take(i[at]), theirs.take(j[at])
            eps, alpha = np.full(len(at), self._eps), np.full(len(at), self._alpha)
            return decide(a, b, eps, alpha, self._settings, self.tally)

        passed = np.zeros(len(i), dtype=bool)
        for run in arrays.groups(ours.stack_of[i] * len(theirs.stacks) + theirs.stack_of[j]):
            size = ours.take(i[run[:1]]).data.size + theirs.take(j[run[:1]]).data.size
            for part in arrays.blocks(len(run), size):
                done, failures = attempt(test, run[part])
                if done:
                    passed[done[0]] = done[1]
                for rows, reason in failures:
                    self.incomparable[reason] += len(rows)
        return passed


class _Family:
    """The rows of a column that have one type and dimension, and so share a tree.

    Its i-th member is row `rows[i]` of the column, and lies in `stacks[stack_of[i]]`.
    """

    def __init__(self, parts: list[Part[Stack]], groups: Indices, eps: float) -> None:
        self.stacks = [part.values for part in parts]
        self.rows = np.concatenate([part.rows for part in parts])
        self.groups = groups[self.rows]
        self.stack_of = np.repeat(np.arange(len(parts)), [len(stack) for stack in self.stacks])
        self._place = np.concatenate([np.arange(len(stack)) for stack in self.stacks])
        self._ascending_groups = np.sort(self.groups)
        self._eps = eps
        # Made on first use. Python 3.11's `cached_property` would hold one lock for all queries.
        self._boxes: Floats | None = None
        self._by_box: BoxTree | None = None
        self._by_group: BoxTree | None = None

    def take(self, members: Indices) -> Stack:
        """Members that lie in one stack."""
        stack: Stack = self.stacks[self.stack_of[members[0]]]
        return stack.take(self._place[members])

    def boxes(self) -> Floats:
        if self._boxes is None:
            self._boxes = np.concatenate([boxes(stack, self._eps) for stack in self.stacks])
        return self._boxes

    def by_box(self) -> BoxTree:
        self._by_box = self._by_box or BoxTree(self.boxes(), self.groups)
        return self._by_box

    def by_group(self) -> BoxTree:
        self._by_group = self._by_group or BoxTree(everywhere(len(self.rows), 0), self.groups)
        return self._by_group

    def count_pairs(self, groups: Indices) -> int:
        """How many pairs rows of these groups make with the members."""
        first, last = (self._ascending_groups.searchsorted(groups, s) for s in ("left", "right"))
        return int((last - first).sum())


def _families(column: Column[Stack], groups: Indices, eps: float) -> list[_Family]:
    parts: dict[tuple[type, int], list[Part[Stack]]] = {}
    for part in column.parts:
        if len(part.rows):
            parts.setdefault((type(part.values), part.values.dimensions), []).append(part)
    return [_Family(members, groups, eps) for members in parts.values()]
