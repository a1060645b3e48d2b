# SPDX-License-Identifier: GPL-3.0-or-later
"""Tests for what spoils a burst, which need none of its data.

OFDM is a proper Gaussian signal that repeats only in its cyclic prefixes, and each fault
breaks one of these properties. A level is a share of the signal's power, and 0 unless it is
well above what chance gives.
"""

from typing import Optional

import numpy as np

from ..arguments import Array
from .specimen import Specimen

#: In FFT sizes.
LONGEST_ECHO = 3
#: A short subframe at 1.4 MHz can have fewer, which look like phase noise by chance.
FEWEST_PREFIX_VALUES = 20


def echo(specimen: Specimen) -> tuple[float, int]:
    """The level of the paths that are further apart than the cyclic prefix, and the samples
    between the strongest two. They show in the correlation of the data with its past."""
    from scipy import fft

    link = specimen.link
    size, guard = link.fft_size, link.guard
    places = (specimen.data[:, None] + np.arange(size)).ravel()
    data = np.zeros((specimen.samples.shape[1],
                     fft.next_fast_len(places[-1] + LONGEST_ECHO * size)), np.complex64)
    data[:, places] = specimen.without_cfo(specimen.samples, places).T
    # A spectrum that falls to the band's edges leaves the correlation no sidelobes.
    edges = np.minimum(np.abs(fft.fftfreq(data.shape[1])) * 2 * size / link.subcarriers, 1)
    spectra = fft.fft(data) * np.cos(np.pi / 2 * edges).astype(np.float32)
    profile = np.sum([np.sum(np.abs(fft.ifft(spectra * own.conj())) ** 2, 0, float)
                      for own in spectra], 0)
    # That widens a path by 3.5 samples, and the transmitter's cyclic delays are no echo.
    cyclic = 0 if specimen.burst.precoded or specimen.burst.streams == link.tx else link.tx - 1
    lags = np.arange(guard + 4 + -(-cyclic * size // link.subcarriers), LONGEST_ECHO * size)
    near, far = np.roll(profile, guard)[:2 * guard + 1], profile[lags]
    middle = np.median(far[:size])
    # Chance makes them exponential at worst, and passes this once in 300,000 lags.
    spread = 25 * np.median(np.abs(far[:size] - middle))
    # In a short burst, the early lags have far more products than the middle one.
    products = np.maximum(len(places) - lags, 1)
    clear = far > (middle + spread) * np.maximum(products / products[size // 2], 1)
    return float(np.sum(far[clear] - middle) / max(near.sum(), 1e-30)), int(lags[far.argmax()])


def image(specimen: Specimen) -> float:
    """The level of the worst IQ image. With x + b x*, the mean square is 2 b of the power."""
    levels = [0.0]
    for symbols in specimen.at_each_end:
        improper = np.abs(np.sum(symbols ** 2, (0, 1)) / np.maximum(
            np.sum(np.abs(symbols) ** 2, (0, 1)), 1e-300)) ** 2
        chance = 2 / (len(symbols) * specimen.link.subcarriers)
        levels += list(improper[improper > 12 * chance] / 4)
    return float(max(levels))


def compression(specimen: Specimen) -> float:
    """The level of the distortion that flattening the peaks brings. A Gaussian signal has a
    kurtosis of 2, and a cubic law that lowers it by d distorts by d^2 / 32. The
    correction for a large d brings that near the 0.27 of a hard limiter, which has d = 1."""
    link, levels = specimen.link, [0.0]
    for symbols in specimen.at_each_end:
        power = np.abs(symbols) ** 2
        kurtosis = np.mean((power / np.maximum(power.mean(1, keepdims=True), 1e-300)) ** 2,
                           (0, 1))
        # Clean QAM falls short by up to 2 / subcarriers. A silent antenna has no kurtosis.
        deficits = (2 - 2 / link.subcarriers - kurtosis)[kurtosis >= 1]
        chance = 2 / np.sqrt(len(symbols) * link.subcarriers)
        levels += [d ** 2 / 32 / (1 - 0.9 * d) for d in deficits if d > max(4 * chance, 0.1)]
    return float(max(levels))


def comes_and_goes(specimen: Specimen) -> bool:
    """Whether some symbols have 10 dB more noise than others. A transmitter distorts all of
    them alike."""
    early, late = specimen.prefixes
    errors = np.sum(np.abs(late - early) ** 2, (1, 2))
    low, high = np.quantile(errors, (0.25, 0.9))
    return bool(high > 10 * low and high > 1e-4 * np.sum(np.abs(early) ** 2) / len(errors))


def phase_noise(specimen: Specimen) -> float:
    """The variance in square radians by which the phase wanders in one symbol. A prefix then
    differs from the symbol's end in phase, where other faults change amplitude as much."""
    early, late = specimen.prefixes
    errors = (late - early) * np.exp(-1j * np.angle(late + early))
    radial, tangential = np.mean(errors.real ** 2), np.mean(errors.imag ** 2)
    clear = errors.size >= FEWEST_PREFIX_VALUES and (
        tangential > radial * (2 + 16 / np.sqrt(errors.size)))
    return float((tangential - radial) / np.mean(np.abs(early) ** 2)) if clear else 0.0


def timing_jump(specimen: Specimen) -> Optional[int]:
    """Samples into the burst at which its symbols leave their places. Each group of symbols
    has a shift at which the prefixes match best, and two groups must refute each other's."""
    link, samples = specimen.link, specimen.samples
    size, guard = link.fft_size, link.guard
    products, energies = (np.cumsum(np.r_[0, values.sum(1)], dtype=complex) for values in (
        samples[size:] * samples[:-size].conj(),
        (np.abs(samples[size:]) ** 2 + np.abs(samples[:-size]) ** 2) / 2))
    shifts = np.arange(-(size + guard) // 2, (size + guard) // 2)
    # With 54 values, chance gives a mismatch of about 0.6.
    count = min(max(2, -(-54 // (guard * samples.shape[1]))), len(specimen.bodies))
    groups = [(specimen.head[-4:], size // 8), *(
        (specimen.bodies[first:first + count], guard)
        for first in range(0, len(specimen.bodies) - count + 1, (count + 1) // 2))]
    earlier: list[Array] = []
    for bodies, prefix in groups:
        ends = bodies[:, None] + shifts
        product, energy = (np.abs(np.sum(sums[ends] - sums[ends - prefix], 0))
                           for sums in (products, energies))
        mismatch = 1 - product / np.maximum(energy, 1e-9 * abs(energies[-1]) + 1e-30)
        if mismatch.min() > 0.2 or np.median(mismatch) < 0.6:  # a tone matches at any shift
            continue
        # A clock that is off by 150 ppm adds under 0.03 between these groups.
        if any(all(one[other.argmin()] > 3 * one.min() + 0.04
                   for one, other in ((mismatch, before), (before, mismatch)))
               for before in earlier[-3:]):
            return int(bodies[0] - specimen.start)
        earlier.append(mismatch)
    return None


def dropout(specimen: Specimen) -> Optional[int]:
    """Samples into the burst at which its power falls at once from the signal's to 15 dB less.
    Fading does not, and an interferer that ends leaves the signal."""
    link, first = specimen.link, specimen.bodies[0]
    size = max(32, link.fft_size // 16)
    count = (specimen.bodies[-1] - first) // size
    frames = specimen.all_antennas[first:first + count * size].reshape(count, size, -1)
    power = frames.var(1).sum(1)
    signal = specimen.burst.data_signal.sum() * link.subcarriers / link.fft_size
    falls = np.flatnonzero((power[:-2] > signal / 2) & (power[2:] < signal / 30))
    return int(first - specimen.start + size * (falls[0] + 2)) if len(falls) else None
