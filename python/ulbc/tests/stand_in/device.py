# SPDX-License-Identifier: GPL-3.0-or-later
"""What all stand-ins share: the log, the air, and a receiver that does not wait."""

import functools
import json
import os
import time

import numpy as np
import pmt
from gnuradio import gr

FAULT = os.environ.get("STAND_IN_FAULT")
#: How long a receiver's samples wait for the host. UHD asks for socket buffers of this order.
RECEIVE_BUFFER_SECONDS = 0.5
#: A shared computer can hold any thread up, and a test must not depend on that. So the host
#: may be this much later than a device allows.
GRACE_SECONDS = 0 if os.environ.get("STAND_IN_STRICT") else 1
LONGEST_SILENCE = 20000  # samples of a pause that air.npy keeps

#: Each of the bursts is its first sample, its length, and when it was first seen.
log = {"calls": [], "bursts": [], "late": 0, "underflows": 0, "overflows": 0,
       "most_waiting": 0, "readings": []}
sinks = []


def logged(method):
    @functools.wraps(method)
    def call(self, *args):
        log["calls"].append([method.__name__, *args])
        return method(self, *args)

    return call


def _plain(value):
    return [value.target_freq, value.rf_freq] if hasattr(value, "rf_freq") else repr(value)


def save():
    pieces, end = [], None
    for start, samples in (piece for sink in sinks for piece in sink.played()):
        silence = 0 if end is None else min(start - end, LONGEST_SILENCE)
        pieces += [np.zeros((len(samples), silence), np.complex64), samples]
        end = start + samples.shape[1]
    if pieces:
        np.save("air.npy", np.hstack(pieces))
    with open("radio.json", "w") as file:
        json.dump(log, file, default=_plain)


class Device(gr.sync_block):
    def __init__(self, args, channels, transmit):
        if FAULT == "absent":
            raise RuntimeError(
                "LookupError: KeyError: No devices found for ----->\nDevice Address:\n")
        ports = [np.complex64] * channels
        super().__init__("stand_in", ports if transmit else None, None if transmit else ports)
        self.channels, self.transmit, self.rate = channels, transmit, 1e6
        self.zero, self.stalled = time.monotonic(), False
        log["calls"].append(["open", args, channels])
        if transmit:
            sinks.append(self)

    def now(self):
        """The device's clock, in samples."""
        return round((time.monotonic() - self.zero) * self.rate)

    def wait_for(self, sample):
        """Gives up after 0.1 s, as a driver's call times out."""
        time.sleep(min(max(sample - self.now(), 0) / self.rate + 1e-6, 0.1))
        return self.now() >= sample

    def stall_once(self, due, seconds):
        """Returns whether the host has been away, and gets no grace for it."""
        if FAULT not in ("stall", "hold-up") or self.stalled or not due:
            return False
        self.stalled = True
        time.sleep(seconds)
        return FAULT == "stall"


class Receiving:
    """Samples come at the device's pace and never end. What the host leaves too long is
    lost, nothing is padded, and the next sample has an rx_time tag."""

    def begin(self, first):
        self.air = np.load("air.npy") if os.path.exists("air.npy") else np.zeros(
            (self.channels, 0))
        self.first, self.next, self.tag_due = first, first, True

    def work(self, _, outputs):
        stalled = self.stall_once(self.next - self.first > self.air.shape[1] // 8,
                                  RECEIVE_BUFFER_SECONDS + 0.05)
        longest = RECEIVE_BUFFER_SECONDS + (0 if stalled else GRACE_SECONDS)
        if self.now() - self.next > longest * self.rate:
            log["overflows"] += 1
            self.next, self.tag_due = self.now(), True
        count = min(len(outputs[0]), 8192)
        if not self.wait_for(self.next + count):
            return 0
        at = self.next - self.first
        for channel, output in enumerate(outputs):
            heard = self.air[channel, at:at + count]
            output[:count] = np.pad(heard, (0, count - len(heard)))
            if self.tag_due:
                seconds, rest = divmod(self.next, round(self.rate))
                self.add_item_tag(channel, self.nitems_written(channel), pmt.intern("rx_time"),
                                  pmt.make_tuple(pmt.from_uint64(seconds),
                                                 pmt.from_double(rest / self.rate)))
        self.next, self.tag_due = self.next + count, False
        return count
