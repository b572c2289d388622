"""The built-in functions: a file for each section of the manual, and an entry for each name."""

from pyprobsparql.functions.builtin import (
    aggregates,
    comparing,
    constructors,
    distributions,
    formulas,
    prototype,
    units,
    values,
)

FUNCTIONS = (
    *values.FUNCTIONS,
    *constructors.FUNCTIONS,
    *distributions.FUNCTIONS,
    *formulas.FUNCTIONS,
    *units.FUNCTIONS,
    *aggregates.FUNCTIONS,
    *comparing.FUNCTIONS,
    *prototype.FUNCTIONS,
)
