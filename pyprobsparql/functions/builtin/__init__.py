"""The built-in functions: a file for each section of the manual, and an entry for each name."""

from pyprobsparql.functions.builtin import aggregates, comparing, distributions, prototype, values

FUNCTIONS = (
    *values.FUNCTIONS,
    *distributions.FUNCTIONS,
    *aggregates.FUNCTIONS,
    *comparing.FUNCTIONS,
    *prototype.FUNCTIONS,
)
