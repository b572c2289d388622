"""The factor and the offset between two units. pint computes them, in fractions."""

import sys
import threading
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple

from pyprobsparql.deferred import pint
from pyprobsparql.errors import DistributionError
from pyprobsparql.units.catalog import Term
from pyprobsparql.units.unit import Unit, resolve

_LOCK = threading.Lock()
"""A registry fills its caches as it is used."""

_DIFFERENCES = {"degC": "delta_degC", "degF": "delta_degF"}


class UnitError(DistributionError):
    """Two units do not convert. The message names both. In a query it is an expression error."""


class Conversion(NamedTuple):
    """A value x becomes `factor * x + offset`, and a spread s becomes `factor * s`."""

    factor: float
    offset: float


IDENTITY = Conversion(1.0, 0.0)


def conversion(source: str | Unit, target: str | Unit) -> Conversion:
    """Any unit, even an unknown one, converts to itself. Raises `UnitError`."""
    if source == target:
        return IDENTITY
    a, b = (resolve(unit) if isinstance(unit, str) else unit for unit in (source, target))
    if a is None or b is None:
        reason = f"{_shown(target if a else source)} is not a known unit"
    else:
        found = IDENTITY if a == b else _between(a, b)
        if isinstance(found, Conversion):
            return found
        reason = found
    raise UnitError(f"cannot convert {_shown(source)} to {_shown(target)}: {reason}")


def same(a: str | Unit, b: str | Unit) -> bool:
    """Whether a number means the same in both, as in N/mm² and MPa."""
    try:
        return conversion(a, b) == IDENTITY
    except UnitError:
        return False


def _shown(unit: str | Unit) -> str:
    text = unit if isinstance(unit, str) else unit.symbol
    text = text if len(text) <= 200 else text[:200] + "..."
    return f"<{text}>" if "://" in text or text.startswith("urn:") else f'"{text}"'


@lru_cache(maxsize=4096)
def _between(source: Unit, target: Unit) -> Conversion | str:
    """The conversion, or why there is none."""
    if not all(term.named.definition for term in source.terms | target.terms):
        return "a scale such as a hardness or a level converts only to itself"
    with _LOCK:
        (a, kind), (b, other) = _size(source), _size(target)
        if kind.dimensionality != other.dimensionality:
            return "they are of different kinds"
        if kind != other:  # by an angle, which pint takes for a number
            if not _count_turns(source, target, {kind, other}):
                return "only one of them counts an angle"
            turn = Fraction(_registry().get_root_units("turn")[0])
            a, b = (a * turn, b) if kind == _registry().Unit("1/second") else (a, b * turn)
        zeros = _zero(source), _zero(target)
    if any(zeros) and any(map(_is_difference, (source, target))):
        return "one is a temperature, and the other a difference of temperatures"
    if not sys.float_info.min < a / b < sys.float_info.max:
        return "the factor is beyond the range of a double"
    return Conversion(float(a / b), float((zeros[0] - zeros[1]) / b))


@cache
def _registry() -> Any:
    """Our own, so that a program's definitions stay apart. In floats, 1 ft is not 12 in."""
    return pint.UnitRegistry(non_int_type=Fraction)


def _size(unit: Unit) -> tuple[Fraction, Any]:
    """One step of the unit, as a multiple of pint's root units."""
    size, kind = Fraction(1), _registry().Unit("")
    for prefix, named, power in unit.terms:
        scale, _, name = named.definition.rpartition(" ")
        factor, root = _registry().get_root_units(_DIFFERENCES.get(name, name))
        size *= (Fraction(scale or 1) * Fraction(factor) * Fraction(10) ** prefix.exponent) ** power
        if name not in ("count", "becquerel", "curie"):
            kind *= root**power
        elif name != "count":  # pint's becquerel is a count per second
            kind /= _registry().Unit("second") ** power
    return size, kind


def _alone(unit: Unit) -> Term | None:
    term, *others = unit.terms
    return None if others or term.power != 1 else term


def _zero(unit: Unit) -> Fraction:
    """Where the unit's zero lies. In a product, such as °C/min, a degree is a difference."""
    term = _alone(unit)
    if term is None or term.named.definition not in _DIFFERENCES:
        return Fraction(0)
    return Fraction(_registry().convert(Fraction(0), term.named.definition, "kelvin"))


def _is_difference(unit: Unit) -> bool:
    term = _alone(unit)
    return term is None or term.named.definition in _DIFFERENCES.values()


def _count_turns(source: Unit, target: Unit, kinds: set[Any]) -> bool:
    """Hz and rpm count whole turns. Between 1/s and rad/s the factor may be 1 or 2π."""
    rates = {_registry().Unit("1/second"), _registry().Unit("radian/second")}
    symbols = {term.named.symbol for term in source.terms | target.terms}
    return kinds == rates and bool(symbols & {"Hz", "rev"}) and not symbols & {"Bq", "Ci"}
