# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP's clocks, rates, ports and gains, with what UHD refuses and what it replaces."""

import os
import re
import time
from typing import NamedTuple

from device import FAULT, Device, log, logged
from gnuradio import uhd


class Model(NamedTuple):
    clocks: tuple  #: the default first; empty for any
    gains: tuple  #: the most, to receive and to transmit
    ports: tuple = ("RX2", "TX/RX")


MODELS = {"B210": Model((), (76, 89.75)), "X310": Model((200e6, 184.32e6), (37.5, 31.5)),
          "n310": Model((125e6, 122.88e6, 153.6e6), (75, 65)),
          "n320": Model((250e6, 200e6, 245.76e6), (60, 60)),
          "x410": Model((245.76e6, 250e6), (60, 60), ("RX1", "TX/RX0"))}
BY_TYPE = {"b200": "B210", "x300": "X310", "n3xx": "n310", "x4xx": "x410"}


class Usrp(Device):
    def __init__(self, args, streams, transmit):
        assert streams.cpu_format == "fc32"
        given = dict(re.findall(r"(\w+)=([^,]*)", args))
        self.model_name = os.environ.get("STAND_IN_MODEL") or BY_TYPE[given["type"]]
        self.model, self.channels = MODELS[self.model_name], len(streams.channels)
        self.automatic_clock = not self.model.clocks
        self.clock = self.model.clocks[0] if self.model.clocks else 16e6
        if "master_clock_rate" in given:
            self.take_clock(float(given["master_clock_rate"]))
        super().__init__(args, self.channels, transmit)
        self.frequencies, self.gains, self.start_time = {}, {}, None

    def take_clock(self, clock):
        if not (clock in self.model.clocks if self.model.clocks
                else clock <= 61.44e6 / self.channels):
            raise RuntimeError(f"RuntimeError: Invalid master clock rate: {clock / 1e6} MHz")
        self.clock, self.automatic_clock = clock, False

    def make_stream(self):
        """Returns the stream's first sample. gr-uhd times it itself for several channels."""
        if self.automatic_clock and self.channels > 1:
            time.sleep(1)  # a B210 picks another clock, and recalibrates
        if self.start_time is not None:
            return round(self.start_time * self.rate)
        delay = 0.15 if self.transmit else 0.1
        return self.now() + round(delay * self.rate) * (self.channels > 1)

    @logged
    def set_clock_rate(self, clock, board=0):
        self.take_clock(clock)

    @logged
    def set_samp_rate(self, rate):
        self.rate = rate if self.automatic_clock else self.clock / round(self.clock / rate)

    def get_samp_rate(self):
        return self.rate * (1.1 if FAULT == "rate" else 1)

    @logged
    def set_center_freq(self, request, channel=0):
        target = getattr(request, "target_freq", request)
        oscillator = request.rf_freq if hasattr(request, "rf_freq") else target
        reach = self.clock / 2  # of the digital shift
        self.frequencies[channel] = min(max(target, oscillator - reach), oscillator + reach)

    def get_center_freq(self, channel=0):
        return self.frequencies[channel]

    @logged
    def set_gain(self, gain, channel=0):
        self.gains[channel] = min(max(gain, 0), self.model.gains[self.transmit])

    def get_gain(self, channel=0):
        return self.gains[channel]

    def get_antennas(self, channel=0):
        return list(self.model.ports[self.transmit:])

    @logged
    def set_antenna(self, port, channel=0):
        if port not in self.get_antennas():
            raise RuntimeError("ValueError: Invalid antenna option")

    @logged
    def set_subdev_spec(self, spec, board=0):
        if not re.fullmatch(r"\w:\w+( \w:\w+)*", spec):
            raise RuntimeError(f"ValueError: invalid subdev-spec markup string: {spec}")

    @logged
    def set_clock_source(self, source, board=0):
        if source not in ("internal", "external", "gpsdo"):
            raise RuntimeError(f"LookupError: KeyError: unknown source: {source}")

    @logged
    def set_time_source(self, source, board=0):
        Usrp.set_clock_source.__wrapped__(self, source)

    @logged
    def set_time_now(self, when, board=0):
        self.zero = time.monotonic() - when.get_real_secs()

    @logged
    def set_time_unknown_pps(self, when):
        time.sleep(1)
        self.zero = time.monotonic() - when.get_real_secs()

    @logged
    def set_start_time(self, when):
        self.start_time = when.get_real_secs()

    def get_time_now(self):
        log["readings"].append(time.monotonic() - self.zero)
        if FAULT == "slow reading" and len(log["readings"]) == 1:
            time.sleep(0.2)
        return uhd.time_spec(log["readings"][-1])

    def get_num_mboards(self):
        return 2 if FAULT == "two boards" else 1

    def get_usrp_info(self, channel=0):
        return {"mboard_id": self.model_name}
