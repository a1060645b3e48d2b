# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ulbc rx on recordings as other tools write them, and on broken ones."""

import json
import os
import random
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio.ulbc.radio import sigmf, transfer
from gnuradio.ulbc.radio.samples import RecordingError
from helpers import STORED, gr_ulbc

DATA = np.random.default_rng(0).bytes(3000)
FUZZ_SECONDS = float(os.environ.get("ULBC_FUZZ_SECONDS", 0))


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """(samples, antennas, real and imaginary part)."""
    folder = tmp_path_factory.mktemp("sent")
    (folder / "in").write_bytes(DATA)
    gr_ulbc("tx", "in", "--output", "a.sigmf-meta", "--antennas", 2, "--bandwidth", 5,
            cwd=folder)
    written = json.loads((folder / "a.sigmf-meta").read_bytes())["global"]
    assert [written[f"core:{name}"]
            for name in ("datatype", "num_channels", "sample_rate")] == ["cf32_le", 2, 7.68e6]
    return np.fromfile(folder / "a.sigmf-data", "<f4").reshape(-1, 2, 2)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def record(name, values, datatype="cf32_le", encoding="utf-8", captures=(), **fields):
    fields = {
        "datatype": datatype,
        "sample_rate": 7.68e6,
        "num_channels": values.shape[1],
        **fields}
    Path(f"{name}.sigmf-meta").write_text(
        json.dumps({
            "global": {
                f"core:{key}": value
                for key, value in fields.items()},
            "captures": captures}), encoding)
    values.tofile(f"{name}.sigmf-data")


def assert_received(*args):
    gr_ulbc("rx", *args, "--output", "out")
    assert Path("out").read_bytes() == DATA


@pytest.mark.parametrize("datatype, numpy_type, scale, zero", [
    ("cf32_be", ">f4", 1e4, 0), ("cf64_le", "<f8", 1, 0), ("ci16_le", "<i2", 2047, 0),
    ("ci16_be", ">i2", 32767, 0), ("ci8", "i1", 127, 0), ("cu8", "u1", 127, 127.5)])
def test_every_datatype(samples, datatype, numpy_type, scale, zero):
    values = samples * scale + zero
    record("a", (values if "f" in datatype else values.round()).astype(numpy_type), datatype)
    assert_received("a.sigmf-data")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_metadata_with_a_byte_order_mark(samples, encoding):
    record("a.1", samples, encoding=encoding, author="Zoë")
    assert_received("a.1.sigmf-meta")


def test_a_dataset_with_a_name_and_headers_of_its_own(samples):
    record("a", samples, dataset="raw.bin", trailing_bytes=3, captures=[
        {"core:sample_start": at, "core:header_bytes": 5} for at in (0, 6000)])
    Path("raw.bin").write_bytes(
        b"head:".join([b"", samples[:6000].data, samples[6000:].data]) + b"end")
    os.remove("a.sigmf-data")
    assert_received("a.sigmf-meta")


@pytest.mark.parametrize("streams", [[{"name": "a"}, {"name": "b"}], [["a", "0"], ["b", "0"]]])
def test_a_collection(samples, streams):
    record("a", samples[:, :1])
    record("b", samples[:, 1:])
    Path("c.sigmf-collection").write_text(json.dumps({"collection": {
        "core:streams": streams}}))
    assert_received("c.sigmf-collection")


@pytest.mark.parametrize("numpy_type, scale", [("<f4", 1), ("<f8", 1), ("<i2", 32767),
                                               ("<i2", 500)])
def test_a_raw_file_for_each_antenna(samples, numpy_type, scale):
    for antenna in range(2):
        (samples[:, antenna] * scale).astype(numpy_type).tofile(f"{antenna}.dat")
    assert_received("0.dat", "1.dat", "--bandwidth", 5)


def test_a_recording_of_format_version_1():
    gr_ulbc("rx", STORED / "recording-v1.sigmf-meta", "--output", "out")
    assert Path("out").read_bytes() == b"Format version 1\n"


def test_a_recording_of_burst_format_2():
    """4x2 at 1.4 MHz: four parts in one burst, and then two precoded, short ones."""
    gr_ulbc("rx", STORED / "recording-v2.sigmf-meta", "--output", "out")
    assert Path("out").read_bytes() == b"Burst format 2\n" * 8
    text = gr_ulbc("inspect", STORED / "recording-v2.sigmf-meta").stdout
    assert "3 bursts, 3 delivered; 6 PDUs" in text and "Nothing is wrong" in text


