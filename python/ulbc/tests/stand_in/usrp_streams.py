# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP's timed streams, after gr-uhd's usrp_sink_impl.cc and usrp_source_impl.cc."""

import bisect
import math
import time

import numpy as np
import pmt
from device import Receiving, fault, log, note
from usrp_settings import Usrp

FIFO_SAMPLES = 28000
CALL_SAMPLES = 8192  # the most that we take at once
PACKET_SAMPLES = 2040
TRANSPORT_SECONDS = 0.5e-3
#: Unsent samples that the FPGA needs between bursts.
LEAST_SPACING = 2


class Source(Receiving, Usrp):
    def __init__(self, args, streams):
        super().__init__(args, streams, False)

    def start(self):
        first = self.make_stream()
        late = self.start_time is not None and first < self.now()
        self.begin(2**62 if late else first,  # a late start is never issued again
                   self.receive_room())
        return True


class Sink(Usrp):
    """Plays each burst at its time, from a FIFO that blocks when it is full. A burst is lost
    and reported if it comes late or touches the one before. One that runs dry is reported,
    and goes on after a hole. Each channel reports for itself, and lateness for each packet.

    UHD gives the first call that has samples the flags of gr-uhd's empty start of burst. If
    that call holds a whole burst, the burst has no end, and runs dry."""

    def __init__(self, args, streams, length_tag=""):
        assert length_tag == "", "a length tag turns tx_sob and tx_eob off"
        super().__init__(args, streams, True)
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.pieces = []  # (first sample on the clock, samples)
        self.taken, self.ends = [0], [0]  # after each piece: samples so far, and its end
        self.seen, self.looked = {}, 0  # when each burst was first in the input, and how far
        self.awake = False
        self.resumed = 0
        self.dropping = False
        self.lost_end = None  # the input's offset of a tx_eob that UHD has overwritten

    def start(self):
        self.make_stream()  # its start time applies to no burst that has a time
        return True

    def played(self):
        now = self.now()
        return [(first, samples[:, :now - first]) for first, samples in self.pieces
                if first < now]

    def play(self, first, samples):
        self.pieces.append((first, samples))

    def announce(self):
        print("A burst is in the FIFO")

    def report(self, event, packets=1):
        log["late_packets"] += (event == "time_error") * packets * self.channels
        if event == "underflow":
            log["underflows"] += 1
            note("underflow_times", self.timekeeper.seconds())
        for channel in list(range(self.channels)) * packets:
            value = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"),
                                 pmt.list1(pmt.intern(event)))
            value = pmt.dict_add(value, pmt.intern("channel"), pmt.from_uint64(channel))
            self.message_port_pub(pmt.intern("async_msgs"),
                                  pmt.cons(pmt.intern("uhd_async_msg"), value))

    def look_ahead(self):
        """At the tags in the whole buffer, of which a call may get only a part."""
        for tag in self.get_tags_in_range(0, self.looked, 2**62):
            self.looked = max(self.looked, tag.offset + 1)
            if str(tag.key) == "tx_sob":
                self.seen[tag.offset] = self.now()
        log["most_waiting"] = max(log["most_waiting"], self.looked - self.nitems_read(0))

    def look_at_first_call(self, available):
        ends = [tag.offset for tag in self.get_tags_in_window(0, 0, available)
                if str(tag.key) == "tx_eob"]
        self.lost_end = min(ends, default=None)

    def next_packet(self, available):
        """Its length and its tags, from input 0. It ends with its burst."""
        count, found = min(available, CALL_SAMPLES), {}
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
        if fault() == "stuck":
            return 2**62
        piece = bisect.bisect_left(self.taken, needed)
        return self.ends[piece] - (self.taken[piece] - needed)

    def enqueue(self, first, samples):
        self.play(first, samples)
        self.taken.append(self.taken[-1] + samples.shape[1])
        self.ends.append(first + samples.shape[1])
        gone = bisect.bisect_left(self.taken, self.taken[-1] - FIFO_SAMPLES)
        del self.taken[:gone], self.ends[:gone]

    def open_burst(self, tags, arrival):
        seen = self.seen.pop(self.nitems_read(0), self.now())
        if "tx_time" not in tags:
            assert self.channels == 1, "without a time, the channels are not aligned"
            return max(arrival, self.ends[-1])
        seconds, fraction = pmt.to_python(tags["tx_time"])
        first = seconds * round(self.rate) + round(fraction * self.rate)
        self.dropping = first < max(arrival, self.ends[-1] + LEAST_SPACING)
        if self.dropping:
            log["late"] += 1
            note("late_times", self.timekeeper.seconds())
        else:
            note("bursts", [first, 0, seen])
        return first

    def work(self, inputs, _):
        self.look_ahead()
        if not self.awake:  # this thread can wake up after a whole burst was written
            self.awake = True
            time.sleep(0.01)
            return 0
        if not self.nitems_read(0):
            self.look_at_first_call(len(inputs[0]))
        if self.stall_once(len(log["bursts"]) == 30):
            self.resumed = self.now()
        count, tags = self.next_packet(len(inputs[0]))
        room = self.room_at(count)
        if not self.wait_for(room):
            return 0
        handed_over = max(self.now() - round(self.timekeeper.grace * self.rate), room,
                          self.resumed)
        arrival = handed_over + round(TRANSPORT_SECONDS * self.rate)

        if "tx_sob" in tags:
            first = self.open_burst(tags, arrival)
        else:
            first = max(arrival, self.ends[-1])
            if first > self.ends[-1] and not self.dropping:
                self.report("underflow")
        if self.dropping:
            self.report("time_error", math.ceil(count / PACKET_SAMPLES))
        else:
            self.enqueue(first, np.array([values[:count] for values in inputs]))
            if log["bursts"]:
                log["bursts"][-1][1] += count
            if "tx_eob" in tags:
                ended = self.nitems_read(0) + count - 1 != self.lost_end
                self.report("burst_ack" if ended else "underflow")
                if len(log["bursts"]) == 1:
                    self.announce()
        return count
