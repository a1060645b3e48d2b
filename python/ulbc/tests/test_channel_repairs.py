# SPDX-License-Identifier: GPL-3.0-or-later
"""Matrices with more in them than the channel, as ray tracers and Wi-Fi cards give them."""

import pickle

import numpy as np
import pytest
from gnuradio import ulbc
from helpers import error_db, gaussian

pytestmark = pytest.mark.filterwarnings("error")
WIFI = 312.5e3


def responses(tones, spacing, model="tdl-a", drops=30, tx=2, rx=2):
    return ulbc.channel_response(model, (np.arange(tones) - tones // 2) * spacing, 0, drops,
                                 tx=tx, rx=rx)[:, 0]


def replay(h, spacing=None, **options):
    return ulbc.channel_model("replay", matrices=h, subcarrier_spacing=spacing, normalise=True,
                              **options)


def error_of(channel, h):
    found = channel.arguments()["matrices"]
    assert found.shape == h.shape
    return error_db(found, 1e-9 + h.astype(complex) / np.sqrt(np.mean(np.abs(h) ** 2)))


def delayed(h, spacing, microseconds):
    frequencies = (np.arange(h.shape[1]) - h.shape[1] // 2) * spacing
    return h * np.exp(-2e-6j * np.pi * np.outer(microseconds, frequencies))[..., None, None]


@pytest.mark.parametrize("spacing", [None, WIFI])
def test_empty_drops_are_left_out(spacing):
    h = responses(64, WIFI)[:, 0 if spacing is None else slice(None)]
    given = np.insert(h, [0, 7, 7, 30], 0, axis=0)
    with pytest.warns(UserWarning, match="4 of the 34 drops are all zero.*repair=False"):
        assert replay(given, spacing) == replay(h, spacing)
    with pytest.warns(UserWarning, match="all zero"):
        assert len(replay(h, spacing).replace(matrices=given).arguments()["matrices"]) == 30
    kept = pickle.loads(pickle.dumps(replay(given, spacing, repair=False)))
    assert error_of(kept.replace(speed=0), given) < -100
    with pytest.raises(ValueError, match="all zero"):
        replay(0 * h, spacing)


def test_a_user_without_a_path_among_others_is_named():
    h = responses(1, WIFI)[:, 0]
    h[:3, :, 1] = 0
    with pytest.warns(UserWarning, match="3 drops have only zeros for a transmit antenna"):
        assert error_of(replay(h), h) < -100


@pytest.mark.parametrize("junk", [
    lambda h: 0, lambda h: np.nan, lambda h: 0.03 * h, lambda h: 40 - 30j,
    lambda h: gaussian(np.random.default_rng(0), *h.shape)])
@pytest.mark.parametrize("order", [np.fft.ifftshift, lambda h, axis: h])
@pytest.mark.parametrize("tones, spacing, low, high, dc, delay", [
    (64, WIFI, 6, 5, [32], 0), (64, WIFI, 4, 3, [32], 1.2),
    (256, WIFI / 4, 6, 5, [127, 128, 129], 0), (128, 15e3, 28, 27, [64], 0)])
def test_guards_and_dc(junk, order, tones, spacing, low, high, dc, delay):
    h = delayed(responses(tones, spacing), spacing, delay)
    given, dead = h.copy(), np.r_[:low, dc, -high:0]
    given[:, dead] = junk(h[:, dead])
    with pytest.warns(UserWarning, match="left out as guards.*interpolated") as said:
        assert error_of(replay(order(given, 1), spacing), h[:, low:-high]) < -40
    assert ("FFT's order" in str(said[0].message)) == (order is np.fft.ifftshift)


def test_the_guards_of_one_noisy_capture():
    h = responses(64, WIFI, "eva", drops=1)
    h += 0.1 * gaussian(np.random.default_rng(0), *h.shape)
    h[:, np.r_[:6, 32, 59:64]] *= 0.03
    with pytest.warns(UserWarning, match="FFT's order.*tones 27 to 37 .* tones 0 "):
        replay(np.fft.ifftshift(h, 1), WIFI)


@pytest.mark.parametrize("tones, spacing, model", [(64, WIFI, "eva"), (73, 15e3, "epa")])
def test_the_ffts_order_without_guards(tones, spacing, model):
    h = responses(tones, spacing, model)
    with pytest.warns(UserWarning, match="FFT's order"):
        assert error_of(replay(np.fft.ifftshift(h, 1), spacing), h) < -100


@pytest.mark.parametrize("model", ["epa", "etu", "awgn"])
@pytest.mark.parametrize("tones, used", [(128, 72), (512, 300), (256, 72)])
def test_the_ffts_order_with_wide_guards_and_a_dc_tone(model, tones, used):
    h = responses(used, 15e3, model)
    given = np.pad(h, [(0, 0), ((tones - used) // 2,) * 2, (0, 0), (0, 0)])
    with pytest.warns(UserWarning, match="FFT's order"):
        assert error_of(replay(np.fft.ifftshift(given, 1), 15e3), h) < -100


@pytest.mark.parametrize("drops, antennas", [(30, 2), (1, 2), (1, 1)])
def test_subbands_are_no_guards(drops, antennas):
    for blocks in (gaussian(np.random.default_rng(0), drops, 12, antennas, antennas),
                   responses(25, 720e3, "eva", drops, antennas, antennas)):
        h = np.repeat(blocks, 48, 1)
        assert error_of(replay(h, 15e3), h) < -100


def test_a_wide_gap_is_named_and_kept():
    h = responses(128, WIFI)
    h[:, 70:90] = 0
    with pytest.warns(UserWarning, match="tones 70 to 89 .* too wide"):
        assert error_of(replay(h, WIFI), h) < -100


@pytest.mark.parametrize("microseconds", [
    1.5, 7, -4, 25, np.random.default_rng(0).uniform(-10, 10, 30), np.r_[7, np.zeros(29)]])
def test_a_common_delay_is_taken_out(microseconds):
    h = responses(300, 15e3, "eva")
    with pytest.warns(UserWarning, match="common delay"):
        found = replay(delayed(h, 15e3, microseconds), 15e3).arguments()["matrices"]
    ramps = found * h.conj()
    turns = np.angle(np.sum(ramps[:, 1:] * ramps[:, :-1].conj(), (1, 2, 3)))
    assert np.abs(turns / (2 * np.pi * 15e3)).max() < 0.44e-6  # twice the band's resolution


def test_a_delayed_file_gives_the_clean_curve():
    h = responses(128, 15e3, "eva")
    with pytest.warns(UserWarning, match="common delay of -6.[89] us"):
        channels = replay(h, 15e3), replay(delayed(h, 15e3, -7), 15e3)
    clean, mended, kept = (
        ulbc.sweep(12, "mmse", link=ulbc.link_config(2, 2, 1.4), channel=channel,
                   packets=100).points[0].per
        for channel in (*channels, replay(delayed(h, 15e3, -7), 15e3, repair=False)))
    assert 0 < clean < 0.5 and abs(mended - clean) <= 0.03 and kept == 1


@pytest.mark.parametrize("axis", range(5))
def test_real_and_imaginary_parts_on_an_axis(axis):
    h = responses(64, WIFI)
    given, names = np.stack([h.real, h.imag], axis), ["drops", "tones", "rx", "tx"]
    with pytest.warns(UserWarning, match=f"axis {axis} .* real and imaginary parts"):
        assert replay(given, WIFI) == replay(h, WIFI)
    with pytest.raises(ValueError, match="named 'complex'"):
        replay(given, WIFI, axes=names)
    names.insert(axis, "complex")
    assert replay(given, WIFI, axes=names) == replay(h, WIFI)


@pytest.mark.parametrize("shape", [(100, 4, 4, 2), (10, 20, 4, 2), (9, 2, 2, 2), (2, 9, 2, 2)])
def test_a_shape_alone_is_no_sign_of_parts(shape):
    h = np.random.default_rng(0).normal(size=shape)
    with pytest.warns(UserWarning) as said:
        assert error_of(replay(h), h.reshape(-1, *shape[2:])) < -100
    assert "real-valued" in str(said[0].message) and "'complex'" in str(said[0].message)


def test_parts_are_not_guessed_without_repair_or_among_several_axes():
    h = responses(64, WIFI, tx=1)
    given = np.concatenate([h.real, h.imag], -1)
    with pytest.warns(UserWarning, match="real-valued channel"):
        assert error_of(replay(given, WIFI, repair=False), given) < -100
    h = h * [1, 1j]
    with pytest.raises(ValueError, match="several axes.*named 'complex'"):
        replay(np.stack([h.real, h.imag], -1), WIFI)


@pytest.mark.parametrize("delays", [0, np.random.default_rng(0).uniform(-1, 1, 30)])
def test_parts_in_the_place_of_antennas(delays):
    h = delayed(responses(64, WIFI, tx=1, rx=4), WIFI, delays)
    with pytest.warns(UserWarning, match="real and imaginary parts"):
        assert error_of(replay(np.concatenate([h.real, h.imag], -1), WIFI), h) < -100


@pytest.mark.parametrize("model", ["tdl-a", "etu", "scme-urban-macro", "cdl-d", "awgn"])
@pytest.mark.parametrize("tones, spacing", [(30, 2 * WIFI), (64, WIFI), (72, 15e3)])
def test_clean_matrices_are_left_alone(model, tones, spacing):
    h = responses(tones, spacing, model)
    noise = 0.1 * gaussian(np.random.default_rng(0), *h.shape)
    for given in (h, h + noise, h.real, np.abs(h), h[..., :1] * h[:, :1, :1], h[:1],
                  h[1:2, :, :1, :1], delayed(h, spacing, 0.7), delayed(h, spacing, -0.7)):
        assert error_of(replay(given, spacing, axes="drops,tones,rx,tx"), given) < -100
    assert error_of(replay(h.real[:, 0]), h.real[:, 0]) < -100
    if tones == 72:
        assert error_of(replay(h.real, spacing), h.real) < -100


@pytest.mark.parametrize("period", [5, 16, 64])
def test_a_null_is_no_guard(period):
    """Two equal paths cancel on every link, at the band's edge or at DC."""
    for null in (0, 32):
        notch = 1 - np.exp(-2j * np.pi * (np.arange(64) - null) / period)
        h = notch[:, None, None] * gaussian(np.random.default_rng(0), 30, 1, 2, 2)
        assert error_of(replay(h, WIFI), h) < -100


def test_counts_from_before_a_repair_are_not_carried_on(tmp_path):
    h = responses(1, WIFI)[:, 0]
    h[::2] = 0
    options = {"link": ulbc.link_config(2, 2, 1.4), "packets": 1, "output": tmp_path / "a"}
    ulbc.sweep(30, channel=replay(h, repair=False), **options)
    with pytest.warns(UserWarning), pytest.raises(ValueError, match="repaired in another way"):
        ulbc.sweep(30, channel=replay(h), **options)
