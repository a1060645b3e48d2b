# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ulbc inspect, what rx says and corrects, and the exported channel state."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from air import FAULTS, Air
from gnuradio import gr, ulbc
from gnuradio.ulbc.diagnosis.report import examine
from helpers import (COMMAND, STORED, background, feed, free_port, gaussian, gr_ulbc, listen,
                     through, transmit)

DATA = np.random.default_rng(0).bytes(20000)
LINK = ulbc.link_config(2, 2, 5)
MIX = np.array([[0.9, 0.3 - 0.2j], [0.5j, -1]])


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sent")
    (folder / "in").write_bytes(DATA)
    gr_ulbc("tx", "in", "--output", "a", "--antennas", 2, "--bandwidth", 5, cwd=folder)
    samples = np.fromfile(folder / "a.sigmf-data", np.complex64).reshape(-1, 2)
    return 5 * np.pad(samples, ((9000, 9000), (0, 0)))


def heard(x, snr=27, mix=MIX):
    y = x @ mix
    return y + gaussian(np.random.default_rng(1), *y.shape) / 10 ** (snr / 20)


def shifted(y, hz):
    return y * np.exp(2j * np.pi * np.arange(len(y))[:, None] * hz / 7.68e6)


def late(y, samples):
    return np.c_[np.roll(y[:, 0], samples), y[:, 1]]


def codes(link, samples):
    chunks = np.array_split(samples.astype(np.complex64), 3)
    return {(each.code, each.antenna) for each in examine(link, chunks.__iter__).findings}


def record(samples):
    for antenna, own in enumerate(samples.T):
        own.astype(np.complex64).tofile(f"{antenna}.cf32")
    return [*(f"{antenna}.cf32" for antenna in range(samples.shape[1])), "--bandwidth", 5]


CORRECTED = {
    "inverted": (lambda x: heard(x).conj(), {("spectrum_inverted", None)}),
    "far off": (lambda x: shifted(heard(x), -1.1e6), {("frequency_offset", None)}),
    "a millisecond late": (lambda x: late(heard(x), 7680), {("antenna_skew", 0)}),
    "chains apart": (lambda x: shifted(heard(x), np.array([0, 4e3])),
                     {("frequency_offset", 1)}),
    "all at once": (lambda x: late(shifted(heard(x), 4e5), 900).conj(),
                    {("spectrum_inverted", None), ("frequency_offset", None),
                     ("antenna_skew", 0)}),
}
NAMED = {
    "weak": (lambda x: heard(x, 3), {("low_snr", None)}),
    "noise": (lambda x: heard(0 * x), {("no_signal", None)}),
    "zeros": (lambda x: 0 * x, {("no_signal", None)}),
    "a few samples": (lambda x: heard(x[:9]), {("no_signal", None)}),
    "rank one": (lambda x: heard(x, mix=np.ones((2, 2))), {("low_rank", None)}),
    "dead transmitter": (lambda x: heard(x * [0, 1]),
                         {("dead_antenna", 0), ("low_rank", None)}),
    "clipped": (lambda x: (3 * heard(x)).view(float).clip(-1, 1).view(complex),
                {("clipping", 0), ("clipping", 1)}),
}


@pytest.mark.parametrize("case", [*CORRECTED, *NAMED])
def test_the_cause_is_named(sent, case):
    spoil, expected = {**CORRECTED, **NAMED}[case]
    assert codes(LINK, spoil(sent)) == expected


def test_another_link_is_named(sent):
    for link in (ulbc.link_config(1, 2, 5), ulbc.link_config(2, 2, 5, pilot_spacing=4),
                 ulbc.link_config(2, 2, 20)):
        assert codes(link, heard(sent)) == {("other_link", None)}


@pytest.mark.parametrize("fault", ["tone outside", "neighbour", "weak tone inside", "fsk",
                                   "impulses", "full band", "packets"])
def test_interference_is_named(fault):
    air = Air(5, 4, 18, 30)
    assert codes(air.link, FAULTS[fault](air).T) == {("interference", None)}


@pytest.mark.parametrize("link, channel, snr", [
    ((1, 1, 1.4, "qpsk"), "epa", 25), ((1, 2, 3, "64qam"), "eva", 30),
    ((2, 2, 20, "256qam"), "awgn", 200), ((4, 4, 10), "scme-suburban", 22),
    ((3, 8, 5, "qpsk", "1/3"), "scme-urban-micro", 8), ((8, 8, 15), "eva", 45)])
@pytest.mark.parametrize("burst_format", [1, 2])
def test_nothing_is_wrong_with_a_healthy_recording(link, channel, snr, burst_format):
    assert_healthy(ulbc.link_config(*link, burst_format=burst_format), channel, snr)


