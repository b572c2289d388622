"""A chart for each table."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from scripts.evaluation.findings import Table
from scripts.evaluation.report import cell

_OURS, _OTHER, _INK, _FAINT = "#1667b1", "#b9c2cc", "#1f2933", "#66727f"
_STYLE = {
    "font.size": 10,
    "text.color": _INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.bottom": False,
    "axes.edgecolor": _OTHER,
    "xtick.bottom": False,
    "ytick.left": False,
    "ytick.labelcolor": _INK,
    "legend.frameon": False,
    "savefig.dpi": 150,
}
_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 1}


@matplotlib.rc_context(_STYLE)
def chart(table: Table, title: str, path: Path) -> None:
    height = 0.9 + len(table.rows) * (0.16 + 0.16 * len(table.plotted))
    figure = Figure((8, height + 0.6), layout="constrained")
    axes = figure.subplots()
    series = [[row[column] for row in table.rows] for column in table.plotted]
    labels = [textwrap.fill(table.label(row).replace("`", ""), 48) for row in table.rows]
    log = np.max(series) > 100 * np.min(series)
    ratios = table.plotted[0].startswith(("×", "speed-up"))
    _bars(axes, labels, series, "×" if ratios else "", log)
    _heading(axes, title, " and ".join(table.plotted) + ("; log scale" if log else ""))
    if len(series) > 1:
        _legend(figure, table.plotted)
    figure.savefig(path)


def _heading(axes: Axes, title: str, subtitle: str) -> None:
    axes.set_title(title, loc="left", fontsize=13, fontweight="bold", pad=24)
    axes.annotate(
        subtitle, (0, 1), (0, 8), xycoords="axes fraction", textcoords="offset points", c=_FAINT
    )


def _bars(
    axes: Axes,
    labels: Sequence[str],
    series: Sequence[Sequence[float]],
    unit: str,
    log: bool,
) -> None:
    """A group of labelled bars for each label, from the top down."""
    height = min(0.6, 0.76 / len(series))
    for place, values in enumerate(series):
        places = np.arange(len(labels)) + height * (place - (len(series) - 1) / 2)
        bars = axes.barh(places, values, 0.92 * height, color=(_OURS, _OTHER)[place], log=log)
        axes.bar_label(bars, [cell(value) + unit for value in values], padding=4, bbox=_BACKING)
    axes.set_yticks(range(len(labels)), labels)
    axes.invert_yaxis()
    axes.margins(x=0.2, y=0.3 / (len(labels) + 2))
    if unit and not log:  # the baseline of a ratio
        axes.axvline(1, color=_FAINT, linewidth=0.8, linestyle=":", zorder=0)
        axes.set_xticks([1], ["1×"], color=_FAINT)
    else:
        axes.xaxis.set_visible(False)


def _legend(figure: Figure, names: Sequence[str]) -> None:
    patches = [Patch(color=colour) for colour in (_OURS, _OTHER)]
    figure.legend(patches[: len(names)], names, loc="outside lower center", ncols=2)
