# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimators' table and the channel block's cost in docs/channel.md."""

import statistics
import time
from typing import Any, Callable

from common import row, snr_needed
from gnuradio import blocks, channels, gr, ulbc

RATE = 30.72e6


def estimators() -> None:
    for model, speed, starts in (("scme-suburban", 3, (14, 14.5, 16)), ("scme-suburban", 120,
                                                                        (14, 14.5, 16.5)),
                                 ("scme-suburban", 250, (14, 15.5, 20)),
                                 ("scme-suburban", 350, (14, 36, 36)), ("scme-urban-macro",
                                                                        120, (13, 13.5, 16))):
        channel = ulbc.channel_model(model, speed=speed)
        row(model, speed, *(snr_needed(start, "ulbc", channel=channel, estimator=name)
                            for name, start in zip(("perfect", "wiener", "linear"), starts)))
    row(
        "time domain", 120,
        *(snr_needed(start, "ulbc", 30000, 600, domain="time", estimator=name)
          for name, start in (("perfect", 14), ("wiener", 14.5), ("linear", 16.5))))


def cpu_seconds(samples: int, build: Callable[[Any, list[Any]], None]) -> float:
    graph, heads = gr.top_block(), [blocks.head(8, samples) for _ in range(4)]
    for head in heads:
        graph.connect(blocks.vector_source_c([1, 1j, -1, -1j] * 1024, True), head)
    build(graph, heads)
    start = time.process_time()
    graph.run()
    return time.process_time() - start


def block_cost() -> None:
    """The stock blocks have the six main paths, 8 sinusoids each, no noise and no adders."""
    model = ulbc.channel_model()
    delays = [1 + delay * RATE for delay in (0, 62.6e-9, 140.8e-9, 401.5e-9, 1382e-9, 2828e-9)]

    def ours(graph: Any, heads: list[Any]) -> None:
        channel = ulbc.mimo_channel(model, 20, RATE)
        for port, head in enumerate(heads):
            graph.connect(head, (channel, port), blocks.null_sink(8))

    def stock(graph: Any, heads: list[Any]) -> None:
        for seed in range(16):
            fader = channels.selective_fading_model(8, model.doppler / RATE, False, 4, seed,
                                                    delays, [0.4] * 6, 96)
            graph.connect(heads[seed % 4], fader, blocks.null_sink(8))

    share = statistics.median(
        cpu_seconds(30720, ours) / cpu_seconds(30720, stock) for _ in range(3))
    row("CPU time beside 16 selective_fading_model blocks", f"{share:.2%}")


if __name__ == "__main__":
    block_cost()
    estimators()
