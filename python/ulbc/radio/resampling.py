# SPDX-License-Identifier: GPL-3.0-or-later
"""Between a link's sample rate and that of a recording or a radio."""

import math
from fractions import Fraction
from typing import Any, Iterator, Optional

import numpy as np
import pmt
from gnuradio import gr

from .. import ulbc_python as native
from ..arguments import Array
from ..flowgraph import connect_antennas
from .tuning import Radio

#: A nominal rate this far off is a sampling frequency offset that the receiver tracks.
RATE_TOLERANCE = 1e-4
ATTENUATION_DB = 70
#: A second of ZeroMQ's. A sender may be held up for less in the middle of a burst.
EMPTY_CHUNKS_IN_PAUSE = 20
#: The filter's transition band, as a share of the lower rate.
NARROWEST_EDGE, WIDEST_EDGE = 0.04, 0.2


def same_rate(first: Optional[float], second: Optional[float]) -> bool:
    """An unknown rate is taken to be right."""
    return not first or not second or abs(first / second - 1) < RATE_TOLERANCE


def occupied_band(link: native.link_config) -> float:
    return (link.subcarriers + 1) * link.sample_rate / link.fft_size


def least_rate(link: native.link_config) -> float:
    return occupied_band(link) / (1 - NARROWEST_EDGE)


def require_rate(name: str, rate: float, link: native.link_config) -> None:
    if not least_rate(link) <= rate <= 1000 * link.sample_rate:
        raise ValueError(f"{name} is {rate / 1e6:g} MS/s, but --bandwidth {link.bandwidth:g} "
                         f"needs from {least_rate(link) / 1e6:.3g} MS/s to "
                         f"{link.sample_rate / 1e3:g} MS/s")


def _design(link: native.link_config, from_rate: float,
            to_rate: float) -> tuple[int, int, Array]:
    """Interpolation, decimation, and a low-pass filter that cuts at half the lower rate."""
    from scipy import signal

    up, down = Fraction(to_rate / from_rate).limit_denominator(10000).as_integer_ratio()
    width = min(1 - occupied_band(link) / min(from_rate, to_rate), WIDEST_EDGE)
    count, beta = signal.kaiserord(ATTENUATION_DB, 2 * width / max(up, down))
    taps = signal.firwin(count | 1, 1 / max(up, down), window=("kaiser", beta))
    return up, down, taps.astype(np.float32)


class Resampler:
    """Takes a stream of (samples, channels) in pieces, and adds no delay."""

    def __init__(self, link: native.link_config, from_rate: float, to_rate: float,
                 channels: int) -> None:
        self._up, self._down, taps = _design(link, from_rate, to_rate)
        self._filter = native.polyphase_filter(self._up, self._down, taps.tolist())
        self._margin = math.ceil((len(taps) / 2 / self._up + 1) / self._down) * self._down
        self._held = self._silence = np.zeros((self._margin, channels), np.complex64)

    def push(self, chunk: Array, last: bool = False) -> Array:
        """The output that is ready. After the last chunk, a new stream starts."""
        samples: Array = np.concatenate([self._held, chunk])
        ready = len(samples) - self._margin
        if not last:
            ready = max(ready - self._margin, 0) // self._down * self._down
        self._held = self._silence if last else samples[ready:]
        return self._filter.apply(samples, self._margin * self._up // self._down,
                                  math.ceil(ready * self._up / self._down))


def resampled(chunks: Iterator[Array], from_rate: Optional[float],
              link: Optional[native.link_config]) -> Iterator[Array]:
    """At the link's rate. A run of empty chunks is a pause, and pushes out what is held."""
    if not from_rate or not link or same_rate(from_rate, link.sample_rate):
        yield from chunks
        return
    resampler, empty = None, 0
    for chunk in chunks:
        resampler = resampler or Resampler(link, from_rate, link.sample_rate, chunk.shape[1])
        empty = 0 if len(chunk) else empty + 1
        yield resampler.push(chunk, last=empty == EMPTY_CHUNKS_IN_PAUSE)
    if resampler:
        yield resampler.push(chunk[:0], last=True)


