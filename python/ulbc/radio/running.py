# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph while the main thread stays free to watch it."""

import contextlib
import threading
from typing import Any, Callable, Iterator

from .. import stopping

POLL_SECONDS = 0.005
#: After a signal, a block that is inside a long search is not waited for beyond this.
STOP_SECONDS = stopping.GRACE_SECONDS / 3


@contextlib.contextmanager
def running(graph: Any, *python_blocks: Any) -> Iterator[Callable[[], bool]]:
    """Gives a function that waits a moment and says whether the flowgraph goes on. The
    flowgraph is stopped at the end, and the first error that a block kept is raised."""
    ended = threading.Event()

    def errors() -> list[Exception]:
        return [block.error for block in python_blocks if getattr(block, "error", None)]

    def watch() -> None:
        graph.wait()
        ended.set()

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        graph.start()
        watcher.start()
        yield lambda: not ended.wait(POLL_SECONDS) and not errors()
    finally:
        graph.stop()
        if watcher.is_alive():
            ended.wait(STOP_SECONDS if stopping.asked() else None)
    for error in errors():
        raise error


def run_to_end(graph: Any, *python_blocks: Any) -> None:
    """Unlike the flowgraph's own run(), this does not swallow Ctrl-C."""
    with running(graph, *python_blocks) as goes_on:
        while goes_on():
            pass
