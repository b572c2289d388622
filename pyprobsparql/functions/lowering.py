"""From a query's formula to a tree. `Program.java` writes the code that is read here.

The code is a JSON array of instructions `[operation, label, *operands]`, whose operands are the
numbers of earlier ones. The last is the formula function itself, or `defined` for a `propagate`
whose distribution nobody reads.

    input, plain, argument   the next column: a draw with the label as its name, a number or a
                             truth, or a plain argument of a transform
    constant                 the number in the label
    variable                 its operand, which the variable in the label stands for
    prob:NAME                a function of `quantities`
    any other                an operation of the tree, `keep` for a plus sign, or `exp10`
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import orjson

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.formulas.tree import Node, apply, check_size, constant
from pyprobsparql.functions import parameters as kinds
from pyprobsparql.functions.builtin.formulas import defined
from pyprobsparql.functions.function import Function, Role
from pyprobsparql.functions.parameters import Parameter
from pyprobsparql.functions.quantities import (
    OPERATIONS,
    TRANSFORMS,
    Quantity,
    Vector,
    numbers,
    scalar,
    vector_of,
)
from pyprobsparql.functions.table import functions

_WRITTEN = {"negate": "-", "keep": "+", "abs": "ABS", "if": "IF"}
_INDEPENDENT = frozenset(["convolve", "multiply", "joint", "greaterThan"])


class _Instruction(NamedTuple):
    operation: str
    label: str
    operands: list[int]


def role(function: Function) -> Role:
    """A plug-in is ordinary, whichever name it took."""
    if function.takes_formulas:
        return Role.FORMULA
    if function.is_plugin or function.name not in OPERATIONS | TRANSFORMS:
        return Role.ORDINARY
    return Role.OPERATION if function.name in OPERATIONS else Role.TRANSFORM


def takes_independent(function: Function) -> bool:
    """Whether its answer misleads when both operands come from one variable."""
    return function.name in _INDEPENDENT


def compiled(function: Function, code: str) -> Function:
    """A formula function with its formulas filled in, as a function of the code's columns."""
    instructions = [_Instruction(name, label, rest) for name, label, *rest in orjson.loads(code)]
    parameters: dict[int, Parameter] = {}
    for number, (operation, label, operands) in enumerate(instructions):
        if operation in ("input", "plain", "argument"):
            parameters[number] = Parameter(label, kinds.anything)
        for place, operand in enumerate(operands):
            if instructions[operand].operation == "argument":
                parameters[operand] = functions()[operation.removeprefix("prob:")].parameters[place]
    compute = partial(_compute, function, instructions)
    return replace(function, parameters=tuple(parameters.values()), compute=compute)


def _compute(function: Function, instructions: list[_Instruction], *columns: Any) -> Any:
    # An argument, which may be one value for all rows, comes after the draw that it transforms.
    size, waiting = len(columns[0]), iter(columns)
    values: list[Any] = []
    names: dict[Node, str] = {}
    for operation, label, places in instructions[:-1]:
        checkpoint()
        operands = [values[place] for place in places]
        if operation == "argument":
            values.append(next(waiting))
        elif operation in ("input", "plain"):
            values.append(vector_of(next(waiting), label))
        elif operation == "constant":
            values.append((constant(float(label)),))
        elif operation == "variable":
            values += operands
            if len(operands[0]) == 1:
                names.setdefault(operands[0][0], label)
        else:
            values.append(_apply(operation, operands))
    arguments: list[Vector] = [values[place] for place in instructions[-1].operands]
    check_size([node for vector in arguments for node in vector])
    compute = defined if instructions[-1].operation == "defined" else function.compute
    return compute(*(Quantity(size, vector, names) for vector in arguments))


def _apply(operation: str, operands: list[Any]) -> Vector:
    if operation.startswith("prob:"):
        return (OPERATIONS | TRANSFORMS)[operation.removeprefix("prob:")](*operands)
    written = _WRITTEN.get(operation, f"math:{operation}" if operation.isalnum() else operation)
    nodes = [scalar(vector, written) for vector in operands]
    if operation == "keep":
        return numbers(operands[0], written)
    return (apply("pow", 10, *nodes) if operation == "exp10" else apply(operation, *nodes),)
