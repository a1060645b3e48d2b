# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver's csi messages say of each burst."""

import collections
import io
import statistics
from dataclasses import dataclass, replace
from fractions import Fraction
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
#: Of so many bursts that were cut short, it is kept how far they came.
MOST_CUTS = 1000
#: The receiver counts as missed the PDUs before its first, if they are at most so many.
MOST_MISSED_AT_START = 16


@dataclass
class Burst:
    row: dict[str, Any]  #: as inspect lists it
    antenna_signal: Array  #: each receive antenna's power in the pilots, which all ports send
    data_signal: Array  #: and in the data, which a precoder makes differ
    antenna_noise: Array
    port_gains: Array  #: each port's power, with the noise levelled
    modes_db: Array  #: the singular values of the streams' channel, under the largest
    noise_correlation: float  #: the largest between two antennas
    start: int  #: its first sample
    #: Of a log's suspects alone: the share of its packets that the receiver came to, and the
    #: streams' channel as (subcarriers, rx, streams).
    share: Fraction = Fraction(1)
    channel: Optional[Array] = None

    @property
    def streams(self) -> int:
        return int(self.row["streams"])

    @property
    def precoded(self) -> bool:
        return bool(self.row["precoded"])

    @property
    def data_snr_db(self) -> float:
        """The receiver's SNR is that of the pilots, which gain nothing from a precoder."""
        return float(self.row["snr_db"] + self.row["precoder_gain_db"])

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
        """The MMSE filter of each subcarrier, as (subcarriers, streams, rx)."""
        noise = np.maximum(self.antenna_noise + 1e-4 * self.antenna_signal, 1e-60)
        adjoint = h.conj().swapaxes(1, 2) / noise
        return np.linalg.solve(adjoint @ h + np.eye(h.shape[2]), adjoint)

    @property
    def correlated(self) -> bool:
        return self.noise_correlation > 0.6


def _summary(fields: dict[str, Any], ports: Array, streams: Array) -> Burst:
    """From the channels of the ports and of the streams."""
    rx = ports.shape[1]
    ports, streams = (h[::len(h) // SAMPLED_SUBCARRIERS].astype(complex)
                      for h in (ports, streams))
    signal, data = (np.sum(np.abs(h) ** 2, 2).mean(0) for h in (ports, streams))
    covariance = fields["noise_covariance"].reshape(rx, rx).astype(complex)
    noise = covariance.diagonal().real
    # Without the floor, rounding errors would pass for noise.
    scale = np.sqrt(np.maximum(noise + 1e-3 * signal, 1e-60))
    values = decibels(np.linalg.svd(streams / scale[:, None], compute_uv=False) ** 2)
    modes = np.median(values[:, :1] - values, 0)
    correlation = np.abs(np.tril(covariance / np.outer(scale, scale), -1))
    gain = decibels(data.sum() / max(signal.sum(), 1e-60)) if fields["precoded"] else 0
    row = {"sequence": fields["sequence"], "time": fields["time"], "snr_db": fields["snr"],
           "carrier_offset": fields["carrier_offset"], "modulation": fields["modulation"],
           "rate": fields["rate"], "fate": fields["event"], "condition_db": float(modes[-1]),
           **{name: fields[name]
              for name in ("burst_format", "streams", "precoded", "sender")},
           "precoder_gain_db": float(gain), "pdus": fields["burst_pdus"],
           "samples": fields["burst_samples"]}
    gains = np.sum(np.abs(ports / scale[:, None]) ** 2, (0, 1))
    return Burst(row, signal, data, noise, gains, modes, float(correlation.max()),
                 fields["start"])


def skipped_pdus(bursts: Sequence[Burst], missed: int) -> int:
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
        #: Of the last burst, or the last that was lost: the streams' H and a symbol's vectors.
        self.example: Optional[tuple[Burst, Array, Array]] = None
        self._suspects = collections.defaultdict[str, list[Burst]](list)
        self._packets, self._cuts = 0, dict[int, Fraction]()

    def count(self, message: Any) -> None:
        """Takes a stats message, which alone tells where a burst was cut short."""
        def field(name: str) -> Any:
            return pmt.to_python(pmt.dict_ref(message, pmt.intern(name), pmt.PMT_NIL))

        if (start := field("start")) is not None:
            before, self._packets = self._packets, field("packets")
            if field("event") == "truncated" and len(self._cuts) < MOST_CUTS:
                self._cuts[start] = Fraction(self._packets - before, field("burst_packets"))

    @property
    def suspects(self) -> list[Burst]:
        """The first that failed their CRC, or else the first that were cut short or had
        correlated noise."""
        fates = ["crc_failure"] if self._suspects["crc_failure"] else list(self._suspects)
        return sorted((replace(burst, share=self._cuts.get(burst.start, Fraction(0)))
                       if burst.truncated else burst
                       for fate in fates for burst in self._suspects[fate]),
                      key=lambda burst: burst.start)

    def add(self, message: Any) -> None:
        fields, values = pmt.to_python(message)
        ports, h = (np.nan_to_num(each, posinf=0, neginf=0).reshape(
            self.link.subcarriers, self.link.rx, -1)
            for each in (values, fields.get("effective", values)))
        fields["noise_covariance"] = np.nan_to_num(fields["noise_covariance"])
        burst = _summary(fields, ports, h)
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
            self._channels.append(ports)
        if self.example is None or burst.lost or not self.example[0].lost:
            self.example = burst, h, fields["received"].reshape(len(h), -1)

    def save_channels(self, path: PathName) -> None:
        shape = -1, self.link.subcarriers, self.link.rx, self.link.tx
        archive = io.BytesIO()  # after a failed write, NumPy would leave its ZipFile open
        np.savez(archive, format=CSI_FORMAT, version=CSI_VERSION,
                 h=np.array(self._channels, np.complex64).reshape(shape),
                 frequencies=subcarrier_frequencies(self.link),
                 times=np.array([burst.row["time"] for burst in self.bursts], float),
                 precoded=np.array([burst.precoded for burst in self.bursts], bool))
        with replacing(path) as file:
            file.write(archive.getbuffer())
