# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the receiver over samples, and says what is wrong with them."""

from dataclasses import dataclass
from typing import Any, Callable, Iterator

from gnuradio import gr

from .. import ulbc_python as native
from ..arguments import Array
from ..flowgraph import connect_antennas
from ..radio.running import running
from ..radio.streams import ChunkSource, MessageSink
from .bursts import BurstLog
from .corrections import Correction, Search, search
from .findings import Finding, findings_of
from .levels import Levels

#: Gives the same chunks of (samples, antennas) each time.
Replay = Callable[[], Iterator[Array]]


@dataclass
class Report:
    levels: Levels
    log: BurstLog
    stats: dict[str, int]
    found: Search

    @property
    def findings(self) -> list[Finding]:
        return findings_of(self.levels, self.log.bursts, self.found, self.stats)

    def as_json(self) -> dict[str, Any]:
        return {"format": "gr-ulbc-inspection", "version": 1, "samples": self.levels.samples,
                "sample_rate": self.levels.link.sample_rate, "antennas": self.levels.rows(),
                "bursts": [burst.row for burst in self.log.bursts], "counts": self.stats,
                "findings": [finding.as_json() for finding in self.findings]}


def measure_levels(link: native.link_config, chunks: Iterator[Array]) -> Levels:
    levels = Levels(link)
    for chunk in chunks:
        levels.add(chunk)
    levels.flush()
    return levels


def _mostly_lost(stats: dict[str, int]) -> bool:
    return stats["delivered"] <= stats["crc_failures"] + stats["other_links"]


def _receive(link: native.link_config, chunks: Iterator[Array],
             keep_channels: bool) -> tuple[BurstLog, dict[str, int]]:
    graph, receiver, log = gr.top_block(), native.receiver(link), BurstLog(link, keep_channels)
    source, sink = ChunkSource(chunks, link.rx), MessageSink(log.add)
    connect_antennas(graph, link.rx, source, receiver)
    graph.msg_connect(receiver, "csi", sink, "in")
    with running(graph, source, sink) as goes_on:
        while goes_on():
            pass
    sink.drain()
    return log, receiver.stats()


def examine(link: native.link_config, replay: Replay, keep_channels: bool = False) -> Report:
    levels = measure_levels(link, replay())
    log, stats = _receive(link, replay(), keep_channels)
    found = search(link, levels.excerpt)
    if found.correction:
        corrected = _receive(link, found.correction.apply(replay(), link.sample_rate),
                             keep_channels)
        # Spare antennas can make up for a late one, but a correction that loses is none.
        if corrected[1]["delivered"] >= stats["delivered"] and (
                _mostly_lost(stats) or found.correction.delays):
            log, stats = corrected
        else:
            found = Search(Correction(), found.difference)
    return Report(levels, log, stats, found)
