"""Makes rdflib's `Literal.toPython()` give a distribution, and `Literal(distribution)` a literal.

rdflib and NumPy are slow to import, so this module imports neither. It binds our datatypes as soon
as the program has imported rdflib, whether that happens before or after it imports us.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from pyprobsparql.errors import DistributionError
from pyprobsparql.vocabulary import UQ

PROTECTED = tuple(
    f"{UQ}{name}Literal" for name in ("gmm", "histogram", "hist", "dirichlet", "beta")
)
"""The datatypes that no plug-in may take."""
BUILT_IN = PROTECTED + tuple(
    f"{UQ}{name}Literal"
    for name in (
        "triangular",
        "arcsine",
        "studentT",
        "lognormal",
        "gamma",
        "weibull",
        "gumbel",
        "splitNormal",
        "exact",
    )
)
_known: list[str] = []


class _OfDatatype(type):
    """Stands for the distributions of one datatype in `isinstance`, before their class exists."""

    iri: str

    def __instancecheck__(cls, value: object) -> bool:
        return getattr(getattr(type(value), "_family", None), "datatype", None) == cls.iri


class _AfterRdflib:
    """An import hook that finds nothing itself, and binds our datatypes once rdflib has loaded."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "rdflib":
            return None
        finders = (f for f in sys.meta_path if f is not self and hasattr(f, "find_spec"))
        spec = next(filter(None, (f.find_spec(name, path, target) for f in finders)), None)
        if spec and spec.loader:
            spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


class _Loader:
    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register_store()
        for datatype in _known:
            _bind(datatype)


def install() -> None:
    """Bind the built-in datatypes and register our store, now or when rdflib is imported."""
    if "rdflib" in sys.modules:
        _register_store()
    else:
        sys.meta_path.insert(0, _AfterRdflib())
    for datatype in BUILT_IN:
        add(datatype)


def add(datatype: str) -> None:
    """Bind one more datatype."""
    if datatype not in _known:
        _known.append(datatype)
        if "rdflib" in sys.modules:
            _bind(datatype)


def _register_store() -> None:
    """Our entry point does the same, but only for a package that has been installed."""
    store, module = import_module("rdflib.store").Store, "pyprobsparql.rdflib_store"
    import_module("rdflib.plugin").register("ProbSPARQL", store, module, "ProbSPARQLStore")


def _bind(datatype: str) -> None:
    def value_of(text: str) -> object:
        try:
            return import_module("pyprobsparql.distributions.distribution").read(datatype, text)
        except DistributionError:
            return None  # rdflib then keeps the literal as it is, and marks it ill-typed

    term = import_module("rdflib.term")
    # rdflib rewrites a literal from its value; ours remember their text, so nothing changes.
    instances = _OfDatatype("Distribution", (), {"iri": datatype})
    term.bind(term.URIRef(datatype), instances, value_of, lambda value: value.lexical_form)
