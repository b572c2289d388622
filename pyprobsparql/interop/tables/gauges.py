"""From the numbers in a part's rows to its distributions."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from pyprobsparql.distributions import fitting, transforms
from pyprobsparql.distributions.dirichlet import Dirichlets
from pyprobsparql.distributions.stack import Stack
from pyprobsparql.errors import DataError, DistributionError
from pyprobsparql.interop.tables.cells import Row, Table, shown
from pyprobsparql.interop.tables.header import Header
from pyprobsparql.interop.tables.numerals import Numerals
from pyprobsparql.interop.tables.recipe import Quantity
from pyprobsparql.results.terms import Term

T = TypeVar("T")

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
        self._taken = set(columns)
        self._shares = len(columns) - isinstance(quantity.concentration, str)
        self._read = 0
        self._totals: list[float] = []

    def measure(self, parts: Sequence[Part]) -> None:
        """Give each part its measurement, or count it as skipped."""
        quantity, table = self._quantity, self._table
        compute: Callable[[Part], tuple[Stack, float | None] | None]
        compute = {"normal": self._normal, "dirichlet": self._dirichlet}.get(
            quantity.kind, self._readings
        )
        skipped = []
        for part in parts:
            try:
                found = compute(part)
            except DistributionError as error:
                reason = f"{quantity.name} of {shown(part.id)}: {error}"
                raise table.error(part.rows[0], None, reason) from None
            if found is None:
                skipped.append(part)
            else:
                stack, value = found
                literal = Term(stack.datatype, stack.lexical_forms()[0])
                part.measurements.append(Measurement(quantity, literal, value))
        self._refuse_bare_shares(parts)
        if skipped:
            table.notes.append(
                f"skipped {len(skipped):,} of {len(parts):,} {quantity.name} measurements because "
                f"of empty cells, first in {table.place(skipped[0].rows[0])}"
            )
        if quantity.pools_rows():
            self._note_pooling(parts)

    def _numbers(self, part: Part, percent: str | None = None) -> list[float] | None:
        """The part's number in each column, if it has them all."""
        numbers = []
        for column in self._columns:
            found = ((row, self._numerals.read(row, column, percent)) for row in part.rows)
            numbers.append(agreed(self._table, column, found))
        present = [float(number) for number in numbers if number is not None]
        return present if len(present) == len(numbers) else None

    def _normal(self, part: Part) -> tuple[Stack, float] | None:
        self._require_positive(part, self._columns[1:], "the standard deviation")
        if (numbers := self._numbers(part)) is None:
            return None
        return transforms.normal(*np.array(numbers)[:, None]), numbers[0]

    def _dirichlet(self, part: Part) -> tuple[Stack, None] | None:
        self._require_positive(part, self._columns, "a Dirichlet's parameter", "fraction")
        if (numbers := self._numbers(part, "fraction")) is None:
            return None
        alphas, total = numbers[: self._shares], sum(numbers[: self._shares])
        self._totals.append(total)
        concentration = self._quantity.concentration
        if concentration is not None:
            if not self._is_whole(total):
                raise DistributionError(f"the shares sum to {total:g}, not 1 or 100")
            weight = numbers[-1] if isinstance(concentration, str) else concentration
            alphas = [share / math.fsum(alphas) * weight for share in alphas]
        return Dirichlets.of(np.array([alphas])), None

    def _readings(self, part: Part) -> tuple[Stack, float] | None:
        cells = ((row, c) for row in part.rows for c in row.cells if c in self._taken)
        found = (self._numerals.read(row, column) for row, column in cells)
        readings = [float(number) for number in found if number is not None]
        self._read += len(readings)
        if len(readings) < 2:
            return None
        fit = fitting.fit if self._quantity.kind == "mixture" else fitting.histogram
        return fit(np.array(readings), self._quantity.size), statistics.mean(readings)

    def _require_positive(
        self, part: Part, columns: Sequence[int], what: str, percent: str | None = None
    ) -> None:
        for row in part.rows:
            for column in columns:
                number = self._numerals.read(row, column, percent)
                if number is not None and number <= 0:
                    reason = f"{what} is {float(number):g}, not greater than 0"
                    raise self._table.error(row, column, reason)

    def _is_whole(self, total: float) -> bool:
        slack = min(0.05, _SHARE_ROUNDING * self._shares) + 1e-12
        return abs(total - 1) <= slack or abs(total / 100 - 1) <= slack

    def _refuse_bare_shares(self, parts: Sequence[Part]) -> None:
        """Shares give a Dirichlet's mean, but not its spread."""
        bare = self._quantity.concentration is None and self._totals
        if bare and all(map(self._is_whole, self._totals)):
            raise self._table.error(
                parts[0].rows[0],
                self._columns[0],
                f"the columns of {self._quantity.name} sum to {self._totals[0]:g}, so they look "
                "like shares and not counts: say how many observations they rest on with "
                "--concentration",
            )

    def _note_pooling(self, parts: Sequence[Part]) -> None:
        table, name = self._table, self._quantity.name
        cells = len(table.rows) * len(self._columns)
        if self._read < cells:
            table.notes.append(f"{cells - self._read:,} of the {cells:,} cells of {name} are empty")
        repeated = next((part for part in parts if len(part.rows) > 1), None)
        if repeated and len(self._columns) > 1:
            table.notes.append(
                f"{table.place(repeated.rows[1])} repeats the id {shown(repeated.id)}: the "
                f"readings of {name} in all the rows of an id are pooled"
            )
