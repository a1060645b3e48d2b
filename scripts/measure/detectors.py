# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of docs/detectors.md."""

from typing import Any

import numpy as np
from common import rayleigh, row, snr_needed
from gnuradio import ulbc
from gnuradio.ulbc.benchmark import per_fft

SOFT = {
    "iterative": 9.5,
    "ulbc": 11.5,
    "lord": 11.5,
    "cascade": 11.5,
    "qrdm": 11.5,
    "qrdm-feedback": 11.5,
    "qrdm-adaptive": 11.5,
    "sphere": 11.5,
    "ep": 11.5,
    "mmse": 12.5,
    "zf": 16}
HARD = {
    "ulbc": 14.5,
    "lord": 14.5,
    "ulbc-paper": 14.5,
    "qrdm": 14.5,
    "sphere": 14.5,
    "babai": 18,
    "mmse": 16}


def choice() -> None:
    vectors = rayleigh(48000, 4, "16qam", 14)
    for decisions, starts in (("soft", SOFT), ("hard", HARD)):
        for name, start in starts.items():
            clip = 6 if name == "sphere" else None
            snrs = [
                snr_needed(start + more, name, channel=channel, decisions=decisions,
                           estimator="perfect", llr_clip=clip)
                for channel, more in (("rayleigh", 0), ("scme-suburban", 2.5))]
            cost = ["", "", ""]
            if name not in ("cascade", "iterative"):
                call: dict[str, Any] = {
                    **vectors, "algorithm": name,
                    "soft": decisions == "soft",
                    "llr_clip": clip}
                nodes = ulbc.detect(**call).nodes
                cost = [
                    f"{nodes.mean():.0f}",
                    nodes.max(), f"{per_fft(9, len(nodes), lambda: ulbc.detect(**call)):.3g}"]
            row(f"{decisions} `{name}`", *snrs, *cost)


def default_m() -> None:
    """The share of vectors on which the default M misses the nearest point."""
    for modulation, snr in (("qpsk", 10), ("16qam", 18), ("64qam", 25), ("256qam", 31)):
        shares = []
        for antennas, count in ((4, 20000), (8, 2000)):
            vectors = rayleigh(count, antennas, modulation, snr)
            found, nearest = (ulbc.detect(**vectors, algorithm=name, node_budget=10**7).symbols
                              for name in ("ulbc", "sphere"))
            shares.append(f"{np.any(found != nearest, axis=1).mean():.2%}")
        row(modulation, snr, *shares)


if __name__ == "__main__":
    choice()
    default_m()
