# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated two-way link: against ideal feedback, through steps, and for long."""

import subprocess
import sys

import numpy as np
import pytest
from gnuradio import ulbc
from gnuradio.ulbc.ulbc_python import two_way_simulator
from helpers import gaussian

SNRS = range(0, 31, 5)


def still(antennas, kind):
    """The same in every drop, so that a sweep meets the link's own channel."""
    if kind == "awgn":
        return ulbc.channel_model("awgn", tx=antennas, rx=antennas)
    h = gaussian(np.random.default_rng(kind), 1, antennas, antennas)
    return ulbc.channel_model("replay", matrices=h, normalise=True)


def ideal(link, channel, snrs):
    return [point.throughput for point in ulbc.sweep(
        snrs, "iterative", link=link, channel=channel, estimator="wiener", adapt=True,
        precoding="eigen", packets=100).points]


def goodputs(simulator, seconds):
    def delivered():
        return np.array([simulator.stats(station)["delivered_bytes"] for station in (0, 1)])

    before = delivered()
    simulator.run(seconds)
    return 8 * (delivered() - before) / seconds


@pytest.mark.parametrize("antennas, bandwidth, kind, seconds", [
    (2, 5, "awgn", 0.5), (2, 5, 1, 0.5), (4, 1.4, 2, 1), (1, 1.4, "awgn", 2)])
def test_a_still_channel_gives_80_percent_of_ideal_feedback(antennas, bandwidth, kind,
                                                            seconds):
    link, channel = ulbc.link_config(antennas, antennas, bandwidth), still(antennas, kind)
    for snr, throughput in zip(SNRS, ideal(link, channel, SNRS)):
        simulator = two_way_simulator(link, channel, snr)
        simulator.run(0.1)
        assert 0.8 < goodputs(simulator, seconds).min() / throughput < 1.1, snr
        assert not any(simulator.counts().values())


@pytest.mark.parametrize("duplex", ["fdd", "tdd"])
@pytest.mark.parametrize("before, after", [(15, 0), (0, 15), (25, 10), (10, 25)])
def test_goodput_is_back_within_200_ms_of_a_step(before, after, duplex):
    link, channel = ulbc.link_config(2, 2, 5), still(2, 1)
    simulator = two_way_simulator(link, channel, before, duplex=duplex)
    simulator.run(0.2)
    simulator.set_snr(after)
    simulator.run(0.2)
    share = 0.5 if duplex == "tdd" else 1
    assert goodputs(simulator, 0.3).mean() > 0.8 * share * ideal(link, channel, [after])[0]
    assert not any(simulator.counts().values())


def test_combining_gains_where_the_lowest_mcs_begins_to_fail():
    """QPSK at rate 1/4 needs -2 dB with the true channel."""
    def goodput(transmissions):
        simulator = two_way_simulator(ulbc.link_config(1, 1, 5), still(1, "awgn"), -2.6,
                                      transmissions=transmissions)
        simulator.run(0.2)
        return goodputs(simulator, 1).mean()

    assert goodput(4) > 1.25 * goodput(1) > 0


def test_memory_stops_growing():
    """Each simulated second at 1.4 MHz is 30 MB of samples, 0.3 MB of PDUs and 150 frames."""
    code = """
import resource
from gnuradio import ulbc
both = ulbc.ulbc_python.two_way_simulator(
    ulbc.link_config(1, 1, 1.4), ulbc.channel_model("epa", tx=1, rx=1, speed=3), 15)
for seconds in 8, 16:
    both.run(seconds)
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
    first, last = map(int, subprocess.check_output([sys.executable, "-c", code]).split())
    assert last - first < 2000  # kB
