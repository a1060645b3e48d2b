# SPDX-License-Identifier: GPL-3.0-or-later
"""Programs on the stand-in's live air, and what their devices have logged."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from helpers import STAND_IN, radio_log

sys.path.append(str(STAND_IN[-1]))
from true_time import TrueTime  # noqa: E402

RATE = 7.68e6


class Air:
    """Each side's program runs in a folder of its own, where its output goes to `out`."""

    def __init__(self, folder, slowdown):
        self.folder, self.slowdown = Path(folder), slowdown
        self.seconds = TrueTime(folder).seconds
        self.sides = [self.folder / str(side) for side in (0, 1)]
        for side in self.sides:
            side.mkdir()

    @contextlib.contextmanager
    def running(self, side, *command, ppm=0, **environment):
        with open(self.sides[side] / "out", "wb") as out, subprocess.Popen(
                list(map(str, [*STAND_IN, *command])), cwd=self.sides[side], stdout=out,
                stdin=subprocess.DEVNULL,
                env={**os.environ, "STAND_IN_AIR": str(self.folder), "STAND_IN_PPM": str(ppm),
                     "STAND_IN_SIDE": str(side), "STAND_IN_SLOWDOWN": str(self.slowdown),
                     **environment}) as process:
            try:
                yield process
            finally:
                process.kill()

    def log(self, side):
        return radio_log(self.sides[side])

    def bursts(self, side):
        """The true start and end of each, in seconds."""
        log = self.log(side)
        first, length, _ = np.reshape(log["bursts"], (-1, 3)).T
        return true_seconds(log, np.transpose([first, first + length]) / RATE)


def true_seconds(log, device_seconds):
    return (device_seconds + log["time_zero"]) / (1 + log["clock_error"])
