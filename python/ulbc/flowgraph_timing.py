# SPDX-License-Identifier: GPL-3.0-or-later
"""What a whole flowgraph costs. docs/performance.md describes the method."""

import contextlib
import statistics
import threading
import time
from pathlib import Path
from typing import Any, Callable, Iterator, Optional

from gnuradio import gr

from . import ulbc_python as native
from .machine import one_core
from .radio.running import run_to_end

Figures = dict[str, Any]
#: Fills a flowgraph, and returns what tells the samples that it has handled.
Build = Callable[[Any], Callable[[], int]]
SYMBOLS_IN_SUBFRAME = 7
#: Seconds between two readings of the FFT's time, each of which takes a few milliseconds.
_PAUSE = 0.008


def _medians(runs: list[Figures]) -> Figures:
    return {name: statistics.median(run[name] for run in runs) for name in runs[0]
            if all(run[name] is not None for run in runs)}


def _others_seconds() -> float:
    """The CPU time of all threads but the caller."""
    return time.process_time() - time.thread_time()


def _receiver_thread_seconds() -> Optional[float]:
    """GNU Radio names a block's thread after it. Only Linux shows that."""
    for task in Path("/proc/self/task").glob("*"):
        with contextlib.suppress(OSError, IndexError):  # the thread may have ended
            if (task / "comm").read_text().startswith("receiver"):
                return 1e-9 * int((task / "schedstat").read_text().split()[0])
    return None


def _while_running(graph: Any) -> Iterator[None]:
    running = threading.Thread(target=graph.run, daemon=True)
    running.start()
    try:
        yield
        while running.is_alive():
            running.join(_PAUSE)
            yield
    finally:
        graph.stop()
        running.join()


def _run_beside_the_clock(link: native.link_config, antennas: int, clock: native.fft_clock,
                          build: Build) -> Figures:
    graph = gr.top_block()
    samples, start = build(graph), _others_seconds()
    speeds, share = [], None
    for _ in _while_running(graph):
        speeds.append(1 / clock.seconds())
        if own := _receiver_thread_seconds():
            share = own / (_others_seconds() - start)
    seconds = (_others_seconds() - start) * link.subframe_samples / samples()
    own_ffts = antennas * SYMBOLS_IN_SUBFRAME
    return {"times_its_ffts": seconds * statistics.mean(speeds) / own_ffts,
            "cpu_us_a_subframe": 1e6 * seconds, "block_thread_share": share}


def on_one_core(link: native.link_config, antennas: int, turns: int, build: Build) -> Figures:
    """A shared core's speed jumps from moment to moment, so the FFT is timed on the same core
    while the flowgraph runs."""
    clock = native.fft_clock(link.fft_size)
    with one_core():
        return _medians([_run_beside_the_clock(link, antennas, clock, build)
                         for _ in range(turns)])


def on_all_cores(link: native.link_config, turns: int, build: Build) -> Figures:
    runs = []
    for _ in range(turns):
        graph = gr.top_block()
        samples = build(graph)
        cpu, wall = time.process_time(), time.perf_counter()
        run_to_end(graph)
        cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
        runs.append({"cores_used": cpu / wall,
                     "real_time_factor": samples() / link.sample_rate / wall})
    return _medians(runs)
