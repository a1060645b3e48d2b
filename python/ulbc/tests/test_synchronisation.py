# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing, DC and the CFO, on channels that are plain NumPy."""

import numpy as np
import pytest
from gnuradio import ulbc
from helpers import gaussian, receive, transmit

BURSTS = 12


def over_paths(link, delays, powers, snr, subframes=1, seed=0):
    """Each path has a unitary matrix, so that no burst fades. Delays are in cyclic prefixes,
    and lie between samples."""
    random = np.random.default_rng(seed)
    size = subframes * link.packets_per_subframe * link.payload_bytes - 4
    sent = np.pad(transmit(link, [random.bytes(size) for _ in range(BURSTS)])[0],
                  ((0, 0), (777, link.fft_size)))
    spectrum, cycles = np.fft.fft(sent), np.fft.fftfreq(sent.shape[1]) * link.guard
    gains = 10 ** (np.array(powers) / 20)
    streams = np.fft.ifft(sum(
        gain * np.linalg.qr(gaussian(random, link.rx, link.tx))[0] @ spectrum
        * np.exp(-2j * np.pi * cycles * delay)
        for delay, gain in zip(delays, gains / np.linalg.norm(gains))))
    level = 10 ** -1.4 * link.fft_size / link.subcarriers * link.tx / link.rx
    return streams + np.sqrt(level / 10 ** (snr / 10)) * gaussian(random, *streams.shape)


def snr_of(link, streams):
    pdus, metadata, _ = receive(link, streams)
    assert len(pdus) == BURSTS
    return np.median([each["snr"] for each in metadata])


@pytest.mark.parametrize("antennas, bandwidth, spacing", [
    (1, 1.4, None), (2, 5, None), (4, 3, None), (4, 20, None), (2, 5, 7), (8, 5, None)])
@pytest.mark.parametrize("delays, powers", [
    ([0, 0.75], [-10, 0]), ([0, 0.9], [-20, 0]), ([0, 0.9], [0, -20]), ([0, 0.88], [0, 0]),
    ([0, 0.4, 0.85], [-18, 0, -18]), ([0, 0.3, 0.6, 0.9], [-24, -16, -8, 0])])
def test_any_profile_within_the_prefix_costs_nothing(antennas, bandwidth, spacing, delays,
                                                     powers):
    link = ulbc.link_config(antennas, antennas, bandwidth, pilot_spacing=spacing)
    assert snr_of(link, over_paths(link, delays, powers, 28)) > 27


def test_a_long_burst_keeps_its_early_path():
    link = ulbc.link_config(2, 2, 5, "64qam", "3/4", pilot_spacing=8)
    assert snr_of(link, over_paths(link, [0, 0.95], [-15, 0], 28, subframes=12)) > 27


@pytest.mark.parametrize("dc", [0, 0.1j])
def test_taking_dc_out_takes_no_signal(dc):
    """With a CFO, the mean of so short a burst is 27 dB under its signal."""
    link = ulbc.link_config(1, 1, 1.4, "256qam", "3/4")
    streams = over_paths(link, [0], [0], 40)
    turn = np.exp(2j * np.pi * 37e3 / link.sample_rate * np.arange(streams.shape[1]))
    assert snr_of(link, streams * turn + dc) > 37


def test_noise_alone_is_seldom_taken_for_a_preamble():
    link = ulbc.link_config(1, 1, 1.4)
    stats = receive(link, gaussian(np.random.default_rng(0), 1, 4_000_000))[2]
    assert stats["bad_headers"] <= 4 and stats["packets"] == 0
