"""Terms as the SPARQL JSON results format writes them, for answers and for bindings over HTTP."""

import json
import re
from collections.abc import Mapping
from typing import Any

from pyprobsparql.results import nquads
from pyprobsparql.results.terms import STRING, Term, to_term

_TERM_KEYS = {"type", "value", "datatype", "xml:lang"}
_LANGUAGE = re.compile(r"[A-Za-z]+(?:-[A-Za-z0-9]+)*")
_BLANK = "a blank node has no name over HTTP: find it with a pattern instead"


def read_term(cell: Mapping[str, Any], scope: str = "") -> Term:
    """`scope` goes before a blank node's label, which means nothing outside its document."""
    kind, value = cell["type"], cell["value"]
    if kind == "uri":
        return Term(kind, value)
    if kind == "bnode":
        return Term(kind, scope + value)
    if kind == "triple":
        places = ("subject", "predicate", "object")
        return nquads.triple_term([read_term(value[place], scope) for place in places])
    if "xml:lang" in cell:
        direction = f"--{cell['its:dir']}" if "its:dir" in cell else ""
        return Term(f"@{cell['xml:lang']}{direction}", value)
    return Term(cell.get("datatype", STRING), value)


def write_bindings(bindings: Mapping[str, object]) -> str:
    """The request parameter `bindings`."""
    return json.dumps({str(name): _cell(to_term(value)) for name, value in bindings.items()})


def read_bindings(text: str) -> dict[str, Term]:
    """The terms in that parameter, where JSON's own values may stand too. Raises `ValueError`."""
    try:
        document = json.loads(text)
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None
    if not isinstance(document, dict):
        raise ValueError("this is not a JSON object of variables and their values")
    return {name: _bound(name, value) for name, value in document.items()}


def _cell(term: Term) -> dict[str, str]:
    label, text = term
    if label == "bnode":
        raise ValueError(_BLANK)
    if label == "uri":
        return {"type": label, "value": text}
    mark = {"xml:lang": label[1:]} if label.startswith("@") else {"datatype": label}
    return {"type": "literal", "value": text, **mark}


def _bound(name: str, value: object) -> Term:
    if value is None or (isinstance(value, dict) and not _is_term(value)):
        raise ValueError(
            f"{name!r} is not a number, boolean, string or array, nor an IRI or a literal "
            'such as {"type": "uri", "value": "http://example.org/gear"}'
        )
    term = read_term(value) if isinstance(value, dict) else to_term(value)
    "".join(term).encode()  # JSON can spell half of a surrogate pair
    return term


def _is_term(cell: dict[str, Any]) -> bool:
    return (
        {"type", "value"} <= cell.keys() <= _TERM_KEYS
        and all(isinstance(field, str) for field in cell.values())
        and cell["type"] in ("uri", "literal")
        and _LANGUAGE.fullmatch(cell.get("xml:lang", "en")) is not None
        and re.match("[A-Za-z][^:]*:", cell.get("datatype", STRING)) is not None
    )
