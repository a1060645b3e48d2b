# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a link's subcarriers lie."""

import numpy as np

from . import ulbc_python as native
from .arguments import Array


def subcarrier_frequencies(link: native.link_config) -> Array:
    """Hz from the carrier, rising, and without the empty DC subcarrier."""
    half = link.subcarriers // 2
    return np.array(np.r_[-half:0, 1:half + 1] * link.sample_rate / link.fft_size)
