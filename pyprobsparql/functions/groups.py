"""Evaluating an aggregate on many groups at once."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.distributions.arrays import Indices
from pyprobsparql.distributions.column import Column, Part, Values, gather
from pyprobsparql.distributions.stack import Stack
from pyprobsparql.divergence.settings import Settings
from pyprobsparql.functions.evaluate import aggregate
from pyprobsparql.functions.function import Function


def aggregate_groups(
    function: Function, arguments: Sequence[Column[Values]], groups: Indices, settings: Settings
) -> Column[Values]:
    """One row for each group. `groups` numbers each row's group: 0, 0, 1, 2, 2 and so on."""
    bounds = groups.searchsorted(np.arange(groups[-1] + 2)).tolist()
    result: Column[Values] = Column(len(bounds) - 1)
    for number, (start, end) in enumerate(pairwise(bounds)):
        checkpoint()
        value = aggregate(function, [_rows(column, start, end) for column in arguments], settings)
        gather(result, np.array([number]), lambda _, value=value: value)  # type: ignore[misc]
    return result


def _rows(column: Column[Values], start: int, end: int) -> Column[Values]:
    parts = []
    for rows, values in column.parts:
        if (run := slice(*rows.searchsorted([start, end]))).start < run.stop:
            chosen = values.take(run) if isinstance(values, Stack) else values[run]
            parts.append(Part(rows[run] - start, chosen))
    return Column(end - start, parts)
