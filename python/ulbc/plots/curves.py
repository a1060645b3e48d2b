# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves of a sweep's points, in Matplotlib axes."""

import itertools
from typing import Any, Callable, Optional

import numpy as np

from ..sweeps.points import Point
from .figures import literal

#: Curves by their labels.
Curves = dict[str, list[Point]]
#: An axis's label, and a point's place on it.
Abscissa = tuple[str, Callable[[Point], Any]]

SNR: Abscissa = "SNR = Nt Es / N0 (dB)", lambda point: point.snr_db
EBN0: Abscissa = "Eb / N0 (dB)", lambda point: point.ebn0_db
#: Each quantity's label, its attribute of a point, and its unit.
QUANTITIES = {"per": ("Packet error rate", "per", 1), "ber": ("Bit error rate", "ber", 1),
              "ser": ("Symbol error rate", "ser", 1),
              "throughput": ("Throughput (Mb/s)", "throughput", 1e6),
              "nodes": ("Visited nodes per vector, mean", "nodes_mean", 1),
              "nodes-max": ("Visited nodes per vector, max", "nodes_max", 1)}
# Markers and dashes keep curves apart in greyscale print.
MARKERS = "oxs+D^*<>p"
DASHES = ("-", "--", "-.", ":")


def _draw_curve(axes: Any, points: list[Point], quantity: str, place: Callable[[Point], Any],
                style: dict[str, Any]) -> tuple[Any, bool]:
    """Returns the line, and whether a point without errors is drawn at its upper bound."""
    _, name, unit = QUANTITIES[quantity]
    x = np.array([place(point) for point in points])
    y = np.array([getattr(point, name) for point in points]) / unit
    low, high = np.array([getattr(point, f"{name}_interval", (np.nan, np.nan))
                          for point in points]).reshape(-1, 2).T / unit
    seen = (y > 0) | (quantity == "throughput")
    line, = axes.plot(x[seen], y[seen], fillstyle="none", **style)
    axes.vlines(x[seen & (high > 0)], low[seen & (high > 0)], high[seen & (high > 0)],
                color=style["color"], linewidth=0.8)
    # A bound on the BER that takes a drop's bits to fail together would stand far above the
    # curve.
    bounded = ~seen & (quantity == "per")
    if bounded.any():
        axes.plot(x[bounded], high[bounded], "v", color=style["color"])
    return line, bool(bounded.any())


def _draw_capacities(axes: Any, capacities: Curves,
                     place: Callable[[Point], Any]) -> list[Any]:
    return [axes.plot([place(point) for point in points],
                      [point.capacity / 1e6 for point in points], color="grey", linewidth=1,
                      linestyle=dashes, marker="_" if len(points) == 1 else "",
                      label=literal(label))[0]
            for (label, points), dashes in zip(capacities.items(), itertools.cycle(DASHES))]


def draw(axes: Any, curves: Curves, quantity: str, abscissa: Abscissa = SNR,
         capacities: Optional[Curves] = None) -> None:
    """With 95% intervals where there are any. A PER of 0 is a triangle at its upper bound."""
    lines, any_bound = _draw_capacities(axes, capacities or {}, abscissa[1]), False
    styles = zip(itertools.count(), itertools.cycle(MARKERS), itertools.cycle(DASHES))
    for (label, points), (i, marker, dashes) in zip(curves.items(), styles):
        if not quantity.startswith("nodes") or any(point.nodes for point in points):
            line, bounded = _draw_curve(axes, points, quantity, abscissa[1], {
                "label": literal(label), "color": f"C{i}", "marker": marker,
                "linestyle": dashes})
            lines.append(line)
            any_bound |= bounded
    if any_bound:
        lines += axes.plot([], [], "v", color="grey", label="no errors: upper bound")
    axes.set(xlabel=abscissa[0], ylabel=QUANTITIES[quantity][0])
    if quantity == "throughput":
        axes.set_ylim(bottom=0)
    else:
        if not any(len(line.get_ydata()) for line in axes.lines):
            axes.set_ylim(1e-6, 1)
        axes.set_yscale("log")
    axes.grid(True, which="both", alpha=0.3)
    if lines:
        axes.legend(fontsize="small")
