# SPDX-License-Identifier: GPL-3.0-or-later
"""Receive a file from a radio, from ZeroMQ, or out of a recording."""

import argparse
import collections
import contextlib
import math
import sys
import time
import warnings
from typing import Any, Iterator, Optional

import pmt
from gnuradio import gr

from .. import ulbc_python as native
from ..arguments import Array
from ..diagnosis.bursts import BurstLog, fate_of
from ..diagnosis.corrections import Correction, Search, search
from ..diagnosis.findings import Finding, dead_antennas, findings_of, of_correction
from ..diagnosis.report import is_worth_trying, measure_levels
from ..flowgraph import connect_antennas
from ..radio.capture import capture, remembering
from ..radio.running import running
from ..radio.samples import Recording
from ..radio.streams import ChunkSource, MessageSink
from ..radio.transfer import Assembly
from . import inputs, options, radio_options, typed

_FAILURES = {"crc_failures": "failed their CRC", "truncated": "were cut short",
             "bad_headers": "had an unreadable header",
             "other_links": "came from a link with other settings"}
PROGRESS_SECONDS = 0.25
EXAMINED_SUBFRAMES, LEADING_SUBFRAMES = 200, 20
#: Of bursts of one fate, one is looked at in so many seconds, after the first few.
LOG_SECONDS, FIRST_LOGGED, MOST_LOGGED = 0.05, 20, 400


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", required=True, metavar="FILE",
        help="written only when it is whole; - is standard output")
    add("--timeout", type=typed.seconds, default=30, metavar="SECONDS",
        help="give up on a radio or ZeroMQ after so long without a burst (30)")
    add("--detector", default="iterative", help="a built-in MIMO detector, FILE.py:NAME or "
        "LIBRARY.so:NAME (iterative)")
    options.add_passes_option(parser)
    add("--estimator", default="wiener", help=f"{options.one_of('estimator')} (wiener)")
    inputs.add_input_options(parser)


def _show(progress: str) -> None:
    if sys.stderr.isatty():
        print(f"\r{progress}\033[K", end="", file=sys.stderr, flush=True)


class Listener:
    """Runs a receiver into an assembly, and keeps what is needed to explain the outcome."""

    def __init__(self, args: argparse.Namespace, link: native.link_config,
                 assembly: Assembly) -> None:
        self.link, self.assembly = link, assembly
        self.receiver = native.receiver(  # only a radio cannot wait
            link, args.detector, args.estimator, passes=args.passes,
            keep_up=args.uhd is not None or args.soapy is not None)
        self.log = BurstLog(link, limit=MOST_LOGGED)
        self.snr, self.interrupted = 0.0, False
        self._pdus, self._heard = 0, time.monotonic()
        self._logged = collections.defaultdict[str, float](float)

    def _take(self, message: Any) -> None:
        self._heard, self._pdus = time.monotonic(), self._pdus + 1
        self.snr += (pmt.to_python(pmt.car(message))["snr"] - self.snr) / self._pdus
        self.assembly.add(bytes(pmt.u8vector_elements(pmt.cdr(message))))

    def _note(self, message: Any) -> None:
        fate = fate_of(message)
        due = time.monotonic() > self._logged[fate] + LOG_SECONDS
        if due or len(self.log.bursts) < FIRST_LOGGED:
            self.log.add(message)
            self._logged[fate] = time.monotonic()

    def _progress(self) -> str:
        if not self.log.bursts:
            return "Waiting for a burst"
        stats = self.receiver.stats()
        return (f"{self.assembly.ranges.count()} of {self.assembly.size or '?'} bytes, SNR "
                f"{self.log.bursts[-1].row['snr_db']:.1f} dB, "
                f"{stats['crc_failures'] + stats['missed']} bursts lost")

    def listen(self, source: Any, timeout: Optional[float] = None) -> None:
        """Until the file is whole, the stream ends or Ctrl-C."""
        graph, shown, self._heard = gr.top_block(), time.monotonic(), time.monotonic()
        sinks = {"pdus": MessageSink(self._take), "csi": MessageSink(self._note)}
        connect_antennas(graph, self.link.rx, source, self.receiver)
        for port, sink in sinks.items():
            graph.msg_connect(self.receiver, port, sink, "in")
        self.interrupted = True
        with contextlib.suppress(KeyboardInterrupt), running(
                graph, source, *sinks.values()) as goes_on:
            while goes_on() and not self.assembly.whole:
                if timeout and time.monotonic() - self._heard > timeout:
                    break
                if time.monotonic() > shown + PROGRESS_SECONDS:
                    shown = time.monotonic()
                    _show(self._progress())
            self.interrupted = False
        _show("")
        for sink in sinks.values():
            sink.drain()

    @property
    def needs_explaining(self) -> bool:
        return not (self.assembly.whole or self.receiver.error())


