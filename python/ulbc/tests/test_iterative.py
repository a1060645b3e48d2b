# SPDX-License-Identifier: GPL-3.0-or-later
"""The iterative receiver: what it gains, what it never loses, and what it costs."""

import numpy as np
import pytest
from gnuradio import gr, ulbc
from helpers import Z, receive, stage_receiver, stage_transmitter, through, transmit

CORRELATED = {"model": "eva", "tx_correlation": 0.9, "rx_correlation": 0.9}


@pytest.mark.parametrize("channel, estimator, snr, packets", [
    ("rayleigh", "perfect", 9.9, 2000), ("scme-suburban", "perfect", 12.5, 6000),
    ("scme-suburban", "wiener", 12.8, 4000)])
def test_one_percent_is_reached_where_the_manual_says(channel, estimator, snr, packets):
    point, = ulbc.sweep(snr, "iterative", channel=channel, estimator=estimator,
                        packets=packets).points
    assert point.per < 1e-2 + Z * (1e-2 / packets) ** 0.5 / 2 and point.undetected == 0


@pytest.mark.parametrize("link, channel, snr", [
    ((2, 2, 5, "qpsk", "1/3"), {}, 2), ((2, 2, 5, "256qam", "3/4"), CORRELATED, 41),
    ((4, 4, 5, "16qam", "1/2"), CORRELATED, 24), ((3, 4, 1.4, "64qam", "2/3"), {}, 18),
    ((8, 8, 5, "qpsk", "3/4"), CORRELATED, 20), ((1, 1, 1.4, "qpsk", "1/3", 40), {}, 0)])
def test_it_is_never_worse_than_one_pass_of_ulbc(link, channel, snr):
    once, iterated = ulbc.sweep(
        snr, "ulbc,iterative", link=ulbc.link_config(*link), packets=150,
        channel=ulbc.channel_model(tx=link[0], rx=link[1], **channel)).points
    assert iterated.packet_errors <= once.packet_errors > 10


@pytest.mark.parametrize("domain", ["frequency", "time"])
def test_nor_where_the_linear_estimator_takes_the_channel_for_noise(domain):
    once, iterated = ulbc.sweep(
        30, "ulbc,iterative", link=ulbc.link_config(4, 4, 5, "64qam", "3/4"), packets=100,
        channel=ulbc.channel_model("scme-urban-macro", speed=3), estimator="linear",
        domain=domain).points
    assert iterated.packet_errors <= once.packet_errors < 50


def test_a_hopeless_packet_gets_one_pass_and_a_clean_one_too():
    for point in ulbc.sweep([3, 30], "iterative", packets=200).points:
        assert point.nodes == 0 and point.second_passes < 4


def test_passes_bound_the_work():
    points = [ulbc.sweep(12, "iterative", estimator="perfect", packets=200,
                         passes=passes).points[0] for passes in (1, 2, 4, 20)]
    errors = [point.packet_errors for point in points]
    assert errors == sorted(errors, reverse=True) and errors[-1] < errors[0] / 5
    assert points[0].second_passes == 0
    assert all(point.nodes <= 1372 * point.vectors for point in points[:3])
    with pytest.raises(ValueError, match="passes must be from 1 to 100"):
        ulbc.receiver(ulbc.link_config(), passes=0)


@pytest.mark.parametrize("detector", ["qrdm", "cascade", "iterative"])
def test_passes_bound_the_repeats_of_saturated_llrs_too(detector):
    """At this speed packets fail with LLRs at the clip. qrdm's nodes count its passes."""
    setup = {"link": ulbc.link_config(2, 2, 5, "64qam", "1/3"), "packets": 20,
             "channel": ulbc.channel_model("etu", tx=2, rx=2, speed=500),
             "estimator": "linear"}
    most = ulbc.qrdm_nodes(2, "64qam")
    free, once, twice = (ulbc.sweep(80, detector, passes=passes, **setup).points[0]
                         for passes in (None, 1, 2))
    assert once.second_passes == 0 < twice.second_passes
    assert twice.nodes < free.nodes and once.nodes_mean <= most + 4
    if detector == "qrdm":
        assert once.nodes_mean == most < twice.nodes_mean <= 2 * most


