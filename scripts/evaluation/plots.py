"""A chart for each table, and the headline plot."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from scripts.evaluation.findings import Row, Table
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
_PAPER_FILTER = 1.43  # the best of its range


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


@matplotlib.rc_context(_STYLE)
def headline(tables: Mapping[str, Table], path: Path) -> None:
    """Ratios only, since the paper's times are another machine's."""
    figure = Figure((12, 3.9), layout="constrained")
    figure.get_layout_engine().set(w_pad=0.15, h_pad=0.1)
    panels = (
        ("overhead", _filter, "Cost of a CDF filter", "time over the scalar query; less is better"),
        ("pushdown", _pushdown, "Filtering in the engine", "speed-up over a SciPy client"),
        ("strategies", _decisions, "Deciding hard pairs", "speed-up over sampling; log scale"),
    )
    for axes, (name, draw, title, subtitle) in zip(figure.subplots(1, 3), panels, strict=True):
        _heading(axes, title, subtitle)
        if name in tables:
            draw(axes, tables[name].rows)
        else:
            axes.text(0, 0.5, f"{name} has not been run", color=_FAINT)
            axes.set_axis_off()
    _legend(figure, ["pyprobsparql", "the paper's prototype, as reported"])
    figure.savefig(path)


def _heading(axes: Axes, title: str, subtitle: str) -> None:
    axes.set_title(title, loc="left", fontsize=13, fontweight="bold", pad=24)
    axes.annotate(
        subtitle, (0, 1), (0, 8), xycoords="axes fraction", textcoords="offset points", c=_FAINT
    )


def _filter(axes: Axes, rows: Sequence[Row]) -> None:
    rows = [row for row in rows if row["query"] == "filter"]
    labels = [f"K = {r['K']}" + ("" if r["storage"] == "memory" else ", on disk") for r in rows]
    ours = [*(row["× scalar"] for row in rows), None]
    _bars(axes, [*labels, "paper, best K"], [ours, [None] * len(rows) + [_PAPER_FILTER]], "×")


def _pushdown(axes: Axes, rows: Sequence[Row]) -> None:
    series = [[row[column] for row in rows] for column in ("speed-up", "paper")]
    _bars(axes, [f"{row['passing']} pass" for row in rows], series, "×")


def _decisions(axes: Axes, rows: Sequence[Row]) -> None:
    hard = {row["strategy"]: row for row in rows if row["workload"] == "hard"}
    auto, cascade = hard["auto"], hard["cascade"]
    labels = [
        f"auto\nF1 {auto['F1']:.1f}",
        f"cascade\nF1 {cascade['F1']:.1f}",
        f"cascade\nF1 {cascade['paper F1']:.1f}",
    ]
    paper = hard["mc"]["paper µs"] / cascade["paper µs"]
    series = [[auto["speed-up"], cascade["speed-up"], None], [None, None, paper]]
    _bars(axes, labels, series, "×", log=True)
    axes.set_xlim(left=min(1, auto["speed-up"] / 2, cascade["speed-up"] / 2))


def _bars(
    axes: Axes,
    labels: Sequence[str],
    series: Sequence[Sequence[float | None]],
    unit: str = "",
    log: bool = False,
) -> None:
    """A group of labelled bars for each label, from the top down."""
    groups = [
        [(v, colour) for v, colour in zip(values, (_OURS, _OTHER), strict=False) if v is not None]
        for values in zip(*series, strict=True)
    ]
    height = min(0.6, 0.76 / max(map(len, groups)))
    for place, group in enumerate(groups):
        values, colours = zip(*group, strict=True)
        places = place + height * (np.arange(len(group)) - (len(group) - 1) / 2)
        bars = axes.barh(places, values, 0.92 * height, color=colours, log=log)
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
