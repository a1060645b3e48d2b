# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example compiles with grcc and does what it says."""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import (ROOT, STAND_IN, STORED, background, free_port, listens_on_udp, radio_log,
                     wait_until)
from live_air import Air

EXAMPLES = ROOT / "apps/examples"
USRPS = {"b210": (2, 30.72e6), "n310": (4, 122.88e6), "x310_pair": (4, 184.32e6)}


def grcc(folder, *paths):
    done = subprocess.run(["grcc", "-o", folder, *paths], capture_output=True, text=True, env={
        **os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(folder)})
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    grcc(folder, *EXAMPLES.glob("*.grc"))
    return lambda name: folder / f"{name}.py"


def output_of(*args):
    return subprocess.run([sys.executable, *map(str, args)], check=True, capture_output=True,
                          text=True, timeout=200).stdout


def test_every_flowgraph_has_a_test_here():
    assert {path.stem
            for path in EXAMPLES.glob("*.grc")} == {
                "stages", "stages_qt", "first_link", "loopback_dashboard", "udp_link",
                "zmq_tx", "zmq_rx", "file_link", "tun_link", "two_way", "b210_station",
                *(f"{usrp}_{end}" for usrp in USRPS for end in ("tx", "rx"))}


def test_every_block_is_documented_under_one_category():
    for path in (ROOT / "grc").glob("*.yml"):
        block = yaml.safe_load(path.read_bytes())
        assert block["category"] == "[ULBC]" and block["documentation"]


def test_stages(compiled):
    assert "PER 0, BER 0" in output_of(compiled("stages"), "--snr", 30)
    assert "PER 1," in output_of(compiled("stages"), "--snr", 3)


def test_stages_with_fewer_receive_antennas(tmp_path):
    flowgraph = yaml.safe_load((EXAMPLES / "stages.grc").read_bytes())
    flowgraph["blocks"][0]["parameters"]["rx"] = "2"
    flowgraph["connections"] = [wire for wire in flowgraph["connections"] if not (
        wire[0] in ("channel", "demodulator") and wire[1] in ("2", "3"))]
    (tmp_path / "stages.grc").write_text(yaml.safe_dump(flowgraph))
    grcc(tmp_path, tmp_path / "stages.grc")
    assert "PER 0, BER 0" in output_of(tmp_path / "stages.py", "--snr", 30)


def test_examples_send_burst_format_2():
    for path in EXAMPLES.glob("*.grc"):
        fields = {block["id"]: block["parameters"]
                  for block in yaml.safe_load(path.read_bytes())["blocks"]}
        if "ulbc_transmitter" in fields:
            assert fields["ulbc_link_config"]["burst_format"] == "2", path


@pytest.mark.parametrize("path", sorted(STORED.glob("*.grc")), ids=lambda path: path.stem)
def test_released_flowgraphs_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grcc(tmp_path, path)
    name, log = path.stem.partition("-")[0], tmp_path / "log"
    if name == "stages":
        assert "PER 0, BER 0" in output_of("stages.py", "--snr", 30)
    elif name == "file_link":
        Path("in.bin").write_bytes(data := np.random.default_rng(0).bytes(50_000))
        assert "PDUs arrived" in output_of("file_link.py")
        assert Path("out.bin").read_bytes() == data
    else:
        with background(sys.executable, f"{name}.py", log=log):
            wait_until(lambda: "burst_format . 1" in log.read_text())


def test_per_curve():
    lines = output_of(EXAMPLES / "per_curve.py").splitlines()
    assert len(lines) == 9 and lines[2].endswith("1364 nodes")


def test_first_link(compiled, tmp_path):
    with background(sys.executable, compiled("first_link"), log=tmp_path / "log"):
        wait_until(lambda: "sequence . 1" in (tmp_path / "log").read_text())


def test_two_processes_over_zeromq(compiled, tmp_path):
    address = ["--address", f"tcp://127.0.0.1:{free_port()}"]
    with (background(sys.executable, compiled("zmq_tx"), *address),
          background(sys.executable, compiled("zmq_rx"), *address, log=tmp_path / "log")):
        wait_until(lambda: "carrier_offset" in (tmp_path / "log").read_text())


@pytest.fixture
def udp():
    with socket.socket(type=socket.SOCK_DGRAM) as own:
        own.bind(("127.0.0.1", 0))
        own.settimeout(60)
        yield own


