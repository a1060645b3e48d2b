# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver behind a source that runs at the sample rate, for docs/performance.md.

The argument is the bandwidth.
"""

import sys
import tempfile
import time
from pathlib import Path

from common import row
from gnuradio import blocks, gr, ulbc
from gnuradio.ulbc import benchmark

LINK = ulbc.link_config(bandwidth=sys.argv[1] if sys.argv[1:] else 20)
SECONDS = 10


def play(paths: list[Path], keep_up: bool) -> list[str]:
    graph = gr.top_block()
    receiver = ulbc.receiver(LINK, keep_up=keep_up)
    sources = [blocks.file_source(gr.sizeof_gr_complex, str(path), True) for path in paths]
    clock = blocks.throttle(gr.sizeof_gr_complex, LINK.sample_rate)  # one holds all back
    graph.connect(sources[0], clock, receiver)
    for port in range(1, LINK.rx):
        graph.connect(sources[port], (receiver, port))
    start, cpu, lags = time.perf_counter(), time.process_time(), []
    graph.start()
    while (elapsed := time.perf_counter() - start) < SECONDS:
        lags.append(elapsed - receiver.nitems_read(0) / LINK.sample_rate)
        time.sleep(0.005)
    cpu = time.process_time() - cpu
    graph.stop()
    graph.wait()
    stats = receiver.stats()
    return [f"{1 - lags[-1] / SECONDS:.2f}", f"{1e3 * max(lags):.0f}", f"{cpu / SECONDS:.1f}",
            f"{stats['packet_errors'] / stats['packets']:.1e}"]


row("SNR, dB", "`keep_up`", "Of real time", "Furthest behind, ms", "Cores busy", "PER")
for snr in (20, 16, 15, 14, 10):
    with tempfile.TemporaryDirectory() as folder:
        recording = benchmark.record_bursts(LINK, snr, 40, benchmark.SUBFRAMES_IN_BURST,
                                            Path(folder))
        for flag in (False, True):
            row(snr, "on" if flag else "off", *play(recording, flag))
