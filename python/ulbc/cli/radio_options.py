# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that tx and rx share."""

import argparse
import math
import os
from typing import Any

from .. import ulbc_python as native
from ..radio import devices


def seconds(text: str) -> float:
    if not 0 < float(text) <= 1e6:
        raise ValueError(text)
    return float(text)


def add_radio_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("radio").add_argument
    add("--uhd", metavar="ARGS", help="a USRP's device arguments, such as type=b200")
    add("--soapy", metavar="ARGS", help="a SoapySDR device, such as driver=lime")
    add("--zmq", metavar="ADDRESS", help="such as tcp://127.0.0.1:5555; tx binds, rx connects")
    add("--frequency", type=float, metavar="HZ", help="the carrier; a radio needs it")
    add("--gain", type=float, default=0, metavar="DB", help="(0)")
    add("--clock-source", metavar="NAME", help="internal, external or gpsdo")
    add("--time-source", metavar="NAME", help="internal, external or gpsdo")


def check_route(args: argparse.Namespace, recording: object, recording_name: str) -> None:
    """The samples must have exactly one way to go, and a radio a frequency."""
    if sum(route is not None for route in (args.uhd, args.soapy, args.zmq, recording)) != 1:
        raise ValueError(f"give exactly one of {recording_name}, --uhd, --soapy and --zmq")
    if args.frequency is not None and not 0 < args.frequency < 1e12:
        raise ValueError(f"--frequency must be from 0 to 1e12 Hz, not {args.frequency}")
    for name in ("uhd", "soapy"):
        if getattr(args, name) is None:
            continue
        if not getattr(args, name).strip(", "):
            raise ValueError(f"--{name} needs device arguments: with none, it would search "
                             "the network and take any radio that it finds")
        if args.frequency is None:
            raise ValueError("a radio needs --frequency: there is no default")
        if not math.isfinite(args.gain):
            raise ValueError(f"--gain must be a number of dB, not {args.gain}")


def open_radio(args: argparse.Namespace, link: native.link_config, transmit: bool) -> Any:
    tuning = devices.Tuning(link.tx if transmit else link.rx, link.sample_rate, args.frequency,
                            args.gain, args.clock_source, args.time_source)
    if args.uhd is None:
        return devices.open_soapy(args.soapy, tuning, transmit)
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")  # no banner
    return devices.open_usrp(args.uhd, tuning, transmit)
