# SPDX-License-Identifier: GPL-3.0-or-later
"""Wiring blocks that have a port for each antenna."""

from typing import Any


def connect_antennas(top_block: Any, antennas: int, *blocks: Any) -> None:
    """Connect the first `antennas` ports of each block to those of the next.

    top_block: the flowgraph. blocks: two or more.
    """
    for source, sink in zip(blocks, blocks[1:]):
        for port in range(antennas):
            top_block.connect((source, port), (sink, port))
