# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file through a radio, over ZeroMQ, or into a SigMF recording."""

import argparse
import contextlib
import functools
import os
import shutil
import time
import warnings
from typing import Any, BinaryIO, Callable, Iterator, Optional

import numpy as np
from gnuradio import gr

from .. import array_files
from .. import ulbc_python as native
from ..arguments import Array, precoder_values, whole
from ..files import reading, scratch_file
from ..flowgraph import connect_antennas
from ..radio import sigmf_writer, soapy, transfer, usrp, zeromq
from ..radio.resampling import blocks_before
from ..radio.running import running
from ..radio.streams import ChunkSink, MessageSink
from ..radio.tuning import Radio
from . import options, radio_options, typed

TIME_LEAD = 0.25
#: For a USRP's reports on its last burst to come back.
REPORT_SECONDS = 0.15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="- is standard input")
    add("--output", metavar="REC.sigmf-meta",
        help="write a recording; REC.sigmf, REC.sigmf.gz and - are archives")
    add("--part-bytes", type=typed.count, metavar="N",
        help="of the file in each burst (about 8000, to fill whole subframes)")
    add("--repeat", type=typed.count, default=1, metavar="N",
        help="send it all this many times, as nothing is acknowledged (1)")
    add("--backoff", type=typed.decibels, default=14, metavar="DB",
        help="from full scale (14)")
    add("--gap", type=typed.count, default=0, metavar="SAMPLES", help="between bursts (0)")
    add("--timeout", type=typed.seconds, default=30, metavar="SECONDS",
        help="to wait for a ZeroMQ receiver, or for a USRP to take samples (30)")
    add("--precoder", metavar="FILE.npy", help="a matrix at any scale, with a row for each "
        "antenna and a column for each stream (none)")
    options.add_link_options(parser)
    radio_options.add_radio_options(parser, transmit=True)


def _read_precoder(path: str, tx: int) -> Array:
    """As (tx, streams)."""
    with array_files.reading(path):
        found = [each for each in array_files.arrays_in(path).values() if each.numeric]
        matrix = found[0].read() if len(found) == 1 and 0 < np.prod(
            found[0].shape, dtype=float) <= 64 else None
    if matrix is None:
        raise ValueError(f"--precoder {path} must hold one array of numbers, with the shape "
                         f"(tx, streams), not {[each.shape for each in found] or 'none'}")
    return np.reshape(precoder_values(array_files.without_records(matrix), tx), (tx, -1))


def _link_and_precoder(args: argparse.Namespace) -> tuple[native.link_config, Optional[Array]]:
    """Unless they are given, the receiver's antennas do not limit the streams."""
    link_from = functools.partial(options.link_from, args, rx=16, burst_format=2)
    if args.precoder is None:
        return link_from(), None
    precoder = _read_precoder(args.precoder, link_from().tx)
    return link_from(streams=precoder.shape[1]), precoder


