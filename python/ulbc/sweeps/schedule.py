# SPDX-License-Identifier: GPL-3.0-or-later
"""Hands out chunks of work and counts them in order, whichever finishes first."""

import math
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Callable, Optional

from .points import Counts, Point
from .setup import Setup, run_chunks
from .workers import Workers

MAX_CHUNKS_IN_TASK = 16


@dataclass(frozen=True)
class StopRule:
    """A point ends with the first chunk that brings it to either number."""

    packets: int
    errors: Optional[int]
    chunk_packets: int

    @property
    def chunks(self) -> int:
        return math.ceil(self.packets / self.chunk_packets)

    def reached(self, point: Point) -> bool:
        return point.packets >= self.packets or (
            self.errors is not None and point.packet_errors >= self.errors)

    def progress(self, point: Point) -> float:
        by_errors = point.packet_errors / self.errors if self.errors else 0
        return min(1.0, max(point.packets / self.packets, by_errors))


class _Column:
    """All detectors at one SNR: they share each chunk's channels and noise."""

    def __init__(self, points: list[Point], rule: StopRule) -> None:
        self.points, self.rule = points, rule
        self.counted = min((points[i].chunks for i in self.open()), default=0)
        self.issued = self.counted
        self.early: dict[int, dict[int, Counts]] = {}

    def open(self) -> list[int]:
        return [i for i, point in enumerate(self.points) if not self.rule.reached(point)]

    def has_work(self) -> bool:
        return self.issued < self.rule.chunks and bool(self.open())

    def issue(self) -> range:
        """Tasks grow with the work done and shrink near its end, so that little is
        wasted past an early stop and the workers finish together."""
        room = min(self.issued, self.rule.chunks - self.issued)
        size = max(1, min(room // 16, MAX_CHUNKS_IN_TASK))
        self.issued += size
        return range(self.issued - size, self.issued)

    def count(self, chunks: range, which: list[int], results: list[list[Counts]]) -> None:
        for chunk, counts in zip(chunks, results):
            self.early[chunk] = dict(zip(which, counts))
        while self.counted in self.early:
            by_detector = self.early.pop(self.counted)
            for i in self.open():
                if self.points[i].chunks == self.counted:
                    self.points[i].add(by_detector[i])
            self.counted += 1


def run_to_end(setup: Setup, points: list[Point], rule: StopRule, workers: Workers,
               on_progress: Callable[[], None]) -> None:
    """Bring the points, ordered by SNR and then by detector, to their stop."""
    width, shared = len(setup.detectors), workers.share(setup)
    columns = [_Column(points[i:i + width], rule) for i in range(0, len(points), width)]
    running: dict[Future[list[list[Counts]]], tuple[_Column, range, list[int]]] = {}
    try:
        while any(column.open() for column in columns):
            wanted = workers.slots()
            while len(running) < wanted and (todo := [c for c in columns if c.has_work()]):
                column = min(todo, key=lambda c: c.issued)
                chunks, which = column.issue(), column.open()
                task = workers.executor.submit(run_chunks, shared, column.points[0].snr_db,
                                               chunks, which)
                running[task] = (column, chunks, which)
            for task in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                column, chunks, which = running.pop(task)
                column.count(chunks, which, task.result())
            on_progress()
    finally:
        for task in running:
            task.cancel()
