# SPDX-License-Identifier: GPL-3.0-or-later
"""Lay the curves of sweep results over each other, or export them as CSV."""

import argparse
import warnings
from pathlib import Path

from ..files import require_writable
from ..plots.curves import Curves, curves_of, per_and_nodes
from ..plots.figures import save_figure
from ..sweeps.results import SweepResult, write_csv


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", nargs="+", metavar="RESULT.json",
                        help="files from sim --output or sim --json")
    parser.add_argument("--output", default="ulbc-plot.png", metavar="FILE",
                        help=".png, .svg, .pdf or .csv (ulbc-plot.png)")
    parser.add_argument("--title", default="")


def run(args: argparse.Namespace) -> int:
    require_writable(args.output)
    results = {name: SweepResult.load(name) for name in args.results}
    stems_differ = len({Path(name).stem for name in results}) == len(results)
    curves: Curves = {}
    for name, result in results.items():
        if not result.complete:
            warnings.warn(f"the sweep in {name} has not finished")
        label = Path(name).stem if stems_differ else name
        curves.update(curves_of(result, f"{label}: " if len(results) > 1 else ""))

    if args.output.lower().endswith(".csv"):
        write_csv(args.output, [{"file": name, **row} for name, result in results.items()
                                for row in result.rows()])
    else:
        save_figure(per_and_nodes(curves, args.title), args.output)
    print(f"Saved {args.output}")
    return 0
