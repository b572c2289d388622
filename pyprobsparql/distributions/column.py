"""A batch of values of mixed kinds, held as parts that are each of one kind."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from pyprobsparql.distributions.stack import Indices, Stack
from pyprobsparql.errors import DistributionError

Values = Stack | NDArray[Any] | list[str]
"""Distributions; a one-dimensional array of doubles, integers or booleans; or strings."""

V = TypeVar("V", bound=Values, covariant=True)
T = TypeVar("T")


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


def attempt(
    compute: Callable[[Indices], T], rows: Indices
) -> tuple[tuple[Indices, T] | None, list[Failure]]:
    """Compute for `rows`, setting aside those that an error blames and trying the rest again.

    Gives the remaining rows with their result, if any remain, and the failures.
    """
    failures: list[Failure] = []
    while len(rows):
        try:
            return (rows, compute(rows)), failures
        except DistributionError as error:
            blamed = np.ones(len(rows), bool) if error.rows is None else error.rows
            if blamed.shape != rows.shape or not blamed.any():
                raise RuntimeError(f"an error blames no row of its batch: {error}") from error
            failures.append(Failure(rows[blamed], str(error)))
            rows = rows[~blamed]
    return None, failures
