# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ulbc link --tun, in network namespaces of the tests' own."""

import hashlib
import signal
import sys

import numpy as np
import pytest
from helpers import background, gr_ulbc, wait_until
from stations import SMALL, namespace, output, relays, station

SERVER = """
import hashlib, socket
with socket.create_server(("10.173.0.2", 5001)) as server:
    print("listening", flush=True)
    peer = server.accept()[0]
    peer.sendall(hashlib.sha256(peer.makefile("rb").read()).hexdigest().encode())
"""
CLIENT = """
import socket, sys
with socket.create_connection(("10.173.0.2", 5001), 300) as peer:
    peer.sendfile(open(sys.argv[1], "rb"))
    peer.shutdown(socket.SHUT_WR)
    print(peer.makefile().read())
"""
ALONE = ["link", "--station", 0, "--zmq-out", "ipc://a", "--zmq-in", "ipc://b", *SMALL,
         "--seconds", 0.1]
#: Root without its capabilities.
POWERLESS = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"]


@pytest.fixture
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with namespace() as words:
        yield words


def addresses(inside):
    return output(*inside, "ip", "-4", "-brief", "address")


def interfaces(inside):
    return output(*inside, "ip", "-brief", "link")


def test_ping_and_a_file_cross_a_channel_that_fades_and_drops_bursts(tmp_path):
    (tmp_path / "file").write_bytes(data := np.random.default_rng(0).bytes(20_000_000))
    link = ["--tun", "ulbc0", "--antennas", 2, "--bandwidth", 5, "--json"]
    with (namespace() as near, namespace() as far, relays(tmp_path) as fates,
          station(tmp_path, 0, *link, through=near, relayed=True) as first,
          station(tmp_path, 1, *link, through=far, relayed=True) as second):
        first.await_words("connected")
        second.await_words("connected")
        # With a deadline, ping sends until so many have come back.
        pings = output(*near, "ping", "-c", 100, "-w", 60, "-i", 0.03, "-s", 1000,
                       "10.173.0.2")
        print(pings[pings.index("---"):])
        assert all(f"icmp_seq={number} " in pings for number in range(1, 101)), pings
        assert "DUP" not in pings
        with background(*far, sys.executable, "-c", SERVER, log=tmp_path / "server"):
            wait_until(lambda: (tmp_path / "server").read_text())
            digest = output(*near, sys.executable, "-c", CLIENT, tmp_path / "file")
        assert digest.strip() == hashlib.sha256(data).hexdigest(), first.said()
        sender, receiver = first.report(), second.report()
        print(first.said(), second.said(), sender, receiver)
        assert 0.07 < fates().count("dropped") / len(fates()) < 0.13
        assert sender["retransmitted"] > 0 and receiver["delivered_bytes"] > len(data)
        assert sender["expired"] == receiver["expired"] == 0
        assert "ulbc0" not in interfaces(near) + interfaces(far)


@pytest.mark.parametrize("number, more, address", [
    (0, [], "10.173.0.1/30"), (1, ["--address", "192.0.2.7/24"], "192.0.2.7/24"),
    (1, ["--address", "none"], None)])
def test_a_new_interface_is_up_and_even_sigkill_leaves_none(inside, tmp_path, number, more,
                                                            address):
    with station(tmp_path, number, "--tun", "air", *more, *SMALL, through=inside) as one:
        one.await_words("searching")
        assert addresses(inside).split()[2:] == ([address] if address else [])
        assert ",UP" in interfaces(inside)
        one.process.send_signal(signal.SIGKILL)
        one.process.wait(60)
        assert "air" not in interfaces(inside)


def test_without_the_right_it_says_how_to_get_it_and_that_works(inside):
    said = gr_ulbc(*ALONE, "--tun", "air", through=[*inside, *POWERLESS], status=1).stderr
    assert "CAP_NET_ADMIN" in said and "sudo ip tuntap add dev air mode tun user" in said
    for line in said.splitlines()[1:]:
        output(*inside, *line.replace("$USER", "0").split()[1:])
    done = gr_ulbc(*ALONE, "--tun", "air", "--address", "192.0.2.1/24",
                   through=[*inside, *POWERLESS])
    assert "used as it is" in done.stderr
    assert addresses(inside).split()[2:] == ["10.173.0.1/30"]


def test_an_interface_that_is_taken_or_goes_away(inside, tmp_path):
    assert "another kind" in gr_ulbc(*ALONE, "--tun", "lo", through=inside, status=1).stderr
    with station(tmp_path, 0, "--tun", "air", *SMALL, through=inside) as one:
        one.await_words("searching")
        assert "another program has it open" in gr_ulbc(*ALONE, "--tun", "air", through=inside,
                                                        status=1).stderr
        output(*inside, "ip", "link", "delete", "air")
        assert one.process.wait(60) == 1 and "air (10.173.0.1/30) is gone" in one.said()


def test_what_an_interface_refuses_is_counted(inside, tmp_path):
    """The other station sends datagrams that are no IP packets."""
    output(*inside, "ip", "link", "set", "lo", "up")
    with (station(tmp_path, 0, "--tun", "air", "--json", *SMALL, through=inside) as one,
          station(tmp_path, 1, "--udp", "5000:5001", *SMALL, through=inside) as other):
        other.await_words("connected")
        output(*inside, sys.executable, "-c", """if True:
            import socket, time
            for _ in range(3):
                socket.socket(type=socket.SOCK_DGRAM).sendto(b"\\0no IP", ("127.0.0.1", 5000))
            time.sleep(1)""")
        assert one.report()["unwritten"] == 3
