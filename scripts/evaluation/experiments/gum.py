"""The examples of JCGM 101, clause 9, in Python, beside MetroloPy where that is installed."""

import math
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.special import ndtr

from pyprobsparql import GMM, Histogram, propagate
from scripts.evaluation.pairs import Floats
from scripts.evaluation.trial import BRIEF, Contender, Trial, expect_close
from scripts.evaluation.workloads import DRAWS, HARDER, Uniforms

_ENDS = np.array([0.025, 0.975])
_ROOT3 = math.sqrt(3)


def _mass(reference: Any, excess: Any, air: Any, density: Any, reference_density: Any) -> Any:
    buoyancy = (air - 1.2) * (1 / density - 1 / reference_density)
    return (reference + excess) * (1 + buoyancy) - 100_000


def _mass_cdf(t: Floats) -> Floats:
    """Once the three densities are known, the result is normal."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    air, density, reference = np.ix_(1.2 + 0.1 * nodes, 8000 + 1000 * nodes, 8000 + 50 * nodes)
    factor = 1 + (air - 1.2) * (1 / density - 1 / reference)
    scores = ((t[:, None, None, None] + 100_000) / factor - 100_001.234) / math.hypot(0.05, 0.02)
    return ndtr(scores) @ weights @ weights @ weights / 8


def _rectangles(*sds: float) -> tuple[Any, ...]:
    parts = [Uniforms(-_ROOT3 * sd, 2 * _ROOT3 * sd) for sd in sds]
    stack = HARDER["stack of five uniforms"]
    return (
        stack.compute,
        [("uniform", 0, _ROOT3 * sd) for sd in sds],
        lambda t: stack.cdf(t, *parts),
    )


EXAMPLES = {
    "9.2.3, four rectangles": _rectangles(1, 1, 1, 1),
    "9.2.4, one of them dominant": _rectangles(1, 1, 1, 10),
    "9.3, mass calibration": (
        _mass,
        [
            ("normal", 100_000, 0.05),
            ("normal", 1.234, 0.02),
            ("uniform", 1.2, 0.1),
            ("uniform", 8000, 1000),
            ("uniform", 8000, 50),
        ],
        _mass_cdf,
    ),
    "9.4, comparison loss at 0": (
        lambda x, y: 1e6 * (x**2 + y**2),
        [("normal", 0, 0.005)] * 2,
        lambda t: -np.expm1(-t.clip(0) / 50),
    ),
}
"""A formula, its inputs with their centres and deviations or half-widths, and its true CDF."""


def examples(trial: Trial) -> None:
    tools: dict[str, Callable[..., list[float]]] = {"ours": _ours}
    caption = (
        "From the inputs' numbers to a deviation and a 95% interval with equal tails. The error "
        "is in millionths of probability: that of the worse tail, which should hold 2.5%."
    )
    if find_spec("metrolopy"):
        tools |= {"MetroloPy, sampled": _sampled, "MetroloPy, linear": _linear}
        caption += " MetroloPy samples a million draws."
    else:
        caption += " MetroloPy is left out, since it is not installed: `pip install metrolopy`."
    rows = []
    for name, (formula, inputs, cdf) in EXAMPLES.items():
        contenders = {tool: Contender(partial(f, formula, inputs)) for tool, f in tools.items()}
        for tool, timing in trial.compare(name, contenders, BRIEF).items():
            deviation, lo, hi = map(float, timing.outcome)
            tails = cdf(np.array([lo, hi]))
            if tool == "ours":
                expect_close(f"tails of {name}", tails, _ENDS, 1e-3)
            row = {"example": name, "tool": tool, "deviation": deviation, "from": lo, "to": hi}
            rows.append(row | {"error": 1e6 * float(abs(tails - _ENDS).max()), "ms": timing.ms})
    trial.table("gum", caption, rows, keys=2)


def _ours(formula: Callable[..., Any], inputs: list[tuple]) -> list[float]:
    makers = {"normal": GMM.normal, "uniform": lambda c, w: Histogram([c - w, c + w], [1])}
    result = propagate(formula, *(makers[family](c, w) for family, c, w in inputs))
    return [result.std(), *result.quantile(_ENDS)]


def _gummy(formula: Callable[..., Any], inputs: list[tuple]) -> Any:
    from metrolopy import NormalDist, UniformDist, gummy

    makers = {"normal": NormalDist, "uniform": lambda c, w: UniformDist(center=c, half_width=w)}
    return formula(*(gummy(makers[family](c, w)) for family, c, w in inputs))


def _sampled(formula: Callable[..., Any], inputs: list[tuple]) -> list[float]:
    result = _gummy(formula, inputs)
    result.sim(DRAWS)
    return [result.usim, *np.quantile(result.simdata, _ENDS)]


def _linear(formula: Callable[..., Any], inputs: list[tuple]) -> list[float]:
    result = _gummy(formula, inputs)
    return [result.u, result.x - 1.959964 * result.u, result.x + 1.959964 * result.u]
