"""`propagate` and `probability`, for formulas that are written as Python functions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pyprobsparql.distributions.distribution import Distribution, numbers, stack_of, view
from pyprobsparql.distributions.tracing import Traced, Vector, node_of
from pyprobsparql.formulas import probability as probabilities
from pyprobsparql.formulas import propagation
from pyprobsparql.formulas.tree import Draw, Node, check_size

Formula = Callable[..., Any]


def propagate(f: Formula, *inputs: Any, given: Formula | None = None) -> Distribution:
    """The distribution of `f(*inputs)`, given the condition `given(*inputs)`.

    Each distribution among the inputs is one independent draw, even if it is passed twice. One of
    several dimensions, or a list, arrives as an array, and a number as itself. `f` is called once,
    with stand-ins that take operators and NumPy's functions. It returns a number, or several for
    their joint distribution.

    Raises `TypeError` for what a formula cannot hold, such as `if`, and `DistributionError` if the
    formula is undefined or the condition never holds. A missed accuracy gives a `UserWarning`.

    >>> from pyprobsparql import GMM
    >>> print(propagate(lambda a, b: a - b, GMM.normal(10, 0.4), GMM.normal(9, 0.3)))
    1 ± 0.5
    """
    draws = [_draws(each, f"input {place}") for place, each in enumerate(inputs, 1)]
    results = _trace(f, "f", draws)
    if any(each.is_condition for each in results):
        raise TypeError("f returns a condition, not a number: use probability, or np.where")
    return view(propagation.propagate(1, results, _given(given, draws, results)))


def probability(c: Formula, *inputs: Any, given: Formula | None = None) -> float:
    """The probability of the condition `c(*inputs)`, given another. All else is as in `propagate`.

    Conditions are joined with `&`, `|` and `~`, each in brackets.

    >>> from pyprobsparql import GMM
    >>> round(probability(lambda x: (x < 8) | (x > 12), GMM.normal(10, 1)), 3)
    0.046
    """
    draws = [_draws(each, f"input {place}") for place, each in enumerate(inputs, 1)]
    condition = _condition(c, "c", draws)
    found = probabilities.probability(1, condition, _given(given, draws, [condition]))
    return float(numbers(found)[0])


def _draws(value: Any, name: str) -> Any:
    """A stand-in or a list of them, or else the constant itself."""
    if isinstance(value, Distribution):
        draw = Draw(stack_of(value), name)
        coordinates = [Traced(draw.coordinate(axis)) for axis in range(value.dimensions)]
        return coordinates if value.dimensions > 1 else coordinates[0]
    if isinstance(value, list | tuple) or np.ndim(value):
        return [_draws(item, name) for item in value]
    try:
        node_of(value)
    except TypeError:
        raise TypeError(
            f"{name} is {type(value).__name__}, not a distribution or a number. "
            "Distribution.from_scipy and from_uncertainties convert those of other libraries"
        ) from None
    return value


def _trace(function: Formula, name: str, draws: Sequence[Any]) -> list[Node]:
    if not callable(function):
        raise TypeError(f"{name} is {type(function).__name__}, not a function of the inputs")
    returned = function(*map(_argument, draws))
    if returned is None:
        raise TypeError(f"{name} returns nothing")
    several = isinstance(returned, list | tuple) or np.ndim(returned)
    results = [node_of(each) for each in (returned if several else [returned])]
    if not results:
        raise TypeError(f"{name} returns nothing")
    return results


def _argument(draws: Any) -> Any:
    """Each call gets arrays of its own, which it may change."""
    if not isinstance(draws, list):
        return draws
    array = np.array(draws)
    return array.view(Vector) if array.dtype == object else array


def _condition(function: Formula, name: str, draws: Sequence[Any]) -> Node:
    first, *others = _trace(function, name, draws)
    if others:
        raise TypeError(f"{name} returns several values, not one condition: join them with & or |")
    if not first.is_condition:
        raise TypeError(f"{name} returns a number, not a condition such as x < 1")
    return first


def _given(given: Formula | None, draws: Sequence[Any], results: list[Node]) -> Node | None:
    conditions = [] if given is None else [_condition(given, "given", draws)]
    check_size([*results, *conditions])
    return conditions[0] if conditions else None
