# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulate error rates (BLER, BER) against SNR. With no options: the paper's set-up."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from .. import ulbc_python as native
from ..arguments import choice
from ..chains import CHAINS, resolve
from ..files import is_stream, require_extension, require_writable
from ..plots.figures import require_picture_name, save_figure
from ..plots.sweeps import DPI, checked_axes, sweeps_figure
from ..sweeps import captions, impairments, variation
from ..sweeps.points import Point
from ..sweeps.results import SweepResult
from ..sweeps.runner import sweep
from . import options, typed

_TABLES = (".csv", ".tsv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--snr", type=typed.snr_list, metavar="DB",
        help="a value, a list or start:step:stop; SNR is Nt Es / N0 (12:2:22)")
    add("--ebn0", type=typed.snr_list, metavar="DB", help="the same as Eb/N0, in its place")
    add("--uncoded", action="store_true",
        help="the detector's own BER and SER, with perfect CSI and up to 128 receive antennas")
    add("--adapt", action="store_true",
        help="choose the streams and the MCS for each drop from the estimate, and show the "
        "throughput; the defaults become soft, wiener and --snr 0:5:30")
    add("--precoding", help="none, or eigen: a wideband precoder from the estimate (none)")
    add("--vary", type=typed.variation, action="append", metavar="NAME=VALUES",
        help="another parameter, as in m=4,16,64, speed=0:60:300, streams=1,2 or "
        "mcs=qpsk:1/2,64qam:3/4")
    add("--detector", default="ulbc", metavar="NAME,...",
        help=f"{options.one_of('algorithm')}, cascade, iterative, FILE.py:NAME or "
        "LIBRARY.so:NAME (ulbc)")
    add("--decisions", help="hard or soft (hard; cascade and iterative are always soft)")
    add("--estimator", help=f"{options.one_of('estimator')}, or perfect CSI: perfect "
        "(linear; perfect on rayleigh)")
    add("--domain", help="frequency: r = Hx + v; time: with interference between carriers "
        "and symbols; burst: also through the transmitter, the impairments and the whole "
        "receiver (frequency)")
    add("--packets", type=typed.integer, metavar="N",
        help="at least this many at each point (1000; with --errors, at most 1e6)")
    add("--errors", type=typed.integer, metavar="N",
        help="stop a point early at this many packet errors")
    options.add_worker_options(parser)
    add("--json", action="store_true", help="print JSON instead of a table")
    add("--output", metavar="FILE", help="keep JSON results here, and carry on from them")
    add("--csv", metavar="FILE", help="write the points as CSV")
    add("--plot", metavar="FILE", help="draw the curves as .png, .svg or .pdf")

    options.add_figure_options(parser)
    options.add_link_options(parser)
    add = parser.add_argument_group("code").add_argument
    add("--packet-bits", type=typed.count, metavar="K",
        help="with the CRC (up to 2400; format 2: 6144)")
    add("--interleaver", help=f"{options.one_of('interleaver')} (random; format 2: qpp)")
    add("--iterations", type=typed.count, metavar="N", help="at most (8)")
    add = parser.add_argument_group("search").add_argument
    add("--m", type=typed.counts, metavar="M,...",
        help="survivors, the K of K-best; one, or one for each level")
    add("--ordering", help=f"{options.one_of('ordering')} (sorted)")
    add("--llr-clip", type=float, metavar="LLR", help="the largest log-likelihood ratio")
    add("--threshold", type=float, metavar="X", help="of qrdm-adaptive (4)")
    add("--node-budget", type=typed.count, metavar="N", help="of sphere (1e8)")
    options.add_passes_option(parser)
    options.add_channel_options(parser)
    options.add_impairment_options(parser)
    add = parser.add_argument_group("interferer").add_argument
    add("--interferer", type=typed.decibels, metavar="DB",
        help="its level over the signal's")
    add("--interferer-frequency", type=typed.hertz, metavar="HZ",
        help="from the carrier (0)")
    add("--interferer-bandwidth", type=typed.hertz, metavar="HZ",
        help="of noise (0: a tone)")
    add("--interferer-duty", type=typed.plain, metavar="SHARE",
        help="of each millisecond (1)")


def _rate(point: Point, name: str) -> str:
    """With its interval. Without errors, it is the upper bound."""
    low, high = getattr(point, f"{name}_interval")
    if not point.packet_errors:
        return f"{f'<{high:.2e}' if name == 'per' else '0':>9}  {'':<18}"
    return f"{getattr(point, name):9.2e}  {f'{low:.1e} to {high:.1e}':<18}"


def _varied_cell(result: SweepResult, value: Any) -> str:
    text = f"{value:g}" if isinstance(value, float) else value
    return f"{text:>13} " if result.varied else ""


def _print_throughputs(result: SweepResult) -> None:
    print(f"{_varied_cell(result, result.varied)}{'SNR':>6}  {'detector':<13} {'drops':>6} "
          f"{'Mb/s':>7}  {'95% interval':<15} {'capacity':>8} {'PER':>6} {'streams':>7}  "
          "commonest choice")
    for point in result.points:
        if not point.choices:
            continue
        low, high = (each / 1e6 for each in point.throughput_interval)
        (streams, modulation, rate), drops = point.ranked_choices[0]
        print(f"{_varied_cell(result, point.value)}{point.snr_db:6.2f}  {point.detector:<13} "
              f"{point.drops:6} {point.throughput / 1e6:7.2f}  "
              f"{f'{low:.4g} to {high:.4g}':<15} "
              f"{point.capacity / 1e6:8.2f} {point.per:6.3f} {point.streams_mean:7.2f}  "
              f"{streams} x {modulation} {rate} ({drops / point.drops:.0%})"
              + (f"  {point.missed} bursts missed" if point.missed else ""))


