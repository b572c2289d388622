"""Libraries that only some features need."""

from importlib import import_module
from types import ModuleType

_LIBRARIES = {"sklearn": "scikit-learn"}  # where pip knows a module by another name


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, which the extra of that name brings, or say how to install it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        if (error.name or "").partition(".")[0] != package:
            raise
        library = _LIBRARIES.get(package, package)
        raise ModuleNotFoundError(
            f"this needs {library}: run `pip install {library}`, "
            f'or `pip install ".[{extra}]"` in a checkout of pyprobsparql',
            name=error.name,
        ) from None
