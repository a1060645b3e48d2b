# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of samples, read piece by piece."""

import bisect
import contextlib
import os
import re
import warnings
from dataclasses import dataclass, field, replace
from typing import IO, Any, Callable, ContextManager, Iterator, NamedTuple, Optional

import numpy as np

from .. import ulbc_python as native
from ..arguments import Array
from .resampling import resampled

CHUNK_SAMPLES = 1 << 16
#: A longer time in which no file has samples is shortened to this.
LONGEST_GAP = 1 << 18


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
    """The type of the real and imaginary parts of one of SigMF's complex types."""
    match = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_(le|be))?", datatype)
    if not match:
        raise RecordingError(f"unknown datatype '{datatype}': expected one such as "
                             "cf32_le, ci16_be, ci8 or cu8")
    if match[1] == "r":
        raise RecordingError(f"the datatype '{datatype}' is real, and the receiver needs "
                             "complex samples")
    order = ">" if match[3] == "be" else "<"
    return np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}")


def _to_complex(values: Array) -> Array:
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

    def __post_init__(self) -> None:
        self._type, name = component_type(self.datatype), self.source.name
        self._frame = 2 * self.channels * self._type.itemsize
        size = (self.source.size - self.trailing_bytes
                - sum(capture.header_bytes for capture in self.captures))
        self.samples, extra = divmod(max(size, 0), self._frame)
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
        skipped = end = 0
        for capture, stop in zip(captures,
                                 [each.start for each in captures[1:]] + [self.samples]):
            skipped += capture.header_bytes
            if (count := min(stop, self.samples) - capture.start) > 0:
                position = max(capture.position or 0, end)
                end = position + count
                self.segments.append(_Segment(position, end,
                                              capture.start * self._frame + skipped,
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
            file.seek(segment.offset + (start - segment.position) * self._frame)
            data = file.read((end - start) * self._frame)
            if len(data) != (end - start) * self._frame:
                raise RecordingError(f"{self.source.name} shrank while it was being read")
            values = _to_complex(np.frombuffer(data, self._type)).reshape(-1, self.channels)
            if cycles := turn(segment.frequency):
                phases = (start * cycles % 1 + np.arange(end - start) * cycles)[:, None]
                values = values * np.exp(2j * np.pi * phases).astype(np.complex64)
            out[start - first:end - first] = values


@dataclass(frozen=True)
class Recording:
    datasets: list[Dataset]
    sample_rate: Optional[float] = None
    link: dict[str, int] = field(default_factory=dict)  #: what `tx` noted of its link
    #: What chunks() gives: the carrier in Hz that goes to the centre, or its distance from the
    #: centre, and the link whose sample rate it has.
    carrier: Optional[float] = None
    offset: float = 0
    output_link: Optional[native.link_config] = None

    @property
    def channels(self) -> int:
        return sum(dataset.channels for dataset in self.datasets)

    def offset_from(self, centre: Optional[float]) -> float:
        """Hz from a capture's centre to the signal's."""
        return self.offset + (self.carrier - centre if self.carrier and centre else 0)

    def _spans(self) -> list[list[int]]:
        """Ranges of positions, up to where the first file ends."""
        shortest = min(self.datasets, key=lambda dataset: dataset.segments[-1].end)
        last = shortest.segments[-1].end
        if any(each.segments[-1].end > last and each.samples > shortest.samples
               for each in self.datasets):
            warnings.warn(f"{shortest.source.name} is cut short: it has {shortest.samples} "
                          "samples, and ends before the other files")
        spans: list[list[int]] = []
        for start, end in sorted(each[:2] for dataset in self.datasets
                                 for each in dataset.segments):
            if spans and start <= spans[-1][1] + LONGEST_GAP:
                spans[-1][1] = min(max(spans[-1][1], end), last)
            elif start < last:
                spans.append([start - LONGEST_GAP * bool(spans), min(end, last)])
        return spans

    def as_recorded(self) -> Iterator[Array]:
        """As chunks(), but at the recording's own sample rate."""
        def turn(centre: Optional[float]) -> float:
            return -self.offset_from(centre) / self.sample_rate if self.sample_rate else 0

        with contextlib.ExitStack() as stack:
            files = [stack.enter_context(dataset.source.open()) for dataset in self.datasets]
            for start, end in self._spans():
                for first in range(start, end, CHUNK_SAMPLES):
                    chunk = np.zeros((min(CHUNK_SAMPLES, end - first), self.channels),
                                     np.complex64)
                    column = 0
                    for dataset, file in zip(self.datasets, files):
                        dataset.read(file, first, chunk[:, column:column + dataset.channels],
                                     turn)
                        column += dataset.channels
                    yield chunk

    def chunks(self) -> Iterator[Array]:
        """Arrays of (samples, channels). Samples that were lost are zeros."""
        return resampled(self.as_recorded(), self.sample_rate, self.output_link)


def join(members: list[Recording]) -> Recording:
    """Recordings of the same time, as the channels of one. A file counts once."""
    rates = sorted({member.sample_rate for member in members if member.sample_rate})
    if len(rates) > 1:
        raise RecordingError(f"the recordings have different sample rates: {rates}")
    datasets = list({os.path.realpath(dataset.source.name): dataset
                     for member in members for dataset in member.datasets}.values())
    if max(each.segments[0].position for each in datasets) >= min(
            each.segments[-1].end for each in datasets):
        warnings.warn("by their core:global_index, the recordings have no time in common. "
                      "They "
                      "are taken to start together")
        for dataset in datasets:
            dataset.place(from_zero=True)
    return replace(members[0], datasets=datasets, sample_rate=rates[0] if rates else None)
