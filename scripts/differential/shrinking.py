"""Cuts a failing case down, until no single cut leaves it failing."""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from itertools import islice
from typing import Any

from scripts.differential.syntax import (
    Branch,
    Call,
    Case,
    Exists,
    Group,
    Path,
    Select,
    Values,
    is_legal,
)

# The fields that hold any number of items. Other tuples have a fixed length.
LISTS = {
    *("steps", "quads", "delete", "insert", "elements", "rows", "tests"),
    *("variables", "columns", "group_by", "order"),
}


def shrink(case: Case, fails: Callable[[Case], bool]) -> Case:
    tried = set()
    # Cuts that failed before a success mostly fail after it too, so a pass goes on where it was.
    start = 0
    while True:
        for place, smaller in islice(enumerate(_cuts(case)), start, None):
            if smaller not in tried and is_legal(smaller.steps) and fails(smaller):
                case, start = smaller, place
                break
            tried.add(smaller)
        else:
            if start == 0:
                return case
            start = 0


def _cuts(node: Any) -> Iterator[Any]:
    """Each tree that is one cut smaller."""
    yield from _replacements(node)
    if isinstance(node, tuple):
        for place, item in enumerate(node):
            for smaller in _cuts(item):
                yield (*node[:place], smaller, *node[place + 1 :])
    elif isinstance(node, Branch):
        # Backwards, so that a case's steps go first: they are cut without a write to the store.
        for field in reversed(fields(node)):
            value = getattr(node, field.name)
            if field.default in (None, False) and value != field.default:
                yield replace(node, **{field.name: field.default})
            is_header = isinstance(node, Values) and field.name == "variables"
            if field.name in LISTS and not is_header:
                for shorter in _shorter(value):
                    if shorter or field.name not in ("tests", "steps"):
                        yield replace(node, **{field.name: shorter})
            for smaller in _cuts(value):
                yield replace(node, **{field.name: smaller})


def _shorter(items: tuple[Any, ...]) -> Iterator[tuple[Any, ...]]:
    """Without all of the items, then without each half, each quarter, and so on."""
    size = len(items)
    while size:
        for start in range(0, len(items), size):
            yield items[:start] + items[start + size :]
        size //= 2


def _replacements(node: object) -> Iterator[object]:
    """What can stand in a node's place, made of its own parts."""
    match node:
        case Select(Group([Select() as inner])):
            yield inner
        case Group(elements):
            for place, element in enumerate(elements):
                for group in _groups(element):
                    yield Group((*elements[:place], *group.elements, *elements[place + 1 :]))
        case Call(_, parts) | Path(_, parts):
            yield from parts
        case Exists(group, True):
            yield Exists(group, False)
        case Values(variables, rows) if len(variables) > 1:
            for place, variable in enumerate(variables):
                yield Values((variable,), tuple((row[place],) for row in rows))


def _groups(node: object) -> Iterator[Group]:
    """The outermost groups in a node."""
    if isinstance(node, Group):
        yield node
    elif isinstance(node, Branch):
        for child in vars(node).values():
            yield from _groups(child)
