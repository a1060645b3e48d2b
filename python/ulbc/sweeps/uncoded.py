# SPDX-License-Identifier: GPL-3.0-or-later
"""QAM symbols through the channel and a detector, without a code."""

import math

import numpy as np

from .. import ulbc_python as native
from ..arguments import Array
from ..channels import channel_model
from ..modulation import demodulate, modulate
from ..subcarriers import subcarrier_frequencies
from .points import Counts

#: Drops are drawn a few at a time, with about so many channel gains.
BLOCK_GAINS = 1 << 20


def vectors_per_packet(link: native.link_config) -> int:
    return math.ceil(link.packet_bits / link.bits_per_vector)


class UncodedSimulator:
    """A drop carries one packet, whose vectors are spread evenly over the link's band. The
    receive antennas are the channel's, which may be more than a link can have."""

    packets_per_drop = 1

    def __init__(self, link: native.link_config, channel: channel_model,
                 detectors: list[native.detector_options], single_packets: list[bool],
                 seed: int) -> None:
        self._link, self._detectors, self._seed = link, detectors, seed
        self._single_packets = single_packets  #: whether each detector gets a packet a call
        for options in detectors:
            native.takes_priors(channel.tx, channel.rx, link.modulation,
                                options)  # checks them
        spacing, vectors = link.sample_rate / link.fft_size, vectors_per_packet(link)
        self._channel = channel._for_sweep(link.subcarriers * spacing)
        tones = np.arange(vectors) * link.subcarriers // vectors
        self._frequencies = subcarrier_frequencies(link)[tones].tolist()

    def _send(self, first: int, drops: int, variance: float) -> tuple[Array, Array, Array]:
        """H, r and the bits, for all vectors of these drops."""
        link, rx = self._link, self._channel.rx
        h = self._channel._response(self._seed, first, drops, self._frequencies, [0.0])
        h = h.reshape(-1, rx, link.tx)
        random = np.random.default_rng([self._seed, first])
        bits = random.integers(0, 2, (len(h), link.bits_per_vector), np.uint8)
        noise = random.standard_normal((len(h), 2 * rx), np.float32).view(np.complex64)
        r = np.einsum("nij,nj->ni", h, modulate(bits, link.modulation))
        return h, r + np.float32(math.sqrt(variance / 2)) * noise, bits

    def _detect(self, options: native.detector_options, variance: float, drops: int,
                h: Array, r: Array, bits: Array) -> Counts:
        link = self._link
        symbols, *_, work = native.detect(link.tx, link.modulation, options, h, r,
                                          np.array(variance, np.float32), None, None)
        wrong = (demodulate(symbols, link.modulation) != bits).reshape(
            drops, -1, link.bits_per_vector // link.tx)
        by_bit, by_symbol = wrong.sum((1, 2)), wrong.any(2).sum(1)
        failed = int(np.count_nonzero(by_bit))
        return Counts(0, drops, drops, failed, failed, int(by_bit.sum()), 0, work.vectors,
                      work.nodes, work.nodes_max, work.truncated, symbols=symbols.size,
                      bit_errors_squared=int(by_bit @ by_bit),
                      symbol_errors=int(by_symbol.sum()),
                      symbol_errors_squared=int(by_symbol @ by_symbol))

    def count(self, snr: float, first: int, drops: int, which: list[int]) -> list[Counts]:
        link, variance = self._link, self._link.tx / 10 ** (snr / 10)
        totals = [Counts(chunks=1) for _ in which]
        step = 1 + BLOCK_GAINS // (len(self._frequencies) * self._channel.rx * link.tx)
        for start in range(first, first + drops, step):
            size = min(step, first + drops - start)
            sent = self._send(start, size, variance)
            for total, index in zip(totals, which):
                options = self._detectors[index]
                calls = size if self._single_packets[index] else 1
                for part in zip(*(np.split(each, calls) for each in sent)):
                    total.add(self._detect(options, variance, size // calls, *part))
        return totals
