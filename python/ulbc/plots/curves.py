# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates and node counts against SNR."""

import itertools
from typing import Any

from ..sweeps.results import Point, SweepResult
from .figures import new_figure

#: Curves by their labels.
Curves = dict[str, list[Point]]
MARKERS = "oxs+D^*<>p"


def curves_of(result: SweepResult, prefix: str = "") -> Curves:
    names = dict.fromkeys(point.detector for point in result.points)
    return {prefix + name: result.curve(name) for name in names}


def _finish(axes: Any, quantity: str) -> None:
    axes.set(xlabel="SNR (dB) = Nt Es / N0", ylabel=quantity, yscale="log")
    axes.grid(True, which="both", alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small")


def _styles(curves: Curves) -> list[tuple[list[Point], dict[str, Any]]]:
    return [(points, {"label": label, "color": f"C{i}", "marker": marker,
                      "fillstyle": "none"})
            for i, ((label, points), marker)
            in enumerate(zip(curves.items(), itertools.cycle(MARKERS)))]


def draw_per(axes: Any, curves: Curves) -> None:
    """With 95% intervals. A point without errors is a triangle at its upper bound."""
    clean_points = False
    for points, style in _styles(curves):
        seen = [p for p in points if p.packet_errors]
        clean = [p for p in points if not p.packet_errors]
        snr = [p.snr_db for p in seen]
        axes.plot(snr, [p.per for p in seen], **style)
        axes.vlines(snr, [p.per_interval[0] for p in seen],
                    [p.per_interval[1] for p in seen], color=style["color"], linewidth=0.8)
        axes.plot([p.snr_db for p in clean], [p.per_interval[1] for p in clean], "v",
                  color=style["color"])
        clean_points |= bool(clean)
    if clean_points:
        axes.plot([], [], "v", color="grey", label="no errors: upper bound")
    _finish(axes, "Packet error rate")


def draw_nodes(axes: Any, curves: Curves, statistic: str = "mean") -> None:
    for points, style in _styles(curves):
        if any(p.nodes for p in points):
            axes.plot([p.snr_db for p in points],
                      [getattr(p, f"nodes_{statistic}") for p in points], **style)
    _finish(axes, f"Visited nodes per vector, {statistic}")


def per_and_nodes(curves: Curves, title: str = "") -> Any:
    """A figure of PER, with the nodes beside it if a detector searches a tree."""
    if any(point.nodes for points in curves.values() for point in points):
        figure, (left, right) = new_figure(columns=2)
        draw_nodes(right, curves)
    else:
        figure, left = new_figure()
    draw_per(left, curves)
    figure.suptitle(title, fontsize="medium")
    return figure
