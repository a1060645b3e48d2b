# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file through a radio, over ZeroMQ, or into a SigMF recording."""

import argparse
import contextlib
import os
import shutil
import tempfile
import time
import warnings
from typing import Any, BinaryIO, Iterator

from gnuradio import gr

from .. import ulbc_python as native
from ..arguments import whole
from ..flowgraph import connect_antennas
from ..radio import devices, sigmf, transfer, zeromq
from ..radio.running import running
from ..radio.streams import ChunkSink
from . import options, radio_options

#: gr-uhd opens its stream 0.15 s after it starts, and a burst must not come before that.
TIME_LEAD = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE")
    add("--output", metavar="REC.sigmf-meta", help="write a recording")
    add("--part-bytes", type=options.count, metavar="N",
        help="of the file in each burst (about 8000, to fill whole subframes)")
    add("--repeat", type=options.count, default=1, metavar="N",
        help="send it all this many times, as nothing is acknowledged (1)")
    add("--backoff", type=float, default=14, metavar="DB", help="from full scale (14)")
    add("--gap", type=options.count, default=0, metavar="SAMPLES", help="between bursts (0)")
    add("--timeout", type=radio_options.seconds, default=30, metavar="SECONDS",
        help="to wait for a ZeroMQ receiver (30)")
    options.add_link_options(parser)
    radio_options.add_radio_options(parser)


def _part_bytes(args: argparse.Namespace, link: native.link_config) -> int:
    if args.part_bytes is not None:
        return whole("--part-bytes", args.part_bytes, 1, transfer.MAX_PART_BYTES)
    room = link.packets_per_subframe * link.payload_bytes
    return max(1, 8192 // room) * room - transfer.HEADER.size - 4  # less the PDU's CRC


@contextlib.contextmanager
def _seekable(path: str) -> Iterator[BinaryIO]:
    """The digest comes first, so a pipe has to be kept somewhere."""
    with open(path, "rb") as file, tempfile.TemporaryFile() as copy:
        if not file.seekable():
            shutil.copyfileobj(file, copy)
        yield file if file.seekable() else copy  # type: ignore[misc]


def _open_sink(args: argparse.Namespace, link: native.link_config,
               stack: contextlib.ExitStack) -> Any:
    if args.zmq is not None:
        return ChunkSink(stack.enter_context(zeromq.pushing(args.zmq, args.timeout)), link.tx)
    if args.output is None:
        return radio_options.open_radio(args, link, transmit=True)
    if any(path.exists() and os.path.samefile(path, args.file)
           for path in sigmf.pair_of(args.output)):
        raise ValueError(f"the recording would overwrite {args.file}")
    return ChunkSink(stack.enter_context(sigmf.writing(args.output, link, args.frequency)),
                     link.tx)


def _send(pdus: Iterator[bytes], transmitter: native.transmitter, sink: Any, antennas: int,
          timed: bool) -> None:
    graph = gr.top_block()
    connect_antennas(graph, antennas, transmitter, sink)
    clock_read = -1.0
    with running(graph, sink) as goes_on:
        for pdu in pdus:
            if timed and time.monotonic() - clock_read > 1:
                transmitter.set_device_time(devices.usrp_time(sink))
                clock_read = time.monotonic()
            while not transmitter.send(pdu):
                if not goes_on():
                    raise getattr(sink, "error", None) or RuntimeError("the radio has stopped")
        transmitter.finish()
        while goes_on():
            pass
    if timed:  # the last bursts are still waiting for their time
        time.sleep(2 * TIME_LEAD)


def run(args: argparse.Namespace) -> int:
    radio_options.check_route(args, args.output, "--output")
    link = options.link_from(args, rx=16)  # the receiver's antennas do not matter here
    timed = args.uhd is not None
    transmitter = native.transmitter(link, args.backoff, args.gap, max_queue=64,
                                     time_lead=TIME_LEAD if timed else None)
    part_bytes, repeats = _part_bytes(args, link), whole("--repeat", args.repeat, 1)
    with _seekable(args.file) as file, contextlib.ExitStack() as stack:
        _send(transfer.split(file, part_bytes, repeats), transmitter,
              _open_sink(args, link, stack), link.tx, timed)
        size = file.tell()

    stats = transmitter.stats()
    print(f"Sent {size} bytes in {stats['bursts']} bursts: "
          f"{stats['samples'] / link.sample_rate:.4g} s at {link.sample_rate / 1e6:g} MS/s on "
          f"{link.tx} antennas")
    if stats["clipped"] > 1e-5 * stats["samples"]:
        warnings.warn(f"{stats['clipped']} values were clipped: raise --backoff")
    return 0
