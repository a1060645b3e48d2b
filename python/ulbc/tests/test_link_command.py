# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ulbc link as a station: UDP over ZeroMQ, its output, its USRP and its refusals."""

import contextlib
import io
import json
import re
import signal
import socket
import time
from pathlib import Path

import numpy as np
import pytest
import zmq
from gnuradio import ulbc
from gnuradio.ulbc.cli import main
from gnuradio.ulbc.two_way import frequencies, status, traffic
from helpers import STAND_IN, free_port, gr_ulbc, make_pdu, radio_log
from stations import SMALL, relays, station


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Program:
    """A user's program at one station."""

    def __init__(self, own):
        own.bind(("127.0.0.1", 0))
        self._own, self._port = own, free_port(socket.SOCK_DGRAM)
        self.udp = ["--udp", f"{self._port}:{own.getsockname()[1]}"]

    def send(self, data):
        self._own.sendto(data, ("127.0.0.1", self._port))

    def receive(self, seconds=60):
        self._own.settimeout(seconds)
        return self._own.recv(65536)

    def reach(self, other, word):
        """Until the link is up, datagrams may be lost."""
        for _ in range(300):
            self.send(word)
            with contextlib.suppress(socket.timeout):
                if other.receive(0.2) == word:
                    self.send(b"last")
                    while other.receive() != b"last":
                        pass
                    return
        pytest.fail("the link has not come up")


@pytest.fixture
def programs():
    with (socket.socket(type=socket.SOCK_DGRAM) as first,
          socket.socket(type=socket.SOCK_DGRAM) as second):
        yield Program(first), Program(second)


def assert_carries(programs, seed):
    random = np.random.default_rng(seed)
    for sender, receiver in (programs, programs[::-1]):
        sender.reach(receiver, b"hello %d" % seed)
        for sizes in ([1, 1500, 2, 700] * 2, [65507]):
            datagrams = [random.bytes(size) for size in sizes]
            for datagram in [b"", *datagrams]:
                sender.send(datagram)
            assert [receiver.receive() for _ in datagrams] == datagrams


@pytest.mark.parametrize("duplex, first", [("fdd", 0), ("fdd", 1), ("tdd", 0), ("tdd", 1)])
def test_either_station_may_start_first_and_restart(tmp_path, programs, duplex, first):
    def started(number):
        return station(tmp_path, number, *programs[number].udp, *SMALL, "--duplex", duplex,
                       "--json")

    with started(first) as steady:
        steady.await_words("searching")
        for life in range(2):
            with started(1 - first):  # and killed
                assert_carries(programs, life)
        report = steady.report()
    assert (report["format"], report["version"]) == ("gr-ulbc-link", 1)
    assert (report["station"], report["settings"]["duplex"]) == (first, duplex)
    assert report["connections"] == 2 and report["delivered_bytes"] > 2 * 65507
    assert re.search(r"connected  SNR \S+ dB  tx \d x \w+ \d/\d \S+ Mb/s", steady.said())


def test_a_station_restarts_behind_a_relay(tmp_path, programs):
    def started(number):
        return station(tmp_path, number, *programs[number].udp, "--antennas", 2,
                       "--bandwidth", 5, relayed=True)

    with relays(tmp_path), started(0) as steady:
        with started(1):
            assert_carries(programs, 0)
        steady.await_words("no longer heard")
        with started(1):
            assert_carries(programs, 1)


