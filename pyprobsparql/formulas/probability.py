"""The probability of a condition, by the cheapest method that keeps the promise in each row."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.formulas import axes
from pyprobsparql.formulas.by_row import counting
from pyprobsparql.formulas.chances import Chance
from pyprobsparql.formulas.conditions import expanded, independent_parts
from pyprobsparql.formulas.domains import Domain, domain
from pyprobsparql.formulas.in_batches import events
from pyprobsparql.formulas.tree import (
    Node,
    apply,
    chain,
    check_size,
    constant,
    draws_of,
    joined,
    take,
)
from pyprobsparql.numerics.arrays import Floats, Indices, quiet
from pyprobsparql.stacks.column import Column, Part, by_reason, each_row

MOST_UNDEFINED = 1e-6
NEVER = "the condition that is given never holds"

_NEGLIGIBLE = 1e-15
_DEPTH = 16


@quiet
def probability(size: int, condition: Node, given: Node | None = None) -> Column[Any]:
    """For each of `size` rows, the probability of a condition, given another."""
    if not condition.is_condition:
        raise DistributionError("the formula is a number, not a condition")
    return blaming_rows(_probability, size, *prepared([condition], given))


def _probability(size: int, roots: list[Node], given: Node | None) -> Column[Any]:
    (condition,) = roots
    undefined, reasons = where_undefined(size, [condition], given)
    rows = np.flatnonzero(reasons == "")
    chance = Chance.unknown(size)
    chance.improve(rows, _conditional(*_rows([condition, given], rows), len(rows)))
    # Undefined draws count for neither side, which matters only beside a still rarer answer.
    blurred = chance._replace(error=chance.error + undefined)
    again = rows[(blurred.misses() & (undefined > _NEGLIGIBLE))[rows]]
    if len(again):
        defined = where_defined([condition], given)
        chance.error[again] = np.inf
        chance.improve(again, _conditional(*_rows([condition, defined], again), len(again)))
    reasons[(reasons == "") & (chance.yes + chance.no == 0)] = NEVER
    rows, notices = np.flatnonzero(reasons == ""), np.full(size, "", object)
    for row in rows[chance.misses()[rows]]:
        notices[row] = f"the probability is known only to within {chance.error[row]:.1e}"
    p = np.where(chance.yes < 0.5, chance.yes, 1 - chance.no).clip(0, 1)
    parts = [Part(rows, p[rows])] if len(rows) else []
    return Column(size, parts, by_reason(reasons), by_reason(notices))


def prepared(roots: Sequence[Node], given: Node | None) -> tuple[list[Node], Node | None]:
    """The formulas, checked, and with exact distributions as constants."""
    if given and not given.is_condition:
        raise DistributionError("what is given is a number, not a condition")
    both = [*roots, *filter(None, [given])]
    check_size(both)
    for draw in draws_of(both):
        draw.stack.require_probabilities()
    both = axes.without_exacts(both)
    return both[: len(roots)], given and both[-1]


def blaming_rows(
    compute: Callable[[int, list[Node], Node | None], Column[Any]],
    size: int,
    roots: list[Node],
    given: Node | None,
) -> Column[Any]:
    """The methods work on subsets of the rows. So if a family refuses some, each is tried alone."""

    def alone(row: Indices) -> Column[Any]:
        taken = take([*roots, given or constant(True)], row)
        return compute(1, taken[:-1], given and taken[-1])

    try:
        return compute(size, roots, given)
    except DistributionError as error:
        each_row(size, alone)
        raise DistributionError(str(error)) from None


def where_undefined(size: int, roots: Sequence[Node], given: Node | None) -> tuple[Floats, Any]:
    """For each row, the probability of undefined draws; and the error, or "" if they are rare."""
    undefined, reasons = np.zeros(size), np.full(size, "", object)
    for limits, within in ((domain(list(filter(None, [given]))), None), (domain(roots), given)):
        if limits.outside is None:
            continue
        unsure = np.arange(size)
        if within is None:
            bounded = events.by_bounds(limits.outside, size)
            unsure = np.flatnonzero(bounded.yes + bounded.error > _NEGLIGIBLE * 100)
        found = _conditional(*_rows([limits.outside, within], unsure), len(unsure))
        undefined[unsure] += found.yes + np.minimum(found.error, MOST_UNDEFINED)
        for row, p in zip(unsure.tolist(), found.yes, strict=True):
            if p > MOST_UNDEFINED and not reasons[row]:
                reasons[row] = f"{_cause(limits, within, row)}, with probability {p:.2g}"
    return undefined, reasons


def where_defined(roots: Sequence[Node], given: Node | None) -> Node | None:
    """The condition that is given, and that no formula is undefined."""
    outside = domain([*roots, *filter(None, [given])]).outside
    conditions = list(filter(None, [given, outside and apply("!", outside)]))
    return joined("&&", conditions) if conditions else None


def _cause(limits: Domain, given: Node | None, row: int) -> str:
    """The first operation that is undefined where the whole is."""
    for text, own in limits.causes[:-1]:
        both = joined("&&", filter(None, [own, limits.outside]))
        found = _conditional(*_rows([both, given], np.array([row])), 1)
        if found.yes[0] > MOST_UNDEFINED / len(limits.causes):
            return text
    return limits.causes[-1][0]


def _rows(nodes: list[Any], rows: Indices) -> tuple[Node, Node | None]:
    taken = take(list(filter(None, nodes)), rows)
    return taken[0], nodes[1] and taken[-1]


def _conditional(condition: Node, given: Node | None, size: int) -> Chance:
    """Both sides are 0 where what is given never holds."""
    if size == 0:
        return Chance.unknown(0)
    condition = expanded(condition)
    if given is None:
        return _chance(condition, size, 1.0, thorough=True)
    given = expanded(given)
    parts = independent_parts([condition, *(chain(given) if given.name == "&&" else [given])])
    linked, apart = parts[0][1:], [each for part in parts[1:] for each in part]
    if not linked:
        chance = _chance(condition, size, 1.0, thorough=True)
    else:
        given = joined("&&", linked)
        sides = (apply("&&", side, given) for side in (condition, apply("!", condition)))
        yes, no = (_chance(side, size, 0.5, thorough=False) for side in sides)
        chance = yes.against(no)
        for row in np.flatnonzero(chance.misses()).tolist():
            chance.error[row] = np.inf
            chance.improve(np.array([row]), counting.chance(condition, given, row, 1.0))
    if apart:
        never = ~_can_hold(joined("&&", apart), size)
        chance.yes[never] = chance.no[never] = 0
    return chance


def _can_hold(condition: Node, size: int) -> Any:
    """The rows in which the condition has a probability above 0."""
    chance = _chance(condition, size, 1.0, thorough=False)
    holds = chance.yes > chance.error
    for row in np.flatnonzero(~holds & (chance.error > 0)).tolist():
        holds[row] = counting.chance(condition, condition, row, 1.0).yes[0] > 0
    return holds


def _chance(
    condition: Node, size: int, share: float, thorough: bool, depth: int = _DEPTH
) -> Chance:
    """Within this share of the promise; but unless `thorough`, only where whole batches give it."""
    denied = False
    while condition.name == "!" and condition.is_random:
        condition, denied = condition.operands[0], not denied
    if not condition.is_random:
        return Chance.certain(condition.value != denied, size)
    logic = condition.name
    operands = chain(condition) if logic in ("&&", "||") and depth else [condition]
    if len(parts := independent_parts(operands)) > 1:
        each = [
            _chance(joined(logic, part), size, share / 2, thorough, depth - 1) for part in parts
        ]
        chance = _combined(logic, Chance.both, each)
    else:

        def by_operands(condition: Node, size: int, share: float) -> Chance:
            each = [_chance(each, size, share / 4, False, depth - 1) for each in chain(condition)]
            return _combined(logic, Chance.both_anyhow, each)

        chance = Chance.unknown(size)
        several = [by_operands, events.by_boundaries] if len(operands) > 1 else []
        for method in (events.by_thresholds, events.by_bounds, *several):
            if len(rows := np.flatnonzero(chance.misses(share))):
                chance.improve(rows, method(take([condition], rows)[0], len(rows), share))
    for row in np.flatnonzero(chance.misses(share) & thorough).tolist():
        chance.improve(np.array([row]), counting.chance(condition, None, row, share))
    return chance.denied() if denied else chance


def _combined(logic: str, both: Callable[[Chance, Chance], Chance], each: list[Chance]) -> Chance:
    return reduce(both, each) if logic == "&&" else reduce(both, map(Chance.denied, each)).denied()
