# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds which link's bandwidth a recording holds, and where, by looking for burst headers."""

import itertools
import warnings
from typing import Iterator, Optional

import numpy as np

from .. import ulbc_python as native
from ..arguments import Array
from .resampling import resampled, same_rate
from .samples import Recording

WINDOW_CHUNKS = 4
MAX_WINDOWS = 32
#: Finer than the CFO that the synchroniser finds, in Hz.
BIN_WIDTH = 15e3


def windows(chunks: Iterator[Array]) -> Iterator[Array]:
    """Of the strongest antenna. They overlap, so that no header falls between two."""
    before: list[Array] = []
    for _ in range(MAX_WINDOWS):
        with warnings.catch_warnings():  # the receiver's own reading gives them
            warnings.simplefilter("ignore")
            new = list(itertools.islice(chunks, WINDOW_CHUNKS))
        if not new:
            return
        window = np.nan_to_num(np.concatenate(before + new), posinf=0, neginf=0)
        yield window[:, np.argmax(np.abs(window[::7]).mean(0))]
        before = new[-1:]


def _likely_offset(window: Array, rate: float, link: native.link_config) -> float:
    """The centre of the band of the link's width that stands out most. Taking logarithms keeps
    a tone from deciding that."""
    size = round(rate / BIN_WIDTH)
    frames = np.resize(window, (len(window) // size + 1, size)) * np.hanning(size)
    levels = np.log(np.mean(np.abs(np.fft.fft(frames)) ** 2, 0) + 1e-300)
    inside = np.abs(np.fft.fftfreq(size, 1 / size)) <= link.subcarriers / 2
    scores = np.fft.ifft(np.fft.fft(levels) * np.fft.fft(inside)).real
    return float(np.fft.fftfreq(size, 1 / rate)[np.argmax(scores)])


def _has_header(window: Array, rate: float, link: native.link_config, offset: float) -> bool:
    if offset:
        window = window * np.exp(-2j * np.pi * offset / rate * np.arange(len(window)))
    pieces = resampled(iter([window.astype(np.complex64)[:, None]]), rate, link)
    return any(native.search_headers(link, np.concatenate(list(pieces))[:, 0]))


def band_in(window: Array, rate: float,
            links: list[native.link_config]) -> Optional[tuple[native.link_config, float]]:
    """The first of the links that has a burst in the window, and the Hz from its centre."""
    for searching, link in itertools.product((False, True), links):
        if searching and same_rate(rate, link.sample_rate):
            continue  # there it is a CFO, for the diagnosis to find
        offset = _likely_offset(window, rate, link) if searching else 0
        if _has_header(window, rate, link, offset):
            return link, offset
    return None


def find_band(recording: Recording, rate: float,
              links: list[native.link_config]) -> Optional[tuple[native.link_config, float]]:
    """As band_in(), for the first window that has a burst."""
    found = (band_in(window, rate, links) for window in windows(recording.chunks()))
    return next(filter(None, found), None)