def _part_bytes(args: argparse.Namespace, link: native.link_config) -> int:
    if args.part_bytes is not None:
        return whole("--part-bytes", args.part_bytes, 1, transfer.MAX_PART_BYTES)
    room = link.packets_per_subframe * link.payload_bytes
    return max(1, 8192 // room) * room - transfer.HEADER.size - 4  # less the PDU's CRC


@contextlib.contextmanager
def _seekable(path: str) -> Iterator[BinaryIO]:
    """The digest comes first, so a pipe has to be kept somewhere."""
    with reading(path) as file, scratch_file() as copy:
        if not file.seekable():
            shutil.copyfileobj(file, copy)
        yield file if file.seekable() else copy


def _open_sink(args: argparse.Namespace, link: native.link_config,
               stack: contextlib.ExitStack) -> Radio:
    rate = radio_options.sample_rate_for(args, link)
    if args.zmq is not None:
        push = stack.enter_context(zeromq.pushing(args.zmq, args.timeout))
        return Radio(ChunkSink(push, link.tx), rate)
    if args.output is None:
        radio: Radio = radio_options.open_radio(args, link, transmit=True)
        return radio
    if os.path.isfile(args.file) and any(path.exists() and os.path.samefile(path, args.file)
                                         for path in sigmf_writer.files_of(args.output)):
        raise ValueError(f"the recording would overwrite {args.file}")
    write = stack.enter_context(sigmf_writer.writing(args.output, link, rate, args.frequency))
    return Radio(ChunkSink(write, link.tx), rate)


def _queue(pdus: Iterator[bytes], transmitter: native.transmitter,
           goes_on: Callable[[], bool], sink: Any) -> int:
    queued = 0
    for queued, pdu in enumerate(pdus, 1):
        while not transmitter.send(pdu):
            if not goes_on():
                raise getattr(sink, "error", None) or RuntimeError("the radio has stopped")
    return queued


def _send(pdus: Iterator[bytes], graph: Any, transmitter: native.transmitter,
          sink: Any) -> None:
    with running(graph, sink) as goes_on:
        _queue(pdus, transmitter, goes_on, sink)
        transmitter.finish()
        while goes_on():
            pass


def _send_timed(pdus: Iterator[bytes], graph: Any, chain: list[Any], lead: float,
                timeout: float) -> usrp.TransmitReports:
    """Keeps the stream open until the device has played the last burst."""
    transmitter, *_, sink = chain
    reports, backlog = usrp.TransmitReports(), usrp.Backlog(chain, lead + timeout)
    listener = MessageSink(reports.add)
    if usrp.has_reports(sink):
        graph.msg_connect(sink, "async_msgs", listener, "in")
    with running(graph, listener) as runs:
        reading_due = 0.0  # the transmitter waits for the first reading

        def goes_on() -> bool:
            nonlocal reading_due
            if time.monotonic() >= reading_due:
                transmitter.set_device_time(usrp.read_clock(sink))
                reading_due = time.monotonic() + usrp.READING_SECONDS
            backlog.check()
            return runs()

        queued = _queue(pdus, transmitter, goes_on, sink)
        while goes_on() and (transmitter.stats()["pdus"] < queued
                             or transmitter.seconds_left() > 0 or backlog.waits()):
            pass
        time.sleep(REPORT_SECONDS)
    listener.drain()
    return reports


def run(args: argparse.Namespace) -> int:
    radio_options.check_route(args, args.output, "--output")
    link, precoder = _link_and_precoder(args)
    lead = None if args.uhd is None else args.time_lead or TIME_LEAD
    make_transmitter = functools.partial(
        native.transmitter, link, args.backoff, args.gap, max_queue=64, time_lead=lead,
        wait_for_device_time=True, streams=link.streams, precoder=precoder,
        burst_subframes=0)  # which parts would share a burst depends on the timing
    transmitter = make_transmitter()  # refuses its settings before anything is opened
    part_bytes, repeats = _part_bytes(args, link), whole("--repeat", args.repeat, 1)
    reports = usrp.TransmitReports()
    with _seekable(args.file) as file, contextlib.ExitStack() as stack:
        graph, radio = gr.top_block(), _open_sink(args, link, stack)
        sink, rate = radio.block, radio.sample_rate
        if args.soapy is not None:
            transmitter = make_transmitter(
                tail=round(soapy.TAIL_SAMPLES * link.sample_rate / rate))
        chain = [transmitter, *blocks_before(radio, link), sink]
        connect_antennas(graph, link.tx, *chain)
        pdus = transfer.split(file, part_bytes, repeats)
        if lead is None:
            _send(pdus, graph, transmitter, sink)
        else:
            reports = _send_timed(pdus, graph, chain, lead, args.timeout)
        size = file.tell()

    stats = transmitter.stats()
    if stats["clipped"] > 1e-5 * stats["samples"]:
        warnings.warn(f"{stats['clipped']} values were clipped: raise --backoff")
    if reports.faults:
        remedy = "raise --time-lead" if lead and lead < TIME_LEAD else "stop other programs"
        raise RuntimeError(
            f"some of the {stats['bursts']} bursts did not go out whole. The USRP reported "
            f"{reports}. Lower the bandwidth, {remedy}, or use --repeat")
    print(f"Sent {size} bytes in {stats['bursts']} bursts: "
          f"{stats['samples'] / link.sample_rate:.4g} s at {rate / 1e6:g} MS/s on "
          f"{link.tx} antennas")
    return 0
