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


def is_worth_trying(correction: Correction, stats: dict[str, int]) -> bool:
    """`stats` are the receiver's, without it. Spare antennas can make up for a late one."""
    mostly_lost = stats["delivered"] <= stats["crc_failures"] + stats["other_links"]
    return bool(correction and (mostly_lost or correction.delays))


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
    corrected = is_worth_trying(found.correction, stats) and _receive(
        link, found.correction.apply(replay(), link.sample_rate), keep_channels)
    if corrected and corrected[1]["delivered"] >= stats["delivered"]:
        log, stats = corrected
    elif found.correction:
        found = Search(Correction(), found.difference)
    return Report(levels, log, stats, found)
