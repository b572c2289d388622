"""The settings in `ja:context`. Those nearer to an endpoint replace those farther out."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from rdflib.term import Node

from pyprobsparql.server.assembler.document import JA, Document, boolean


@dataclass(frozen=True)
class Context:
    """A timeout is in seconds, and None leaves it to the server."""

    query_timeout: float | None = None
    update_timeout: float | None = None
    union_default_graph: bool = False
    federates: bool = True

    def within(self, document: Document, node: Node) -> "Context":
        """This context, with the settings of a server, dataset, service or endpoint."""
        place = "a ja:context"
        changes: dict[str, Any] = {}
        for setting in document.all(node, JA.context):
            document.allow(setting, place, {JA.cxtName, JA.cxtValue})
            name = str(document.one(setting, JA.cxtName, place))
            value = str(document.one(setting, JA.cxtValue, place))
            if value.lower() == "undef":  # Jena's word for a setting that is not made here
                continue
            field, read = _setting(name)
            if changes.setdefault(field, read(name, value)) != read(name, value):
                raise ValueError(f"{name} has two values in the ja:context of one resource")
        return replace(self, **changes)


def _seconds(name: str, value: str) -> float:
    # Of "first,overall" the second counts, since an answer is sent only when it is whole.
    times = re.fullmatch(r"(?:-?\d+ *, *)?(-?\d+)", value.strip())
    if times is None:
        raise ValueError(f"{name} is {value!r}, not a number of milliseconds")
    return int(times[1]) / 1000 if int(times[1]) > 0 else math.inf


_Setting = tuple[str, Callable[[str, str], object]]

_SETTINGS: dict[str, _Setting] = {
    "arq:queryTimeout": ("query_timeout", _seconds),
    "arq:updateTimeout": ("update_timeout", _seconds),
    "arq:httpServiceAllowed": ("federates", boolean),
    "tdb2:unionDefaultGraph": ("union_default_graph", boolean),
}
_SPELLINGS = {
    "http://jena.apache.org/ARQ#": "arq:",
    "http://jena.apache.org/TDB#": "tdb2:",
    "http://jena.apache.org/2016/tdb#": "tdb2:",
    "http://jena.hpl.hp.com/TDB#": "tdb2:",
    "tdb:": "tdb2:",
    "tdb1:": "tdb2:",
    "http://jena.hpl.hp.com/Service#serviceAllowed": "arq:httpServiceAllowed",
}


def _setting(name: str) -> _Setting:
    spellings = (
        usual + name.removeprefix(other)
        for other, usual in _SPELLINGS.items()
        if name.startswith(other)
    )
    key = next(spellings, name if ":" in name else f"arq:{name}")
    if key not in _SETTINGS:
        raise ValueError(
            f"the setting {name} in ja:context is not supported: only {', '.join(_SETTINGS)} are"
        )
    return _SETTINGS[key]
