# SPDX-License-Identifier: GPL-3.0-or-later
"""Facts about the computer that differ between operating systems."""

import contextlib
import os
from typing import Iterator


def cores() -> int:
    """Those that this process may use. macOS has no affinity mask."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Keeps the calling thread, and those that it starts, on one core, except on macOS."""
    if not hasattr(os, "sched_getaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)
