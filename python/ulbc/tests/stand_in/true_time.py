# SPDX-License-Identifier: GPL-3.0-or-later
"""The time of the live air, which two processes share through a file.

It advances in steps, at a set fraction of the host's pace, while a device is open. It never
waits for the program under test. It stands still while a stand-in is held up, and does not
catch up afterwards.
"""

import contextlib
import fcntl
import math
import mmap
import os
import threading
import time
from pathlib import Path

import numpy as np

STEP_SECONDS = 0.25e-3
#: How far the time can get past a stand-in that is held up.
SLACK_STEPS = 2
#: `due` is the host's time for the next step. Each side allows the time up to its limit.
STATE = np.dtype([("step", float), ("due", float), ("limits", float, 2)])


def opened(path):
    return os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, 0o600), "r+b")


def mapped(path, layout):
    """A record in a file, which holds zeros at first."""
    with opened(path) as file:
        file.truncate(layout.itemsize)
        return np.ndarray((), layout, mmap.mmap(file.fileno(), layout.itemsize))


def try_lock(file):
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


class TrueTime:
    """Reads the time, in any process."""

    def __init__(self, folder):
        self.state = mapped(Path(folder, "time"), STATE)

    def step(self):
        return int(self.state["step"])

    def seconds(self):
        return self.step() * STEP_SECONDS


class Pacer(TrueTime):
    """Advances the time, together with the other side's pacer if there is one. A side is
    present while it has its file locked, which ends with its process."""

    def __init__(self, folder, side, slowdown):
        super().__init__(folder)
        self.side, self.period = side, slowdown * STEP_SECONDS
        self.holds, self.stepped = {}, threading.Condition()
        self.turn = opened(Path(folder, "time"))
        self.presence = [opened(Path(folder, f"side{each}")) for each in (0, 1)]
        with self.alone():
            if not try_lock(self.presence[side]):
                raise RuntimeError(f"RuntimeError: side {side} of the air is in use")
            self.state["limits"][side] = self.step()
            self.state["due"] = time.monotonic() + self.period
        threading.Thread(target=self.run, daemon=True).start()

    @contextlib.contextmanager
    def alone(self):
        fcntl.flock(self.turn, fcntl.LOCK_EX)
        try:
            yield
        finally:
            fcntl.flock(self.turn, fcntl.LOCK_UN)

    def hold(self, holder, seconds):
        """The holder has work to do at that time, so the time may not leave it behind."""
        self.holds[holder] = math.ceil(seconds / STEP_SECONDS)

    def release(self, holder):
        self.holds.pop(holder, None)

    def wait_for(self, seconds, timeout):
        """The timeout is in the host's seconds."""
        with self.stepped:
            self.stepped.wait_for(lambda: self.seconds() >= seconds, timeout)

    def other_side_has_left(self):
        file = self.presence[1 - self.side]
        if left := try_lock(file):
            fcntl.flock(file, fcntl.LOCK_UN)
        return left

    def advance(self):
        step, limits = self.step(), self.state["limits"]
        limits[self.side] = min([step, *self.holds.copy().values()]) + SLACK_STEPS
        if limits[1 - self.side] <= step and self.other_side_has_left():
            limits[1 - self.side] = math.inf
        if (now := time.monotonic()) >= self.state["due"]:
            self.state["due"] = now + self.period
            if step < min(limits):
                self.state["step"] = step + 1

    def run(self):
        while True:
            time.sleep(max(self.state["due"] - time.monotonic(), 0))
            with self.alone():
                self.advance()
            with self.stepped:
                self.stepped.notify_all()
