# SPDX-License-Identifier: GPL-3.0-or-later
"""A signal's true sample rate, from how many samples its symbols and subframes take."""

import itertools
from typing import Iterator, NamedTuple, Optional

import numpy as np

from .. import ulbc_python as native
from ..arguments import BANDWIDTHS, Array
from ..radio.band_search import band_in, windows
from ..radio.resampling import least_rate

SUBCARRIER_SPACING = 15e3
#: The pilots repeat after a subframe, which is so many symbol bodies long.
SUBFRAME_BODIES = 7.5
#: Samples in a symbol's body, from the least rate of 1.4 MHz to 125 MS/s.
SHORTEST_BODY, LONGEST_BODY = 76, 8333
#: In each of so many windows, so many rates are tried.
MOST_WINDOWS, MOST_RATES = 3, 3
#: Those of the links, and an RTL-SDR's usual ones that are not round.
USUAL_RATES = (1.92e6, 3.84e6, 7.68e6, 15.36e6, 23.04e6, 30.72e6, 61.44e6, 1.024e6, 2.048e6)


class Rate(NamedTuple):
    value: float
    error: float  #: its standard error

    @property
    def rounded(self) -> float:
        """The plainest number that it may be, where crystals are off by up to 60 ppm."""
        plain = (float(f"{self.value:.{digits}g}") for digits in (2, 3, 4, 5))
        return next(each for each in (*USUAL_RATES, *plain)
                    if abs(each - self.value) <= 4 * self.error + 60e-6 * self.value)


class _Correlation:
    """Of a signal with its past. A prefix gives a peak at the length of a symbol's body."""

    def __init__(self, samples: Array) -> None:
        from scipy import fft, ndimage

        samples = samples / max(np.abs(samples).max(), 1e-30)
        self._power = np.abs(fft.fft(samples - samples.mean(),
                                     fft.next_fast_len(2 * len(samples)))) ** 2
        # A tone would correlate at every lag.
        self._power = np.minimum(self._power, 8 * ndimage.uniform_filter1d(
            self._power, len(self._power) // 64 + 1, mode="wrap"))
        self._values = fft.ifft(self._power)[:len(samples)]
        self.sizes = np.abs(self._values)
        self._chance = np.median(self.sizes[SHORTEST_BODY:len(samples) // 4 + 100]) / 0.83

    def peak(self, first: float, last: float) -> Optional[tuple[float, float]]:
        """The lag of the highest peak between two lags, and its standard error."""
        first, last = int(first), int(last) + 1
        if last + 8 >= len(self.sizes):
            return None
        top = first + int(self.sizes[first:last + 1].argmax())
        if not self.sizes[top] > 4 * self._chance:
            return None
        fine, near = top + np.linspace(-1, 1, 401), top + np.arange(-8, 9)
        apart = fine[:, None] - near
        sizes = np.abs((np.sinc(apart) * np.cos(np.pi * apart / 18) ** 2) @ self._values[near])
        # Noise shifts a peak by its size against that of the peak, times the peak's width.
        curvature = max(1 - (sizes[0] + sizes[-1]) / 2 / sizes.max(), 1e-6)
        return float(fine[sizes.argmax()]), float(
            0.01 + self._chance / sizes.max() / np.sqrt(4 * curvature))

    def rate(self, first: float, last: float) -> Optional[Rate]:
        """If a symbol's body is of a length between these."""
        if not (body := self.peak(first, last)):
            return None
        reach = SUBFRAME_BODIES * 4 * body[1] + 1
        subframe = self.peak(SUBFRAME_BODIES * body[0] - reach,
                             SUBFRAME_BODIES * body[0] + reach) if reach < body[0] else None
        lag, error = (each / SUBFRAME_BODIES for each in subframe) if subframe else body
        return Rate(lag * SUBCARRIER_SPACING, error * SUBCARRIER_SPACING)


def rate_of_burst(link: native.link_config, samples: Array) -> Optional[Rate]:
    """Of one antenna's samples, if it is not the link's. A header cannot be read at a rate
    that is further off than this looks."""
    correlation, lags = _Correlation(samples), (0.98 * link.fft_size, 1.02 * link.fft_size)
    # The subframes give the finer figure, but lost samples shorten one of those too.
    body = correlation.peak(*lags)
    differs = body and abs(body[0] - link.fft_size) > 3 * body[1]
    return correlation.rate(*lags) if differs else None


def _likely_rates(window: Array) -> list[Rate]:
    """Other peaks come from the pilots, from echoes and from bursts that follow regularly. So
    a lag counts with the peak that the pilots must then give."""
    from scipy import ndimage

    if len(window) < 4 * SHORTEST_BODY:
        return []
    correlation = _Correlation(window)
    sizes = correlation.sizes
    lags = np.arange(SHORTEST_BODY, min(LONGEST_BODY, len(sizes) // 2))
    lags = lags[sizes[lags] == ndimage.maximum_filter1d(sizes[:lags[-1] + 9], 17)[lags]]
    lags = lags[np.argsort(-sizes[lags])[:12]]
    support = ndimage.maximum_filter1d(np.pad(sizes, (0, 3 * len(sizes))), 15)[
        np.rint(SUBFRAME_BODIES * lags).astype(int)]
    # The prefixes are a fifteenth of the signal, so a higher peak is none of theirs.
    scores = (sizes[lags] + support) * (sizes[lags] < 0.15 * sizes[0])
    rates = (correlation.rate(lag, lag - 1) for lag in lags[np.argsort(-scores)])
    return list(itertools.islice(filter(None, rates), MOST_RATES))


def find_rate(link: native.link_config,
              chunks: Iterator[Array]) -> Optional[tuple[float, native.link_config]]:
    """A sample rate and a link of any bandwidth with which a header can be read."""
    links = [native.link_config(link.tx, link.rx, bandwidth, "qpsk")
             for bandwidth in BANDWIDTHS]
    promising = ((window, rates) for window in windows(chunks)
                 if (rates := _likely_rates(window)))
    for window, rates in itertools.islice(promising, MOST_WINDOWS):
        for rate in (each.rounded for each in rates):
            if found := band_in(window, rate, [each for each in links
                                               if least_rate(each) <= rate]):
                return rate, found[0]
    return None
