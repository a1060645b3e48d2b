# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as other programs write them: other rates, centres, formats and containers."""

import hashlib
import io
import json
import os
import subprocess
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ulbc
from gnuradio.ulbc.radio.resampling import resampled
from helpers import COMMAND, error_db, gaussian, gr_ulbc
from scipy import signal
from scipy.io import savemat, wavfile

SENT = np.random.default_rng(1).bytes(10000)
RATE = 7.68e6


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def air(tmp_path_factory):
    folder = tmp_path_factory.mktemp("air")
    (folder / "sent").write_bytes(SENT)
    gr_ulbc("tx", "sent", "--output", "air", "--antennas", 2, "--bandwidth", 5, cwd=folder)
    mixed = np.fromfile(folder / "air.sigmf-data", "F").reshape(-1, 2) @ [[1, .3], [.4j, -.9]]
    padded = np.pad(mixed, ((3000, 3000 + -(len(mixed) + 6000) % 96), (0, 0)))
    return (padded + 0.004 * gaussian(np.random.default_rng(0), *padded.shape)).astype("F")


def sigmf(name, data, rate=RATE, captures=({},), **fields):
    data.astype("F").tofile(f"{name}.sigmf-data")
    top = {"datatype": "cf32_le", "sample_rate": rate, "num_channels": data[0].size, **fields}
    Path(f"{name}.sigmf-meta").write_text(json.dumps({
        "global": {f"core:{key}": value for key, value in top.items()},
        "captures": [{f"core:{key}": value for key, value in each.items()}
                     for each in captures]}))
    return f"{name}.sigmf-meta"


def arrives(*words):
    done = gr_ulbc("rx", *words, "--output", "out")
    assert Path("out").read_bytes() == SENT
    return done


def refused(*words):
    return gr_ulbc("rx", *words, "--output", "out", status=1).stderr


def moved(air, rate, offset):
    """By way of the spectrum, which shares nothing with the product's filter."""
    samples = signal.resample(air, round(len(air) * rate / RATE))
    return samples * np.exp(2j * np.pi * offset / rate * np.arange(len(samples)))[:, None]


@pytest.mark.parametrize("rate, offset, told", [
    (8e6, 1e6, True), (10e6, 1e6, True), (15.36e6, 1e6, True), (RATE, -1e6, True),
    (5e6, 0, False),
    (8e6, 1e6, False), (15.36e6, 0, False), (20e6, -6.1e6, False)])
def test_rates_and_centres(air, rate, offset, told):
    name = sigmf("a", moved(air, rate, offset), rate, [{"frequency": 2.4e9 - offset}])
    assert not arrives(name, *["--frequency", "2.4G"] * told).stderr


def test_raw_files_are_told_their_rate(air):
    for i, samples in enumerate(moved(air, 10e6, 2e6).T):
        np.round(samples.astype("F").view("f") * 2047).astype("i2").tofile(f"{i}.bin")
    arrives("0.bin", "1.bin", "--format", "SC16", "--sample-rate", "10MS/s", "--offset", "2M")


def test_resampling_takes_constant_memory(air):
    def peak_kib(repeats):
        name = sigmf("a", np.tile(moved(air, 10e6, 1e6).astype("F"), (repeats, 1)), 10e6)
        process = subprocess.Popen([COMMAND, "inspect", name, "--offset", "1M"],
                                   stdout=subprocess.PIPE)
        assert f"{2 * repeats} delivered" in process.stdout.read().decode()
        return os.wait4(process.pid, 0)[2].ru_maxrss

    assert peak_kib(50) < peak_kib(10) + 20000  # the file grows by 55 MB


def test_the_resampler_does_not_depend_on_the_cuts(air):
    given, link = moved(air, 10e6, 0).astype("F"), ulbc.link_config(2, 2, 5)
    whole, cut = (np.concatenate(list(resampled(iter(np.split(given, cuts)), 10e6, link)))
                  for cuts in ([], [1, 50, 777, 30000]))
    assert np.allclose(whole, cut, atol=1e-6) and error_db(whole, air) < -30


@pytest.mark.parametrize("name", ["a.sigmf", "a.sigmf.gz"])
def test_tx_writes_an_archive_at_another_rate(name):
    Path("sent").write_bytes(SENT)
    gr_ulbc("tx", "sent", "--output", name, "--antennas", 2, "--bandwidth", 5, "--sample-rate",
            "12.5M")
    with tarfile.open(name) as archive:
        assert json.load(
            archive.extractfile("a/a.sigmf-meta"))["global"]["core:sample_rate"] == 12.5e6
    arrives(name)


