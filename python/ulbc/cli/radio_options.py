# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that tx, rx and link share."""

import argparse
import math
import os
from typing import Any, Callable, TypeVar

from .. import ulbc_python as native
from ..radio.resampling import ResampledRadio, occupied_band, require_rate, same_rate
from ..radio.soapy import open_soapy
from ..radio.tuning import Tuning
from ..radio.usrp import open_usrp
from ..units import require_hertz
from . import options, typed

T = TypeVar("T")


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def add_device_options(add: Callable[..., object]) -> None:
    """Those that hold for both directions."""
    add("--subdev", metavar="SPEC", help='a USRP\'s front ends, such as "A:A A:B"')
    add("--lo-offset", type=typed.hertz, metavar="HZ",
        help="tune the local oscillator this far off, to move its leakage out of the band (0)")
    add("--clock-source", metavar="NAME", help="internal, external or gpsdo")
    add("--time-source", metavar="NAME", help="internal, external or gpsdo")


def add_radio_options(parser: argparse.ArgumentParser, transmit: bool = False) -> None:
    add = parser.add_argument_group("radio").add_argument
    add("--uhd", metavar="ARGS", help="a USRP's device arguments, such as type=b200")
    add("--soapy", metavar="ARGS", help="a SoapySDR device, such as driver=lime")
    add("--zmq", metavar="ADDRESS", help="such as tcp://127.0.0.1:5555; tx binds, rx connects")
    add("--frequency", type=typed.hertz, metavar="HZ", help="the carrier; a radio needs it")
    add("--sample-rate", type=typed.hertz, metavar="HZ",
        help="of the radio, ZeroMQ or the recording, which is resampled (the link's, or the "
        "next that a SoapySDR device has)")
    add("--gain", type=typed.list_in_unit("dB"), default=[0.0], metavar="DB,...",
        help="one, or one for each channel (0, which is the least)")
    add("--antenna", type=names, metavar="PORT,...",
        help="such as TX/RX or RX2; one, or one for each channel (the driver's choice)")
    add_device_options(add)
    if transmit:
        add("--time-lead", type=typed.seconds, metavar="SECONDS",
            help="how far ahead a USRP's first burst after a pause is timed (0.25)")


def _require_route(args: argparse.Namespace, option: str, *routes: str) -> None:
    if options.given(args, option) and not options.given(args, *routes):
        hint = "; the number of antennas is --antennas" if option == "antenna" else ""
        raise ValueError(f"--{option.replace('_', '-')} needs --{' or --'.join(routes)}{hint}")


def check_route(args: argparse.Namespace, recording: object, recording_name: str) -> None:
    """The samples must have exactly one way to go, and a radio a frequency."""
    if sum(route is not None for route in (args.uhd, args.soapy, args.zmq, recording)) != 1:
        raise ValueError(f"give exactly one of {recording_name}, --uhd, --soapy and --zmq")
    if args.frequency is not None:
        require_hertz("--frequency", args.frequency, 1e5, 1e12)
    if args.sample_rate is not None:
        require_hertz("--sample-rate", args.sample_rate, 1e5, 1e10)
    for option in ("antenna", "lo_offset"):
        _require_route(args, option, "uhd", "soapy")
    for option in ("subdev", "time_lead"):
        _require_route(args, option, "uhd")
    for driver in options.given(args, "uhd", "soapy"):
        check_device(args, driver, "gain")


def check_device(args: argparse.Namespace, driver: str, *gains: str) -> None:
    """`driver` and `gains` are the names of options."""
    if not getattr(args, driver).strip(", "):
        raise ValueError(f"--{driver} needs device arguments: with none, it would search "
                         "the network and take any radio that it finds")
    if args.frequency is None:
        raise ValueError("a radio needs --frequency: there is no default")
    for name, values in options.given(args, *gains).items():
        if not all(map(math.isfinite, values)):
            raise ValueError(f"--{name.replace('_', '-')} must be numbers of dB, not {values}")
    if not abs(args.lo_offset or 0) < 1e9:
        raise ValueError(f"--lo-offset must be within 1e9 Hz, not {args.lo_offset}")


def _for_each_channel(option: str, values: list[T], channels: int) -> list[T]:
    if len(values) not in (1, channels):
        raise ValueError(f"{option} takes one value, or one for each of the {channels} "
                         f"channels, not {len(values)}")
    return values * (channels // len(values))


def sample_rate_for(args: argparse.Namespace, link: native.link_config) -> float:
    if same_rate(args.sample_rate, link.sample_rate):
        return link.sample_rate
    require_rate("--sample-rate", args.sample_rate, link)
    return float(args.sample_rate)


def tuning_from(args: argparse.Namespace, link: native.link_config, channels: int,
                frequency: float, prefix: str = "") -> Tuning:
    """`prefix` stands before the names of the gain and the antenna, as "rx_" does."""
    gains, ports = getattr(args, f"{prefix}gain"), getattr(args, f"{prefix}antenna")
    option = f"--{prefix.replace('_', '-')}"
    return Tuning(sample_rate_for(args, link), frequency,
                  _for_each_channel(f"{option}gain", gains or [0.0], channels),
                  ports and _for_each_channel(f"{option}antenna", ports, channels),
                  args.lo_offset or 0, args.subdev, args.clock_source, args.time_source,
                  occupied_band(link), any_rate=args.sample_rate is None)


def silence_banner() -> None:
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")


def open_radio(args: argparse.Namespace, link: native.link_config, transmit: bool) -> Any:
    """To receive, a source block at the link's sample rate. To transmit, a Radio."""
    tuning = tuning_from(args, link, link.tx if transmit else link.rx, args.frequency)
    silence_banner()
    radio = (open_soapy(args.soapy, tuning, transmit) if args.uhd is None
             else open_usrp(args.uhd, tuning, transmit))
    if transmit:
        return radio
    as_it_is = radio.sample_rate == link.sample_rate and not radio.lo_offset
    return radio.block if as_it_is else ResampledRadio(radio, link)
