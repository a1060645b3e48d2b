# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP's clocks, rates, ports and gains, with what UHD refuses and what it replaces."""

import gc
import math
import os
import re
import threading
import time
import weakref
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from device import Device, Timekeeper, fault, log, logged, note
from gnuradio import uhd

RMEM_MAX = Path("/proc/sys/net/core/rmem_max")
#: A B210's FPGA holds 1.6 ms at 2 x 7.68 MS/s.
FPGA_SAMPLES = 12288
USB_MEMORY = 16 << 20
LOCK_SECONDS = 0.05


class Model(NamedTuple):
    clocks: tuple  #: the default first; empty for any
    gains: tuple  #: the most, to receive and to transmit
    bandwidth: float  #: of the analog filter
    ports: tuple = ("RX2", "TX/RX")
    channels_per_oscillator: int = 1  #: in each direction


AD9361 = Model((), (76, 89.75), 56e6, channels_per_oscillator=2)
MODELS = {"B210": AD9361, "e320": AD9361,
          "X310": Model((200e6, 184.32e6), (37.5, 31.5), 160e6),
          "n310": Model((125e6, 122.88e6, 153.6e6), (75, 65), 100e6,
                        channels_per_oscillator=2),
          "n320": Model((250e6, 200e6, 245.76e6), (60, 60), 200e6),
          "x410": Model((245.76e6, 250e6), (60, 60), 400e6, ("RX1", "TX/RX0"))}
BY_TYPE = {"b200": "B210", "e3xx": "e320", "x300": "X310", "n3xx": "n310", "x4xx": "x410"}


