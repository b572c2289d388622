"""What only a query can ask: sensitivities, shares of variance, and many rows at once."""

import ast
import math
import time
import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np

from pyprobsparql import Store
from scripts.formulas.cases import Formula, Outcome, named, run
from scripts.formulas.kinds.trees import ROUGH, SMOOTH, tree
from scripts.formulas.laws import any_law, normal, short, spread
from scripts.formulas.trials import Kind

SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Lt: "<"}
CALLS = {"abs": "ABS", "where": "IF", "maximum": "prob:greatest", "minimum": "prob:least"}


def sparql(node):
    """Python's spelling of a formula as SPARQL's."""
    match node:
        case str():
            return sparql(ast.parse(node, mode="eval").body)
        case ast.Name(name):
            return f"?{name}"
        case ast.Constant(value):
            return f"{value:.17e}"
        case ast.UnaryOp(ast.USub(), operand):
            return f"(-{sparql(operand)})"
        case ast.BinOp(a, ast.Pow(), b):
            return f"math:pow({sparql(a)}, {sparql(b)})"
        case ast.BinOp(a, sign, b) | ast.Compare(a, [sign], [b]):
            return f"({sparql(a)} {SIGNS[type(sign)]} {sparql(b)})"
        case ast.Call(ast.Name(name) | ast.Attribute(_, name), operands):
            called = CALLS.get(name) or "math:" + name.replace("arc", "a")
            return f"{called}({', '.join(map(sparql, operands))})"
    raise ValueError(f"no spelling for {ast.unparse(node)}")


@cache
def _store():
    return Store()


def select(expression, rows):
    """The expression's value for each row of inputs, the notices, and the seconds that it took."""
    cells = (" ".join(run(code).to_literal().n3() for code in row.values()) for row in rows)
    table = " ".join(f"({place} {row})" for place, row in enumerate(cells))
    names = " ".join(f"?{name}" for name in rows[0])
    text = f"SELECT ?row ({expression} AS ?value) {{ VALUES (?row {names}) {{ {table} }} }}"
    store, start = _store(), time.perf_counter()
    result = store.query(text + " ORDER BY ?row")
    seconds = time.perf_counter() - start
    notice = "; ".join(each.reason for each in result.notices)
    return [row["value"] for row in result], notice, seconds


@dataclass
class Number(Formula):
    """`name` of the formula and its input a."""

    name: str
    true: float
    promise: float

    def outcomes(self, rng):
        expression = f"prob:{self.name}({sparql(self.text)}, ?a)"
        (found,), notice, seconds = select(expression, [self.inputs])
        share = math.inf if found is None else abs(found - self.true) / self.promise
        code = f"{self.name} of {self.text} by a, for {self.inputs}"
        yield Outcome(self.name, share, f"{found}, not {self.true:.9g}", code, seconds, notice)


def _drawn(rng, operations):
    laws = {name: any_law(rng) for name in "abc"}
    first, second = (tree(rng, list(laws), operations, depth) for depth in (1, 2))
    return laws, Formula(named(**laws), f"a * {first} + {second}")


@Kind
def slopes(rng):
    """By a step in the imaginary direction, which loses no digit."""
    laws, formula = _drawn(rng, SMOOTH)
    a, *others = (np.dot(*law.nodes()) for law in laws.values())
    slope = run(formula.function(formula.text))(a + 1e-100j, *others).imag * 1e100
    return Number(formula.inputs, formula.text, "sensitivity", slope, 1e-6 * abs(slope) + 1e-12)


@Kind
def variances(rng):
    """On a grid over all three inputs."""
    laws, formula = _drawn(rng, SMOOTH)
    points, (first, *others) = zip(
        *(law.nodes(np.linspace(-7, 7, 57)) for law in laws.values()), strict=True
    )
    values = run(formula.function(formula.text))(*np.meshgrid(*points, indexing="ij", copy=False))
    values = values - values @ others[1] @ others[0] @ first
    explained = (values @ others[1] @ others[0]) ** 2 @ first
    share = explained / (values**2 @ others[1] @ others[0] @ first)
    return Number(formula.inputs, formula.text, "varianceShare", share, 0.01)


@dataclass
class Rows:
    """A row's answer is the same to the bit in another batch and order, and in Python."""

    text: str
    rows: list[dict[str, str]]

    def outcomes(self, rng):
        order = rng.permutation(len(self.rows))[: len(self.rows) // 2].tolist()
        for name, text in ("probability", f"{self.text} < 1"), ("propagate", self.text):
            expression = f"prob:{name}({sparql(text)})"
            whole, _, seconds = select(expression, self.rows)
            some, _, _ = select(expression, [self.rows[row] for row in order])
            row = self.rows[order[0]]
            code = f"{name}({Formula(row, text).function(text)}, {', '.join(row.values())})"
            with warnings.catch_warnings(action="ignore"):
                again = [*zip(order, some, strict=True), (order[0], run(code))]
            differ = [f"{whole[i]!r} and {x!r}" for i, x in again if _bits(whole[i]) != _bits(x)]
            finding = differ[0] if differ else "the same"
            yield Outcome(name, math.inf if differ else 0, finding, code, seconds / len(whole))


def _bits(value):
    return getattr(value, "lexical_form", value)


@Kind
def batches(rng):
    laws, formula = _drawn(rng, ROUGH if rng.random() < 0.5 else SMOOTH)
    rows = [
        named(**laws | {name: normal(short(rng.normal(2)), spread(rng, 0.01, 1)) for name in "ab"})
        for _ in range(6)
    ]
    return Rows(formula.text, rows)
