# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated two-way link's goodput, for docs/two-way.md.

    two_way.py [still] [steps] [speeds]
"""

import sys
from typing import Any

import numpy as np
from common import row
from gnuradio import ulbc
from gnuradio.ulbc.ulbc_python import two_way_simulator

SNRS = range(0, 31, 5)


def goodput(simulator: Any, seconds: float) -> float:
    """The mean of both directions, in bits a second."""
    def delivered() -> int:
        return sum(simulator.stats(station)["delivered_bytes"] for station in (0, 1))

    before = delivered()
    simulator.run(seconds)
    assert not any(simulator.counts().values())
    return 4 * (delivered() - before) / seconds


def started(link: Any, channel: Any, snr: float, **options: Any) -> Any:
    simulator = two_way_simulator(link, channel, snr, **options)
    simulator.run(0.1)
    return simulator


def ideal(link: Any, channel: Any, snrs: Any) -> list[float]:
    return [point.throughput for point in ulbc.sweep(
        snrs, "iterative", link=link, channel=channel, estimator="wiener", adapt=True,
        precoding="eigen", packets=200).points]


def still_channel(antennas: int, name: str) -> Any:
    """The same in every drop, so that the sweep meets the link's own channel."""
    if name == "awgn":
        return ulbc.channel_model("awgn", tx=antennas, rx=antennas)
    h = np.random.default_rng(0).normal(size=(1, antennas, antennas, 2)) @ [1, 1j]
    return ulbc.channel_model("replay", matrices=h, normalise=True)


def still() -> None:
    row("Link", "Channel", *SNRS)
    for antennas, bandwidth, seconds in (1, 1.4, 3), (2, 5, 1), (4, 20, 0.3):
        link = ulbc.link_config(antennas, antennas, bandwidth)
        for name in ("awgn", "matrix")[:antennas]:
            channel = still_channel(antennas, name)
            rates = [goodput(started(link, channel, snr), seconds) for snr in SNRS]
            row(f"{antennas}×{antennas}, {bandwidth} MHz", name,
                *(f"{rate / 1e6:.3g} ({rate / most:.0%})"
                  for rate, most in zip(rates, ideal(link, channel, SNRS))))


def steps() -> None:
    """Over ten seeds, the goodput in each 50 ms over that from 0.3 to 0.6 s after the step."""
    link, channel = ulbc.link_config(2, 2, 5), still_channel(2, "matrix")
    row("Duplex", "Step, dB", *(f"to {50 * (i + 1)} ms" for i in range(5)))
    for duplex in "fdd", "tdd":
        for before, after in (15, 0), (25, 10), (0, 15), (10, 25):
            rates = []
            for seed in range(10):
                simulator = started(link, channel, before, duplex=duplex, seed=seed)
                simulator.run(0.05 + 0.002 * seed)
                simulator.set_snr(after)
                rates.append([goodput(simulator, 0.05) for _ in range(12)])
            mean = np.mean(rates, axis=0)
            row(duplex.upper(), f"{before} to {after}",
                *(f"{share:.0%}" for share in mean[:5] / mean[6:].mean()))


def speeds() -> None:
    row("Link", "SNR, dB", "km/h", "Ideal feedback", "With combining", "Without")
    for antennas, bandwidth, snr, seconds in (2, 5, 10, 3), (2, 5, 20, 3), (1, 1.4, 5, 10):
        link = ulbc.link_config(antennas, antennas, bandwidth)
        for speed in 3, 30, 120:
            channel = ulbc.channel_model(tx=antennas, rx=antennas, speed=speed)
            rates = [goodput(started(link, channel, snr, transmissions=count), seconds)
                     for count in (4, 1)]
            row(f"{antennas}×{antennas}, {bandwidth} MHz", snr, speed,
                *(f"{rate / 1e6:.3g}" for rate in ideal(link, channel, [snr]) + rates))


for table in still, steps, speeds:
    if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
        table()
