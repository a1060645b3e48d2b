# SPDX-License-Identifier: GPL-3.0-or-later
"""Which counts may be added to which.

A release that changes a receiver's results raises the revision of the sweeps that it affects.

1. The first release, whose files name no revision.
2. A soft list search repeats a packet that failed with saturated LLRs.
3. A flat replay samples all its matrices, not the first ones.
4. `wiener` averages the pilot symbols of a still channel. The time domain has other noise, and
   whitens as the receiver does. `passes` bounds passes of every kind. Feedback is in 8 bits,
   and a user's detector gets the same feedback and repeats as ours.
5. `iterative` decodes a doubtful first pass briefly, and takes up to three of `mmse-pic`.
   Every iterating receiver trusts a packet's first eight CRC checks.
6. `iterative` searches with `lord`, picks its first pass by the channel, and gives up sooner.
7. An interferer that is stronger than the signal is whitened before the channel is estimated.
   `ep` and `mmse-pic` take the noise as it is at the highest SNRs.
8. With several transmit antennas, a wide peak in the spectrum must be higher to be excised.
   With over four receive antennas, fainter preambles are found.
"""

import math
from typing import Any

from .points import Point
from .variation import description_at, values_of

FIRST_REVISION = 1
LIST_SEARCHES = {"ulbc", "ulbc-paper", "qrdm", "qrdm-adaptive", "qrdm-feedback"}


def _revision(description: dict[str, Any], detector: str, snr_db: float = math.inf) -> int:
    soft = description["decisions"] == "soft"
    own = detector in description.get("detector_digests", {})
    coded = not description.get("uncoded")
    link, bursts = description["link"], description["domain"] == "burst"
    if (link["tx"] > 1 and ("interferer" in description or bursts)) or (
            link["rx"] > 4 and bursts):
        return 8
    if "interferer" in description or (
            snr_db > 40 and detector in ("ep", "mmse-pic", "iterative")):
        return 7
    if coded and detector == "iterative":
        return 6
    if coded and (description.get("passes") or (soft and (own or detector == "mmse-pic"))):
        return 5
    if coded and (description["estimator"] == "wiener"
                  or description["domain"] != "frequency"):
        return 4
    channel = description["channel"]
    if channel["model"] == "replay" and "subcarrier_spacing" not in channel:
        return 3
    soft_list = detector in LIST_SEARCHES and soft
    repeats = description["llr_clip"] is None and (detector == "cascade" or soft_list)
    return 2 if repeats else FIRST_REVISION


def revision_of(config: dict[str, Any]) -> int:
    """The revision of the counts that this release gives for a configuration."""
    return max(_revision(description_at(config, value), name)
               for value in values_of(config) for name in config["detectors"])


def is_outdated(point: Point, config: dict[str, Any]) -> bool:
    """Whether this release could count a stored point otherwise."""
    now = _revision(description_at(config, point.value), point.detector, point.snr_db)
    return now > config.get("revision",
                            FIRST_REVISION) and (now >= 3 or point.packet_errors > 0)
