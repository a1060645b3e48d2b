# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's counts, and the rates and intervals that follow from them."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from .. import ulbc_python as native

CONFIDENCE = 0.95


@dataclass
class Counts:
    chunks: int = 0
    drops: int = 0
    packets: int = 0
    packet_errors: int = 0
    packet_errors_squared: int = 0  #: summed over drops
    bit_errors: int = 0
    second_passes: int = 0  #: packets that went on after their first pass
    vectors: int = 0
    nodes: int = 0
    nodes_max: int = 0
    truncated: int = 0  #: vectors on which sphere reached its node budget
    undetected: int = field(default=0, kw_only=True)  #: packet errors whose CRC held
    missed: int = field(default=0, kw_only=True)  #: bursts that were not found
    # Of uncoded sweeps alone:
    bit_errors_squared: int = field(default=0, kw_only=True)
    symbols: int = field(default=0, kw_only=True)
    symbol_errors: int = field(default=0, kw_only=True)
    symbol_errors_squared: int = field(default=0, kw_only=True)

    @staticmethod
    def of_chunk(counts: native.simulation_counts) -> "Counts":
        work = counts.detection
        return Counts(1, counts.drops, counts.packets, counts.packet_errors,
                      counts.packet_errors_squared, counts.bit_errors, counts.retries,
                      work.vectors, work.nodes, work.nodes_max, work.truncated,
                      undetected=counts.undetected, missed=counts.missed)

    def add(self, other: "Counts") -> None:
        sums = {name: getattr(self, name) + getattr(other, name) for name in COUNT_NAMES}
        sums["nodes_max"] = max(self.nodes_max, other.nodes_max)
        vars(self).update(sums)  # in one step, so that Ctrl-C cannot leave half a chunk


COUNT_NAMES = tuple(item.name for item in fields(Counts))
UNCODED_COUNTS = COUNT_NAMES[-4:]


def _interval(errors: int, squared: int, trials: int, drops: int) -> tuple[float, float]:
    """A Clopper-Pearson interval, on as many independent trials as would give the variance
    seen between drops (Korn and Graubard)."""
    from scipy.special import betaincinv

    if not trials:
        return 0.0, 1.0
    rate, size = errors / trials, trials / drops
    variance = squared / drops / size**2 - rate**2
    effective = float(drops)  # without evidence, a drop's trials fail together
    if 0 < rate < 1 and drops > 1:
        effective = min(trials, drops * rate * (1 - rate) / max(variance, 1e-300))
    wrong, tail = rate * effective, (1 - CONFIDENCE) / 2
    low = betaincinv(wrong, effective - wrong + 1, tail) if rate > 0 else 0
    high = betaincinv(wrong + 1, effective - wrong, 1 - tail) if rate < 1 else 1
    return float(low), float(high)


@dataclass
class Point(Counts):
    """One detector at one SNR, and at one value of the parameter that is varied."""

    snr_db: float = 0.0
    detector: str = ""
    value: Any = None
    payload_bits: int = 0  #: of a packet
    payload_bits_per_vector: float = 0.0
    peak_rate: float = 0.0  #: payload bits a second, if no packet is lost

    @property
    def per(self) -> float:
        return self.packet_errors / max(self.packets, 1)

    @property
    def ber(self) -> float:
        return self.bit_errors / max(self.packets * self.payload_bits, 1)

    @property
    def ser(self) -> float:
        """NaN in a coded sweep."""
        return self.symbol_errors / self.symbols if self.symbols else math.nan

    @property
    def ebn0_db(self) -> float:
        return self.snr_db - 10 * math.log10(self.payload_bits_per_vector)

    @property
    def throughput(self) -> float:
        """Payload bits a second in the packets that arrive."""
        return (1 - self.per) * self.peak_rate

    @property
    def nodes_mean(self) -> float:
        return self.nodes / max(self.vectors, 1)

    @property
    def per_interval(self) -> tuple[float, float]:
        """With 95% confidence, as are the other intervals."""
        return _interval(self.packet_errors, self.packet_errors_squared, self.packets,
                         self.drops)

    @property
    def ber_interval(self) -> tuple[float, float]:
        """NaN in a coded sweep."""
        if not self.symbols:
            return math.nan, math.nan
        return _interval(self.bit_errors, self.bit_errors_squared,
                         self.packets * self.payload_bits, self.drops)

    @property
    def ser_interval(self) -> tuple[float, float]:
        """NaN in a coded sweep."""
        if not self.symbols:
            return math.nan, math.nan
        return _interval(self.symbol_errors, self.symbol_errors_squared, self.symbols,
                         self.drops)

    @property
    def throughput_interval(self) -> tuple[float, float]:
        low, high = self.per_interval
        return (1 - high) * self.peak_rate, (1 - low) * self.peak_rate
