"""Which columns tell the rows apart, and so name the parts."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pyprobsparql.tables.cells import shown
from pyprobsparql.tables.suggesting.measurements import Found
from pyprobsparql.tables.suggesting.profiles import Profile

_CANDIDATES = 7
_MEASURES = ("nominal", "spread", "value", "low", "high", "coverage", "count")


@dataclass
class Identity:
    """Without `columns`, a row's number is its id."""

    columns: list[Profile]
    by: Profile | None = None
    remark: str | None = None


def of(free: Sequence[Profile], found: Sequence[Found]) -> Identity:
    """The fewest and likeliest of the columns that no measurement takes."""
    candidates = sorted(filter(_may_name, free), key=_rank)[:_CANDIDATES]
    if not found:  # something must be left to import
        del candidates[len(free) - 1 :]
    if len(found) == 1 and (identity := _by_characteristic(candidates, found[0])):
        return identity
    named = [column for column in candidates if not _is_row_number(column)]
    for size in (1, 2, 3):
        for columns in combinations(named, size):
            # Any column may happen to be distinct. One that others come before must look the part.
            if (columns[0] is named[0] or columns[0].title.is_naming()) and _are_distinct(columns):
                return _identity(columns)
    for column in candidates:
        if _are_distinct([column]):
            return Identity([column], remark=f"{column} is the id, as it differs in every row")
    remark = "no column tells all the rows apart, so each row is a part, named by its number"
    if named and (repeated := Counter(named[0].cells).most_common(1)[0])[1] > 1 and repeated[0]:
        remark += f". {named[0]} has {shown(repeated[0])} in {repeated[1]} rows"
    elif gapped := next((c for c in free if c.title.is_naming() and None in c.cells), None):
        remark += f". {gapped} is empty in {gapped.cells.count(None):,} of them"
    return Identity([], remark=remark)


def readings_in_rows(columns: Sequence[Profile]) -> tuple[Identity, list[Found]] | None:
    """A table with no uncertainty may still repeat its readings, in several rows of one id."""
    numeric = [
        c for c in columns if c.is_numeric() and not (c.title.is_naming() or c.counts_rows())
    ]
    numeric = [c for c in numeric if len(c.distinct) > 1 and not c.title.says("nominal")]
    if not numeric or (len(columns) > 3 and not any(column.heading for column in columns)):
        return None
    value = max(numeric, key=lambda c: (c.title.says("value"), not c.is_whole(), c.index))
    group: list[Profile] = []
    for column in columns[: columns.index(value)]:
        if _may_name(column) and not column.title.says("counter"):
            sizes = _sizes([*group, column])
            repeated = sum(size > 1 for size in sizes) >= 0.75 * len(sizes)
            if repeated and len(sizes) > len(_sizes(group)):
                group.append(column)
    if not group or any(_is_setting(column, group) for column in numeric if column is not value):
        return None
    by = next((column for column in group[1:] if _names_characteristics(column)), None)
    doubt = (
        f"the rows that agree in {', '.join(map(str, group))} were taken for repeated readings "
        f"of one {value}. That is wrong if another column sets them apart"
    )
    identity = Identity([column for column in group if column is not by], by)
    return identity, [Found("mean_of", [value], value.title.stem, [doubt])]


def is_constant(column: Profile, within: Sequence[Profile]) -> bool:
    """Whether the rows that agree in some columns agree in this one too, where they fill it."""
    keys = zip(*(each.cells for each in within), strict=True)
    pairs = {pair for pair in zip(keys, column.cells, strict=False) if pair[1] is not None}
    return len(pairs) == len({key for key, _ in pairs})


def _by_characteristic(candidates: Sequence[Profile], found: Found) -> Identity | None:
    for by in candidates:
        if not _names_characteristics(by) and (
            found.stem or not _sets_the_size(by, found.columns[0])
        ):
            continue
        others = [c for c in candidates if c is not by and len(c.distinct) < len(c.cells)]
        if _are_distinct([by]):
            continue
        for size in (1, 2):
            for columns in combinations(others, size):
                if _are_distinct([*columns, by]):
                    remark = f"each row was taken for one characteristic of a part, named by {by}"
                    return Identity(sorted(columns, key=lambda c: c.index), by, remark)
    return None


def _identity(columns: Sequence[Profile]) -> Identity:
    ordered = sorted(columns, key=lambda column: column.index)
    remark = None
    if len(ordered) > 1:
        titles = " with ".join(map(str, ordered))
        remark = f"the id is {titles}, as it takes them together to tell the rows apart"
    return Identity(ordered, remark=remark)


def _names_characteristics(column: Profile) -> bool:
    return column.kind in ("text", "code") and column.title.says("characteristic")


def _is_setting(column: Profile, group: Sequence[Profile]) -> bool:
    """Whether each part has a row for each of a few levels, as in a sweep of voltages."""
    levels = 2 * len(column.distinct) <= len(column.cells) and not column.is_whole()
    return levels and _are_distinct([*group, column])


def _sets_the_size(column: Profile, value: Profile) -> bool:
    """Whether a text that names no part accounts for nearly all the variance of a value."""
    if column.kind != "text" or column.index == 0 or column.title.is_naming():
        return False
    groups = defaultdict(list)
    for cell, number in zip(column.cells, value.numbers, strict=False):
        if not np.isnan(number):
            groups[cell].append(number)
    if len(groups) < 2:
        return False
    within = sum(len(numbers) * np.var(numbers) for numbers in groups.values())
    everything = np.concatenate(list(groups.values()))
    return bool(within < 0.1 * len(everything) * everything.var())


def _may_name(column: Profile) -> bool:
    if None in column.cells or column.forms["fault"]:
        return False
    if column.kind == "number":
        timed = column.title.says("time") or (column.index == 0 and not column.heading)
        measure = column.unit or column.title.says(*_MEASURES)
        return timed or column.title.is_naming() or (column.is_whole() and not measure)
    return column.kind in ("text", "code", "date")


def _is_row_number(column: Profile) -> bool:
    return column.counts_rows() and column.title.key() in ("", "rownames", "rowid", "unnamed0")


def _rank(column: Profile) -> tuple[bool, int]:
    return not (column.title.is_naming() or column.index == 0), column.index


def _sizes(columns: Sequence[Profile]) -> list[int]:
    return list(Counter(zip(*(column.cells for column in columns), strict=True)).values())


def _are_distinct(columns: Sequence[Profile]) -> bool:
    return max(_sizes(columns)) == 1
