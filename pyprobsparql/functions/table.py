"""The one table of `prob:` functions. Jena's registry, the manual and the editor all read it."""

from collections.abc import Mapping
from types import MappingProxyType

from pyprobsparql.families.registry import load_plugins
from pyprobsparql.functions import builtin
from pyprobsparql.functions.function import Function

__all__ = ["Function", "functions", "register"]

_table = {function.name: function for function in builtin.FUNCTIONS}
_built_in = frozenset(_table)


def functions() -> Mapping[str, Function]:
    """Every function by its local name, with aliases and plug-ins."""
    load_plugins()
    return MappingProxyType(_table)


def register(function: Function) -> None:
    """Add a plug-in's function, in place of any earlier plug-in's of that name."""
    if function.name in _built_in:
        raise ValueError(f"prob:{function.name} is built in, and cannot be replaced")
    _table[function.name] = function
