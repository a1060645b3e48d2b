# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel, estimator and impairments blocks against the per-subcarrier model."""

import numpy as np
import pmt
import pytest
from gnuradio import gr, ulbc
from helpers import (Z, assert_mean, db, error_db, feed, gaussian, post, stage_transmitter,
                     tap, through)


def observe(link, model, subframes=2, estimator="wiener", **options):
    """The symbols that were sent, and r, h and noise: as estimated and as they are."""
    graph = gr.top_block()
    chain = stage_transmitter(graph, link,
                              ulbc.packet_source(link, subframes * link.packets_per_subframe))
    channel = ulbc.mimo_channel(model, link=link, **options)
    estimate = ulbc.channel_estimator(link, estimator)
    ulbc.connect_antennas(graph, link.tx, chain[-1], channel)
    ulbc.connect_antennas(graph, link.rx, channel, ulbc.ofdm_demodulator(link), estimate)
    size = link.rx * link.tx
    sinks = {"x": (tap(graph, chain[2]), (link.tx,)),
             "r": (tap(graph, estimate, 0, "c", link.rx), (link.rx,)),
             "h": (tap(graph, estimate, 1, "c", size), (link.rx, link.tx)),
             "noise": (tap(graph, estimate, 2, "f"), ()),
             "true_h": (tap(graph, channel, link.rx, "c", size), (link.rx, link.tx)),
             "true_noise": (tap(graph, channel, link.rx + 1, "f"), ())}
    graph.run()
    seen = {
        name: np.reshape(sink.data(), (-1, *shape))
        for name, (sink, shape) in sinks.items()}
    seen["clean"] = np.einsum("nij,nj->ni", seen["true_h"], seen["x"])
    return seen, estimate.noise_variance()


@pytest.mark.parametrize("model", ["scme-suburban", "scme-urban-micro", "eva"])
def test_at_rest_samples_and_subcarriers_agree(model):
    seen, _ = observe(ulbc.link_config(), ulbc.channel_model(model, speed=0), snr=np.inf)
    assert error_db(seen["r"], seen["clean"]) < -50


def test_in_motion_they_differ_by_the_interference_that_theory_predicts():
    drops, model = 30, ulbc.channel_model()
    seen, _ = observe(ulbc.link_config(), model, drops, snr=np.inf, drop_interval=0.5e-3)
    leaked = np.mean(np.abs(seen["r"] - seen["clean"]).reshape(drops, -1) ** 2, axis=1) / 4
    theory = (np.pi * model.doppler / 15e3) ** 2 / 6
    assert db(theory) == pytest.approx(-29.1, abs=0.1)
    assert_mean(leaked, theory)


@pytest.mark.parametrize("start", [0, 3600])
def test_a_tone_meets_the_response_even_after_an_hour(start):
    rate, frequency, count = 30.72e6, 5e6, 40000
    tone = np.exp(2j * np.pi * frequency / rate * np.arange(count))
    model = ulbc.channel_model(tx=1, rx=2)
    out = through(ulbc.mimo_channel(model, np.inf, rate, seed=3, start_time=start), [tone], 2)
    at = np.arange(200, count - 200, 97)
    expected = model.response(frequency, start + at / rate, seed=3)[0, :, 0, :, 0]
    assert error_db((out / tone)[:, at].T, expected) < -55


def test_noise_has_the_stated_snr():
    channel = ulbc.mimo_channel(ulbc.channel_model(tx=2, rx=3), 7, 1e6, input_level=0.1)
    noise = through(channel, np.zeros((2, 30000)), 3).T
    assert_mean(noise[:, :, None] * noise[:, None].conj(), 0.1 * 2 / 10**0.7 * np.eye(3))


def test_drops_follow_the_interval_and_messages():
    model = ulbc.channel_model("rayleigh-flat", 1, 1, speed=0)
    drops = model.response(0, 0, drops=4).ravel()
    out = through(ulbc.mimo_channel(model, np.inf, 1e3, drop_interval=0.1), np.ones((1, 400)))
    assert np.allclose(out, np.repeat(drops, 100), atol=1e-5)
    channel = ulbc.mimo_channel(model, np.inf, 1e3)
    post(channel, "drop", pmt.PMT_T)
    assert np.allclose(through(channel, np.ones((1, 50))), drops[1], atol=1e-5)


def test_snr_and_speed_change_without_a_jump():
    model = ulbc.channel_model("rayleigh-flat", 1, 1)
    channel = ulbc.mimo_channel(model, np.inf, 1e6)
    moving = through(channel, np.ones((1, 1000)))[0]
    channel.set_speed(0)
    assert np.allclose(through(channel, np.ones((1, 1000))), moving[-1], atol=0.01)
    assert abs(moving[-1] - moving[0]) > 0.1
    channel.set_snr(10)
    assert_mean(np.abs(through(channel, np.zeros((1, 5000)))[0]) ** 2, 0.1)


