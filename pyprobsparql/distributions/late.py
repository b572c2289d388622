"""Binding a function by name, so that its module loads only when it is called."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def late(module: str, name: str) -> Callable[..., Any]:
    """The function `name` of a module of this package.

    A query then pays only for the mathematics it uses, and for Numba only if it compares.
    """
    qualified = f"pyprobsparql.{module}"
    return lambda *arguments: getattr(import_module(qualified), name)(*arguments)
