"""Finds the boxes that overlap a box, among those of its group.

A balanced tree of bounding boxes, laid out as a heap: node i has the children 2i and 2i + 1. A wide
box widens only the nodes above it, so it costs each search one path and no more.
"""

from collections.abc import Iterator

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.numerics.arrays import Floats, Indices
from pyprobsparql.numerics.compiled import inline, kernel

_LEAF = 16
_NODES_A_CALL = 2**20


class BoxTree:
    """Closed boxes [n, axes, 2], each in a group. An end may be infinite."""

    def __init__(self, boxes: Floats, groups: Indices) -> None:
        count = len(boxes)
        depth = ((count - 1) // _LEAF).bit_length()
        boxes = _with_groups(boxes, groups)
        self._order = _arrange(boxes, depth) if boxes.shape[1] > 1 else np.argsort(groups)
        self._boxes = boxes[self._order]
        self._leaves = _segments(count, depth)
        self._nodes = np.empty((2 << depth, *boxes.shape[1:]))
        for end, outermost in enumerate((np.minimum, np.maximum)):
            level = outermost.reduceat(self._boxes[..., end], self._leaves[:-1])
            while len(level):
                self._nodes[len(level) : 2 * len(level), :, end] = level
                level = outermost(level[:-1:2], level[1::2])

    def overlaps(
        self, boxes: Floats, groups: Indices, sizes: Iterator[int]
    ) -> Iterator[tuple[Indices, Indices]]:
        """Pairs of a given box and one of the tree's, in chunks of about the next of `sizes`."""
        boxes = _with_groups(boxes, groups)
        row, node = 0, 1
        while row < len(boxes):
            checkpoint()
            pairs = np.empty((2, next(sizes) + _LEAF), dtype=np.intp)
            found, row, node = _search(
                self._nodes, self._leaves, self._boxes, boxes, row, node, pairs
            )
            if found:
                yield pairs[0, :found], self._order[pairs[1, :found]]


def _with_groups(boxes: Floats, groups: Indices) -> Floats:
    """The group is a first axis, on which every box is a point."""
    return np.hstack([np.broadcast_to(groups[:, None, None], (len(groups), 1, 2)), boxes])


def _segments(count: int, level: int) -> Indices:
    """Where the boxes under each node of a level begin and end."""
    return np.arange((1 << level) + 1, dtype=np.intp) * count >> level


def _arrange(boxes: Floats, depth: int) -> Indices:
    """The order that halves each node by group, or else along the axis that separates most.

    That is the axis whose boxes are spread widest for their width. Both are counted in ranks, which
    no unit or outlier distorts.
    """
    count, axes = boxes.shape[:2]
    ranks, widths = np.empty((2, count, axes), dtype=np.intp)
    for axis, ends in enumerate(boxes.transpose(1, 2, 0)):
        centres = (np.clip(ends, -1e300, 1e300)).mean(axis=0)
        ascending = np.sort(centres)
        ranks[:, axis] = np.searchsorted(ascending, centres)
        covered = np.searchsorted(ascending, ends[1], "right") - np.searchsorted(ascending, ends[0])
        widths[:, axis] = np.maximum(covered, 1)
    order = np.arange(count)
    for level in range(depth):
        checkpoint()
        edges = _segments(count, level)
        starts, node = edges[:-1], np.repeat(np.arange(1 << level), np.diff(edges))
        placed = ranks[order]
        extent = np.maximum.reduceat(placed, starts) - np.minimum.reduceat(placed, starts)
        separation = extent / np.add.reduceat(widths[order], starts)
        chosen = np.where(extent[:, 0] > 0, 0, separation.argmax(axis=1))
        keys = node * count + placed[np.arange(count), chosen[node]]
        order = order[np.argsort(keys, kind="stable")]
    return order


@kernel
def _search(
    nodes: Floats,
    leaves: Indices,
    boxes: Floats,
    wanted: Floats,
    row: int,
    node: int,
    pairs: Indices,
) -> tuple[int, int, int]:
    """Go on from `node` for `wanted[row]` until `pairs` is full: how many, and where to resume."""
    found = 0
    first_leaf = len(nodes) // 2
    for _ in range(_NODES_A_CALL):
        if row == len(wanted) or found + _LEAF > pairs.shape[1]:
            break
        if _overlap(nodes[node], wanted[row]):
            if node < first_leaf:
                node *= 2
                continue
            for box in range(leaves[node - first_leaf], leaves[node - first_leaf + 1]):
                pairs[0, found], pairs[1, found] = row, box
                found += _overlap(boxes[box], wanted[row])
        while node & 1:  # Climb out of right children, then step to the sibling.
            node >>= 1
        row += node == 0
        node += 1
    return found, row, node


@inline
def _overlap(a: Floats, b: Floats) -> bool:
    for axis in range(len(a)):  # noqa: SIM110 (Numba compiles no generator expression)
        if a[axis, 0] > b[axis, 1] or b[axis, 0] > a[axis, 1]:
            return False
    return True
