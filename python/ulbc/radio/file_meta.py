# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of GNU Radio's File Meta Sink."""

import struct
import warnings
from typing import Any, Optional

from .datasets import MAX_CHANNELS, Capture, Dataset, RecordingError, Source, width_of
from .samples import Recording

#: A serialised dictionary that starts with one of the header's keys.
SIGNATURE = rb"[\x07\x09]\x07\x02\0.(strt|bytes|cplx|type|size|rx_time|rx_rate|version)"
HEADER_BYTES = 149
#: The types of items, by their numbers.
_TYPES = {0: "ci8", 1: "ci16_le", 2: "ci32_le", 5: "cf32_le", 6: "cf64_le"}
#: PMT's tag for the type of each value, and that type.
_FIELDS = {"strt": (11, ">Q"), "bytes": (11, ">Q"), "type": (3, ">i"), "size": (3, ">i"),
           "rx_rate": (4, ">d")}


def _header(data: bytes) -> Optional[dict[str, Any]]:
    """PMT's own parser allocates whatever length a damaged header states."""
    header: dict[str, Any] = {"cplx": b"cplx\0" in data}
    for key, (tag, kind) in _FIELDS.items():
        value = data.partition(key.encode() + bytes([tag]))[2]
        if len(value) < struct.calcsize(kind):
            return None
        header[key], = struct.unpack_from(kind, value)
    return header


def read(source: Source, headers: Optional[Source] = None) -> Recording:
    """The headers stand before each segment, or one after the other in a file of their own."""
    name, captures, start, trailing = (headers or source).name, [], 0, 0
    with (headers or source).open() as file:
        first = _header(file.read(HEADER_BYTES))
        if not first:
            raise RecordingError(f"{name} is cut short or damaged, or is not File Meta Sink's "
                                 "header")
        if not first["cplx"] or first["type"] not in _TYPES:
            raise RecordingError(f"{name} is not File Meta Sink's header of complex samples")
        datatype = _TYPES[first["type"]]
        channels = max(first["size"] // 2 // width_of(datatype), 1)
        if channels > MAX_CHANNELS:
            raise RecordingError(f"{name} has vectors of {channels} samples, and there may be "
                                 f"{MAX_CHANNELS} antennas at most")
        at, header = 0, first
        while not headers and at + header["strt"] <= source.size:
            captures.append(Capture(start, header["strt"]))
            start += header["bytes"] // max(first["size"], 1)
            at += header["strt"] + header["bytes"]
            if not header["bytes"] or header["strt"] < HEADER_BYTES or at >= source.size:
                break  # if the sink was not closed, the rest is samples
            file.seek(at)
            if not (following := _header(file.read(HEADER_BYTES))):
                warnings.warn(f"{name} is cut short or damaged in the header at byte {at}")
                following = {**header, "bytes": 0}
            header = following
        else:
            trailing = 0 if headers else source.size - at
    rate = first["rx_rate"] if 1 < first["rx_rate"] < 1e15 else None  # 1 is the sink's default
    return Recording([Dataset(source, datatype, channels, captures, trailing, start)], rate)
