# SPDX-License-Identifier: GPL-3.0-or-later
"""What several test files need."""

import contextlib
import itertools
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, ulbc

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("ULBC_BUILD_DIR", ROOT / "build"))
COMMAND = str(BUILD / "apps/gr_ulbc")
STORED = Path(__file__).with_name("stored")
STAND_IN = [sys.executable, "-u", Path(__file__).with_name("stand_in")]
BITS = {"qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}
#: Seeded statistical checks allow this many standard errors: a chance of 1 in 15,000.
Z = 4


def gr_ulbc(*args, status=0, through=(), **options):
    done = subprocess.run([*through, COMMAND, *map(str, args)], capture_output=True, text=True,
                          timeout=300, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


@contextlib.contextmanager
def background(*command, log=os.devnull):
    with open(log, "wb") as file, subprocess.Popen(
            list(map(str, command)), stdin=subprocess.PIPE, stdout=file) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def started(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def radio_log(folder=Path()):
    """A stand-in radio's log. Its "calls" are lists of arguments, by name."""
    log, calls = json.loads((folder / "radio.json").read_bytes()), {}
    for name, *args in log["calls"]:
        calls.setdefault(name, []).append(args)
    return {**log, "calls": calls}


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listens_on_udp(port):
    return f" 0100007F:{port:04X} " in Path("/proc/net/udp").read_text()


def gaussian(random, *shape):
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)


def db(ratio):
    return 10 * np.log10(ratio)


def error_db(actual, expected):
    return db(np.mean(np.abs(actual - expected) ** 2) / np.mean(np.abs(expected) ** 2))


def assert_mean(samples, expected, rounding=0.0):
    """The mean over the first axis, within its confidence interval."""
    error = np.std(samples, axis=0) / np.sqrt(len(samples))
    assert np.all(np.abs(np.mean(samples, axis=0) - expected) <= Z * error + rounding)


def qam(bits):
    """TS 36.211's formula, on the bits of one symbol along the last axis."""
    signs = 1 - 2.0 * np.asarray(bits)
    size = signs.shape[-1]
    axes = signs[..., -2:]
    for level, first in enumerate(range(size - 4, -1, -2), 1):
        axes = signs[..., first:first + 2] * (2**level - axes)
    return axes @ [1, 1j] / np.sqrt(2 * (2**size - 1) / 3)


def rayleigh(count, tx=4, rx=4, modulation="16qam", snr=12, seed=0):
    """h, r, the noise variance and the symbols that were sent."""
    random = np.random.default_rng(seed)
    x = qam(random.integers(0, 2, (count, tx, BITS[modulation])))
    h, variance = gaussian(random, count, rx, tx), tx / 10 ** (snr / 10)
    r = np.einsum("nij,nj->ni", h, x) + np.sqrt(variance) * gaussian(random, count, rx)
    return h.astype(np.complex64), r.astype(np.complex64), variance, x


def distances(h, r, x):
    return np.sum(np.abs(r - np.einsum("nij,nj->ni", h, x.astype(complex))) ** 2, axis=1)


def exhaustive(h, r, modulation):
    """The least distance of each vector, and its max-log LLRs times the noise variance."""
    tx = h.shape[-1]
    words = np.array(list(itertools.product((0, 1), repeat=tx * BITS[modulation])), bool)
    points = qam(words.reshape(len(words), tx, -1))
    d = np.array([np.sum(np.abs(y - points @ m.T) ** 2, axis=1) for m, y in zip(h, r)])
    gaps = [d[:, ~bit].min(axis=1) - d[:, bit].min(axis=1) for bit in words.T]
    return d.min(axis=1), np.transpose(gaps)


def feed(graph, streams, block, tags=()):
    for port, stream in enumerate(streams):
        if tags:
            source = blocks.vector_source_c(stream.astype(complex).tolist(), False, 1, tags)
        else:  # many times as fast
            with tempfile.NamedTemporaryFile() as file:
                stream.astype(np.complex64).tofile(file.name)
                source = (blocks.file_source(8, file.name) if len(stream)
                          else blocks.vector_source_c([]))
        graph.connect(source, (block, port))


def tap(graph, block, port=0, kind="c", vlen=1):
    sink = getattr(blocks, f"vector_sink_{kind}")(vlen)
    graph.connect((block, port), sink)
    return sink


def through(block, streams, outputs=None, chunk=10**8):
    """Streams through one block, which gets at most `chunk` items a call."""
    graph = gr.top_block()
    feed(graph, streams, block)
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{port}" for port in range(outputs or len(streams))]
        sinks = [blocks.file_sink(8, path) for path in paths]
        for port, sink in enumerate(sinks):
            graph.connect((block, port), sink)
        graph.run(chunk)
        for sink in sinks:
            sink.close()
        return np.array([np.fromfile(path, np.complex64) for path in paths], complex)


def listen(graph, block, port="pdus"):
    """Returns a function that gives the messages so far, as Python values."""
    store = blocks.message_debug()
    graph.msg_connect(block, port, store, "store")
    return lambda: [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


def make_pdu(data, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(data), list(data)))


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def loaded_transmitter(link, pdus, **options):
    transmitter = ulbc.transmitter(link, max_queue=len(pdus), **options)
    for pdu in pdus:
        assert transmitter.send(pdu)
    transmitter.finish()
    return transmitter


def transmit(link, pdus, **options):
    """The bursts as (antennas, samples), and the first antenna's tags."""
    graph, transmitter = gr.top_block(), loaded_transmitter(link, pdus, **options)
    sinks = [tap(graph, transmitter, port) for port in range(link.tx)]
    graph.run()
    return np.array([sink.data() for sink in sinks]), sinks[0].tags()


def receive(link, streams, chunk=10**8, tags=(), **options):
    """The PDUs' bytes, their metadata, and the receiver's counts."""
    graph, receiver = gr.top_block(), ulbc.receiver(link, **options)
    feed(graph, streams, receiver, tags)
    messages = listen(graph, receiver)
    graph.run(chunk)
    return [bytes(m[1]) for m in messages()], [m[0] for m in messages()], receiver.stats()


def stage_receiver(graph, link, grids, estimator="wiener", **search):
    """Connects estimator to decoder after a block that gives grids; returns the blocks."""
    chain = [ulbc.channel_estimator(link, estimator), ulbc.mimo_detector(link, **search),
             ulbc.bit_deinterleaver(link), ulbc.turbo_decoder(link)]
    ulbc.connect_antennas(graph, link.rx, grids, chain[0])
    ulbc.connect_antennas(graph, 3, *chain[:2])
    graph.connect(chain[1], blocks.null_sink(8 * link.streams))
    graph.connect((chain[1], 1), *chain[2:])
    return chain


def stage_transmitter(graph, link, source):
    """Connects encoder to modulator after a source of bytes; returns the blocks."""
    chain = [ulbc.turbo_encoder(link), ulbc.bit_interleaver(link),
             ulbc.qam_mapper(link.modulation), ulbc.frame_builder(link),
             ulbc.ofdm_modulator(link)]
    graph.connect(source, *chain[:-1])
    ulbc.connect_antennas(graph, link.tx, *chain[-2:])
    return chain
