# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes recordings for the tests of their readers, by other programs where it can."""

import io
import json
import struct
import tarfile
import zipfile
import zlib
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr
from gnuradio.ulbc.radio import formats
from gnuradio.ulbc.radio.samples import join

RATE = 1920000
#: Every type holds these exactly, as they have 8 bits.
VALUES = np.random.default_rng(0).normal(0, 25, (1200, 4)).round().clip(-127, 127) / 128
SAMPLES = VALUES.view(complex).astype("F")
ONE = SAMPLES[:, :1].copy()
PCM = (VALUES[:, :2] * 2**15).astype("<i2").tobytes()


def opened(*names, datatype=None, say=lambda message: None):
    return join([formats.open_recording(str(name), datatype, say) for name in names])


def read(*names, **options):
    return np.concatenate(list(opened(*names, **options).as_recorded()))


def written(name, data):
    Path(name).write_bytes(data)
    return name


def by_sink(sink, sources):
    graph = gr.top_block()
    for port, source in enumerate(sources):
        graph.connect(source, (sink, port))
    graph.run()
    sink.close()


def by_wav_sink(name, container="WAV", encoding="PCM_16", rate=RATE):
    """GNU Radio's, which is libsndfile."""
    by_sink(blocks.wavfile_sink(name, 4, rate, getattr(blocks, f"FORMAT_{container}"),
                                getattr(blocks, f"FORMAT_{encoding}"), False),
            [blocks.vector_source_f(each.tolist()) for each in VALUES.T])
    return name


def chunk(name, body, size=None):
    return name + struct.pack("<I", len(body) if size is None else size) + body


def wav(data=PCM, size=None, before=b"", after=b"", code=1, bits=16, frame=4, extension=b""):
    fmt = struct.pack("<HHIIHH", code, 2, RATE, frame * RATE, frame, bits) + extension
    head = b"WAVE" + chunk(b"fmt ", fmt) + before
    return chunk(b"RIFF", head + chunk(b"data", data, size) + after,
                 size and min(size + len(head) + 8 + len(after), 2**32 - 1))


def rf64(size, magic=b"RF64", after=b""):
    return magic + wav(size=2**32 - 1, after=after)[4:].replace(
        b"WAVE", b"WAVE" + chunk(b"ds64", struct.pack("<QQQI", size + 72, size, 0, 0)), 1)


def wave64(after=b""):
    guid = bytes.fromhex("f3acd3118cd100c04f8edb8a")
    body = b"wave" + guid + b"".join(
        name + guid + struct.pack("<Q", len(data) + 24) + data
        for name, data in ((b"fmt ", wav()[20:36]), (b"data", PCM), (b"levl", after)))
    return (b"riff" + bytes.fromhex("2e91cf11a5d628db04c10000")
            + struct.pack("<Q", len(body) + 24) + body)


def sdriq(bits):
    header = struct.pack("<IQQII", RATE, 433920000, 1700000000000, bits, 0)
    values = (VALUES[:, :2] * 2**(bits - 1)).astype("<i2" if bits == 16 else "<i4")
    return header + struct.pack("<I", zlib.crc32(header)) + values.tobytes()


def sigmf(name, samples, captures=(), **fields):
    """The two files, by their names."""
    def core(values):
        return {f"core:{key}": value for key, value in values.items()}

    top = {"datatype": "cf32_le", "sample_rate": RATE, "num_channels": samples.shape[1]}
    return {f"{name}.sigmf-data": samples.tobytes(), f"{name}.sigmf-meta": json.dumps({
        "global": core({**top, **fields}), "captures": list(map(core, captures))}).encode()}


def packed(name, *groups):
    """The extension names the kind: tar, gz, xz or bz2, or one of zipfile's methods."""
    files = {f"{Path(key).stem}/{key}": data for each in groups for key, data in each.items()}
    kind = name.rpartition(".")[2]
    if kind.isupper():
        with zipfile.ZipFile(name, "w", getattr(zipfile, f"ZIP_{kind}")) as archive:
            for key, data in files.items():
                archive.writestr(zipfile.ZipInfo(key), data, archive.compression)
        return name
    with tarfile.open(name, f"w:{kind}", **{"preset": 0} if kind == "xz" else {}) as archive:
        for key, data in files.items():
            header = tarfile.TarInfo(key)
            header.size = len(data)
            archive.addfile(header, io.BytesIO(data))
    return name