def test_udp_in_and_out(compiled, udp):
    port, data = free_port(socket.SOCK_DGRAM), bytes(range(256)) * 20

    with background(sys.executable, compiled("udp_link"), "--in-port", port, "--out-port",
                    udp.getsockname()[1]):
        wait_until(lambda: listens_on_udp(port))
        udp.sendto(data, ("127.0.0.1", port))
        assert udp.recv(65536) == data


def test_two_way(compiled, udp, tmp_path):
    port, random = free_port(socket.SOCK_DGRAM), np.random.default_rng(0)
    with background(sys.executable, compiled("two_way"), "--snr", 8, "--in-port", port,
                    "--out-port", udp.getsockname()[1], log=tmp_path / "log"):
        wait_until(lambda: "pdu length" in (tmp_path / "log").read_text())
        for data in (random.bytes(1400) for _ in range(20)):
            udp.sendto(data, ("127.0.0.1", port))
            assert udp.recv(65536) == data


def test_a_file_arrives_whole_in_constant_memory(compiled, tmp_path):
    def peak_kib(size):
        (tmp_path / "in.bin").write_bytes(np.random.default_rng(0).bytes(size))
        process = subprocess.Popen([sys.executable, compiled("file_link")], cwd=tmp_path)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        assert (tmp_path / "out.bin").read_bytes() == (tmp_path / "in.bin").read_bytes()
        return usage.ru_maxrss

    assert peak_kib(5_000_500) < peak_kib(500_000) + 2000


def test_a_file_with_holes_is_a_failure(compiled, tmp_path):
    (tmp_path / "in.bin").write_bytes(bytes(50_000))
    done = subprocess.run([sys.executable, compiled("file_link"), "--snr", "0"], cwd=tmp_path,
                          capture_output=True, text=True, timeout=200)
    assert done.returncode == 1 and "out.bin has holes" in done.stderr


def test_ping_between_two_namespaces(compiled):
    """The flowgraph runs in one namespace, and one of its devices moves to another."""
    isolated = ["unshare", "--net", *([] if os.geteuid() == 0 else ["--map-root-user"])]
    if subprocess.run([*isolated, "ip", "tuntap", "add", "mode", "tun"]).returncode:
        pytest.skip("this user may not make network namespaces or TUN devices")
    script = """
        "$0" "$1" & trap 'kill $(jobs -p)' EXIT
        unshare --net sleep 300 & far=$!
        timeout 60 sh -c 'until ip link set ulbc0 up && ip link set ulbc1 up; do
                              sleep 0.1
                          done' 2>/dev/null
        ip link set ulbc1 netns $far
        ip address add 192.0.2.1 peer 192.0.2.2 dev ulbc0
        nsenter -t $far -n sh -ec 'ip address add 192.0.2.2 peer 192.0.2.1 dev ulbc1
                                   ip link set ulbc1 up'
        ping -c 1 -w 60 192.0.2.2 >/dev/null
        ping -c 10 -i 0.2 -s 1400 -W 10 192.0.2.2"""
    done = subprocess.run([*isolated, "bash", "-ec", script, sys.executable,
                           compiled("tun_link")], capture_output=True, text=True, timeout=200)
    assert "10 packets transmitted, 10 received" in done.stdout, done.stdout + done.stderr


@pytest.mark.parametrize("name, done", [
    ("stages_qt", "window.errors.packets() - window.errors.packet_errors() > 40"),
    ("loopback_dashboard", "3 < window.recent['delivered'] < window.stats['delivered'] - 9")])
def test_windows_run_and_their_sliders_work(compiled, name, done):
    script = f"""
import os, sys
sys.path.insert(0, {str(compiled(name).parent)!r})
from PyQt5 import Qt
from {name} import {name}
application = Qt.QApplication([])
window = {name}()
window.start()
if hasattr(window, "flowgraph_started"):  # later versions' probes wait for it
    window.flowgraph_started.set()
window.show()
window.set_snr(25)
while not ({done}):
    application.processEvents()
window.stop()
window.wait()
os._exit(0)
"""
    run = subprocess.run(["xvfb-run", "-a", sys.executable, "-c", script], capture_output=True,
                         text=True, timeout=200)
    assert run.returncode == 0 and "error" not in (run.stdout + run.stderr).lower(), run.stderr


