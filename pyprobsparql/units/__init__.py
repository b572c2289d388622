"""Units of measure, by IRI, symbol or name. Only `conversion` and `same` may load pint."""

from pyprobsparql.units.arithmetic import Conversion, UnitError, conversion, same
from pyprobsparql.units.unit import Unit, resolve, symbol, symbols

__all__ = ["Conversion", "Unit", "UnitError", "conversion", "resolve", "same", "symbol", "symbols"]
