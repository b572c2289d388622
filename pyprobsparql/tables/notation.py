"""Numbers and uncertainties as people write them: `1.234,5`, `9.81 ± 0.04`, `6.674 30(15)e-11`."""

import re
from decimal import Decimal
from typing import Literal, NamedTuple

from pyprobsparql.tables.cells import Cell, Fault, Moment, Percent

Number = Decimal | Percent
Kind = Literal[
    "empty", "number", "percent", "uncertain", "deviation", "exact", "date", "text", "fault"
]

_ABSENT = {"na", "n/a", "n.a.", "nan", "null", "none", "-", "--", "\N{EN DASH}", "\N{EM DASH}"}
_LONGEST = 2000  # characters; a double's exact expansion has fewer
_OTHER = {".": ",", ",": "."}
_SPELLINGS = str.maketrans("\u2212\u2013\u2009\u2019\u00b7\u22c5\u00d7", "-- '***")
_SPELLINGS |= {code: code - 0xFEE0 for code in range(0xFF08, 0xFF1A)}  # full-width digits and signs
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_POWER = (
    r"(?: ?[eE](?P<e>[-+]?\d{1,4})"
    r"| ?[x*] ?10(?:(?:\^|\*\*)[({]?(?P<ten>[-+]?\d{1,4})[)}]?|(?P<raised>[⁻⁺]?[⁰¹²³⁴-⁹]{1,4})))"
)
_SUFFIX = rf"(?P<suffix>{_POWER}?(?:[ ']?%)?)"
_PLUS_MINUS = re.compile(r" *+(?:±|\+ ?/ ?-|\+-|-/\+|\\pm) *+")
_EXACT = re.compile(r"(?i:\(exact\)|\Aexact)\Z")
_SHARED = re.compile(rf"\( *+(?P<value>[^()±]*+)±(?P<deviation>[^()±]*?) ?\){_SUFFIX}", re.ASCII)
_CONCISE = re.compile(rf"(?P<value>[^()±]*?) ?\((?P<deviation>[^()]*+)\){_SUFFIX}", re.ASCII)
_COVERAGE = re.compile(r"k ?= ?(.+)|(.+?) ?(?:\u03c3|sigma)", re.IGNORECASE)


def _grammar(mark: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?P<gap>[{_OTHER[mark]} '])\d{{3}}(?:(?P=gap)\d{{3}})*+|\d*+"
    part = r"(?:\d{3} )+\d{1,4}|\d*+"
    return re.compile(
        rf"(?P<sign>[-+]?)(?=[{mark}]?\d)(?P<whole>{whole})(?:[{mark}](?P<part>{part}))?"
        rf"(?: ?(?:\.\.\.|…))?{_POWER}?(?P<percent>[ ']?%)?",
        re.ASCII,
    )


_GRAMMARS = {mark: _grammar(mark) for mark in _OTHER}


class Written(NamedTuple):
    """What a cell says: a value, a deviation or both. That of `(exact)` is 0."""

    value: Number | None
    deviation: Number | None = None
    grouped: bool = False
    """Whether the other mark groups its digits."""
    loose_power: bool = False
    """Whether the deviation's power of ten may be meant for both, as in `1.23 ± 0.04e-5`."""


def is_absent(cell: Cell | None) -> bool:
    """Whether a cell among numbers is empty, or says so as R, pandas and people do."""
    return cell is None or (isinstance(cell, str) and cell.lower() in _ABSENT)


def kind_of(cell: Cell | None) -> Kind:
    """How a cell reads, with one decimal mark or the other."""
    if is_absent(cell):
        return "empty"
    if isinstance(cell, Moment | Fault):
        return "date" if isinstance(cell, Moment) else "fault"
    written = next(iter(readings(cell).values()), None) if isinstance(cell, str) else Written(cell)
    if written is None:
        return "text"
    if written.deviation is None:
        return "percent" if isinstance(written.value, Percent) else "number"
    if written.value is not None:
        return "uncertain"
    return "exact" if _EXACT.search(str(cell)) else "deviation"


def readings(text: str) -> dict[str, Written]:
    """What a text says with each decimal mark that makes sense of it."""
    return {mark: found for mark in _OTHER if (found := reading(text, mark))}


def reading(text: str, mark: str) -> Written | None:
    """What a text says with this decimal mark."""
    if len(text) > _LONGEST:
        return None
    if not text.isascii():
        text = text.translate(_SPELLINGS)
    if alone := _GRAMMARS[mark].fullmatch(text):
        return Written(_number(alone), None, alone["gap"] == _OTHER[mark])
    if exact := _EXACT.search(text):
        rest = text[: exact.start()].rstrip()
        return _pair(rest, "0", mark) if rest else Written(None, Decimal())
    text = _PLUS_MINUS.sub("±", text)
    if shared := _SHARED.fullmatch(text):
        suffix = shared["suffix"]
        return _pair(shared["value"] + suffix, shared["deviation"] + suffix, mark)
    if concise := _CONCISE.fullmatch(text):
        return _concise(concise["value"], concise["deviation"].strip(), concise["suffix"], mark)
    value, sign, deviation = text.partition("±")
    if sign and not value:
        both = _pair("0", deviation, mark)
        return both and Written(None, both.deviation, both.grouped)
    return _pair(value, deviation, mark) if sign else None


def bare_coverage(text: str) -> str | None:
    """The number in `k=2` or `2 sigma`."""
    found = _COVERAGE.fullmatch(text)
    return found and (found[1] or found[2])


def _pair(value: str, deviation: str, mark: str) -> Written | None:
    first, second = _GRAMMARS[mark].fullmatch(value), _GRAMMARS[mark].fullmatch(deviation)
    if not first or not second or second["sign"]:
        return None
    grouped = _OTHER[mark] in (first["gap"], second["gap"])
    return Written(_number(first), _number(second), grouped, _is_loose(first, second))


def _is_loose(value: re.Match[str], deviation: re.Match[str]) -> bool:
    """Not so `9.81 ± 4e-2`, which ends where its value does, or `1.0 ± 1e-05` from a program."""
    power = _power(deviation)
    if not power or _power(value) is not None:
        return False
    places, own = (len((each["part"] or "").replace(" ", "")) for each in (value, deviation))
    if not deviation["whole"].strip("0"):
        return True
    return not 0 < -power <= places and (places == own or deviation["e"] is None)


def _concise(value: str, deviation: str, suffix: str, mark: str) -> Written | None:
    """Bare digits in brackets count in the value's last place, as in JCGM 100, 7.2.2."""
    found = _pair(value + suffix, deviation.removeprefix("±") + suffix, mark)
    if found is None or not deviation.isdigit():
        return found
    percent = isinstance(found.value, Percent)
    digits = found.value.shown if isinstance(found.value, Percent) else found.value
    assert digits is not None
    number = Decimal(f"{deviation}e{digits.as_tuple().exponent}")
    return found._replace(deviation=Percent(number) if percent else number)


def _power(match: re.Match[str]) -> int | None:
    text = match["e"] or match["ten"] or match["raised"]
    return int(text.translate(_RAISED)) if text else None


def _number(match: re.Match[str]) -> Number:
    whole = match["whole"].replace(match["gap"], "") if match["gap"] else match["whole"]
    part = (match["part"] or "").replace(" ", "")
    number = Decimal(f"{match['sign']}{whole}.{part}e{_power(match) or 0}")
    return Percent(number) if match["percent"] else number
