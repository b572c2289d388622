"""Aggregates."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.functions import parameters as kinds
from pyprobsparql.functions.function import Function, section
from pyprobsparql.functions.parameters import Parameter
from pyprobsparql.numerics.arrays import Floats, Indices
from pyprobsparql.operators import aggregates, fitting
from pyprobsparql.stacks.column import Column, Stacks, row_by_row
from pyprobsparql.stacks.stack import Stack

_EACH, _X = Parameter("?d", kinds.distribution), Parameter("?x", kinds.number)
_REDUCED = "reduced on the way past 256 components; the CDF within 0.005, or a notice"
_BINNED = "that of a binned result"


def _flat(column: Column[Any]) -> Floats:
    numbers = np.empty(column.size)
    for rows, found in column.parts:
        numbers[rows] = found
    return numbers


def _from_numbers(build: Callable[[Floats, int | None], Stack], size: str) -> Callable[..., Stacks]:
    def compute(groups: Indices, *columns: Column[Any]) -> Stacks:
        numbers = np.array([_flat(column) for column in columns])
        bounds = groups.searchsorted(np.arange(groups[-1] + 2))

        def of_group(group: Indices) -> Any:
            x, *sizes = numbers[:, bounds[group[0]] : bounds[group[0] + 1]]
            if sizes and (sizes[0] != sizes[0][0]).any():
                raise DistributionError(f"{size} is not the same throughout the group")
            return build(x, int(sizes[0][0]) if sizes else None)

        return row_by_row(len(bounds) - 1, of_group)

    return compute


FUNCTIONS = section(
    "Aggregates",
    Function(
        "fuseAll",
        (_EACH,),
        aggregates.fuse_all,
        "fuse over a group.",
        "exact up to 256 components; past that, the CDF within 0.005, or a notice",
    ),
    Function("sum", (_EACH,), aggregates.sum_all, "convolve over a group.", _REDUCED),
    Function(
        "mixAll",
        (_EACH,),
        aggregates.mix_all,
        "An equal mix over a group.",
        _REDUCED,
    ),
    Function(
        "minAll",
        (_EACH,),
        aggregates.min_all,
        "Of the least of independent scalars, such as the weakest tooth of a gear.",
        _BINNED,
    ),
    Function("maxAll", (_EACH,), aggregates.max_all, "Of the greatest of them.", _BINNED),
    Function(
        "meanOf",
        (_X,),
        lambda groups, column: fitting.mean_of(groups, _flat(column)),
        "What n readings with the sample deviation s say of their mean: "
        "studentT(mean, s / sqrt(n), n - 1).",
    ),
    Function(
        "histogram",
        (_X, Parameter("bins", kinds.whole, optional=True)),
        _from_numbers(fitting.histogram, "bins"),
        "A histogram of n numbers, in equal bins from the least to the greatest, both counted. By "
        "default there are 1 + log2(n), rounded up.",
    ),
    Function(
        "fit",
        (_X, Parameter("k", kinds.whole, optional=True)),
        _from_numbers(fitting.fit, "k"),
        "A mixture of k Gaussians fitted to numbers, with a fixed seed. By default the Bayesian "
        "information criterion picks k from 1 to 5.",
    ),
    returns_distribution=True,
    aggregate=True,
)
