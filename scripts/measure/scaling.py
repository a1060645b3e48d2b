# SPDX-License-Identifier: GPL-3.0-or-later
"""How the detectors' cost grows with antennas, modulation and M, for docs/performance.md."""

from common import rayleigh, row
from gnuradio import ulbc
from gnuradio.ulbc.benchmark import per_fft

if __name__ == "__main__":
    for antennas, modulation, snr, m in ((2, "16qam", 14, 64), (4, "16qam", 14, 64),
                                         (8, "16qam", 14, 64), (4, "qpsk", 7, 32),
                                         (4, "64qam", 20, 128), (4, "256qam", 26, 256),
                                         (4, "16qam", 14, 8), (4, "16qam", 14,
                                                               16), (4, "16qam", 14, 256)):
        call = {**rayleigh(3000, antennas, modulation, snr), "m": m, "soft": True}
        row(
            f"{antennas}×{antennas}", modulation, snr, m,
            f"{ulbc.detect(**call).nodes.mean():.0f}",
            *(f"{per_fft(9, 3000, lambda: ulbc.detect(**call, algorithm=name)):.3g}"
              for name in ("ulbc", "qrdm", "mmse")))