@pytest.mark.parametrize("stray", [3, 4])
def test_a_stream_that_starts_inside_a_sample_finds_its_alignment(tmp_path, programs, stray):
    """Three bytes make huge values and NaNs of the samples, and four mix I and Q up."""
    with zmq.Context() as context, contextlib.ExitStack() as stack:
        pull, push = (stack.enter_context(context.socket(kind))
                      for kind in (zmq.PULL, zmq.PUSH))
        push.linger, push.sndtimeo = 0, 60000
        pull.connect("ipc://tx0")
        push.bind("ipc://rx1")
        stack.enter_context(station(tmp_path, 0, *programs[0].udp, *SMALL))
        stack.enter_context(station(tmp_path, 1, *programs[1].udp, *SMALL, relayed=True))
        push.send(bytes(stray))
        deadline = time.monotonic() + 60
        while "tx 2 x 256qam" not in (tmp_path / "0/said").read_text():
            assert time.monotonic() < deadline
            if pull.poll(50):
                push.send(pull.recv())


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_is_the_normal_end(tmp_path, programs, how):
    """Nobody listens on the port that the second station sends to."""
    deaf = f"{free_port(socket.SOCK_DGRAM)}:{free_port(socket.SOCK_DGRAM)}"
    with (station(tmp_path, 0, *programs[0].udp, *SMALL) as first,
          station(tmp_path, 1, "--udp", deaf, *SMALL) as second):
        first.await_words("connected")
        for _ in range(3):
            programs[0].send(b"hello")
        time.sleep(1)
        assert "Sent      3 of 3 PDUs (15 bytes" in first.end(how)
        assert "Received  3 PDUs (15 bytes" in second.end(how)
    assert "interrupted" not in first.said()


def test_a_station_alone_ends_on_time_with_json_alone(programs):
    done = gr_ulbc("link", "--station", 1, *programs[0].udp, *SMALL, "--zmq-out", "ipc://a",
                   "--zmq-in", "ipc://b", "--seconds", 0.5, "--json", "--no-combining")
    report = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (report["state"], report["snr"]) == ("searching", None)
    assert 0.5 <= report["time"] < 10 and report["settings"]["transmissions"] == 1


def test_an_address_that_is_taken_or_has_no_transport(tmp_path, programs):
    with station(tmp_path, 0, *programs[0].udp, *SMALL) as first:
        first.await_words("searching")
        for address, cause in ("ipc://tx0", "another program"), ("5555", "tcp://127.0.0.1"):
            assert cause in gr_ulbc("link", "--station", 1, *programs[1].udp, *SMALL,
                                    "--zmq-out", address, "--zmq-in", "ipc://b",
                                    status=1).stderr


def test_without_codel_a_burst_of_datagrams_arrives_whole(tmp_path, programs):
    """The link takes 0.4 s for them."""
    more = [*SMALL, "--no-codel", "--lifetime", 60]
    with (station(tmp_path, 0, *programs[0].udp, *more),
          station(tmp_path, 1, *programs[1].udp, *more)):
        programs[0].reach(programs[1], b"up")
        for first in range(0, 300, 50):  # each few fit the sockets' buffers
            for index in range(first, first + 50):
                programs[0].send(index.to_bytes(1400, "big"))
            time.sleep(0.002)
        assert [int.from_bytes(programs[1].receive(), "big")
                for _ in range(300)] == list(range(300))


def test_each_message_is_one_burst(tmp_path, programs):
    """A searching station's bursts have a head and more than one subframe, and are alike."""
    with (zmq.Context() as context, context.socket(zmq.PULL) as pull,
          station(tmp_path, 0, *programs[0].udp, *SMALL)):
        pull.rcvtimeo = 60000
        pull.connect("ipc://tx0")
        bursts = [np.frombuffer(pull.recv(), np.complex64).reshape(-1, 2) for _ in range(4)]
    assert len({len(burst) for burst in bursts}) == 1 and len(bursts[0]) > 12 * 144 + 960
    assert all(burst[:100].all() and not burst[-3 * 128:].any() for burst in bursts)


@pytest.mark.parametrize("other, warning", [
    (["--station", 1], "another radio is station 1 too"),
    (["--duplex", "tdd"], "another --duplex"), (["--network", 7], "another --network"),
    (["--pilot-spacing", 6], "a link with other settings"),
    (["--bandwidth", 5], "no station is found in them")])
def test_a_mismatch_gets_one_warning(tmp_path, programs, other, warning):
    with (station(tmp_path, 1, *programs[1].udp, *SMALL) as first,
          station(tmp_path, 0, *programs[0].udp, *SMALL, *other)):
        first.await_words(warning)
        time.sleep(0.3)
        assert "never found the other station" in first.end()
    assert first.said().count(warning) == 1


@pytest.mark.parametrize("size", [1, 255, 256, 65536])
def test_a_pdus_bytes(size):
    data = np.random.default_rng(0).bytes(size)
    assert traffic.payload_of(make_pdu(data, snr=3)) == data


