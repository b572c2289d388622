"""Deciding whether jsd <= eps.

A strategy is a list of stages. Each stage settles the pairs that it can and passes the rest on.
"""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyprobsparql.divergence.decisions import bounds, sampling
from pyprobsparql.divergence.decisions.settings import STRATEGIES, Settings
from pyprobsparql.divergence.measures import jsd
from pyprobsparql.divergence.methods import line, qmc
from pyprobsparql.divergence.operands import ordered, require_comparable
from pyprobsparql.errors import DistributionError
from pyprobsparql.families.exact import Exacts
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats, Mask, require
from pyprobsparql.numerics.elementary import LN2
from pyprobsparql.operators.pairs import Pairs
from pyprobsparql.stacks.stack import Stack

_ROUNDING = 1e-9
"""How far a bound must clear eps."""

_MODE_EPS, _MODE_ALPHA = 0.3, 0.05
_MODE_STRATEGIES = {
    "V1_MC": "mc",
    "V2_STRATIFIED": "stratified",
    "V3_SPRT": "sprt",
    "V4_BOUNDS": "bound",
    "V5_ADAPTIVE": "cascade",
} | {name.upper(): name for name in STRATEGIES}
_MODE_SAMPLES = {"GT_100": 100, "GT_1K": 1_000, "GT_5K": 5_000, "GT_10K": 10_000}


class _Test(NamedTuple):
    """The pairs that are still open."""

    a: Stack
    b: Stack
    eps: Floats
    alpha: Floats
    seed: int

    def take(self, rows: Mask) -> "_Test":
        a, b = self.a.take(rows), self.b.take(rows)
        return _Test(a, b, self.eps[rows], self.alpha[rows], self.seed)


Stage = Callable[[_Test], tuple[Floats, Mask]]
"""Gives a value for each pair, and where that value is on the side of eps to report."""

_STAGES = Pairs[dict[str, Stage]]("a divergence test", symmetric=True)


def decide(
    a: Stack,
    b: Stack,
    eps: Floats,
    alpha: Floats,
    settings: Settings,
    tally: Counter[str] | None = None,
) -> Mask:
    """Where "jsd <= eps" is not rejected. `tally` gains the pairs that each stage settled."""
    check_limits(eps, alpha)
    values = _run(_stages(settings.strategy, a, b), _Test(a, b, eps, alpha, settings.seed), tally)
    return values <= eps


def estimate(a: Stack, b: Stack, mode: str, settings: Settings) -> Floats:
    """The JSD as one strategy sees it at eps = 0.3, or by plain sampling for the GT_ modes."""
    name = mode.upper()
    stages: dict[str, Stage]
    if name in _MODE_SAMPLES:
        stages = _stages("mc", a, b)
        if "mc" in stages:
            stages = {"mc": lambda t: _final(sampling.plain(t.a, t.b, t.seed, _MODE_SAMPLES[name]))}
    elif name not in _MODE_STRATEGIES:
        modes = ", ".join([*list(_MODE_STRATEGIES)[:5], *_MODE_SAMPLES, *STRATEGIES])
        raise DistributionError(f"mode is {mode!r}, not one of {modes}")
    elif name == "AUTO":
        return jsd(a, b)
    else:
        stages = _stages(_MODE_STRATEGIES[name], a, b)
    eps, alpha = np.full(len(a), _MODE_EPS), np.full(len(a), _MODE_ALPHA)
    return _run(stages, _Test(a, b, eps, alpha, settings.seed), None)


def check_limits(eps: Floats, alpha: Floats) -> None:
    """Refuse the rows whose eps or alpha is out of range."""
    require(eps >= 0, "eps must be 0 or more")
    require((alpha > 0) & (alpha < 1), "alpha must lie strictly between 0 and 1")


def _stages(strategy: str, a: Stack, b: Stack) -> dict[str, Stage]:
    if jsd.is_plugged_in(a, b):
        return {"plug-in": _integral}
    require_comparable(a, b)
    return _STAGES(a, b, strategy)


