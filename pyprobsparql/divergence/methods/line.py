"""Measures of Gaussian mixtures on the line, by adaptive quadrature.

A sweep from left to right lays panels no wider than a few deviations of the narrowest component
that reaches them, and jumps over the gaps. So no spike is missed and no distance costs time. A
panel whose integrand is not resolved is tried again at half the width.
"""

import math
from functools import partial
from typing import Final, NamedTuple

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.divergence.methods.integrands import (
    ENTROPY,
    HELLINGER,
    JSD,
    KL,
    NO_DENSITY,
    Measure,
    symmetric_terms,
)
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats
from pyprobsparql.numerics.compiled import inline, kernel, reduction, spread
from pyprobsparql.numerics.elementary import add_log, exp, log
from pyprobsparql.numerics.quadrature import NODES, lobatto

# The rows of a table of components. LOG_PEAK is the log density at the mean, and beyond REACH
# from it the component's mass is negligible.
MEAN: Final = 0
DEVIATION: Final = 1
LOG_PEAK: Final = 2
REACH: Final = 3

_VISITS_A_CALL: Final = 2**21


class Effort(NamedTuple):
    """How finely to integrate. Lengths are in deviations of a component."""

    reach: float
    panel: float
    unresolved: float


# The error in a distance is the root of a neglected mass, and KL's integrand is unbounded.
FULL: Final = {
    JSD: Effort(reach=6.5, panel=9.0, unresolved=3e-6),
    HELLINGER: Effort(reach=8.5, panel=8.0, unresolved=1e-6),
    KL: Effort(reach=11.0, panel=8.0, unresolved=1e-8),
    ENTROPY: Effort(reach=8.0, panel=8.0, unresolved=1e-7),
}
ROUGH: Final = Effort(reach=4.5, panel=14.0, unresolved=1e-3)


def divergence(measure: Measure, a: Mixtures, b: Mixtures | None) -> Floats:
    """The measure of each pair, to 1e-6. ENTROPY has no `b`."""
    return _of_mixtures(measure, a, b, FULL[measure])[0]


def rough_jsd(a: Mixtures, b: Mixtures) -> tuple[Floats, Floats]:
    """JSD at about half the cost, and a generous allowance for its error."""
    values, unresolved = _of_mixtures(JSD, a, b, ROUGH)
    return values, unresolved + 5e-4 + 1e-5 * (a.components + b.components)


def _of_mixtures(
    measure: Measure, a: Mixtures, b: Mixtures | None, effort: Effort
) -> tuple[Floats, Floats]:
    both = [a] if b is None else [a, b]
    with np.errstate(divide="ignore"):
        log_weights = np.log(np.hstack([m.weights for m in both]))
    means = np.hstack([m.means[..., 0] for m in both])
    deviations = np.sqrt(np.hstack([m.variances[..., 0] for m in both]))
    return integrals(measure, log_weights, means, deviations, a.components, effort)


def integrals(
    measure: Measure,
    log_weights: Floats,
    means: Floats,
    deviations: Floats,
    split: int,
    effort: Effort,
) -> tuple[Floats, Floats]:
    """The measure for each row of components [n, K], and the sum of what was left unresolved.

    The components before `split` are the first operand's. Weights need not sum to one.
    """
    count, components = means.shape
    progress = np.tile([0, 0, np.nan, 0, np.inf], (count, 1))

    def work(rows: slice) -> None:
        log_peaks = log_weights[rows] - np.log(deviations[rows] * math.sqrt(2 * math.pi))
        reach = deviations[rows] * np.sqrt(np.maximum(effort.reach**2 + 2 * log_weights[rows], 0))
        tables = np.stack([means[rows], deviations[rows], log_peaks, reach], axis=1)
        scratch = np.empty((4, NODES))
        sweep = partial(_sweep, measure, tables, split, effort, lobatto(), scratch, progress[rows])
        row = 0
        while (row := sweep(row)) < len(tables):
            checkpoint()

    spread(work, count, 250 * components + components**2)
    return progress[:, 0], progress[:, 1]


@kernel
def _sweep(
    measure: Measure,
    tables: Floats,
    split: int,
    effort: Effort,
    rule: Floats,
    scratch: Floats,
    progress: Floats,
    first: int,
) -> int:
    """Integrate from the row `first` on for a while, and give the row at which to resume.

    A row of `progress` holds the integral so far, the unresolved, the position, and the width that
    the next panel may have. The position is x + rest, in twice a double's digits, since a spike may
    be narrower than the spacing of the doubles around its mean. A NaN for x starts the row.
    """
    visits = 0
    for row in range(first, len(tables)):
        table, state = tables[row], progress[row]
        x, rest, limit = _start(table) if math.isnan(state[2]) else state[2], state[3], state[4]
        while True:
            widest, occupied = _next_panel(table, x, rest, effort.panel)
            if not widest < math.inf:
                break
            visits += table.shape[1]
            if visits > _VISITS_A_CALL:
                state[2], state[3], state[4] = x, rest, limit
                return row
            width = min(widest, limit) if occupied else widest
            if occupied:
                _integrand(measure, table, split, x, rest, width, rule[0], scratch)
                value, error = _apply_rule(rule, scratch[0], width)
                # The root of a sum moves by error / root, so a small HELLINGER needs more digits.
                scale = math.sqrt(value) + 1e-8 if measure == HELLINGER else 1.0
                if error > effort.unresolved * scale + 1e-12 * abs(value) and width > 1e-9 * widest:
                    limit = width / 2
                    continue
                state[0] += value
                state[1] += error
                limit = 2 * width if width < widest else math.inf
            x, rest = _advance(x, rest, width)
    return len(tables)


