# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures of sweep results."""

import textwrap
from typing import Any, Optional

from ..arguments import choice
from ..sweeps import captions
from ..sweeps.points import Point
from ..sweeps.results import SweepResult
from ..sweeps.variation import keeps_capacity, description_at, values_of
from .curves import EBN0, QUANTITIES, SNR, Abscissa, Curves, draw
from .figures import PANEL_INCHES, literal, new_figure

DPI = 200


def _curves_over_snr(result: SweepResult, prefix: str) -> Curves:
    """One for each detector and value, against the SNR."""
    return {prefix + captions.label(result.config, name, [value]): result.curve(name, value)
            for name in dict.fromkeys(point.detector for point in result.points)
            for value in values_of(result.config)}


def _levels(result: SweepResult) -> tuple[str, list[float]]:
    """The SNRs, or the values of Eb/N0 where the sweep was made at those."""
    found = [(name, sorted({round(getattr(point, name), 6) for point in result.points}))
             for name in ("snr_db", "ebn0_db")]
    return min(found, key=lambda each: len(each[1]))


def _curves_over_values(result: SweepResult, prefix: str) -> Curves:
    curves: Curves = {}
    name, values = _levels(result)[0], values_of(result.config)
    title = "SNR" if name == "snr_db" else "Eb/N0"
    order = values if isinstance(values[0], str) else sorted(values)
    for point in sorted(result.points, key=lambda point: order.index(point.value)):
        level = f"{title} {round(getattr(point, name), 6):g} dB"
        if point.packets:
            curves.setdefault(f"{prefix}{captions.label(result.config, point.detector)}, "
                              f"{level}",
                              []).append(point)
    return curves


def _capacities(results: dict[str, SweepResult], curves: Curves) -> Curves:
    """One for each set of adaptive curves that share it. Of those, the curve with the most
    drops stands for all."""
    found: dict[tuple[str, ...], list[Point]] = {}
    for prefix, result in results.items():
        for points in curves.values():
            if not (points and points[0].choices
                    and any(point is points[0] for point in result.points)):
                continue
            own = description_at(result.config, points[0].value)
            levels = {point.snr_db for point in points}
            over_values = len(levels) == 1 and len(points) > 1
            key = (prefix, "water-filling" if own.get("precoding") == "eigen" else "",
                   f"SNR {min(levels):g} dB" if over_values else
                   captions.setting(result.varied, points[0].value)
                   if result.varied and not keeps_capacity(result.varied) else "")
            found[key] = max(found.get(key, []), points,
                             key=lambda each: sum(point.drops for point in each))
    return {f"{prefix}capacity" + (f" ({', '.join(filter(None, rest))})" if any(rest) else ""):
            points for (prefix, *rest), points in found.items()}


def checked_axes(varied: Optional[str], uncoded: bool, y: Optional[str],
                 x: Optional[str]) -> tuple[Optional[str], Optional[str]]:
    """In their usual spellings."""
    if y is not None:
        y = choice("quantity to plot", y, *QUANTITIES, "work", "bler")
        y = {"work": "nodes", "bler": "per"}.get(y, y)
    if y == "ser" and not uncoded:
        raise ValueError("only an uncoded sweep has a symbol error rate")
    return y, x and choice("x axis", x.replace("/", "").removesuffix("_db"), "snr", "ebn0",
                           *filter(None, [varied]))


def _curves_and_abscissa(results: dict[str, SweepResult],
                         x: Optional[str]) -> tuple[Curves, Abscissa]:
    if x is None and len({result.varied for result in results.values()}) == 1 and all(
            len(_levels(result)[1]) == 1 for result in results.values()):
        x = next(iter(results.values())).varied
    curves: Curves = {}
    for prefix, result in results.items():
        make = _curves_over_snr if x in (None, "snr", "ebn0") else _curves_over_values
        curves.update(make(result, prefix))
    if x is None or x in ("snr", "ebn0"):
        return curves, EBN0 if x == "ebn0" else SNR
    name = x
    title, _, unit = captions.shown(name, 0)
    return curves, (title[0].upper() + title[1:] + (f" ({unit})" if unit else ""),
                    lambda point: captions.shown(name, point.value)[1])


def _draw(axes: Any, curves: Curves, y: str, abscissa: Abscissa, capacities: Curves) -> None:
    places = list(dict.fromkeys(abscissa[1](p) for points in curves.values() for p in points))
    if any(isinstance(place, str) for place in places):
        axes.set_xticks(range(len(places)), places)
        return draw(axes, curves, y, (abscissa[0], lambda p: places.index(abscissa[1](p))),
                    capacities)
    draw(axes, curves, y, abscissa, capacities)
    if abscissa not in (SNR, EBN0) and 0 < len(places) <= 12:
        if 0 < 8 * min(places) <= max(places):
            axes.set_xscale("log")
        axes.set_xticks(places, [f"{place:g}" for place in places])
        axes.set_xticks([], minor=True)


def sweeps_figure(results: dict[str, SweepResult], y: Optional[str] = None,
                  x: Optional[str] = None, title: Optional[str] = None,
                  size: tuple[float, float] = PANEL_INCHES, axes: Any = None) -> Any:
    """The keys go before the curves' names. Without y, it is the error rate, with the nodes
    beside it if a detector searches a tree, or the throughput if a sweep adapts. Without a
    title, it says what ran."""
    for result in results.values():
        y, x = checked_axes(result.varied, result.uncoded, y, x)
    if y is None and any(result.adaptive for result in results.values()):
        y = "throughput"
    curves, abscissa = _curves_and_abscissa(results, x)
    searches = any(point.nodes for points in curves.values() for point in points)
    if y and y.startswith("nodes") and not searches:
        raise ValueError("none of these detectors visits nodes")
    quantities = [y or ("ber" if any(r.uncoded for r in results.values()) else "per")]
    if y is None and searches and axes is None:
        quantities.append("nodes")
    figure = axes.figure if axes else new_figure(1, len(quantities), size)[0]
    for panel, quantity in zip([axes] if axes else figure.axes, quantities):
        _draw(panel, curves, quantity, abscissa,
              _capacities(results, curves) if quantity == "throughput" and x != "ebn0" else {})
    if title is None:
        title = textwrap.fill(captions.heading(*(each.config for each in results.values())),
                              int(12 * size[0] * len(quantities)))
    (axes.set_title if axes else figure.suptitle)(literal(title), fontsize="medium")
    return figure


def plot_result(result: SweepResult, y: Optional[str], x: Optional[str], axes: Any) -> Any:
    """In a figure that pyplot shows."""
    if axes is not None:
        return sweeps_figure({"": result}, y, x, axes=axes)
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(figsize=PANEL_INCHES, layout="constrained")
    sweeps_figure({"": result}, y, x, axes=axes)
    if "inline" in pyplot.get_backend():  # a notebook would show it twice
        pyplot.close(figure)
    return figure
