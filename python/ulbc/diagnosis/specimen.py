# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst's samples, cut out of the stream, and where its symbols lie."""

import math
from functools import cached_property
from typing import Iterator, Sequence

import numpy as np

from .. import ulbc_python as native
from ..arguments import Array
from ..subcarriers import subcarrier_frequencies
from .bursts import Burst
from .levels import finite

#: In FFT sizes, on each side of a burst.
MARGIN_SYMBOLS = 3
#: The statistics need no more than so many samples of so many antennas.
MOST_SAMPLES, MOST_ANTENNAS = 1 << 16, 4
#: By a subframe's length.
SYMBOLS_SENT = {3: range(1, 6, 2), 5: range(1, 6), 7: range(7)}
PILOT_SYMBOLS = 1, 5
#: Of the sample rate. A tone this near a carrier is not reported as interference.
LEAKAGE_SPAN = 0.005


def _head(link: native.link_config) -> tuple[int, int]:
    """How many symbols the preamble and the header have, and the samples of each."""
    return 2 + -(-720 // link.subcarriers), link.fft_size * 9 // 8


def _length(link: native.link_config, burst: Burst) -> int:
    """Of one that was cut short, up to the last subframe that the receiver came to."""
    head, whole = math.prod(_head(link)), int(burst.row["samples"])
    subframes = -(-(whole - head) // link.subframe_samples)
    return min(whole, head + link.subframe_samples * max(int(burst.share * subframes), 1))


def _symbols(link: native.link_config, first: int, end: int) -> Iterator[tuple[int, bool]]:
    """Of the subframes between two places: each body's start, and whether it has pilots."""
    stride = link.fft_size + link.guard
    for start in range(first, end, link.subframe_samples):
        stop = min(start + link.subframe_samples, end)
        numbers = SYMBOLS_SENT[(stop - start) // stride]
        for left, number in zip(range(len(numbers) - 1, -1, -1), numbers):
            yield stop - link.fft_size - left * stride, number in PILOT_SYMBOLS


class Specimen:
    """Places count from the start of `samples`, which have a margin on each side."""

    def __init__(self, link: native.link_config, burst: Burst, samples: Array) -> None:
        self.link, self.burst, self.all_antennas = link, burst, samples
        size, (count, stride) = link.fft_size, _head(link)
        self.start = MARGIN_SYMBOLS * size
        self.end = len(samples) - self.start
        strongest = np.argsort(-burst.data_signal)[:MOST_ANTENNAS]
        self.samples = samples[:, strongest] - samples[:, strongest].mean(0)
        self.samples /= max(np.abs(self.samples).max(), 1e-30)
        #: The head is no measure of the burst's power, as its preamble may be boosted.
        self.subframes = slice(self.start + count * stride, self.end)
        #: The first sample after each cyclic prefix: of the head, and of the subframes.
        self.head = self.start + size // 8 + stride * np.arange(count)
        symbols = list(_symbols(link, self.subframes.start, self.end))
        self.bodies = np.array([body for body, _ in symbols])
        #: Of the symbols without pilots, whose values are random; and of the first of those.
        self.all_data = np.array([body for body, has_pilots in symbols if not has_pilots])
        self.data = self.all_data[self.all_data < self.start + MOST_SAMPLES]

    def windows(self, starts: Array, length: int) -> Array:
        """(starts, length, antennas)"""
        return np.array(self.samples[starts[:, None] + np.arange(length)], complex)

    def without_cfo(self, samples: Array, places: Array) -> Array:
        turns = self.burst.row["carrier_offset"] / self.link.sample_rate * places[..., None]
        return np.array(samples[places] * np.exp(-2j * np.pi * turns))

    def _without_leakage(self, samples: Array, places: Array) -> Array:
        """Each row of `places` less DC and the strongest tone near the centre. The receiver
        bears an oscillator's leakage there, but it is neither Gaussian nor proper."""
        link, burst = self.link, self.samples[self.start:self.end][:MOST_SAMPLES]
        size = 1 << len(burst).bit_length()
        cycles = np.fft.fftfreq(size, 1)
        near = np.abs(cycles) < LEAKAGE_SPAN + abs(
            self.burst.row["carrier_offset"]) / link.sample_rate
        power = np.sum(np.abs(np.fft.fft(burst, size, 0)[near]) ** 2, 1)
        tones = np.exp(2j * np.pi * np.outer(np.arange(places.shape[1]),
                                             [0, cycles[near][power.argmax()]]))
        cleaned = samples[:places.max() + 1].astype(complex)
        cleaned[places] -= tones @ (np.linalg.pinv(tones, 1e-6) @ cleaned[places])
        return cleaned

    @cached_property
    def at_each_end(self) -> tuple[Array, Array]:
        """The data symbols as (symbols, samples, antennas): as they were received, and the
        streams as they were sent. Multipath hides a transmitter's faults until it is
        equalised, here with the channel of the first subframe."""
        link, h = self.link, self.burst.channel
        assert h is not None
        places = self.data[:, None] - link.guard // 8 + np.arange(link.fft_size)
        bins = np.rint(subcarrier_frequencies(link) * link.fft_size / link.sample_rate)
        received = np.fft.fft(self.without_cfo(
            self._without_leakage(self.all_antennas, places), places), axis=1)
        sent = np.zeros((len(places), link.fft_size, self.burst.streams), complex)
        sent[:, bins.astype(int)] = np.einsum("kau,sku->ska", self.burst.equaliser(h),
                                              received[:, bins.astype(int)])
        bodies = places + link.guard // 8
        return self._without_leakage(self.samples, bodies)[bodies], np.fft.ifft(sent, axis=1)

    @cached_property
    def prefixes(self) -> tuple[Array, Array]:
        """Samples of the cyclic prefixes, and those that they repeat without the turn of the
        CFO, as (symbols, samples, antennas). They are from the third of the prefix that the
        symbol before reaches least."""
        size, guard = self.link.fft_size, self.link.guard
        starts = self.bodies[self.bodies < self.start + MOST_SAMPLES] - guard
        early, late = self.windows(starts, guard), self.windows(starts + size, guard)
        late *= np.exp(-1j * np.angle(np.vdot(early, late)))
        errors, width = np.sum(np.abs(late - early) ** 2, (0, 2)), guard // 3
        first = int(np.convolve(errors, np.ones(width), "valid").argmin())
        early, late = early[:, first:first + width], late[:, first:first + width]
        # The rest of the prefix has biased the turn, and that would pass for phase noise.
        return early, late * np.exp(-1j * np.angle(np.vdot(early, late)))


def cut_out(link: native.link_config, bursts: Sequence[Burst],
            chunks: Iterator[Array]) -> Iterator[Specimen]:
    """The bursts are in the stream's order, and it is read only up to the last of them."""
    margin = MARGIN_SYMBOLS * link.fft_size
    held, position = [np.zeros((2 * margin, link.rx), np.complex64)], 0  # its end's
    for burst in bursts:
        first, end = burst.start - margin, burst.start + _length(link, burst) + margin
        while position < end:
            if (chunk := next(chunks, None)) is None:
                chunk = np.zeros((end - position, link.rx), np.complex64)
            held = [*held, chunk] if position > first else [chunk]
            position += len(chunk)
        held = [np.concatenate(held)[first - position:]]
        yield Specimen(link, burst, finite(held[0][:end - first])[0])
