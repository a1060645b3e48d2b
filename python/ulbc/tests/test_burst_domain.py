# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps through the transmitter, the impairments and the whole receiver."""

import json

import numpy as np
import pytest
from gnuradio import ulbc
from helpers import STORED, Z, db, gaussian, gr_ulbc, receive, through, transmit
from scipy import special

LINK = ulbc.link_config(2, 2, 3)


def point(snr, domain="burst", drops=100, link=LINK, **options):
    return ulbc.sweep(snr, "mmse", link=link, domain=domain,
                      packets=drops * link.packets_per_subframe, **options).points[0]


@pytest.mark.parametrize("channel, snr, link, impairments", [
    ("awgn", 6.4, LINK, {}), ("scme-urban-macro", 13, LINK, {}), ("cdl-c", 14, LINK, {}),
    ("eva", 13, LINK, {"carrier_offset": -1e5, "clock_offset": 40, "dc": 0.1j, "bits": 10}),
    (ulbc.channel_model("custom", delays=[0, 3.5e-6], powers=[-12, 0], speed=30), 24,
     ulbc.link_config(2, 2, 3, "64qam", "2/3"), {}),
    ("awgn", -0.9, ulbc.link_config(2, 2, 1.4, "qpsk", "1/3"), {})])
def test_it_is_within_a_third_of_a_decibel_of_the_time_domain(channel, snr, link, impairments):
    """Both have the same channels and noise."""
    better, worse = (point(snr + step, "time", 200, link, channel=channel).packet_errors
                     for step in (0.3, -0.3))
    found = point(snr, "burst", 200, link, channel=channel, impairments=impairments)
    assert 0 < better <= found.packet_errors <= worse


def test_it_counts_what_the_blocks_do():
    link, bursts, snr = ulbc.link_config(1, 1, 1.4, "qpsk", "1/3"), 1000, -1.5
    swept = point(snr, drops=bursts, link=link, channel="awgn")
    sent = transmit(link, [bytes(link.payload_bytes - 4)] * bursts, gap=301)[0]
    level = np.sqrt(10 ** ((-14 - snr) / 10) * link.fft_size / link.subcarriers)
    stats = receive(link, sent + level * gaussian(np.random.default_rng(0), *sent.shape),
                    detector="mmse")[2]
    for count, other in ((swept.missed, bursts - stats["packets"]),
                         (swept.packet_errors, bursts - stats["delivered"])):
        assert 50 < count < 950
        assert abs(count - other) < Z * np.sqrt(2 * count * (1 - count / bursts))


def test_a_burst_that_is_missed_loses_its_packets():
    lost = point(-25, drops=25)
    assert (lost.missed, lost.per) == (lost.drops, 1)
    assert lost.ber == pytest.approx(0.5, abs=0.01)


def test_drops_do_not_depend_on_each_other():
    options = {"impairments": {"linewidth": 80, "loss_interval": 30000, "loss_length": 50,
                               "clock_offset": 90}, "interferer": ulbc.interferer(-12, 0, 2e6)}
    alone, shared = (point(20, workers=workers, **options) for workers in (1, 3))
    assert alone == shared and 0 < alone.per < 1


@pytest.mark.parametrize("name, mild, severe", [
    ("saturation", 12, 0), ("linewidth", 5, 3000), ("iq_gain", 0.1, 6), ("iq_phase", 1, 40),
    ("bits", 10, 2), ("carrier_offset", 1e5, 3e5), ("clock_offset", 50, 5000)])
def test_each_impairment_can_be_varied(name, mild, severe):
    result = ulbc.sweep(30, "mmse", link=ulbc.link_config(2, 2, 3, "64qam", "3/4"),
                        channel="awgn", domain="burst", packets=50,
                        vary={name: [mild, severe]})
    assert [each.per > 0.5 for each in result.points] == [False, True]


def test_a_sharp_amplifier_is_nearly_a_soft_limiter():
    """Bussgang's gain and the output power, for a Gaussian signal. The knee costs 1%."""
    x = 0.2 * gaussian(np.random.default_rng(0), 1, 400_000)
    y = through(ulbc.impairments(1, 1e6, saturation=db(0.04) + 3, smoothness=10), x)
    ratio = 10 ** 0.3
    power = 1 - np.exp(-ratio)
    gain = power + np.sqrt(np.pi * ratio) / 2 * special.erfc(np.sqrt(ratio))
    assert np.vdot(x, y) / np.vdot(x, x) == pytest.approx(gain, rel=0.008)
    assert np.vdot(y, y) / np.vdot(x, x) == pytest.approx(power, rel=0.015)
    knee = through(ulbc.impairments(1, 1e6, saturation=0), np.full((1, 20), 1j))
    assert knee == pytest.approx(1j * 2 ** -0.25)


@pytest.mark.parametrize("options, cause", [
    ({"domain": "time", "impairments": {"dc": 0.1}}, "need the burst domain"),
    ({"estimator": "perfect"}, "no perfect CSI"),
    ({"impairments": {"seed": 1}}, "unknown impairment"),
    ({"impairments": {"gains": [0, 1, 2]}}, "each of the 2 antennas"),
    ({"impairments": {"saturation": float("nan")}}, "saturation"),
    ({"vary": {"smoothness": [1, 5]}}, "nothing without saturation"),
    ({"uncoded": True}, "uncoded")])
def test_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        point(10, **options)


def test_the_command_keeps_and_carries_on_its_file(tmp_path):
    stored = tmp_path / "bursts.json"
    sim = ("sim", "--antennas", 2, "--bandwidth", 1.4, "--snr", 20, "--packets", 50,
           "--output", stored, "--gains", "0,-3", "--vary")
    text = gr_ulbc(*sim, "carrier-offset=40kHz", "--saturation", 9).stdout
    assert "burst domain" in text and "saturation = 9 dB" in text
    gr_ulbc(*sim, "carrier_offset=0,4e4", "--saturation", 9, "--plot", tmp_path / "cfo.png")
    assert json.loads(stored.read_text())["version"] == 3
    assert [each.value for each in ulbc.SweepResult.load(stored).points] == [0, 4e4]
    assert "impairments.saturation is 9.0 there" in gr_ulbc(
        *sim, "carrier_offset=0", "--saturation", 8, status=2).stderr


def test_a_released_sweep_of_version_2_opens_whole():
    stored = json.loads((STORED / "sweep-v2.json").read_text())
    again = json.loads(ulbc.SweepResult.load(STORED / "sweep-v2.json").to_json())
    assert (again["version"], again["config"]) == (2, stored["config"])
    for row, old in zip(again["points"], stored["points"], strict=True):
        assert row == pytest.approx(old)


def test_a_stored_sweep_of_bursts_opens_and_is_carried_on(tmp_path):
    stored, copy = (STORED / "sweep-v3.json").read_text(), tmp_path / "bursts.json"
    copy.write_text(stored)
    result = ulbc.sweep([12, 16], "cascade", link=ulbc.link_config(2, 2, 1.4), domain="burst",
                        packets=50, output=copy)
    assert json.loads(result.to_json())["version"] == 3
    for row, kept in zip(result.rows(), json.loads(stored)["points"], strict=True):
        assert row == pytest.approx(kept)