@inline
def _start(table: Floats) -> float:
    """A point to the left of all mass."""
    x = math.inf
    for k in range(table.shape[1]):
        if table[REACH, k] > 0:
            x = min(x, table[MEAN, k] - table[REACH, k] - 1e-15 * abs(table[MEAN, k]))
    return x


@inline
def _next_panel(table: Floats, x: float, rest: float, panel: float) -> tuple[float, bool]:
    """The widest step that no component objects to, and whether any has mass there."""
    width = jump = math.inf
    occupied = False
    for k in range(table.shape[1]):
        ahead, reach = (table[MEAN, k] - x) - rest, table[REACH, k]
        if reach > 0 and ahead + reach > 0:
            # Stopping just short keeps rounding from carrying a long jump past a spike.
            gap = (ahead - reach) * (1 - 1e-12)
            jump = min(jump, gap)
            width = min(width, max(gap, panel * table[DEVIATION, k]))
            occupied |= gap < table[DEVIATION, k]
    return (width if occupied else jump), occupied


@inline
def _advance(x: float, rest: float, step: float) -> tuple[float, float]:
    """x + rest + step, as a double and what it leaves out (Knuth's two-sum)."""
    moved = x + step
    taken = moved - x
    rest += (x - (moved - taken)) + (step - taken)
    x = moved + rest
    return x, rest - (x - moved)


@inline
def _integrand(
    measure: Measure,
    table: Floats,
    split: int,
    x: float,
    rest: float,
    width: float,
    nodes: Floats,
    scratch: Floats,
) -> None:
    """Leave the integrand at the panel's nodes in scratch[0]."""
    terms, p, q = scratch[0], scratch[1], scratch[2]
    for side in range(2):
        first, last = (0, split) if side == 0 else (split, table.shape[1])
        if measure <= HELLINGER:
            _density(table, first, last, x, rest, width, nodes, scratch[1 + side])
        else:
            _log_density(table, first, last, x, rest, width, nodes, scratch[1 + side], scratch[3])
    if measure <= HELLINGER:
        symmetric_terms(measure, p, q, terms)
    else:
        for i in range(len(terms)):
            density = exp(p[i])
            terms[i] = density * (p[i] - q[i] if measure == KL else -p[i]) if density > 0 else 0.0


@inline
def _density(
    table: Floats,
    first: int,
    last: int,
    x: float,
    rest: float,
    width: float,
    nodes: Floats,
    density: Floats,
) -> None:
    for i in range(len(nodes)):
        density[i] = 0.0
    for k in range(first, last):
        behind = (x - table[MEAN, k]) + rest
        if table[REACH, k] > 0 and -table[REACH, k] - width < behind < table[REACH, k]:
            scale, log_peak = math.sqrt(0.5) / table[DEVIATION, k], table[LOG_PEAK, k]
            start, span = behind * scale, width * scale
            for i in range(len(nodes)):
                z = start + span * nodes[i]
                density[i] += exp(log_peak - z * z)


@inline
def _log_density(
    table: Floats,
    first: int,
    last: int,
    x: float,
    rest: float,
    width: float,
    nodes: Floats,
    top: Floats,
    scaled: Floats,
) -> None:
    """Leave it in `top`. Far out, the log is that of the nearest component, whatever its reach."""
    floor = NO_DENSITY
    for k in range(first, last):
        farthest = abs((x - table[MEAN, k]) + rest + width / 2) + width / 2
        floor = max(floor, table[LOG_PEAK, k] - 0.5 * (farthest / table[DEVIATION, k]) ** 2)
    for i in range(len(nodes)):
        top[i], scaled[i] = NO_DENSITY, 1.0
    for k in range(first, last):
        behind = (x - table[MEAN, k]) + rest
        scale, log_peak = math.sqrt(0.5) / table[DEVIATION, k], table[LOG_PEAK, k]
        nearest = max(behind, -behind - width, 0.0) * scale
        if log_peak - nearest * nearest >= floor - 40 - 1e-12 * abs(floor):
            for i in range(len(nodes)):
                z = (behind + width * nodes[i]) * scale
                top[i], scaled[i] = add_log(top[i], scaled[i], log_peak - z * z)
    for i in range(len(nodes)):
        top[i] += log(scaled[i])


@reduction
def _apply_rule(rule: Floats, values: Floats, width: float) -> tuple[float, float]:
    mean = even = odd = 0.0
    for i in range(len(values)):
        mean += rule[1, i] * values[i]
        even += rule[2, i] * values[i]
        odd += rule[3, i] * values[i]
    return width * mean, width * (abs(even) + abs(odd))
