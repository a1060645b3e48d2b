# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the set-ups whose curves would mislead."""

import numpy as np

from .. import ulbc_python as native
from ..channels import channel_model

DROPS = 64
#: How far the weakest stream may lie below that of independent fading, in dB.
WEAKEST_STREAM_DB = -18


def _weakest_stream(channel: channel_model) -> float:
    """Relative to the mean gain, which has a warning of its own."""
    singular = np.linalg.svd(channel._for_sweep(1)._response(0, 0, DROPS, [0], [0]),
                             compute_uv=False)
    powers = singular.astype(float) ** 2
    return float(np.median(powers[..., -1]) / max(powers.mean(), 1e-300))


def cautions(link: native.link_config, channel: channel_model, domain: str) -> list[str]:
    found = []
    rays = np.concatenate([channel.rays(drop) for drop in range(DROPS)])
    guard = link.guard / link.sample_rate
    late = rays["power"][rays["delay"] > guard].sum() / DROPS
    if late > 0:
        found.append(
            f"delays of up to {rays['delay'].max() * 1e6:.2f} us pass the guard interval "
            f"(cyclic prefix) of {guard * 1e6:.2f} us with {100 * late:.2g}% of the power"
            + ("; only the time domain and the burst domain simulate the interference that "
               "they cause"
               if domain == "frequency" else ""))

    independent = _weakest_stream(channel_model("rayleigh", channel.tx, channel.rx))
    loss = 10 * np.log10(max(_weakest_stream(channel) / independent, 1e-12))
    if loss < WEAKEST_STREAM_DB:
        found.append(
            f"this channel cannot carry {link.tx} streams: the weakest is {-loss:.0f} dB "
            "below that of independent fading; use wider antenna spacing or fewer streams")
    return found