@pytest.mark.parametrize("usrp", USRPS)
def test_usrp_flowgraphs_with_a_stand_in(compiled, usrp, udp, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (channels, clock), port = USRPS[usrp], free_port(socket.SOCK_DGRAM)
    tx = [*STAND_IN, compiled(f"{usrp}_tx"), "--in-port", str(port)]
    refused = subprocess.run(tx, capture_output=True, text=True, timeout=60)
    assert "Give --frequency" in refused.stderr and not Path("air.npy").exists()

    def assert_settings():
        calls = radio_log()["calls"]
        (args, opened), = calls["open"]
        assert opened == channels
        assert float(args.partition("master_clock_rate=")[2].split(",")[0]) == clock
        assert (clock / calls["set_samp_rate"][0][0]).is_integer()
        assert calls["set_center_freq"] == [[2.4e9, channel] for channel in range(channels)]
        assert ("set_time_now" if usrp == "b210" else "set_time_unknown_pps") in calls
        assert radio_log()["clock_jumps"] == 0
        if usrp == "x310_pair":
            assert calls["set_clock_source"] == calls["set_time_source"] == [["external", 0],
                                                                             ["external", 1]]

    if usrp == "x310_pair":
        unlocked = subprocess.run(
            [*tx, "--frequency", "2.4G"], capture_output=True, text=True, timeout=60,
            env={**os.environ, "STAND_IN_FAULT": "no reference"})
        assert "board 1 has not locked" in unlocked.stderr and unlocked.returncode == 1

    # The datagram comes at once, before the flowgraph has started.
    monkeypatch.setenv("STAND_IN_FAULT", "slow reading")
    with background(*tx, "--frequency", "2.4G", log=tmp_path / "log") as process:
        wait_until(lambda: listens_on_udp(port))
        udp.sendto(b"hello", ("127.0.0.1", port))
        wait_until(lambda: "A burst is in the FIFO" in (tmp_path / "log").read_text())
        time.sleep(0.3)  # its lead
        process.communicate(b"\n", 60)
    assert_settings()
    log = radio_log()
    (start, _, _), = log["bursts"]
    assert log["late"] == log["underflows"] == 0
    assert start / log["calls"]["set_samp_rate"][0][0] >= log["readings"][1] + 0.25

    with background(*STAND_IN, compiled(f"{usrp}_rx"), "--frequency", "2.4G", "--out-port",
                    udp.getsockname()[1]) as process:
        assert udp.recv(100) == b"hello"
        process.communicate(b"\n", 60)
    assert_settings()
    assert usrp != "b210" or radio_log()["buffer_seconds"] > 0.1


@pytest.mark.parametrize("more, cause", [
    ([], "Give --frequency"), (["--frequency", "2.4G"], "FDD needs --rx-frequency"),
    (["--frequency", "2.4G", "--rx-frequency", "2.401G"], "MHz apart"),
    (["--frequency", "2.4G", "--rx-frequency", "2.5G", "--duplex", "tdd"], "one frequency")])
def test_the_b210_stations_guards(compiled, more, cause, tmp_path):
    done = subprocess.run([*STAND_IN, compiled("b210_station"), *more, "--in-port",
                           str(free_port(socket.SOCK_DGRAM))], cwd=tmp_path,
                          capture_output=True, text=True, timeout=60)
    assert done.returncode == 1 and cause in done.stderr and not radio_log(tmp_path)["bursts"]


def test_two_b210_stations_on_the_live_air(compiled, udp, tmp_path):
    air, ports = Air(tmp_path, 10), [free_port(socket.SOCK_DGRAM) for _ in range(3)]

    def station(side, out_port, frequency, rx_frequency):
        return background(
            "env", "-C", air.sides[side], f"STAND_IN_AIR={tmp_path}", f"STAND_IN_SIDE={side}",
            *STAND_IN, compiled("b210_station"), "--station", side, "--in-port", ports[side],
            "--out-port", out_port, "--frequency", frequency, "--rx-frequency", rx_frequency)

    with (station(0, ports[2], "915M", "870M") as first,
          station(1, udp.getsockname()[1], "870M", "915M") as second):
        wait_until(lambda: all(map(listens_on_udp, ports[:2])))
        udp.sendto(b"hello", ("127.0.0.1", ports[0]))
        assert udp.recv(100) == b"hello"
        for process in (first, second):
            process.communicate(b"\n", 60)
    for side in (0, 1):
        assert len(air.log(side)["calls"]["set_time_now"]) == 1
        assert air.log(side)["buffer_seconds"] > 0.1