@pytest.mark.parametrize("link, channel, snr, size, options", [
    ((4, 2, 5), "eva", 25, 1500, {}), ((8, 1, 1.4, "qpsk", "1/4"), "epa", 15, 9, {}),
    ((2, 2, 3, "64qam", "5/6"), "awgn", 200, 40, {"streams": 1}),
    ((4, 4, 10), "scme-suburban", 25, 100, {"precoder": np.eye(4)[:, :2] + 0.5j}),
    ((2, 2, 1.4), "awgn", 30, 20, {"precoder": MIX})])
@pytest.mark.parametrize("burst_subframes", [0, 20])
def test_nothing_is_wrong_with_other_streams(link, channel, snr, size, options,
                                             burst_subframes):
    assert_healthy(ulbc.link_config(*link), channel, snr, size,
                   burst_subframes=burst_subframes, **options)


def test_the_preambles_of_short_bursts_are_no_interference():
    link = ulbc.link_config(1, 1, 1.4, burst_format=2)
    sent = transmit(link, [bytes(5)] * 6, burst_subframes=0)[0]
    for seed in range(30):
        channel = ulbc.mimo_channel(ulbc.channel_model("eva", 1, 1, speed=3), 40, link=link,
                                    seed=seed, input_level=0.07)
        assert not codes(link, through(channel, np.pad(sent, ((0, 0), (500, 500)))).T)


def assert_healthy(link, channel, snr, size=1500, **options):
    streams = transmit(link, [DATA[:size]] * 6, gap=3000, **options)[0]
    streams = through(ulbc.mimo_channel(
        ulbc.channel_model(channel, link.tx, link.rx), snr, link=link,
        input_level=10**-1.4 * link.fft_size / link.subcarriers), streams, link.rx)
    assert not codes(link, streams.T)
    assert not codes(link, through(ulbc.impairments(
        link.rx, link.sample_rate, 10, 3e4, gains=list(np.linspace(-16, -6, link.rx)),
        dc=0.003,
        bits=12), streams).T)


@pytest.mark.parametrize("case", ["far off", "all at once"])
def test_rx_corrects_a_recording_and_says_so(sent, case):
    done = gr_ulbc("rx", *record(CORRECTED[case][0](sent)), "--output", "out")
    assert Path("out").read_bytes() == DATA
    assert [line.count("correcting this") for line in done.stderr.splitlines()] == [1] * len(
        CORRECTED[case][1])


def test_rx_ends_a_failure_with_the_findings(sent):
    done = gr_ulbc("rx", *record(heard(sent, 3)), "--output", "out", status=1)
    assert "low_snr: The signal is too weak" in done.stderr


