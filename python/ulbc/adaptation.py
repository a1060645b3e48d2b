# SPDX-License-Identifier: GPL-3.0-or-later
"""Link adaptation: the streams, the precoder and the MCS that suit a channel."""

from dataclasses import dataclass
from typing import Any, Optional

import numpy as np
from numpy.typing import ArrayLike

from . import ulbc_python as native
from .arguments import (BANDWIDTHS, Array, choice, numeric, precoder_values, require_finite,
                        whole)
from .chains import DetectorChoice, chain_for
from .detection import Survivors, detector_options


@dataclass(frozen=True, eq=False)
class Choice:
    """What adapt() has picked, and what it predicts of it."""

    streams: int
    modulation: str
    rate: str
    precoder: Optional[Array]  #: (tx, streams) with orthonormal columns; None in open loop
    throughput: float  #: payload bits a second in the packets that arrive
    per: float

    def settings(self) -> dict[str, Any]:
        """For a PDU's dictionary, by way of pmt.to_pmt."""
        return {"streams": self.streams, "modulation": self.modulation, "rate": self.rate,
                "precoder": "none" if self.precoder is None else self.precoder.ravel(),
                "burst_format": 2}


def _link_for(shape: tuple[int, ...], link: Optional[native.link_config],
              streams: Optional[int]) -> native.link_config:
    subcarriers, rx, tx = shape
    if link is None:
        widths = {native.link_config(1, 1, each).subcarriers: each for each in BANDWIDTHS}
        link = native.link_config(tx, rx, widths.get(subcarriers, 20))
    if not isinstance(link, native.link_config):
        raise ValueError(f"link must be a link_config, not {link!r}")
    if (link.rx, link.tx) != (rx, tx):
        raise ValueError(f"h has rx = {rx} and tx = {tx}, but the link has rx = {link.rx} and "
                         f"tx = {link.tx}")
    arguments = link.arguments()
    if streams is not None:
        arguments["streams"] = whole("streams", streams)
    return native.link_config(**arguments)


def adapt(h: ArrayLike, noise_variance: ArrayLike, detector: DetectorChoice = "iterative",
          precoding: str = "eigen", *, link: Optional[native.link_config] = None,
          streams: Optional[int] = None, sent_with: Optional[ArrayLike] = None,
          soft: bool = True, m: Survivors = None, passes: Optional[int] = None) -> Choice:
    """Pick the streams, the precoder and the MCS with the most throughput, in burst format 2.

    h: (subcarriers, rx, tx), spread evenly over the band, or one (rx, tx) for all of it.
    noise_variance: of v in r = H x + v, where each antenna sends unit energy. With unit gains,
        the SNR is tx / noise_variance.
    detector: the receiver's, as for sweep(). soft, m and passes are its settings.
    precoding: eigen, or none if the transmitter takes no precoder.
    link: for its bandwidth, pilots and packet_bits, and its streams if it names them. None has
        as many subcarriers as h, or else 20 MHz.
    streams: keeps so many, and picks the rest.
    sent_with: the precoder of the burst that h was estimated from, if it had one. Its pilots
        passed through that.
    """
    channel = numeric("h", h, allow_complex=True).astype(complex)
    if channel.ndim not in (2, 3) or not channel.size:
        raise ValueError(f"h must have the shape (subcarriers, rx, tx), not {channel.shape}")
    require_finite("h", channel)
    channel = channel.reshape(-1, *channel.shape[-2:])
    noise = numeric("noise_variance", noise_variance)
    if noise.size != 1 or not 0 <= noise.item() < np.inf:
        raise ValueError("noise_variance must be one number, finite and not negative, not "
                         + (f"an array of the shape {noise.shape}" if noise.size != 1
                            else str(noise.item())))

    own = _link_for(channel.shape, link, streams)
    if before := precoder_values(sent_with, own.tx):
        channel = channel @ np.linalg.inv(
            np.reshape(native.port_matrix(own.tx, before), (own.tx, own.tx)))
    adapter = native.link_adapter(
        own, chain_for(detector, detector_options(soft=soft, m=m, passes=passes)),
        choice("precoding", precoding))
    scale = float(np.abs(channel).max()) or 1.0  # for single precision
    found = adapter.choose(channel / scale, min(noise.item() / scale / scale, 1e30))
    precoder = np.array(found.precoder, np.complex64).reshape(-1, found.streams)
    return Choice(found.streams, found.modulation, found.rate,
                  precoder if precoder.size else None, found.throughput, found.per)
