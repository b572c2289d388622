"""A traced function must compute what it computes on numbers, or be refused."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from pyprobsparql import GMM, DistributionError
from pyprobsparql.distributions.distribution import stack_of
from pyprobsparql.distributions.tracing import Traced, Vector, node_of
from pyprobsparql.formulas.tree import Draw, constant, substitute

MATRIX = np.array([[1.0, 2.0, 0.5], [-1.0, 0.0, 3.0]])
UNARY = """negative positive absolute fabs square reciprocal sqrt cbrt exp exp2 expm1 log log2 log10
    log1p sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh deg2rad radians
    rad2deg degrees sign conjugate"""
BINARY = """add subtract multiply divide power float_power minimum maximum fmin fmax hypot arctan2
    heaviside less less_equal greater greater_equal"""
FORMULAS = [
    *(f"np.{name}(x)" for name in UNARY.split()),
    *(f"np.{name}({operands})" for name in BINARY.split() for operands in ("x, y", "0.5, v")),
    *(f"(x {sign} y, 2 {sign} x, x {sign} 3)" for sign in ("+", "-", "*", "/", "<", "<=", ">")),
    *(f"((x > 0) {sign} (y > 0), True {sign} (x > y))" for sign in "&|^"),
    "(-x, +x, abs(x), x**2, 2**x, pow(abs(x), y), np.float64(2) * x, np.float32(2) >= x)",
    "~(x > 0) & np.logical_or(y < 0, np.logical_not(x < y))",
    "(x > 0) * y + sum([x > 0, y > 0, x > y])",
    "(np.where(x > y, x, 2), np.where(x > 0, y > 0, y < -1), np.where(x > 0, y > 0, 3))",
    "np.where(v > 0, v, [x, y, 1])",
    "np.select([x > 1, x > 0], [y, 2], -x)",
    "(np.clip(x, -0.5, y), np.clip(x, None, 0.2), np.clip(0.1, x, np.inf), np.clip(x, 1, -1))",
    "(*np.clip(v, 0, 1), *v.clip(max=y))",
    "np.interp(x, [-1, 0, 0.5], [3, -2, 4])",
    "np.polyval([2, -1, 3], x)",
    "(np.sum([x, y, 1]), np.prod([x, y]), np.mean([x, y]), np.linalg.norm([x, y]), np.std([x, y]))",
    "(*np.sqrt([x * x, y * y]), *np.hypot([x, y], 2), *np.tanh(np.array([x, y])))",
    "(v.sum(), np.sum(v**2), v.prod(), v.mean(), v.max(), np.min(v), np.ptp(v), np.std(v, ddof=1))",
    "(np.any(v > 0), np.all(v > -1), (v > 0).any(), np.sum(v > 0), np.sum(x), np.max(x))",
    "(v @ v, v.dot([1, 2, 3]), np.linalg.norm(v), np.linalg.norm(v - x, 1), np.average(v))",
    "(*MATRIX @ v, *np.cumsum(v), *np.diff(v), *v[::-1], *np.cross(v, [x, y, 1]), v[-1], len(v))",
    "(np.max(np.concatenate([v, [x]])), np.max(np.stack([x, y])), np.max(MATRIX[0] * x))",
    "np.outer(v, v).max(axis=0)",
]
REFUSED = {
    "x if x > 0 else y": r"np\.where",
    "x > 0 and y > 0": r"\(c\) & \(d\)",
    "not x > 0": "~",
    "0 < x < 1": r"\(a < x\) & \(x < b\)",
    "max(x, y)": r"np\.maximum",
    "np.max([x, y])": r"np\.maximum",
    "np.all([x > 0, y > 0])": "&",
    "np.array([x, y]) > 0": "neither true nor false",
    "np.sort(v)": "neither true nor false",
    "np.argmax(v)": "neither true nor false",
    "np.count_nonzero(v)": "neither true nor false",
    "math.sqrt(x)": r"np\.sqrt",
    "math.floor(x)": "math module",
    "[1, 2][x]": "not one number",
    "np.array([x, y], float)": "not one number",
    "v.astype(int)": "not one number",
    "x == y": "==",
    "v != 0": "!=",
    "x in [1, 2]": "==",
    "x < 1 & y > 0": "brackets",
    "np.where(x, 1, 2)": "need a condition",
    "x % 2": "cannot hold remainder",
    "x // 2": "cannot hold floor_divide",
    "round(x)": "cannot hold round",
    "np.isnan(x)": "cannot hold isnan",
    "np.sum(v, where=[True, False, True])": "some entries",
    "np.sum(v, dtype=int)": "dtype",
    "np.zeros(3).__iadd__(x)": r"a = a \+ x",
    "x * 1j": "not complex",
    "x + '1'": "not str",
    "x + GMM.normal(0, 1)": "pass the distribution",
    "GMM.normal(0, 1) * x": "pass the distribution",
}


@pytest.fixture
def leaves():
    return [Draw(stack_of(GMM.normal(0, 1))).coordinate() for _ in range(5)]


def run(formula, x, y, v):
    return eval(formula, globals(), {"x": x, "y": y, "v": v})


def traced(formula, leaves):
    x, y, *v = map(Traced, leaves)
    return run(formula, x, y, np.array(v).view(Vector))


def value_at(result, leaves, point):
    nodes = [node_of(each) for each in np.ravel(np.asarray(result, object))]
    changes = dict(zip(leaves, map(constant, point), strict=True))
    return [float(each.value) for each in substitute(nodes, changes)]


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_traced_formula_computes_what_numpy_does(formula, leaves):
    result = traced(formula, leaves)
    points = np.random.default_rng(0).normal(size=(12, 5))
    for point in [*points, points[0] * 1e-20, np.zeros(5)]:
        with np.errstate(all="ignore"):
            expected = np.ravel(np.array(run(formula, *point[:2], point[2:]), float))
        np.testing.assert_allclose(value_at(result, leaves, point), expected, 1e-12)


@pytest.mark.parametrize(("formula", "remedy"), REFUSED.items())
def test_what_cannot_be_traced_is_refused_with_a_remedy(formula, remedy, leaves):
    with pytest.raises(TypeError, match=remedy):
        traced(formula, leaves)


def test_assignment_in_place_follows_floats_and_arrays(leaves):
    def formula(x, y, v):
        other, alias = x, v
        other += y
        alias *= other
        return x, other, *v

    x, y, *v = map(Traced, leaves)
    result = formula(x, y, np.array(v).view(Vector))
    assert value_at(result, leaves, [1, 2, 3, 4, 5]) == [1, 3, 9, 12, 15]


def test_any_real_number_is_a_constant(leaves):
    result = Decimal("0.5") * Traced(leaves[0]) + Fraction(1, 4) + np.array(2) + np.int8(1)
    assert value_at(result, leaves, [3, 0, 0, 0, 0]) == [4.75]


def test_bad_constants_and_a_distributions_methods_are_refused(leaves):
    x = Traced(leaves[0])
    with pytest.raises(DistributionError, match="masked"):
        np.add(x, np.ma.array([1.0, 2.0], mask=[False, True]))
    with pytest.raises(DistributionError, match="ascend"):
        np.interp(x, [1, 0], [0, math.pi])
    with pytest.raises(AttributeError, match="one draw, which has no 'cdf'"):
        x.cdf(0)