def test_a_failing_rx_decodes_once_and_examines_a_bounded_part(sent, monkeypatch, capsys):
    """The fault lies far into the recording, behind more good bursts than rx keeps."""
    from gnuradio.ulbc.cli import main, rx
    from gnuradio.ulbc.diagnosis import report
    good = heard(sent[:np.flatnonzero(abs(sent).sum(1)).size // 2])
    samples = np.concatenate([*[good] * 12, heard(sent, 3), *[good] * 12])
    receivers, examined = [], []
    for module, name, calls in ((rx.native, "receiver", receivers),
                                (report, "Survey", examined)):
        def spy(*args, original=getattr(module, name), calls=calls, **options):
            calls.append(original(*args, **options))
            return calls[-1]
        monkeypatch.setattr(module, name, spy)
    monkeypatch.setattr(rx, "EXAMINED_SUBFRAMES", 40)
    monkeypatch.setattr(rx, "MOST_LOGGED", 4)
    assert main(["rx", *map(str, record(samples)), "--output", "out"]) == 1
    said = re.search(r"burst, at (.*) s:\n  low_snr", capsys.readouterr().err)
    assert 0 < float(said[1]) * LINK.sample_rate - 11 * len(good) < 2 * len(good)
    assert len(receivers) == 1 and 0 < examined[0].samples < len(samples) / 3


@pytest.mark.parametrize("dead", [0, np.nan, "noise"])
def test_rx_warns_of_a_dead_antenna_though_the_file_arrives(sent, dead):
    samples = heard(sent, mix=np.c_[MIX, [0, 0]])
    samples[:, 2] *= 1 if dead == "noise" else dead
    done = gr_ulbc("rx", *record(samples), "--tx", 2, "--output", "out")
    assert "antenna 2 is dead" in done.stderr
    assert codes(ulbc.link_config(2, 3, 5), samples) == {("dead_antenna", 2)}


def test_the_commands_outputs(sent):
    given = record(shifted(heard(sent), 5e3))
    report = json.loads(gr_ulbc("inspect", *given, "--json", "--csi", "h.npz", "--plot",
                                "page.png").stdout)
    assert report["findings"] == [] and len(report["antennas"]) == 2
    singular = np.linalg.svd(MIX, compute_uv=False)
    for burst in report["bursts"]:
        assert burst["fate"] == "delivered" and abs(burst["carrier_offset"] - 5e3) < 30
        assert abs(burst["condition_db"] - 20 * np.log10(singular[0] / singular[1])) < 0.5
    stored = np.load("h.npz")
    assert stored["h"].shape == (3, 300, 2, 2) and np.all(np.diff(stored["times"]) > 0)
    assert np.array_equal(stored["frequencies"], 15e3 * np.r_[-150:0, 1:151])
    assert Path("page.png").read_bytes().startswith(b"\x89PNG")
    assert "Nothing is wrong" in gr_ulbc("inspect", STORED / "recording-v1.sigmf-meta").stdout
    assert "must end in .npz" in gr_ulbc("inspect", *given, "--csi", "h", status=2).stderr


def test_the_commands_outputs_with_a_precoder():
    link = ulbc.link_config(4, 2, 5)
    sent = transmit(link, [DATA[:99]] * 5, precoder=[1, 1j, 0, 0], sender=9)[0].T
    given = record(heard(5 * np.pad(sent, ((900, 900), (0, 0))), mix=np.r_[MIX, MIX]))
    report = json.loads(gr_ulbc("inspect", *given, "--tx", 4, "--json", "--csi", "h.npz",
                                "--plot", "page.png").stdout)
    (burst,) = report["bursts"]
    assert report["findings"] == [] and burst.items() >= {
        "burst_format": 2, "streams": 1, "precoded": True, "sender": 9, "pdus": 5,
        "samples": len(sent) - 64, "condition_db": 0}.items()
    gain = np.sum(abs([1, 1j] @ MIX) ** 2) / np.sum(abs(MIX) ** 2)
    assert abs(burst["precoder_gain_db"] - 10 * np.log10(gain)) < 0.2
    stored = np.load("h.npz")
    assert stored["h"].shape == (1, 300, 2, 4) and list(stored["precoded"]) == [True]


def test_inspect_takes_samples_from_zeromq():
    Path("in").write_bytes(DATA)
    route = "--antennas", 2, "--bandwidth", 5, "--zmq", f"tcp://127.0.0.1:{free_port()}"
    with background(COMMAND, "tx", "in", "--repeat", 20, *route):
        report = json.loads(gr_ulbc("inspect", *route, "--seconds", 0.05, "--timeout", 60,
                                    "--json").stdout)
    assert report["samples"] == 384000 and report["counts"]["delivered"] >= 9
    assert report["findings"] == []


def test_failure_messages_describe_the_burst(sent):
    graph, receiver = gr.top_block(), ulbc.receiver(LINK)
    feed(graph, shifted(heard(sent, 3), 2e4).T, receiver)
    stats = listen(graph, receiver, "stats")
    graph.run()
    failures = [each for each in stats() if each["event"] == "crc_failure"]
    assert [each["sequence"] for each in failures] == [0, 1, 2]
    for each in failures:
        assert abs(each["snr"] - 5.7) < 0.5 and abs(each["carrier_offset"] - 2e4) < 200
        assert each["detail"] == "packets failed their CRC"
        assert 0 < each["burst_packet_errors"] <= each["burst_packets"]


def test_csi_is_the_true_channel_up_to_gain_phase_and_delay():
    link, model = ulbc.link_config(2, 3, 10), ulbc.channel_model(tx=2, rx=3)
    channel = ulbc.mimo_channel(model, 42, link=link, seed=5)
    graph, receiver = gr.top_block(), ulbc.receiver(link)
    feed(graph, through(channel, transmit(link, [bytes(900)] * 4)[0], 3), receiver)
    messages = listen(graph, receiver, "csi")
    graph.run()
    frequencies = 15e3 * np.r_[-300:0, 1:301]
    ramps = np.exp(2j * np.pi * np.outer(np.linspace(-3e-7, 3e-7, 1201), frequencies))
    assert len(messages()) == 4
    for fields, h in messages():
        true = model.response(frequencies, fields["time"], seed=5).reshape(600, 6)
        match = np.abs(ramps @ np.sum(h.reshape(600, 6) * true.conj(), 1)).max()
        assert 1 - (match / np.linalg.norm(h) / np.linalg.norm(true)) ** 2 < 10**-3.3
