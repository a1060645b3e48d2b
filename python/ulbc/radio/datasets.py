# SPDX-License-Identifier: GPL-3.0-or-later
"""One file of samples, read piece by piece."""

import bisect
import os
import re
import warnings
from dataclasses import dataclass, field
from typing import IO, Any, Callable, ContextManager, NamedTuple, Optional

import numpy as np

from ..arguments import Array

MAX_CHANNELS = 16


class RecordingError(RuntimeError):
    """A recording that cannot be read."""


@dataclass(frozen=True)
class Source:
    """A file on disk, or in an archive."""

    name: str
    size: int
    open: Callable[[], ContextManager[IO[bytes]]]
    path: str  #: on disk: the file, or its archive

    @staticmethod
    def on_disk(path: object, what: str = "sample file") -> "Source":
        name = str(path)
        if not os.path.isfile(name):
            raise RecordingError(f"there is no {what} {name}")
        return Source(name, os.path.getsize(name), lambda: open(name, "rb"), name)


class Capture(NamedTuple):
    """From one sample of a file on."""

    start: int = 0
    header_bytes: int = 0  #: stand before it, and are no samples
    position: Optional[int] = None  #: in the stream that was recorded
    frequency: Optional[float] = None  #: Hz, of the centre


class _Segment(NamedTuple):
    position: int
    end: int
    offset: int  #: bytes into the file
    frequency: Optional[float]


def component_type(datatype: str) -> np.dtype[Any]:
    """The type of the real and imaginary parts of one of SigMF's complex types. WAV's 24
    bits are the top of 32."""
    match = re.fullmatch(r"([cr])(f32|f64|i24|[iu](?:8|16|32))(?:_(le|be))?", datatype)
    if not match:
        raise RecordingError(f"unknown datatype '{datatype}': expected one such as "
                             "cf32_le, ci16_be, ci8 or cu8")
    if match[1] == "r":
        raise RecordingError(f"the datatype '{datatype}' is real, and the receiver needs "
                             "complex samples")
    order = ">" if match[3] == "be" else "<"
    return np.dtype(f"{order}{match[2][0]}{int(match[2][1:].replace('24', '32')) // 8}")


def width_of(datatype: str) -> int:
    """The bytes of a real or an imaginary part in a file."""
    return 3 if datatype.startswith("ci24") else component_type(datatype).itemsize


def _to_complex(data: bytes, datatype: str) -> Array:
    if width_of(datatype) == 3:
        padding = (0, 1) if datatype.endswith("be") else (1, 0)
        data = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3),
                      ((0, 0), padding)).tobytes()
    values = np.frombuffer(data, component_type(datatype))
    if values.dtype.kind == "f":
        with np.errstate(over="ignore", invalid="ignore"):
            return values.astype(np.float32, copy=False).view(np.complex64)
    full_scale = np.float32(2 ** (8 * values.itemsize - 1))
    scaled = values.astype(np.float32) / full_scale
    result: Array = (scaled - np.float32(values.dtype.kind == "u")).view(np.complex64)
    return result


@dataclass
class Dataset:
    """One file, with `channels` interleaved."""

    source: Source
    datatype: str
    channels: int = 1
    captures: list[Capture] = field(default_factory=list)
    trailing_bytes: int = 0
    stated_samples: Optional[int] = None
    first_sample: int = 0  #: its index in a recording that is split over several files
    gain: int = 1  #: to a full scale of 1, for values that do not fill their type

    def __post_init__(self) -> None:
        name = self.source.name
        self.frame_bytes = 2 * self.channels * width_of(self.datatype)
        size = (self.source.size - self.trailing_bytes
                - sum(capture.header_bytes for capture in self.captures))
        self.samples, extra = divmod(max(size, 0), self.frame_bytes)
        if not self.samples:
            raise RecordingError(f"{name} is empty or cut short: it has no samples")
        if self.samples < (self.stated_samples or 0):
            warnings.warn(f"{name} is cut short: it has {self.samples} of its "
                          f"{self.stated_samples} samples")
        elif extra:
            warnings.warn(f"{name} is cut short, or is not {self.channels} channels of "
                          f"{self.datatype}: it ends {extra} bytes into a sample")
        self.place(from_zero=False)

    def place(self, from_zero: bool) -> None:
        """Lays the captures out in time. One that would go back in time follows the last."""
        captures = [Capture(), *sorted(self.captures, key=lambda capture: capture.start)]
        self.segments: list[_Segment] = []
        skipped, end = 0, self.first_sample
        for capture, stop in zip(captures,
                                 [each.start for each in captures[1:]] + [self.samples]):
            skipped += capture.header_bytes
            if (count := min(stop, self.samples) - capture.start) > 0:
                position = end if capture.position is None else max(
                    capture.position, end if self.segments else 0)
                end = position + count
                self.segments.append(_Segment(position, end,
                                              capture.start * self.frame_bytes + skipped,
                                              capture.frequency))
        if first := from_zero and self.segments[0].position:
            self.segments = [each._replace(position=each.position - first,
                                           end=each.end - first)
                             for each in self.segments]

    def read(self, file: IO[bytes], first: int, out: Array,
             turn: Callable[[Optional[float]], float]) -> None:
        """Fills (samples, channels) from a position on, where there are samples. `turn` gives
        the cycles a sample by which to shift a capture with this centre."""
        index = bisect.bisect_right(self.segments, first, key=lambda segment: segment.end)
        while index < len(self.segments) and self.segments[index].position < first + len(out):
            segment, index = self.segments[index], index + 1
            start, end = max(first, segment.position), min(first + len(out), segment.end)
            file.seek(segment.offset + (start - segment.position) * self.frame_bytes)
            data = file.read((end - start) * self.frame_bytes)
            if len(data) != (end - start) * self.frame_bytes:
                raise RecordingError(f"{self.source.name} is cut short: it ends before its "
                                     f"{self.source.size} bytes")
            values = _to_complex(data, self.datatype).reshape(-1, self.channels)
            if self.gain != 1:
                values *= self.gain
            if cycles := turn(segment.frequency):
                phases = (start * cycles % 1 + np.arange(end - start) * cycles)[:, None]
                values = values * np.exp(2j * np.pi * phases).astype(np.complex64)
            out[start - first:end - first] = values
