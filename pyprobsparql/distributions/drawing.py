"""Pictures of a distribution: a small SVG for tables, and a Matplotlib plot."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from pyprobsparql.distributions.curves import curve, density_grid
from pyprobsparql.errors import DistributionError
from pyprobsparql.extras import require
from pyprobsparql.stacks.stack import Stack
from pyprobsparql.stacks.summary import summaries

_COLOUR = "#3b82c4"
_LETTER = 7.3  # the width of a character of the label, in pixels
_CURVES = 4


def svg(stack: Stack, width: int = 96, height: int = 28, label: bool = True) -> str:
    """An inline SVG of the density of each of the first four axes, and the summary."""
    shapes = []
    count = min(stack.dimensions, _CURVES)
    each = width if count == 1 else 0.6 * width
    for axis in range(count):
        x, density, _ = curve(stack, axis, int(each) // 2)
        if x[0] == x[-1]:
            x, density = np.array([-1.0, 0, 0, 0, 1]), np.array([0.0, 0, 1, 0, 0])
        across = 1 + axis * each + (each - 4) * (x - x[0]) / ((x[-1] - x[0]) or 1)
        down = height - 1 - (height - 2) * density / (density.max() or 1)
        points = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(across, down, strict=True))
        outline = f"{across[0]:.1f},{height - 1} {points} {across[-1]:.1f},{height - 1}"
        shapes.append(
            f'<polygon points="{outline}" '
            f'fill="{_COLOUR}" fill-opacity="0.25" stroke="{_COLOUR}" stroke-linejoin="round"/>'
        )
    summary, whole = summaries(stack)[0], count * each
    if label:
        shapes.append(
            f'<text x="{whole + 4:.0f}" y="{height / 2 + 4:.0f}" font-family="monospace" '
            f'font-size="12" fill="currentColor">{escape(summary)}</text>'
        )
        whole += 6 + _LETTER * len(summary)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{whole:.0f}" height="{height}" role="img" '
        f'aria-label="{escape(summary)}">{"".join(shapes)}</svg>'
    )


def plot(stack: Stack, ax: Any, axes: int | Sequence[int] | None, style: dict[str, Any]) -> Any:
    """Draw on `ax`, or on Matplotlib's current axes, and return them."""
    d = stack.dimensions
    if axes is None:
        axes = 0 if stack.free_dimensions == 1 else (0, 1)
    chosen = np.ravel(axes).tolist()
    if len(chosen) not in (1, 2):
        raise DistributionError(f"a plot shows one or two axes, not {len(chosen)}")
    ax = ax or require("matplotlib.pyplot", "plot").gca()
    if len(chosen) == 1:
        x, density, _ = curve(stack, chosen[0], 400)
        style = {"label": summaries(stack.marginal((chosen[0],)))[0], **style}
        if x[0] == x[-1]:  # a point has no density, so it is as high as the picture
            ax.plot(x, [0, 1], **{"transform": ax.get_xaxis_transform(), **style})
            return ax
        (line,) = ax.plot(x, density, **style)
        ax.fill_between(x, density, color=line.get_color(), alpha=0.2, linewidth=0)
        ax.set_ylabel("density")
    else:
        x, y, density = density_grid(stack, (chosen[0], chosen[1]), 160)
        ax.pcolormesh(x, y, density.T, **{"cmap": "Blues", "rasterized": True, **style})
        ax.set_ylabel(f"dimension {chosen[1]}")
    if d > 1:
        ax.set_xlabel(f"dimension {chosen[0]}")
    return ax
