# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_ulbc link` processes for tests, and network namespaces to keep them in."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import COMMAND, background, wait_until

SMALL = ["--antennas", "2", "--bandwidth", "1.4"]


class Station:
    def __init__(self, process, folder):
        self.process, self._folder = process, folder

    def said(self):
        return (self._folder / "said").read_text()

    def await_words(self, words):
        wait_until(lambda: words in self.said() or self.process.poll() is not None)
        assert words in self.said(), self.said()

    def end(self, how=signal.SIGTERM):
        """Returns its standard output."""
        self.process.send_signal(how)
        assert self.process.wait(60) == 0 and "Traceback" not in self.said(), self.said()
        return (self._folder / "out").read_text()

    def report(self):
        return json.loads(self.end(), parse_constant=pytest.fail)


@contextlib.contextmanager
def station(folder, number, *args, through=(), relayed=False):
    """It sends to the address tx<number> in the folder. It hears rx<number> if it is relayed,
    and else the other station."""
    own = folder / str(number)
    own.mkdir(exist_ok=True)
    heard = f"rx{number}" if relayed else f"tx{1 - number}"
    command = [*through, COMMAND, "link", "--station", number, "--zmq-out",
               f"ipc://tx{number}", "--zmq-in", f"ipc://{heard}", *args]
    with open(own / "out", "wb") as out, open(own / "said", "wb") as said, subprocess.Popen(
            list(map(str, command)), cwd=folder, stdout=out, stderr=said,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        try:
            yield Station(process, own)
        finally:
            process.kill()


@contextlib.contextmanager
def relays(folder):
    """In both directions. Gives a function that lists the fates of the bursts so far."""
    with contextlib.ExitStack() as stack:
        for sender in (0, 1):
            stack.enter_context(background(
                "env", "-C", folder, "OPENBLAS_NUM_THREADS=1", sys.executable,
                Path(__file__).with_name("relay.py"), f"ipc://tx{sender}",
                f"ipc://rx{1 - sender}", sender, log=folder / f"relay{sender}"))
        yield lambda: [fate for sender in (0, 1)
                       for fate in (folder / f"relay{sender}").read_text().split()]


@contextlib.contextmanager
def namespace():
    """Gives the words that run a command in a new network namespace, or skips the test."""
    root = os.geteuid() == 0
    isolated = ["unshare", "--net", *([] if root else ["--map-root-user"])]
    if subprocess.run([*isolated, "ip", "tuntap", "add", "mode", "tun"]).returncode:
        pytest.skip("this user may not make network namespaces or TUN devices")
    with subprocess.Popen([*isolated, "sh", "-c", "echo; exec cat"], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE) as keeper:
        assert keeper.stdout.readline()
        yield ["nsenter", "--target", str(keeper.pid), "--net",
               *([] if root else ["--user", "--preserve-credentials"])]


def output(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True,
                          timeout=400).stdout
