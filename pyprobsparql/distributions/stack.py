"""The form in which all mathematics is done: many distributions as one matrix."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


class Stack(ABC):
    """Valid distributions of one family and one shape, one in each row of `data`.

    `type(stack)(stack.shape, stack.data)` is the same stack, so a row of doubles is all that the
    engine keeps of a parsed literal. Nothing writes to `data`.
    """

    def __init__(self, shape: tuple[int, ...], data: Floats) -> None:
        self.shape = shape
        self.data = data

    def __len__(self) -> int:
        return len(self.data)

    def take(self, rows: Indices | Mask | slice) -> Self:
        """The stack of these rows."""
        return type(self)(self.shape, self.data[rows])

    @property
    @abstractmethod
    def datatype(self) -> str:
        """The IRI that computed literals of this family carry."""

    @property
    @abstractmethod
    def dimensions(self) -> int:
        """How many numbers a draw has."""

    @abstractmethod
    def lexical_forms(self) -> list[str]:
        """Each row in its datatype's first form. Parsing one gives the row back bit for bit."""
