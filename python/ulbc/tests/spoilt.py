# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts with one fault of a radio each. It is plain NumPy and SciPy, and shares nothing with
the product's channel and impairments. Samples are (samples, antennas)."""

import numpy as np
from gnuradio import gr, ulbc
from helpers import gaussian, tap
from scipy import signal

MARGIN = 6  # symbols of silence at each end, unless the bursts fill the recording


class Scene:
    """Three bursts through a well-conditioned channel, with `taps` inside the prefix. Each has
    `pdus`, which fill `subframes`. `link` holds a link_config's first arguments."""

    def __init__(self, link, gap=0, margin=MARGIN, taps=1, cfo=0, subframes=4, seed=0, pdus=1,
                 precoder=None, **more):
        self.link, link = ulbc.link_config(*link), ulbc.link_config(*link, **more)
        self.random, self.cfo = np.random.default_rng(seed), cfo
        room = subframes * link.packets_per_subframe * link.payload_bytes
        size = min(int(room - 4 if pdus == 1 else 0.9 * room / pdus - 8), 65536)
        transmitter = ulbc.transmitter(link, gap=gap, precoder=precoder)
        sent = np.concatenate([self.burst_of(transmitter, pdus, size) for _ in range(3)])
        self.burst, self.first = len(sent) // 3, margin * link.fft_size
        self.rms = np.sqrt(np.mean(np.abs(sent[sent != 0]) ** 2))
        self.sent = np.pad(sent / self.rms, ((self.first, self.first), (0, 0)))
        self.paths = [(delay * link.guard // 8, 0.4 ** delay * self.unitary())
                      for delay in range(taps)]

    def burst_of(self, transmitter, pdus, size):
        for _ in range(pdus):
            transmitter.send(self.random.bytes(size))
        transmitter.finish()
        graph = gr.top_block()
        sinks = [tap(graph, transmitter, port) for port in range(self.link.tx)]
        graph.run()
        return np.transpose([sink.data() for sink in sinks])

    def unitary(self):
        link, size = self.link, max(self.link.tx, self.link.rx)
        matrix = np.linalg.qr(gaussian(self.random, size, size))[0][:link.tx, :link.rx]
        return matrix * np.sqrt(size / link.tx)

    def air(self, sent=None):
        """The signal at about unit power on each antenna."""
        sent = self.sent if sent is None else sent
        heard = sum(np.roll(sent, delay, 0) @ gains for delay, gains in self.paths)
        return heard * np.exp(2j * np.pi * self.cfo / self.link.sample_rate
                              * np.arange(len(heard)))[:, None]

    def noisy(self, samples, snr=42):
        """With the SNR on a subcarrier, for a signal of unit power."""
        variance = self.link.fft_size / self.link.subcarriers / 10 ** (snr / 10)
        return samples + np.sqrt(variance) * gaussian(self.random, *samples.shape)

    def echoed(self, gain, prefixes):
        late = np.roll(self.sent, round(prefixes * self.link.guard), 0)
        return self.air() + gain * self.air(late @ np.linalg.qr(
            gaussian(self.random, self.link.tx, self.link.tx))[0])

    def reverberant(self, gain, symbols):
        """A diffuse echo, which falls by 1/e in so many symbols."""
        decay = symbols * self.link.fft_size
        profile = np.exp(-np.arange(4 * decay) / decay) / decay
        taps = gaussian(self.random, len(profile), self.link.rx) * np.sqrt(profile)[:, None]
        heard = self.air()
        return heard + gain * signal.fftconvolve(heard, taps, axes=0)[:len(heard)]

    def wandering(self, linewidth):
        steps = self.random.normal(size=len(self.sent))
        return self.air() * np.exp(1j * np.cumsum(steps) * np.sqrt(
            2 * np.pi * linewidth / self.link.sample_rate))[:, None]

    def without(self, count, fill=False):
        """Samples from the middle of the second burst's subframes."""
        heard, at = self.noisy(self.air()), self.first + self.burst
        at += int(self.link.fft_size * (2 + np.ceil(720 / self.link.subcarriers)) * 9 / 8
                  + 0.52 * self.link.subframe_samples)
        return np.r_[heard[:at], np.zeros((count * fill, self.link.rx)), heard[at + count:]]


def rapp(samples, saturation):
    return samples / (1 + (np.abs(samples) / saturation) ** 4) ** 0.25


def imaged(samples, gain):
    return samples + gain * samples.conj()


def at_rate(samples, ratio):
    return signal.resample(samples, round(len(samples) * ratio))


def low_passed(samples, link, edge=0.53):
    """As a radio's filter leaves them, with nothing beside the band."""
    spectrum = np.fft.fft(samples, axis=0)
    subcarriers = np.fft.fftfreq(len(samples)) * link.fft_size
    spectrum[np.abs(subcarriers) > edge * link.subcarriers] = 0
    return np.fft.ifft(spectrum, axis=0)


def converted(samples, steps, largest):
    """With an rms of `steps` in I and in Q, as a share of the `largest` code."""
    codes = np.round(np.ascontiguousarray(samples).view(float) * steps * np.sqrt(2))
    return codes.clip(-largest, largest - 1).view(complex) / largest
