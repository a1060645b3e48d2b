# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated two-way link over time: its SNR, its goodput and its choices."""

from fractions import Fraction
from typing import Any

import numpy as np

from .. import ulbc_python as native
from ..arguments import Array
from ..two_way.simulation import STATIONS, Result, heading
from .figures import new_figure

#: The second is drawn over the first, and is thinner so that both show where they agree.
_LINES = ({"color": "C0", "linewidth": 2.0}, {"color": "C1", "linewidth": 1.0})
#: The most MCSs that get a label.
_LABELS = 10
#: PDUs come out in order, and so in lumps. The goodput is a mean over so long, or over a
#: tenth of a shorter run.
_MEAN_SECONDS = 0.1


def _bits(modulation: str, rate: str) -> float:
    return float(native.bits_per_symbol(modulation) * Fraction(rate))


def _moving_mean(values: list[float], count: int) -> Array:
    """Centred, and over fewer at the ends."""
    window = np.ones(count)
    return np.asarray(np.convolve(values, window, "same")
                      / np.convolve(np.ones(len(values)), window, "same"))


def _label_schemes(axes: Any, schemes: set[tuple[str, str]]) -> None:
    """From the highest down, leaving out those that would overlap."""
    low, high = axes.get_ylim()
    labels: dict[float, str] = {}
    for bits, scheme in sorted(((_bits(*each), each) for each in schemes), reverse=True):
        if not labels or min(labels) - bits > (high - low) / _LABELS:
            labels[bits] = " ".join(scheme)
    axes.set_yticks(list(labels), list(labels.values()))


def two_way_figure(result: Result) -> Any:
    figure, (snr, goodput, streams, mcs) = new_figure(4, 1, size=(8, 1.9))
    points, link = result["timeline"], result["settings"]["link"]
    edges = [0, *(point["time"] for point in points)]
    averaged = max(1, round(min(_MEAN_SECONDS, edges[-1] / 10) / edges[1]))

    def draw(axes: Any, values: Any, **style: Any) -> None:
        axes.stairs(np.array(values, float), edges, baseline=None, **style)

    schemes = set()
    for sender, line in zip(STATIONS, _LINES):
        own = {name: [point[name][sender] for point in points]
               for name in ("measured_snr", "goodput", "streams", "modulation", "rate")}
        chosen = list(zip(own["modulation"], own["rate"]))
        schemes.update(chosen)
        # While the link is down, nothing is measured or chosen.
        shown = [1 if set(point["state"]) == {"connected"} else np.nan for point in points]
        draw(snr, np.array(own["measured_snr"], float) * shown, **line)
        draw(goodput, _moving_mean(own["goodput"], averaged) / 1e6, **line,
             label=f"from station {sender}: {result['goodput'][sender] / 1e6:.3g} Mb/s")
        draw(streams, np.multiply(own["streams"], shown), **line)
        draw(mcs, np.multiply([_bits(*each) for each in chosen], shown), **line)
    draw(snr, [point["snr"] for point in points], color="black", linestyle="--",
         label="the channel's mean SNR")

    most = min(link["tx"], link["rx"])
    snr.set(ylabel="Measured SNR (dB)")
    snr.legend(handles=[*goodput.patches, snr.patches[-1]], loc="lower center", ncol=3,
               bbox_to_anchor=(0.5, 1), frameon=False, fontsize="small")
    goodput.set(ylabel=f"Goodput (Mb/s)\nover {1e3 * averaged * edges[1]:g} ms",
                ylim=(0, None))
    streams.set(ylabel="Streams", yticks=range(1, most + 1), ylim=(0.5, most + 0.5))
    mcs.set(ylabel="MCS", xlabel="Time (s)")
    _label_schemes(mcs, schemes)
    for axes in (snr, goodput, streams, mcs):
        axes.set_xlim(0, edges[-1])
        axes.grid(alpha=0.3)
        axes.tick_params(labelbottom=axes is mcs)
    figure.align_ylabels()
    figure.suptitle(heading(result))
    return figure
