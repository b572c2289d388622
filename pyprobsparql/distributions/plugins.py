"""Adding datatypes, and operators for pairs of them."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from pyprobsparql import _rdflib_binding
from pyprobsparql.distributions.distribution import Distribution, stack_of, view, views
from pyprobsparql.distributions.univariate import Formulas, Univariate
from pyprobsparql.divergence import measures
from pyprobsparql.families import registry
from pyprobsparql.numerics.arrays import Floats, Indices
from pyprobsparql.operators import binary
from pyprobsparql.operators.pairs import Pairs
from pyprobsparql.stacks.column import Stacks, each_row, row_by_row
from pyprobsparql.stacks.stack import Stack

D = TypeVar("D", bound=type[Distribution])
F = TypeVar("F", bound=Callable[..., Any])

_OPERATORS = {table.name: table for table in (*measures.TABLES, *binary.TABLES)}


def register_datatype(iri: str, *aliases: str) -> Callable[[D], D]:
    """Make literals of this datatype denote the decorated subclass of `Univariate`.

    Computed literals carry `iri`; the aliases are also read. A plug-in's datatype may be
    registered again, as when a notebook's cell runs twice.
    """
    if not all(isinstance(name, str) and ":" in name for name in (iri, *aliases)):
        raise TypeError('give the datatype\'s full IRI: @register_datatype("https://...")')
    names = [str(name) for name in (iri, *aliases)]

    def enter(cls: D) -> D:
        if "_family" not in vars(cls) or issubclass(cls._family, Formulas):
            if not issubclass(cls, Univariate):
                raise TypeError(f"{cls.__name__} is not a subclass of Univariate")
            if taken := [name for name in names if name in _rdflib_binding.PROTECTED]:
                raise ValueError(f"<{taken[0]}> is built in, and cannot be replaced")
            cls._family = Formulas.family_for(cls, names[0])
        views[cls._family] = cls
        registry.register(*names[1:])(cls._family)
        for name in names:
            _rdflib_binding.add(name)
        return cls

    return enter


def register_operator(
    name: str, first: type[Distribution], second: type[Distribution]
) -> Callable[[F], F]:
    """Make the decorated function the operator `name` for this pair of classes.

    It takes two distributions, then `w` for mix and `tol` for multiply. It gives a number or a
    distribution, as the operator does, or raises `DistributionError`. A symmetric operator serves
    both orders of the pair.
    """
    if name not in _OPERATORS:
        raise ValueError(f"{name!r} is not one of {', '.join(_OPERATORS)}")
    for cls in (first, second):
        if not hasattr(cls, "_family"):
            raise TypeError(f"{cls.__name__} has no datatype; see register_datatype")

    def enter(function: F) -> F:
        def of_row(row: Indices, a: Stack, b: Stack, *rest: Floats) -> Any:
            return function(view(a.take(row)), view(b.take(row)), *(x[row].item() for x in rest))

        def measure(a: Stack, b: Stack) -> Floats:
            return np.array(each_row(len(a), lambda row: float(of_row(row, a, b))))

        def combine(a: Stack, b: Stack, *rest: Floats) -> Stacks:
            return row_by_row(len(a), lambda row: stack_of(of_row(row, a, b, *rest)))

        table: Pairs[Any] = _OPERATORS[name]
        table.plug_in(
            first._family, second._family, measure if table in measures.TABLES else combine
        )
        return function

    return enter
