"""Random numbers and vectors inside a formula, and the `prob:` functions that it sees through."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial, reduce

import numpy as np

from pyprobsparql import units
from pyprobsparql.errors import DistributionError
from pyprobsparql.formulas import tree
from pyprobsparql.formulas.tree import Draw, Node, apply, constant
from pyprobsparql.numerics.arrays import Floats, require
from pyprobsparql.stacks.column import Values
from pyprobsparql.stacks.stack import Stack

Vector = tuple[Node, ...]
"""The coordinates of a value. A number or a condition has one."""


@dataclass(frozen=True)
class Quantity:
    """An argument of a formula function, for `size` rows. `names` has those of some inputs."""

    size: int
    vector: Vector
    names: Mapping[Node, str] = field(default_factory=dict)

    @classmethod
    def of(cls, value: "Quantity | Values") -> "Quantity":
        """The quantity itself, or a new input or a constant with these values."""
        return value if isinstance(value, Quantity) else cls(len(value), vector_of(value))


def vector_of(values: Values, name: str = "") -> Vector:
    """One draw from each distribution, or the plain values."""
    if isinstance(values, Stack):
        return tuple(map(Draw(values, name).coordinate, range(values.dimensions)))
    if isinstance(values, list):
        raise DistributionError("a string is not a number or a distribution")
    return (constant(values),)


def scalar(vector: Vector, taker: str) -> Node:
    """The only coordinate."""
    if len(vector) > 1:
        raise DistributionError(
            f"{taker} is given a vector of {len(vector)}: take one coordinate with prob:marginal"
        )
    return vector[0]


def numbers(vector: Vector, taker: str) -> Vector:
    """The vector, if it is no condition."""
    if vector[0].is_condition:
        raise DistributionError(f"{taker} is given a condition, not a number")
    return vector


def _extreme(name: str, *operands: Vector) -> Vector:
    return (apply(name, *(scalar(each, f"prob:{name}") for each in operands)),)


def _joint(a: Vector, b: Vector) -> Vector:
    return numbers(a, "prob:joint") + numbers(b, "prob:joint")


def _marginal(x: Vector, axes: tuple[int, ...]) -> Vector:
    if any(isinstance(axis, Node) for axis in axes):
        raise DistributionError("prob:marginal has no derivative by its index")
    if not axes or len(set(axes)) < len(axes) or not all(0 <= axis < len(x) for axis in axes):
        raise DistributionError(f"S is not one or more distinct indices from 0 to {len(x) - 1}")
    return tuple(numbers(x, "prob:marginal")[axis] for axis in axes)


def _per_axis(values: Floats | Vector, d: int, name: str) -> Vector:
    """An argument is an array [n, 1 or d], or a formula if a derivative is taken by it."""
    if isinstance(values, tuple):
        return values * d
    if values.shape[1] not in (1, d):
        raise DistributionError(f"{name} has size {values.shape[1]}, not {d}")
    require(np.isfinite(values), f"{name} is not finite")
    factors = tuple(constant(column.copy()) for column in values.T)
    return factors * (d // len(factors))


def _scale(x: Vector, k: Floats | Vector, name: str = "k") -> Vector:
    return tuple(map(partial(apply, "*"), _per_axis(k, len(x), name), x))


def _shift(x: Vector, v: Floats | Vector, name: str = "v") -> Vector:
    return tuple(map(partial(apply, "+"), x, _per_axis(v, len(x), name)))


def _linear_transform(x: Vector, matrix: Floats | Vector, offset: Floats | Vector) -> Vector:
    if isinstance(matrix, tuple) or matrix.shape[1:] == (1,):
        return _shift(_scale(x, matrix, "A"), offset, "b")
    matrix = matrix[:, None] if matrix.ndim == 2 else matrix
    if matrix.shape[2] != len(x):
        raise DistributionError(f"A has {matrix.shape[2]} columns, not {len(x)}")
    if matrix[0].size > tree.MOST_OPERATIONS:
        raise DistributionError(f"A has more operations than the limit of {tree.MOST_OPERATIONS:,}")
    sums = (reduce(partial(apply, "+"), _scale(x, row, "A")) for row in matrix.swapaxes(0, 1))
    return _shift(tuple(sums), offset, "b")


def _convert(x: Vector, source: str, target: str) -> Vector:
    factor, offset = units.conversion(source, target)
    scaled = _scale(numbers(x, "prob:convert"), (constant(factor),))
    return _shift(scaled, (constant(offset),)) if offset else scaled


OPERATIONS: dict[str, Callable[..., Vector]] = {
    "least": partial(_extreme, "least"),
    "greatest": partial(_extreme, "greatest"),
    "joint": _joint,
}
"""The functions that take any operand of a formula."""

TRANSFORMS: dict[str, Callable[..., Vector]] = {
    "marginal": _marginal,
    "scale": _scale,
    "shift": _shift,
    "linearTransform": _linear_transform,
    "convert": _convert,
}
"""Those that take a draw, and then plain arguments as their parameters convert them. A variable
that is bound to one of these stands for it."""
