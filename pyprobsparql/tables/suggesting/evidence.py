"""What the numbers of some columns say of each other."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from pyprobsparql.tables.suggesting.profiles import Profile

_STARTS = 6  # columns of a run of numbers at which shares may begin


def is_spread(column: Profile) -> bool:
    """No deviation is negative, but for a sentinel such as -1."""
    numbers = column.present()
    negative = set(numbers[numbers < 0].tolist())
    return (
        bool((numbers > 0).any())
        and len(negative) <= 2
        and all(x % 1 == 0 or x <= -9 for x in negative)
    )


def is_seldom_negative(column: Profile) -> bool:
    numbers = column.present()
    return bool(2 * (numbers < 0).sum() < numbers.size)


def ratio(column: Profile, value: Profile) -> float:
    """A column's median size against a value's, or 0 if their units allow no comparison."""
    known = np.isfinite(column.numbers) & np.isfinite(value.numbers) & (value.numbers != 0)
    if column.kind == "percentage" or (
        column.unit != value.unit and None not in (column.unit, value.unit)
    ):
        return 0.0
    with np.errstate(over="ignore"):
        ratios = abs(column.numbers[known] / value.numbers[known])
    return float(np.median(ratios)) if ratios.size else np.inf


def ordered(*columns: Profile) -> bool:
    """Whether the numbers of nearly every row rise from each column to the next."""
    numbers = np.array([column.numbers for column in columns])
    numbers = numbers[:, np.isfinite(numbers).all(axis=0)]
    numbers = numbers[:, numbers[0] != numbers[-1]]
    return bool(numbers.size and (numbers[:-1] <= numbers[1:]).all(axis=0).mean() >= 0.9)


def mirrored(low: Profile, high: Profile) -> bool:
    """Signed errors, -0.2 and +0.3, which a small value may happen to lie between."""
    return bool((low.present() <= 0).all() and (high.present() >= 0).all())


def alike(run: Sequence[Profile]) -> bool:
    """Readings of one value are of one size, and `x1, x2, x3` need not be."""
    sizes = [float(np.median(abs(column.present()))) for column in run if column.present().size]
    return (
        len({column.unit for column in run}) == 1
        and len(sizes) > 1
        and max(sizes) <= 5 * min(sizes)
    )


def shares(columns: Sequence[Profile]) -> list[Profile]:
    """The first adjacent columns that sum to 1 or to 100 in every row."""
    for numeric, group in groupby(columns, Profile.is_numeric):
        run = list(group) if numeric else []
        for start in range(min(len(run), _STARTS)):
            totals = np.cumsum([column.numbers for column in run[start:]], axis=0)
            for end, total in enumerate(totals[1:], start + 2):
                if len(total) > 1 and any(
                    (abs(total / whole - 1) < 0.02).all() for whole in (1, 100)
                ):
                    return run[start:end]
    return []
