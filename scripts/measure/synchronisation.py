# SPDX-License-Identifier: GPL-3.0-or-later
"""What synchronisation costs, for docs/air-interface.md."""

import warnings
from typing import Any

from common import crossing, row
from gnuradio import ulbc

DROPS = 1000
RADIOS = {"carrier_offset": 40e3, "clock_offset": 20, "dc": 0.02}
MODELS = ("awgn", "rayleigh-flat", "epa", "eva", "scme-suburban", "scme-urban-macro",
          "scme-urban-macro-15", "scme-urban-micro",
          *(f"{family}-{letter}" for family in ("tdl", "cdl") for letter in "abcde"))


def compare(link: ulbc.link_config, channel: Any, start: float, *impaired: Any) -> None:
    def snr(start: float, **setup: Any) -> float:
        return crossing(lambda snr: float(ulbc.sweep(
            snr, "iterative", link=link, channel=channel, **setup,
            packets=DROPS * link.packets_per_subframe).points[0].per), start) or 40

    in_step = snr(start, domain="time")
    row(link, channel, f"{in_step:.2f}",
        *(f"{snr(in_step // 0.5 / 2, domain='burst', impairments=each) - in_step:+.2f}"
          for each in (None, *impaired)))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    small = ulbc.link_config(2, 2, 5)
    compare(ulbc.link_config(), "scme-suburban", 12.5, RADIOS)
    compare(ulbc.link_config(2, 2, 5, "64qam", "3/4"),
            ulbc.channel_model("custom", delays=[0, 3.5e-6], powers=[-10, 0], speed=30), 26,
            RADIOS)
    for tx, rx, start in ((2, 2, 5), (1, 1, 10), (1, 4, -2)):
        compare(ulbc.link_config(tx, rx, 1.4, "qpsk", "1/3"), "eva", start, RADIOS)
    compare(ulbc.link_config(1, 1, 5), "epa", 20, RADIOS)
    for model in MODELS:
        compare(small, model, 7 if model == "awgn" else 15)
