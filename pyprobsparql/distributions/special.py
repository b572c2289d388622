"""SciPy's special functions, imported on first use because that is slow."""

import sys
from collections.abc import Callable
from importlib import import_module
from inspect import get_annotations

from pyprobsparql.distributions.arrays import Floats

betainc: Callable[..., Floats]
betaincc: Callable[..., Floats]
betaincinv: Callable[..., Floats]
betaln: Callable[..., Floats]
digamma: Callable[..., Floats]
log1p: Callable[..., Floats]
loggamma: Callable[..., Floats]
log_ndtr: Callable[..., Floats]
ndtr: Callable[..., Floats]
ndtri: Callable[..., Floats]
ndtri_exp: Callable[..., Floats]
owens_t: Callable[..., Floats]


def __getattr__(name: str) -> object:
    if name.startswith("_") or name not in get_annotations(sys.modules[__name__]):
        raise AttributeError(name)
    function = globals()[name] = getattr(import_module("scipy.special"), name)
    return function
