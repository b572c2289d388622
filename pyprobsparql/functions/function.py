"""What the table says about one function."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from pyprobsparql.functions.parameters import Parameter


@dataclass(frozen=True)
class Function:
    """A function in the `prob:` namespace.

    `compute` takes the converted arguments of rows that are alike in kind and shape, and gives a
    stack, strings, an array with a row for each (vectors and matrices become JSON), or a column of
    those. An aggregate's takes each row's group and the arguments as columns, and gives a column
    with a row for each group.
    """

    name: str
    parameters: tuple[Parameter, ...]
    compute: Callable[..., Any]
    summary: str
    accuracy: str = ""
    section: str = "Plug-ins"
    returns_distribution: bool = False
    aggregate: bool = False
    takes_settings: bool = False
    """Whether `compute` takes the query's settings first."""

    @property
    def min_arguments(self) -> int:
        return sum(not parameter.optional for parameter in self.parameters)

    @property
    def max_arguments(self) -> int:
        return len(self.parameters)

    @property
    def signature(self) -> str:
        """As the manual writes it: `multiply(a, b [, tol])`."""
        required = ", ".join(p.name for p in self.parameters if not p.optional)
        optional = "".join(f" [, {p.name}]" for p in self.parameters if p.optional)
        return f"{self.name}({required}{optional})"


def section(title: str, *entries: Function, **shared: Any) -> list[Function]:
    """The entries of one section of the manual, with the fields that they share."""
    return [replace(entry, section=title, **shared) for entry in entries]
