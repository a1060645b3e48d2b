# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' channel files, however they were saved."""

import json
import re
import signal
import tracemalloc
import warnings
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio import ulbc
from gnuradio.ulbc.array_files import arrays_in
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
    channel = ulbc.channel_model("replay", matrices=h, repair=False)
    point, = ulbc.sweep(25, link=LINK, channel=channel, packets=200).points
    assert abs(point.per - 0.5) < Z / 200


def replayed(name):
    return ulbc.channel_model("replay", matrices=name, subcarrier_spacing=15e3)


def cell(*values):
    found = np.empty(len(values), object)
    for at, value in enumerate(values):
        found[at] = value
    return found


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.filterwarnings("error")
def test_structs_and_cells(compress):
    users = np.array([(0 * H, "near"), (H, "far")], [("G", object), ("name", object)])
    site = {"note": "lab", "runs": cell("a", {"G": H}), "fc": 1}
    scipy.io.savemat("one.mat", {"site": site}, do_compression=compress)
    scipy.io.savemat("many.mat", {"users": users, "c": cell(3, H)}, do_compression=compress)
    for name in ("one.mat", "one.mat:site", "one.mat:site.runs{2}.G", "many.mat:users(2).G",
                 "many.mat:c{2}", "many.mat:c"):
        assert replayed(name) == WANTED
    with pytest.raises(ValueError, match=r"has: users\(1\).G \(40, 101, 3, 2\), users\(2\).G"):
        replayed("many.mat")
    with pytest.raises(ValueError, match="no array 'site.H'"):
        replayed("one.mat:site.H")


def test_files_that_matlab_wrote_read_as_in_scipy():
    folder, compared = Path(scipy.io.matlab.__file__).parent / "tests/data", 0
    if not folder.is_dir():
        pytest.skip("SciPy is installed without its test files")
    for path in folder.glob("test*_[567].[0-9]*_[GSW]*.mat"):
        if "hdf5" in path.name:
            continue
        for name, stored in arrays_in(str(path)).items():
            first, *steps = re.findall(r"[({]?\w+", name)
            value = scipy.io.loadmat(path)[first]
            for step in steps:
                if step[0] in "({":
                    value = value.ravel("F")[int(step[1:]) - 1]
                else:
                    value = value[step].item() if value.shape else value[step]
            assert np.array_equal(stored.read(), value)
            compared += 1
    assert compared > 50


def test_structs_and_cells_of_matlab_73():
    with h5py.File("h.mat", "w", userblock_size=512) as file:
        file["#refs#/a"] = np.rec.fromarrays([H.T.real, H.T.imag], names="real,imag")
        file["#refs#/b"] = [[3.0]]
        both = np.array([[file["#refs#/b"].ref], [file["#refs#/a"].ref]], h5py.ref_dtype)
        file["site/runs"], file["users/G"], file["channel/G"] = both, both, file["#refs#/a"]
        file["site/runs"].attrs["MATLAB_class"] = np.bytes_("cell")
    for name in ("site.runs{2}", "site", "users(2).G", "channel.G"):
        assert replayed(f"h.mat:{name}") == WANTED


def test_one_matrix_called_h_comes_before_other_arrays():
    scipy.io.savemat("h.mat", {"H": H[0, 0], "pos": np.ones((5, 3, 3))})
    assert ulbc.channel_model("h.mat", normalise=True) == ulbc.channel_model(
        "replay", matrices=H[0, 0], normalise=True)


@pytest.mark.parametrize("content", [
    {"H": {"re": H.real, "im": H.imag, "frequencies": TONES}},
    {"H": {"Imag": H.imag, "Real": H.real}}, {"H_real": H.real, "H_imag": H.imag}])
def test_halves_are_joined(content):
    scipy.io.savemat("h.mat", content)
    assert replayed("h.mat") == replayed("h.mat:H") == WANTED


@pytest.mark.parametrize("block", [0, 1024, 8192])
def test_soft_links_and_user_blocks(block):
    with h5py.File("other.h5", "w") as file:
        file["G"] = H
    with h5py.File("h.h5", "w", userblock_size=block) as file:
        file["g/raw"], file["g/other"] = H, 2 * H
        file["outside"] = h5py.ExternalLink("other.h5", "/")
        for name, target in (("H", "/g/last"), ("g/last", "raw"), ("loop", "loop"),
                             ("broken", "/g/raw/x"), ("far", "/outside/G")):
            file[name] = h5py.SoftLink(target)
    assert replayed("h.h5") == replayed("h.h5:g/last") == WANTED
    with pytest.raises(ValueError, match="no array 'far'"):
        replayed("h.h5:far")


