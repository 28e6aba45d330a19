# SPDX-License-Identifier: BSD-3-Clause
"""Draws a benchmark's plots as SVG."""

from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from . import tables

Series = dict[str, list[list[Any]]]
# Text stays text, and the same figures give the same file.
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "floorplane", "axes.axisbelow": True,
         "axes.spines.top": False, "axes.spines.right": False, "grid.color": "#e0e0e0"}
PLAIN_NUMBERS = FuncFormatter(lambda value, _: tables.text(value))


def _draw_bars(axes: Any, series: Series) -> None:
    labels = list(dict.fromkeys(x for points in series.values() for x, _ in points))
    width = 0.8 / len(series)
    for index, (name, points) in enumerate(series.items()):
        offset = (index + 0.5) * width - 0.4
        bars = axes.bar([labels.index(x) + offset for x, _ in points], [y for _, y in points],
                        width, label=name)
        axes.bar_label(bars, [tables.text(y) for _, y in points])
    axes.set_xticks(range(len(labels)), labels)


def _draw_lines(axes: Any, series: Series, log_x: bool) -> None:
    for name, points in series.items():
        axes.plot(*zip(*points), marker="o", label=name)
    axes.set_xscale("log" if log_x else "linear")
    axes.xaxis.set_major_formatter(PLAIN_NUMBERS)


@rc_context(STYLE)  # type: ignore[misc]
def draw(plot: dict[str, Any], path: Path) -> None:
    series: Series = plot["series"]
    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes = figure.add_subplot(title=plot["title"], xlabel=plot.get("x"), ylabel=plot.get("y"))
    if any(isinstance(x, str) for points in series.values() for x, _ in points):
        _draw_bars(axes, series)
    else:
        _draw_lines(axes, series, plot.get("log_x", False))
    if plot.get("log_y"):
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(PLAIN_NUMBERS)
    axes.grid(axis="y")
    if len(series) > 1:
        axes.legend(frameon=False)
    figure.savefig(path, metadata={"Date": None, "Creator": None})