class BurstResampler(gr.basic_block):  # type: ignore[misc]
    """For the transmitter's streams. GNU Radio's resampler would hold the end of a burst back,
    and put tx_eob on another sample than the last."""

    def __init__(self, link: native.link_config, to_rate: float) -> None:
        super().__init__("burst_resampler", [np.complex64] * link.tx, [np.complex64] * link.tx)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for port in range(link.tx):  # Python can be held up for milliseconds
            self.set_min_output_buffer(port, 1 << 20)
        self._resampler = Resampler(link, link.sample_rate, to_rate, link.tx)
        self._ready: Array = np.empty((0, link.tx), np.complex64)
        self._taken = 0  # input samples that are consumed once their output has left
        self._end = pmt.intern("tx_eob")

    def forecast(self, _: int, inputs: int) -> list[int]:
        return [1] * inputs

    def _take(self, inputs: list[Array]) -> None:
        """Up to the end of a burst."""
        first, count = self.nitems_read(0), min(map(len, inputs))
        tags = self.get_tags_in_window(0, 0, count)
        ends = [tag.offset - first + 1 for tag in tags if pmt.eq(tag.key, self._end)]
        self._taken = count = min(ends, default=count)
        samples = np.stack([each[:count] for each in inputs], 1)
        self._ready = self._resampler.push(samples, last=bool(ends) or not samples.any())
        for tag in tags:
            if tag.offset < first + count:
                place = len(self._ready) - 1 if pmt.eq(tag.key, self._end) else 0
                for port in range(len(inputs)):
                    self.add_item_tag(port, self.nitems_written(0) + place, tag.key, tag.value)

    def general_work(self, inputs: list[Array], outputs: list[Array]) -> int:
        if not self._taken:
            self._take(inputs)
        now, self._ready = np.split(self._ready, [min(map(len, outputs))])
        for channel, output in enumerate(outputs):
            output[:len(now)] = now[:, channel]
        if not len(self._ready):
            self.consume_each(self._taken)
            self._taken = 0
        return len(now)


class Shifter(gr.hier_block2):  # type: ignore[misc]
    """Moves every channel up by `cycles` a sample."""

    def __init__(self, channels: int, cycles: float) -> None:
        from gnuradio import blocks

        ports = gr.io_signature(channels, channels, gr.sizeof_gr_complex)
        super().__init__("shifter", ports, ports)
        for channel in range(channels):
            rotator = blocks.rotator_cc(2 * math.pi * cycles)
            self.connect((self, channel), rotator, (self, channel))


def blocks_before(sink: Radio, link: native.link_config) -> list[Any]:
    """What a transmitter's streams must pass on their way to the sink."""
    chain: list[Any] = []
    if sink.sample_rate != link.sample_rate:
        chain.append(BurstResampler(link, sink.sample_rate))
    if sink.lo_offset:
        chain.append(Shifter(link.tx, -sink.lo_offset / sink.sample_rate))
    return chain


class ResampledRadio(gr.hier_block2):  # type: ignore[misc]
    """A radio's source, centred on the carrier and at the link's rate."""

    def __init__(self, radio: Radio, link: native.link_config) -> None:
        from gnuradio import filter

        super().__init__("resampled_radio", gr.io_signature(0, 0, 0),
                         gr.io_signature(link.rx, link.rx, gr.sizeof_gr_complex))
        self.chain = [radio.block]
        if radio.lo_offset:
            self.chain.append(Shifter(link.rx, radio.lo_offset / radio.sample_rate))
        if radio.sample_rate == link.sample_rate:
            connect_antennas(self, link.rx, *self.chain, self)
            return
        connect_antennas(self, link.rx, *self.chain)
        up, down, taps = _design(link, radio.sample_rate, link.sample_rate)
        for channel in range(link.rx):
            resampler = filter.rational_resampler_ccf(up, down, (up * taps).tolist())
            self.connect((self.chain[-1], channel), resampler, (self, channel))