@pytest.mark.parametrize("fields, options, status, cause",
                         [({}, "--bandwidth 10", 2, "sample rate is 7.68 MS/s"),
                          ({}, "--antennas 4", 2, "channel count is 2"),
                          ({
                              "sample_rate": 1e7}, "", 1, "resampled from its 10 MS/s"),
                          ({
                              "sample_rate": None}, "", 1, "--bandwidth 5, not 20"),
                          ({}, "--tx 1", 1, "other settings"),
                          ({
                              "datatype": "rf32_le"}, "", 1, "is real"),
                          ({
                              "num_channels": "two"}, "", 1, "core:num_channels"),
                          ({
                              "dataset": "gone"}, "", 1, "no sample file"),
                          ({}, "--output a.sigmf-data", 2, "overwrite the recording")])
def test_what_is_wrong_is_named(samples, fields, options, status, cause):
    record("a", samples, **fields)
    assert cause in gr_ulbc("rx", "a.sigmf-meta", "--output", "out", *options.split(),
                            status=status).stderr
    assert sorted(os.listdir()) == ["a.sigmf-data", "a.sigmf-meta"]


@pytest.mark.parametrize("part, size", [("data", 0), ("data", 80003), ("data", 80000),
                                        ("meta", 40)])
def test_a_cut_file_is_named(samples, part, size):
    record("a", samples)
    os.truncate(f"a.sigmf-{part}", size)
    assert "cut short" in gr_ulbc("rx", "a", "--output", "out", status=1).stderr


def trials(count):
    """Seeded generators: so many, and more for as long as ULBC_FUZZ_SECONDS says."""
    seed, end = 0, time.monotonic() + FUZZ_SECONDS
    while seed < count or time.monotonic() < end:
        yield random.Random(seed)
        seed += 1


@pytest.mark.filterwarnings("ignore")
def test_fuzzed_metadata_is_read_or_refused():
    odd = [
        None, True, -1, 0, 1, 3, 17, 0.5, 2**62, 2**64, 10**400,
        float("nan"),
        float("inf"), "", "/", "..", "\0", "\ud800", "x" * 300, "ci16_be", "cu8",
        "a.sigmf-meta", [], [[]], {}, [{}]]
    keys = ["datatype", "sample_rate", "num_channels", "dataset", "offset", "trailing_bytes"]
    outcomes = set()
    for chance in trials(3000):
        capture = {
            f"core:{key}": chance.choice(odd)
            for key in ("sample_start", "header_bytes")}
        record("a", np.ones((50, 2, 2), "<f4"), captures=chance.choice([[], [], [capture],
                                                                        capture]),
               **{key: chance.choice(odd)
                  for key in chance.sample(keys, chance.randrange(3))})
        if chance.random() < 0.2:
            text = bytearray(Path("a.sigmf-meta").read_bytes())
            text[chance.randrange(len(text))] = chance.randrange(256)
            Path("a.sigmf-meta").write_bytes(text)
        try:
            recording = sigmf.read("a")
            assert all(chunk.shape[1] == recording.channels for chunk in recording.chunks())
            outcomes.add("read")
        except RecordingError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_fuzzed_parts_never_make_a_wrong_file():
    Path("in").write_bytes(DATA)
    outcomes = set()
    for chance in trials(300):
        with open("in", "rb") as file:
            parts = [
                bytearray(part)
                for part in transfer.split(file, chance.randrange(300, 3000), 2)]
        chance.shuffle(parts)
        for part in chance.choices(parts, k=chance.randrange(3)):
            part[chance.randrange(transfer.HEADER.size + 1)] ^= 1 << chance.randrange(8)
        assembly = transfer.Assembly("out")
        for part in parts:
            assembly.add(bytes(part[:chance.randrange(60)] if chance.random() < 0.1 else part))
        written = assembly.close()
        outcomes.add(written)
        assert Path("out").read_bytes() == DATA if written else not Path("out").exists()
        for path in Path().glob("out*"):
            path.unlink()
    assert outcomes == {False, True}
