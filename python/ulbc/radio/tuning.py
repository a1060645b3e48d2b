# SPDX-License-Identifier: GPL-3.0-or-later
"""What a link asks of a radio, and the checks that it got it."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple, Optional, Sequence

#: GNU Radio's buffer after a radio. It bridges a stall of the blocks behind it.
SOURCE_BUFFER_SECONDS = 0.2


@dataclass(frozen=True)
class Tuning:
    sample_rate: float
    frequency: float
    gains: Sequence[float]  #: dB, for each channel
    antennas: Optional[Sequence[str]] = None  #: the port of each channel
    lo_offset: float = 0  #: Hz
    subdev: Optional[str] = None
    clock_source: Optional[str] = None
    time_source: Optional[str] = None
    occupied: float = 0  #: the signal's width in Hz
    any_rate: bool = False  #: a device that lacks the sample rate may take another

    @property
    def channels(self) -> int:
        return len(self.gains)


class Radio(NamedTuple):
    """A source or a sink that has been set up."""

    block: Any
    sample_rate: float
    lo_offset: float = 0  #: Hz, which the device does not shift back


def one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:300]


def check_rate(actual: float, wanted: float, advice: str = "") -> None:
    """A device replaces a rate that it cannot do, with a warning at most."""
    if abs(actual / wanted - 1) > 1e-6:
        raise RuntimeError(
            f"it runs at {actual / 1e6:g} MS/s instead of {wanted / 1e6:g}{advice}. "
            f"--sample-rate {actual / 1e6:.9g}M resamples")


def check_gain(actual: float, wanted: float, channel: int) -> None:
    """A device also clips a gain to its range without a word."""
    if abs(actual - wanted) > 1:  # gains come in steps
        warnings.warn(f"channel {channel} has a gain of {actual:g} dB instead of {wanted:g}")


def check_lo_offset(tuning: Tuning, *spans: float) -> None:
    """The signal must stay inside each span around the local oscillator: the rate of the
    digital shift, beyond which it wraps around, and the analog filter. 0 is unknown."""
    span = min(filter(None, spans), default=math.inf)
    largest = max(span - tuning.occupied, 0) / 2
    if abs(tuning.lo_offset) > largest:
        hint = ""
        if not tuning.any_rate and span <= tuning.sample_rate:
            hint = ", or a higher --sample-rate if it has one"
        elif largest <= tuning.occupied / 2:
            given = "--bandwidth" if tuning.any_rate else "--sample-rate and --bandwidth"
            hint = f". At this {given}, no offset that fits moves the leakage out of the band"
        raise RuntimeError(
            f"it passes {span / 1e6:.4g} MHz around its local oscillator, and the signal is "
            f"{tuning.occupied / 1e6:.4g} MHz wide: use a smaller --lo-offset, "
            f"{largest // 1e4 / 100:g}M at most{hint}")


def prevent_overflows(source: Any, sample_rate: float, channels: int) -> None:
    """Enlarges GNU Radio's buffers. It would also leave a source alone for 250 ms after a read
    that timed out, as the first can when a USRP starts 0.1 s ahead."""
    source.set_blkd_input_timer_value(1)  # ms
    for channel in range(channels):
        source.set_min_output_buffer(channel, round(SOURCE_BUFFER_SECONDS * sample_rate))
