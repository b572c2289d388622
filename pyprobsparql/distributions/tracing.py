"""Stand-ins for draws, which record what a Python function does with them as a formula.

They have no value, so whatever would need one is refused: it could hold for one draw at most.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from functools import partial, reduce
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from pyprobsparql.distributions.distribution import Distribution
from pyprobsparql.errors import DistributionError
from pyprobsparql.formulas.operations import OPERATIONS
from pyprobsparql.formulas.tree import Node, apply, constant

_NO_TRUTH = (
    "a draw is neither true nor false, so it cannot steer Python's if, and, or, not, max, min or "
    "sorted, nor NumPy's max, min, any or all of a list. Write np.where(c, a, b), (c) & (d), "
    "(c) | (d), ~(c), np.maximum(a, b) or np.minimum(a, b); and (a < x) & (x < b) for a < x < b"
)
_NO_VALUE = (
    "a draw is not one number, so float, int and the math module cannot take it. "
    "Use NumPy's function, such as np.sqrt for math.sqrt"
)
_NO_EQUALITY = "a formula cannot hold == or !=. Compare with <, <=, > or >=, as in abs(a - b) < 0.1"
_NO_CONDITION = (
    "&, |, ^, ~ and np.where need a condition, and are given a number. "
    "Put each comparison in brackets, as in (a < 1) & (b > 2)"
)


def node_of(value: Any) -> Node:
    """The formula behind a stand-in, or the constant for a number or a truth."""
    if isinstance(value, Traced):
        return value.node
    if isinstance(value, np.ndarray) and not value.ndim and not hasattr(value, "mask"):
        return node_of(value[()])
    if isinstance(value, bool | np.bool_):
        return constant(value)
    if isinstance(value, Real | Decimal):
        return constant(float(value))
    if isinstance(value, Distribution):
        raise TypeError("a formula can draw only from its inputs: pass the distribution as one")
    raise TypeError(f"a formula holds real numbers and conditions, not {type(value).__name__}")


def _number(value: Any) -> Node:
    """A condition counts as 1 or 0, as in Python."""
    node = node_of(value)
    return apply("if", node, 1.0, 0.0) if node.is_condition else node


def _condition(value: Any) -> Node:
    node = node_of(value)
    if not node.is_condition:
        raise TypeError(_NO_CONDITION)
    return node


def _operation(name: str) -> Callable[..., Traced]:
    read = _condition if name in OPERATIONS and OPERATIONS[name].types[0] == "c" else _number
    return lambda *operands: Traced(apply(name, *map(read, operands)))


def _where(condition: Any, a: Any, b: Any) -> Traced:
    read = node_of if node_of(a).is_condition and node_of(b).is_condition else _number
    return Traced(apply("if", _condition(condition), read(a), read(b)))


def _clip(x: Any, lo: Any, hi: Any) -> Any:
    for limit, bound in (np.maximum, lo), (np.minimum, hi):
        x = x if bound is None else limit(x, bound)
    return x


def _interp(x: Any, xp: Any, fp: Any) -> Any:
    """A sum of ramps, one for each segment."""
    xp, fp = np.asarray(xp, float), np.asarray(fp, float)
    if xp.ndim != 1 or xp.shape != fp.shape or not xp.size or not (np.diff(xp) > 0).all():
        raise DistributionError("np.interp needs points that ascend, and a value for each")
    segments = zip(xp[:-1], xp[1:], np.diff(fp) / np.diff(xp), strict=True)
    return sum((slope * (_clip(x, lo, hi) - lo) for lo, hi, slope in segments), fp[0])


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    cases = list(zip(condlist, choicelist, strict=True))
    return reduce(
        lambda otherwise, case: np.where(case[0], case[1], otherwise), cases[::-1], default
    )


def _through_zero(plain: Callable[[Any], Any], bend: float = 0) -> Callable[[Any], Any]:
    """A function that starts as x + bend x^2, where its plain spelling would lose every digit."""
    return lambda x: _where(abs(x) < 1e-5, x + bend * x * x, plain(x))


def _no_equality(*_: Any) -> NoReturn:
    raise TypeError(_NO_EQUALITY)


def _refuse(name: str) -> NoReturn:
    raise TypeError(
        f"a formula cannot hold {name}. It holds arithmetic, comparisons, np.where, np.minimum, "
        "np.maximum, and NumPy's roots, exponentials, logarithms and trigonometry"
    )


_SYNONYMS = {
    "+": "add",
    "-": "subtract",
    "*": "multiply",
    "/": "divide",
    "negate": "negative",
    "abs": "absolute fabs",
    "pow": "power float_power",
    "least": "minimum fmin",
    "greatest": "maximum fmax",
    "<": "less",
    "<=": "less_equal",
    ">": "greater",
    ">=": "greater_equal",
    "&&": "bitwise_and logical_and",
    "||": "bitwise_or logical_or",
    "!": "invert logical_not",
    **{name: name for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan")},
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "tan2")},
}
_UFUNCS: dict[str, Callable[..., Any]] = {
    **{ufunc: _operation(name) for name, each in _SYNONYMS.items() for ufunc in each.split()},
    **dict.fromkeys(["positive", "conjugate", "real"], lambda x: Traced(_number(x))),
    **dict.fromkeys(["deg2rad", "radians"], lambda x: x * (math.pi / 180)),
    **dict.fromkeys(["rad2deg", "degrees"], lambda x: x * (180 / math.pi)),
    **dict.fromkeys(["bitwise_xor", "logical_xor"], lambda c, d: (c & ~d) | (~c & d)),
    **dict.fromkeys(["equal", "not_equal"], _no_equality),
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "hypot": lambda x, y: np.sqrt(x * x + y * y),
    "exp2": lambda x: 2**x,
    "log2": lambda x: np.log(x) / math.log(2),
    "cbrt": lambda x: _where(x < 0, -1, 1) * abs(x) ** (1 / 3),
    "expm1": _through_zero(lambda x: np.exp(x) - 1, 0.5),
    "log1p": _through_zero(lambda x: np.log(1 + x), -0.5),
    "sinh": _through_zero(lambda x: (np.exp(x) - np.exp(-x)) / 2),
    "tanh": _through_zero(lambda x: 1 - 2 / (np.exp(2 * np.minimum(x, 20)) + 1)),
    "arcsinh": _through_zero(lambda x: np.sign(x) * np.log(abs(x) + np.hypot(x, 1))),
    "arctanh": _through_zero(lambda x: np.log((1 + x) / (1 - x)) / 2),
    "arccosh": lambda x: np.log(x + np.sqrt(x - 1) * np.sqrt(x + 1)),
    "cosh": lambda x: (np.exp(x) + np.exp(-x)) / 2,
    "sign": lambda x: _where(x > 0, 1, _where(x < 0, -1, 0)),
    "heaviside": lambda x, at_zero: _where(x > 0, 1, _where(x < 0, 0, at_zero)),
    "clip": _clip,
}
"""What each of NumPy's ufuncs, by name, makes of stand-ins."""


