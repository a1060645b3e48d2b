# SPDX-License-Identifier: GPL-3.0-or-later
"""Lay the curves of sweep results over each other, or export them as CSV."""

import argparse
import warnings
from pathlib import Path

from ..files import require_writable
from ..plots.figures import save_figure
from ..plots.sweeps import DPI, sweeps_figure
from ..sweeps.results import SweepResult
from ..sweeps.tables import write_csv
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", nargs="+", metavar="RESULT.json",
                        help="files from sim --output or sim --json")
    parser.add_argument("--output", default="ulbc-plot.png", metavar="FILE",
                        help=".png, .svg, .pdf or .csv (ulbc-plot.png)")
    options.add_figure_options(parser)


def run(args: argparse.Namespace) -> int:
    require_writable(args.output)
    results = {name: SweepResult.load(name) for name in args.results}
    stems_differ = len({Path(name).stem for name in results}) == len(results)
    labelled = {}
    for name, result in results.items():
        if not result.complete:
            warnings.warn(f"the sweep in {name} has not finished")
        label = Path(name).stem if stems_differ else name
        labelled[f"{label}: " if len(results) > 1 else ""] = result

    if args.output.lower().endswith((".csv", ".tsv")):
        write_csv(args.output, [{"file": name, **row} for name, result in results.items()
                                for row in result.rows()])
    else:
        save_figure(sweeps_figure(labelled, **options.given(args, "y", "x", "title", "size")),
                    args.output, DPI)
    print(f"Saved {args.output}")
    return 0
