# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ulbc tx and rx: a file between two processes, with bad radios between them."""

import io
import json
import subprocess

import numpy as np
import pytest
from gnuradio import blocks, gr, ulbc, zeromq
from gnuradio.ulbc.radio import transfer
from helpers import COMMAND, STORED, background, free_port, gaussian, gr_ulbc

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


def test_a_megabyte_at_rate_3_4_meets_no_error_floor(file, tmp_path):
    """The threshold, where a tenth of the packets are lost, is 4.2 dB. This is 6.8."""
    for burst_format, status in (([], 0), (["--burst-format", 1], 1)):
        gr_ulbc("tx", file, "--output", "a", "--antennas", 1, "--bandwidth", 5, "--modulation",
                "qpsk", "--rate", "3/4", *burst_format, cwd=tmp_path)
        samples = np.fromfile(tmp_path / "a.sigmf-data", np.complex64)
        noise = np.sqrt(512 / 300 / 10 ** ((14 + 6.8) / 10))
        samples += noise * gaussian(np.random.default_rng(0), len(samples))
        samples.tofile(tmp_path / "a.sigmf-data")
        done = gr_ulbc("rx", "a", "--output", "out", cwd=tmp_path, status=status)
        assert ("error floor" in done.stderr) == bool(status)
    assert (tmp_path / "out").read_bytes() == DATA


def test_burst_format_1_has_the_released_samples(tmp_path):
    (tmp_path / "in").write_bytes(b"Format version 1\n")
    gr_ulbc("tx", "in", "--output", "a", "--antennas", 2, "--bandwidth", 1.4, "--burst-format",
            1, cwd=tmp_path)
    now, then = (np.fromfile(path, np.complex64)
                 for path in (tmp_path / "a.sigmf-data", STORED / "recording-v1.sigmf-data"))
    assert np.allclose(now, then, atol=1e-6)


@pytest.mark.parametrize("options, streams, precoded", [
    ("--antennas 2", 2, False), ("--antennas 4x2 --rate 5/6", 2, False),
    ("--tx 3 --streams 1 --rate 1/4", 1, False), ("--precoder two.npy", 2, True),
    ("--antennas 4x1 --precoder one.npy", 1, True)])
def test_rx_is_told_nothing_of_the_streams(tmp_path, monkeypatch, options, streams, precoded):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(DATA[:3000])
    np.save("two.npy", 1e3 * np.array([[1, 1], [1j, -1], [-1, 1], [1, 1j]]))
    np.save("one.npy", [1, 1, -1, 1])
    gr_ulbc("tx", "in", "--output", "a", "--bandwidth", 3, "--part-bytes", 300,
            *options.split())
    gr_ulbc("rx", "a", "--output", "out")
    assert (tmp_path / "out").read_bytes() == DATA[:3000]
    report = json.loads(gr_ulbc("inspect", "a", "--json").stdout)
    assert report["findings"] == []
    assert [(each["burst_format"], each["streams"], each["precoded"], each["pdus"])
            for each in report["bursts"]] == [(2, streams, precoded, 1)] * 10


@pytest.mark.parametrize("matrix, options, cause", [
    (np.ones((2, 1)), "", "tx = 4"), (np.zeros((4, 1)), "", "precoder"),
    (np.full((4, 1), np.nan), "", "precoder"), (np.ones((4, 99)), "", "(4, 99)"),
    (np.array(["a"] * 4), "", "array of numbers"), (np.array([None] * 4), "", "objects"),
    (np.eye(4)[:, :2], "--streams 1", "one for each stream"),
    (np.eye(4)[:, :3], "--antennas 4x2", "from 1 to 2"),
    (np.eye(4), "--burst-format 1", "cannot carry a precoder")])
def test_a_wrong_precoder_is_refused(tmp_path, matrix, options, cause):
    np.save(tmp_path / "p.npy", matrix)
    assert cause in gr_ulbc("tx", "p.npy", "--output", "a", "--precoder", "p.npy",
                            *options.split(), cwd=tmp_path, status=2).stderr
    assert not list(tmp_path.glob("a*"))


def test_bench_takes_fewer_streams():
    report = json.loads(gr_ulbc("bench", "--quick", "--json", "--antennas", "2x1", "--rate",
                                "1/4", "--bandwidth", 1.4, "--snr", 30).stdout)
    assert (report["streams"], report["burst_format"]) == (1, 2) and report["stages"]
    assert report["receiver"]["per"] < 0.1 and report["latency"]["pdus"] > 180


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
