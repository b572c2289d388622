"""What Python programs pass, as the arrays that stacks take."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyprobsparql.errors import DistributionError
from pyprobsparql.numerics.arrays import Floats
from pyprobsparql.stacks.stack import Stack

Numbers = Any
"""A float for one point or one dimension, and otherwise an array."""


def from_fields(family: type[Stack], **fields: Any) -> Stack:
    """The stack of one whose literal has these fields."""
    document = {name: plain(value, name) for name, value in fields.items()}
    family.layout(document)
    return family.read([document])


def plain(value: Any, name: str = "an array") -> Any:
    """Arrays, tuples and other kinds of number as the lists and floats that JSON would give."""
    if hasattr(value, "tolist"):
        return unmasked(value, name).tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item, name) for item in value]
    return float(value) if isinstance(value, Decimal | Fraction) else value


def unmasked(value: Any, name: str) -> Any:
    """The value, of which no entry may be masked."""
    if isinstance(value, np.ndarray) and hasattr(value, "mask") and np.ma.is_masked(value):
        raise DistributionError(f"{name} has masked entries, where every number is needed")
    return value


def _has_mask(value: Any) -> bool:
    """Whether this is a masked array, or a list of them."""
    items = value if isinstance(value, list | tuple) else [value]
    return any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, items)))


def as_numbers(value: ArrayLike, name: str, masked: float | None = None) -> Floats:
    """An array of doubles. `masked` stands in for masked entries, which are otherwise refused."""
    try:
        array = masked_numbers(value) if _has_mask(value) else np.asarray(value, np.float64)
    except (TypeError, ValueError):
        raise DistributionError(f"{name} is not a number or an array of numbers") from None
    if masked is not None and hasattr(array, "mask"):
        return np.asarray(np.ma.filled(array, masked))
    return np.asarray(unmasked(array, name))


def masked_numbers(value: Any) -> Any:
    """Doubles with the mask that an array has, or that the items of a list have."""
    if isinstance(value, list | tuple) and _has_mask(value):
        return np.ma.stack([masked_numbers(item) for item in value])
    return np.ma.asarray(value if _has_mask(value) else np.asarray(value, np.float64), np.float64)


def masked_like(points: Sequence[ArrayLike], result: Numbers) -> Numbers:
    """The result, masked wherever a coordinate of one of the points is."""
    if not any(map(_has_mask, points)):
        return result
    masks = np.broadcast_arrays(*(np.ma.getmaskarray(masked_numbers(x)) for x in points))
    hidden = np.any(masks, axis=0)
    hidden = hidden.any(axis=-1) if hidden.ndim > np.ndim(result) else hidden
    return np.ma.masked_array(result, hidden)[()]


def as_row(value: ArrayLike, name: str, most_axes: int = 1) -> Floats:
    """A vector or a matrix, as the argument of a stack of one."""
    array = np.atleast_1d(as_numbers(value, name))
    if array.ndim > most_axes or not array.size:
        raise DistributionError(f"{name} cannot have the shape {array.shape}")
    return array[None]


def scalar(value: float, name: str) -> Floats:
    """One number, as the argument of a stack of one."""
    array = as_numbers(value, name)
    if array.ndim:
        raise DistributionError(f"{name} is an array, not a number")
    return array[None]
