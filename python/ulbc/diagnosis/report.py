# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the receiver over samples, and says what is wrong with them."""

import statistics
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Callable, Iterator, NamedTuple, Optional, Union

from gnuradio import gr

from .. import ulbc_python as native
from ..arguments import Array
from ..flowgraph import connect_antennas
from ..radio.running import run_to_end
from ..radio.streams import ChunkSource, MessageSink
from .bursts import BurstLog
from .corrections import Correction, Search, search
from .evidence import Evidence
from .finding import Finding
from .findings import findings_of
from .levels import Levels
from .losses import judge
from .sample_rate import find_rate
from .source import Replay, Source
from .specimen import cut_out
from .survey import Survey

#: Picks, of chunks at a sample rate, those that are measured.
Part = Callable[[Iterator[Array], float], Iterator[Array]]


class Reception(NamedTuple):
    """What one run of the receiver gave."""

    log: BurstLog
    stats: dict[str, int]
    complete: bool = False  #: it had all that was wanted, and may have stopped early


@dataclass
class Report:
    evidence: Evidence
    log: BurstLog
    stats: dict[str, int]

    @cached_property
    def findings(self) -> list[Finding]:
        return findings_of(self.evidence, self.log.bursts, self.stats)

    def as_json(self) -> dict[str, Any]:
        source = self.evidence.source
        return {"format": "gr-ulbc-inspection", "version": 1,
                "samples": self.evidence.survey.samples,
                "sample_rate": self.log.link.sample_rate, "source_sample_rate": source.rate,
                "assumed": source.assumed, "antennas": self.evidence.levels.rows(),
                "bursts": [burst.row for burst in self.log.bursts], "counts": self.stats,
                "findings": [finding.as_json() for finding in self.findings]}


def _is_worth_trying(correction: Correction, first: Reception) -> bool:
    """`first` was without it. Spare antennas can make up for one that is late or inverted."""
    stats = first.stats
    pdus = statistics.mean([burst.row["pdus"] for burst in first.log.bursts] or [1])
    mostly_lost = stats["delivered"] <= pdus * (stats["crc_failures"] + stats["other_links"])
    return bool(correction and (mostly_lost or correction.delays or correction.inverted))


def _is_better(again: Reception, first: Reception) -> bool:
    """A correction that changes nothing was an error of measurement."""
    def merit(reception: Reception, head_start_db: float) -> tuple[float, ...]:
        stats, snrs = reception.stats, [burst.row["snr_db"] for burst in reception.log.bursts]
        return (reception.complete, stats["delivered"],
                stats["crc_failures"] + stats["truncated"] + stats["other_links"],
                statistics.median(snrs or [0]) + head_start_db)

    return merit(again, 0) > merit(first, 1)


def diagnose(source: Source, first: Reception, receive: Callable[[Iterator[Array]], Reception],
             part: Part = lambda chunks, _: chunks) -> Report:
    """`first` is what `receive` made of the source. It runs again only if there is something
    to correct."""
    link, reception = first.log.link, first
    with warnings.catch_warnings():  # the first reading gave them
        warnings.simplefilter("ignore")
        levels = Levels(link.rx, part(source.raw(), source.rate))
        survey = Survey(link, part(source.tuned(), link.sample_rate))
        found = search(link, survey.excerpt)
        evidence = Evidence(source, levels, survey, found)
        if first.complete:
            return Report(evidence, first.log, first.stats)

        def corrected() -> Iterator[Array]:
            return evidence.found.correction.apply(source.tuned(), link.sample_rate)

        again = _is_worth_trying(found.correction, first) and receive(corrected())
        if again and _is_better(again, first):
            reception = again
        elif found.correction:
            evidence = replace(evidence, found=Search(Correction(), found.difference))
        if not reception.complete:
            evidence.verdicts = [judge(specimen, source, levels) for specimen
                                 in cut_out(link, reception.log.suspects, corrected())]
        if not (reception.log.bursts or evidence.found.correction or found.difference):
            evidence.readable = find_rate(link, source.raw())
    return Report(evidence, reception.log, reception.stats)


def examine(link: native.link_config, source: Union[Source, Replay],
            keep_channels: bool = False, passes: Optional[int] = None) -> Report:
    """Samples alone are taken to be at the link's rate."""
    def receive(chunks: Iterator[Array]) -> Reception:
        graph, receiver = gr.top_block(), native.receiver(link, passes=passes)
        log, samples = BurstLog(link, keep_channels), ChunkSource(chunks, link.rx, times)
        sinks = {"csi": MessageSink(log.add), "stats": MessageSink(log.count)}
        connect_antennas(graph, link.rx, samples, receiver)
        for port, sink in sinks.items():
            graph.msg_connect(receiver, port, sink, "in")
        run_to_end(graph, samples, *sinks.values())
        for sink in sinks.values():
            sink.drain()
        return Reception(log, receiver.stats())

    if not isinstance(source, Source):
        source = Source.of_chunks(link, source, link.sample_rate, {
            "sample_rate": "The sample rate was assumed to be the link's."})
    times = [(round(place * link.sample_rate / source.rate), time)
             for place, time in source.times]
    return diagnose(source, receive(source.tuned()), receive)