def _shortfall(assembly: Assembly, stats: dict[str, int]) -> str:
    causes = [
        f"{stats[name]} bursts {text}" for name, text in _FAILURES.items() if stats[name]]
    if stats["lost_samples"]:
        causes.append(f"the radio lost {stats['lost_samples']} samples")
    if assembly.foreign:
        causes.append(f"{assembly.foreign} PDUs were no part of it")
    why = f" ({'; '.join(causes)})" if causes else ""
    if assembly.partial is None:
        return f"no part of a file arrived{why}"
    gaps = assembly.ranges.gaps(assembly.size)
    if not gaps:
        return f"the parts do not match the file's digest; they are in {assembly.partial}"
    listed = ", ".join(f"{start}-{end - 1}" for start, end in gaps[:50])
    return (f"the file is incomplete{why}. Missing are bytes {listed}"
            f"{f' and {len(gaps) - 50} more ranges' if len(gaps) > 50 else ''} of "
            f"{assembly.size}. The rest is in {assembly.partial}")


def _examined_part(listener: Listener, recording: Recording) -> Iterator[Array]:
    """The chunks from just before the first burst that was lost, or else the first at all.
    If none was found, it could be anywhere."""
    link, bursts = listener.link, listener.log.bursts
    first, end, position = 0.0, math.inf, 0
    if bursts:
        burst = next((each for each in bursts if each.lost), bursts[0])
        first = burst.row["time"] * link.sample_rate
        first -= LEADING_SUBFRAMES * link.subframe_samples
        end = first + EXAMINED_SUBFRAMES * link.subframe_samples
    for chunk in recording.chunks():
        position += len(chunk)
        _show(f"Looking for the cause, at {position / link.sample_rate:.1f} s")
        if position > first:
            yield chunk
        if position >= end:
            break
    _show("")


def _from_recording(args: argparse.Namespace, listener: Listener,
                    recording: Recording) -> tuple[Listener, list[Finding]]:
    """Decodes it a second time only if there is something to correct."""
    link = listener.link
    listener.listen(ChunkSource(recording.chunks(), link.rx))
    failed = listener.needs_explaining and not listener.interrupted
    dead = list(dead_antennas(listener.log.bursts))
    if not (failed or dead):
        return listener, []
    levels = measure_levels(link, _examined_part(listener, recording))
    found, stats = search(link, levels.excerpt), listener.receiver.stats()
    corrections = list(of_correction(found.correction, link))
    if not failed:  # an antenna that is late looks dead too
        return listener, corrections or dead
    if is_worth_trying(found.correction, stats):
        again = Listener(args, link, listener.assembly)
        again.listen(
            ChunkSource(found.correction.apply(recording.chunks(), link.sample_rate), link.rx))
        if again.assembly.whole or again.receiver.stats()["delivered"] >= stats["delivered"]:
            for finding in corrections:
                warnings.warn(f"correcting this: {finding.message}")
            findings = findings_of(levels, again.log.bursts, found, again.receiver.stats())
            return again, [finding for finding in findings if finding not in corrections]
    if found.correction:
        found = Search(Correction(), found.difference)
    return listener, findings_of(levels, listener.log.bursts, found, stats)


def _from_live_source(args: argparse.Namespace, listener: Listener) -> list[Finding]:
    link, latest = listener.link, collections.deque[Array]()
    samples = EXAMINED_SUBFRAMES * link.subframe_samples
    if args.zmq is not None:
        with inputs.zeromq_chunks(args, link) as chunks:
            listener.listen(ChunkSource(remembering(chunks, latest, samples), link.rx),
                            args.timeout)
    else:
        radio = radio_options.open_radio(args, link, transmit=False)
        listener.listen(radio, args.timeout)
        if listener.needs_explaining:  # only now, as Python would hold up the stream
            latest.extend(capture(radio, link.rx, samples, 1))
    if not listener.needs_explaining:
        return list(dead_antennas(listener.log.bursts))
    levels = measure_levels(link, iter(latest))
    return findings_of(levels, listener.log.bursts, search(link, levels.excerpt),
                       listener.receiver.stats())


def run(args: argparse.Namespace) -> int:
    link, recording = inputs.link_and_recording(args, "output")
    assembly = Assembly(args.output)
    listener = Listener(args, link, assembly)
    try:
        if recording:
            listener, findings = _from_recording(args, listener, recording)
        else:
            findings = _from_live_source(args, listener)
    finally:
        written = assembly.close()
    receiver = listener.receiver
    if not written:
        lost_at = [burst.row["time"] for burst in listener.log.bursts if burst.lost]
        place = [f"Around the first lost burst, at {lost_at[0]:.3f} s:"] if (
            recording and findings and lost_at) else []
        raise RuntimeError(receiver.error() or "\n".join([
            _shortfall(assembly, receiver.stats()), *place,
            *(f"  {finding.code}: {finding.message}" for finding in findings)]))
    for finding in findings:
        warnings.warn(finding.message)
    if lost := receiver.stats()["lost_samples"]:
        warnings.warn(f"the radio overflowed and lost {lost} samples: lower the bandwidth")
    print(f"Received {assembly.size} bytes into {args.output}, at an SNR of "
          f"{listener.snr:.1f} dB")
    return 0
