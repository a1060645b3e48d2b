# SPDX-License-Identifier: GPL-3.0-or-later
"""Format 2 on AWGN: each MCS's SNR for a PER of 10%, and its packet errors 2 dB above that.

    error_floor.py [PACKETS [ESTIMATOR]]
"""

import sys

import numpy as np
from common import crossing, row
from gnuradio import ulbc

PACKETS = int(sys.argv[1]) if sys.argv[1:] else 100_000
ESTIMATOR = sys.argv[2] if sys.argv[2:] else "perfect"
RATES = ("1/4", "1/3", "3/7", "1/2", "4/7", "2/3", "3/4", "5/6")


def cell(link: ulbc.link_config) -> str:
    def point(snr: float, packets: int) -> ulbc.Point:
        return ulbc.sweep(snr, "iterative", link=link, channel="awgn", estimator=ESTIMATOR,
                          packets=packets).points[0]

    bits = link.bits_per_vector / link.streams * link.packet_bits / link.coded_bits
    snr = round(10 * np.log10(2**bits - 1) + 2)
    snr = crossing(lambda snr: float(point(snr, 300).per), snr, 0.1)
    # Long packets fall by more than a decade in the half dB that this searches in.
    near = snr + np.arange(-0.2, 0.31, 0.1)
    snr = ulbc.sweep(near, "iterative", link=link, channel="awgn", estimator=ESTIMATOR,
                     packets=1000).snr_at("iterative", 0.1) or snr
    return f"{snr:.1f} ({point(snr + 2, PACKETS).packet_errors})"


for antennas, bandwidth in (1, 1.4), (4, 20):
    row(f"{antennas}×{antennas}, {bandwidth} MHz", *RATES)
    for modulation in "qpsk", "16qam", "64qam", "256qam":
        row(modulation, *(cell(ulbc.link_config(antennas, antennas, bandwidth, modulation,
                                                rate, burst_format=2)) for rate in RATES))
