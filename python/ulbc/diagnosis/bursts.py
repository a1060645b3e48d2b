# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver's csi messages say of each burst."""

import statistics
from dataclasses import dataclass
from typing import Any, Optional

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


@dataclass
class Burst:
    row: dict[str, Any]  #: as inspect lists it
    antenna_signal: Array  #: each receive antenna's power
    antenna_noise: Array
    stream_gains: Array  #: each transmit antenna's power, with the noise levelled
    noise_correlation: float  #: the largest between two antennas

    @property
    def lost(self) -> bool:
        return bool(self.row["fate"] == "crc_failure")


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
    return Burst(row, signal, noise, np.sum(np.abs(h) ** 2, (0, 1)), float(correlation.max()))


def fate_of(message: Any) -> str:
    """Of a csi message's burst, without the time that the rest of it takes."""
    return str(pmt.dict_ref(pmt.car(message), pmt.intern("event"), pmt.PMT_NIL))


class BurstLog:
    """Takes csi messages. With a `limit`, it keeps each fate's first and latest."""

    def __init__(self, link: native.link_config, keep_channels: bool = False,
                 limit: Optional[int] = None) -> None:
        self.link, self._limit = link, limit
        self.bursts: list[Burst] = []
        self._channels: Optional[list[Array]] = [] if keep_channels else None
        #: Of the last burst, or the last that was lost: H, the noise and a symbol's vectors.
        self.example: Optional[tuple[Burst, Array, Array]] = None

    def add(self, message: Any) -> None:
        fields, values = pmt.to_python(message)
        h = np.nan_to_num(values, posinf=0, neginf=0).reshape(-1, self.link.rx, self.link.tx)
        fields["noise_covariance"] = np.nan_to_num(fields["noise_covariance"])
        burst = _summary(fields, h)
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
        with replacing(path) as file:
            np.savez(file, format=CSI_FORMAT, version=CSI_VERSION,
                     h=np.array(self._channels, np.complex64).reshape(shape),
                     frequencies=subcarrier_frequencies(self.link),
                     times=np.array([burst.row["time"] for burst in self.bursts], float))
