"""The one table of `prob:` functions. Jena's registry, the manual and the editor all read it."""

from collections.abc import Mapping
from types import MappingProxyType

from pyprobsparql.families.registry import load_plugins
from pyprobsparql.functions import builtin
from pyprobsparql.functions.function import Function

__all__ = ["Function", "functions", "register"]

_table = {function.name: function for function in builtin.FUNCTIONS}
_PROTECTED = frozenset(
    """
    between cdf convolve covariance dimensions divergenceTest entropy fit fuse fuseAll
    greaterThan hellinger histcdf histjsd histmean histogram joint jsd jsdMode jsdivergence
    kldivergence linearTransform logcdf logpdf map marginal mean mix mixAll modeCount multiply
    normal pdf quantile reduce sameDistribution sameTerm sample scale sf shift std sum variance
    wasserstein
    """.split()  # noqa: SIM905
)
"""The names that no plug-in may take. Any other may have been a plug-in's before it was ours."""


def functions() -> Mapping[str, Function]:
    """Every function by its local name, with aliases and plug-ins."""
    load_plugins()
    return MappingProxyType(_table)


def register(function: Function) -> None:
    """Add a plug-in's function, in place of any other of that name that is not protected."""
    if function.name in _PROTECTED:
        raise ValueError(f"prob:{function.name} is built in, and cannot be replaced")
    _table[function.name] = function
