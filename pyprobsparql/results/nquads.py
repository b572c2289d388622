"""Terms to and from N-Quads, with every lexical form as it is.

rdflib's own parsers respell literals, and its Turtle keeps seven digits of a double.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from pyprobsparql.errors import DataError
from pyprobsparql.results.terms import STRING, Term, to_term
from pyprobsparql.vocabulary import XSD

if TYPE_CHECKING:
    import rdflib
    from typing_extensions import TypeIs

_TOKEN = re.compile(
    r"""[ \t]*+(?:
          (?P<open> <<\( ) | (?P<close> \)>> ) | (?P<end> \.[ \t\r]*+$ )
        | <(?P<uri> [^>]*+ )>
        | _:(?P<bnode> [^\s.]++ (?:\.++[^\s.]++)*+ )
        | "(?P<text> (?:[^"\\]++|\\.)*+ )"
          (?: (?P<language> @[\w-]++ ) | \^\^<(?P<type> [^>]*+ )> )?
    )""",
    re.VERBOSE,
)
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|U([0-9A-Fa-f]{8})|(.))")
_CONTROLS = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f"}
_IN_TEXT = str.maketrans({'"': r"\"", "\\": r"\\", "\n": r"\n", "\r": r"\r"})
_IN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\]')
_PYTHON_REALS = {"inf": "INF", "-inf": "-INF", "nan": "NaN"}


def is_graph(source: object) -> TypeIs[rdflib.Graph]:
    """Whether this is an rdflib graph or dataset. Asking does not import rdflib."""
    return "rdflib" in sys.modules and isinstance(source, sys.modules["rdflib"].Graph)


def write(graph: rdflib.Graph) -> bytes:
    """The triples of a graph, or the quads of a dataset."""
    blanks: dict[str, Term] = {}

    def term_of(node: object) -> Term:
        label, text = term = to_term(node)
        if label == "bnode":  # rdflib allows any label
            return blanks.setdefault(text, Term(label, f"b{len(blanks)}"))
        if label in (XSD + "double", XSD + "float"):
            return Term(label, _PYTHON_REALS.get(text, text))
        return term

    lines = []
    for nodes in _statements(graph):
        try:
            terms = list(map(term_of, nodes))
            check(terms)
        except (TypeError, DataError) as error:
            raise DataError(f"the graph: {error}") from None
        lines.append(f"{' '.join(map(spell, terms))} .\n".encode())
    return b"".join(lines)


def check(terms: Sequence[Term]) -> None:
    """Refuse a statement that rdflib allows and RDF does not."""
    if terms[0].label not in ("uri", "bnode") or terms[1].label != "uri":
        reason = "a subject is an IRI or a blank node, and a predicate an IRI"
        raise DataError(f"{' '.join(map(spell, terms))!a:.200} is not RDF: {reason}")
    try:
        "".join(label + text for label, text in terms).encode()
    except UnicodeEncodeError:
        raise DataError(f"{' '.join(map(spell, terms))!a:.200} is not valid Unicode") from None


def spell(term: Term) -> str:
    """A term as N-Quads and SPARQL write it."""
    label, text = term
    if label == "uri":
        return "<" + _IN_IRI.sub(lambda match: f"\\u{ord(match[0]):04X}", text) + ">"
    if label == "bnode":
        return f"_:{text}"
    if label == "triple":
        return text
    quoted = f'"{text.translate(_IN_TEXT)}"'
    if label == STRING:
        return quoted
    return quoted + (label if label.startswith("@") else f"^^{spell(Term('uri', label))}")


def triple_term(terms: Sequence[Term]) -> Term:
    return Term("triple", f"<<( {' '.join(map(spell, terms))} )>>")


def read(text: str, scope: str) -> Iterator[list[Term]]:
    """The three or four terms of each line. `scope` goes before the label of each blank node."""
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            terms = _line(line, scope)
            if len(terms) not in (3, 4):
                raise ValueError(f"line {number} is not a statement: {line[:80]!r}")
            yield terms


def _statements(graph: Any) -> Iterator[tuple[object, ...]]:
    if not graph.context_aware:
        yield from graph
        return
    # rdflib 7.2 renamed this, and warns of the old name.
    default = graph.default_graph if hasattr(graph, "default_graph") else graph.default_context
    for context in list(graph.store.contexts()):
        name = () if context.identifier == default.identifier else (context.identifier,)
        yield from ((*triple, *name) for triple in context)


def _line(line: str, scope: str) -> list[Term]:
    nested: list[list[Term]] = [[]]
    position = 0
    while token := _TOKEN.match(line, position):
        position, kind = token.end(), token.lastgroup
        if kind == "end":
            return nested[0] if len(nested) == 1 else []
        if kind == "open":
            nested.append([])
        elif kind == "close":
            if len(nested) == 1:
                break
            inner = nested.pop()
            nested[-1].append(triple_term(inner))
        elif kind == "uri":
            nested[-1].append(Term(kind, _unescaped(token[kind])))
        elif kind == "bnode":
            nested[-1].append(Term(kind, scope + token[kind]))
        else:
            label = token["language"] or _unescaped(token["type"] or STRING)
            nested[-1].append(Term(label, _unescaped(token["text"])))
    return []


def _unescaped(text: str) -> str:
    def character(match: re.Match[str]) -> str:
        code = match[1] or match[2]
        return chr(int(code, 16)) if code else _CONTROLS.get(match[3], match[3])

    return _ESCAPE.sub(character, text) if "\\" in text else text
