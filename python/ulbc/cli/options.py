# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that several commands share."""

import argparse
from typing import Any

from .. import ulbc_python as native
from ..channels import channel_model
from .typed import antennas, count, hertz, in_unit, inches, integer, list_in_unit, plain

USUAL_CHANNEL = "scme-suburban"
_CHANNEL_OPTIONS = ("carrier", "speed", "random_drops", "uplink", "bs_spacing", "ms_spacing",
                    "bs_orientation", "ms_orientation", "travel_direction", "bs_element",
                    "ms_element", "delays", "powers", "tx_correlation", "rx_correlation",
                    "subcarrier_spacing", "axes", "normalise", "delay_spread", "bs_rows",
                    "ms_rows", "vertical_spacing", "bs_polarisation", "ms_polarisation",
                    "repair")


def one_of(what: str) -> str:
    return ", ".join(native.choices[what])


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The options that the user set. The library has the defaults of the others."""
    return {name: getattr(args, name) for name in names
            if getattr(args, name, None) is not None}


def add_link_options(parser: argparse.ArgumentParser, coding: bool = True) -> None:
    group = parser.add_argument_group("link")
    add = group.add_argument
    add("--antennas", type=antennas, metavar="N", help="at both ends, or TXxRX as in 2x4 (4)")
    add("--tx", type=count, metavar="N", help="transmit antennas, 1 to 8")
    add("--rx", type=count, metavar="N", help="receive antennas, 1 to 16")
    add("--bandwidth", type=hertz, metavar="MHZ", help="1.4, 3, 5, 10, 15 or 20 (20)")
    add("--pilot-spacing", type=count, metavar="N",
        help="subcarriers between one antenna's pilots, up to 12 (tx)")
    if coding:
        add("--streams", type=count, metavar="N",
            help="spatial streams (as many as the smaller antenna count)")
        add("--burst-format", type=count, metavar="N", help="1 or 2 (tx: 2; otherwise 1, "
            "unless the streams, the rate or the precoding need 2)")
        add("--modulation", help=f"with --rate, the MCS: {one_of('modulation')} (16qam)")
        add("--rate", help=f"the code rate: {one_of('rate')} (1/2)")


def antennas_from(args: argparse.Namespace) -> dict[str, Any]:
    """Those of tx and rx that the user has set."""
    return {**dict(zip(("tx", "rx"), args.antennas or ())), **given(args, "tx", "rx")}


def link_from(args: argparse.Namespace, **defaults: Any) -> native.link_config:
    return native.link_config(**{
        **defaults, **antennas_from(args),
        **given(args, "bandwidth", "modulation", "rate", "packet_bits", "interleaver",
                "iterations", "pilot_spacing", "streams", "burst_format")})


def add_channel_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("channel").add_argument
    add("--channel", default=USUAL_CHANNEL, metavar="MODEL",
        help=", ".join(name for name in native.choices["channel"] if name != "replay")
        + ", or a .npy, .npz or .mat file to replay, as FILE or FILE:ARRAY (scme-suburban)")
    add("--carrier", type=hertz, metavar="HZ", help="(3.7e9)")
    add("--speed", type=in_unit("km/h"), metavar="KMH", help="(120)")
    add("--delay-spread", type=in_unit("s"), metavar="SECONDS", help="of TDL and CDL (100ns)")
    add("--delays", type=list_in_unit("s"), metavar="S,S,...",
        help="of a custom profile, in seconds")
    add("--powers", type=list_in_unit("dB"), metavar="DB,DB,...", help="of a custom profile")
    for end in ("tx", "rx"):
        add(f"--{end}-correlation", type=plain, metavar="RHO",
            help="between neighbouring antennas, for the delay profiles and TDL (0)")

    add = parser.add_argument_group("geometry of SCM-E and CDL").add_argument
    degrees, wavelengths = in_unit("degrees"), in_unit("wavelengths")
    add("--random-drops", action="store_true", help="draw SCM-E paths as TR 25.996 does")
    add("--uplink", action="store_true", help="the mobile transmits")
    for end, spacing, turn in (("bs", "base station (10; CDL: 0.5)",
                                "facing the mean path; CDL: 0"),
                               ("ms", "mobile (0.5)", "random; CDL: 180")):
        add(f"--{end}-spacing", type=wavelengths, metavar="WAVELENGTHS", help=spacing)
        add(f"--{end}-orientation", type=degrees, metavar="DEGREES", help=f"({turn})")
        add(f"--{end}-element", metavar="KIND", help=f"{one_of('antenna element')} (omni)")
        add(f"--{end}-rows", type=count, metavar="N", help="of a planar array in CDL (1)")
        add(f"--{end}-polarisation", f"--{end}-polarization", metavar="KIND",
            help=f"in CDL: {one_of('polarisation')} (single)")
    add("--vertical-spacing", type=wavelengths, metavar="WAVELENGTHS", help="of rows (0.5)")
    add("--travel-direction", type=degrees, metavar="DEGREES", help="(random)")

    add = parser.add_argument_group("a channel file").add_argument
    add("--subcarrier-spacing", type=hertz, metavar="HZ",
        help="of wideband responses (drops, tones, rx, tx); without it they are (n, rx, tx)")
    add("--axes", metavar="NAME,...", help="another order, such as rx,tx,tones,drops")
    add("--normalise", "--normalize", nargs="?", const=True, metavar="drop",
        help="scale the file, or each drop, to a mean gain of 1")
    add("--no-repair", dest="repair", action="store_false", default=None,
        help="keep empty drops, guard tones, the tones' order and a common delay")


def link_and_channel_from(args: argparse.Namespace,
                          any_rx: bool = False) -> tuple[native.link_config, channel_model]:
    """With `any_rx`, the channel may have more receive antennas than the link."""
    chosen = {**given(args, *_CHANNEL_OPTIONS), **antennas_from(args)}
    channel = channel_model(args.channel, **chosen)
    rx = min(channel.rx, 16) if any_rx else channel.rx
    sized = argparse.Namespace(**{**vars(args), "tx": channel.tx, "rx": rx})
    return link_from(sized), channel


def add_impairment_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "impairments", "Any of them implies --domain burst. The signal is 14 dB under a full "
        "scale of 1.").add_argument
    add("--carrier-offset", type=hertz, metavar="HZ", help="the CFO (0)")
    add("--clock-offset", type=in_unit("ppm"), metavar="PPM", help="the SFO (0)")
    add("--linewidth", type=hertz, metavar="HZ", help="of the phase noise (0)")
    add("--gains", type=list_in_unit("dB"), metavar="DB,...",
        help="of the receive chains: one, or one for each (0)")
    add("--phases", type=list_in_unit("degrees"), metavar="DEGREES,...", help="likewise (0)")
    add("--iq-gain", type=in_unit("dB"), metavar="DB", help="the receiver's IQ imbalance (0)")
    add("--iq-phase", type=in_unit("degrees"), metavar="DEGREES", help="likewise (0)")
    add("--dc", type=plain, metavar="OFFSET", help="of the receiver (0)")
    add("--bits", type=count, metavar="N", help="of a converter that clips (0: exact)")
    add("--loss-interval", type=count, metavar="SAMPLES", help="between losses")
    add("--loss-length", type=count, metavar="SAMPLES", help="that are lost each time (0)")
    add("--saturation", type=in_unit("dB"), metavar="DB",
        help="of the transmitter's amplifier, over its mean input: the input back-off (none)")
    add("--smoothness", type=plain, metavar="P", help="of its knee, in Rapp's model (2)")


def add_figure_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("figure").add_argument
    add("--y", metavar="QUANTITY",
        help="per, ber, ser, throughput, nodes or nodes-max (per, or "
        "ber if uncoded, with the nodes beside it; with --adapt, throughput)")
    add("--x", metavar="AXIS", help="snr, ebn0 or the varied parameter (snr)")
    add("--title", help="(what ran)")
    add("--size", type=inches, metavar="WxH", help="of a panel, in inches (6.4x4.4)")


def add_passes_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--passes", type=count, metavar="N",
                        help="of detection and decoding over a packet, at most "
                        "(iterative: 20)")


def add_worker_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--seed", type=integer, default=0, help="of payloads, channels and noise (0)")
    add("--workers", type=count, metavar="W", help="local threads (all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