def _call(name: str, *operands: Any) -> Any:
    if name not in _UFUNCS:
        _refuse(name)
    return _UFUNCS[name](*(Traced(node_of(each)) for each in operands))


def _elementwise(function: Callable[..., Any], *operands: Any) -> Any:
    return _wrapped(np.frompyfunc(function, len(operands), 1)(*map(_objects, operands)))


def _objects(value: Any) -> Any:
    """A plain array, on which NumPy does not call us back."""
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise DistributionError("a formula cannot hold masked numbers")
    return np.asarray(value, object)


def _wrapped(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(Vector) if value.ndim else value[()]
    return value


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: partial(_elementwise, _where),
    np.interp: _interp,
    np.select: _select,
}
"""The functions that NumPy cannot spell with ufuncs."""


class _Dispatch:
    """NumPy's two protocols."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name, (out, *_) = ufunc.__name__, options.pop("out", [None])
        if options.pop("where", True) is not True or method == "at":
            _refuse(f"{name} of some entries")
        if options.pop("dtype", None) not in (None, float, object) and "logical" not in name:
            _refuse(f"{name} with a dtype")
        if name == "matmul":
            result = ufunc(*map(_objects, inputs), **options)
        else:
            scalar = np.frompyfunc(partial(_call, name), ufunc.nin, 1, identity=ufunc.identity)
            result = getattr(scalar, method)(*map(_objects, inputs), **options)
        if out is None:
            return _wrapped(result)
        if not isinstance(out, np.ndarray) or out.dtype != object:
            raise TypeError("an array of numbers cannot store a draw: write a = a + x for a += x")
        out[...] = result
        return out

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function in _FUNCTIONS:
            return _FUNCTIONS[function](*args, **kwargs)
        args = [_objects(each).view(Vector) if isinstance(each, Traced) else each for each in args]
        own = np.empty(0).__array_function__(function, (np.ndarray,), tuple(args), kwargs)
        return _wrapped(own) if getattr(own, "ndim", 0) else own


class Vector(_Dispatch, np.ndarray[Any, Any]):
    """An array of stand-ins."""


class Traced(_Dispatch, np.lib.mixins.NDArrayOperatorsMixin):
    """A number or a condition that depends on draws."""

    def __init__(self, node: Node) -> None:
        self.node = node

    def __getattr__(self, name: str) -> Any:
        # On an array of objects, such as it makes of a list, a ufunc calls the method of its name.
        if name in _UFUNCS:
            return partial(_call, name, self)
        raise AttributeError(f"inside a formula an input is one draw, which has no {name!r}")

    @property
    def real(self) -> Traced:
        return self

    def __bool__(self) -> NoReturn:
        raise TypeError(_NO_TRUTH)

    def __float__(self) -> NoReturn:
        raise TypeError(_NO_VALUE)

    __int__ = __index__ = __complex__ = __trunc__ = __float__

    def __round__(self, digits: int | None = None) -> NoReturn:
        _refuse("round")

    def __repr__(self) -> str:
        return "<a condition on draws>" if self.node.is_condition else "<a draw>"


def _not_in_place(self: Traced, other: Any) -> Any:
    return NotImplemented


# As with a float, `x += 1` makes a new value and leaves other names of x alone.
for _name in "add", "sub", "mul", "truediv", "pow", "and", "or", "xor":
    setattr(Traced, f"__i{_name}__", _not_in_place)
