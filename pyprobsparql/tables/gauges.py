"""From the numbers in a part's rows to its distributions."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple, TypeVar

import numpy as np

from pyprobsparql.errors import DataError, DistributionError
from pyprobsparql.families.dirichlet import Dirichlets
from pyprobsparql.numerics.arrays import quiet
from pyprobsparql.operators import fitting, unary
from pyprobsparql.results.terms import Term
from pyprobsparql.stacks.stack import Stack
from pyprobsparql.tables.cells import Row, Table, shown
from pyprobsparql.tables.header import Header
from pyprobsparql.tables.numerals import Numerals
from pyprobsparql.tables.recipe import Quantity

T = TypeVar("T")
_Numbers = list[list[Decimal]]
_Built = tuple[Stack, Sequence[float | None]]

_SHARE_ROUNDING = 0.005  # of each share, when it is given as a whole percentage


class Measurement(NamedTuple):
    """`value` is the mean, where that is one number."""

    quantity: Quantity
    distribution: Term
    value: float | None


@dataclass
class Part:
    """A thing that was measured. `values` holds its plain columns, by property."""

    id: str
    rows: list[Row]
    values: dict[str, Term] = field(default_factory=dict)
    measurements: list[Measurement] = field(default_factory=list)


def agreed(table: Table, column: int, found: Iterable[tuple[Row, T | None]]) -> T | None:
    """The one value that the rows of a part give. Some of them may leave it out."""
    given = [(row, value) for row, value in found if value is not None]
    for row, value in given[1:]:
        if value != given[0][1]:
            reason = f"this differs from {table.place(given[0][0])}, which has the same id"
            raise table.error(row, column, reason)
    return given[0][1] if given else None


def columns_of(quantity: Quantity, header: Header, name: str) -> list[int]:
    """A quantity's columns, followed by that of its concentration if it has one."""
    columns = [column for title in quantity.columns for column in header.span(title, name)]
    flag, count = f"--{quantity.kind} {quantity.name}", len(columns)
    if (quantity.kind == "normal" and count != 2) or (quantity.kind == "dirichlet" and count < 2):
        wanted = "two" if quantity.kind == "normal" else "two or more"
        raise DataError(f"{name}: {flag} needs {wanted} columns, not {count}")
    if isinstance(quantity.concentration, str):
        columns.append(header.column(quantity.concentration, name))
    if len(set(columns)) < len(columns):
        raise DataError(f"{name}: {flag} takes one column twice")
    return columns


class Gauge:
    """Reads one quantity off the rows of each part."""

    def __init__(
        self, table: Table, numerals: Numerals, quantity: Quantity, columns: list[int]
    ) -> None:
        self._table = table
        self._numerals = numerals
        self._quantity = quantity
        self._columns = columns
        self._shares = len(columns) - isinstance(quantity.concentration, str)

    def measure(self, parts: Sequence[Part]) -> None:
        """Give each part its measurement, or count it as skipped."""
        quantity, table = self._quantity, self._table
        read = self._readings if quantity.pools_rows() else self._parameters
        found = [(part, read(part)) for part in parts]
        if quantity.pools_rows():
            self._note_pooling(parts, sum(len(readings) for _, readings in found))
        # A spread takes two readings, and parameters come all together or not at all.
        skipped = [part for part, numbers in found if len(numbers) < 2]
        complete = [(part, numbers) for part, numbers in found if len(numbers) >= 2]
        if quantity.pools_rows():
            for part, readings in complete:
                self._give([part], self._fitted, [readings])
        elif complete:
            build = self._normals if quantity.kind == "normal" else self._dirichlets
            self._give([part for part, _ in complete], build, [each for _, each in complete])
        if skipped:
            cause = "fewer than two readings" if quantity.pools_rows() else "empty cells"
            table.notes.append(
                f"skipped {len(skipped):,} of {len(parts):,} {quantity.name} measurements because "
                f"of {cause}, first in {table.place(skipped[0].rows[0])}"
            )

    def _give(self, parts: list[Part], build: Callable[[_Numbers], _Built], rows: _Numbers) -> None:
        try:
            stack, values = build(rows)
        except DistributionError as error:
            part = parts[0 if error.rows is None else int(error.rows.argmax())]
            reason = f"{self._quantity.name} of {shown(part.id)}: {error}"
            raise self._table.error(part.rows[0], None, reason) from None
        for part, text, value in zip(parts, stack.lexical_forms(), values, strict=True):
            part.measurements.append(Measurement(self._quantity, Term(stack.datatype, text), value))

    def _parameters(self, part: Part) -> list[Decimal]:
        """The part's number in each column, or none unless it has them all."""
        numbers = [
            agreed(self._table, column, [(row, self._parameter(row, column)) for row in part.rows])
            for column in self._columns
        ]
        present = [number for number in numbers if number is not None]
        return present if len(present) == len(numbers) else []

    def _parameter(self, row: Row, column: int) -> Decimal | None:
        is_normal = self._quantity.kind == "normal"
        number = self._numerals.read(row, column, None if is_normal else "fraction")
        is_mean = is_normal and column == self._columns[0]
        if number is not None and number <= 0 and not is_mean:
            what = "the standard deviation" if is_normal else "a Dirichlet's parameter"
            raise self._table.error(row, column, f"{what} is {float(number):g}, not greater than 0")
        return number

    def _readings(self, part: Part) -> list[Decimal]:
        found = (self._numerals.read(row, column) for row in part.rows for column in self._columns)
        return [number for number in found if number is not None]

    def _normals(self, rows: _Numbers) -> _Built:
        means, deviations = np.array(rows, float).T
        return unary.normal(means, deviations), means.tolist()

    @quiet
    def _dirichlets(self, rows: _Numbers) -> _Built:
        numbers, concentration = np.array(rows, float), self._quantity.concentration
        alphas = numbers[:, : self._shares]
        totals = np.array([sum(row[: self._shares]) for row in rows], float)
        slack = min(0.05, _SHARE_ROUNDING * self._shares) + 1e-12
        whole = (abs(totals - 1) <= slack) | (abs(totals / 100 - 1) <= slack)
        if concentration is not None:
            if not whole.all():
                reason = f"the shares sum to {totals[~whole][0]:g}, not 1 or 100"
                raise DistributionError(reason, ~whole)
            weights = numbers[:, -1:] if isinstance(concentration, str) else concentration
            alphas = alphas * weights / totals[:, None]
        elif whole.all() or (totals <= 1 + slack).any():
            # Shares give a Dirichlet's mean, but not its spread.
            raise DistributionError(
                f"the columns sum to {totals.min():g}, so they look like shares and not counts: "
                "say how many observations they rest on with --concentration",
                totals == totals.min(),
            )
        return Dirichlets.of(alphas), [None] * len(rows)

    def _fitted(self, rows: _Numbers) -> _Built:
        (readings,) = rows
        fit = fitting.fit if self._quantity.kind == "mixture" else fitting.histogram
        mean = float(sum(readings, Decimal()) / len(readings))
        return fit(np.array(readings, float), self._quantity.size), [mean]

    def _note_pooling(self, parts: Sequence[Part], read: int) -> None:
        table, name = self._table, self._quantity.name
        cells = len(table.rows) * len(self._columns)
        if read < cells:
            table.notes.append(f"{cells - read:,} of the {cells:,} cells of {name} are empty")
        repeated = next((part for part in parts if len(part.rows) > 1), None)
        if repeated and len(self._columns) > 1:
            table.notes.append(
                f"{table.place(repeated.rows[1])} repeats the id {shown(repeated.id)}: the "
                f"readings of {name} in all the rows of an id are pooled"
            )
