"""Distributions in a few characters, for people."""

import math

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.stacks.stack import Stack

_SHOWN = 4


def summaries(stack: Stack) -> list[str]:
    """Each row as `9.81 ± 0.04`, its mean and standard deviation; in brackets for several axes."""
    try:
        means, deviations = (
            stack.mean()[:, :_SHOWN].tolist(),
            np.sqrt(stack.variance()[:, :_SHOWN]).tolist(),
        )
    except DistributionError:  # moments need not exist
        if len(stack) == 1:
            return [_median_and_interval(stack)]
        return [summaries(stack.take(slice(i, i + 1)))[0] for i in range(len(stack))]
    d = stack.dimensions
    texts = [", ".join(map(_plus_minus, *row)) for row in zip(means, deviations, strict=True)]
    more = f", ... {d - _SHOWN} more" if d > _SHOWN else ""
    return texts if d == 1 else [f"[{text}{more}]" for text in texts]


def _median_and_interval(stack: Stack) -> str:
    """`median 9.8, 95% in [8.5, 11.1]`, to two digits of each distance from the median."""
    try:
        lo, median, hi = stack.quantile(np.array([[0.025, 0.5, 0.975]]))[0].tolist()
    except DistributionError:
        return stack.lexical_forms()[0]
    half = min(median - lo, hi - median)

    def text(x: float) -> str:
        if not (0 < half < math.inf and math.isfinite(x)):
            return f"{x:g}"
        digits = 2 + max(_exponent(abs(x) or half) - _exponent(max(half, abs(x - median))), 0)
        return f"{float(f'{x:.{digits}g}'):z.15g}"

    return f"median {text(median)}, 95% in [{text(lo)}, {text(hi)}]"


def _plus_minus(mean: float, sd: float) -> str:
    """Two digits of the deviation, and the mean to the same place, less a zero that both end in."""
    if sd == 0:
        return f"{mean:.15g} ± 0"
    if not (0 < sd < math.inf and math.isfinite(mean)):
        return f"{mean:g} ± {sd:g}"
    size = _exponent(max(abs(mean), sd))
    power = 0 if -4 <= size < 12 else size
    places = min(max(0, 1 + power - _exponent(sd)), 16 + power - size)
    centre, spread = (f"{x / 10.0**power:z.{places}f}" for x in (mean, sd))
    if not float(spread):  # far below the mean's last digit
        return f"{mean!r} ± {sd:.2g}"
    if places and centre[-1] == spread[-1] == "0":
        centre, spread = centre[:-1].rstrip("."), spread[:-1].rstrip(".")
    return f"({centre} ± {spread})e{power}" if power else f"{centre} ± {spread}"


def _exponent(x: float) -> int:
    """The power of ten of x, once rounded to two digits."""
    return int(f"{x:.1e}".partition("e")[2])
