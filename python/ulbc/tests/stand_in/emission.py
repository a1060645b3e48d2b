# SPDX-License-Identifier: GPL-3.0-or-later
"""What one side of the live air has sent lately, in a file of a fixed size."""

from pathlib import Path

import numpy as np
from true_time import mapped

MOST_CHANNELS = 4
KEPT_SAMPLES = 1 << 22
KEPT_PIECES = 1 << 13
#: A tick is a sample of the sender's oscillator, counted from the true time 0. Each piece
#: has its first tick, its end, and its place among all the samples that were written.
LAYOUT = np.dtype([
    ("frequency", float), ("rate", float), ("error", float), ("channels", int),
    ("pieces", int, (3, KEPT_PIECES)),
    ("samples", np.complex64, (MOST_CHANNELS, KEPT_SAMPLES))])


def spans(place, count):
    """Pairs of slices, in the ring and in a run of `count` samples from `place` on."""
    place %= KEPT_SAMPLES
    head = min(count, KEPT_SAMPLES - place)
    yield slice(place, place + head), slice(0, head)
    if head < count:
        yield slice(0, count - head), slice(head, count)


class Emission:
    """One process writes, and both read."""

    def __init__(self, folder, side):
        self.record = mapped(Path(folder, f"emission{side}"), LAYOUT)
        self.firsts, self.ends, self.places = self.record["pieces"]
        self.samples = self.record["samples"]
        self.written = self.piece_count = 0

    def begin(self, frequency, rate, error, channels):
        """Forgets an earlier run. `error` is the oscillator's, as a fraction."""
        self.ends[:] = 0
        for name, value in zip(LAYOUT.names, (frequency, rate, error, channels)):
            self.record[name] = value

    def settings(self):
        return [self.record[name].item() for name in LAYOUT.names[:4]]

    def write(self, first, samples):
        channels, count = samples.shape
        for ring, run in spans(self.written, count):
            self.samples[:channels, ring] = samples[:, run]
        piece = self.piece_count % KEPT_PIECES
        self.ends[piece] = 0  # a reader skips the piece until it is whole
        self.firsts[piece], self.places[piece] = first, self.written
        self.ends[piece] = first + count
        self.written, self.piece_count = self.written + count, self.piece_count + 1

    def read(self, first, count, channels):
        """The samples of those ticks, or None if nothing was sent in them."""
        pieces = np.flatnonzero((self.ends > max(first, 0)) & (self.firsts < first + count))
        if not len(pieces):
            return None
        samples = np.zeros((channels, count), np.complex64)
        for piece in pieces:
            begin = max(self.firsts[piece], first)
            part = samples[:, begin - first:max(self.ends[piece] - first, 0)]
            for ring, run in spans(self.places[piece] + begin - self.firsts[piece],
                                   part.shape[1]):
                part[:, run] = self.samples[:channels, ring]
        return samples
