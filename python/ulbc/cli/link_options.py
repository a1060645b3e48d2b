# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of `link`, and which of them go together."""

import argparse
import ipaddress
from typing import Callable, Union

from ..two_way import tun
from . import options, radio_options, typed

_ADAPTS = "the link chooses its modulation and rate by itself"
#: Options of tx, rx and sim that someone may well try here, and why they do not apply.
_FOREIGN = {"--modulation": _ADAPTS, "--rate": _ADAPTS,
            "--soapy": "a station needs timed bursts, which SoapySDR blocks lack: use --uhd",
            "--sample-rate": "a station does not resample: choose a --bandwidth whose sample "
                             "rate the device has",
            "--zmq": "a station needs both --zmq-out and --zmq-in"}


def ports(text: str) -> tuple[int, int]:
    parts = text.split(":")
    if len(parts) != 2 or not all(part.isdecimal() and 0 < int(part) < 65536
                                  for part in parts):
        raise argparse.ArgumentTypeError(
            f"'{text}' is not LISTEN:SEND, two ports from 1 to 65535 as in 5000:5001")
    if int(parts[0]) == int(parts[1]):
        raise argparse.ArgumentTypeError(
            "the two ports must differ, or the station would send back all that it receives")
    return int(parts[0]), int(parts[1])


def address(text: str) -> Union[str, ipaddress.IPv4Interface]:
    if text.lower() == "none":
        return "none"
    try:
        if "/" in text:
            return ipaddress.IPv4Interface(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(
        f"'{text}' is not none, or an IPv4 address with its prefix length as in 10.0.0.1/24")


def step(text: str) -> tuple[float, float]:
    seconds, colon, snr = text.partition(":")
    if not colon:
        raise argparse.ArgumentTypeError(f"'{text}' is not SECONDS:DB, as in 0.5:10")
    return typed.in_unit("s")(seconds), typed.decibels(snr)


def _add_station_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a station").add_argument
    add("--station", type=int, choices=(0, 1), metavar="0|1", help="one end has each number")
    add("--tun", metavar="NAME", help="carry IP through this TUN interface")
    add("--address", type=address, metavar="A/N", help="of a TUN interface that is new, or "
        f"none ({tun.usual_address(0)} for station 0, and {tun.usual_address(1)} for 1)")
    add("--udp", type=ports, metavar="LISTEN:SEND",
        help="carry UDP datagrams instead, between these ports of 127.0.0.1")
    add("--network", type=typed.count, metavar="N",
        help="0 to 65535; only stations with the same number pair up (0)")
    add("--lifetime", type=typed.seconds, metavar="SECONDS",
        help="after which a PDU is dropped (2)")
    add("--no-codel", action="store_false", dest="codel", default=None,
        help="drop nothing to keep the queue short: PDUs wait for up to half of --lifetime")
    add("--backoff", type=typed.decibels, metavar="DB", help="from full scale (14)")
    add("--zmq-out", metavar="ADDRESS",
        help="bind here and send samples, such as tcp://127.0.0.1:5555")
    add("--zmq-in", metavar="ADDRESS", help="connect here and receive samples")
    add("--uhd", metavar="ARGS", help="or a USRP's device arguments, such as type=b200")


def _add_usrp_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a USRP").add_argument
    add("--frequency", type=typed.hertz, metavar="HZ",
        help="the carrier to transmit on, and in TDD to receive on")
    add("--rx-frequency", type=typed.hertz, metavar="HZ",
        help="in FDD, the other station's --frequency")
    for prefix, verb in (("", "transmit"), ("rx-", "receive")):
        add(f"--{prefix}gain", type=typed.list_in_unit("dB"), metavar="DB,...",
            help=f"to {verb}: one, or one for each channel (0, which is the least)")
        add(f"--{prefix}antenna", type=radio_options.names, metavar="PORT,...",
            help=f"to {verb}: one, or one for each channel (the driver's choice)")
    radio_options.add_device_options(add)


def _add_simulation_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a simulation").add_argument
    add("--simulate", action="store_true",
        help="run both stations in simulated time, with full queues of 1500-byte PDUs")
    add("--snr", type=typed.decibels, metavar="DB", help="Nt Es / N0, in both directions (20)")
    add("--step", type=step, action="append", metavar="SECONDS:DB",
        help="the SNR becomes DB at this time; may be repeated")
    add("--seed", type=typed.integer, help="of payloads, channels and noise (0)")
    add("--plot", metavar="FILE",
        help="draw the goodput and the choices over time, as .png, .svg or .pdf")
    options.add_channel_options(parser)
    parser.set_defaults(channel=None)  # to tell whether it was given


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--duplex", type=str.lower, choices=("fdd", "tdd"), default="fdd", metavar="fdd|tdd",
        help="on two frequencies, or in turns on one (fdd)")
    add("--streams", type=typed.count, metavar="N", help="always ask for this many (adaptive)")
    add("--precoding", help="eigen: a wideband precoder from the estimate; or none (eigen)")
    add("--detector",
        help="a built-in MIMO detector, FILE.py:NAME or LIBRARY.so:NAME (iterative)")
    add("--no-combining", action="store_true",
        help="send what failed afresh, without soft combining (HARQ)")
    add("--seconds", type=typed.seconds, metavar="S",
        help="end after so long (a station: at Ctrl-C; a simulation: 1)")
    add("--json", action="store_true", help="print the final counts as JSON")
    add("--burst-format", type=typed.count, default=2, help=argparse.SUPPRESS)
    for option in _FOREIGN:
        add(option, help=argparse.SUPPRESS)
    options.add_link_options(parser, coding=False)
    _add_station_options(parser)
    _add_usrp_options(parser)
    _add_simulation_options(parser)


