"""The formulas of one row, made as simple as they can be before any point is drawn."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pyprobsparql.formulas import axes, curves, gathering
from pyprobsparql.formulas.axes import Standard, Tabulated
from pyprobsparql.formulas.calculus import is_linear, linear_form
from pyprobsparql.formulas.conditions import COMPARISONS
from pyprobsparql.formulas.tree import (
    Draw,
    Node,
    apply,
    chain,
    constant,
    draws_of,
    joined,
    random_part,
    rewrite,
    substitute,
    walk,
)
from pyprobsparql.numerics.scores import Table

_MOST_GATHERINGS = 64


class _Gathering(NamedTuple):
    """Terms under one associative operation, and each node that is a function of their result."""

    name: str
    terms: list[Node]
    uses: dict[Node, Callable[[Node], Node]]


def simplified(roots: Sequence[Node], row: int) -> list[Node]:
    """In terms of as few scalar draws as may be, with like terms collected so that they cancel."""
    return _turned(list(map(_collected, rewrite(axes.of_row(roots, row), _simple))))


def gathered(roots: list[Node]) -> list[Node]:
    """With one new draw for the terms of a sum, `least` or `greatest` whose draws appear nowhere
    else. Fifty inputs may so become one, with its tails intact."""
    for _ in range(_MOST_GATHERINGS):
        changes = next(filter(None, (_merged(each, roots) for each in _gatherings(roots))), None)
        if changes is None:
            break
        roots = substitute(roots, changes)
    return roots


def _simple(node: Node, operands: list[Node]) -> Node:
    if not operands:
        return node
    plain = node.with_operands(operands)
    if is_linear(plain) or not plain.is_random:
        return plain
    a, b = operands[0], operands[-1]
    if node.name in COMPARISONS:
        return apply(node.name, _collected(apply("-", a, b)), 0)
    if node.name == "if" and not a.is_random:
        return operands[1 if a.value else 2]
    if node.name in ("&&", "||") and not (a.is_random and b.is_random):
        known, other = (b, a) if a.is_random else (a, b)
        return other if known.value == (node.name == "&&") else known
    if node.name == "/" and a is b:
        return constant(1.0)
    return node.with_operands([_collected(each) for each in operands])


def _collected(f: Node) -> Node:
    if not is_linear(f):
        return f
    factors, offset = linear_form(f)
    return _summed(factors.items(), offset)


def _summed(factors: Iterable[tuple[Node, float]], offset: float) -> Node:
    terms = [_scaled(factor, term) for term, factor in factors if factor != 0]
    return joined("+", [*terms, constant(offset)] if offset or not terms else terms)


def _scaled(factor: float, term: Node) -> Node:
    return term if factor == 1 else apply("*", factor, term)


def _tops(roots: list[Node]) -> list[Node]:
    """The random nodes that are more than a step in a sum, or in a run of one operation."""
    nodes, tops = [node for node in random_part(roots) if node.is_random], set(roots)
    for node in nodes:
        if not is_linear(node):
            runs = node.name in ("least", "greatest")
            tops.update(each for each in node.operands if not (runs and each.name == node.name))
    return [node for node in nodes if node in tops]


def _turned(roots: list[Node]) -> list[Node]:
    """With fewer Gaussians, if the formulas see theirs only through fewer sums (Gram-Schmidt)."""
    gaussians = [draw.coordinate() for draw in draws_of(roots) if type(draw) is Standard]
    forms = {node: linear_form(node) for node in _tops(roots) if not node.is_condition}
    vectors = {
        node: np.array([form.factors.get(z, 0.0) for z in gaussians])
        for node, form in forms.items()
        if not form.factors.keys().isdisjoint(gaussians)
    }
    basis = np.empty((0, len(gaussians)))
    for vector in sorted(vectors.values(), key=np.count_nonzero):
        rest = vector / abs(vector).max()
        for _ in range(2):  # the second pass removes the rounding of the first
            rest = rest - (basis @ rest) @ basis
        if (size := np.linalg.norm(rest)) > 1e-13:
            basis = np.vstack([basis, rest / size])
        if len(basis) == len(gaussians) or not np.isfinite(size):
            return roots
    fewer = [Standard().coordinate() for _ in basis]

    def rule(node: Node, operands: list[Node]) -> Node:
        new[node] = node.with_operands(operands) if operands else node
        if node in vectors:
            factors = basis @ vectors[node]
            factors[abs(factors) < 1e-14 * abs(factors).max()] = 0
            others = [
                (new[term], k) for term, k in forms[node].factors.items() if term not in gaussians
            ]
            new[node] = _summed([*zip(fewer, factors, strict=True), *others], forms[node].offset)
        return new[node]

    new: dict[Node, Node] = {}
    return rewrite(roots, rule)


def _gatherings(roots: list[Node]) -> Iterator[_Gathering]:
    """From the innermost. Sums that differ only by a factor and an offset are one."""
    sums: dict[frozenset[tuple[Node, float]], _Gathering] = {}
    found = []
    for node in _tops(roots):
        if node.name in ("least", "greatest"):
            found.append(_Gathering(node.name, chain(node), {node: lambda whole: whole}))
        elif is_linear(node) and len((form := linear_form(node)).factors) > 1:
            unit = next(iter(form.factors.values()))
            shares = [(term, float(factor / unit)) for term, factor in form.factors.items()]
            if frozenset(shares) not in sums:
                terms = [_scaled(share, term) for term, share in shares]
                found.append(sums.setdefault(frozenset(shares), _Gathering("+", terms, {})))
            sums[frozenset(shares)].uses[node] = partial(_affine, unit, form.offset)
    return iter(found)


def _affine(factor: float, offset: float, whole: Node) -> Node:
    return apply("+", _scaled(factor, whole), offset)


def _merged(each: _Gathering, roots: list[Node]) -> dict[Node, Node] | None:
    """What to put in the place of its uses, if two or more of its draws are its own."""
    outside = walk(roots, lambda node: node in each.uses or not node.is_random)
    shared = {node.draw for node in outside if node not in each.uses}
    by_draw: dict[Draw, list[Node]] = {}
    for term in each.terms:
        if len(draws := draws_of([term])) == 1:
            by_draw.setdefault(draws[0], []).append(term)
        else:
            shared.update(draws)
    own = [terms for draw, terms in by_draw.items() if draw not in shared]
    if len(own) < 2:
        return None
    tables = [(terms, curves.table_of(joined(each.name, terms), None)) for terms in own]
    merged = {term for terms, table in tables if table for term in terms}
    found = [table for _, table in tables if table]
    if len(found) < 2:
        return None
    rest = (term for term in each.terms if term not in merged)
    whole = joined(each.name, [_drawn(gathering.gather(each.name, found)), *rest])
    return {node: use(whole) for node, use in each.uses.items()}


def _drawn(table: Table) -> Node:
    if gaussian := gathering.as_gaussian(table):
        return _affine(gaussian[1], gaussian[0], Standard().coordinate())
    return Tabulated(table).coordinate() if np.ptp(table.x) else constant(table.x[0])
