# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording that is split in time over several files."""

import bisect
import contextlib
import itertools
import os
import re
import warnings
from dataclasses import replace
from typing import IO, Iterator, Optional, cast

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


def _gap(before: Dataset, part: Dataset) -> int:
    """The samples between them, by core:offset or else by core:global_index. An overlap is
    negative."""
    if part.first_sample != before.first_sample:
        return part.first_sample - before.first_sample - before.samples
    return part.segments[0].position - before.segments[-1].end


def _captures(parts: list[Dataset]) -> Iterator[Capture]:
    """Of the parts' files as one. Samples that a part repeats from the last are left out."""
    samples = base = used = 0
    for part, gap in zip(parts, [0, *map(_gap, parts, parts[1:])]):
        repeated = max(-gap, 0)
        for segment in part.segments:
            skip = min(repeated, segment.end - segment.position)
            repeated -= skip
            if count := segment.end - segment.position - skip:
                offset = base + segment.offset + skip * part.frame_bytes
                yield Capture(samples, offset - used, segment.position + skip,
                              segment.frequency)
                samples, used = samples + count, offset + count * part.frame_bytes
        base += part.source.size
    yield Capture(samples, base - used)


def _chained(parts: list[Dataset]) -> Dataset:
    first = parts[0]
    for before, part in zip(parts, parts[1:]):
        if (part.datatype, part.channels) != (first.datatype, first.channels):
            raise RecordingError(f"{part.source.name} continues {before.source.name}, but "
                                 "with another datatype or channel count. Give one at a time")
        if (lost := _gap(before, part)) > 0:
            warnings.warn(f"{lost} samples are missing between {before.source.name} and "
                          f"{part.source.name}, by their core:offset or core:global_index")
    sources = [part.source for part in parts]
    source = replace(first.source, size=sum(each.size for each in sources),
                     open=lambda: cast(IO[bytes], _InTurn(sources)))
    return first if len(parts) == 1 else Dataset(
        source, first.datatype, first.channels, list(_captures(parts)),
        first_sample=first.first_sample)


def numbered(file: Dataset) -> tuple[str, Optional[int]]:
    """Its series and its number in that, if it is named as N-1, N_001 or N.1 are. The number
    in ch-1 or N_ant_1 is an antenna's."""
    stem = os.path.splitext(re.split("[/:]", file.source.name)[-1])[0]
    found = re.fullmatch(r"(.*)[-_.](\d{1,20})", stem)
    if not found or re.search(r"(?i)(?<![a-z])(ch|chan|channel|ant|antenna)$", found[1]):
        return stem, None
    return found[1], int(found[2])


def _follows(dataset: Dataset, before: Dataset) -> bool:
    """Exactly, by core:offset or by core:global_index."""
    return (dataset.first_sample == before.first_sample + before.samples
            or dataset.segments[0].position == before.segments[-1].end)


def _follows_roughly(file: Dataset, parts: list[Dataset]) -> bool:
    """After a gap, or repeating up to half of the last part. Two radios have unrelated
    counters, so a core:global_index that is far ahead starts no series."""
    before, gap = parts[-1], _gap(parts[-1], file)
    return gap >= -before.samples / 2 and (
        gap <= before.samples or len(parts) > 1 or file.first_sample != before.first_sample)


def by_antenna(files: list[Dataset]) -> list[Dataset]:
    """Joins each file to the one that it follows: exactly, or within a series roughly."""
    antennas: list[list[Dataset]] = []
    for file in sorted(files, key=lambda each: (each.first_sample, each.segments[0].position)):
        name = numbered(file)[0]
        series = [parts for parts in antennas if numbered(parts[-1])[0] == name]
        fitting = [parts for parts in series if _follows(file, parts[-1])] or [
            parts for parts in series if _follows_roughly(file, parts)] or [
            parts for parts in antennas if _follows(file, parts[-1])]
        if fitting:
            fitting[0].append(file)
        else:
            antennas.append([file])
    return [_chained(parts) for parts in sorted(antennas, key=lambda p: files.index(p[0]))]
