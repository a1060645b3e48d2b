# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that join a flowgraph to Python code.

An exception inside a block would end its thread and leave the flowgraph hanging. So these
keep it in `error`, for whoever runs the flowgraph to raise.
"""

import collections
from typing import Any, Callable, Iterator, Optional, Sequence

import numpy as np
import pmt
from gnuradio import gr

from ..arguments import Array

WORK_DONE = -1
RX_TIME, TX_EOB = pmt.intern("rx_time"), pmt.intern("tx_eob")
#: The sample that has an rx_time tag, and the tag's value.
TimeTag = tuple[int, Any]


class ChunkSource(gr.sync_block):  # type: ignore[misc]
    """Arrays of (samples, antennas) to a stream for each antenna."""

    def __init__(self, chunks: Iterator[Array], antennas: int,
                 times: Sequence[TimeTag] = ()) -> None:
        super().__init__("chunk_source", None, [np.complex64] * antennas)
        self.error: Optional[Exception] = None
        self._chunks, self._times = chunks, collections.deque(times)
        self._rest: Array = np.empty((0, antennas), np.complex64)

    def stay_awake(self, samples: int) -> None:
        """For chunks that do their own waiting, and have up to so many samples. GNU Radio
        would rest the source for 250 ms after an empty one."""
        self.set_blkd_input_timer_value(0)
        for antenna in range(self._rest.shape[1]):
            self.set_min_output_buffer(antenna, 2 * samples)

    def work(self, _: list[Array], outputs: list[Array]) -> int:
        try:
            if not len(self._rest):
                self._rest = next(self._chunks)
        except StopIteration:
            return WORK_DONE
        except Exception as error:
            self.error = error
            return WORK_DONE
        room = len(outputs[0])
        now, self._rest = self._rest[:room], self._rest[room:]
        for antenna, output in enumerate(outputs):
            output[:len(now)] = now[:, antenna]
        while self._times and self._times[0][0] < self.nitems_written(0) + len(now):
            place, time = self._times.popleft()
            self.add_item_tag(0, place, RX_TIME, time)
        return len(now)


class ChunkSink(gr.sync_block):  # type: ignore[misc]
    """A stream for each antenna to a function of arrays of (samples, antennas). The first
    antenna's rx_time tags are added to `times`."""

    def __init__(self, write: Callable[[Array], object], antennas: int,
                 times: Optional[list[TimeTag]] = None) -> None:
        super().__init__("chunk_sink", [np.complex64] * antennas, None)
        self.error: Optional[Exception] = None
        self._write, self._times = write, times

    def work(self, inputs: list[Array], _: list[Array]) -> int:
        try:
            if self._times is not None:
                self._times += [(tag.offset, tag.value) for tag
                                in self.get_tags_in_window(0, 0, len(inputs[0]), RX_TIME)]
            self._write(np.stack(inputs, axis=1))
        except Exception as error:
            self.error = error
            return WORK_DONE
        return len(inputs[0])


class BurstSink(ChunkSink):
    """Gives the function one whole burst at a time, as the tx_eob tags end them."""

    def __init__(self, write: Callable[[Array], object], antennas: int) -> None:
        super().__init__(self._gather, antennas)
        self._write_burst, self._parts = write, list[Array]()

    def _gather(self, chunk: Array) -> None:
        first = 0
        for tag in self.get_tags_in_window(0, 0, len(chunk), TX_EOB):
            end = tag.offset - self.nitems_read(0) + 1
            self._write_burst(np.concatenate([*self._parts, chunk[first:end]]))
            self._parts, first = [], end
        self._parts.append(chunk[first:])


class MessageSink(gr.basic_block):  # type: ignore[misc]
    """Messages on the port "in" to a function."""

    def __init__(self, take: Callable[[Any], object]) -> None:
        super().__init__("message_sink", None, None)
        self.error: Optional[Exception] = None
        self._take = take
        self._port = pmt.intern("in")
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self.handle)

    def handle(self, message: Any) -> None:
        try:
            self._take(message)
        except Exception as error:
            self.error = error

    def drain(self) -> None:
        """Handle what was still queued when the flowgraph stopped."""
        while not self.empty_p(self._port):
            self.handle(self.delete_head_nowait(self._port))
