# SPDX-License-Identifier: GPL-3.0-or-later
"""Receive a file from a radio, from ZeroMQ, or out of a recording."""

import argparse
import contextlib
import os
import time
import warnings
from pathlib import Path
from typing import Any, Optional

import pmt
from gnuradio import gr

from .. import ulbc_python as native
from ..flowgraph import connect_antennas
from ..radio import sigmf, zeromq
from ..radio.running import running
from ..radio.samples import Dataset, Recording, RecordingError, guess_datatype
from ..radio.streams import ChunkSource, MessageSink
from ..radio.transfer import Assembly
from . import options, radio_options

RAW_FORMATS = {"cf32": "cf32_le", "cf64": "cf64_le", "ci16": "ci16_le", "ci8": "ci8",
               "cu8": "cu8"}
#: A nominal rate this far off is a sampling frequency offset that the receiver tracks.
RATE_TOLERANCE = 1e-4
_FAILURES = {"crc_failures": "failed their CRC", "truncated": "were cut short",
             "bad_headers": "had an unreadable header",
             "other_links": "came from a link with other settings"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recordings", nargs="*", metavar="RECORDING",
        help="SigMF (either file, or a collection), or one raw file for each antenna; it "
        "gives the defaults of --antennas and --bandwidth")
    add("--output", required=True, metavar="FILE", help="written only when it is whole")
    add("--format", choices=RAW_FORMATS,
        help="of raw files (cf32, cf64 or ci16, by their look)")
    add("--timeout", type=radio_options.seconds, default=30, metavar="SECONDS",
        help="give up on a radio or ZeroMQ after so long without a burst (30)")
    add("--detector", default="iterative", help="a built-in MIMO detector, FILE.py:NAME or "
        "LIBRARY.so:NAME (iterative)")
    options.add_passes_option(parser)
    add("--estimator", default="wiener", help=f"{options.one_of('estimator')} (wiener)")
    options.add_link_options(parser)
    radio_options.add_radio_options(parser)


def _open_recording(args: argparse.Namespace) -> Recording:
    members = []
    for name in args.recordings:
        if sigmf.is_sigmf(name):
            members.append(sigmf.read(name))
        elif not Path(name).is_file():
            raise RecordingError(f"there is no recording {name}")
        else:
            datatype = RAW_FORMATS[args.format] if args.format else guess_datatype(Path(name))
            print(f"Reading {name} as {datatype}")
            members.append(Recording([Dataset(Path(name), datatype)]))
    recording = sigmf.join(members)
    inputs = [*args.recordings, *(dataset.path for dataset in recording.datasets)]
    if os.path.exists(args.output) and any(
            os.path.exists(path) and os.path.samefile(path, args.output) for path in inputs):
        raise ValueError(f"--output {args.output} would overwrite the recording")
    return recording


def _link_for(args: argparse.Namespace, recording: Recording) -> native.link_config:
    """What the recording says is the default, and what the user says must agree with it."""
    known: dict[str, Any] = {"tx": min(recording.channels, 8), "rx": recording.channels,
                             **recording.link}
    stated = args.rx if args.rx is not None else args.antennas
    if stated not in (None, recording.channels):
        raise ValueError(f"the recording's channel count is {recording.channels}, but the "
                         f"link has {stated} receive antennas")
    if recording.sample_rate:
        rates = {b: native.link_config(1, 1, b).sample_rate for b in options.BANDWIDTHS}
        fitting = [b for b, rate in rates.items()
                   if abs(recording.sample_rate / rate - 1) < RATE_TOLERANCE]
        found = f"the recording's sample rate is {recording.sample_rate / 1e6:g} MS/s"
        if args.bandwidth in rates and args.bandwidth not in fitting:
            raise ValueError(f"{found}, but --bandwidth {args.bandwidth:g} needs "
                             f"{rates[args.bandwidth] / 1e6:g} MS/s")
        if not fitting:
            raise ValueError(f"{found}: resample it to the link's, one of "
                             + ", ".join(f"{rate / 1e6:g}" for rate in rates.values()))
        known["bandwidth"] = fitting[0]
    return options.link_from(args, **known)


def _listen(source: Any, receiver: native.receiver, antennas: int, assembly: Assembly,
            timeout: Optional[float]) -> float:
    """Until the file is whole, the stream ends or Ctrl-C. Returns the PDUs' mean SNR."""
    heard, pdus, snr = time.monotonic(), 0, 0.0

    def take(message: Any) -> None:
        nonlocal heard, pdus, snr
        heard, pdus = time.monotonic(), pdus + 1
        snr += (pmt.to_python(pmt.car(message))["snr"] - snr) / pdus
        assembly.add(bytes(pmt.u8vector_elements(pmt.cdr(message))))

    sink, graph = MessageSink(take), gr.top_block()
    connect_antennas(graph, antennas, source, receiver)
    graph.msg_connect(receiver, "pdus", sink, "in")
    with contextlib.suppress(KeyboardInterrupt), running(graph, source, sink) as goes_on:
        while goes_on() and not assembly.whole:
            if timeout and time.monotonic() - heard > timeout:
                break
    sink.drain()
    return snr


def _shortfall(assembly: Assembly, link: native.link_config, stats: dict[str, int]) -> str:
    causes = [
        f"{stats[name]} bursts {text}" for name, text in _FAILURES.items() if stats[name]]
    if stats["lost_samples"]:
        causes.append(f"the radio lost {stats['lost_samples']} samples")
    if assembly.foreign:
        causes.append(f"{assembly.foreign} PDUs were no part of it")
    why = f" ({'; '.join(causes)})" if causes else ""
    if assembly.partial is None:
        return (
            f"no part of a file arrived{why}. Check the channel count and the sample "
            f"rate: this receiver expects {link.tx} transmit and {link.rx} receive "
            f"antennas at {link.sample_rate / 1e6:g} MS/s (--bandwidth {link.bandwidth:g})")
    gaps = assembly.ranges.gaps(assembly.size)
    if not gaps:
        return f"the parts do not match the file's digest; they are in {assembly.partial}"
    listed = ", ".join(f"{start}-{end - 1}" for start, end in gaps[:50])
    return (f"the file is incomplete{why}. Missing are bytes {listed}"
            f"{f' and {len(gaps) - 50} more ranges' if len(gaps) > 50 else ''} of "
            f"{assembly.size}. The rest is in {assembly.partial}")


def run(args: argparse.Namespace) -> int:
    radio_options.check_route(args, args.recordings or None, "a recording")
    assembly = Assembly(args.output)
    recording = _open_recording(args) if args.recordings else None
    link = _link_for(args, recording) if recording else options.link_from(args)
    live = args.uhd is not None or args.soapy is not None
    receiver = native.receiver(link, args.detector, args.estimator, passes=args.passes,
                               keep_up=live)  # only a radio cannot wait
    try:
        with contextlib.ExitStack() as stack:
            source = radio_options.open_radio(args, link, transmit=False) if live else (
                ChunkSource(recording.chunks() if recording else stack.enter_context(
                    zeromq.pulling(args.zmq, link.rx)), link.rx))
            snr = _listen(source, receiver, link.rx, assembly,
                          None if recording else args.timeout)
    finally:
        written = assembly.close()
    if not written and receiver.error():
        raise RuntimeError(receiver.error())
    if not written:
        raise RuntimeError(_shortfall(assembly, link, receiver.stats()))
    if lost := receiver.stats()["lost_samples"]:
        warnings.warn(f"the radio overflowed and lost {lost} samples: lower the bandwidth")
    print(f"Received {assembly.size} bytes into {args.output}, at an SNR of {snr:.1f} dB")
    return 0
