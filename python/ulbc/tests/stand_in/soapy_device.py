# SPDX-License-Identifier: GPL-3.0-or-later
"""A SoapySDR device that buffers as SoapyHackRF does, behind gr-soapy."""

import numpy as np
from device import FAULT, Device, Receiving, log, logged

BUFFER_SAMPLES = 131072
BUFFERS = 15


class Soapy(Device):
    def __init__(self, args, kind, channels, device_args, stream_args, tune_args, settings):
        assert kind == "fc32" and len(tune_args) == len(settings) == channels
        super().__init__(args, channels, isinstance(self, Sink))
        log["calls"].append(["tune_args", *tune_args])
        self.gains = {}

    @logged
    def set_sample_rate(self, channel, rate):
        self.rate = rate

    def get_sample_rate(self, channel):
        return self.rate * (1.1 if FAULT == "rate" else 1)

    @logged
    def set_frequency(self, channel, frequency):
        if not 1e6 <= frequency <= 6e9:
            raise ValueError("Unsupported frequency")

    @logged
    def set_antenna(self, channel, port):
        if port != "TX/RX":
            raise ValueError(f"Antenna {port} not supported. Supported antennas: TX/RX")

    @logged
    def set_gain(self, channel, gain):
        self.gains[channel] = min(max(gain, 0), 61)

    def get_gain(self, channel):
        return self.gains[channel]


class Source(Receiving, Soapy):
    def start(self):
        self.begin(self.now())
        return True


class Sink(Soapy):
    """Ignores all tags. Only full buffers are played, and closing drops the rest."""

    def start(self):
        self.samples, self.taken, self.ends = [], 0, []
        return True

    def stop(self):
        self.closed = self.now()
        return True

    def played(self):
        whole = sum(end <= self.closed for end in getattr(self, "ends", []))
        return [(0, np.hstack(self.samples)[:, :whole * BUFFER_SAMPLES])] if whole else []

    def work(self, inputs, _):
        if len(self.ends) >= BUFFERS and not self.wait_for(self.ends[-BUFFERS]):
            return 0
        count = min(len(inputs[0]), BUFFER_SAMPLES - self.taken % BUFFER_SAMPLES)
        self.samples.append(np.array([values[:count] for values in inputs]))
        self.taken += count
        if self.taken % BUFFER_SAMPLES == 0:
            self.ends.append(max([self.now(), *self.ends[-1:]]) + BUFFER_SAMPLES)
        return count
