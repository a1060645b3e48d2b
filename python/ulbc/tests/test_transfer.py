# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ulbc tx and rx: a file between two processes, with bad radios between them."""

import io
import json
import subprocess

import numpy as np
import pytest
from gnuradio import blocks, gr, ulbc, zeromq
from gnuradio.ulbc.radio import transfer
from helpers import COMMAND, background, free_port, gr_ulbc

DATA = np.random.default_rng(0).bytes(1_000_000)
CASES = [(2, 5, 1, 0), (4, 20, -1, -60), (2, 5, -1, 60), (4, 20, 1, 30)]


def bad_radios(graph, source, sink, antennas, bandwidth, sign, level_db):
    """Interleaved samples through a late start, multipath, offsets, DC and 12 bits."""
    link = ulbc.link_config(antennas, antennas, bandwidth)
    split, join = blocks.vector_to_streams(8, antennas), blocks.streams_to_vector(8, antennas)
    level = 10**-1.4 * link.fft_size / link.subcarriers
    channel = ulbc.mimo_channel(
        ulbc.channel_model("scme-suburban", antennas, antennas, speed=3), 30, link.sample_rate,
        input_level=level)
    radios = ulbc.impairments(antennas, link.sample_rate, sign * 20, sign * 40e3,
                              gains=-10 * np.log10(antennas), dc=0.02, bits=12)
    graph.connect(source, split)
    graph.connect(join, blocks.multiply_const_cc(10 ** (level_db / 20), antennas), sink)
    for port in range(antennas):
        graph.connect((split, port), blocks.delay(8, 12345), (channel, port), (radios, port),
                      (join, port))


@pytest.fixture
def file(tmp_path):
    (tmp_path / "in").write_bytes(DATA)
    return tmp_path / "in"


@pytest.mark.parametrize("antennas, bandwidth, sign, level_db", CASES)
def test_a_megabyte_crosses_a_recording(file, tmp_path, antennas, bandwidth, sign, level_db):
    link = ["--antennas", antennas, "--bandwidth", bandwidth]
    gr_ulbc("tx", file, "--output", tmp_path / "sent.sigmf-meta", *link)
    graph = gr.top_block()
    sink = blocks.file_sink(8 * antennas, str(tmp_path / "heard.sigmf-data"))
    bad_radios(graph, blocks.file_source(8 * antennas, str(tmp_path / "sent.sigmf-data")),
               sink, antennas, bandwidth, sign, level_db)
    graph.run()
    sink.close()
    (tmp_path / "heard.sigmf-meta").write_text(json.dumps(
        {"global": {"core:datatype": "cf32_le", "core:num_channels": antennas}}))
    gr_ulbc("rx", tmp_path / "heard.sigmf-meta", "--output", tmp_path / "out", *link)
    assert (tmp_path / "out").read_bytes() == DATA


@pytest.mark.parametrize("antennas, bandwidth, sign, level_db", CASES[:2])
def test_a_megabyte_crosses_zeromq(file, tmp_path, antennas, bandwidth, sign, level_db):
    link = ["--antennas", antennas, "--bandwidth", bandwidth, "--zmq"]
    graph, address = gr.top_block(), f"tcp://127.0.0.1:{free_port()}"
    sink = zeromq.push_sink(8, antennas, "tcp://127.0.0.1:*", 100, False, 16)
    bad_radios(graph, zeromq.pull_source(8, antennas, address, 100, False, 16), sink,
               antennas, bandwidth, sign, level_db)
    graph.start()
    try:
        with background(COMMAND, "tx", file, *link, address) as tx:
            gr_ulbc("rx", "--output", tmp_path / "out", *link, sink.last_endpoint())
            assert tx.wait(60) == 0
    finally:
        graph.stop()
        graph.wait()
    assert (tmp_path / "out").read_bytes() == DATA


def test_zeromq_ends_give_up_when_they_are_alone(file, tmp_path):
    route = ["--zmq", f"tcp://127.0.0.1:{free_port()}", "--timeout", 0.3]
    assert "no receiver" in gr_ulbc("tx", file, *route, status=1).stderr
    assert "no part of a file" in gr_ulbc("rx", "--output", tmp_path / "out", *route,
                                          status=1).stderr


@pytest.mark.parametrize("data", [b"", b"1"])
def test_the_smallest_files_cross_from_a_pipe(data, tmp_path):
    subprocess.run([COMMAND, "tx", "/dev/stdin", "--output", tmp_path / "a"], input=data,
                   check=True)
    gr_ulbc("rx", tmp_path / "a", "--output", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == data


@pytest.mark.parametrize("repeats", [1, 2])
def test_missing_parts_are_named_and_the_rest_is_kept(tmp_path, repeats):
    (tmp_path / "in").write_bytes(DATA[:5000])
    (tmp_path / "out").write_bytes(b"older")
    gr_ulbc("tx", "in", "--output", "a", "--antennas", 1, "--bandwidth", 5, "--part-bytes",
            1000, "--repeat", repeats, cwd=tmp_path)
    bursts = np.memmap(tmp_path / "a.sigmf-data", np.complex64).reshape(5 * repeats, -1)
    bursts[2, 4000:] = 0
    bursts.flush()
    done = gr_ulbc("rx", "a", "--output", "out", cwd=tmp_path, status=2 - repeats)
    if repeats == 1:
        assert "bytes 2000-2999 of 5000" in done.stderr and "out.partial" in done.stderr
        assert (tmp_path /
                "out.partial").read_bytes() == DATA[:2000] + bytes(1000) + DATA[3000:5000]
    assert (tmp_path / "out").read_bytes() == (b"older" if repeats == 1 else DATA[:5000])


def test_a_whole_file_is_kept_if_its_stream_fails(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    kept = tmp_path / "gr-ulbc-received.partial"
    taken, refused = transfer.Assembly("/dev/null"), transfer.Assembly("/dev/full")
    (pdu,) = transfer.split(io.BytesIO(DATA[:100]), 100)
    taken.add(pdu)
    assert taken.close() and not kept.exists()
    refused.add(pdu)
    with pytest.raises(OSError, match=f"'/dev/full'. The whole file is in {kept}"):
        refused.close()
    assert kept.read_bytes() == DATA[:100]
