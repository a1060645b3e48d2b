# SPDX-License-Identifier: GPL-3.0-or-later
"""Plot a channel's delay profile, response, Doppler spectrum and condition numbers."""

import argparse
import warnings

from ..arguments import whole
from ..plots.channel import channel_figure
from ..plots.figures import require_picture_name, save_figure
from ..sweeps.cautions import cautions
from . import options, typed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", default="ulbc-channel.png", metavar="FILE",
                        help=".png, .svg or .pdf (ulbc-channel.png)")
    parser.add_argument("--drops", type=typed.count, default=400, metavar="N",
                        help="for the spectrum and the condition numbers (400)")
    parser.add_argument("--seed", type=typed.integer, default=0)
    options.add_link_options(parser, coding=False)
    options.add_channel_options(parser)


def run(args: argparse.Namespace) -> int:
    require_picture_name(args.output)
    link, channel = options.link_and_channel_from(args, any_rx=True)
    drops = whole("--drops", args.drops, 1, 20000)
    for caution in cautions(link, channel, "time"):
        warnings.warn(caution)
    save_figure(channel_figure(channel, link, drops, args.seed), args.output)
    print(f"Saved {args.output}")
    return 0
