# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording: the samples of one or more files, read piece by piece."""

import contextlib
import os
import warnings
from dataclasses import dataclass, field, replace
from typing import Iterator, Optional

import numpy as np

from .. import ulbc_python as native
from ..arguments import Array
from .datasets import Dataset, RecordingError
from .parts import by_antenna
from .resampling import resampled

CHUNK_SAMPLES = 1 << 16
#: A longer time in which no file has samples is shortened to this.
LONGEST_GAP = 1 << 18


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
    """Recordings of the same time are the channels of one, and those that follow each other
    are its parts. A file counts once."""
    rates = sorted({member.sample_rate for member in members if member.sample_rate})
    if len(rates) > 1:
        raise RecordingError(f"the recordings have different sample rates: {rates}")
    files = list({os.path.realpath(dataset.source.name): dataset
                  for member in members for dataset in member.datasets}.values())
    datasets = by_antenna(files)
    if max(each.segments[0].position for each in datasets) >= min(
            each.segments[-1].end for each in datasets):
        warnings.warn("by their core:global_index or core:offset, the recordings have no time "
                      "in common. They are taken to start together")
        for dataset in datasets:
            dataset.place(from_zero=True)
    return replace(members[0], datasets=datasets, sample_rate=rates[0] if rates else None)