@_STAGES.register(Stack, Stack)
def _for_any(a: Stack, b: Stack, strategy: str) -> dict[str, Stage]:
    return _PAPER.get(strategy, {"integral": _integral})


@_STAGES.register(Histograms, Stack)
def _for_bins(a: Histograms, b: Stack, strategy: str) -> dict[str, Stage]:
    return {"bins": _integral}  # A finite sum leaves nothing to sample or to coarsen.


@_STAGES.register(Exacts, Stack)
def _for_points(a: Exacts, b: Stack, strategy: str) -> dict[str, Stage]:
    return {"integral": _integral}  # A point has no density to sample.


@_STAGES.register(Mixtures, Mixtures)
def _for_mixtures(a: Mixtures, b: Mixtures, strategy: str) -> dict[str, Stage]:
    rough = "quadrature" if a.dimensions == 1 else "qmc"
    auto: dict[str, Stage] = {
        "bound": _parameter_bounds,
        rough: _rough_integral,
        "integral": _integral,
    }
    return _PAPER.get(strategy, auto)


def _run(stages: dict[str, Stage], test: _Test, tally: Counter[str] | None) -> Floats:
    """Each pair's value at the stage that settled it. An error leaves `tally` as it was."""
    values = np.empty(len(test.a))
    rows = np.arange(len(values))
    counts = Counter[str]()
    for name, stage in stages.items():
        if len(rows) == 0:
            break
        try:
            values[rows], settled = stage(test)
        except DistributionError as error:
            blamed = np.zeros(len(values), dtype=bool)
            blamed[rows] = True if error.rows is None else error.rows
            raise DistributionError(str(error), blamed) from error
        counts[name] = int(settled.sum())
        rows, test = rows[~settled], test.take(~settled)
    if tally is not None:
        tally.update(+counts)
    return values


def _final(values: Floats) -> tuple[Floats, Mask]:
    return values, np.ones(len(values), dtype=bool)


def _mixtures(test: _Test) -> tuple[Mixtures, Mixtures]:
    a, b = ordered(test.a, test.b)
    assert isinstance(a, Mixtures) and isinstance(b, Mixtures)
    return a, b


def _parameter_bounds(test: _Test) -> tuple[Floats, Mask]:
    lower, upper = bounds.by_parameters(*_mixtures(test))
    within = (upper + _ROUNDING <= test.eps) | (test.eps >= LN2)
    return np.where(within, 0.0, lower), within | (lower - _ROUNDING > test.eps)


def _rough_integral(test: _Test) -> tuple[Floats, Mask]:
    a, b = _mixtures(test)
    values, errors = line.rough_jsd(a, b) if a.dimensions == 1 else qmc.rough_jsd(a, b, test.eps)
    return values, np.abs(values - test.eps) > errors


def _integral(test: _Test) -> tuple[Floats, Mask]:
    return _final(jsd(test.a, test.b))


def _partition_bound(test: _Test) -> tuple[Floats, Mask]:
    lower = np.maximum(bounds.by_partition(*ordered(test.a, test.b)) - _ROUNDING, 0)
    return lower, lower > test.eps


def _wald(test: _Test) -> tuple[Floats, Mask]:
    return sampling.sequential(test.a, test.b, test.eps, test.alpha, test.seed)


def _stratified(test: _Test) -> tuple[Floats, Mask]:
    return _final(sampling.stratified(test.a, test.b, test.seed))


_PAPER: dict[str, dict[str, Stage]] = {
    "mc": {"mc": lambda test: _final(sampling.plain(test.a, test.b, test.seed))},
    "stratified": {"stratified": _stratified},
    "sprt": {"sprt": lambda test: _final(_wald(test)[0])},
    "bound": {"bound": lambda test: _final(_partition_bound(test)[0])},
    "cascade": {"bound": _partition_bound, "sprt": _wald, "stratified": _stratified},
}
