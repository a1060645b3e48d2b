# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP on one side of the live air. Its streams are those of usrp_streams."""

import os

import numpy as np
import propagation
import usrp_streams
from device import Timekeeper, log
from emission import KEPT_SAMPLES, Emission
from true_time import Pacer
from usrp_streams import PACKET_SAMPLES, TRANSPORT_SECONDS


class LiveTimekeeper(Timekeeper):
    """Counts the true time with its oscillator's error."""

    grace = 0

    def __init__(self):
        self.folder, self.side = os.environ["STAND_IN_AIR"], int(os.environ["STAND_IN_SIDE"])
        self.error = float(os.environ.get("STAND_IN_PPM", 0)) * 1e-6
        self.pacer = Pacer(self.folder, self.side,
                           float(os.environ.get("STAND_IN_SLOWDOWN", 10)))
        super().__init__()

    def elapsed(self):
        return self.pacer.seconds() * (1 + self.error)

    def set(self, seconds):
        super().set(seconds)
        log["time_zero"], log["clock_error"] = self.zero, self.error

    def true(self, seconds):
        return (seconds + self.zero) / (1 + self.error)

    def wait_for(self, seconds):
        self.pacer.wait_for(self.true(seconds), 0.1)


class Live:
    """Keeps the true time from running away from a stream that has work to do."""

    make_timekeeper = LiveTimekeeper

    def tick(self, sample):
        return sample + round(self.timekeeper.zero * self.rate)

    def hold(self, sample):
        self.timekeeper.pacer.hold(id(self), self.timekeeper.true(sample / self.rate))

    def release(self):
        self.timekeeper.pacer.release(id(self))

    def wait_for(self, sample):
        self.hold(sample)
        return super().wait_for(sample)

    def stop(self):
        self.release()
        return True


class Source(Live, usrp_streams.Source):
    """Gives one packet a call, as gr-uhd does, once it has crossed the transport."""

    transport_seconds = TRANSPORT_SECONDS

    def receive_room(self):
        return min(super().receive_room(), KEPT_SAMPLES // 2)

    def tune_in(self):
        folder, side = self.timekeeper.folder, self.timekeeper.side
        self.noise = propagation.Noise(side, self.channels)
        self.paths = [
            propagation.Path(Emission(folder, sender), echoes, (sender, side), self.channels,
                             self.timekeeper.error)
            for sender, echoes in [(1 - side, propagation.FROM_PEER),
                                   (side, propagation.LEAKAGE)]]

    def stall_is_due(self):
        return self.next - self.first > 0.05 * self.rate

    def most_at_once(self):
        return PACKET_SAMPLES

    def heard(self, count):
        samples = self.noise.take(count)
        packet = self.tick(self.next), count, self.get_center_freq(), self.rate
        for path in self.paths:
            if (signal := path.heard(*packet)) is not None:
                samples += signal
        return samples.view(np.float32).clip(-1, 1).view(np.complex64)

    def work(self, inputs, outputs):
        count = super().work(inputs, outputs)
        # With room left, GNU Radio calls again at once, whatever the program does.
        if count in (0, len(outputs[0])):
            self.release()
        return count


class Sink(Live, usrp_streams.Sink):
    def start(self):
        self.emission = Emission(self.timekeeper.folder, self.timekeeper.side)
        self.emission.begin(self.get_center_freq(), self.rate, self.timekeeper.error,
                            self.channels)
        return super().start()

    def play(self, first, samples):
        self.emission.write(self.tick(first), samples)

    def announce(self):
        """Standard output stays the program's own."""

    def wait_for(self, sample):
        return super().wait_for(max(sample, self.now()))

    def work(self, inputs, outputs):
        self.hold(self.now())
        try:
            return super().work(inputs, outputs)
        finally:
            self.release()