def test_a_users_detector_with_priors_takes_part():
    def mine(h, r, noise_variance, prior_llr):
        return ulbc.detect(h, r, algorithm="ep", noise_variance=noise_variance, soft=True,
                           prior_llr=prior_llr).llr

    once, iterated = (ulbc.sweep(12.5, mine, estimator="perfect", packets=200,
                                 passes=passes).points[0] for passes in (1, None))
    assert iterated.packet_errors < once.packet_errors / 2 and once.second_passes == 0


@pytest.mark.parametrize("speed, options", [(160, {}), (160, {"estimator": "linear"}),
                                            (120, {"estimator": "perfect", "domain": "time"})])
def test_per_does_not_rise_with_the_snr(speed, options):
    result = ulbc.sweep([30, 35, 50, 80], "ulbc,cascade,iterative,mmse", packets=400,
                        link=ulbc.link_config(2, 2, 5, "256qam"),
                        channel=ulbc.channel_model(tx=2, rx=2, speed=speed), **options)
    for name in ("ulbc", "cascade", "iterative"):
        errors = np.array([point.packet_errors for point in result.curve(name)])
        assert np.all(np.diff(errors) <= 2 * np.sqrt(errors[:-1] + 1))
    assert result.curve("iterative")[-1].per <= result.curve("mmse")[-1].per


def test_per_does_not_rise_with_the_snr_in_the_stage_blocks():
    link, errors = ulbc.link_config(2, 2, 5, "256qam"), []
    for snr in (33, 60):
        graph, sink = gr.top_block(), ulbc.error_rate_sink(link)
        modulator = stage_transmitter(graph, link, ulbc.packet_source(link, 1000))[-1]
        channel = ulbc.mimo_channel(ulbc.channel_model(tx=2, rx=2, speed=160), snr, link=link,
                                    drop_interval=5e-4)
        demodulator = ulbc.ofdm_demodulator(link)
        ulbc.connect_antennas(graph, 2, modulator, channel, demodulator)
        graph.connect(stage_receiver(graph, link, demodulator)[-1], sink)
        graph.run()
        errors.append(sink.packet_errors())
    assert errors[1] < errors[0]


@pytest.mark.parametrize("detector", [None, "cascade"])
def test_the_default_receiver_delivers_all_that_ulbc_does(detector):
    """Each burst fills a drop of its own, so that the channel jumps in none."""
    link, random = ulbc.link_config(bandwidth=5), np.random.default_rng(0)
    bursts = transmit(link, [random.bytes(2900) for _ in range(120)])[0].reshape(4, 120, -1)
    bursts = np.pad(bursts, [(0, 0), (0, 0), (0, 3 * link.subframe_samples - bursts.shape[2])])
    channel = ulbc.mimo_channel(ulbc.channel_model(**CORRELATED, speed=3), 26, link=link,
                                drop_interval=0.0015, input_level=10**-1.4 * 512 / 300)
    streams = through(channel, bursts.reshape(4, -1))
    once = receive(link, streams, detector="ulbc")[0]
    default, _, stats = receive(link, streams, **{"detector": detector} if detector else {})
    assert len(once) > 110 and set(once) <= set(default)
    assert stats["second_passes"] > 0.25 * stats["packets"] + 500 > stats["over_budget"] == 0


def test_the_number_of_threads_changes_nothing():
    link = ulbc.link_config(bandwidth=5)
    channel = ulbc.mimo_channel(ulbc.channel_model(), 12.5, link=link, drop_interval=0.002,
                                input_level=10**-1.4 * 512 / 300)
    streams = through(channel, transmit(link, [bytes(2900)] * 150)[0])
    for share in (0.05, 1):
        one, many = (receive(link, streams, second_pass_share=share, threads=threads)
                     for threads in (1, 16))
        assert one == many and one[2]["packet_errors"] > 0
