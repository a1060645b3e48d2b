# SPDX-License-Identifier: GPL-3.0-or-later
"""The round trip between two stations on stand-in B210s, for docs/hardware.md.

The arguments are the device's seconds with and without the flow (5), and the slowdown (10).
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from common import row

sys.path.append(str(Path(__file__).resolve().parents[2] / "python/ulbc/tests"))
from live_link import run_trial  # noqa: E402

SECONDS = float(sys.argv[1]) if sys.argv[1:] else 5
SLOWDOWN = float(sys.argv[2]) if sys.argv[2:] else 10


def pings(name: str, phase: Any) -> dict[str, str]:
    median, high = 1e3 * np.percentile(phase.trips if len(phase.trips) else [np.nan], [50, 99])
    return {f"{name}: median round trip; 99th percentile, ms": f"{median:.1f}; {high:.1f}",
            f"{name}: pings lost": f"{phase.lost} of {phase.lost + len(phase.trips)}"}


def figures(duplex: str) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder:
        trial = run_trial(folder, duplex, SECONDS, SECONDS, SLOWDOWN)
    return {
        **pings("Idle", trial.quiet), **pings("Beside the flow", trial.loaded),
        "The flow: offered; delivered, Mb/s":
            f"{trial.loaded.offered / 1e6:.1f}; {trial.loaded.goodput / 1e6:.1f}",
        "Late bursts: in all; after the first second":
            f"{sum(log['late'] for log in trial.logs)}; {len(trial.faults('late'))}",
        "Underflows; overflows after the first second":
            f"{len(trial.faults('underflow'))}; {len(trial.faults('overflow'))}",
        "Each station's lead at the end, ms":
            "; ".join(f"{1e3 * report['lead']:.1f}" for report in trial.reports),
        "Least pause between the two stations' bursts, µs":
            f"{1e6 * min(trial.turnarounds(), default=np.nan):.0f}" if duplex == "tdd" else "",
        "Slowdown": f"{trial.slowdown:.1f}"}


fdd, tdd = figures("fdd"), figures("tdd")
row("", "FDD", "TDD")
for name in fdd:
    row(name, fdd[name], tdd[name])
