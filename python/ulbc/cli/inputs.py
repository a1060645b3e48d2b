# SPDX-License-Identifier: GPL-3.0-or-later
"""Where rx and inspect get their samples."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any, Optional

from .. import ulbc_python as native
from ..arguments import BANDWIDTHS
from ..radio import sigmf
from ..radio.samples import Dataset, Recording, RecordingError, guess_datatype
from . import options, radio_options

RAW_FORMATS = {"cf32": "cf32_le", "cf64": "cf64_le", "ci16": "ci16_le", "ci8": "ci8",
               "cu8": "cu8"}
#: A nominal rate this far off is a sampling frequency offset that the receiver tracks.
RATE_TOLERANCE = 1e-4


def add_input_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recordings", nargs="*", metavar="RECORDING",
        help="SigMF (either file, or a collection), or one raw file for each antenna; it "
        "gives the defaults of --antennas and --bandwidth")
    add("--format", choices=RAW_FORMATS,
        help="of raw files (cf32, cf64 or ci16, by their look)")
    options.add_link_options(parser)
    radio_options.add_radio_options(parser)


def _open_recording(args: argparse.Namespace, outputs: dict[str, str]) -> Recording:
    members = []
    for name in args.recordings:
        if sigmf.is_sigmf(name):
            members.append(sigmf.read(name))
        elif not Path(name).is_file():
            raise RecordingError(f"there is no recording {name}")
        else:
            datatype = RAW_FORMATS[args.format] if args.format else guess_datatype(Path(name))
            print(f"Reading {name} as {datatype}",
                  file=sys.stderr if getattr(args, "json", False) else sys.stdout)
            members.append(Recording([Dataset(Path(name), datatype)]))
    recording = sigmf.join(members)
    inputs = [*args.recordings, *(dataset.path for dataset in recording.datasets)]
    for option, output in outputs.items():
        if os.path.exists(output) and any(
                os.path.exists(path) and os.path.samefile(path, output) for path in inputs):
            raise ValueError(f"--{option} {output} would overwrite the recording")
    return recording


def _link_for(args: argparse.Namespace, recording: Recording) -> native.link_config:
    """What the recording says is the default, and what the user says must agree with it."""
    known: dict[str, Any] = {"tx": min(recording.channels, 8), "rx": recording.channels,
                             **recording.link}
    stated = args.rx if args.rx is not None else args.antennas
    if stated not in (None, recording.channels):
        raise ValueError(f"the recording's channel count is {recording.channels}, but the "
                         f"link has {stated} receive antennas")
    if recording.sample_rate:
        rates = {b: native.link_config(1, 1, b).sample_rate for b in BANDWIDTHS}
        fitting = [b for b, rate in rates.items()
                   if abs(recording.sample_rate / rate - 1) < RATE_TOLERANCE]
        found = f"the recording's sample rate is {recording.sample_rate / 1e6:g} MS/s"
        if args.bandwidth in rates and args.bandwidth not in fitting:
            raise ValueError(f"{found}, but --bandwidth {args.bandwidth:g} needs "
                             f"{rates[args.bandwidth] / 1e6:g} MS/s")
        if not fitting:
            raise ValueError(f"{found}: resample it to the link's, one of "
                             + ", ".join(f"{rate / 1e6:g}" for rate in rates.values()))
        known["bandwidth"] = fitting[0]
    return options.link_from(args, **known)


def link_and_recording(args: argparse.Namespace,
                       *outputs: str) -> tuple[native.link_config, Optional[Recording]]:
    """`outputs` are the options that name files to write."""
    radio_options.check_route(args, args.recordings or None, "a recording")
    if not args.recordings:
        return options.link_from(args), None
    recording = _open_recording(args, options.given(args, *outputs))
    return _link_for(args, recording), recording
