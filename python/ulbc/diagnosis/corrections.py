# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults that hide every burst from the receiver, and that can be undone in a recording."""

from dataclasses import dataclass, replace
from typing import Iterator, Optional

import numpy as np

from .. import ulbc_python as native
from ..arguments import BANDWIDTHS, Array

#: The synchroniser finds a CFO of up to nine subcarriers.
SEARCH_STEP = 16


@dataclass(frozen=True)
class Correction:
    conjugate: bool = False
    carrier_offset: float = 0  #: Hz that are taken off, after that
    delays: tuple[int, ...] = ()  #: samples by which each antenna is late
    offsets: tuple[float, ...] = ()  #: Hz by which each antenna is off besides
    inverted: tuple[int, ...] = ()  #: antennas that are conjugated first, if not all are

    def __bool__(self) -> bool:
        return self != Correction()

    def apply(self, chunks: Iterator[Array], sample_rate: float) -> Iterator[Array]:
        """Early antennas are delayed, so that no sample is lost."""
        waits = [max(self.delays) - delay for delay in self.delays]
        turns = (self.carrier_offset + np.array(self.offsets or [0])) / sample_rate
        first, held = 0, None
        for chunk in chunks:
            chunk = chunk.conj() if self.conjugate else chunk
            if self.inverted:
                chunk = np.where(np.isin(np.arange(chunk.shape[1]), self.inverted),
                                 chunk.conj(), chunk)
            if turns.any():
                phases = np.arange(first, first + len(chunk))[:, None] * turns % 1
                chunk = chunk * np.exp(-2j * np.pi * phases).astype(np.complex64)
            first += len(chunk)
            if waits:
                held = held or [np.zeros(wait, np.complex64) for wait in waits]
                joined = [np.r_[rest, own] for rest, own in zip(held, chunk.T)]
                held = [own[len(chunk):] for own in joined]
                chunk = np.stack([own[:len(chunk)] for own in joined], 1)
            yield chunk
        if held:
            yield np.stack([np.pad(rest, (0, max(waits) - len(rest))) for rest in held], 1)


@dataclass(frozen=True)
class Search:
    """What came of looking for headers on each antenna alone."""

    correction: Correction = Correction()
    difference: str = ""  #: of a link that is not ours
    bandwidth: Optional[float] = None  #: at which there are bursts, if not at ours


def _headers(link: native.link_config, samples: Array,
             correction: Correction) -> tuple[list[tuple[int, float, int]], str]:
    corrected = next(correction.apply(iter([samples[:, None]]), link.sample_rate))
    return native.search_headers(link, corrected[:, 0])


def _guesses(link: native.link_config) -> Iterator[Correction]:
    """The likeliest first, out to where the band would leave the sampled one."""
    steps = (link.fft_size - link.subcarriers) // 2 // SEARCH_STEP + 1
    for step in sorted(range(-steps, steps + 1), key=abs):
        for conjugate in (False, True):
            yield Correction(conjugate, step * SEARCH_STEP * link.sample_rate / link.fft_size)


def _between_antennas(link: native.link_config, excerpt: Array, common: Correction,
                      reference: list[tuple[int, float, int]]) -> Correction:
    """An antenna without a header, either way up, is taken to be in step."""
    known = {sequence: (start, offset) for start, offset, sequence in reference}
    lags = np.zeros((link.rx, 2))
    conjugated: dict[int, bool] = {}
    for antenna, samples in enumerate(excerpt.T):
        for guess in (common, replace(common, conjugate=not common.conjugate)):
            pairs = [np.subtract((start, offset), known[sequence]) for start, offset, sequence
                     in _headers(link, samples, guess)[0] if sequence in known]
            if pairs:
                lags[antenna] = min(pairs, key=lambda pair: float(abs(pair[0])))
                conjugated[antenna] = guess.conjugate
                break
    delays, offsets = (lags - np.sort(lags, 0)[(link.rx - 1) // 2]).T
    # Multipath and noise alone make differences of up to these sizes.
    delays[np.abs(delays) <= 0.75 * link.guard] = 0
    offsets[np.abs(offsets) < 1e3] = 0
    offset = common.carrier_offset and common.carrier_offset + reference[0][1]
    every = all(conjugated.values())
    return Correction(every, offset,
                      tuple(map(int, delays - delays.min())) if delays.any() else (),
                      tuple(map(float, offsets)) if offsets.any() else (),
                      () if every else tuple(filter(conjugated.get, conjugated)))


def search(link: native.link_config, excerpt: Array) -> Search:
    """In samples around a preamble."""
    if not len(excerpt):
        return Search()
    strongest = excerpt[:, np.argsort(-excerpt.astype(complex).var(0))[:2]].T
    for guess in _guesses(link):
        for samples in strongest:
            headers, difference = _headers(link, samples, guess)
            if headers:
                return Search(_between_antennas(link, excerpt, guess, headers))
            if difference:
                return Search(guess, difference)
    for bandwidth in BANDWIDTHS:
        other = native.link_config(link.tx, link.rx, bandwidth, "qpsk")
        if any(native.search_headers(other, strongest[0])):
            return Search(bandwidth=bandwidth)
    return Search()