def reading(seconds, state="connected"):
    return {"state": state, "time": seconds, "snr": 23.14, "tx_streams": 2,
            "tx_modulation": "256qam", "tx_rate": "3/4", "rx_streams": 1,
            "rx_modulation": "qpsk", "rx_rate": "1/2", "acknowledged_bytes": 2e6 * seconds,
            "delivered_bytes": 1e5 * seconds, "codewords": 1000 * seconds,
            "retransmitted": 30 * seconds, "resent_bytes": 2e5 * seconds}


@pytest.mark.parametrize("terminal", [False, True])
def test_the_live_line_has_rates_over_the_macs_time(terminal):
    """The MAC's clock runs at a tenth of the host's pace."""
    stream, now = io.StringIO(), 0
    stream.isatty = lambda: terminal
    line = status.StatusLine(stream, lambda: now)
    for now in np.arange(100) / 8:
        line.update(reading(now / 10, "searching" if now < 1 else "connected"))
    text = ("connected  SNR 23.1 dB  tx 2 x 256qam 3/4 16.00 Mb/s  rx 1 x qpsk 1/2 0.80 Mb/s  "
            "retransmitted 12%")
    if terminal:
        assert stream.getvalue().count(f"\r{text}\033[K") == 23
        assert "\n" not in stream.getvalue()
    else:
        assert stream.getvalue().splitlines() == [
            "0.0 s  searching for the other station",
            *(f"{seconds} s  {text}" for seconds in (0.1, 0.6, 1.1))]


@pytest.mark.parametrize("more, heard", [(["--rx-frequency", "2.45G"], 2.45e9),
                                         (["--duplex", "tdd"], 2.4e9)])
def test_one_usrp_serves_both_directions(programs, more, heard):
    gr_ulbc("link", "--station", 0, *programs[0].udp, *SMALL, "--uhd", "type=b200",
            "--frequency", "2.4G", "--gain", 70, "--rx-gain", "30,31", "--antenna", "TX/RX",
            "--rx-antenna", "RX2", "--seconds", 0.5, *more, through=STAND_IN)
    calls = radio_log()["calls"]
    (source, _), (sink, _) = calls["open"]
    assert source == sink and "num_recv_frames" in source and "master_clock_rate" in source
    assert [each[0] for each in calls["set_center_freq"]] == [heard] * 2 + [2.4e9] * 2
    assert [each[0] for each in calls["set_gain"]] == [30, 31, 70, 70]
    assert [each[0] for each in calls["set_antenna"]] == ["RX2"] * 2 + ["TX/RX"] * 2
    names = [name for name, *_ in json.loads(Path("radio.json").read_bytes())["calls"]]
    assert names.index("set_time_now") == len(names) - 1


def test_a_b210_takes_no_unequal_antenna_counts(programs):
    assert "equally many" in gr_ulbc(
        "link", "--station", 0, *programs[0].udp, "--antennas", "2x1", "--uhd", "type=b200",
        "--frequency", "2.4G", "--duplex", "tdd", through=STAND_IN, status=1).stderr


def test_fdds_carriers_keep_the_own_signal_out_of_the_sampled_band():
    link = ulbc.link_config(2, 2, 5)
    for sign in (1, -1):
        assert frequencies.receive_frequency(link, "fdd", 1e9, 1e9 + sign * 6.1e6)
        with pytest.raises(ValueError, match="at least 6.1 MHz apart"):
            frequencies.receive_frequency(link, "fdd", 1e9, 1e9 + sign * 6.09e6)


UDP, ZMQ = "--station 0 --udp 5000:5001", "--zmq-out ipc://a --zmq-in ipc://b"
UHD = f"{UDP} --uhd type=b200 --frequency 2.4G"


