"""Evaluating a function on a batch of rows of mixed kinds."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from pyprobsparql.distributions import limits
from pyprobsparql.distributions.arrays import Indices, blocks, groups, quiet, require
from pyprobsparql.distributions.column import (
    Column,
    Failure,
    Part,
    Values,
    collect,
    each_row,
    gather,
)
from pyprobsparql.distributions.stack import Stack
from pyprobsparql.distributions.writing import json_rows
from pyprobsparql.divergence.settings import Settings
from pyprobsparql.errors import DistributionError
from pyprobsparql.functions.function import Function
from pyprobsparql.functions.parameters import Constant, Parameter


@quiet
def evaluate(
    function: Function, arguments: Sequence[Column[Values]], settings: Settings
) -> Column[Values]:
    """The function's value in each row. A row whose value is undefined becomes a failure."""
    columns = _converted(function, arguments)
    result: Column[Values] = Column(columns[0].size, [], _first_failures(columns))
    leading = (settings,) if function.takes_settings else ()

    def compute(parts: list[Part[Any]], rows: Indices) -> Any:
        values = (_select(part, rows) for part in parts)
        return _finished(function.compute(*leading, *values))

    for rows, parts in _alike(columns):
        for run in blocks(len(rows), _cost(parts)):
            gather(result, rows[run], partial(compute, parts))
    return result


@quiet
def aggregate(
    function: Function, arguments: Sequence[Column[Values]], settings: Settings
) -> Column[Values]:
    """A column of one row: the aggregate's value for a group, whatever the order of its rows."""

    def compute(_: Indices) -> Any:
        if not arguments[0].size:
            raise DistributionError("the group is empty")
        columns = _converted(function, arguments)
        if reasons := [failure.reason for column in columns for failure in column.failures]:
            raise DistributionError(min(reasons))
        values = ([_select(part, part.rows) for part in column.parts] for column in columns)
        try:
            return _finished(function.compute(*values))
        except DistributionError as error:  # whichever rows it blames, the group fails
            raise DistributionError(str(error)) from None

    result: Column[Values] = Column(1)
    collect(result, np.arange(1), compute)
    return result


def _converted(function: Function, arguments: Sequence[Column[Values]]) -> list[Column[Any]]:
    def convert(parameter: Parameter, part: Part[Values], rows: Indices) -> Any:
        return parameter.kind(parameter.name, _select(part, rows))

    columns = []
    for parameter, argument in zip(function.parameters[: len(arguments)], arguments, strict=True):
        column: Column[Any] = Column(argument.size)
        for part in argument.parts:
            collect(column, part.rows, partial(convert, parameter, part))
        columns.append(column)
    return columns


def _first_failures(columns: list[Column[Any]]) -> list[Failure]:
    """Each failed row once, under the first of its arguments that failed."""
    failures = [failure for column in columns for failure in column.failures]
    if len(failures) < 2:
        return failures
    seen, first = np.zeros(columns[0].size, bool), []
    for rows, reason in failures:
        if len(fresh := rows[~seen[rows]]):
            first.append(Failure(fresh, reason))
            seen[fresh] = True
    return first


def _alike(columns: list[Column[Any]]) -> Iterator[tuple[Indices, list[Part[Any]]]]:
    """Each set of rows that lie in one part of every column, with those parts."""
    if all(len(column.parts) == 1 and not column.failures for column in columns):
        yield columns[0].parts[0].rows, [column.parts[0] for column in columns]
        return
    owners = np.full((columns[0].size, len(columns)), -1)
    for j, column in enumerate(columns):
        for number, part in enumerate(column.parts):
            owners[part.rows, j] = number
    for rows in groups(owners):
        numbers = owners[rows[0]].tolist()
        if min(numbers) >= 0:
            yield rows, [column.parts[i] for column, i in zip(columns, numbers, strict=True)]


def _cost(parts: list[Part[Any]]) -> int:
    """The work on a row grows as the product of its operands' sizes, or as a covariance matrix."""
    stacks = [part.values for part in parts if isinstance(part.values, Stack)]
    pairs = math.prod(stack.data.shape[1] for stack in stacks) // 16
    return max([pairs, *(stack.data.shape[1] * stack.dimensions // 4 for stack in stacks)])


def _select(part: Part[Any], rows: Indices) -> Any:
    """The part's values for some of its rows."""
    values = part.values
    if isinstance(values, Constant):
        return values.value
    if len(rows) == len(part.rows):
        return values
    places = part.rows.searchsorted(rows)
    if isinstance(values, list):
        return [values[place] for place in places.tolist()]
    return values.take(places) if isinstance(values, Stack) else values[places]


def _finished_rows(part: Part[Any], rows: Indices) -> Any:
    return _finished(_select(part, rows))


def _finished(result: Any) -> Any:
    """A result as the engine takes it: never NaN or too long to read back, and vectors as JSON."""
    if isinstance(result, Stack) and result.data.shape[1] > limits.LITERAL_BYTES // 32:
        texts = result.lexical_forms()
        each_row(len(texts), lambda row: limits.check_json(texts[row[0]], "the result"))
    if isinstance(result, Column):
        finished: Column[Values] = Column(result.size, [], result.failures)
        for part in result.parts:
            collect(finished, part.rows, partial(_finished_rows, part))
        return finished
    if not isinstance(result, np.ndarray) or result.dtype.kind != "f":
        return result
    if result.ndim == 1:
        require(result == result, "the result is out of a double's range")
        return np.ascontiguousarray(result)
    require(np.isfinite(result), "the result is out of a double's range")
    return json_rows(result)
