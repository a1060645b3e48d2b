# SPDX-License-Identifier: GPL-3.0-or-later
"""The carriers that a station may have. The messages name the options of `gr_ulbc link`,
which b210_station.grc has too."""

import math
from typing import Optional

from .. import ulbc_python as native
from ..radio.resampling import occupied_band
from ..units import require_hertz


def least_spacing(link: native.link_config) -> float:
    """In Hz. It keeps a station's own signal outside the band that it samples."""
    return (link.sample_rate + occupied_band(link)) / 2


def receive_frequency(link: native.link_config, duplex: str, frequency: float,
                      rx_frequency: Optional[float]) -> float:
    """Raises ValueError unless the carriers suit the duplex."""
    require_hertz("--frequency", frequency, 1e5, 1e12)
    if duplex.lower() == "tdd":
        if rx_frequency not in (None, frequency):
            raise ValueError("TDD has one frequency: leave out --rx-frequency, or use "
                             "--duplex fdd")
        return frequency
    if rx_frequency is None:
        raise ValueError("FDD needs --rx-frequency, which is the other station's --frequency. "
                         "For one frequency, use --duplex tdd")
    require_hertz("--rx-frequency", rx_frequency, 1e5, 1e12)
    if abs(rx_frequency - frequency) < least_spacing(link):
        raise ValueError(
            f"FDD at {link.bandwidth:g} MHz needs --frequency and --rx-frequency at least "
            f"{math.ceil(least_spacing(link) / 1e5) / 10:g} MHz apart, or the station would "
            "hear itself. For one frequency, use --duplex tdd")
    return rx_frequency
