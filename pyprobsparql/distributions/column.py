"""A batch of values of mixed kinds, held as parts that are each of one kind."""

from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from numpy.typing import NDArray

from pyprobsparql.distributions.stack import Indices, Stack

Values = Stack | NDArray[Any] | list[str]
"""Distributions; a one-dimensional array of doubles, integers or booleans; or strings."""

V = TypeVar("V", bound=Values, covariant=True)


class Part(NamedTuple, Generic[V]):
    """`values[i]` belongs to row `rows[i]` of the batch. The rows ascend."""

    rows: Indices
    values: V


class Failure(NamedTuple):
    """Rows of the batch that have no value, and why."""

    rows: Indices
    reason: str


@dataclass
class Column(Generic[V]):
    """Each of the `size` rows stands in exactly one part or one failure."""

    size: int
    parts: list[Part[V]] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
