# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts over changing multipath, and what a real spectrum adds. It is plain NumPy, and shares
nothing with the product's channel and interferer."""

import numpy as np
from gnuradio import ulbc
from helpers import gaussian, transmit
from scipy import signal


class Air:
    """Two streams of 16-QAM, through five Rayleigh taps that are new for each burst."""

    def __init__(self, bandwidth, rx, snr, bursts, seed=0):
        self.link = link = ulbc.link_config(2, rx, bandwidth)
        self.random = random = np.random.default_rng(seed)
        size = 2 * link.packets_per_subframe * link.payload_bytes - 4
        self.pdus = [random.bytes(size) for _ in range(bursts)]
        sent = transmit(link, self.pdus)[0].reshape(2, bursts, -1)
        self.power = 2 * np.mean(np.abs(sent) ** 2)
        sent = np.pad(sent, ((0, 0), (0, 0), (3 * link.fft_size + 37, 0)))
        self.taps = gaussian(random, bursts, rx, 2, 5) / np.sqrt(5)
        faded = sum(np.roll(np.einsum("bus,sbn->ubn", self.taps[..., delay], sent), delay, 2)
                    for delay in range(5)).reshape(rx, -1)
        faded = np.pad(faded, ((0, 0), (0, link.fft_size)))
        self.length = faded.shape[1]
        self.time = np.arange(self.length) / link.sample_rate
        variance = self.power * link.fft_size / link.subcarriers / 10 ** (snr / 10)
        self.streams = faded + np.sqrt(variance) * gaussian(random, *faded.shape)

    def arriving(self, waveform, level, count=3, spacing=1):
        """A waveform of unit power through some taps, at this level over the signal's."""
        taps = gaussian(self.random, self.link.rx, count)
        taps *= np.sqrt(self.power * 10 ** (level / 10) / np.mean(np.abs(taps) ** 2) / count)
        taps = np.kron(taps, np.eye(spacing)[0])
        return np.array([signal.lfilter(own, 1, waveform) for own in taps])

    def carrier(self, share):
        """At this share of the way from the band's middle to its edge."""
        return np.exp(2j * np.pi * share * self.link.subcarriers * 7500 * self.time)

    def noise(self, width):
        spectrum = gaussian(self.random, self.length)
        spectrum[np.abs(np.fft.fftfreq(self.length, self.time[1])) > width / 2] = 0
        waveform = np.fft.ifft(spectrum)
        return waveform / waveform.std()

    def keyed(self, values, seconds):
        return values[(self.time / seconds).astype(int)]

    def plus(self, waveform, level):
        return self.streams + self.arriving(waveform, level)

    def beside(self, waveform, level):
        """The same from one direction."""
        direction = np.exp(2j * np.pi * self.random.random((self.link.rx, 1)))
        return self.streams + direction * waveform * np.sqrt(self.power * 10 ** (level / 10))


def fsk(air):
    steps = air.keyed(air.random.choice([-48e3, 48e3], air.length), 1 / 192e3)
    return air.plus(np.exp(2j * np.pi * np.cumsum(steps) * air.time[1]) * air.carrier(0.4), 0)


def impulses(air):
    hit = air.random.random(air.length) < 1 / 5000
    return air.streams + hit * np.sqrt(1000 * air.power) * np.exp(
        2j * np.pi * air.random.random(air.streams.shape))


def packets(air):
    """Full-band packets of 200 us, a quarter of the time."""
    on = air.keyed(air.random.random(air.length) < 0.25, 200e-6)
    return air.plus(on * air.noise(air.link.sample_rate * 0.8), 0)


def hopping(air):
    shares = air.keyed(air.random.uniform(-1.5, 1.5, air.length), 625e-6)
    return air.plus(air.carrier(shares), 10)


def phase_noise(air):
    steps = air.random.normal(size=air.length) * np.sqrt(2 * np.pi * 200 * air.time[1])
    return air.streams * np.exp(1j * np.cumsum(steps))


FAULTS = {
    "none": lambda air: air.streams,
    "weak tone outside": lambda air: air.plus(air.carrier(1.427), 0),
    "tone outside": lambda air: air.plus(air.carrier(-1.213), 20),
    "neighbour": lambda air: air.plus(air.noise(770e3) * air.carrier(1.378), 20),
    "faint tone inside": lambda air: air.plus(air.carrier(-0.7117), -8),
    "weak tone inside": lambda air: air.plus(air.carrier(0.1231), 0),
    "tone inside": lambda air: air.plus(air.carrier(0.3604), 10),
    "fsk": fsk,
    "impulses": impulses,
    "hopping": hopping,
    "phase noise": phase_noise,
    "full band": lambda air: air.plus(air.noise(air.link.subcarriers * 15e3), 0),
    "strong full band": lambda air: air.beside(air.noise(air.link.subcarriers * 15e3), 20),
    "half band": lambda air: air.beside(air.noise(air.link.subcarriers * 8e3), 20),
    "packets": packets,
    "nan": lambda air: np.r_[air.streams[:1], air.streams[1:2] * np.nan, air.streams[2:]],
}
