# SPDX-License-Identifier: GPL-3.0-or-later
"""What a link asks of a radio, and the checks that it got it."""

import warnings
from dataclasses import dataclass
from typing import Optional, Sequence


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

    @property
    def channels(self) -> int:
        return len(self.gains)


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
