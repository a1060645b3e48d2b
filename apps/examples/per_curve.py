#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Detect some vectors of your own, then measure a short packet error curve."""

import numpy as np
from gnuradio import ulbc

random = np.random.default_rng(1)
count, noise_variance = 2000, 0.04  # an SNR of 20 dB with four antennas
h = random.normal(size=(count, 4, 4, 2)) @ [1, 1j] / np.sqrt(2)
noise = random.normal(size=(count, 4, 2)) @ [1, 1j] * np.sqrt(noise_variance / 2)
sent = ulbc.modulate(random.integers(0, 2, (count, 16)), "16qam")
r = np.einsum("nij,nj->ni", h, sent) + noise

for algorithm in ("babai", "ulbc", "qrdm"):
    found = ulbc.detect(h, r, "16qam", algorithm)
    errors = np.any(found.symbols != sent, axis=1).mean()
    print(f"{algorithm:6} {errors:6.1%} of vectors wrong, {found.nodes.mean():4.0f} nodes")

for point in ulbc.sweep([13, 14, 15], ["mmse", "ulbc"], packets=300).points:
    print(f"{point.snr_db} dB, soft {point.detector}: PER {point.per:.3f}")
