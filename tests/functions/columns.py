"""Calling functions on rows of plain values, as the engine would on columns."""

from typing import NamedTuple

import numpy as np

from pyprobsparql import Distribution
from pyprobsparql.distributions.distribution import stack_of
from pyprobsparql.divergence.decisions.settings import Settings
from pyprobsparql.functions.evaluate import evaluate
from pyprobsparql.functions.table import functions
from pyprobsparql.stacks.column import Column, Part, by_shape
from pyprobsparql.stacks.stack import Stack


class Failed(NamedTuple):
    reason: str


def column_of(values):
    parts = by_shape(
        Part(np.array([row]), stack_of(value))
        for row, value in enumerate(values)
        if isinstance(value, Distribution)
    )
    for kind in (bool, float, str):
        if rows := [row for row, value in enumerate(values) if isinstance(value, kind)]:
            found = [values[row] for row in rows]
            parts.append(Part(np.array(rows), found if kind is str else np.array(found)))
    return Column(len(values), parts)


def rows_of(column):
    """Each row's value, with a distribution as its lexical form."""
    found = [(row, Failed(reason)) for rows, reason in column.failures for row in rows]
    for rows, values in column.parts:
        assert (np.diff(rows) > 0).all()
        plain = values.lexical_forms() if isinstance(values, Stack) else np.asarray(values).tolist()
        found += zip(rows, plain, strict=True)
    assert sorted(row for row, _ in found) == list(range(column.size))
    return [value for _, value in sorted(found)]


def call(name, *rows, settings=None):
    columns = [column_of(values) for values in zip(*rows, strict=True)]
    return rows_of(evaluate(functions()[name], columns, settings or Settings()))
