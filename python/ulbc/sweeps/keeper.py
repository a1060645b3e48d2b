# SPDX-License-Identifier: GPL-3.0-or-later
"""A running sweep's file and progress bar."""

import math
import time
from typing import Optional

from ..files import PathName, is_stream
from .points import Point
from .results import SweepResult
from .schedule import StopRule

SAVE_SECONDS = 1.0


class Keeper:
    """Keeps the file and the progress bar up to date. The result may have more points than
    those that are simulated."""

    def __init__(self, result: SweepResult, points: list[Point], rule: StopRule,
                 output: Optional[PathName], progress: bool) -> None:
        from tqdm import tqdm

        self.result, self.rule, self.output = result, rule, output
        self.points = points
        self.awaited = points if result.complete else result.points
        self.bar = tqdm(total=1000, initial=self.done(), disable=not progress, leave=False,
                        bar_format="{percentage:3.0f}%|{bar}| {elapsed}<{remaining}")
        self.due = math.inf if output is None or is_stream(output) else 0.0

    def done(self) -> int:
        return int(1000 * sum(map(self.rule.progress, self.points)) / len(self.points))

    def update(self) -> None:
        if not self.bar.disable:
            self.bar.update(self.done() - self.bar.n)
        if time.monotonic() >= self.due:
            self.save()

    def save(self) -> None:
        self.result.complete = all(map(self.rule.reached, self.awaited))
        if self.output is not None:
            self.result.save(self.output)
        self.due = time.monotonic() + SAVE_SECONDS
