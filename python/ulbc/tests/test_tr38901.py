# SPDX-License-Identifier: GPL-3.0-or-later
"""TDL and CDL, against the standard's figures and closed forms."""

import numpy as np
import pytest
from gnuradio import ulbc
from helpers import assert_mean, db, through
from scipy.special import j0

MODELS = [f"{family}-{letter}" for family in ("tdl", "cdl") for letter in "abcde"]


@pytest.mark.parametrize("model", MODELS)
def test_delay_spread_and_gain(model):
    channel = ulbc.channel_model(model, 2, 2, delay_spread="300 ns")
    rays = channel.rays()
    mean = np.average(rays.delay, weights=rays.power)
    spread = np.average((rays.delay - mean) ** 2, weights=rays.power) ** 0.5
    assert spread == pytest.approx(300e-9 * (0.9937 if model[-1] == "d" else 1), rel=5e-4)
    h = channel.response([0, 1e6], 0, drops=500)[:, 0]
    assert_mean(np.mean(abs(h) ** 2, (1, 2, 3)), 1)
    assert_mean(np.mean(h[:, 1] * h[:, 0].conj(), (1, 2)),
                rays.power @ np.exp(-2j * np.pi * 1e6 * rays.delay))


@pytest.mark.parametrize("model, k_factor", [("tdl-d", 13.3), ("tdl-e", 22), ("cdl-d", 13.3),
                                             ("cdl-e", 22)])
def test_the_k_factor_of_the_first_tap(model, k_factor):
    """Over a very wide band, the mean response is the tap without delay."""
    channel = ulbc.channel_model(model, 1, 1, delay_spread=1e-6)
    tap = channel.response(np.arange(2000) * 1.2345e6, 0, drops=300).mean((1, 2, 3, 4))
    rays = channel.rays()
    scattered, specular = rays.power[rays.delay == 0][:-1].sum(), rays.power[-1]
    assert db(specular / scattered) == pytest.approx(k_factor, abs=0.01)
    assert_mean(tap, specular**0.5, 1e-3)
    assert_mean(abs(tap - specular**0.5) ** 2, scattered)


def test_doppler_of_a_delay_line():
    channel, times = ulbc.channel_model("tdl-d", 1, 1), np.array([0, 4e-4, 1e-3])
    h, share = channel.response(0, times, drops=1000)[:, :, 0, 0, 0], channel.rays().power[-1]
    turns = 2 * np.pi * channel.doppler * times
    assert_mean(h * h[:, :1].conj(), share * np.exp(0.7j * turns) + (1 - share) * j0(turns))


@pytest.mark.parametrize("model, sionna", [
    ("cdl-a", [0.68 - 0.717j, 0.97 - 0.174j, 0.944 + 0.215j, 0.815 - 0.003j, 0.134 - 0.859j]),
    ("cdl-b",
     [0.649 - 0.318j, 0.679 - 0.695j, 0.596 - 0.047j, 0.715 + 0.019j, 0.215 + 0.107j]),
    ("cdl-c",
     [0.561 - 0.709j, 0.875 - 0.468j, 0.635 + 0.364j, 0.671 + 0.006j, 0.082 + 0.344j]),
    ("cdl-d", [0.939, 0.903 - 0.449j, 0.994 - 0.02j, 0.996 - 0.003j, 0.983 + 0.019j]),
    ("cdl-e", [0.916 + 0.01j, 0.867 - 0.501j, 0.978 - 0.023j, 0.984, 0.937 - 0.01j])])
def test_correlations_are_sionnas(model, sionna):
    """Over 3 MHz, and with the next row, column, polarisation and receive antenna. Sionna
    2.2.0's figures are of 3000 drops, and good to 0.02."""
    h = ulbc.channel_response(model, [0, 3e6], 0, 1000, tx=8, rx=4, bs_rows=2,
                              bs_element="tr38901",
                              bs_polarisation="cross", ms_polarisation="vh").reshape(1000, 2,
                                                                                     32)
    assert_mean(np.c_[np.mean(h[:, 1] * h[:, 0].conj(), 1),
                      np.mean(h[..., :1] * h[..., [1, 2, 4, 8]].conj(), 1)], sionna, 0.02)


def test_a_planar_array_sees_plane_waves():
    channel = ulbc.channel_model("cdl-c", 6, 1, bs_rows=2, vertical_spacing=0.8,
                                 bs_orientation=20, bs_element="tr38901")
    h = channel.response(0, 0, drops=1500)[:, 0, 0, 0]
    rays = np.concatenate([channel.rays(drop) for drop in range(100)])
    azimuth, zenith = np.radians([rays["bs_angle"], rays["bs_zenith"]])
    across, down = np.divmod(np.arange(6), 2)
    turns = (0.5 * np.outer(across, np.sin(zenith) * np.sin(azimuth))
             - 0.8 * np.outer(down, np.cos(zenith)))
    assert_mean(h * h[:, :1].conj(), np.exp(2j * np.pi * turns) @ rays["power"] / 100, 2e-3)


def test_polarisation_and_uplink():
    options = {"bs_polarisation": "vh", "ms_polarisation": "vh", "drops": 600}
    h = ulbc.channel_response("cdl-b", 0, 0, tx=4, rx=2, **options)[:, 0, 0]
    leak = 10**-0.8  # its XPR is 8 dB
    assert_mean(abs(h[..., ::2]) ** 2, np.array([[1, leak], [leak, 1]]) * 2 / (1 + leak))
    up = ulbc.channel_response("cdl-b", 0, 0, tx=2, rx=4, uplink=True, **options)[:, 0, 0]
    assert np.allclose(up, h.swapaxes(1, 2), atol=1e-5)
    # A line of sight turns the horizontal part over, and so swaps the two slants.
    h = ulbc.channel_response("cdl-e", 0, 0, 200, tx=2, rx=2, bs_polarisation="cross",
                              ms_polarisation="cross")
    assert_mean(h[:, 0, 0], np.array([[0, 1], [1, 0]]) * 1.37, 0.03)


@pytest.mark.parametrize("model", ["tdl-e", "cdl-d"])
def test_the_block_has_the_same_channel(model):
    channel = ulbc.channel_model(model, 1, 2, speed=0)
    tone = np.exp(2j * np.pi * 0.1 * np.arange(2000))
    out = through(ulbc.mimo_channel(channel, 200, 1e7), [tone], 2)
    assert np.allclose(out[:, 1000] / tone[1000], channel.response(1e6, 0).ravel(), atol=2e-3)


@pytest.mark.parametrize("model, options, cause", [
    ("eva", {"delay_spread": 1e-7}, "applies to tdl and cdl"),
    ("tdl-a", {"delay_spread": 100}, "write 100e-9"),
    ("tdl-a", {"bs_rows": 2}, "apply to cdl"),
    ("cdl-a", {"tx": 3, "bs_polarisation": "cross"}, "multiple of 2"),
    ("cdl-a", {"random_drops": True}, "scme"), ("cdl-a", {"rx": 129}, "1 to 128")])
def test_refusals(model, options, cause):
    with pytest.raises(ValueError, match=cause):
        ulbc.channel_model(model, **options)
