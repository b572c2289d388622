"""The libraries that are slow to import. Each loads when one of its names is first used."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any, Generic, TypeVar

__all__ = [
    "csgraph",
    "metadata",
    "numba",
    "pint",
    "rdflib",
    "sparse",
    "special",
    "stats",
    "uncertainties",
]

T = TypeVar("T")


class Deferred(Generic[T]):
    """Stands for a module whose members have the type T."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> T:
        if name.startswith("_"):  # tools probe for such names
            raise AttributeError(name)
        member: T = getattr(import_module(self._module), name)
        setattr(self, name, member)
        return member


if TYPE_CHECKING:
    from collections.abc import Callable

    import numpy as np
    import rdflib
    from numpy.typing import NDArray
else:
    rdflib = Deferred("rdflib")

special: Deferred[Callable[..., NDArray[np.float64]]] = Deferred("scipy.special")
stats: Deferred[Any] = Deferred("scipy.stats")
sparse: Deferred[Any] = Deferred("scipy.sparse")
csgraph: Deferred[Any] = Deferred("scipy.sparse.csgraph")
numba: Deferred[Any] = Deferred("numba")
pint: Deferred[Any] = Deferred("pint")
metadata: Deferred[Any] = Deferred("importlib.metadata")
uncertainties: Deferred[Any] = Deferred("uncertainties")
