# SPDX-License-Identifier: GPL-3.0-or-later
"""From one device's samples to another's: echoes, the two oscillators, and noise.

None of it uses the product's channel code.
"""

import functools

import numpy as np
from scipy import fft

#: Echoes as (delay in samples, gain in dB). Each has a unitary matrix of its own.
FROM_PEER = ((3.3, -20), (5.9, -36), (9.2, -42))
LEAKAGE = ((1.4, 0),)
#: Under full scale. A peer that sends 14 dB under full scale gets an SNR of 28 dB.
NOISE_DB = -62
#: A block holds a packet, and on each side the echoes and the tails of the filter.
BLOCK, MARGIN = 2304, 128
FREQUENCIES = fft.fftfreq(BLOCK).astype(np.float32)  # in cycles a sample
#: The converters' filters, flat up to 0.38 of the sample rate.
FILTER = np.sin(np.pi / 2 * np.clip((0.5 - abs(FREQUENCIES)) / 0.12, 0, 1)) ** 2
DERIVATIVE = (2j * np.pi * FREQUENCIES).astype(np.complex64)


def phasors(cycles):
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.cos(angles) + np.complex64(1j) * np.sin(angles)


def response(echoes, outputs, inputs, seed):
    """As (outputs, inputs, frequencies)."""
    random, size, total = np.random.default_rng(seed), max(outputs, inputs), 0
    for delay, gain in echoes:
        unitary, _ = np.linalg.qr(random.normal(size=(size, size, 2)) @ [1, 1j])
        total = total + (10 ** (gain / 20) * unitary[:outputs, :inputs, None]
                         * phasors(-delay * FREQUENCIES))
    return (total * FILTER).astype(np.complex64)


@functools.lru_cache(maxsize=8)
def ramps(count, drift, cycles):
    """Over a packet: the carrier's turn from its start, and the slip from its middle."""
    ticks = np.arange(count)
    return phasors(ticks * cycles), ((ticks - count / 2) * drift).astype(np.complex64)


class Noise:
    """Random stretches of one long draw, as new values for each packet are too slow."""

    def __init__(self, seed, channels):
        self.random = np.random.default_rng(seed)
        values = self.random.standard_normal((channels, 2 << 19), np.float32)
        self.pool = (values * np.float32(10 ** (NOISE_DB / 20) / 2**0.5)).view(np.complex64)

    def take(self, count):
        first = self.random.integers(self.pool.shape[1] - count)
        return self.pool[:, first:first + count].copy()


class Path:
    """From an emission to a receiver whose oscillator is off by the fraction `error`."""

    def __init__(self, emission, echoes, seed, channels, error):
        self.emission, self.echoes, self.seed = emission, echoes, seed
        self.channels, self.error, self.responses = channels, error, {}

    def heard(self, first, count, frequency, rate):
        """What arrives in the receiver's ticks from `first` on, or None."""
        assert count <= BLOCK - 2 * MARGIN
        its_frequency, its_rate, its_error, inputs = self.emission.settings()
        if abs(its_frequency - frequency) > 1:
            return None
        assert its_rate == rate, "both devices need the same sample rate"
        # Our tick n is the sender's tick n (1 + drift), and its carrier is as far off.
        drift = (its_error - self.error) / (1 + self.error)
        whole, fraction = divmod((first + count / 2) * drift, 1)
        sent = self.emission.read(first + int(whole) - MARGIN, BLOCK, inputs)
        if sent is None:
            return None
        if inputs not in self.responses:
            self.responses[inputs] = response(self.echoes, self.channels, inputs, self.seed)
        spectrum = functools.reduce(np.add, map(
            np.multiply, self.responses[inputs].swapaxes(0, 1), fft.fft(sent)))
        packet = np.s_[:, MARGIN:MARGIN + count]
        if not drift:
            return fft.ifft(spectrum)[packet]
        # The delay is exact in the packet's middle, and right to first order around it.
        spectrum *= phasors(fraction * FREQUENCIES)
        cycles = drift * frequency / rate
        turn, slip = ramps(count, drift, cycles)
        both = fft.ifft(np.array([spectrum, spectrum * DERIVATIVE]), overwrite_x=True)
        return (both[0][packet] + slip * both[1][packet]) * (turn * phasors(first * cycles))
