# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording that is split in time over several files."""

import bisect
import contextlib
import itertools
import os
import re
import warnings
from dataclasses import replace
from typing import IO, Iterator, cast

from .datasets import Capture, Dataset, RecordingError, Source


class _InTurn(contextlib.ExitStack):
    """Files as one stream, of which one is open at a time. A read stays within a file."""

    def __init__(self, sources: list[Source]) -> None:
        super().__init__()
        self._sources, self._index = sources, -1
        self._starts = [0, *itertools.accumulate(source.size for source in sources)]

    def seek(self, offset: int) -> None:
        index = bisect.bisect_right(self._starts, offset) - 1
        if index != self._index:
            self.close()
            self._index = index
            self._file: IO[bytes] = self.enter_context(self._sources[index].open())
        self._file.seek(offset - self._starts[index])

    def read(self, size: int) -> bytes:
        return self._file.read(size)


def _captures(parts: list[Dataset]) -> Iterator[Capture]:
    """Of the parts' files as one. Samples that a part repeats from the last are left out."""
    samples = base = used = reached = 0
    for part in parts:
        repeated = max(reached - part.first_sample, 0) if part.first_sample else 0
        for segment in part.segments:
            skip = min(repeated, segment.end - segment.position)
            repeated -= skip
            if count := segment.end - segment.position - skip:
                offset = base + segment.offset + skip * part.frame_bytes
                yield Capture(samples, offset - used, segment.position + skip,
                              segment.frequency)
                samples, used = samples + count, offset + count * part.frame_bytes
        base, reached = base + part.source.size, part.first_sample + part.samples
    yield Capture(samples, base - used)


def _chained(parts: list[Dataset]) -> Dataset:
    first = parts[0]
    for before, part in zip(parts, parts[1:]):
        if (part.datatype, part.channels) != (first.datatype, first.channels):
            raise RecordingError(f"{part.source.name} continues {before.source.name}, but "
                                 "with another datatype or channel count. Give one at a time")
        if (lost := part.first_sample - before.first_sample - before.samples) > 0:
            warnings.warn(f"by core:offset, {lost} samples are missing between "
                          f"{before.source.name} and {part.source.name}")
    sources = [part.source for part in parts]
    source = replace(first.source, size=sum(each.size for each in sources),
                     open=lambda: cast(IO[bytes], _InTurn(sources)))
    return first if len(parts) == 1 else Dataset(
        source, first.datatype, first.channels, list(_captures(parts)),
        first_sample=first.first_sample)


def series_of(name: str) -> str:
    """N, of the file of a SigMF recording N-0, N-1 ..."""
    return re.sub(r"-\d+$", "", os.path.splitext(re.split("[/:]", name)[-1])[0])


def _follows(dataset: Dataset, before: Dataset) -> bool:
    """Exactly, by core:offset or by core:global_index."""
    return (dataset.first_sample == before.first_sample + before.samples
            or dataset.segments[0].position == before.segments[-1].end)


def by_antenna(files: list[Dataset]) -> list[Dataset]:
    """Joins each file to the one that it follows. Within a series, it may also leave a gap,
    or repeat up to half of the last."""
    antennas: list[list[Dataset]] = []
    for file in sorted(files, key=lambda each: (each.first_sample, each.segments[0].position)):
        series = [parts for parts in antennas
                  if series_of(parts[-1].source.name) == series_of(file.source.name)]
        fitting = [parts for parts in series if _follows(file, parts[-1])] or [
            parts for parts in series
            if file.first_sample >= parts[-1].first_sample + parts[-1].samples / 2] or [
            parts for parts in antennas if _follows(file, parts[-1])]
        if fitting:
            fitting[0].append(file)
        else:
            antennas.append([file])
    return [_chained(parts) for parts in sorted(antennas, key=lambda p: files.index(p[0]))]
