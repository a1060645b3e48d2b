# SPDX-License-Identifier: GPL-3.0-or-later
"""Receive a file from a radio, from ZeroMQ, or out of a recording."""

import argparse
import collections
import contextlib
import functools
import math
import sys
import time
import warnings
from typing import Any, Iterator, Optional

import pmt
from gnuradio import gr

from .. import ulbc_python as native
from ..arguments import Array
from ..diagnosis.antennas import dead_receivers
from ..diagnosis.bursts import BurstLog, fate_of, skipped_pdus
from ..diagnosis.finding import Finding
from ..diagnosis.findings import of_correction, of_overflows, without_samples
from ..diagnosis.report import Reception, Report, diagnose, examine
from ..diagnosis.source import Source
from ..flowgraph import connect_antennas
from ..radio import zeromq
from ..radio.capture import remembering
from ..radio.resampling import resampled
from ..radio.running import running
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
        self._recording = bool(args.recordings)
        self.receiver = native.receiver(  # only a radio cannot wait
            link, args.detector, args.estimator, passes=args.passes,
            keep_up=args.uhd is not None or args.soapy is not None)
        self.log = BurstLog(link, limit=MOST_LOGGED)
        self.snr, self.interrupted, self.has_lost = 0.0, False, False
        self._pdus, self._heard = 0, time.monotonic()
        self._logged = collections.defaultdict[str, float](float)

    def _take(self, message: Any) -> None:
        self._heard, self._pdus = time.monotonic(), self._pdus + 1
        self.snr += (pmt.to_python(pmt.car(message))["snr"] - self.snr) / self._pdus
        self.assembly.add(bytes(pmt.u8vector_elements(pmt.cdr(message))))

    def _note(self, message: Any) -> None:
        fate = fate_of(message)
        self.has_lost |= fate != "delivered"
        due = time.monotonic() > self._logged[fate] + LOG_SECONDS
        if due or len(self.log.bursts) < FIRST_LOGGED:
            self.log.add(message)
            self._logged[fate] = time.monotonic()

    def _progress(self) -> str:
        if not self.log.bursts:
            return "Waiting for a burst"
        stats = self.receiver.stats()
        skipped = skipped_pdus(self.log.bursts, stats["missed"])
        return (f"{self.assembly.ranges.count()} of {self.assembly.size or '?'} bytes, SNR "
                f"{self.log.bursts[-1].row['snr_db']:.1f} dB, {stats['crc_failures']} bursts "
                "lost" + (f", {skipped} PDUs missed" if skipped else ""))

    def listen(self, source: Any, timeout: Optional[float] = None) -> None:
        """Until the file is whole, the stream ends or Ctrl-C."""
        graph, shown, self._heard = gr.top_block(), time.monotonic(), time.monotonic()
        sinks = {"pdus": MessageSink(self._take), "csi": MessageSink(self._note)}
        if self._recording:  # only there are the logged bursts' samples looked up
            sinks["stats"] = MessageSink(self.log.count)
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
    def reception(self) -> Reception:
        return Reception(self.log, self.receiver.stats(),
                         self.assembly.whole or bool(self.receiver.error()))

    def quick_findings(self) -> list[Finding]:
        """Those that need no samples, and so no time."""
        log, stats, complete = self.reception
        return (list(dead_receivers(log.bursts)) if complete
                else without_samples(self.link, log.bursts, stats))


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


def _examined_part(log: BurstLog, chunks: Iterator[Array], rate: float) -> Iterator[Array]:
    """The chunks from just before the first burst that was lost, or else the first at all.
    If none was found, it could be anywhere."""
    subframe = log.link.subframe_samples / log.link.sample_rate
    first, end, seconds = 0.0, math.inf, 0.0
    if log.bursts:
        burst = next((each for each in log.bursts if each.lost), log.bursts[0])
        first = burst.row["time"] - LEADING_SUBFRAMES * subframe
        end = first + EXAMINED_SUBFRAMES * subframe
    for chunk in chunks:
        seconds += len(chunk) / rate
        _show(f"Looking for the cause, at {seconds:.1f} s")
        if seconds > first:
            yield chunk
        if seconds >= end:
            break
    _show("")


def _from_recording(args: argparse.Namespace, first: Listener,
                    source: Source) -> tuple[Listener, list[Finding]]:
    link, listeners = first.link, [first]

    def receive(chunks: Iterator[Array]) -> Reception:
        listeners.append(again := Listener(args, link, first.assembly))
        again.listen(ChunkSource(chunks, link.rx))
        if again.interrupted:
            raise KeyboardInterrupt
        return again.reception

    first.listen(ChunkSource(source.tuned(), link.rx))
    quick, reception = first.quick_findings(), first.reception
    if first.interrupted or (reception.complete and not quick):
        return first, quick
    try:
        report = diagnose(source, reception, receive,
                          functools.partial(_examined_part, first.log))
    except KeyboardInterrupt:
        return listeners[-1], listeners[-1].quick_findings()
    corrections = list(of_correction(report.evidence.found.correction, link))
    if reception.complete:  # an antenna that is late or inverted looks dead too
        return first, corrections or quick
    for finding in corrections:
        warnings.warn(f"correcting this: {finding.message}")
    last = next(each for each in listeners if each.log is report.log)
    return last, (last.quick_findings() if last.reception.complete else
                  [finding for finding in report.findings if finding not in corrections])


def _from_live_source(args: argparse.Namespace, listener: Listener) -> list[Finding]:
    """The samples that are examined have a run of the receiver to themselves, to place their
    bursts. One pass a packet keeps that short."""
    link, rate = listener.link, radio_options.sample_rate_for(args, listener.link)
    seconds = EXAMINED_SUBFRAMES * link.subframe_samples / link.sample_rate
    if args.zmq is not None:
        latest = collections.deque[Array]()
        with zeromq.pulling(args.zmq, link.rx) as chunks:
            kept = remembering(chunks, latest, round(seconds * rate),
                               lambda: listener.has_lost)
            listener.listen(ChunkSource(resampled(kept, rate, link), link.rx), args.timeout)
    else:
        radio = radio_options.open_radio(args, link, transmit=False)
        listener.listen(radio, args.timeout)
    if listener.interrupted or listener.reception.complete:
        return listener.quick_findings()
    # A radio is sampled only now, as Python would have held up its stream.
    source = (inputs.from_radio(args, link, radio, seconds, 1) if args.zmq is None
              else inputs.from_zeromq(args, link, list(latest)))
    return Report(examine(link, source, passes=1).evidence, *listener.reception[:2]).findings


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
    for finding in [*findings, *of_overflows(receiver.stats())]:
        warnings.warn(finding.message)
    print(f"Received {assembly.size} bytes into {args.output}, at an SNR of "
          f"{listener.snr:.1f} dB")
    return 0
