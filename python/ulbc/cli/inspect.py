# SPDX-License-Identifier: GPL-3.0-or-later
"""Say what a recording, a radio or ZeroMQ holds, and why it cannot be received."""

import argparse
import json
import textwrap

from .. import ulbc_python as native
from ..diagnosis.report import Report, examine
from ..diagnosis.source import Source
from ..files import is_stream, require_writable
from ..plots.figures import require_picture_name, save_figure
from ..plots.inspection import inspection_page
from ..radio import zeromq
from ..radio.capture import capture
from ..radio.streams import ChunkSource
from . import inputs, radio_options, typed

LISTED_BURSTS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--json", action="store_true", help="print JSON, with every burst, instead of text")
    add("--plot", metavar="FILE", help="draw one page as .png, .svg or .pdf")
    add("--csi", metavar="FILE.npz", help="save each burst's channel state information")
    add("--seconds", type=typed.seconds, default=1,
        help="of samples to take from a radio or ZeroMQ (1)")
    add("--timeout", type=typed.seconds, default=5, metavar="SECONDS",
        help="stop taking them after so long without any (5)")
    inputs.add_input_options(parser)


def _print(report: Report) -> None:
    link, bursts, evidence = report.log.link, report.log.bursts, report.evidence
    print(f"{link.tx}x{link.rx} at {link.bandwidth:g} MHz, "
          f"{evidence.survey.samples / link.sample_rate:.4g} s\n")
    print("antenna  level dBFS  DC dBFS  clipped")
    for row in evidence.levels.rows():
        print(f"{row['antenna']:7}  {row['level_db']:10.1f}  {row['dc_db']:7.1f}  "
              f"{row['clipped']:7.2%}")
    pdus = sum(burst.row["pdus"] for burst in bursts)
    print(f"\n{len(bursts)} bursts, {sum(burst.delivered for burst in bursts)} delivered"
          + (f"; {pdus} PDUs, {report.stats['delivered']} delivered" * (pdus > len(bursts)))
          + (", after the corrections below" if evidence.found.correction else ""))
    if bursts:
        print("sequence  time ms  SNR dB   CFO Hz  MCS         format  streams     PDUs  "
              "condition dB  fate")
    listed = sorted(bursts, key=lambda burst: not burst.lost)[:LISTED_BURSTS]
    for row in sorted((burst.row for burst in listed), key=lambda row: float(row["time"])):
        print(f"{row['sequence']:8}  {1e3 * row['time']:7.2f}  {row['snr_db']:6.1f}  "
              f"{row['carrier_offset']:7.0f}  {row['modulation']:>6} {row['rate']}  "
              f"{row['burst_format']:6}  {row['streams']} {'precoded' * row['precoded']:8}  "
              f"{row['pdus']:4}  {row['condition_db']:12.1f}  {row['fate']}")
    if len(bursts) > len(listed):
        print(f"and {len(bursts) - len(listed)} more, which --json lists")
    print()
    for finding in report.findings:
        print(textwrap.fill(f"{finding.code}: {finding.message}", 90, subsequent_indent="  "))
    if not report.findings:
        print("Nothing is wrong.")


def _live(args: argparse.Namespace, link: native.link_config) -> Source:
    if args.zmq is None:
        radio = radio_options.open_radio(args, link, transmit=False)
        return inputs.from_radio(args, link, radio, args.seconds, args.timeout)
    samples = round(args.seconds * radio_options.sample_rate_for(args, link))
    with zeromq.pulling(args.zmq, link.rx) as chunks:
        return inputs.from_zeromq(args, link, capture(ChunkSource(chunks, link.rx), link.rx,
                                                      samples, args.timeout))


def run(args: argparse.Namespace) -> int:
    if args.plot:
        require_picture_name(args.plot)
    if args.csi:
        require_writable(args.csi)
        if not (args.csi.lower().endswith(".npz") or is_stream(args.csi)):
            raise ValueError(f"cannot write {args.csi}: its name must end in .npz")
    link, recording = inputs.link_and_recording(args, "plot", "csi")
    report = examine(link, recording or _live(args, link), keep_channels=bool(args.csi))
    if args.json:
        print(json.dumps(report.as_json(), indent=1))
    else:
        _print(report)
    if args.csi:
        report.log.save_channels(args.csi)
    if args.plot:
        save_figure(inspection_page(report), args.plot)
    return 0
