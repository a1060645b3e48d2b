# SPDX-License-Identifier: GPL-3.0-or-later
"""What samples at the link's rate show without a receiver: impulses, spectrum, preambles."""

from typing import Iterable

import numpy as np

from .. import ulbc_python as native
from ..arguments import Array
from .levels import finite

SPECTRUM_BINS = 512
#: In FFT sizes. It holds a burst's first subframe on antennas that are a millisecond apart.
EXCERPT_SYMBOLS = 96
IMPULSE_BLOCK = 64


def preamble_likeness(samples: Array, fft_size: int) -> Array:
    """For each sixteenth of a symbol and each antenna, up to 1 where a preamble starts. It
    does not depend on the CFO, the link's other settings, or which of I and Q is which."""
    hops = samples[:len(samples) // (fft_size // 16) * (fft_size // 16)].reshape(
        -1, fft_size // 16, samples.shape[1]).astype(complex)
    hops -= hops.mean(1, keepdims=True)

    def moving_sum(values: Array, count: int) -> Array:
        return np.array(np.lib.stride_tricks.sliding_window_view(values, count, 0).sum(-1))

    energy = moving_sum(np.sum(np.abs(hops) ** 2, 1), 16) / 2
    halves = moving_sum(np.sum(hops[8:] * hops[:-8].conj(), 1), 8) / np.maximum(energy, 1e-300)
    return np.array(np.sqrt(np.maximum(-(halves[:-18] * halves[18:].conj()).real, 0)))


class Survey:
    """Sums over chunks of (samples, antennas), in constant memory."""

    def __init__(self, link: native.link_config, chunks: Iterable[Array]) -> None:
        self.link, self.samples = link, 0
        self.impulses = 0
        self._spectrum, self._frames = np.zeros((SPECTRUM_BINS, link.rx)), 0
        #: The samples around the clearest preamble.
        self.excerpt: Array = np.zeros((0, link.rx), np.complex64)
        self.likeness, self.preamble = -1.0, 0  # how clear it is, and its place in them
        self._waiting: Array = self.excerpt
        for chunk in filter(len, chunks):
            self._add(finite(chunk)[0])
        self._flush()

    def _add(self, chunk: Array) -> None:
        self.samples += len(chunk)
        self._count_impulses(np.sum(chunk.real ** 2 + chunk.imag ** 2, 1))
        self._waiting = np.concatenate([self._waiting, chunk])
        if len(self._waiting) >= 3 * EXCERPT_SYMBOLS * self.link.fft_size:
            self._flush()

    def _count_impulses(self, power: Array) -> None:
        """Blocks whose largest sample has several times the energy of the rest of it and of
        its neighbours."""
        blocks = power[:len(power) // IMPULSE_BLOCK * IMPULSE_BLOCK].reshape(-1, IMPULSE_BLOCK)
        peaks = blocks.max(1)
        rest = blocks.sum(1) - peaks
        around = np.maximum(rest[1:-1], np.maximum(rest[:-2], rest[2:]))
        self.impulses += np.count_nonzero((peaks[1:-1] > around) & (around > 0))

    def _flush(self) -> None:
        """Looks at the samples that wait, and keeps the end of them for the next look."""
        samples, size = self._waiting, self.link.fft_size
        frames = samples[:len(samples) // SPECTRUM_BINS * SPECTRUM_BINS].reshape(
            -1, SPECTRUM_BINS, self.link.rx)[::2]
        window = np.hanning(SPECTRUM_BINS + 1)[:-1, None]
        spectra = np.fft.fft((frames - frames.mean(1, keepdims=True)) * window, axis=1)
        self._spectrum += np.sum(np.abs(spectra) ** 2, 0) / np.sum(window**2)
        self._frames += len(frames)
        if len(samples) >= 4 * size and self.likeness < 0.9:
            likeness = preamble_likeness(samples, size).max(1)
            if likeness.max() > self.likeness:
                # The first that is nearly as clear has the most samples after it.
                start = int(np.argmax(likeness >= 0.9 * likeness.max())) * size // 16
                first = max(start - EXCERPT_SYMBOLS * size // 3, 0)
                excerpt = samples[first:first + EXCERPT_SYMBOLS * size]
                if len(excerpt) >= len(self.excerpt) or self.likeness < 0.3:
                    self.likeness, self.excerpt = float(likeness.max()), excerpt.copy()
                    self.preamble = start - first
        self._waiting = samples[-EXCERPT_SYMBOLS * size:]

    @property
    def frequencies(self) -> Array:
        return np.array(np.linspace(-0.5, 0.5, SPECTRUM_BINS, False) * self.link.sample_rate)

    @property
    def spectrum(self) -> Array:
        """(frequencies, antennas), without DC. White noise shows its power."""
        return np.array(np.fft.fftshift(self._spectrum, 0) / max(self._frames, 1))
