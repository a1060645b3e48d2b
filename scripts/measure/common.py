# SPDX-License-Identifier: GPL-3.0-or-later
"""What the measurements behind docs/ share. Run each with ./run python."""

from typing import Any, Callable, Optional

import numpy as np
from gnuradio import ulbc

TARGET = 1e-2


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def crossing(per_at: Callable[[float], float], start: float,
             target: float = TARGET) -> Optional[float]:
    """The SNR for the target PER, between two points half a dB apart. None if over 40 dB."""
    known: dict[float, float] = {}
    snr = start
    while snr <= 40:
        known[snr] = max(per_at(snr), 1e-4)
        other = snr + (0.5 if known[snr] > target else -0.5)
        if other in known and (known[other] > target) != (known[snr] > target):
            share = np.log(known[snr] / target) / np.log(known[snr] / known[other])
            return float(snr + share * (other - snr))
        snr = other
    return None


def snr_needed(start: float, detector: str, packets: int = 10000, errors: int = 150,
               **setup: Any) -> str:
    def per_at(snr: float) -> float:
        result = ulbc.sweep(snr, detector, packets=packets, errors=errors, **setup)
        return float(result.points[0].per)

    snr = crossing(per_at, start)
    return "never" if snr is None else f"{snr:.1f}"


def rayleigh(count: int, antennas: int, modulation: str, snr: float) -> dict[str, Any]:
    """Arguments for ulbc.detect, with a new matrix for each vector."""
    random = np.random.default_rng(0)
    h, noise = (random.normal(size=(count, antennas, columns, 2)) @ [1, 1j] / np.sqrt(2)
                for columns in (antennas, 1))
    bits = ulbc.link_config(antennas, antennas, modulation=modulation).bits_per_vector
    x, variance = ulbc.modulate(random.integers(0, 2, (count, bits)),
                                modulation), antennas / 10**(snr / 10)
    r = (h @ x[..., None] + np.sqrt(variance) * noise)[..., 0]
    return {"h": h.astype(np.complex64), "r": r.astype(np.complex64), "modulation": modulation,
            "noise_variance": variance}
