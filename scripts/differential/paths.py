"""Property paths (SPARQL 1.1, 18.4), whose steps meet by value."""

from collections.abc import Iterable, Sequence

from scripts.differential.syntax import Path, walk
from scripts.differential.terms import Term, agree, in_any_spelling

Pair = tuple[Term, Term]
Triples = Sequence[tuple[Term, Term, Term]]

SETS = {"?", "*", "+"}


def operators(tree: object) -> set[str]:
    return {node.operator for node in walk(tree) if isinstance(node, Path)}


def nodes(triples: Triples) -> list[Term]:
    return list(dict.fromkeys(node for s, _, o in triples for node in (s, o)))


def pairs(path: Path | Term, triples: Triples, ends: Sequence[Term], by_value: bool) -> list[Pair]:
    """The multiset of a path's starts and ends. A path of no steps stays at any of `ends`.

    `?`, `*` and `+` give sets, and `by_value` says whether two spellings are one member.
    """
    if isinstance(path, Term):
        return [(s, o) for s, p, o in triples if p == path]
    if path.operator == "!":
        return [(s, o) for s, p, o in triples if p not in path.parts]
    first, *rest = (pairs(part, triples, ends, by_value) for part in path.parts)
    match path.operator:
        case "^":
            return [(end, start) for start, end in first]
        case "|":
            return first + rest[0]
        case "/":
            return _chain(first, rest[0])
    found = dict.fromkeys(first)
    while path.operator != "?" and not found.keys() >= set(longer := _chain(list(found), first)):
        found |= dict.fromkeys(longer)
    if path.operator != "+":
        found |= dict.fromkeys((end, end) for end in ends)
    return list(dict.fromkeys(loosened(found) if by_value else found))


def loosened(found: Iterable[Pair]) -> list[Pair]:
    return [(in_any_spelling(start), in_any_spelling(end)) for start, end in found]


def _chain(first: list[Pair], second: list[Pair]) -> list[Pair]:
    return [(start, end) for start, a in first for b, end in second if agree(a, b)]
