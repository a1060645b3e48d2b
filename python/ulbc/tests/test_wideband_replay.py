# SPDX-License-Identifier: GPL-3.0-or-later
"""Replayed frequency responses, in sweeps and in the channel block."""

import numpy as np
import pytest
from gnuradio import ulbc
from helpers import error_db, gaussian, gr_ulbc, through

LINK = ulbc.link_config(2, 2, 5)


def captures(spacing, tones, drops):
    frequencies = (np.arange(tones) - (tones - 1) / 2) * spacing
    return ulbc.channel_response("eva", frequencies, 0, drops, tx=2, rx=2)[:, 0]


@pytest.mark.parametrize("spacing, tones", [(15e3, 301), (78125, 256)])
@pytest.mark.parametrize("domain", ["frequency", "time"])
def test_a_models_own_responses_give_its_per(spacing, tones, domain):
    replayed, drawn = (
        ulbc.sweep(12, "mmse", link=LINK, channel=channel, domain=domain,
                   packets=2000).points[0]
        for channel in (ulbc.channel_model("replay", matrices=captures(spacing, tones, 1000),
                                           subcarrier_spacing=spacing),
                        ulbc.channel_model("eva", 2, 2, speed=0)))
    assert replayed.per_interval[0] < drawn.per_interval[1]
    assert drawn.per_interval[0] < replayed.per_interval[1] < 0.5


def test_the_response_is_exact_on_tones_and_close_between_them():
    h = captures(60e3, 201, 1)
    model = ulbc.channel_model("replay", matrices=h[:, ::2], subcarrier_spacing=120e3)
    found = model.response((np.arange(201) - 100) * 60e3, 0)[0, 0]
    assert error_db(found[::2], h[0, ::2]) < -100 and error_db(found, h[0]) < -35


def test_the_block_filters_with_the_response():
    h = captures(15e3, 301, 1)
    model = ulbc.channel_model("replay", matrices=h, subcarrier_spacing=15e3)
    sent = gaussian(np.random.default_rng(0), 2, 512)
    heard = through(ulbc.mimo_channel(model, np.inf, link=LINK), np.tile(sent, 3))[:, 512:1024]
    band = np.arange(-150, 151)
    found = np.fft.fft(heard)[:, band]
    expected = np.einsum("fut,tf->uf", h[0], np.fft.fft(sent)[:, band])
    assert min(error_db(found, expected * np.exp(-2j * np.pi * band * delay / 512))
               for delay in range(37)) < -35


def test_drops_cover_the_whole_file(tmp_path):
    """Half of the captures are dead, and so is the upper half of the others."""
    h = np.tile(np.eye(2), (1000, 400, 1, 1))
    h[500:] = h[:, 200:] = 0
    np.save(tmp_path / "h.npy", h * 8**0.5)
    point, = ulbc.sweep(30, link=ulbc.link_config(2, 2, 1.4), packets=300, estimator="perfect",
                        channel=ulbc.channel_model("replay", matrices=tmp_path / "h.npy",
                                                   subcarrier_spacing=1e5,
                                                   repair=False)).points
    assert point.per_interval[0] < 0.75 < point.per_interval[1]
    done = gr_ulbc("sim", "--channel", tmp_path / "h.npy", "--subcarrier-spacing", 1e4,
                   status=2)
    assert "tones 200 to 399 hold no channel" in done.stderr
    assert "2 MHz wide (200 tones), but the signal occupies 18 MHz" in done.stderr


def test_tones_without_their_spacing_get_a_warning():
    with pytest.warns(UserWarning, match="give their subcarrier_spacing"):
        ulbc.channel_model("replay", matrices=captures(15e3, 30, 2))
