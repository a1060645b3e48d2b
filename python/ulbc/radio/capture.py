# SPDX-License-Identifier: GPL-3.0-or-later
"""A stretch of a live source's samples, kept in memory."""

import collections
import time
from typing import Any, Callable, Iterator, Optional

from gnuradio import gr

from ..arguments import Array
from ..flowgraph import connect_antennas
from .running import running
from .streams import ChunkSink, TimeTag

MAX_CAPTURE_BYTES = 1 << 31


def capture(source: Any, antennas: int, samples: int, timeout: float,
            times: Optional[list[TimeTag]] = None) -> list[Array]:
    """Chunks of (samples, antennas). They are fewer if the source is silent for so long. Its
    rx_time tags are added to `times`."""
    if 8 * antennas * samples > MAX_CAPTURE_BYTES:
        raise ValueError(f"{samples} samples of {antennas} antennas would take more than "
                         f"{MAX_CAPTURE_BYTES >> 30} GB of memory: ask for fewer seconds")
    chunks: list[Array] = []
    heard, count = time.monotonic(), 0

    def take(chunk: Array) -> None:
        nonlocal heard, count
        if count < samples:
            chunks.append(chunk[:samples - count])
        heard, count = time.monotonic(), count + len(chunk)

    graph, sink = gr.top_block(), ChunkSink(take, antennas, times)
    connect_antennas(graph, antennas, source, sink)
    with running(graph, source, sink) as goes_on:
        while goes_on() and count < samples and time.monotonic() - heard < timeout:
            pass
    return chunks


def remembering(chunks: Iterator[Array], latest: collections.deque[Array], samples: int,
                enough: Callable[[], bool]) -> Iterator[Array]:
    """Passes the chunks on, and keeps about so many of the last samples in `latest`, until it
    holds `enough`."""
    for chunk in chunks:
        if len(chunk) and not (samples <= 0 and enough()):
            latest.append(chunk)
            samples -= len(chunk)
            while samples + len(latest[0]) <= 0:
                samples += len(latest.popleft())
        yield chunk
