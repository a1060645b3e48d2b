# SPDX-License-Identifier: GPL-3.0-or-later
"""What all stand-ins share: the log, the air, and a receiver that does not wait."""

import functools
import json
import os
import time

import numpy as np
import pmt
from gnuradio import gr

#: A shared computer can hold any thread up, and a test must not depend on that. So the host
#: may be this much later than a device allows, except in a stall that was asked for.
GRACE_SECONDS = 0 if os.environ.get("STAND_IN_STRICT") else 1
LONGEST_SILENCE = 20000  # samples of a pause that air.npy keeps

MOST_NOTES = 100_000  # in each list of the log

#: Each of the bursts is its first sample, its length, and when it was first seen. The times
#: of the faults are the device's, in seconds.
log = {"calls": [], "bursts": [], "late": 0, "late_packets": 0, "underflows": 0,
       "overflows": 0, "clock_jumps": 0, "most_waiting": 0, "readings": [],
       "late_times": [], "underflow_times": [], "overflow_times": []}
sinks = []


def fault():
    return os.environ.get("STAND_IN_FAULT")


def note(key, value):
    """Only the latest are kept."""
    log[key].append(value)
    del log[key][:-MOST_NOTES]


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
        np.save("air.npy", sinks[-1].passed(np.hstack(pieces)))
    with open("radio.json", "w") as file:
        json.dump(log, file, default=_plain)


class Timekeeper:
    """A device's time, which runs with the host's."""

    grace = GRACE_SECONDS

    def __init__(self):
        self.set(0)

    def elapsed(self):
        """The seconds that the device's oscillator has counted."""
        return time.monotonic()

    def set(self, seconds):
        self.zero = self.elapsed() - seconds

    def seconds(self):
        return self.elapsed() - self.zero

    def wait_for(self, seconds):
        """Gives up after 0.1 s, as a driver's call times out."""
        time.sleep(min(max(seconds - self.seconds(), 0) + 1e-6, 0.1))


class Device(gr.sync_block):
    def __init__(self, args, channels, transmit, timekeeper=None):
        if fault() == "absent":
            raise RuntimeError(
                "LookupError: KeyError: No devices found for ----->\nDevice Address:\n")
        ports = [np.complex64] * channels
        super().__init__("stand_in", ports if transmit else None, None if transmit else ports)
        self.channels, self.transmit, self.rate = channels, transmit, 1e6
        self.timekeeper, self.stalled = timekeeper or Timekeeper(), False
        log["calls"].append(["open", args, channels])
        if transmit:
            sinks.append(self)

    def now(self):
        """The device's clock, in samples."""
        return round(self.timekeeper.seconds() * self.rate)

    def wait_for(self, sample):
        """Returns whether it came before the call timed out."""
        self.timekeeper.wait_for(sample / self.rate)
        return self.now() >= sample

    def stall_once(self, due):
        """Returns the seconds for which the host has been away, and gets no grace."""
        if fault() not in ("stall", "hold-up") or self.stalled or not due:
            return 0
        self.stalled, seconds = True, float(os.environ.get("STAND_IN_STALL", 0.3))
        end = self.now() + round(seconds * self.rate)
        while not self.wait_for(end):
            pass
        return seconds if fault() == "stall" else 0

    def passed(self, samples):
        """What is left of them between the host and the carrier's channel."""
        return samples


class Receiving:
    """Samples come at the device's pace and never end. What the host leaves too long is
    lost, nothing is padded, and the next sample has an rx_time tag."""

    tags_times = True
    transport_seconds = 0

    def begin(self, first, room):
        """`room` is the samples of a channel that the device and its driver can hold."""
        self.tune_in()
        self.room, log["buffer_seconds"] = room, room / self.rate
        self.first, self.next, self.tag_due = first, first, True

    def tune_in(self):
        self.air = (self.passed(np.load("air.npy")) if os.path.exists("air.npy")
                    else np.zeros((self.channels, 0)))

    def stall_is_due(self):
        return self.next - self.first > self.air.shape[1] // 8

    def most_at_once(self):
        return min(max(self.now() - self.next, 8192), 32768)

    def heard(self, count):
        """The next samples. Zeros follow where they end."""
        return self.air[:self.channels, self.next - self.first:][:, :count]

    def work(self, _, outputs):
        away = self.stall_once(self.stall_is_due())
        late = max(away * self.rate,
                   self.now() - self.next - self.timekeeper.grace * self.rate)
        if late > self.room:
            log["overflows"] += 1
            note("overflow_times", self.timekeeper.seconds())
            self.next, self.tag_due = self.now(), True
        count = min(len(outputs[0]), self.most_at_once())
        if not self.wait_for(self.next + count + round(self.transport_seconds * self.rate)):
            return 0
        for channel, (output, heard) in enumerate(zip(outputs, self.heard(count))):
            output[:len(heard)], output[len(heard):count] = heard, 0
            if self.tag_due and self.tags_times:
                seconds, rest = divmod(self.next, round(self.rate))
                self.add_item_tag(channel, self.nitems_written(channel), pmt.intern("rx_time"),
                                  pmt.make_tuple(pmt.from_uint64(seconds),
                                                 pmt.from_double(rest / self.rate)))
        self.next, self.tag_due = self.next + count, False
        return count
