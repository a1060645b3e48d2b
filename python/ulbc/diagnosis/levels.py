# SPDX-License-Identifier: GPL-3.0-or-later
"""What the samples show without a receiver: levels, impulses, the spectrum and preambles."""

from typing import Any

import numpy as np

from .. import ulbc_python as native
from ..arguments import Array

SPECTRUM_BINS = 512
#: In FFT sizes. It holds a burst's first subframe on antennas that are a millisecond apart.
EXCERPT_SYMBOLS = 96
IMPULSE_BLOCK = 64


def decibels(power: Any) -> Any:
    return 10 * np.log10(np.clip(power, 1e-30, 1e30))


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


class Levels:
    """Sums over the chunks of (samples, antennas) that it is given, in constant memory."""

    def __init__(self, link: native.link_config) -> None:
        self.link, self.samples = link, 0
        self.sums = np.zeros(link.rx, complex)
        self.energies, self.peaks, self.at_peak, self.not_finite = np.zeros((4, link.rx))
        self.impulses = 0
        self._spectrum, self._frames = np.zeros((SPECTRUM_BINS, link.rx)), 0
        #: The samples around the clearest preamble.
        self.excerpt: Array = np.zeros((0, link.rx), np.complex64)
        self.likeness = -1.0
        self._waiting: Array = self.excerpt

    def add(self, chunk: Array) -> None:
        if not len(chunk):
            return
        with np.errstate(over="ignore", invalid="ignore"):
            good = np.abs(chunk) < 1e15
        chunk = np.where(good, chunk, np.complex64(0))
        power = chunk.real ** 2 + chunk.imag ** 2
        self.samples += len(chunk)
        self.not_finite += np.count_nonzero(~good, 0)
        self.sums += chunk.sum(0, complex)
        self.energies += power.sum(0, float)
        self._count_peaks(np.maximum(np.abs(chunk.real), np.abs(chunk.imag)))
        self._count_impulses(power.sum(1))
        self._waiting = np.concatenate([self._waiting, chunk])
        if len(self._waiting) >= 3 * EXCERPT_SYMBOLS * self.link.fft_size:
            self.flush()

    def _count_peaks(self, extent: Array) -> None:
        peaks = np.maximum(self.peaks, extent.max(0))
        self.at_peak[peaks > 1.01 * self.peaks] = 0
        self.at_peak += np.count_nonzero(extent > 0.99 * peaks, 0)
        self.peaks = peaks

    def _count_impulses(self, power: Array) -> None:
        """Blocks whose largest sample has several times the energy of the rest of it and of
        its neighbours."""
        blocks = power[:len(power) // IMPULSE_BLOCK * IMPULSE_BLOCK].reshape(-1, IMPULSE_BLOCK)
        peaks = blocks.max(1)
        rest = blocks.sum(1) - peaks
        around = np.maximum(rest[1:-1], np.maximum(rest[:-2], rest[2:]))
        self.impulses += np.count_nonzero((peaks[1:-1] > around) & (around > 0))

    def flush(self) -> None:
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
        self._waiting = samples[-EXCERPT_SYMBOLS * size:]

    @property
    def frequencies(self) -> Array:
        return np.array(np.linspace(-0.5, 0.5, SPECTRUM_BINS, False) * self.link.sample_rate)

    @property
    def spectrum(self) -> Array:
        """(frequencies, antennas), without DC. White noise shows its power."""
        return np.array(np.fft.fftshift(self._spectrum, 0) / max(self._frames, 1))

    @property
    def clipped(self) -> Array:
        return np.array(self.at_peak / max(self.samples, 1))

    def rows(self) -> list[dict[str, Any]]:
        count = max(self.samples, 1)
        return [{"antenna": u, "level_db": float(decibels(self.energies[u] / count)),
                 "dc_db": float(decibels(abs(self.sums[u] / count) ** 2)),
                 "clipped": float(self.clipped[u]),
                 "not_finite": float(self.not_finite[u] / count)}
                for u in range(self.link.rx)]
