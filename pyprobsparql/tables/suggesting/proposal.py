"""The options of an import that give each column its part, and what they take for granted."""

import re
from collections.abc import Sequence
from typing import Any

from pyprobsparql.tables import dates
from pyprobsparql.tables.cells import shown, text_of
from pyprobsparql.tables.suggesting import identity, measurements
from pyprobsparql.tables.suggesting.measurements import Found
from pyprobsparql.tables.suggesting.profiles import Profile

_PARTS = {
    "normal": ("value", "deviation"),
    "asymmetric": ("value", "error below", "error above"),
    "uniform": ("lower bound", "upper bound"),
}
_MOST_PLAIN = 12
_DAYS = [
    order.replace(" ", sign).replace("Y", year)
    for order in ("%d %m %Y", "%m %d %Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
    for sign in "/.- "
    for year in "Yy"
] + ["%Y/%m/%d", "%Y.%m.%d", "%b %d, %Y", "%B %d, %Y", "%d. %B %Y"]
_DATE_FORMATS = [day + time for time in ("", " %H:%M", " %H:%M:%S", " %I:%M %p") for day in _DAYS]


class Proposal:
    """`options` are keywords of `import_table`, and `uses` says what they make of a column."""

    def __init__(self, columns: Sequence[Profile]) -> None:
        self.options: dict[str, Any] = {}
        self.remarks: list[str] = []
        self.uses: dict[Profile, str] = {}
        self._columns = columns
        self._names: set[str] = set()
        found = measurements.find(columns)
        pooled = None if found else identity.readings_in_rows(columns)
        if pooled:
            parts, found = pooled
        else:
            taken = {column for each in found for column in each.columns}
            parts = identity.of([column for column in columns if column not in taken], found)
        self._identify(parts)
        named = {self._name(each.stem, "value"): each for each in found}
        for name, each in named.items():
            self._measure(name, each)
        for name, each in named.items():
            self._cover(name, each)
            self._scale(name, each, alone=len(found) == 1)
        self._read_percentages(found)
        self._mention_the_rest()
        if not found:
            self.remarks.append(
                "no column looks like an uncertainty or a repeated reading, so nothing becomes a "
                "distribution: name the columns with a flag such as --normal NAME=VALUE,SD"
            )
        self._carry_over(parts.columns if pooled or parts.by else None)

    def _identify(self, parts: identity.Identity) -> None:
        references = [column.reference for column in parts.columns]
        if references:
            self.options["id"] = references if len(references) > 1 else references[0]
        self.uses |= dict.fromkeys(parts.columns, "id")
        if parts.by:
            self.options["by"] = parts.by.reference
            self.uses[parts.by] = "names the characteristic"
        if parts.remark:
            self.remarks.append(parts.remark)

    def _measure(self, name: str, found: Found) -> None:
        self._set(found.kind, name, [column.reference for column in found.columns])
        self.remarks += found.doubts
        parts = _PARTS.get(found.kind) or ("readings",) * len(found.columns)
        if found.kind == "normal" and len(found.columns) == 1:
            parts = ("value and deviation",)
        for column, part in zip(found.columns, parts, strict=True):
            self.uses[column] = part if name == "value" else f"{part} of {name}"
        if found.kind == "mean_of":
            self.remarks.append(
                f"--mean-of makes {name} the mean of its readings, with the uncertainty of that "
                "mean. For the scatter of the readings themselves, give --histogram or --mixture"
            )

    def _cover(self, name: str, found: Found) -> None:
        if not (errors := found.errors()):
            return
        error = errors[-1]
        title = error.title
        standard = title.is_standard()
        expanded = title.says("expanded", "confidence")
        factors = [
            c
            for c in self._columns
            if _is_factor(c) and self.uses.get(c, "coverage factor") == "coverage factor"
        ]
        factor = min(
            factors, key=lambda c: (c.index < error.index, abs(c.index - error.index)), default=None
        )
        if title.coverage == 1:
            return
        if title.coverage is not None and not (factor and title.says("confidence")):
            self._set(
                "coverage", name, title.coverage if title.coverage % 1 else int(title.coverage)
            )
            self.remarks.append(f"by its title, {error} is {title.coverage:g} standard deviations")
        elif factor and (expanded or (not standard)):
            self._set("coverage", name, factor.reference)
            self.uses[factor] = "coverage factor"
            self.remarks.append(
                f"{error} was taken for an expanded uncertainty, with k in {factor}"
            )
        elif expanded:
            self._set("coverage", name, 2)
            self.remarks.append(
                f"{error} looks like an expanded uncertainty, but the table gives no k: "
                "--coverage assumes the usual 2, so check it"
            )
        elif not standard:
            self.remarks.append(
                "an uncertainty counts as one standard deviation unless the table says otherwise: "
                "if it is expanded, give --coverage"
            )

    def _scale(self, name: str, found: Found, alone: bool) -> None:
        value, last = found.columns[0], max(column.index for column in found.columns)
        for column in self._columns:
            key = column.title.key()
            near = alone or value.index < column.index <= last + 1
            if column.kind == "unit" and (
                key == value.title.key() != "" or (near and (alone or not key))
            ):
                self._set("unit_column", name, column.reference)
                self.uses[column] = "unit"
                return
        if value.kind == "percentage":
            self._set("unit", name, "%")
        elif value.unit:
            self._set("unit", name, value.unit)
        elif other := next((c for c in found.columns if c.unit and c.unit != "%"), None):
            self._set("unit", name, other.unit)
            self.remarks.append(f"{value} names no unit: that of {other} was assumed")

    def _read_percentages(self, found: Sequence[Found]) -> None:
        for each in found:
            value = each.columns[0]
            for error in each.errors():
                is_share = value.kind == "percentage" or value.unit == "%"
                written = error.forms["percent"] or (
                    error is value
                    and any(
                        text_of(cell).endswith("%")
                        for cell in value.distinct[:100]
                        if isinstance(cell, str)
                    )
                )
                if (written or error.unit == "%") and not is_share:
                    self.options["percent"] = "relative"
                    self.remarks.append(
                        f"a percentage in {error} was taken as relative to its value"
                    )
                elif error is not value and error.title.says("relative") and not is_share:
                    self.remarks.append(
                        f"{error} may be relative to {value}, but is read in the same unit: "
                        "write it as a percentage such as 2%, and give --percent relative"
                    )

    def _mention_the_rest(self) -> None:
        rest = [c for c in self._columns if c not in self.uses and c.title.key() != "u"]
        rest = [column for column in rest if column.title.says("spread", "error", "variance")]
        if numeric := [column for column in rest if column.is_numeric()]:
            self.remarks.append(
                f"no distribution takes {_listed(numeric)}, which may be uncertainties"
            )
        for column in rest:
            if column.kind == "text":
                self.remarks.append(
                    f"{column} says {shown(column.distinct[0])}, which is not heeded: "
                    "if an uncertainty is not one standard deviation, give --coverage"
                )

    def _carry_over(self, within: Sequence[Profile] | None) -> None:
        """`within` is the id, if a part has several rows, which must then agree."""
        free = [c for c in self._columns if c not in self.uses and c.kind != "empty"]
        varying = [c for c in free if within is not None and not identity.is_constant(c, within)]
        if varying:
            self.remarks.append(f"left out {_listed(varying)}: the rows of a part differ there")
        free = [column for column in free if column not in varying]
        if len(free) > _MOST_PLAIN:
            self.remarks.append(
                f"left out {len(free) - _MOST_PLAIN} columns, from {free[_MOST_PLAIN]} on, "
                "to keep the command short: --column adds one"
            )
        for column in free[:_MOST_PLAIN]:
            name = self._name(column.title.words, f"column{column.index + 1}")
            if column.kind == "code":
                self._set("text", name, column.reference)
                self.uses[column] = "kept as text"
                continue
            self._set("columns", name, column.reference)
            self.uses[column] = "plain value"
            if column.kind == "date":
                self._date(name, column)

    def _date(self, name: str, column: Profile) -> None:
        texts = [
            c for c in column.distinct[:200] if isinstance(c, str) and dates.looks_like_date(c)
        ]
        texts = [text for text in texts if not dates.iso(text)]
        fitting = [f for f in _DATE_FORMATS if texts and all(dates.by_pattern(t, f) for t in texts)]
        if not fitting:
            return
        self._set("date_format", name, fitting[0])
        for other in fitting[1:]:
            if odd := [
                t for t in texts if dates.by_pattern(t, other) != dates.by_pattern(t, fitting[0])
            ]:
                self.remarks.append(
                    f"{shown(odd[0])} in {column} was read with the day first: if the month "
                    f"comes first, give --date-format {name}={other}"
                )
                return

    def _set(self, keyword: str, name: str, value: object) -> None:
        self.options.setdefault(keyword, {})[name] = value

    def _name(self, words: Sequence[str], fallback: str) -> str:
        """A new name that a query can write after `ex:`."""
        stem = re.sub(r"\W", "", "_".join(word for word in words[:6] if word != "±")) or fallback
        name, count = stem, 1
        while name in self._names:
            count += 1
            name = f"{stem}_{count}"
        self._names.add(name)
        return name


def _is_factor(column: Profile) -> bool:
    if not column.is_numeric() or not column.title.says("coverage"):
        return False
    numbers = column.present()
    return bool(numbers.size) and bool(((numbers >= 1) & (numbers < 13)).all())


def _listed(columns: Sequence[Profile]) -> str:
    more = f" and {len(columns) - 8} more" if len(columns) > 8 else ""
    return ", ".join(map(str, columns[:8])) + more
