"""Histograms: uniform inside each half-open bin of a rectangular grid, and zero outside."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.deferred import csgraph, sparse, special
from pyprobsparql.errors import DistributionError
from pyprobsparql.families.registry import register
from pyprobsparql.numerics.arrays import (
    EPSILON,
    Floats,
    Mask,
    count_below,
    groups,
    pick,
    quiet,
    require,
    side_by_side,
    total,
)
from pyprobsparql.numerics.gaussian import score
from pyprobsparql.stacks import fields, limits
from pyprobsparql.stacks.fields import Document
from pyprobsparql.stacks.stack import TOLERANCE, Canonical, Counts, Stack, agree, highest, pointwise
from pyprobsparql.stacks.writing import Field, json_objects
from pyprobsparql.vocabulary import UQ

_AXES = 32  # NumPy's arrays have at most 64, and only axes of a single bin could pass 20


@register(UQ + "histLiteral")
class Histograms(Stack):
    """The shape is the number of bins on each axis; a row is each axis's edges | weights."""

    family = "histogram"
    datatype = UQ + "histogramLiteral"

    @staticmethod
    def check_size(bins: Sequence[int]) -> None:
        """Refuse a grid that passes the limits."""
        limits.check(len(bins), _AXES, "dimensions of a histogram")
        limits.check(math.prod(bins), limits.BINS, "bins")

    @classmethod
    @quiet
    def of(cls, edges: Sequence[Floats], weights: Floats) -> Self:
        """Validate each axis's edges [n, bins + 1] and the weights, nested or row-major."""
        for axis in edges:
            require(np.isfinite(axis[:, -1] - axis[:, 0]), "edges overflow")
            require(axis[:, 1:] > axis[:, :-1], "edges are not strictly increasing")
        shape = tuple(axis.shape[1] - 1 for axis in edges)
        return cls(shape, side_by_side(*edges, fields.normalised(side_by_side(weights))))

    @property
    def dimensions(self) -> int:
        return len(self.shape)

    @cached_property
    def edges(self) -> tuple[Floats, ...]:
        """[n, bins + 1] for each axis."""
        return tuple(np.split(self.data, np.cumsum(np.add(self.shape, 1)), axis=1)[:-1])

    @property
    def masses(self) -> Floats:
        """[n, all bins]: the weights in row-major order."""
        return self.data[:, sum(self.shape) + len(self.shape) :]

    @property
    def weights(self) -> Floats:
        """[n, *bins]."""
        return self.masses.reshape(-1, *self.shape)

    def along(self, axis: int, values: Any) -> Any:
        """Values [n, any] for one axis, shaped to broadcast against `weights`."""
        sizes = [values.shape[1] if j == axis else 1 for j in range(self.dimensions)]
        return values.reshape(len(values), *sizes)

    def slabs(self, axis: int) -> Floats:
        """[n, bins of the axis, the other bins]."""
        others = math.prod(self.shape) // self.shape[axis]
        return np.moveaxis(self.weights, axis + 1, 1).reshape(-1, self.shape[axis], others)

    @quiet
    def log_densities(self) -> Floats:
        """[n, *bins]."""
        logs = np.log(self.weights)
        for axis, edges in enumerate(self.edges):
            logs -= self.along(axis, np.log(np.diff(edges)))
        return logs

    @classmethod
    def layout(cls, document: Document) -> Hashable:
        axes = _axes(document)
        return tuple(map(len, axes)), fields.depth(document.get("weights"))

    @classmethod
    def read(cls, documents: Sequence[Document]) -> Self:
        grids = [_axes(document) for document in documents]
        shape = tuple(len(axis) - 1 for axis in grids[0])
        cls.check_size(shape)
        edges = [
            fields.numbers([grid[axis] for grid in grids], "edges", (bins + 1,))
            for axis, bins in enumerate(shape)
        ]
        flat = fields.depth(documents[0].get("weights")) == 1
        written = (math.prod(shape),) if flat else shape
        return cls.of(edges, fields.column(documents, "weights", written))

    def lexical_forms(self) -> list[str]:
        arrays: dict[str, Field] = {"edges": self.edges, "weights": self.weights}
        return json_objects({"dimensions": self.dimensions}, arrays)

    def landmark(self) -> Floats:
        first = (self.slabs(0) > 0).any(axis=2).argmax(axis=1)
        return pick(self.edges[0], first[:, None])[:, 0]

    @quiet
    def level(self, axis: int) -> Mask:
        """[n, inner edges of the axis, the other bins]: whether both sides are equally dense."""
        edges, slabs = self.edges[axis], self.slabs(axis)
        widths = np.diff(edges)
        # A width is known only as well as the edges that it is the difference of.
        blur = np.minimum(EPSILON * (abs(edges[:, 1:]) + abs(edges[:, :-1])) / widths, 1e-9)
        tolerance = TOLERANCE + blur[:, 1:] + blur[:, :-1]
        share = widths[:, 1:] / (widths[:, 1:] + widths[:, :-1])
        rest = widths[:, :-1] / (widths[:, 1:] + widths[:, :-1])
        left, right = slabs[:, :-1] * share[..., None], slabs[:, 1:] * rest[..., None]
        return agree(left, right, tolerance[..., None])

    def _steps(self, axis: int) -> Mask:
        """[n, bins + 1]: the edges across which the density changes."""
        slabs, level = self.slabs(axis), self.level(axis).all(axis=2)
        return np.column_stack([slabs[:, 0].any(axis=1), ~level, slabs[:, -1].any(axis=1)])

    def canonical(self) -> list[Canonical]:
        """Only the edges at which the density changes, and the masses between them."""
        steps = [self._steps(axis) for axis in range(self.dimensions)]
        sizes = np.column_stack([kept.sum(axis=1) - 1 for kept in steps])
        forms = []
        for rows in groups(sizes):
            n, shape = len(rows), sizes[rows[0]].tolist()
            cells = self.along(0, np.arange(n)[:, None])
            for axis, bins in enumerate(shape):
                merged = (steps[axis][rows, :-1].cumsum(axis=1) - 1).clip(0, bins - 1)
                cells = cells * bins + self.along(axis, merged)
            masses = np.bincount(cells.ravel(), self.masses[rows].ravel()).astype(np.float64)
            edges = [e[rows][kept[rows]] for e, kept in zip(self.edges, steps, strict=True)]
            exact = side_by_side(*(axis.reshape(n, -1) for axis in edges))
            forms.append(Canonical(rows, (self.datatype, *shape), exact, masses.reshape(n, -1)))
        return forms

    @quiet
    def logpdf(self, x: Floats) -> Floats:
        cells, log_volume = np.zeros(x.shape[:2], np.intp), np.zeros(x.shape[:2])
        for axis, (edges, bins) in enumerate(zip(self.edges, self.shape, strict=True)):
            found = count_below(edges, x[..., axis], inclusive=True) - 1
            index = found.clip(0, bins - 1)
            cells = cells * bins + index
            width = pick(edges, index + 1) - pick(edges, index)
            log_volume += np.where(found == index, np.log(width), np.inf)
        result: Floats = np.log(pick(self.masses, cells)) - log_volume
        return result

    def cdf(self, x: Floats) -> Floats:
        if self.dimensions > 1:
            return super().cdf(x)
        return _mass_below(self.edges[0], self.masses, x[..., 0])

    @quiet
    def logcdf(self, x: Floats) -> Floats:
        # The rest of the mass, by the first axis on which it lies past x, keeps its digits.
        p, rest, axes = self.cdf(x), np.zeros(x.shape[:2]), np.arange(self.dimensions)
        for axis in axes:
            lo, hi = np.where(axes == axis, x, -np.inf), np.where(axes < axis, x, np.inf)
            rest += self.between(lo, hi) if self.dimensions > 1 else self.sf(x)
        return np.where(p > 0.5, np.log1p(-rest) + 0.0, np.log(p))

    def sf(self, x: Floats) -> Floats:
        if self.dimensions > 1:
            return super().sf(x)
        return _mass_below(-self.edges[0][:, ::-1], self.masses[:, ::-1], -x[..., 0])

    @pointwise
    def between(self, lo: Floats, hi: Floats) -> Floats:
        mass = self.weights[:, None]
        for axis in reversed(range(self.dimensions)):
            left, right = self.edges[axis][:, None, :-1], self.edges[axis][:, None, 1:]
            overlap = np.minimum(hi[..., axis, None], right) - np.maximum(lo[..., axis, None], left)
            share = np.maximum(overlap, 0) / (right - left)
            mass = total(mass * np.expand_dims(share, tuple(range(2, 2 + axis))))
        return np.minimum(mass, 1)

    @quiet
    def quantile(self, p: Floats) -> Floats:
        edges, masses = self.edges[0], self.masses
        below = _cumulative(masses)
        # A level that a sum of weights misses by rounding alone must not jump an empty bin.
        index = count_below(
            below[:, 1:], np.maximum(p * (1 - 4 * EPSILON), 5e-324), inclusive=False
        )
        last = masses.shape[1] - 1 - (masses[:, ::-1] > 0).argmax(axis=1)[:, None]
        index = np.where(p == 1, last, np.minimum(index, last))
        left, right = pick(edges, index), pick(edges, index + 1)
        inside = left + (p - pick(below, index)) / pick(masses, index) * (right - left)
        return np.where(p >= pick(below, index + 1), right, np.clip(inside, left, right))

    @quiet
    def at_scores(self, z: Floats) -> Floats:
        edges, masses, tail = self.edges[0], self.masses, special.ndtr(-abs(z))
        if masses.shape[1] == 1:
            inward = tail * np.diff(edges)
            return np.where(z < 0, edges[:, :1] + inward, edges[:, 1:] - inward)
        below, above = _cumulative(masses), _cumulative(masses[:, ::-1])[:, ::-1]
        steps = np.maximum.accumulate(score(below, above)[:, 1:-1], axis=1)
        index = count_below(steps, z.clip(-40, 40), inclusive=False)
        left, right = pick(edges, index), pick(edges, index + 1)
        rest = tail - np.where(z < 0, pick(below, index), pick(above, index + 1))
        inward = rest / pick(masses, index) * (right - left)
        return np.asarray(np.where(z < 0, left + inward, right - inward).clip(left, right))

    def knots(self) -> Floats:
        return self.edges[0]

    def mode(self) -> Floats:
        cell = np.unravel_index(highest(side_by_side(self.log_densities())), self.shape)
        sides = zip(self.edges, cell, strict=True)
        return np.hstack([0.5 * pick(edges, i) + 0.5 * pick(edges, i + 1) for edges, i in sides])

    def mode_count(self) -> Counts:
        """Plateaus of bins that share faces, and touch no denser bin."""
        logs = self.log_densities()
        cells = np.arange(logs.size).reshape(logs.shape)
        lower, links = self.weights == 0, []
        for axis in range(self.dimensions):
            here, ids = np.moveaxis(logs, axis + 1, 1), np.moveaxis(cells, axis + 1, 1)
            low = np.moveaxis(lower, axis + 1, 1)
            level = self.level(axis).reshape(here[:, 1:].shape)
            low[:, :-1] |= ~level & (here[:, :-1] < here[:, 1:])
            low[:, 1:] |= ~level & (here[:, 1:] < here[:, :-1])
            links.append([ids[:, :-1][level], ids[:, 1:][level]])
        first, second = np.hstack(links)
        graph = sparse.coo_array(
            (np.ones(len(first), bool), (first, second)), shape=(logs.size, logs.size)
        )
        labels = csgraph.connected_components(graph, directed=False)[1]
        summits = np.unique(labels, return_index=True)[1][np.bincount(labels, lower.ravel()) == 0]
        return np.bincount(summits // logs[0].size, minlength=len(self)).astype(np.int64)

    def entropy(self) -> Floats:
        """-sum w ln(w / volume)."""
        terms = self.weights * np.where(self.weights > 0, -self.log_densities(), 0)
        return np.asarray(np.reshape(terms, (len(self), -1)).sum(axis=1))

    def _offsets(self, axis: int) -> tuple[Floats, Floats]:
        """An axis's masses, and its bins' centres less the mean, which a large mean cannot blur."""
        edges, masses = self.edges[axis], total(self.slabs(axis))
        centres = edges[:, :-1] - pick(edges, masses.argmax(axis=1)[:, None]) + np.diff(edges) / 2
        return masses, centres - total(masses * centres)[:, None]

    def mean(self) -> Floats:
        centres = [0.5 * edges[:, :-1] + 0.5 * edges[:, 1:] for edges in self.edges]
        return np.column_stack([total(total(self.slabs(j)) * c) for j, c in enumerate(centres)])

    @quiet
    def variance(self) -> Floats:
        variances = []
        for axis, edges in enumerate(self.edges):
            masses, offsets = self._offsets(axis)
            variances.append(total(masses * (offsets**2 + np.diff(edges) ** 2 / 12)))
        return np.column_stack(variances)

    @quiet
    def covariance(self) -> Floats:
        d = self.dimensions
        matrix = self.variance()[..., None] * np.eye(d)
        offsets = [self.along(axis, self._offsets(axis)[1]) for axis in range(d)]
        for i, j in zip(*np.triu_indices(d, 1), strict=True):
            checkpoint()
            products = side_by_side(self.weights * offsets[i] * offsets[j])
            matrix[:, i, j] = matrix[:, j, i] = total(products)
        return matrix

    def marginal(self, axes: tuple[int, ...]) -> Self:
        moved = np.moveaxis(self.weights, [axis + 1 for axis in axes], range(1, len(axes) + 1))
        kept = math.prod(self.shape[axis] for axis in axes)
        weights = total(moved.reshape(len(self), kept, math.prod(self.shape) // kept))
        return self.of([self.edges[axis] for axis in axes], weights)

    @quiet
    def stretch(self, k: Floats, v: Floats) -> Self:
        grid, weights = [], self.weights
        for axis, edges in enumerate(self.edges):
            moved, flipped = edges * k[:, axis, None] + v[:, axis, None], k[:, axis, None] < 0
            grid.append(np.where(flipped, moved[:, ::-1], moved))
            weights = np.where(self.along(axis, flipped), np.flip(weights, axis + 1), weights)
        return self.of(grid, weights)

    def sample(self, rng: np.random.Generator, m: int) -> Floats:
        cells = np.unravel_index(rng.choice(self.masses.size, m, p=self.masses[0]), self.shape)
        draws = rng.random((m, self.dimensions))
        for axis, index in enumerate(cells):
            left, right = self.edges[axis][0, index], self.edges[axis][0, index + 1]
            inside = left + draws[:, axis] * (right - left)
            draws[:, axis] = np.minimum(inside, np.nextafter(right, left))
        return draws


def _axes(document: Document) -> list[list[Any]]:
    """The edges of each axis, as written."""
    # Beside `edges`, a key `bins` is an extra one, and may well be a count.
    edges = fields.field(document, "edges", "bins")
    axes = edges if fields.depth(edges) > 1 else [edges]
    if not all(type(axis) is list and len(axis) > 1 for axis in axes):
        raise DistributionError("edges does not hold two or more numbers for each dimension")
    if "dimensions" in document and (d := fields.count(document, "dimensions")) != len(axes):
        raise DistributionError(f"dimensions is {d}, but edges has {len(axes)}")
    return list(axes)


def _cumulative(masses: Floats) -> Floats:
    """[n, bins + 1]: the mass below each edge, from exactly 0 to exactly 1."""
    below = np.zeros((len(masses), masses.shape[1] + 1))
    np.cumsum(masses, axis=1, out=below[:, 1:])
    return np.where(below == below[:, -1:], 1.0, np.minimum(below, 1))


@quiet
def _mass_below(edges: Floats, masses: Floats, x: Floats) -> Floats:
    index = (count_below(edges, x, inclusive=True) - 1).clip(0, masses.shape[1] - 1)
    left, right, below = pick(edges, index), pick(edges, index + 1), _cumulative(masses)
    inside = pick(below, index) + pick(masses, index) * ((x - left) / (right - left)).clip(0, 1)
    return np.where(x >= right, 1.0, np.minimum(inside, pick(below, index + 1)))
