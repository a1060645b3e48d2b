# SPDX-License-Identifier: GPL-3.0-or-later
"""Where rx and inspect get their samples."""

import argparse
import os
import sys
import warnings
from dataclasses import replace
from typing import Any, Callable, Optional

from .. import ulbc_python as native
from ..arguments import BANDWIDTHS, Array
from ..diagnosis.source import Source
from ..files import copy_of
from ..radio import formats
from ..radio.band_search import find_band
from ..radio.capture import capture
from ..radio.resampling import ResampledRadio, least_rate, require_rate, same_rate
from ..radio.samples import Recording, join
from ..radio.streams import TimeTag
from . import options, radio_options, typed


def _datatype(text: str) -> str:
    if datatype := formats.datatype_named(text):
        return datatype
    raise argparse.ArgumentTypeError(f"unknown format '{text}': choose from cf32, cf64, ci32, "
                                     "ci16, cu16, ci8 and cu8")


def add_input_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recordings", nargs="*", metavar="RECORDING",
        help="SigMF (either file, a collection or an archive), WAV, .sdriq, File Meta Sink, "
        ".npy, .npz, or a raw file for each antenna; it gives the defaults of --antennas and "
        "--bandwidth")
    add("--format", type=_datatype,
        help="of raw files: cf32, cf64, ci16 (sc16), ci8 or cu8 (by their extension or look)")
    add("--offset", type=typed.hertz, metavar="HZ",
        help="of the signal from a recording's centre (--frequency less core:frequency, or 0)")
    options.add_link_options(parser)
    radio_options.add_radio_options(parser)


def _as_a_file(name: str) -> str:
    """A recording is read more than once, so a pipe is kept on disk until the command ends."""
    if name != "-" and (os.path.isfile(name) or os.path.isdir(name)
                        or not os.path.exists(name)):
        return name
    return str(copy_of(name))


def _say(args: argparse.Namespace, message: str) -> None:
    print(message, file=sys.stderr if getattr(args, "json", False) else sys.stdout)


def _open_recording(args: argparse.Namespace, outputs: dict[str, str],
                    say: Callable[[str], None]) -> Recording:
    names = [name for name in args.recordings
             if not (name.endswith(".hdr") and name[:-4] in args.recordings)]
    recording = join([formats.open_recording(_as_a_file(name), args.format, say)
                      for name in names])
    inputs = [*args.recordings, *(dataset.source.path for dataset in recording.datasets)]
    for option, output in outputs.items():
        if os.path.isfile(output) and any(
                os.path.exists(path) and os.path.samefile(path, output) for path in inputs):
            raise ValueError(f"--{option} {output} would overwrite the recording")
    return replace(recording, sample_rate=args.sample_rate or recording.sample_rate,
                   carrier=args.frequency if args.offset is None else None,
                   offset=args.offset or 0)


def _possible_links(args: argparse.Namespace,
                    recording: Recording) -> list[native.link_config]:
    """What the recording says is the default, and what the user says must agree with it. The
    likeliest bandwidth comes first."""
    known = {"tx": min(recording.channels, 8), "rx": recording.channels, **recording.link}
    stated = options.antennas_from(args).get("rx", recording.channels)
    if stated != recording.channels:
        raise ValueError(f"the recording's channel count is {recording.channels}, but the "
                         f"link has {stated} receive antennas")
    rate = recording.sample_rate
    if args.bandwidth is None and not rate and ".sigmf" in recording.datasets[0].source.name:
        warnings.warn("the recording has no core:sample_rate, so it is taken to be that of 20 "
                      "MHz. Otherwise give --sample-rate or --bandwidth")
    if args.bandwidth is not None or not rate:
        return [options.link_from(args, **known)]
    sizes = [native.link_config(1, 1, bandwidth) for bandwidth in BANDWIDTHS]
    fitting = sorted([link for link in sizes if least_rate(link) <= rate] or sizes[-1:],
                     key=lambda link: not same_rate(rate, link.sample_rate))
    return [options.link_from(args, **known, bandwidth=link.bandwidth) for link in fitting]


