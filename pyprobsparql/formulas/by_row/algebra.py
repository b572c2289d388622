"""The formulas of one row, made as simple as they can be before any point is drawn."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from pyprobsparql.formulas import axes
from pyprobsparql.formulas.axes import Standard
from pyprobsparql.formulas.calculus import Linear, is_linear, linear_form
from pyprobsparql.formulas.conditions import COMPARISONS
from pyprobsparql.formulas.tree import Node, apply, constant, draws_of, joined, random_part, rewrite


def simplified(roots: Sequence[Node], row: int) -> list[Node]:
    """In terms of few scalar draws, with like terms collected so that they cancel."""
    return list(map(_collected, rewrite(axes.of_row(roots, row), _simple)))


def turned(roots: list[Node]) -> list[Node]:
    """With the Gaussians rotated, if the formulas see them through fewer sums than there are, or
    if the last formula, which is given, can so lie along the first axes (Gram-Schmidt)."""
    gaussians = [draw.coordinate() for draw in draws_of(roots) if type(draw) is Standard]
    forms = sums(roots, random_part(roots))
    forms = {
        top: form for top, form in forms.items() if not form.factors.keys().isdisjoint(gaussians)
    }
    vectors = {
        top: np.array([form.factors.get(z, 0.0) for z in gaussians]) for top, form in forms.items()
    }
    given = set(random_part(roots[-1:]))
    slanted = any(top in given and np.count_nonzero(each) > 1 for top, each in vectors.items())
    basis = np.empty((0, len(gaussians)))
    for top in sorted(vectors, key=lambda top: (top not in given, np.count_nonzero(vectors[top]))):
        rest = vectors[top] / abs(vectors[top]).max()
        for _ in range(2):  # the second pass removes the rounding of the first
            rest = rest - (basis @ rest) @ basis
        if (size := np.linalg.norm(rest)) > 1e-13:
            basis = np.vstack([basis, rest / size])
        if not np.isfinite(size) or (len(basis) == len(gaussians) and not slanted):
            return roots
    new, changes = [Standard().coordinate() for _ in basis], {}
    for top, (factors, offset) in forms.items():
        along = basis @ vectors[top]
        along[abs(along) < 1e-14 * abs(along).max()] = 0
        others = {term: k for term, k in factors.items() if term not in gaussians}
        changes[top] = Linear(dict(zip(new, along, strict=True)) | others, offset)
    return with_sums(roots, changes)


def sums(roots: Sequence[Node], nodes: list[Node]) -> dict[Node, Linear]:
    """The linear form of each of these numbers that is a root, or is used outside a sum."""
    tops = set(roots).union(*(node.operands for node in nodes if not is_linear(node)))
    return {
        node: linear_form(node)
        for node in nodes
        if node in tops and node.is_random and not node.is_condition
    }


def with_sums(roots: Sequence[Node], changes: Mapping[Node, Linear]) -> list[Node]:
    """The formulas with other `sums`, whose terms are new or are among the old."""
    plain: dict[Node, Node] = {}

    def rule(node: Node, operands: list[Node]) -> Node:
        plain[node] = node.with_operands(operands) if operands else node
        if node not in changes:
            return plain[node]
        factors, offset = changes[node]
        return summed(((plain.get(term, term), k) for term, k in factors.items()), offset)

    return rewrite(roots, rule)


def summed(factors: Iterable[tuple[Node, float]], offset: float) -> Node:
    """The formula of a linear form."""
    terms = [term if k == 1 else apply("*", k, term) for term, k in factors if k != 0]
    return joined("+", [*terms, constant(offset)] if offset or not terms else terms)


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
    if node.name in ("&&", "||") and a.name == b.name in COMPARISONS:
        extreme = _factored(
            "greatest" if node.name == "&&" else "least", a.operands[0], b.operands[0]
        )
        return apply(a.name, extreme, 0) if extreme else plain
    if node.name in ("least", "greatest") and (extreme := _factored(node.name, a, b)):
        return extreme
    if node.name == "/" and a is b:
        return constant(1.0)
    return node.with_operands([_collected(each) for each in operands])


def _factored(name: str, a: Node, b: Node) -> Node | None:
    """least(x + g, y + g) as least(x, y) + g, if the two have such a part in common."""
    forms = linear_form(a), linear_form(b)
    common = {term: k for term, k in forms[0].factors.items() if forms[1].factors.get(term) == k}
    if not common:
        return None
    own = (
        summed(((t, k) for t, k in each.factors.items() if t not in common), each.offset)
        for each in forms
    )
    return apply("+", apply(name, *own), summed(common.items(), 0.0))


def _collected(f: Node) -> Node:
    if not is_linear(f):
        return f
    factors, offset = linear_form(f)
    return summed(factors.items(), offset)
