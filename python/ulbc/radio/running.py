# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph while the main thread stays free to watch it."""

import contextlib
import threading
from typing import Any, Callable, Iterator

POLL_SECONDS = 0.005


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

    graph.start()
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield lambda: not ended.wait(POLL_SECONDS) and not errors()
    finally:
        graph.stop()
        ended.wait()
    for error in errors():
        raise error
