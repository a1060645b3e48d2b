# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' channel files, however they were saved."""

import json

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio import ulbc
from helpers import Z, error_db, gaussian, gr_ulbc

LINK = ulbc.link_config(2, 3, 1.4)
TONES = np.arange(-50, 51) * 15e3
H = ulbc.channel_response("etu", TONES, 0, drops=40, tx=2, rx=3)[:, 0]
WANTED = ulbc.channel_model("replay", matrices=H, subcarrier_spacing=15e3)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save_matlab_73(name, h):
    with h5py.File(name, "w", userblock_size=512) as file:
        file["H"] = np.rec.fromarrays([h.T.real, h.T.imag], names="real,imag")
    with open(name, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("name, save", [
    ("h.npy", np.save), ("h.npy", lambda n, h: np.save(n, np.asfortranarray(h, ">c16"))),
    ("h.npz", lambda n, h: np.savez_compressed(n, channel=h, snr=np.arange(5))),
    ("h.mat", lambda n, h: scipy.io.savemat(n, {"G": h, "note": "text", "fc": 3e9})),
    ("h.mat", save_matlab_73)])
@pytest.mark.parametrize("axes, order",
                         [(None, (0, 1, 2, 3)), ("rx,tx,tones,drops", (2, 3, 1, 0))])
@pytest.mark.filterwarnings("error")
def test_formats_and_orders(name, save, axes, order):
    save(name, H.transpose(order))
    assert ulbc.channel_model("replay", matrices=name, subcarrier_spacing="15 kHz",
                              axes=axes) == WANTED


def test_a_file_with_frequencies_needs_no_spacing():
    """They are in the FFT's order, and without DC."""
    order = np.r_[51:101, :50]
    np.savez("csi.npz", h=H[:, order], frequencies=TONES[order], times=np.arange(40))
    channel = ulbc.channel_model("csi.npz")
    found = channel.response(TONES, 0, 40)
    assert error_db(found[:, :, 50], WANTED.response(0, 0, 40)[:, :, 0]) < -55
    assert np.allclose(found[:, :, order], WANTED.response(TONES[order], 0, 40), atol=1e-5)
    with pytest.raises(ValueError, match="15000 Hz apart"):
        ulbc.channel_model("replay", matrices="csi.npz", subcarrier_spacing=30e3)


def test_what_inspect_exports_is_replayed():
    np.random.default_rng(0).random(100).tofile("sent")
    gr_ulbc("tx", "sent", "--output", "air", "--antennas", 2, "--bandwidth", 3)
    gr_ulbc("inspect", "air", "--csi", "csi.npz")
    done = gr_ulbc("sim", "--channel", "csi.npz", "--bandwidth", 3, "--normalise", "--snr",
                   "6,16",
                   "--packets", 50, "--json")
    assert [point["per"] for point in json.loads(done.stdout)["points"]] == [1, 0]
    assert not done.stderr


def test_doubts_are_named():
    flat = gaussian(np.random.default_rng(0), 4, 4, 50)
    scipy.io.savemat("two.mat", {"a": flat, "b": flat[..., :4]})
    with pytest.raises(ValueError, match=r"two.mat:NAME. It has: a \(4, 4, 50\), b"):
        ulbc.channel_model("replay", matrices="two.mat")
    with pytest.raises(ValueError, match="--axes"):
        ulbc.channel_model("replay", matrices="two.mat:a")
    with pytest.warns(UserWarning, match="ambiguous"):
        ulbc.channel_model("replay", matrices="two.mat:b")
    with pytest.warns(UserWarning, match="neighbouring tones"):
        ulbc.channel_model("replay", matrices=H.swapaxes(0, 1), subcarrier_spacing=15e3)
    with pytest.raises(ValueError, match="subcarrier_spacing"):
        ulbc.channel_model("replay", matrices=H, axes="drops,tones,rx,tx")


@pytest.mark.parametrize("name, save",
                         [("h.npy", np.save), ("h.npz", np.savez), ("h.mat", save_matlab_73),
                          ("h.mat", lambda n, h: scipy.io.savemat(n, {"H": h}))])
@pytest.mark.parametrize("size", [0, 130, 700])
def test_a_file_that_is_cut_short(name, save, size):
    save(name, H)
    with open(name, "r+b") as file:
        file.truncate(size)
    with pytest.raises(ValueError, match=name):
        ulbc.channel_model("replay", matrices=name)


@pytest.mark.parametrize("scale, gain", [(30, r"\+29.5 dB"), (1e-30, "-600.0 dB")])
def test_gain(scale, gain):
    h = np.exp(1j * np.arange(120)).reshape(20, 3, 2)
    with pytest.warns(UserWarning, match=gain):
        ulbc.channel_model("replay", matrices=scale * h)
    for normalise, scales in ((True, scale),
                              ("drop", scale * np.arange(1, 21)[:, None, None])):
        found = ulbc.channel_model("replay", matrices=scales * h, normalise=normalise)
        assert np.allclose(found.response(0, 0, 20)[:, 0, 0], h)


@pytest.mark.filterwarnings("ignore")
def test_a_sweep_samples_the_whole_file():
    h = np.tile(np.eye(3, 2) * 3**0.5, (4000, 1, 1))
    h[2000:] = 0
    point, = ulbc.sweep(25, link=LINK, channel=ulbc.channel_model("replay", matrices=h),
                        packets=200).points
    assert abs(point.per - 0.5) < Z / 200