def _refuse(args: argparse.Namespace, add_options: Callable[[argparse.ArgumentParser], None],
            why: str) -> None:
    """Any of the options that this function adds."""
    add_options(parser := argparse.ArgumentParser(add_help=False))
    for action in parser._actions:
        if getattr(args, action.dest) != action.default:
            raise ValueError(f"{action.option_strings[0]} {why}")


def _check_station(args: argparse.Namespace) -> None:
    if args.station is None:
        raise ValueError("give --station 0 at one end and --station 1 at the other, or "
                         "--simulate")
    if (args.tun is None) == (args.udp is None):
        raise ValueError("give exactly one of --tun NAME and --udp LISTEN:SEND")
    if args.tun is not None:
        tun.require_name(args.tun)
    elif args.address is not None:
        raise ValueError("--address needs --tun: --udp uses 127.0.0.1")
    zeromq = options.given(args, "zmq_out", "zmq_in")
    if (args.uhd is None) == (not zeromq):
        raise ValueError("give either --uhd ARGS, or --zmq-out ADDRESS and --zmq-in ADDRESS")
    if args.uhd is not None:
        return radio_options.check_device(args, "uhd", "gain", "rx_gain")
    _refuse(args, _add_usrp_options, "needs --uhd" + (
        "; the number of antennas is --antennas" if args.antenna else ""))
    if len(zeromq) == 1:
        raise ValueError(_FOREIGN["--zmq"])
    if args.zmq_out == args.zmq_in:
        raise ValueError("--zmq-out and --zmq-in must differ: one station's --zmq-out is the "
                         "other's --zmq-in")


def check(args: argparse.Namespace) -> None:
    """What can be told without the link."""
    for option, why in _FOREIGN.items():
        if options.given(args, option[2:].replace("-", "_")):
            raise ValueError(f"leave out {option}: {why}")
    if args.burst_format != 2:
        raise ValueError("leave out --burst-format: the link adapts, which needs format 2")
    if args.simulate:
        for add_options in (_add_station_options, _add_usrp_options):
            _refuse(args, add_options, "is for a station, and does not go with --simulate")
    else:
        _refuse(args, _add_simulation_options, "needs --simulate")
        _check_station(args)
