# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure what this machine can do: each stage, the transmitter and the receiver."""

import argparse
import json
from typing import Any

from .. import benchmark
from .. import ulbc_python as native
from ..arguments import BANDWIDTHS
from ..machine import cores
from . import options, typed

SUBFRAME_US = 500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--snr", type=typed.decibels, default=20, metavar="DB", help="(20)")
    parser.add_argument("--quick", action="store_true", help="seconds, and rougher figures")
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    options.add_link_options(parser)


def _bandwidths(args: argparse.Namespace, link: native.link_config, measured: dict[str, Any],
                bursts: int, turns: int) -> list[dict[str, Any]]:
    """The receiver's figures at each bandwidth that the link's options fit, widest first."""
    rows = []
    for bandwidth in BANDWIDTHS:
        try:
            other = options.link_from(
                argparse.Namespace(**{**vars(args), "bandwidth": bandwidth}))
        except ValueError:
            continue
        more = min(4, max(1, link.fft_size // other.fft_size))  # or starting up would count
        figures = (measured if bandwidth == link.bandwidth
                   else benchmark.receiver(other, args.snr, more * bursts, min(turns, 5)))
        rows.append({"bandwidth_mhz": bandwidth,
                     "cores_needed": figures["cpu_us_a_subframe"] / SUBFRAME_US, **figures})
    return rows


def _measure(args: argparse.Namespace) -> dict[str, Any]:
    link = options.link_from(args)
    turns, bursts = (3, 6) if args.quick else (9, 30)
    stages = native.time_stages(link, args.snr, 3 * turns)
    receiver = benchmark.receiver(link, args.snr, bursts, turns)
    bandwidths = _bandwidths(args, link, receiver, bursts, turns)
    return {
        "instruction_set": native.instruction_set(),
        "cores": cores(),
        "fft_us": 1e6 * native.fft_clock(2048).seconds(),
        "link": link._identity(),
        "snr_db": args.snr,
        "kernels": benchmark.kernels(2 * turns + 1),
        "streams": link.streams,
        "burst_format": link.burst_format,
        "stages": [{"name": name, "us_a_subframe": 1e6 * seconds, "ffts": ffts}
                   for name, seconds, ffts in stages],
        "transmitter": benchmark.transmitter(link, bursts, turns),
        "receiver": receiver,
        "latency": benchmark.latency(link, args.snr, 200 if args.quick else 10000),
        "real_time_factor": receiver["real_time_factor"],
        "bandwidths": bandwidths,
        "widest_bandwidth_mhz": next((row["bandwidth_mhz"] for row in bandwidths
                                      if row["real_time_factor"] >= 1), None),
    }


def _print(report: dict[str, Any]) -> None:
    link, receiver, latency = report["link"], report["receiver"], report["latency"]
    print(f"{report['instruction_set']}, {report['cores']} cores; a 2048-point FFT takes "
          f"{report['fft_us']:.2f} us\n\nIn the time of one such FFT (4x4 16qam, Rayleigh)")
    for row in report["kernels"]:
        print(f"  {row['name']:<50}{row['per_fft']:8.1f} {row['unit']}")
    print(f"\nA subframe (500 us) of {link['tx']}x{link['rx']} {link['modulation']}, rate "
          f"{link['rate']}, {link['bandwidth']:g} MHz, on scme-suburban at "
          f"{report['snr_db']:g} dB, in burst format {report['burst_format']}")
    for row in report["stages"]:
        print(f"  {row['name']:<30}{row['us_a_subframe']:9.0f} us{row['ffts']:9.0f} FFTs")
    print()
    for name in ("transmitter", "receiver"):
        row = report[name]
        print(f"Whole {name}: {row['cpu_us_a_subframe']:.0f} us a subframe on one core, "
              f"{row['times_its_ffts']:.1f} times its FFTs; {row['real_time_factor']:.2f} "
              f"times real time on {row['cores_used']:.1f} cores")
    print(f"PER {receiver['per']:.1e} over {receiver['packets']} packets; "
          f"{100 * receiver['second_pass_share']:.1f}% had a second pass")
    if latency:
        print(f"Latency at {latency['pace']:.2f} times real time: median "
              f"{latency['median_ms']:.2f} ms, 99.9th percentile {latency['p99_9_ms']:.2f} ms "
              f"({latency['pdus']} PDUs)")
    print("\nThe receiver at  needs cores  in its block's thread  times real time here")
    for row in report["bandwidths"]:
        share = row.get("block_thread_share")
        serial = f"{share * row['cores_needed']:.2f}" if share else "unknown"
        print(f"{row['bandwidth_mhz']:11g} MHz{row['cores_needed']:13.2f}{serial:>23}"
              f"{row['real_time_factor']:22.2f}")
    widest = report["widest_bandwidth_mhz"]
    print("Widest bandwidth that keeps up:", f"{widest:g} MHz" if widest else "none")


def run(args: argparse.Namespace) -> int:
    report = _measure(args)
    if args.json:
        print(json.dumps(report, indent=1))
    else:
        _print(report)
    return 0
