# SPDX-License-Identifier: GPL-3.0-or-later
"""A program for the live air that needs none of the product: it sends tones and records.

Its argument is a Plan as JSON. It sets the time through the sink alone, and writes what the
source gave to heard.npz.
"""

import json
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr, uhd

RATE = 7.68e6
BURST_SAMPLES = 15360
#: Of the two channels, in cycles a sample. Each is 14 dB under full scale.
TONES = np.array([0.28, -0.11])


class Plan(NamedTuple):
    """Times are the device's. The stream starts 0.1 s after the origin."""

    origin: float = 0
    seconds: float = 0.15  #: from the origin to the end
    bursts: tuple = ()  #: from the origin
    frequency: float = 2e9
    rx_frequency: float = 2e9
    pause: tuple = ()  #: from the origin: the recorder takes nothing between these two times
    awaited: str = ""  #: a file that must exist before the time is set
    args: str = "type=b200,master_clock_rate=30.72e6"


def tag(offset, key, value=pmt.PMT_T):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def burst_tags(times):
    for index, seconds in enumerate(times):
        first = index * BURST_SAMPLES
        yield tag(first, "tx_sob")
        yield tag(first, "tx_time", pmt.make_tuple(pmt.from_uint64(int(seconds)),
                                                   pmt.from_double(seconds % 1)))
        yield tag(first + BURST_SAMPLES - 1, "tx_eob")


class Recorder(gr.sync_block):
    def __init__(self, pause, now):
        super().__init__("recorder", [np.complex64] * 2, None)
        self.pause, self.now, self.pieces, self.tags = pause, now, [], []
        self.reached = 0  # the device's time of the next sample

    def work(self, inputs, _):
        while self.pause and self.pause[0] < self.now() < self.pause[1]:
            time.sleep(0.001)
        self.tags += [(found.offset, sum(pmt.to_python(found.value)))
                      for found in self.get_tags_in_window(0, 0, len(inputs[0]))]
        self.pieces.append(np.array(inputs))
        offset, seconds = self.tags[-1]
        self.reached = seconds + (self.nitems_read(0) + len(inputs[0]) - offset) / RATE
        return len(inputs[0])


def main(plan):
    streams = uhd.stream_args(cpu_format="fc32", channels=[0, 1])
    source, sink = uhd.usrp_source(plan.args, streams), uhd.usrp_sink(plan.args, streams, "")
    for usrp, frequency in [(source, plan.rx_frequency), (sink, plan.frequency)]:
        usrp.set_samp_rate(RATE)
        for channel in (0, 1):
            usrp.set_center_freq(frequency, channel)
    source.set_blkd_input_timer_value(1)
    sink.set_max_noutput_items(BURST_SAMPLES // 4)

    def now():
        return source.get_time_now().get_real_secs() - plan.origin

    graph, recorder = gr.top_block(), Recorder(plan.pause, now)
    tags = list(burst_tags(plan.origin + np.array(plan.bursts)))
    for channel, tone in enumerate(TONES):
        burst = 0.2 * np.exp(2j * np.pi * tone * np.arange(BURST_SAMPLES))
        graph.connect(blocks.vector_source_c(burst.tolist() * len(plan.bursts), False, 1,
                                             tags), (sink, channel))
        graph.connect((source, channel), (recorder, channel))
    Path("opened").touch()
    while not Path(plan.awaited).exists():
        time.sleep(0.005)
    sink.set_time_now(uhd.time_spec(plan.origin))
    source.set_start_time(uhd.time_spec(plan.origin + 0.1))
    graph.start()
    while recorder.reached < plan.origin + plan.seconds:
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    np.savez("heard.npz", samples=np.hstack(recorder.pieces), tags=recorder.tags)


if __name__ == "__main__":
    main(Plan(**json.loads(sys.argv[1])))
