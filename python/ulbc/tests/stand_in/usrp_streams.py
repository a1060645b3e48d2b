# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP's timed streams, after gr-uhd's usrp_sink_impl.cc and usrp_source_impl.cc."""

import bisect

import numpy as np
import pmt
from device import FAULT, GRACE_SECONDS, Receiving, log
from usrp_settings import Usrp

FIFO_SAMPLES = 28000
PACKET_SAMPLES = 8192  # as many as one call hands over
TRANSPORT_SECONDS = 0.5e-3
#: Unsent samples that the FPGA needs between bursts.
LEAST_SPACING = 2


class Source(Receiving, Usrp):
    def __init__(self, args, streams):
        super().__init__(args, streams, False)

    def start(self):
        first = self.make_stream()
        late = self.start_time is not None and first < self.now()
        self.begin(2**62 if late else first)  # a late start is never issued again
        return True


class Sink(Usrp):
    """Plays each burst at its time, from a FIFO that blocks when it is full. A burst is lost
    and reported if it comes late or touches the one before. One that runs dry is reported,
    and goes on after a hole."""

    def __init__(self, args, streams, length_tag=""):
        assert length_tag == "", "a length tag turns tx_sob and tx_eob off"
        super().__init__(args, streams, True)
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.pieces = []  # (first sample on the clock, samples)
        self.taken, self.ends = [0], [0]  # after each piece: samples so far, and its end
        self.seen, self.seen_at = [], []  # of each look at the input: samples, and time
        self.resumed = 0
        self.dropping = False

    def start(self):
        self.opens = self.make_stream()
        return True

    def played(self):
        now = self.now()
        return [(first, samples[:, :now - first]) for first, samples in self.pieces
                if first < now]

    def report(self, event):
        log["late"] += event == "time_error"
        log["underflows"] += event == "underflow"
        value = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"),
                             pmt.list1(pmt.intern(event)))
        value = pmt.dict_add(value, pmt.intern("channel"), pmt.from_uint64(0))
        self.message_port_pub(pmt.intern("async_msgs"),
                              pmt.cons(pmt.intern("uhd_async_msg"), value))

    def next_packet(self, available):
        """Its length and its tags, from input 0. It ends with its burst."""
        count, found = min(available, PACKET_SAMPLES), {}
        for tag in self.get_tags_in_window(0, 0, count):
            at, key = tag.offset - self.nitems_read(0), str(tag.key)
            if key == "tx_eob" and at < count:
                count, found[key] = at + 1, True
            elif key in ("tx_sob", "tx_time") and at == 0:
                found.pop("tx_time", None)  # tx_sob cancels a time that comes before it
                found[key] = tag.value
        return count, found

    def room_at(self, count):
        """When so much has been played that `count` more samples fit."""
        needed = self.taken[-1] + count - FIFO_SAMPLES
        if needed <= 0:
            return 0
        if FAULT == "stuck":
            return 2**62
        piece = bisect.bisect_left(self.taken, needed)
        return self.ends[piece] - (self.taken[piece] - needed)

    def open_burst(self, tags, arrival):
        if "tx_time" not in tags:
            assert self.channels == 1, "without a time, the channels are not aligned"
            return max(arrival, self.ends[-1])
        seconds, fraction = pmt.to_python(tags["tx_time"])
        first = seconds * round(self.rate) + round(fraction * self.rate)
        self.dropping = first < max(arrival, self.opens, self.ends[-1] + LEAST_SPACING)
        if self.dropping:
            self.report("time_error")
        else:
            seen = self.seen_at[bisect.bisect_right(self.seen, self.nitems_read(0))]
            log["bursts"].append([first, 0, seen])
        return first

    def work(self, inputs, _):
        self.seen.append(self.nitems_read(0) + len(inputs[0]))
        self.seen_at.append(self.now())
        log["most_waiting"] = max(log["most_waiting"], len(inputs[0]))
        if self.stall_once(len(log["bursts"]) == 30, 0.3):
            self.resumed = self.now()
        count, tags = self.next_packet(len(inputs[0]))
        room = self.room_at(count)
        if not self.wait_for(room):
            return 0
        handed_over = max(self.now() - round(GRACE_SECONDS * self.rate), room, self.resumed)
        arrival = handed_over + round(TRANSPORT_SECONDS * self.rate)

        if "tx_sob" in tags:
            first = self.open_burst(tags, arrival)
        else:
            first = max(arrival, self.ends[-1])
            if first > self.ends[-1] and not self.dropping:
                self.report("underflow")
        if not self.dropping:
            self.pieces.append((first, np.array([values[:count] for values in inputs])))
            self.taken.append(self.taken[-1] + count)
            self.ends.append(first + count)
            if log["bursts"]:
                log["bursts"][-1][1] += count
            if "tx_eob" in tags:
                self.report("burst_ack")
                if len(log["bursts"]) == 1:
                    print("A burst is in the FIFO")
        return count
