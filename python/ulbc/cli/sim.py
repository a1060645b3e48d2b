# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulate packet error rates (BLER) against SNR. With no options: the paper's set-up."""

import argparse
import sys
from typing import Any

from .. import ulbc_python as native
from ..files import require_writable
from ..plots.curves import curves_of, per_and_nodes
from ..plots.figures import require_picture_name, save_figure
from ..sweeps.results import SweepResult
from ..sweeps.runner import sweep
from . import options

CHAINS = ("cascade", "iterative")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--snr", type=options.snr_list, default="12:2:22", metavar="DB",
        help="a value, a list or start:step:stop; SNR is Nt Es / N0 (12:2:22)")
    add("--detector", default="ulbc", metavar="NAME,...",
        help=f"{options.one_of('algorithm')}, cascade, iterative, FILE.py:NAME or "
        "LIBRARY.so:NAME (ulbc)")
    add("--decisions", choices=("hard", "soft"),
        help="(hard; cascade and iterative are always soft)")
    add("--estimator", help=f"{options.one_of('estimator')}, or perfect CSI: perfect "
        "(linear; perfect on rayleigh)")
    add("--domain", help="frequency: r = Hx + v; time: with interference between carriers "
        "and symbols (frequency)")
    add("--packets", type=options.integer, metavar="N",
        help="at least this many at each point (1000; with --errors, at most 1e6)")
    add("--errors", type=options.integer, metavar="N",
        help="stop a point early at this many packet errors")
    options.add_worker_options(parser)
    add("--json", action="store_true", help="print JSON instead of a table")
    add("--output", metavar="FILE", help="keep JSON results here, and carry on from them")
    add("--csv", metavar="FILE", help="write the points as CSV")
    add("--plot", metavar="FILE", help="draw the curves as .png, .svg or .pdf")

    options.add_link_options(parser)
    add = parser.add_argument_group("code").add_argument
    add("--packet-bits", type=options.count, metavar="K", help="with the CRC (up to 2400)")
    add("--interleaver", help=f"{options.one_of('interleaver')} (random)")
    add("--iterations", type=options.count, metavar="N", help="at most (8)")
    add = parser.add_argument_group("search").add_argument
    add("--m", type=options.counts, metavar="M,...",
        help="survivors, the K of K-best; one, or one for each level")
    add("--ordering", help=f"{options.one_of('ordering')} (sorted)")
    add("--llr-clip", type=float, metavar="LLR", help="the largest log-likelihood ratio")
    add("--threshold", type=float, metavar="X", help="of qrdm-adaptive (4)")
    add("--node-budget", type=options.count, metavar="N", help="of sphere (1e8)")
    options.add_passes_option(parser)
    options.add_channel_options(parser)
    add = parser.add_argument_group("interferer").add_argument
    add("--interferer", type=float, metavar="DB", help="its level over the signal's")
    add("--interferer-frequency", type=float, metavar="HZ", help="from the carrier (0)")
    add("--interferer-bandwidth", type=float, metavar="HZ", help="of noise (0: a tone)")
    add("--interferer-duty", type=float, metavar="SHARE", help="of each millisecond (1)")


def summary(config: dict[str, Any]) -> str:
    link, channel = config["link"], config["channel"]
    return (f"{link['tx']}x{link['rx']} {link['modulation']}, rate {link['rate']}, "
            f"{link['bandwidth']:g} MHz, {channel['model']} at {channel['speed']:g} km/h, "
            f"{config['estimator']} estimator, {config['decisions']} decisions"
            + (f", interferer at {config['interferer']['level']:+g} dB"
               if "interferer" in config else ""))


def _print_table(result: SweepResult) -> None:
    print(summary(result.config))
    print(f"SNR = {result.config['snr_definition']}\n")
    print(f"{'SNR':>6} {'Eb/N0':>6}  {'detector':<13} {'packets':>8} {'errors':>7} "
          f"{'PER':>9}  {'95% interval':<18} {'BER':>8} {'nodes':>8} {'max':>7}")
    for row in result.rows():
        per, interval = f"<{row['per_high']:.2e}", ""
        if row["packet_errors"]:
            per = f"{row['per']:.2e}"
            interval = f"{row['per_low']:.1e} to {row['per_high']:.1e}"
        notes = f"  node budget hit {row['truncated']} times" if row["truncated"] else ""
        if row["second_passes"] or row["detector"] in CHAINS:
            notes = f"  {row['second_passes']} second passes"
        print(f"{row['snr_db']:6.2f} {row['ebn0_db']:6.2f}  {row['detector']:<13} "
              f"{row['packets']:8} {row['packet_errors']:7} {per:>9}  {interval:<18} "
              f"{row['ber']:8.1e} {row['nodes_mean']:8.1f} {row['nodes_max']:7}{notes}")


def run(args: argparse.Namespace) -> int:
    link, channel = options.link_and_channel_from(args)
    if args.plot:
        require_picture_name(args.plot)
    if args.csv:
        require_writable(args.csv)
    chosen: dict[str, Any] = {
        "decisions": "soft" if set(args.detector.split(",")) <= {*CHAINS, "mmse-pic"}
        else "hard",
        "estimator": None if args.channel == "rayleigh" else "linear",
        "packets": 1000 if args.errors is None else 10**6,
    }
    shape = {name.partition("_")[2]: value for name, value in options.given(
        args, "interferer_frequency", "interferer_bandwidth", "interferer_duty").items()}
    if args.interferer is not None:
        chosen.update(interferer=native.interferer(args.interferer, **shape), domain="time",
                      estimator="wiener")
    elif shape:
        raise ValueError("give the interferer's level too, with --interferer DB")
    chosen.update(options.given(
        args, "decisions", "estimator", "domain", "m", "ordering", "llr_clip", "threshold",
        "node_budget", "packets", "errors", "seed", "workers", "scheduler", "output",
        "passes"))
    result = sweep(args.snr, args.detector, link=link, channel=channel,
                   progress=sys.stderr.isatty(), **chosen)

    if args.json:
        print(result.to_json(), end="")
    else:
        _print_table(result)
    if args.csv:
        result.save_csv(args.csv)
    if args.plot:
        save_figure(per_and_nodes(curves_of(result), summary(result.config)), args.plot)
        print(f"Saved {args.plot}", file=sys.stderr)
    return 0
