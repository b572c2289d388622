"""Reading the JSON fields of many literals at once."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.numerics.arrays import EPSILON, Floats, quiet, require, total

Document = dict[str, Any]

_ROUNDING = 1e-3


def field(document: Document, *names: str) -> Any:
    """The value of a field, under the first of these spellings that is present."""
    for name in names:
        if name in document:
            return document[name]
    raise DistributionError(f"{names[0]} is missing")


def count(document: Document, *names: str) -> int:
    """A field that holds a whole number from 1 up, and the same under each of its spellings."""
    value = field(document, *names)
    for name in names:
        written = document.get(name, value)
        if type(written) not in (int, float) or written < 1 or written % 1:
            raise DistributionError(f"{name} is not a whole number from 1 up")
        if written != value:
            first = next(name for name in names if name in document)
            raise DistributionError(f"{first} and {name} disagree")
    return int(value)


def depth(value: Any) -> int:
    """How many arrays enclose the first entry."""
    levels = 0
    while type(value) is list and value:
        value = value[0]
        levels += 1
    return levels


def numbers(values: Sequence[Any], name: str, shape: tuple[int, ...]) -> Floats:
    """One field of n literals as an array [n, *shape]."""
    n = len(values)
    for length in shape:
        if set(map(type, values)) != {list} or set(map(len, values)) != {length}:
            wanted = "".join(f"[{size}]" for size in shape)
            fits = [type(value) is list and len(value) == length for value in values]
            require(np.reshape(fits, (n, -1)), f"{name} is not an array of shape {wanted}")
        values = list(chain.from_iterable(values))
    if not set(map(type, values)) <= {float, int}:
        numeric = [type(value) in (float, int) for value in values]
        require(np.reshape(numeric, (n, -1)), f"{name} holds something that is not a number")
    array = np.fromiter(values, np.float64, len(values)).reshape(n, *shape)
    require(np.isfinite(array), f"{name} holds NaN or an infinity")
    return array


def column(documents: Sequence[Document], name: str, shape: tuple[int, ...]) -> Floats:
    """The field `name` of each document, as an array [n, *shape]."""
    try:
        return numbers([document[name] for document in documents], name, shape)
    except KeyError:
        missing = np.array([name not in document for document in documents])
        raise DistributionError(f"{name} is missing", missing) from None


def positive(values: Floats, name: str) -> Floats:
    """The values, which must all be above zero."""
    require(values > 0, f"{name} must be greater than 0")
    return values


@quiet
def normalised(weights: Floats) -> Floats:
    """Weights [n, K] that sum to one. Normalising them again changes no bit."""
    require(weights >= 0, "weights must not be negative")
    sums = total(weights)
    excess = abs(sums - 1)
    if (excess <= 32 * EPSILON).all():
        return weights
    wrong = ~(excess <= _ROUNDING + 32 * EPSILON)
    if wrong.any():
        raise DistributionError(f"weights sum to {sums[wrong][0]:.6g}, not 1", wrong)
    return weights / np.where(excess <= 32 * EPSILON, 1.0, sums)[:, None]
