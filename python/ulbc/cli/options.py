# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that several commands share."""

import argparse
import math
from typing import Any

from .. import ulbc_python as native
from ..channels import channel_model
from ..sweeps.runner import MAX_POINTS

_CHANNEL_OPTIONS = ("carrier", "speed", "random_drops", "uplink", "bs_spacing", "ms_spacing",
                    "bs_orientation", "ms_orientation", "travel_direction", "bs_element",
                    "ms_element", "delays", "powers", "tx_correlation", "rx_correlation",
                    "subcarrier_spacing")


def one_of(what: str) -> str:
    return ", ".join(native.choices[what])


def integer(text: str) -> int:
    """Takes 1e6 too."""
    value = float(text)
    if value % 1 != 0:
        raise ValueError(text)
    return int(text) if text.isdigit() else int(value)


def count(text: str) -> int:
    value = integer(text)
    if not 0 <= value < 2**31:
        raise ValueError(text)
    return value


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def counts(text: str) -> list[int]:
    return [count(part) for part in text.split(",")]


def snr_list(text: str) -> list[float]:
    """Values and start:step:stop ranges, with commas between them."""
    values: list[float] = []
    for part in text.split(","):
        try:
            fields = [float(field) for field in part.split(":")]
            start, step, stop = fields if len(fields) > 1 else (fields[0], 1, fields[0])
            size = math.floor((stop - start) / step + 1e-9) + 1
        except (ValueError, ArithmeticError):
            size = 0
        if size < 1:
            raise argparse.ArgumentTypeError(
                f"'{part}' is not a number, or start:step:stop with a step toward the stop")
        if len(values) + size > MAX_POINTS:
            raise argparse.ArgumentTypeError(f"a sweep has at most {MAX_POINTS} SNR points")
        values += [start + i * step for i in range(size)]
    return values


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The options that the user set. The library has the defaults of the others."""
    return {name: getattr(args, name) for name in names
            if getattr(args, name, None) is not None}


def add_link_options(parser: argparse.ArgumentParser, coding: bool = True) -> None:
    group = parser.add_argument_group("link")
    add = group.add_argument
    add("--antennas", type=count, metavar="N", help="at both ends (4)")
    add("--tx", type=count, metavar="N", help="transmit antennas, 1 to 8")
    add("--rx", type=count, metavar="N", help="receive antennas, from tx to 16")
    add("--bandwidth", type=float, metavar="MHZ", help="1.4, 3, 5, 10, 15 or 20 (20)")
    add("--pilot-spacing", type=count, metavar="N",
        help="subcarriers between one antenna's pilots, up to 12 (tx)")
    if coding:
        add("--modulation", help=f"with --rate, the MCS: {one_of('modulation')} (16qam)")
        add("--rate", help=f"the code rate: {one_of('rate')} (1/2)")


def link_from(args: argparse.Namespace, **fixed: Any) -> native.link_config:
    chosen = dict(fixed)
    if args.antennas is not None:
        chosen.update(tx=args.antennas, rx=args.antennas)
    chosen.update(given(args, "tx", "rx", "bandwidth", "modulation", "rate", "packet_bits",
                        "interleaver", "iterations", "pilot_spacing"))
    return native.link_config(**chosen)


def add_channel_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("channel")
    add = group.add_argument
    add("--channel", default="scme-suburban", metavar="MODEL",
        help=", ".join(native.choices["channel"][:-1])
        + ", or a .npy file of matrices (n, rx, tx) to replay (scme-suburban)")
    add("--subcarrier-spacing", type=float, metavar="HZ",
        help="of a .npy file of wideband responses (drops, tones, rx, tx)")
    add("--carrier", type=float, metavar="HZ", help="(3.7e9)")
    add("--speed", type=float, metavar="KMH", help="(120)")
    add("--random-drops", action="store_true", help="draw SCM-E paths as TR 25.996 does")
    add("--uplink", action="store_true", help="the mobile transmits")
    for end, name, spacing, turn in (("bs", "base station", 10, "broadside to the mean path"),
                                     ("ms", "mobile", 0.5, "random")):
        add(f"--{end}-spacing", type=float, metavar="WAVELENGTHS", help=f"{name} ({spacing})")
        add(f"--{end}-orientation", type=float, metavar="DEGREES", help=f"({turn})")
        add(f"--{end}-element", metavar="KIND", help=f"{one_of('antenna element')} (omni)")
    add("--travel-direction", type=float, metavar="DEGREES", help="(random)")
    add("--delays", type=numbers, metavar="S,S,...", help="of a custom profile, in seconds")
    add("--powers", type=numbers, metavar="DB,DB,...", help="of a custom profile")
    for end in ("tx", "rx"):
        add(f"--{end}-correlation", type=float, metavar="RHO",
            help="between neighbouring antennas, for the delay profiles (0)")


def link_and_channel_from(
        args: argparse.Namespace) -> tuple[native.link_config, channel_model]:
    chosen = given(args, *_CHANNEL_OPTIONS)
    if args.channel.lower().endswith(".npy"):
        sizes = {"tx": args.antennas, "rx": args.antennas, **given(args, "tx", "rx")}
        channel = channel_model("replay", matrices=args.channel, **sizes, **chosen)
        return link_from(args, tx=channel.tx, rx=channel.rx), channel
    link = link_from(args)
    return link, channel_model(args.channel, link.tx, link.rx, **chosen)


def add_passes_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--passes", type=count, metavar="N",
                        help="of detection and decoding over a packet, at most "
                        "(iterative: 20)")


def add_worker_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--seed", type=integer, default=0, help="of payloads, channels and noise (0)")
    add("--workers", type=count, metavar="W", help="local threads (all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
