# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver's csi messages say of each burst."""

import collections
import io
import statistics
from dataclasses import dataclass, replace
from typing import Any, Optional, Sequence

import numpy as np
import pmt

from .. import ulbc_python as native
from ..arguments import Array
from ..channel_files import CSI_FORMAT, CSI_VERSION
from ..files import PathName, replacing
from ..subcarriers import subcarrier_frequencies
from .levels import decibels

#: The channel's statistics are taken on about so many subcarriers.
SAMPLED_SUBCARRIERS = 24
#: So many bursts of each kind have their samples examined.
MOST_SUSPECTS = 6
#: Of so many bursts the length is kept, and of as many more that were not delivered.
MOST_LENGTHS = 1000
#: The receiver counts as missed the bursts before its first, if they are at most so many.
MOST_MISSED_AT_START = 1000


@dataclass
class Burst:
    row: dict[str, Any]  #: as inspect lists it
    antenna_signal: Array  #: each receive antenna's power
    antenna_noise: Array
    stream_gains: Array  #: each transmit antenna's power, with the noise levelled
    noise_correlation: float  #: the largest between two antennas
    start: int  #: its first sample
    #: Of a log's suspects alone: how many were decoded, and H as (subcarriers, rx, tx).
    packets: int = 0
    channel: Optional[Array] = None

    @property
    def lost(self) -> bool:
        return bool(self.row["fate"] == "crc_failure")

    @property
    def delivered(self) -> bool:
        return bool(self.row["fate"] == "delivered")

    @property
    def truncated(self) -> bool:
        return bool(self.row["fate"] == "truncated")

    def equaliser(self, h: Array) -> Array:
        """The MMSE filter of each subcarrier, as (subcarriers, tx, rx)."""
        noise = np.maximum(self.antenna_noise + 1e-4 * self.antenna_signal, 1e-60)
        adjoint = h.conj().swapaxes(1, 2) / noise
        return np.linalg.solve(adjoint @ h + np.eye(h.shape[2]), adjoint)

    @property
    def correlated(self) -> bool:
        return self.noise_correlation > 0.6


def _summary(fields: dict[str, Any], h: Array) -> Burst:
    rx, tx = h.shape[1:]
    h = h[::len(h) // SAMPLED_SUBCARRIERS].astype(complex)
    covariance = fields["noise_covariance"].reshape(rx, rx).astype(complex)
    signal, noise = np.sum(np.abs(h) ** 2, 2).mean(0), covariance.diagonal().real
    # Without the floor, rounding errors would pass for noise.
    scale = np.sqrt(np.maximum(noise + 1e-3 * signal, 1e-60))
    h /= scale[:, None]
    values = np.linalg.svd(h, compute_uv=False) ** 2
    correlation = np.abs(np.tril(covariance / np.outer(scale, scale), -1))
    row = {"sequence": fields["sequence"], "time": fields["time"], "snr_db": fields["snr"],
           "carrier_offset": fields["carrier_offset"], "modulation": fields["modulation"],
           "rate": fields["rate"], "fate": fields["event"],
           "condition_db": float(np.median(decibels(values[:, 0]) - decibels(values[:, -1])))}
    return Burst(row, signal, noise, np.sum(np.abs(h) ** 2, (0, 1)), float(correlation.max()),
                 fields["start"])


def skipped_bursts(bursts: Sequence[Burst], missed: int) -> int:
    """Of the receiver's `missed`, those that were sent after the first that it heard."""
    before = int(bursts[0].row["sequence"])
    return missed - before if before <= min(missed, MOST_MISSED_AT_START) else missed


def fate_of(message: Any) -> str:
    """Of a csi message's burst, without the time that the rest of it takes."""
    return str(pmt.dict_ref(pmt.car(message), pmt.intern("event"), pmt.PMT_NIL))


class BurstLog:
    """Takes csi and stats messages. With a `limit`, it keeps each fate's first and latest."""

    def __init__(self, link: native.link_config, keep_channels: bool = False,
                 limit: Optional[int] = None) -> None:
        self.link, self._limit = link, limit
        self.bursts: list[Burst] = []
        self._channels: Optional[list[Array]] = [] if keep_channels else None
        #: Of the last burst, or the last that was lost: H, the noise and a symbol's vectors.
        self.example: Optional[tuple[Burst, Array, Array]] = None
        self._suspects = collections.defaultdict[str, list[Burst]](list)
        self._packets, self._lengths = 0, dict[int, int]()

    def count(self, message: Any) -> None:
        """Takes a stats message, which alone tells how long a burst is."""
        def field(name: str) -> Any:
            return pmt.to_python(pmt.dict_ref(message, pmt.intern(name), pmt.PMT_NIL))

        if (start := field("start")) is not None:
            before, self._packets = self._packets, field("packets")
            if len(self._lengths) < MOST_LENGTHS * (1 + (field("event") != "delivered")):
                self._lengths[start] = self._packets - before

    @property
    def suspects(self) -> list[Burst]:
        """The first that failed their CRC, or else the first that were cut short or had
        correlated noise."""
        fates = ["crc_failure"] if self._suspects["crc_failure"] else list(self._suspects)
        return sorted((replace(burst, packets=self._lengths.get(burst.start, 1))
                       for fate in fates for burst in self._suspects[fate]),
                      key=lambda burst: burst.start)

    def add(self, message: Any) -> None:
        fields, values = pmt.to_python(message)
        h = np.nan_to_num(values, posinf=0, neginf=0).reshape(-1, self.link.rx, self.link.tx)
        fields["noise_covariance"] = np.nan_to_num(fields["noise_covariance"])
        burst = _summary(fields, h)
        alike = self._suspects[burst.row["fate"]]
        if len(alike) < MOST_SUSPECTS and (burst.correlated or not burst.delivered):
            burst.channel = h
            alike.append(burst)
        if len(self.bursts) == self._limit:
            # The rarer fates say most about a fault.
            fates = [each.row["fate"] for each in self.bursts]
            commonest = statistics.mode(fates)
            places = [at for at, fate in enumerate(fates) if fate == commonest]
            del self.bursts[places[len(places) // 2]]
        self.bursts.append(burst)
        if self._channels is not None:
            self._channels.append(h)
        if self.example is None or burst.lost or not self.example[0].lost:
            self.example = burst, h, fields["received"].reshape(len(h), -1)

    def save_channels(self, path: PathName) -> None:
        shape = -1, self.link.subcarriers, self.link.rx, self.link.tx
        archive = io.BytesIO()  # after a failed write, NumPy would leave its ZipFile open
        np.savez(archive, format=CSI_FORMAT, version=CSI_VERSION,
                 h=np.array(self._channels, np.complex64).reshape(shape),
                 frequencies=subcarrier_frequencies(self.link),
                 times=np.array([burst.row["time"] for burst in self.bursts], float))
        with replacing(path) as file:
            file.write(archive.getbuffer())
