# SPDX-License-Identifier: GPL-3.0-or-later
"""Which counts may be added to which.

A release that changes a receiver's results raises the revision of the sweeps that it affects.

1. The first release, whose files name no revision.
2. A soft list search repeats a packet that failed with saturated LLRs.
"""

from typing import Any

from .results import Point

FIRST_REVISION = 1
_LIST_SEARCHES = {"ulbc", "ulbc-paper", "qrdm", "qrdm-adaptive", "qrdm-feedback"}


def _repeats_packets(config: dict[str, Any], detector: str) -> bool:
    return config["llr_clip"] is None and (
        detector == "cascade" or detector in _LIST_SEARCHES and config["decisions"] == "soft")


def revision_of(config: dict[str, Any]) -> int:
    """The revision of the counts that this release gives for a configuration."""
    repeats = any(_repeats_packets(config, name) for name in config["detectors"])
    return 2 if repeats else FIRST_REVISION


def is_outdated(point: Point, config: dict[str, Any]) -> bool:
    """Whether this release could count a point of an older revision otherwise."""
    return point.packet_errors > 0 and _repeats_packets(config, point.detector)
