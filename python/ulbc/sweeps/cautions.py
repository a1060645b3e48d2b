# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the set-ups whose curves would mislead."""

from typing import Any

import numpy as np

from .. import ulbc_python as native
from ..channels import channel_model
from .setup import Setup

DROPS = 64
#: How far the weakest stream may lie below that of independent fading, in dB.
WEAKEST_STREAM_DB = -18


def _weakest_stream(channel: channel_model, streams: int) -> float:
    """Relative to the mean gain, which has a warning of its own."""
    singular = np.linalg.svd(channel._for_sweep(1)._response(0, 0, DROPS, [0], [0]),
                             compute_uv=False)
    powers = singular.astype(float) ** 2
    return float(np.median(powers[..., streams - 1]) / max(powers.mean(), 1e-300))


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

    streams = link.streams
    independent = _weakest_stream(channel_model("rayleigh", channel.tx, channel.rx), streams)
    loss = 10 * np.log10(max(_weakest_stream(channel, streams) / independent, 1e-12))
    if loss < WEAKEST_STREAM_DB:
        found.append(
            f"this channel cannot carry {streams} streams: the weakest is {-loss:.0f} dB "
            "below that of independent fading; use wider antenna spacing or fewer streams")
    return found


def of_sweep(setup: Setup) -> list[str]:
    link = setup.link_config
    if setup.adapt:  # it can fall back on one stream
        arguments: dict[str, Any] = {**setup.link, "streams": setup.link["streams"] or 1,
                                     "packet_bits": None}
        link = native.link_config(**arguments)
    found = cautions(link, setup.channel, setup.domain)
    few_passes = "iterative" in setup.detectors and (setup.search["passes"] or 20) < 8
    if setup.adapt and (link.iterations < 5 or few_passes):
        found.append("adaptation is calibrated for 8 iterations and 20 passes: with so few it "
                     "overrates the receiver, and loses packets")
    if not setup.uncoded and link.interleaver == "random" and link.rate == "3/4":
        found.append(
            "burst format 1's random interleaver has an error floor at rate 3/4, "
            "which can cost several dB at a PER of 1e-3 and below: use burst format 2 "
            "(--burst-format 2, or burst_format=2), or the s-random interleaver")
    return found
