"""Which columns belong together as a measurement. Titles propose, and cells must agree."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from pyprobsparql.tables.suggesting.profiles import Profile

_READING = re.compile(
    r"(?:r|x|m|rep|replicate|repeat|run|trial|reading|measurement|meas|messung|obs|value|wert)?"
)
_FEW = 6  # among more untitled columns, some would look like a pair by chance
_UNCERTAIN = ("spread", "error", "confidence")
_SIDES = ("low", "high")


@dataclass
class Found:
    """A measurement. `kind` is its keyword in `import_table`, and takes these columns."""

    kind: str
    columns: list[Profile]
    stem: tuple[str, ...]
    doubts: list[str] = field(default_factory=list)
    about: Profile | None = None
    """The value that bounds lie around."""

    def errors(self) -> list[Profile]:
        """The columns that a coverage factor would divide."""
        if self.kind not in ("normal", "asymmetric"):
            return []
        return self.columns[1:] or self.columns


def find(columns: Sequence[Profile]) -> list[Found]:
    """The measurements, from left to right."""
    search = _Search(columns)
    search.in_one_cell()
    search.with_two_sides(errors=True)
    search.with_a_deviation()
    search.with_two_sides(errors=False)
    search.repeated()
    if not search.found and len(columns) <= _FEW:
        search.untitled()
    return sorted(search.found, key=lambda found: found.columns[0].index)


def shares(columns: Sequence[Profile]) -> list[Profile]:
    """The first adjacent columns that sum to 1 or to 100 in every row."""
    for numeric, group in groupby(columns, Profile.is_numeric):
        run = list(group) if numeric else []
        for start in range(min(len(run), _FEW)):
            totals = np.cumsum([column.numbers for column in run[start:]], axis=0)
            for end, total in enumerate(totals[1:], start + 2):
                if len(total) > 1 and any(
                    (abs(total / whole - 1) < 0.02).all() for whole in (1, 100)
                ):
                    return run[start:end]
    return []


class _Search:
    def __init__(self, columns: Sequence[Profile]) -> None:
        self._columns = columns
        self._free = {column: None for column in columns if column.is_numeric()}
        self.found: list[Found] = []
        self._by_key: dict[str, list[Profile]] = defaultdict(list)
        for column in self._free:
            for key in {column.title.key(), "".join(column.title.words).casefold()}:
                self._by_key[key].append(column)
        sides: dict[str, dict[str, Profile]] = defaultdict(dict)
        for column in self._free:
            if (side := self._side(column)) and not column.title.says("nominal"):
                sides[side[1]].setdefault(side[0], column)
        self._pairs = {k: (each["low"], each["high"]) for k, each in sides.items() if len(each) > 1}
        # `Max force` with no `Min force` is a value like any other.
        self._sided = {column for pair in self._pairs.values() for column in pair}

    def in_one_cell(self) -> None:
        for column in self._columns:
            if column.kind == "value ± deviation":
                self._take(Found("normal", [column], column.title.stem))

    def with_a_deviation(self) -> None:
        claims = [(column, *claim) for column in self._free if (claim := self._claim(column))]
        # A standard uncertainty needs no assumption, so it goes before an expanded one.
        claims.sort(key=lambda claim: (claim[2], _is_expanded(claim[0]), claim[0].index))
        for column, value, rank in claims:
            if column not in self._free or value not in self._free:
                continue
            whole = value.title.words == ("U",) or value.title.says(*_SIDES, "error")
            own = value.title.words if whole else value.title.stem
            found = Found("normal", [value, column], own or column.title.stem)
            if rank > 1 and self._has_rivals(value, column):
                found.doubts.append(f"no title says what {column} belongs to: {value} was assumed")
            if rank % 2 and column.heading.casefold() not in ("u", "s"):
                found.doubts.append(
                    f"{column} was taken for the standard deviation of {value}, "
                    "though its title could mean something else"
                )
            self._take(found)

    def with_two_sides(self, errors: bool) -> None:
        for key, (low, high) in self._pairs.items():
            if low not in self._free or high not in self._free:
                continue
            first = min(low, high, key=lambda column: column.index)
            value = self._named(key, first) or (None if key else self._before(first))
            around = value is not None and _ordered(low, value, high) and not _mirrored(low, high)
            if value is not None and not around and _are_errors(value, low, high):
                if errors:
                    self._take(Found("asymmetric", [value, low, high], value.title.stem))
            elif not errors and _ordered(low, high) and not _are_signed_errors(low, high):
                self._bounds(low, high, value if around else None)

    def repeated(self) -> None:
        def series(column: Profile) -> tuple[str, int] | None:
            match = re.fullmatch(r"(.*?)(\d{1,3})", "".join(column.title.words).casefold())
            free = column in self._free
            return (match[1], int(match[2]) - column.index) if match and free else None

        for key, run in [(key, list(run)) for key, run in groupby(self._columns, series)]:
            if key is None or len(run) < (2 if _READING.fullmatch(key[0]) and key[0] else 3):
                continue
            if _alike(run):
                words = re.sub(r"\d+$", "", " ".join(run[0].title.stem)).split()
                stem = tuple(word for word in words if not _READING.fullmatch(word.casefold()))
                self._take(Found("mean_of", run, stem))

    def untitled(self) -> None:
        """Without titles, a deviation is a much smaller number to the right of its value."""
        for value, column in zip(self._columns, self._columns[1:], strict=False):
            if value.heading or column.heading or not {value, column} <= self._free.keys():
                continue
            year = value.index == 0 and bool((np.diff(value.numbers) > 0).all())
            if not year and _is_spread(column) and _ratio(column, value) < 0.5:
                doubt = f"with no titles, {value} and {column} were taken for a value and its "
                self._take(Found("normal", [value, column], (), [doubt + "standard deviation"]))

    def _take(self, found: Found) -> None:
        self.found.append(found)
        for column in found.columns:
            self._free.pop(column, None)

    def _claim(self, column: Profile) -> tuple[Profile, int] | None:
        """The value whose deviation this may be, and the rank of that claim: 0 is the best.

        Odd ranks rest on a word such as `error`, and those from 2 on the columns' places.
        """
        title = column.title
        if title.says("variance") or (title.says("nominal") and not title.says("spread")):
            return None
        sure = (
            title.says("spread", "confidence")
            or 2 * column.forms["deviation"] > column.forms.total()
        )
        if column in self._sided or not (
            _is_spread(column) or (sure and _is_seldom_negative(column))
        ):
            return None
        if (sure or title.says("error")) and (value := self._named(title.key(), column)):
            return value, 0 if sure else 1
        for role, key in title.affixed():
            if key and role not in _SIDES and (value := self._named(key, column)):
                return value, 0 if role == "spread" else 1
        if not sure and not title.says("error"):
            return None
        value = self._before(column) or (self._error_before(column) if sure else None)
        if value is None or not (sure or self._is_error_of(column, value)):
            return None
        if title.key() and not _shared(column, value) and _ratio(column, value) >= 1:
            return None
        return value, 2 if sure else 3

    def _is_error_of(self, column: Profile, value: Profile) -> bool:
        """In an inspection report, `Deviation` is the distance from the nominal value."""
        letter = column.title.key() in ("", "s", "uc") and len(column.title.words[0]) <= 2
        if not letter and any(each.title.says("nominal") for each in self._columns):
            return False
        return column.title.key() in ("", "s", "uc") and _ratio(column, value) < 1

    def _side(self, column: Profile) -> tuple[str, str] | None:
        title = column.title
        sides = [side for side in _SIDES if title.says(side)]
        if len(sides) == 1:
            # A confidence limit carries its own percentage.
            key = "".join(word for word in title.stem if not word.isdecimal()).casefold()
            return sides[0], key if title.says("confidence") else title.key()
        return next(((role, key) for role, key in title.affixed() if role in _SIDES), None)

    def _named(self, key: str, column: Profile) -> Profile | None:
        """The nearest value with this key. Those to the left come first."""
        values = [each for each in self._by_key.get(key, ()) if self._may_be_value(each, column)]
        return (
            min(
                values,
                key=lambda each: (each.index > column.index, abs(each.index - column.index)),
                default=None,
            )
            if key
            else None
        )

    def _before(self, column: Profile) -> Profile | None:
        """The value to the left: one that its title calls so, or else the nearest."""
        left: list[Profile] = []
        for each in reversed(self._columns[: self._columns.index(column)]):
            if each.is_numeric() and (each not in self._free or each.title.says("spread")) and left:
                break
            if self._may_be_value(each, column) and not each.title.says("error"):
                left.append(each)
        return max(
            left, key=lambda each: (_shared(column, each), each.title.says("value")), default=None
        )

    def _error_before(self, column: Profile) -> Profile | None:
        """A calibration may state only an instrument's error, and the uncertainty of that."""
        before = next((each for each in self._free if each.index == column.index - 1), None)
        return before if before and before.title.roles - {"filler"} == {"error"} else None

    def _may_be_value(self, value: Profile, column: Profile) -> bool:
        title = value.title
        if value is column or value not in self._free or title.is_naming():
            return False
        if (
            not title.stem
            and title.says("count", "coverage", *_SIDES, "error")
            and not title.says("value")
        ):
            return len(title.words) == 1 and title.words[0] == "U" and column.title.key() != ""
        bare = title.key() in ("n", "k") and value.is_whole()
        sided = value in self._sided and any(title.says(s) != column.title.says(s) for s in _SIDES)
        return not (bare or sided or title.says("spread", "confidence", "nominal", "variance"))

    def _has_rivals(self, value: Profile, column: Profile) -> bool:
        if value.title.says("value"):
            return column.title.key() not in ("", value.title.key())
        return column.index != value.index + 1 or bool(column.title.key())

    def _bounds(self, low: Profile, high: Profile, value: Profile | None) -> None:
        # Beside a measurement, a minimum and a maximum are its tolerance or the range of readings.
        if any(found.stem == low.title.stem or not low.title.stem for found in self.found):
            return
        stem = (value or low).title.stem
        doubt = f"{low} and {high} were taken for hard bounds, with every value between as likely"
        if low.title.says(*_UNCERTAIN):
            doubt += (
                ". They look like confidence limits, which leave tails outside: for a Gaussian, "
                "add a column of half their distance, and give --normal with --coverage"
            )
        elif value is not None:
            if len(low.distinct) == 1 == len(high.distinct):
                return
            doubt += f". If they are the tolerance of {value}, give them as --column"
        self._take(Found("uniform", [low, high], stem, [doubt], value))