def meta_sink(name, samples, detached=False):
    graph = gr.top_block()
    sink = blocks.file_meta_sink(8, name, RATE, 1, blocks.GR_FILE_FLOAT, True, 9000,
                                 pmt.make_dict(), detached)
    graph.connect(blocks.vector_source_c(samples.tolist()), sink)
    graph.run()
    sink.close()


def integers(scale, kind, zero=0):
    return lambda name, x: np.round(x.view("f") * scale + zero).astype(kind).tofile(name)


@pytest.mark.parametrize("suffix, write, has_rate", [
    ("cs8", integers(127, "i1"), False), ("bin", integers(127, "i1"), False),
    ("bin", integers(127, "u1", 127.5), False), ("bin", integers(100, "i2"), False),
    ("bin", integers(2047, "f8"), False), ("ci16_be", integers(2047, ">i2"), False),
    ("dat", meta_sink, True), ("dat", lambda name, x: meta_sink(name, x, True), True),
    ("wav", lambda name, x: wavfile.write(name, int(RATE), x.view("f").reshape(-1, 2)), True),
    ("iq", lambda name, x: wavfile.write(
        name, int(RATE), (x.view("f") * 2e4).astype("i2").reshape(-1, 2)), True)])
def test_a_file_for_each_antenna(air, suffix, write, has_rate):
    for i in range(2):
        write(f"{i}.{suffix}", air[:, i].copy())
    assert not arrives(*sorted(os.listdir()), *["--bandwidth", 5] * (not has_rate)).stderr


@pytest.mark.parametrize("arrange", [np.asarray, lambda air: air.T.astype("D", order="C")])
def test_numpy_files(air, arrange):
    np.save("a.npy", arrange(air))
    arrives("a.npy", "--bandwidth", 5)


def test_global_index_aligns_late_starts_and_losses(air):
    lossy = np.delete(air[700:, 1], np.s_[500:900])
    assert not arrives(sigmf("a", air[:, 0], captures=[{"global_index": 10**12}]), sigmf(
        "b", lossy, captures=[{"global_index": 10**12 + 700},
                              {"sample_start": 500, "global_index": 10**12 + 1600}])).stderr
    arrives(sigmf("c", air, captures=[{}, {"sample_start": 100, "global_index": 10**15}]))


def test_digests_extensions_and_datasets(air):
    digest = hashlib.sha512(air.tobytes()).hexdigest()
    assert not arrives(sigmf("a", air, sha512=digest.upper()), "a.sigmf-data").stderr
    assert "core:sha512" in arrives(sigmf("a", air, sha512=digest[::-1])).stderr
    assert "requires the extension 'x'" in refused(
        sigmf("a", air, extensions=[{"name": "x", "version": "1.0.0", "optional": False}]))
    sigmf("b", air, captures=[{"header_bytes": 5}], dataset="b.raw", trailing_bytes=3)
    os.remove("b.sigmf-data")
    Path("b.raw").write_bytes(b"head:" + air.tobytes() + b"end")
    assert not arrives("b.raw").stderr + arrives("b.raw", "b.sigmf-meta").stderr


def test_archives_are_not_unpacked(air, tmp_path):
    names = [sigmf("a", air), "a.sigmf-data"]
    with tarfile.open("a.sigmf.xz", "w:xz", preset=0) as tar, zipfile.ZipFile("a.sigmf.zip",
                                                                              "w") as zipped:
        for name in names:
            tar.add(name, f"../outside/{name}")
            zipped.write(name)
            os.remove(name)
    arrives("a.sigmf.xz")
    arrives("a.sigmf.zip")
    assert len(os.listdir()) == 3 and not (tmp_path.parent / "outside").exists()
    os.truncate("a.sigmf.xz", 5000)
    assert "cut short" in refused("a.sigmf.xz")


def test_limits(air):
    Path(sigmf("a", air)).write_text('{"a": "]]]", "b": ' + "[" * 100 + "]" * 100 + "}")
    assert "100 levels" in refused("a.sigmf-meta")
    header = tarfile.TarInfo("a.sigmf-meta")
    header.size = 2**32
    Path("a.sigmf").write_bytes(header.tobuf())
    assert "64 MiB" in refused("a.sigmf")
    with tarfile.open("a.sigmf", "w") as tar:
        for i in range(1001):
            tar.addfile(tarfile.TarInfo(str(i)), io.BytesIO())
    assert "1000 members" in refused("a.sigmf")


def test_parts_and_other_files_through_the_command(air):
    cut = len(air) // 2
    arrives(sigmf("a-1", air[cut:], offset=cut), sigmf("a-0", air[:cut]))
    savemat("a.mat", {"air": air})
    assert "a.mat is a MATLAB file" in refused("a.mat")