@pytest.mark.parametrize("make", [
    lambda: ulbc.mimo_channel(ulbc.channel_model("etu", 2, 2), 10, 7.68e6, drop_interval=3e-4),
    lambda: ulbc.impairments(2, 1e6, clock_offset=-900, carrier_offset=3e3, linewidth=10,
                             bits=10, loss_interval=2500, loss_length=33)])
def test_output_does_not_depend_on_how_the_stream_is_cut(make):
    streams = 0.2 * gaussian(np.random.default_rng(0), 2, 9000)
    whole = through(make(), streams)
    assert whole.shape[1] > 8800
    for chunk in (1, 37, 1000):
        assert np.array_equal(through(make(), streams, chunk=chunk), whole)


@pytest.mark.parametrize("link", [
    ulbc.link_config(),
    ulbc.link_config(2, 3, 5, pilot_spacing=7),
    ulbc.link_config(1, 2, 1.4),
    ulbc.link_config(3, 3, 15)], ids=repr)
@pytest.mark.parametrize("snr", [5, 20])
def test_wiener_beats_linear_and_knows_its_error(link, snr):
    model = ulbc.channel_model(tx=link.tx, rx=link.rx, speed=60)
    (wiener, noise), (linear, _) = (observe(link, model, 6, name, snr=snr,
                                            drop_interval=0.5e-3)
                                    for name in ("wiener", "linear"))
    assert error_db(wiener["h"],
                    wiener["true_h"]) < error_db(linear["h"], linear["true_h"]) - 1.5
    left = np.abs(wiener["r"] - np.einsum("nij,nj->ni", wiener["h"], wiener["x"])) ** 2
    assert abs(db(left.mean() / wiener["noise"].mean())) < 0.5
    pilots = 2 * link.tx * link.rx * link.subcarriers / link.pilot_spacing
    assert noise / wiener["true_noise"][0] == pytest.approx(1,
                                                            abs=0.03 + Z / np.sqrt(pilots / 2))


def test_wiener_is_as_good_at_the_edges_and_dc_as_a_pilot():
    link = ulbc.link_config()
    seen, _ = observe(link, ulbc.channel_model(speed=3), 10, snr=20, drop_interval=0.5e-3)
    by_subcarrier = np.mean(
        np.abs(seen["h"] - seen["true_h"]).reshape(10, 1200, -1)**2, (0, 2))
    assert by_subcarrier.max() < seen["true_noise"][0] / link.tx / 2


def test_linear_is_exact_on_a_flat_still_channel():
    link = ulbc.link_config(3, 4, 3, pilot_spacing=5)
    seen, noise = observe(link, ulbc.channel_model("rayleigh-flat", 3, 4, speed=0), 1,
                          "linear", snr=np.inf)
    assert error_db(seen["h"], seen["true_h"]) < -90 and noise < 1e-9


def test_impairments_follow_their_formulas():
    n = np.arange(6000)
    tone = 0.5 * np.exp(2j * np.pi * 0.3 * n)
    block = ulbc.impairments(2, 1e6, clock_offset=200, carrier_offset=-4e3, gains=[0, -6],
                             phases=[0, 90], iq_gain=1, iq_phase=5, dc=0.01 - 0.02j)
    out = through(block, [tone, tone])
    clean = 0.5 * np.exp(2j * np.pi * (0.3 / 1.0002 - 4e-3) * n) * [[1], [1j * 10**-0.3]]
    skew = 10**0.05 * (clean.imag * np.cos(np.radians(5)) + clean.real * np.sin(np.radians(5)))
    assert out.shape[1] == 6001
    assert error_db(out[:, 20:5980], (clean.real + 1j * skew + 0.01 - 0.02j)[:, 20:5980]) < -55


def test_phase_noise_is_shared_and_has_its_linewidth():
    out = through(ulbc.impairments(2, 1e6, linewidth=100), np.ones((2, 20000)))
    assert np.array_equal(out[0], out[1])
    assert_mean(np.angle(out[0, 1:] / out[0, :-1]) ** 2, 2 * np.pi * 100 / 1e6)


def test_converter_and_lost_samples():
    graph, ramp = gr.top_block(), np.linspace(-1.5, 1.5, 1000)
    block = ulbc.impairments(1, 100, bits=4, loss_interval=400, loss_length=50)
    feed(graph, [ramp], block)
    sink = tap(graph, block)
    graph.run()
    kept = ramp[np.arange(1000) % 450 < 400]
    assert np.array_equal(sink.data(), np.clip(np.round(8 * kept), -8, 7) / 8)
    assert [(t.offset, pmt.to_python(t.value)) for t in sink.tags()] == [
        (0, (0, 0.0)), (400, (4, 0.5)), (800, (9, 0.0))]
