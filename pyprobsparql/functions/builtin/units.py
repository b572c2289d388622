"""From one unit to another."""

import numpy as np

from pyprobsparql import units
from pyprobsparql.functions import parameters as kinds
from pyprobsparql.functions.function import Function, section
from pyprobsparql.functions.parameters import Parameter
from pyprobsparql.numerics.arrays import Floats, require
from pyprobsparql.operators import unary
from pyprobsparql.stacks.column import Stacks
from pyprobsparql.stacks.stack import Stack


def _convert(x: Stack | Floats, source: str, target: str) -> Stacks | Floats:
    factor, offset = units.conversion(source, target)
    if (factor, offset) == (1, 0):
        return x
    if isinstance(x, Stack):
        shape = len(x), x.dimensions
        return unary.stretch(x, np.full(shape, factor), np.full(shape, offset))
    converted = factor * x + offset
    require(np.isfinite(converted) | np.isinf(x), "the result is out of a double's range")
    return converted


FUNCTIONS = section(
    "Units",
    Function(
        "convert",
        (
            Parameter("x", kinds.quantity),
            Parameter("from", kinds.unit),
            Parameter("to", kinds.unit),
        ),
        _convert,
        "The number or distribution x in another unit. A unit is an IRI of OM-2 or QUDT, or a "
        'symbol such as "mm" or "N/mm^2". An offset moves the mean and not the spread.',
        "exact within a family; otherwise that of a binned result",
        returns_distribution=True,
    ),
)