def _print_table(result: SweepResult) -> None:
    print(captions.heading(result.config))
    print("; ".join(captions.label(result.config, name)
                    for name in result.config["detectors"]))
    print(f"SNR = {result.config['snr_definition']}\n")
    if result.adaptive:
        return _print_throughputs(result)
    rates = ("ber", "ser") if result.uncoded else ("per",)
    print(_varied_cell(result, result.varied)
          + f"{'SNR':>6} {'Eb/N0':>6}  {'detector':<13} {'packets':>8} {'errors':>7} "
          + "".join(f"{name.upper():>9}  {'95% interval':<18} " for name in rates)
          + ("" if result.uncoded else f"{'BER':>8} ") + f"{'nodes':>8} {'max':>7}")
    for point in result.points:
        notes = f"  node budget hit {point.truncated} times" if point.truncated else ""
        if point.second_passes or point.detector in CHAINS:
            notes = f"  {point.second_passes} second passes"
        if point.missed:
            notes += f"  {point.missed} of {point.drops} bursts missed"
        print(_varied_cell(result, point.value)
              + f"{point.snr_db:6.2f} {point.ebn0_db:6.2f}  {point.detector:<13} "
              f"{point.packets:8} {point.packet_errors:7} "
              + "".join(f"{_rate(point, name)} " for name in rates)
              + ("" if result.uncoded else f"{point.ber:8.1e} ")
              + f"{point.nodes_mean:8.1f} {point.nodes_max:7}{notes}")


def _holds_a_sweep(path: str) -> bool:
    if is_stream(path) or not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return b"gr-ulbc-sweep" in file.read(100)


def _check_outputs(args: argparse.Namespace, varied: Any) -> None:
    """A table that is asked for with --output is written as --csv would write it."""
    if args.output and not _holds_a_sweep(args.output):
        if Path(args.output).suffix.lower() in _TABLES and not args.csv:
            args.csv, args.output = args.output, None
        else:
            require_extension(args.output, "JSON", ".json")
    if args.csv:
        require_extension(args.csv, "a table", *_TABLES)
        require_writable(args.csv)
    if args.plot:
        require_picture_name(args.plot)
        checked_axes(varied, args.uncoded, args.y, args.x)
    names = [os.path.realpath(name) for name in (args.output, args.csv, args.plot) if name]
    if len(set(names)) < len(names):
        raise ValueError("--output, --csv and --plot must not name the same file")


def _settings(args: argparse.Namespace, model: str, varied: Any) -> dict[str, Any]:
    """For sweep(), with the paper's defaults in place of its own."""
    names = set(map(resolve, args.detector.split(",")))
    chosen: dict[str, Any] = {
        "decisions": "soft" if names <= {*CHAINS, "mmse-pic"} else "hard",
        "estimator": None if model == "rayleigh" or args.uncoded else "linear",
        "packets": 1000 if args.errors is None else 10**6,
        "snr": range(12, 23, 2) if args.ebn0 is None else None,
    }
    if args.adapt:
        chosen.update(adapt=True, decisions="soft", estimator=None,
                      snr=range(0, 31, 5) if args.ebn0 is None else None)
    shape = {name.partition("_")[2]: value for name, value in options.given(
        args, "interferer_frequency", "interferer_bandwidth", "interferer_duty").items()}
    if args.interferer is not None or varied == "interferer":
        chosen.update(interferer=native.interferer(args.interferer or 0, **shape),
                      domain="time", estimator="wiener")
    elif shape:
        raise ValueError("give the interferer's level too, with --interferer DB")
    if (impaired := options.given(args, *impairments.NAMES)) or varied in impairments.NAMES:
        chosen.update(impairments=impaired, domain="burst")
    if args.decisions is not None:
        chosen["decisions"] = choice("--decisions", args.decisions, "hard", "soft")
    return {**chosen, **options.given(
        args, "snr", "ebn0", "estimator", "domain", "m", "ordering", "llr_clip", "threshold",
        "node_budget", "packets", "errors", "seed", "workers", "scheduler", "output",
        "passes", "precoding")}


def run(args: argparse.Namespace) -> int:
    if len(args.vary or []) > 1:
        raise ValueError("a sweep varies one parameter: give --vary once")
    vary = args.vary[0] if args.vary else None
    varied = variation.parse(vary)[0]
    if args.adapt and (args.modulation or args.rate):
        raise ValueError("--adapt chooses the MCS: leave out --modulation and --rate")
    if args.adapt and args.packet_bits:  # they need fit the highest alone
        args.modulation, args.rate = "256qam", "5/6"
    link, channel = options.link_and_channel_from(args, any_rx=args.uncoded)
    _check_outputs(args, varied)
    result = sweep(detectors=args.detector, link=link, channel=channel, vary=vary,
                   uncoded=args.uncoded, progress=sys.stderr.isatty(),
                   **_settings(args, channel.parameters["model"], varied))

    try:
        if args.json:
            print(result.to_json(), end="")
        else:
            _print_table(result)
    finally:  # also if the reader of standard output has left
        _save(args, result)
    return 0


def _save(args: argparse.Namespace, result: SweepResult) -> None:
    if args.csv:
        result.save_csv(args.csv)
    if args.plot:
        shape = options.given(args, "y", "x", "title", "size")
        if len(args.ebn0 or []) > 1:
            shape.setdefault("x", "ebn0")
        save_figure(sweeps_figure({"": result}, **shape), args.plot, DPI)
        print(f"Saved {args.plot}", file=sys.stderr)