def _fitted(args: argparse.Namespace,
            recording: Recording) -> tuple[native.link_config, Recording]:
    """The link, and the recording as it is resampled and shifted for it."""
    links = _possible_links(args, recording)
    link, rate = links[0], recording.sample_rate or links[0].sample_rate
    require_rate("the recording's sample rate", rate, link)
    recording = replace(recording, sample_rate=rate)
    for segment in (dataset.segments[0] for dataset in recording.datasets):
        if not abs(offset := recording.offset_from(segment.frequency)) < rate / 2:
            problem = (f"the signal would be {offset / 1e6:g} MHz from the recording's "
                       f"centre, outside its {rate / 1e6:g} MS/s")
            if args.offset is not None:
                raise ValueError(f"with this --offset, {problem}")
            warnings.warn(f"--frequency is ignored, as {problem}")
            recording = replace(recording, carrier=None)
    if len(links) > 1 or not same_rate(rate, link.sample_rate):
        found = find_band(recording, rate, links)
        if not found and len(links) > 1 and not same_rate(rate, link.sample_rate):
            warnings.warn("the start of the recording has no burst of any bandwidth, when it "
                          f"is resampled from its {rate / 1e6:g} MS/s. Check that sample "
                          "rate, or give --bandwidth")
        link, offset = found or (link, 0)
        recording = replace(recording, offset=recording.offset + offset)
        if not same_rate(rate, link.sample_rate):
            _say(args,
                 f"Resampling from {rate / 1e6:g} to {link.sample_rate / 1e6:g} MS/s, for "
                 f"--bandwidth {link.bandwidth:g}"
                 + (f" at {offset / 1e6:+.2f} MHz from the centre" if offset else ""))
    return link, replace(recording, output_link=link)


def _assumed(args: argparse.Namespace, link: native.link_config, origin: str,
             knows_rate: bool) -> dict[str, str]:
    """The settings that neither the user nor the source has stated, by their options."""
    assumed = {}
    if not knows_rate:
        assumed["sample_rate"] = (
            f"{origin} states no sample rate, so {link.sample_rate / 1e6:g} MS/s was assumed: "
            "otherwise give --sample-rate.")
    if args.bandwidth is None:
        assumed["bandwidth"] = (f"A bandwidth of {link.bandwidth:g} MHz was assumed: "
                                "otherwise give --bandwidth.")
    return assumed


def _from_recording(args: argparse.Namespace,
                    outputs: dict[str, str]) -> tuple[native.link_config, Source]:
    said: list[str] = []

    def say(message: str) -> None:
        said.append(message)
        _say(args, message)

    stated = _open_recording(args, outputs, say)
    link, recording = _fitted(args, stated)
    assumed = _assumed(args, link, "The recording", bool(stated.sample_rate))
    datatype = recording.datasets[0].datatype
    if not args.format and any(message.endswith(f" as {datatype}") for message in said):
        assumed["format"] = (f"The file has no header, so {datatype} was assumed: otherwise "
                             "give --format.")
    return link, Source.of_recording(recording, recording.sample_rate or link.sample_rate,
                                     assumed)


def link_and_recording(args: argparse.Namespace,
                       *outputs: str) -> tuple[native.link_config, Optional[Source]]:
    """`outputs` are the options that name files to write."""
    radio_options.check_route(args, args.recordings or None, "a recording")
    if args.recordings:
        return _from_recording(args, options.given(args, *outputs))
    if args.offset is not None:
        raise ValueError("--offset is for a recording. A radio takes --frequency and "
                         "--lo-offset")
    return options.link_from(args), None


def from_zeromq(args: argparse.Namespace, link: native.link_config,
                chunks: list[Array]) -> Source:
    """`chunks` are as they came."""
    return Source.of_chunks(link, chunks.__iter__, radio_options.sample_rate_for(args, link),
                            _assumed(args, link, "ZeroMQ", args.sample_rate is not None))


def from_radio(args: argparse.Namespace, link: native.link_config, block: Any, seconds: float,
               timeout: float) -> Source:
    """Takes samples from the device in a block of open_radio(), before any shift or resampler.
    """
    device, *shifter = block.chain if isinstance(block, ResampledRadio) else [block]
    rate = device.get_sample_rate(0) if args.uhd is None else device.get_samp_rate()
    for channel in range(link.rx):  # an earlier flowgraph leaves a limit on the next buffer
        device.set_max_output_buffer(channel, -1)
    times: list[TimeTag] = []
    chunks = capture(device, link.rx, round(seconds * rate), timeout, times)
    source = Source.of_chunks(link, chunks.__iter__, rate, _assumed(args, link, "", True),
                              -args.lo_offset if shifter else 0)
    return replace(source, is_radio=True, times=times)