def _shared(column: Profile, value: Profile) -> int:
    first, second = ({word.casefold() for word in each.title.stem} for each in (column, value))
    return len(first & second)


def _is_expanded(column: Profile) -> bool:
    title = column.title
    return title.says("expanded", "confidence") or title.coverage not in (None, 1)


def _is_spread(column: Profile) -> bool:
    """No deviation is negative, but for a sentinel such as -1."""
    numbers = column.present()
    negative = set(numbers[numbers < 0].tolist())
    return (
        bool((numbers > 0).any())
        and len(negative) <= 2
        and all(x % 1 == 0 or x <= -9 for x in negative)
    )


def _is_seldom_negative(column: Profile) -> bool:
    numbers = column.present()
    return bool(2 * (numbers < 0).sum() < numbers.size)


def _ratio(column: Profile, value: Profile) -> float:
    known = np.isfinite(column.numbers) & np.isfinite(value.numbers) & (value.numbers != 0)
    if column.kind == "percentage" or (
        column.unit != value.unit and None not in (column.unit, value.unit)
    ):
        return 0.0
    with np.errstate(over="ignore"):
        ratios = abs(column.numbers[known] / value.numbers[known])
    return float(np.median(ratios)) if ratios.size else np.inf


def _ordered(*columns: Profile) -> bool:
    """Whether the numbers of nearly every row rise from each column to the next."""
    numbers = np.array([column.numbers for column in columns])
    numbers = numbers[:, np.isfinite(numbers).all(axis=0)]
    numbers = numbers[:, numbers[0] != numbers[-1]]
    return bool(numbers.size and (numbers[:-1] <= numbers[1:]).all(axis=0).mean() >= 0.9)


def _mirrored(low: Profile, high: Profile) -> bool:
    """Signed errors, -0.2 and +0.3, which a small value may happen to lie between."""
    return bool((low.present() <= 0).all() and (high.present() >= 0).all())


def _are_signed_errors(low: Profile, high: Profile) -> bool:
    return low.title.says("error", "spread") and _mirrored(low, high)


def _are_errors(value: Profile, low: Profile, high: Profile) -> bool:
    if not low.present().size or not high.present().size:
        return False
    signed = re.search(r"(?i)err|unc|plus|minus|[+]", low.heading + high.heading)
    return bool(signed) or max(_ratio(low, value), _ratio(high, value)) < 0.5


def _alike(run: Sequence[Profile]) -> bool:
    """Readings of one value are of one size, and `x1, x2, x3` need not be."""
    sizes = [float(np.median(abs(column.present()))) for column in run if column.present().size]
    return (
        len({column.unit for column in run}) == 1
        and len(sizes) > 1
        and max(sizes) <= 5 * min(sizes)
    )
