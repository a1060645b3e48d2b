# SPDX-License-Identifier: GPL-3.0-or-later
"""Two `gr_ulbc link` stations on the live air, with pings and a flow between them.

All times and rates are the air's, not the host's.
"""

import collections
import contextlib
import json
import math
import select
import signal
import socket
import struct
import time
from typing import NamedTuple

import numpy as np
from helpers import COMMAND, free_port, listens_on_udp, wait_until
from live_air import Air

HOST = "127.0.0.1"
#: In 2.5 s the clocks drift apart by the whole of TDD's guard time.
PPM = (40, -40)
FREQUENCIES = (915e6, 870e6)
#: In which the stations may be late, while they find their lead and each other.
FIRST_SECONDS = 1
PING = struct.Struct("d56x")  # when it was sent
PING_SECONDS = 0.01  # between two, on average
#: After which a ping counts as lost.
PATIENCE_SECONDS = 0.3
FLOW_BYTES = 1400
#: The flow offers this much of what has arrived in the last window, within the limits in b/s.
OVERLOAD, WINDOW_SECONDS, FLOW_LIMITS = 1.5, 0.1, (10e6, 100e6)
#: For the flow to reach its rate and to fill the queue.
RAMP_SECONDS = 0.4


class Phase(NamedTuple):
    trips: np.ndarray  #: of the pings that came back, in seconds
    lost: int  #: pings
    offered: float  #: by the flow, in b/s
    goodput: float


class Trial(NamedTuple):
    quiet: Phase
    loaded: Phase
    reports: list  #: each station's JSON
    logs: list  #: each device's
    bursts: list  #: each device's, as true starts and ends
    slowdown: float  #: as it turned out

    def faults(self, kind):
        """The devices' times of each "late", "underflow" or "overflow" that counts."""
        return [seconds for log in self.logs for seconds in log[f"{kind}_times"]
                if seconds > FIRST_SECONDS]

    def turnarounds(self):
        """The pause before each burst that follows one of the other station. An overlap is
        negative."""
        senders = np.repeat([0, 1], list(map(len, self.bursts)))
        spans = np.vstack(self.bursts)
        order = np.argsort(spans[:, 0])
        (starts, ends), senders = spans[order].T, senders[order]
        return (starts[1:] - ends[:-1])[senders[1:] != senders[:-1]]


class Traffic:
    """Pings and the flow go in at station 0. Pings are echoed at station 1."""

    def __init__(self, seconds, users, ports, processes):
        self.seconds, self.users, self.processes = seconds, users, processes
        self.entries = [(HOST, port) for port in ports]
        self.random, self.next_ping, self.next_datagram = np.random.default_rng(0), 0, 0
        self.trips = {}  # by the time of sending; None until the echo
        self.offered, self.arrived, self.recent = [], [], collections.deque()

    def ping(self, now):
        if now >= self.next_ping:
            self.users[0].sendto(PING.pack(now), self.entries[0])
            self.trips[now] = None
            self.next_ping = now + PING_SECONDS * self.random.uniform(0.5, 1.5)

    def flow(self, now):
        while self.recent and self.recent[0] < now - WINDOW_SECONDS:
            self.recent.popleft()
        rate = np.clip(OVERLOAD * len(self.recent) * 8 * FLOW_BYTES / WINDOW_SECONDS,
                       *FLOW_LIMITS)
        self.next_datagram = max(self.next_datagram, now - 0.005)
        while self.next_datagram <= now:
            self.users[0].sendto(bytes(FLOW_BYTES), self.entries[0])
            self.offered.append(now)
            self.next_datagram += 8 * FLOW_BYTES / rate

    def take(self, user):
        datagram, now = user.recv(2 * FLOW_BYTES), self.seconds()
        if len(datagram) == FLOW_BYTES:
            self.arrived.append(now)
            self.recent.append(now)
        elif user is self.users[1]:
            user.sendto(datagram, self.entries[1])
        else:
            sent, = PING.unpack(datagram)
            assert self.trips[sent] is None, "a ping came back twice"
            self.trips[sent] = now - sent

    def run(self, until, loaded):
        last, moved = -math.inf, 0
        while (now := self.seconds()) < until:
            if now > last:
                last, moved = now, time.monotonic()
            assert time.monotonic() < moved + 60, "the air's time stands still"
            assert all(process.poll() is None for process in self.processes)
            self.ping(now)
            if loaded:
                self.flow(now)
            for user in select.select(self.users, [], [], 0.002)[0]:
                self.take(user)

    def phase(self, start, end):
        trips = [trip for sent, trip in self.trips.items() if start <= sent < end]
        back = [trip for trip in trips if trip is not None and trip <= PATIENCE_SECONDS]
        return Phase(np.array(back), len(trips) - len(back), *(
            sum(start <= each < end for each in times) * 8 * FLOW_BYTES / (end - start)
            for times in (self.offered, self.arrived)))


def station_command(station, duplex, listen_port, send_port):
    tuning = (["--frequency", FREQUENCIES[0]] if duplex == "tdd" else
              ["--frequency", FREQUENCIES[station],
               "--rx-frequency", FREQUENCIES[1 - station]])
    return [COMMAND, "link", "--station", station, "--udp", f"{listen_port}:{send_port}",
            "--uhd", "type=b200", "--antennas", 2, "--bandwidth", 5, "--duplex", duplex,
            *tuning, "--json"]


def run_trial(folder, duplex, quiet_seconds, loaded_seconds, slowdown):
    """Pings alone, and then beside the flow."""
    air, ports, users, processes = Air(folder, slowdown), [], [], []
    with contextlib.ExitStack() as stack:
        for station in (0, 1):
            user = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            user.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
            user.bind((HOST, 0))
            users.append(user)
        for station, user in enumerate(users):
            ports.append(free_port(socket.SOCK_DGRAM))
            processes.append(stack.enter_context(air.running(
                station, *station_command(station, duplex, ports[-1], user.getsockname()[1]),
                ppm=PPM[station])))
            wait_until(lambda: listens_on_udp(ports[-1]) or processes[-1].poll() is not None)
        traffic, began = Traffic(air.seconds, users, ports, processes), time.monotonic()
        first = air.seconds()
        quiet = first + FIRST_SECONDS, first + FIRST_SECONDS + quiet_seconds
        traffic.run(quiet[1] + 0.05, loaded=False)
        loaded = air.seconds() + RAMP_SECONDS, air.seconds() + RAMP_SECONDS + loaded_seconds
        traffic.run(loaded[1] + PATIENCE_SECONDS, loaded=True)
        actual_slowdown = (time.monotonic() - began) / (air.seconds() - first)
        for process in processes:
            process.send_signal(signal.SIGINT)
        assert [process.wait(60) for process in processes] == [0, 0]
    return Trial(traffic.phase(*quiet), traffic.phase(*loaded),
                 [json.loads((side / "out").read_bytes()) for side in air.sides],
                 [air.log(side) for side in (0, 1)], [air.bursts(side) for side in (0, 1)],
                 actual_slowdown)