class Board:
    """What the source and the sink of one device share. UHD opens a device once, so only the
    first block's arguments count."""

    in_use = weakref.WeakValueDictionary()

    @classmethod
    def opened(cls, args, channels, transmit, make_timekeeper):
        given = dict(re.findall(r"(\w+)=([^,]*)", args))
        name = (os.environ.get("STAND_IN_MODEL") or given.get("product")
                or BY_TYPE[given["type"]])
        address = name, *map(given.get, ("serial", "name", "addr", "addr0", "resource"))
        if address in cls.in_use:
            gc.collect()  # a device closes with its last block
        board = cls.in_use.get(address)
        if board is None or transmit in board.directions:
            board = cls.in_use[address] = cls(name, given, channels, make_timekeeper)
        board.directions.add(transmit)
        return board

    def __init__(self, name, given, channels, make_timekeeper):
        self.name, self.model, self.given, self.directions = name, MODELS[name], given, set()
        self.on_usb = self.automatic_clock = name == "B210"
        self.clock = self.model.clocks[0] if self.model.clocks else 16e6
        if "master_clock_rate" in given:
            self.take_clock(float(given["master_clock_rate"]), channels)
        self.frames = int(given.get("num_recv_frames", 16))
        self.frame_bytes = int(given.get("recv_frame_size", 8176))
        if self.on_usb and self.frames * self.frame_bytes > (
                USB_MEMORY // 8 if fault() == "no USB memory" else USB_MEMORY):
            raise RuntimeError("RuntimeError: usb rx6 submit failed: LIBUSB_ERROR_NO_MEM")
        self.clock_source, self.locks_at = given.get("clock_source", "internal"), 0
        self.timekeeper, self.set_at_pps = make_timekeeper(), False

    def take_clock(self, clock, channels):
        if not (clock in self.model.clocks if self.model.clocks
                else clock <= 61.44e6 / channels):
            raise RuntimeError(f"RuntimeError: Invalid master clock rate: {clock / 1e6} MHz")
        self.clock, self.automatic_clock = clock, False

    def receive_room(self, channels):
        """On USB the channels share the frames. On Ethernet each has a socket, by default
        for 20 ms of a 1 Gb/s link."""
        if self.on_usb:
            return self.frames // channels * (self.frame_bytes - 16) // 4 + FPGA_SAMPLES
        return min(int(self.given.get("recv_buff_size", 2500000)),
                   int(RMEM_MAX.read_text())) // 4


class Usrp(Device):
    """One direction of a board."""

    make_timekeeper = Timekeeper

    def __init__(self, args, streams, transmit):
        assert streams.cpu_format == "fc32"
        channels = len(streams.channels)
        self.board = Board.opened(args, channels, transmit, self.make_timekeeper)
        super().__init__(args, channels, transmit, self.board.timekeeper)
        self.model, self.gains, self.start_time = self.board.model, {}, None
        self.oscillators, self.shifts, self.shift = {}, {}, 0

    @property
    def clock(self):
        return self.board.clock

    @property
    def automatic_clock(self):
        return self.board.automatic_clock

    @property
    def rate(self):
        """The nearest that the clock divides down to, whichever direction has set that."""
        return self.clock / max(round(self.clock / self.wanted_rate), 1)

    @rate.setter
    def rate(self, rate):
        self.wanted_rate = rate

    def receive_room(self):
        return self.board.receive_room(self.channels)

    def make_stream(self):
        """Returns a source's first sample. gr-uhd times it itself for several channels."""
        if self.automatic_clock and self.channels > 1:
            time.sleep(1)  # a B210 picks another clock, and recalibrates
        if self.board.on_usb and self.channels > 1 and self.board.set_at_pps:
            log["clock_jumps"] += 1  # the worst that setting its time at the next PPS can do
            threading.Timer(0.2, lambda: self.timekeeper.set(
                self.timekeeper.seconds() + 0.3)).start()
        if self.start_time is not None:
            return round(self.start_time * self.rate)
        return self.now() + round(0.1 * self.rate) * (self.channels > 1)

    def passed(self, samples):
        """The digital shift wraps around at half the clock, and the analog filter cuts."""
        edge = min(self.clock, self.model.bandwidth) / 2
        if not self.shift or abs(self.shift) + self.rate / 2 <= edge:
            return samples
        inside = abs(np.fft.fftfreq(samples.shape[1], 1 / self.rate) + self.shift) < edge
        return np.fft.ifft(np.fft.fft(samples) * inside).astype(np.complex64)

    @logged
    def set_clock_rate(self, clock, board=0):
        self.board.take_clock(clock, self.channels)

    def get_clock_rate(self, board=0):
        return self.clock

    @logged
    def set_samp_rate(self, rate):
        if self.automatic_clock:
            self.board.clock = rate * 2 ** int(math.log2(61.44e6 / rate))
        self.rate = rate
        factor = round(self.clock / self.rate)
        log["half_band"] = factor == 1 or factor % 2 == 0

    def get_samp_rate(self):
        return self.rate * (1.1 if fault() == "rate" else 1)

    @logged
    def set_center_freq(self, request, channel=0):
        target = getattr(request, "target_freq", request)
        oscillator = request.rf_freq if hasattr(request, "rf_freq") else target
        oscillator = min(oscillator, 6e9)
        self.shift = min(max(target - oscillator, -self.clock / 2), self.clock / 2)
        self.oscillators[channel // self.model.channels_per_oscillator] = oscillator
        self.shifts[channel] = self.shift
        return SimpleNamespace(actual_rf_freq=oscillator, actual_dsp_freq=self.shift)

    def get_bandwidth(self, channel=0):
        return self.model.bandwidth

    def get_center_freq(self, channel=0):
        return (self.oscillators.get(channel // self.model.channels_per_oscillator, 0)
                + self.shifts.get(channel, 0))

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

    def require_source(self, source):
        if source not in ("internal", "external", "gpsdo"):
            raise RuntimeError(f"LookupError: KeyError: unknown source: {source}")

    @logged
    def set_clock_source(self, source, board=0):
        """Returns before it has locked, and whether or not it will."""
        self.require_source(source)
        self.board.clock_source, self.board.locks_at = source, time.monotonic() + LOCK_SECONDS

    def get_clock_source(self, board):
        return self.board.clock_source

    def get_mboard_sensor_names(self, board=0):
        return ["ref_locked"]

    def get_mboard_sensor(self, name, board=0):
        """The missing reference is that of the last board."""
        missing = fault() == "no reference" and board == self.get_num_mboards() - 1
        locked = (self.board.clock_source != "internal" and not missing
                  and time.monotonic() > self.board.locks_at)
        return SimpleNamespace(to_bool=lambda: locked)

    @logged
    def set_time_source(self, source, board=0):
        self.require_source(source)

    @logged
    def set_time_now(self, when, board=0):
        self.timekeeper.set(when.get_real_secs())
        self.board.set_at_pps = False

    @logged
    def set_time_unknown_pps(self, when):
        time.sleep(1)
        self.timekeeper.set(when.get_real_secs())
        self.board.set_at_pps = True

    @logged
    def set_start_time(self, when):
        self.start_time = when.get_real_secs()

    def get_time_now(self):
        note("readings", self.timekeeper.seconds())
        if fault() == "slow reading" and len(log["readings"]) == 1:
            time.sleep(0.2)
        return uhd.time_spec(log["readings"][-1])

    def get_num_mboards(self):
        return 2 if fault() == "two boards" or "addr1" in self.board.given else 1

    def get_usrp_info(self, channel=0):
        return {"mboard_id": self.board.name}
