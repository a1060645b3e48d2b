# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receiver's cost against the SNR: docs/images/cost.png.

The arguments are the picture's name and, if you have one, a measured 4x4 channel: a .npy file
of (tones, rx, tx), with the tones 312.5 kHz apart.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from common import row
from gnuradio import ulbc
from gnuradio.ulbc import benchmark
from gnuradio.ulbc.flowgraph_timing import on_one_core
from matplotlib.figure import Figure

LINK = ulbc.link_config()
BURSTS, SUBFRAMES = 5, 6
SNRS = [4, 6, 7, *np.arange(8, 23, 0.5), 23, 24, 26, 28, 30]


def cost_and_per(model: ulbc.channel_model, snr: float) -> tuple[float, float]:
    stats: dict[str, int] = {}
    with tempfile.TemporaryDirectory() as folder:
        paths = benchmark.record_bursts(LINK, snr, BURSTS, SUBFRAMES, Path(folder), model)
        figures = on_one_core(LINK, LINK.rx, 3, benchmark.receiving(LINK, paths, stats))
    good = stats["packets"] - stats["packet_errors"]
    sent = BURSTS * SUBFRAMES * LINK.packets_per_subframe
    return figures["times_its_ffts"], 1 - good / sent


if __name__ == "__main__":
    models = {"SCM-E suburban, 120 km/h": ulbc.channel_model(),
              "EVA, correlation 0.9, 3 km/h": ulbc.channel_model(
                  "eva", tx_correlation=0.9, rx_correlation=0.9, speed=3)}
    for name in sys.argv[2:]:
        models["Measured"] = ulbc.channel_model(
            "replay", matrices=np.load(name)[None], subcarrier_spacing=312.5e3, normalise=True)
    figure = Figure((7, 5.5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    for (name, model), marker in zip(models.items(), "os^"):
        costs, pers = zip(*(cost_and_per(model, snr) for snr in SNRS))
        row(name, *(f"{snr:g}: {cost:.0f}" for snr, cost in zip(SNRS, costs)))
        top.semilogy(SNRS, costs, marker=marker, markersize=4, label=name)
        bottom.plot(SNRS, pers, marker=marker, markersize=4)
    top.set(ylabel="CPU time, times its own FFTs")
    top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False,
               fontsize="small")
    bottom.set(xlabel="SNR, dB", ylabel="PER")
    for axes in (top, bottom):
        axes.grid(which="both", alpha=0.3)
    figure.savefig(sys.argv[1], dpi=110)
