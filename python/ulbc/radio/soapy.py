# SPDX-License-Identifier: GPL-3.0-or-later
"""SoapySDR devices, set up for a link. None of this has met a radio yet."""

from typing import Any

from .tuning import Tuning, check_gain, check_rate, one_line

#: Zeros that push the last burst out. gr-soapy closes its stream at once, and SoapyHackRF
#: then drops a buffer that is not full and up to 15 that are, each of 131072 samples.
TAIL_SAMPLES = 17 * 131072


def _tune(device: Any, tuning: Tuning) -> None:
    if tuning.clock_source:
        device.set_clock_source(tuning.clock_source)
    if tuning.time_source:
        device.set_time_source(tuning.time_source)
    for channel, gain in enumerate(tuning.gains):
        device.set_sample_rate(channel, tuning.sample_rate)
        check_rate(device.get_sample_rate(channel), tuning.sample_rate)
        if tuning.antennas:
            device.set_antenna(channel, tuning.antennas[channel])
        device.set_frequency(channel, tuning.frequency)
        device.set_gain(channel, gain)
        check_gain(device.get_gain(channel), gain, channel)


def open_soapy(args: str, tuning: Tuning, transmit: bool) -> Any:
    from gnuradio import soapy

    offset = f"OFFSET={tuning.lo_offset:.0f}" if tuning.lo_offset else ""
    try:
        device = (soapy.sink if transmit else soapy.source)(
            args, "fc32", tuning.channels, "", "", [offset] * tuning.channels,
            [""] * tuning.channels)
        _tune(device, tuning)
    except (RuntimeError, LookupError, ValueError) as error:
        raise RuntimeError(
            f"no usable SoapySDR device at '{args}': {one_line(error)}") from None
    return device
