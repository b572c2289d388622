"""One new draw for the terms of a sum, `least` or `greatest` whose draws appear nowhere else.

Fifty inputs may so become one, with its tails intact.
"""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from pyprobsparql.formulas.axes import Standard, Tabulated
from pyprobsparql.formulas.by_row import algebra, curves, tables
from pyprobsparql.formulas.calculus import Linear, is_linear
from pyprobsparql.formulas.tree import (
    Draw,
    Node,
    chain,
    constant,
    joined,
    random_part,
    substitute,
    walk,
)
from pyprobsparql.numerics.scores import Table

_ROUNDS = 64


def gathered(roots: list[Node]) -> list[Node]:
    """The formulas of one row, with as few draws as gathering leaves."""
    for _ in range(_ROUNDS):
        nodes, own = _terms(roots)
        fewer = _in_sums(roots, nodes, own) or _in_extremes(roots, nodes, own)
        if fewer is None:
            break
        roots = fewer
    return roots


def _terms(roots: list[Node]) -> tuple[list[Node], set[Node]]:
    """The nodes down to the outermost terms of one draw; and those that have it to themselves."""
    only: dict[Node, Draw | None] = {}
    for node in random_part(roots):
        if node.is_random:
            draws = {only[each] for each in node.operands if each.is_random} or {node.draw}
            only[node] = draws.pop() if len(draws) == 1 else None

    def is_term(node: Node) -> bool:
        return only.get(node) is not None and not is_linear(node)

    nodes = walk(roots, lambda node: is_term(node) or not node.is_random)
    terms = list(filter(is_term, nodes))
    counts = Counter(only[term] for term in terms)
    own = {term for term in terms if counts[only[term]] == 1 and not term.is_condition}
    return nodes, own


def _in_sums(roots: list[Node], nodes: list[Node], own: set[Node]) -> list[Node] | None:
    """Gathers the terms that stand in the same proportion in every sum."""
    forms = algebra.sums(roots, nodes)
    factors: dict[Node, dict[Node, float]] = {}
    for top, form in forms.items():
        for term, k in form.factors.items():
            if term in own and k:
                factors.setdefault(term, {})[top] = k
    alike: dict[object, dict[Node, float]] = {}
    for term, by_top in factors.items():
        unit = next(iter(by_top.values()))
        key = tuple((top, f"{k / unit:.14e}") for top, k in by_top.items())
        alike.setdefault(key, {})[term] = unit
    changes: dict[Node, Linear] = {}
    for units in alike.values():
        terms = {algebra.summed([each], 0.0): each[0] for each in units.items()}
        if found := _merged("+", terms):
            whole, merged = found[0], [terms[each] for each in found[1]]
            for top, k in factors[merged[0]].items():
                old, offset = changes.get(top, forms[top])
                rest = {term: each for term, each in old.items() if term not in merged}
                changes[top] = Linear({whole: k / units[merged[0]], **rest}, offset)
    return algebra.with_sums(roots, changes) if changes else None


def _in_extremes(roots: list[Node], nodes: list[Node], own: set[Node]) -> list[Node] | None:
    uses = Counter([*roots, *(each for node in nodes for each in node.operands)])
    for node in reversed(nodes):
        if node.name in ("least", "greatest") and node.is_random and node not in own:
            operands = chain(node)
            links = walk([node], lambda each: each.name != node.name)  # noqa: B023
            if any(uses[each] > 1 for each in links[:-1] if each.name == node.name):
                continue
            alone = [each for each in operands if _is_alone(each, own, uses)]
            if found := _merged(node.name, alone):
                rest = (each for each in operands if each not in found[1])
                return substitute(roots, {node: joined(node.name, [found[0], *rest])})
    return None


def _is_alone(operand: Node, own: set[Node], uses: Counter[Node]) -> bool:
    """Whether it is a multiple of one term plus a constant, and nothing else uses any of that."""
    parts = [each for each in walk([operand], lambda each: not is_linear(each)) if each.is_random]
    terms = [each for each in parts if not is_linear(each)]
    return len(terms) == 1 and terms[0] in own and all(uses[each] == 1 for each in parts)


def _merged(name: str, terms: Iterable[Node]) -> tuple[Node, list[Node]] | None:
    """A node for the operation on two or more of these terms, and the terms that it stands for."""
    terms = list(terms)
    found = {term: curves.table_of(term, None) for term in terms} if len(terms) > 1 else {}
    known = {term: table for term, table in found.items() if table and not tables.has_atoms(table)}
    whole = tables.gather(name, list(known.values())) if len(known) > 1 else None
    return (_drawn(whole), list(known)) if whole else None


def _drawn(table: Table) -> Node:
    if gaussian := tables.as_gaussian(table):
        return algebra.summed([(Standard().coordinate(), gaussian[1])], gaussian[0])
    return Tabulated(table).coordinate() if np.ptp(table.x) else constant(table.x[0])
