# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's counts, and the rates and intervals that follow from them."""

import collections
import math
from dataclasses import dataclass, field, fields
from typing import Any

from .. import ulbc_python as native

CONFIDENCE = 0.95
SUBFRAME_SECONDS = 0.5e-3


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
    # Of adaptive sweeps alone. These sums take each drop for a whole subframe:
    sent_bits: int = field(default=0, kw_only=True)
    delivered_bits: int = field(default=0, kw_only=True)
    delivered_bits_squared: int = field(default=0, kw_only=True)
    capacity_bits: int = field(default=0, kw_only=True)
    simulated_bits: int = field(default=0, kw_only=True)  #: in the packets themselves
    #: Drops, by their streams, modulation and rate.
    choices: dict[tuple[int, str, str], int] = field(default_factory=dict, kw_only=True)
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
                      undetected=counts.undetected, missed=counts.missed,
                      choices=counts.adaptation.choices,
                      **{name: getattr(counts.adaptation, name) for name in ADAPTIVE_COUNTS})

    def add(self, other: "Counts") -> None:
        sums = {name: getattr(self, name) + getattr(other, name) for name in COUNT_NAMES}
        sums["nodes_max"] = max(self.nodes_max, other.nodes_max)
        sums["choices"] = dict(collections.Counter(self.choices)
                               + collections.Counter(other.choices))
        vars(self).update(sums)  # in one step, so that Ctrl-C cannot leave half a chunk


COUNT_NAMES = tuple(item.name for item in fields(Counts) if item.name != "choices")
ADAPTIVE_COUNTS = COUNT_NAMES[-9:-4]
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
        bits = self.simulated_bits or self.packets * self.payload_bits
        return self.bit_errors / max(bits, 1)

    @property
    def ser(self) -> float:
        """NaN in a coded sweep."""
        return self.symbol_errors / self.symbols if self.symbols else math.nan

    @property
    def ebn0_db(self) -> float:
        share = self._per_second(self.sent_bits) / self.peak_rate if self.choices else 1
        return self.snr_db - 10 * math.log10(share * self.payload_bits_per_vector)

    @property
    def throughput(self) -> float:
        """Payload bits a second in the packets that arrive."""
        if self.choices:
            return self._per_second(self.delivered_bits)
        return (1 - self.per) * self.peak_rate

    def _per_second(self, bits: float) -> float:
        return bits / self.drops / SUBFRAME_SECONDS

    @property
    def capacity(self) -> float:
        """Bits a second on the same resource elements. NaN unless the sweep adapts."""
        return self._per_second(self.capacity_bits) if self.choices else math.nan

    @property
    def streams_mean(self) -> float:
        """NaN unless the sweep adapts."""
        total = sum(streams * drops for (streams, _, _), drops in self.choices.items())
        return total / self.drops if self.choices else math.nan

    @property
    def ranked_choices(self) -> list[tuple[tuple[int, str, str], int]]:
        """The commonest first."""
        return sorted(self.choices.items(), key=lambda item: (-item[1], item[0]))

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
        if self.choices:
            return self._adapted_interval()
        low, high = self.per_interval
        return (1 - high) * self.peak_rate, (1 - low) * self.peak_rate

    def _adapted_interval(self) -> tuple[float, float]:
        """Student's, over the drops. Drops that all went alike show no variance, so it is
        widened by what three more losses would cost, or three fewer gain."""
        from scipy.special import stdtrit
        spread = self.delivered_bits_squared - self.delivered_bits**2 / self.drops
        error = (stdtrit(max(self.drops - 1, 1), (1 + CONFIDENCE) / 2)
                 * math.sqrt(max(spread, 0) * self.drops / max(self.drops - 1, 1)))
        few = -math.log(1 - CONFIDENCE) * self.sent_bits / self.drops
        gain = min(few, self.sent_bits - self.delivered_bits)
        return (self._per_second(max(self.delivered_bits - math.hypot(error, few), 0)),
                self._per_second(self.delivered_bits + math.hypot(error, gain)))
