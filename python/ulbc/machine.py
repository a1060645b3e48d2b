# SPDX-License-Identifier: GPL-3.0-or-later
"""Facts about the computer that differ between operating systems."""

import os


def cores() -> int:
    """Those that this process may use. macOS has no affinity mask."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
