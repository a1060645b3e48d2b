# SPDX-License-Identifier: GPL-3.0-or-later
"""SoapySDR devices behind gr-soapy. Both buffer as SoapyHackRF does.

`driver=hackrf` follows SoapyHackRF. Any other driver is a two-channel device with a range of
rates and a digital shift, which SoapySDR's defaults then offer as the tuning argument OFFSET.
"""

import numpy as np
from device import Device, Receiving, fault, log, logged
from gnuradio.soapy import range_t

BUFFER_SAMPLES = 131072
BUFFERS = 15
HACKRF_FILTERS = [1e6 * width for width in (1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15,
                                            20, 24, 28)]
SHIFT_RATE = 30.72e6


def holds(spans, value):
    return any(span.minimum() <= value <= span.maximum() for span in spans)


class Soapy(Device):
    def __init__(self, args, kind, channels, device_args, stream_args, tune_args, settings):
        assert kind == "fc32" and len(tune_args) == len(settings) == channels
        self.hackrf = "driver=hackrf" in args
        if channels > (most := 1 if self.hackrf else 2):
            raise ValueError(
                f"source: Unsupported number of channels. Only  {most} channels available.")
        if self.hackrf and tune_args[0]:
            key = tune_args[0].partition("=")[0]
            raise ValueError(f"source: Unsupported tune argument {key} for channel 0")
        super().__init__(args, channels, isinstance(self, Sink))
        log["calls"].append(["tune_args", *tune_args])
        self.gains, self.filter = [0 if self.transmit else 32] * channels, 0

    def get_sample_rate_range(self, channel):
        return ([range_t(1e6 * rate, 1e6 * rate) for rate in range(1, 21)] if self.hackrf
                else [range_t(1e5, 61.44e6)])

    @logged
    def set_sample_rate(self, channel, rate):
        if not holds(self.get_sample_rate_range(channel), rate):
            raise ValueError(f"source: Unsupported sample rate ({rate:f}).  Rate must be in")
        self.rate = rate
        self.filter = rate if not self.hackrf else max(
            (width for width in HACKRF_FILTERS if width < rate), default=HACKRF_FILTERS[0])

    def get_sample_rate(self, channel):
        return self.rate * (1.1 if fault() == "rate" else 1)

    def get_bandwidth_range(self, channel):
        return ([range_t(width, width) for width in HACKRF_FILTERS] if self.hackrf
                else [range_t(1e6, 60e6)])

    @logged
    def set_bandwidth(self, channel, width):
        assert holds(self.get_bandwidth_range(channel), width)
        self.filter = width

    def get_bandwidth(self, channel):
        return self.filter

    def list_frequencies(self, channel):
        return ["RF"] if self.hackrf else ["RF", "BB"]

    def get_frequency_range(self, channel, name="RF"):
        return [range_t(-SHIFT_RATE / 2, SHIFT_RATE / 2) if name == "BB" else
                range_t(0, 7.25e9) if self.hackrf else range_t(30e6, 3.8e9)]

    @logged
    def set_frequency(self, channel, frequency):
        """One that is out of range gets no exception."""

    @logged
    def set_antenna(self, channel, port):
        if port != "TX/RX":
            raise ValueError(f"source: Antenna {port} at channel {channel} is not supported. "
                             "Available antennas are: [TX/RX]")

    def get_gain_range(self, channel):
        return range_t(0, 61 if self.transmit else 116)

    @logged
    def set_gain(self, channel, gain):
        if holds([self.get_gain_range(channel)], gain):
            self.gains[channel] = int(gain)

    def get_gain(self, channel):
        return self.gains[channel]

    @logged
    def set_clock_source(self, source):
        if self.hackrf or source not in ("internal", "external"):
            raise ValueError(f"Invalid clock source ({source}).Valid clock sources: ")

    @logged
    def set_time_source(self, source):
        raise ValueError(f"Invalid time source ({source}).Valid time sources: []")


class Source(Receiving, Soapy):
    """gr-soapy gives no rx_time, so nothing marks an overflow."""

    tags_times = False

    def start(self):
        self.begin(self.now(), BUFFERS * BUFFER_SAMPLES)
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
        if not whole:
            return []
        samples = np.hstack(self.samples)[:, :whole * BUFFER_SAMPLES]
        if self.hackrf:  # 8 bits, which wrap around
            values = (127 * samples.view(np.float32)).astype(np.int32).astype(np.int8)
            samples = (values / np.float32(127)).view(np.complex64)
        return [(0, samples)]

    def work(self, inputs, _):
        if len(self.ends) >= BUFFERS and not self.wait_for(self.ends[-BUFFERS]):
            return 0
        count = min(len(inputs[0]), BUFFER_SAMPLES - self.taken % BUFFER_SAMPLES)
        self.samples.append(np.array([values[:count] for values in inputs]))
        self.taken += count
        if self.taken % BUFFER_SAMPLES == 0:
            self.ends.append(max([self.now(), *self.ends[-1:]]) + BUFFER_SAMPLES)
        return count
