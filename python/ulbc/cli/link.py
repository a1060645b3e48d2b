# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a station of a two-way link that carries IP or UDP, or simulate both stations."""

import argparse
import contextlib
import json
import math
import sys
import time
import warnings
from typing import Any, Callable, ContextManager, Iterator

from .. import stopping
from .. import ulbc_python as native
from ..plots.figures import require_picture_name, save_figure
from ..plots.two_way import two_way_figure
from ..radio.tuning import Tuning
from ..two_way import status, tun
from ..two_way.frequencies import receive_frequency
from ..two_way.settings import Settings
from ..two_way.simulation import Simulation, heading
from ..two_way.station import Station
from ..two_way.traffic import Endpoint, udp_endpoint
from . import link_options, options, radio_options

add_arguments = link_options.add_arguments

#: Between looks at the counts.
WATCH_SECONDS = 0.05
#: Of samples in which no station is found, before that is said.
UNHEARD_SECONDS = 2
#: A station whose clock stands still for so long has lost its radio.
STALL_SECONDS = 10


def _settings(args: argparse.Namespace, link: native.link_config) -> Settings:
    return Settings(link, **options.given(args, "duplex", "precoding", "detector"),
                    transmissions=1 if args.no_combining else Settings.transmissions)


def _print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False), flush=True)


def _print_simulation(result: dict[str, Any]) -> None:
    print(f"{heading(result)}, {result['settings']['seconds']:g} s")
    for sender, (goodput, stats) in enumerate(zip(result["goodput"], result["stations"])):
        last = status.choice(stats["tx_streams"], stats["tx_modulation"], stats["tx_rate"])
        ending = {"connected": f"{last} at the end", "searching": "never connected",
                  "silent": "the link was down at the end"}[stats["state"]]
        print(f"From station {sender}: {goodput / 1e6:.2f} Mb/s, "
              f"{status.retransmitted_share(stats):.1%} retransmitted, {ending}")
    print("PDUs: " + ", ".join(f"{result[name]} {name}"
                               for name in ("lost", "duplicated", "reordered", "wrong")))


def _simulate(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    args.channel = args.channel or options.USUAL_CHANNEL
    link, channel = options.link_and_channel_from(args)
    simulation = Simulation(_settings(args, link), channel, steps=args.step or (),
                            **options.given(args, "snr", "seconds", "seed"))
    if args.plot:
        require_picture_name(args.plot)
    with tqdm(total=simulation.seconds + 1e-6, disable=None, leave=False,
              bar_format="{l_bar}{bar}| {n:.2f} s simulated, {remaining} left") as bar:
        result = simulation.run(bar.update)
    try:
        (_print_json if args.json else _print_simulation)(result)
    finally:  # also if the reader of standard output has left
        if args.plot:
            save_figure(two_way_figure(result), args.plot)
            print(f"Saved {args.plot}", file=sys.stderr)
    return 0


def _tunings(args: argparse.Namespace, link: native.link_config) -> tuple[Tuning, Tuning]:
    """To receive, and to transmit."""
    frequency = receive_frequency(link, args.duplex, args.frequency, args.rx_frequency)
    return (radio_options.tuning_from(args, link, link.rx, frequency, "rx_"),
            radio_options.tuning_from(args, link, link.tx, args.frequency))


def _endpoint(args: argparse.Namespace) -> ContextManager[Endpoint]:
    if args.tun is None:
        return udp_endpoint(*args.udp)
    if args.address == "none":
        return tun.tun_endpoint(args.tun, None)
    if args.address and tun.exists(args.tun):
        warnings.warn(f"{args.tun} exists already and is used as it is, without --address")
    return tun.tun_endpoint(args.tun, args.address or tun.usual_address(args.station))


def _cautions(station: Station, stats: dict[str, Any], searched: float) -> Iterator[str]:
    """`searched` is the seconds since the first samples came."""
    if stats["same_station"]:
        yield (f"another radio is station {station.number} too: one end needs --station "
               f"{1 - station.number}, and another link another --network")
    if stats["other_duplex"]:
        yield "the other station has another --duplex: both ends need the same"
    if stats["other_network"] and not stats["connections"]:
        yield "a station with another --network, or of another version, is ignored"
    other_links = station.receiver.stats()["other_links"]
    if other_links and not stats["connections"]:
        yield ("bursts come from a link with other settings: both ends need the same "
               "antennas, --bandwidth and --pilot-spacing")
    ignored = any(stats[name] for name in ("same_station", "other_duplex", "other_network"))
    if searched > UNHEARD_SECONDS and not (stats["connections"] or ignored or other_links):
        yield ("samples arrive, but no station is found in them. If the other one runs, check "
               "that both ends have the same antennas and --bandwidth, and that one is "
               "--station 0")
    sent = station.transmitter.stats()
    if sent["clipped"] > 100 + 1e-4 * sent["samples"]:
        yield "the transmitter clips: raise --backoff"


def _watch(station: Station, goes_on: Callable[[], bool], seconds: float) -> None:
    """Until the MAC's clock shows so many seconds."""
    line, warned = status.StatusLine(sys.stderr), set()
    reading, moved, first_samples = 0.0, time.monotonic(), 0.0
    try:
        while reading < seconds:
            if not goes_on():
                return
            stats = station.mac.stats()
            if not station.receiver.nitems_read(0):
                first_samples = stats["time"]
            for caution in _cautions(station, stats, stats["time"] - first_samples):
                if caution not in warned:
                    warned.add(caution)
                    line.clear()
                    warnings.warn(caution)
            line.update(stats)
            if stats["time"] > reading:
                reading, moved = stats["time"], time.monotonic()
            elif time.monotonic() > moved + STALL_SECONDS:
                raise RuntimeError(f"the radio has given no samples for {STALL_SECONDS} s")
            time.sleep(min(WATCH_SECONDS, max(seconds - reading, 0)))
    finally:
        line.clear()


def _run_station(args: argparse.Namespace) -> int:
    link = options.link_from(args)
    tunings = None if args.uhd is None else _tunings(args, link)
    station = Station(_settings(args, link), args.station, timed=bool(tunings),
                      **options.given(args, "backoff", "lifetime", "network", "codel"))
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        endpoint = stack.enter_context(_endpoint(args))
        if tunings:
            radio_options.silence_banner()
            station.on_usrp(args.uhd, *tunings)
        else:
            stack.enter_context(station.on_zeromq(args.zmq_out, args.zmq_in))
        goes_on = stack.enter_context(station.carrying(endpoint))
        print(f"Station {args.station} on {endpoint.name}: {station.settings}",
              file=sys.stderr, flush=True)
        _watch(station, goes_on, args.seconds or math.inf)
    if args.json:
        _print_json(station.report())
    else:
        print(status.summary(station.report()), flush=True)
    stopping.succeed()
    return 0


def run(args: argparse.Namespace) -> int:
    link_options.check(args)
    return _simulate(args) if args.simulate else _run_station(args)