@pytest.mark.parametrize("names", ["r,i", "real,imag", "Re,Im", "imag,real"])
@pytest.mark.filterwarnings("error")
def test_groups_and_complex_records(names):
    parts = [H.real, H.imag][::-1 if names[0] == "i" else 1]
    records = np.rec.fromarrays(parts, names=names)
    with h5py.File("h.h5", "w") as file:
        file["data/run.1/G"], file["data/run.1/frequencies"] = records, TONES
        file["data/note"], file["data/loop"] = "text", file["data"]
        file["elsewhere"] = h5py.ExternalLink("absent.h5", "/")
    for name in ("h.h5", "h.h5:data/run.1/G", "h.h5:/data"):
        assert ulbc.channel_model(name) == WANTED
    assert replayed(records) == WANTED


def test_a_crash_of_libhdf5_is_an_error(monkeypatch):
    """Its release 1.10 dies of one in about 200 files that have two wrong bytes."""
    save_matlab_73("h.mat", H)
    monkeypatch.setattr(h5py, "File", lambda *_: signal.raise_signal(signal.SIGSEGV))
    with pytest.raises(ValueError, match="h.mat.*damaged"):
        replayed("h.mat")


def save_hdf5(name, **arrays):
    with h5py.File(name, "w") as file:
        for key, values in arrays.items():
            file.create_dataset(f"data/{key}", data=values, compression="gzip")


@pytest.mark.parametrize("name, save", [
    ("h.npz", lambda n, **a: np.savez_compressed(n, format={"site": "lab"}, **a)),
    ("h.mat", lambda n, **a: scipy.io.savemat(n, {"all": a}, do_compression=True))])
def test_other_arrays_cost_no_memory(name, save):
    save(name, raw=np.zeros(20 << 20, np.uint8), H=H)
    tracemalloc.start()
    try:
        assert replayed(name) == WANTED
        assert tracemalloc.get_traced_memory()[1] < 8 << 20
    finally:
        tracemalloc.stop()


def test_other_datasets_are_not_read():
    save_hdf5("h.h5", H=H)
    with h5py.File("h.h5", "a") as file:
        file.create_dataset("raw", (2**40,), "u1", chunks=True)
    assert replayed("h.h5") == WANTED


def test_sizes_that_are_overstated():
    with open("h.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<c8", "fortran_order": False, "shape": (2**40, 2, 2)})
    with zipfile.ZipFile("h.npz", "w") as archive:
        archive.write("h.npy")
    with h5py.File("h.h5", "w") as file:
        file.create_dataset("h", (2**40, 2, 2), "c8", chunks=True)
    for name in ("h.npy", "h.npz", "h.h5"):
        with pytest.raises(ValueError, match=f"{name}.*states an array .1099511627776, 2, 2"):
            replayed(name)
    np.savez("h.npz", h=cell(H, H[:2]))
    with pytest.raises(ValueError, match="Python objects"):
        replayed("h.npz")


@pytest.mark.parametrize("name, save", [
    ("h.npy", np.save), ("h.npz", np.savez), ("h.npz", np.savez_compressed),
    ("h.mat", lambda n, h: scipy.io.savemat(n, {"s": {"c": cell("a", h)}})),
    ("h.mat", lambda n, h: scipy.io.savemat(n, {"s": {"H": h}}, do_compression=True)),
    ("h.mat", save_matlab_73), ("h.h5", lambda n, h: save_hdf5(n, H=h))])
def test_a_damaged_file_gives_matrices_or_a_clear_error(name, save):
    save(name, H[:1, :4])
    whole, rng, refused = np.fromfile(name, np.uint8), np.random.default_rng(0), 0
    for trial in range(60):
        damaged = whole[:None if trial % 4 else rng.integers(1, len(whole))].copy()
        damaged[rng.integers(len(damaged), size=trial % 4)] = rng.integers(256)
        damaged.tofile(name)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                assert np.isfinite(replayed(name).response(0, 0)).all() and trial % 4
        except ValueError as error:
            assert re.search(f"{name}|matri|axes", str(error))
            refused += 1
    assert refused >= 15