@pytest.mark.parametrize("call, cause", [
    ("", "--station 0 at one end"), (f"--station 2 {ZMQ}", "invalid choice"),
    (f"--station 0 {ZMQ}", "exactly one of --tun"), (f"{UDP} --tun a {ZMQ}", "exactly one"),
    (UDP, "either --uhd"), (f"{UHD} {ZMQ}", "either --uhd"),
    (f"{UDP} --zmq-out ipc://a", "both --zmq-out and --zmq-in"),
    (f"{UDP} --zmq ipc://a", "both --zmq-out and --zmq-in"),
    (f"{UDP} --zmq-out ipc://a --zmq-in ipc://a", "must differ"),
    ("--udp 5000", "LISTEN:SEND"), ("--udp 0:70000", "from 1 to 65535"),
    ("--udp 5000:5000", "must differ"), ("--duplex half", "invalid choice"),
    (f"--station 0 --tun {'a' * 16} {ZMQ}", "1 to 15 characters"),
    (f"--station 0 --tun a/b {ZMQ}", "cannot name"), ("--address 10.0.0.1", "prefix length"),
    ("--address fd00::1/64", "IPv4"), (f"{UDP} {ZMQ} --address none", "needs --tun"),
    (f"{UDP} {ZMQ} --modulation qpsk", "by itself"), ("--simulate --rate 1/2", "by itself"),
    (f"{UDP} {ZMQ} --burst-format 1", "needs format 2"),
    (f"{UDP} {ZMQ} --frequency 2.4G", "--frequency needs --uhd"),
    (f"{UDP} {ZMQ} --antenna 2", "--antennas"), (f"{UDP} {ZMQ} --snr 0", "needs --simulate"),
    (f"{UDP} {ZMQ} --channel scme-suburban", "--channel needs --simulate"),
    (f"{UDP} {ZMQ} --no-repair", "--no-repair needs --simulate"),
    (f"{UDP} {ZMQ} --network 65536", "65535"), (f"{UDP} {ZMQ} --lifetime 0", "--lifetime"),
    (f"{UDP} {ZMQ} --backoff -1", "backoff"), (f"{UDP} {ZMQ} --streams 5", "from 1 to 4"),
    (f"{UDP} {ZMQ} --precoding best", "choose from"),
    (f"{UDP} {ZMQ} --detector best", "choose from"),
    (f"{UDP} --soapy driver=lime", "timed bursts"), (f"{UHD} --sample-rate 10M", "resample"),
    (f"{UDP} --uhd , --frequency 2.4G", "would search"),
    (f"{UDP} --uhd type=b200", "needs --frequency"), (UHD, "FDD needs --rx-frequency"),
    (f"{UHD} --rx-frequency 2.4G", "MHz apart"), (f"{UHD} --rx-frequency 2.5", "write 2.5e9"),
    (f"{UHD} --duplex tdd --rx-frequency 2.5G", "TDD has one frequency"),
    (f"{UHD} --duplex tdd --rx-gain 1,2,3", "--rx-gain takes one value"),
    (f"{UHD} --duplex tdd --rx-gain nan", "--rx-gain must be"),
    ("--simulate --station 0", "--station is for a station"),
    ("--simulate --gain 3", "--gain is for a station"),
    ("--simulate --step 0.5", "SECONDS:DB"), ("--simulate --step 1:10", "outside the run"),
    ("--simulate --step 0.5:1 --step 0.5:2", "two steps"), ("--simulate --snr nan", "SNR"),
    ("--simulate --step 0.5:inf", "SNR"), ("--simulate --seconds 1e-5", "from 0.0005"),
    ("--simulate --seed -1", "seed"), ("--simulate --plot a.bmp", ".png"),
    ("--simulate --plot no/a.png", "no folder")])
def test_a_wrong_call_gets_one_line_before_anything_is_opened(call, cause, capsys,
                                                              monkeypatch):
    for opener in ("cli.link._endpoint", "radio.usrp._open", "radio.zeromq._socket"):
        monkeypatch.setattr(f"gnuradio.ulbc.{opener}", lambda *_, **__: pytest.fail("opened"))
    try:
        code = main(["link", *call.split()])
    except SystemExit as error:
        code = error.code
    out, said = capsys.readouterr()
    assert (code, out, said.count("\n")) == (2, "", 1) and cause in said, said


def test_what_cannot_be_opened_is_named(programs):
    call = ["link", "--station", 0, *SMALL, "--zmq-in", "ipc://b", "--seconds", 1]
    taken = ":".join(programs[0].udp[1].split(":")[::-1])
    assert "cannot listen on UDP" in gr_ulbc(*call, "--udp", taken, "--zmq-out", "ipc://a",
                                             status=1).stderr
    assert "ZeroMQ address '5555'" in gr_ulbc(*call, *programs[0].udp, "--zmq-out", 5555,
                                              status=1).stderr
