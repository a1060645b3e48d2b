# SPDX-License-Identifier: GPL-3.0-or-later
"""How the detectors' cost grows with antennas, modulation and M, for docs/performance.md."""

from typing import Any

from common import rayleigh, row
from gnuradio import ulbc
from gnuradio.ulbc.benchmark import per_fft

COUNT = 24000
SOFT = {"soft": True}
DETECTORS: list[tuple[str, dict[str, Any]]] = [
    ("ulbc", SOFT), ("qrdm", SOFT), ("lord", {**SOFT, "m": None}), ("mmse", SOFT),
    ("ulbc", {})]
CASES = ((2, "16qam", 14, 64), (4, "16qam", 14, 64), (8, "16qam", 14, 64), (4, "qpsk", 7, 32),
         (4, "64qam", 20, 128), (4, "256qam", 26, 256), (4, "16qam", 14, 8),
         (4, "16qam", 14, 16), (4, "16qam", 14, 256))

if __name__ == "__main__":
    for antennas, modulation, snr, m in CASES:
        call: dict[str, Any] = {**rayleigh(COUNT, antennas, modulation, snr), "m": m}
        speeds = (per_fft(5, COUNT, lambda: ulbc.detect(**{**call, **more}, algorithm=name))
                  for name, more in DETECTORS)
        row(f"{antennas}×{antennas}", modulation, snr, m,
            f"{ulbc.detect(**call, soft=True).nodes.mean():.0f}",
            *(f"{speed:.3g}" for speed in speeds))
