# SPDX-License-Identifier: GPL-3.0-or-later
"""Redraw the paper's Figs. 3 to 6, and hard against soft output, as PNG and CSV."""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .. import ulbc_python as native
from ..detection import qrdm_nodes
from ..plots.curves import Curves, draw
from ..plots.figures import new_figure, save_figure
from ..sweeps.results import SweepResult
from ..sweeps.runner import sweep
from ..sweeps.tables import write_csv
from . import options, typed

RIVALS = ("ulbc", "ulbc-paper", "qrdm", "sphere", "qrdm-adaptive", "qrdm-feedback")
ML_NODES = sum(4**depth for depth in range(1, 9))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", default="paper-figures", metavar="FOLDER", type=Path,
                        help="an interrupted run carries on from here (paper-figures)")
    parser.add_argument("--full", action="store_true",
                        help="up to 200,000 packets or 400 errors a point, not 4000 or 100")
    parser.add_argument("--packets", type=typed.integer, metavar="N",
                        help="at most this many at each point")
    options.add_worker_options(parser)


def _sweep(args: argparse.Namespace, name: str, snr: Any, detectors: Any,
           **setup: Any) -> SweepResult:
    packets, errors = (200_000, 400) if args.full else (4000, 100)
    if args.packets is not None:
        packets = args.packets
    if name == "nodes":  # every packet has 300 vectors
        packets, errors = -(-packets // 4), packets
    print(f"Simulating {name}", file=sys.stderr)
    return sweep(snr, detectors, packets=packets, errors=errors,
                 output=args.output / f"{name}.json", progress=sys.stderr.isatty(),
                 **options.given(args, "seed", "workers", "scheduler"), **setup)


def _save(folder: Path, name: str, figure: Any, rows: list[dict[str, Any]]) -> None:
    save_figure(figure, folder / f"{name}.png")
    write_csv(folder / f"{name}.csv", rows)


def _frame(folder: Path) -> None:
    link = native.link_config()
    middle, shown = link.subcarriers // 2, 12
    owners = np.array(link.pilot_antennas)[:, middle - shown:middle + shown]
    frequencies = [*range(-shown, 0), *range(1, shown + 1)]
    figure, axes = new_figure(size=(9, 3.4))
    rows = []
    for (symbol, k), owner in np.ndenumerate(owners):
        content = "data" if owner < 0 else f"pilot {owner + 1}"
        rows.append({"symbol": symbol + 1, "subcarrier": frequencies[k], "content": content})
        axes.bar(frequencies[k], 1, 1, symbol + 0.5, edgecolor="white",
                 color="0.85" if owner < 0 else f"C{owner}")
        if owner >= 0:
            axes.text(frequencies[k], symbol + 1, owner + 1, ha="center", va="center",
                      color="white")
    axes.set(title="Fig. 3: data (grey) and each antenna's pilots, around the empty DC",
             xlabel="Subcarrier", ylabel="OFDM symbol", ylim=(7.5, 0.5))
    _save(folder, "fig3-frame", figure, rows)


def _curves(result: SweepResult, prefix: str = "") -> Curves:
    return {prefix + point.detector: result.curve(point.detector) for point in result.points}


def _complexity(folder: Path, result: SweepResult) -> None:
    curves = _curves(result)
    figure, axes = new_figure()
    axes.axhline(ML_NODES, color="black", linestyle="--", label="ML: the whole tree")
    draw(axes, {name: curves[name] for name in ("ulbc", "qrdm", "sphere")}, "nodes-max")
    axes.set_title("Fig. 5: worst case")
    _save(folder, "fig5-worst-case", figure,
          [{**{key: row[key] for key in ("snr_db", "detector", "vectors", "nodes_max")},
            "share_of_ml": row["nodes_max"] / ML_NODES} for row in result.rows()])

    figure, axes = new_figure()
    draw(axes, curves, "nodes")
    axes.set_title("Fig. 6: mean complexity")
    _save(folder, "fig6-mean-complexity", figure,
          [{**{key: row[key] for key in ("snr_db", "detector", "vectors", "nodes_mean")},
            "share_of_qrdm": row["nodes_mean"] / qrdm_nodes()} for row in result.rows()])


def _error_rates(folder: Path, name: str, title: str, results: dict[str, SweepResult]) -> None:
    figure, axes = new_figure()
    draw(axes, {label: points for decisions, result in results.items()
                for label, points in _curves(result, f"{decisions} ").items()}, "per")
    axes.set_title(title)
    _save(folder, name, figure, [{"decisions": decisions, **row}
                                 for decisions, result in results.items()
                                 for row in result.rows()])


def run(args: argparse.Namespace) -> int:
    folder = args.output
    folder.mkdir(parents=True, exist_ok=True)
    _frame(folder)
    hard = _sweep(args, "hard", range(14, 24), RIVALS, decisions="hard", estimator="linear")
    _error_rates(folder, "fig4-per", "Fig. 4: the paper's link", {"hard": hard})
    _complexity(folder, _sweep(args, "nodes", range(0, 25, 2), RIVALS, decisions="hard",
                               estimator="linear"))
    soft = _sweep(args, "soft", range(12, 22), ("ulbc", "mmse"), decisions="soft",
                  estimator="linear")
    hard_ulbc = SweepResult(hard.config, hard.curve("ulbc"))
    _error_rates(folder, "fig7-hard-soft", "Hard against soft output on the paper's link",
                 {"hard": hard_ulbc, "soft": soft})

    print("SNR for a packet error rate of 1e-2")
    for decisions, result in (("hard", hard), ("soft", soft)):
        for name in result.config["detectors"]:
            snr = result.snr_at(name)
            print(f"  {decisions} {name:<14}",
                  "too few packets to tell" if snr is None else f"{snr:.1f} dB")
    print(f"Saved the figures in {folder}")
    return 0
