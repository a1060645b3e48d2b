# SPDX-License-Identifier: GPL-3.0-or-later
"""SoapySDR devices, set up for a link. None of this has met a radio yet."""

import dataclasses
import re
from typing import Any, Iterable

from .resampling import NARROWEST_EDGE
from .tuning import (Radio, Tuning, check_gain, check_lo_offset, check_rate, one_line,
                     prevent_overflows)

#: Zeros that push the last burst out. gr-soapy closes its stream at once, and SoapyHackRF
#: then drops a buffer that is not full and up to 15 that are, each of 131072 samples.
TAIL_SAMPLES = 17 * 131072

#: The analog filter's least width, as a share of the sample rate, where we have to set it.
FILTER_SHARE = 0.75


def _within(value: float, span: Any) -> float:
    return float(min(max(value, span.minimum()), span.maximum()))


def _next_up(value: float, spans: Iterable[Any]) -> float:
    """The least that the spans hold from `value` on, or else their most."""
    nearest = sorted(_within(value, span) for span in spans) or [value]
    return next((each for each in nearest if each >= value), nearest[-1])


def _open(soapy: Any, args: str, tuning: Tuning, transmit: bool) -> tuple[Any, float]:
    """The block, and the LO offset that is left to us as the device cannot shift."""
    offset = f"OFFSET={tuning.lo_offset:.0f}" if tuning.lo_offset else ""
    try:
        return (soapy.sink if transmit else soapy.source)(
            args, "fc32", tuning.channels, "", "", [offset] * tuning.channels,
            [""] * tuning.channels), 0
    except ValueError as error:
        if found := re.search(r"Only\s+(\d+) channels", str(error)):
            advice = f": give --antennas {found[1]}" if int(found[1]) else ""
            raise RuntimeError(f"it can {'transmit' if transmit else 'receive'} on "
                               f"{found[1]} of the link's {tuning.channels} antennas{advice}")
        if not offset or "tune argument OFFSET" not in str(error):
            raise
    centred = dataclasses.replace(tuning, lo_offset=0)
    return _open(soapy, args, centred, transmit)[0], tuning.lo_offset


def _set_rate(device: Any, tuning: Tuning, shift: float) -> float:
    """gr-soapy refuses a rate that the device does not list."""
    listed, share = device.get_sample_rate_range(0), 1 - NARROWEST_EDGE
    rate = _next_up(tuning.sample_rate, listed)
    if share * rate < tuning.occupied:
        raise RuntimeError(f"it runs at {rate / 1e6:g} MS/s at most: use a lower --bandwidth")
    if not tuning.any_rate:
        check_rate(rate, tuning.sample_rate)
    elif shift:
        rate = _next_up(max(rate, (tuning.occupied + 2 * abs(shift)) / share), listed)
    if shift:
        check_lo_offset(tuning, share * rate + 1)
    for channel in range(tuning.channels):
        device.set_sample_rate(channel, rate)
        check_rate(device.get_sample_rate(channel), rate)
    return rate


def _tune_channel(radio: Radio, tuning: Tuning, channel: int) -> None:
    device, shift = radio.block, radio.lo_offset
    if tuning.antennas:
        device.set_antenna(channel, tuning.antennas[channel])
    # A HackRF's own choice at 20 MS/s is 15 MHz, which would cut the signal's edges.
    width = tuning.occupied + 2 * abs(tuning.lo_offset)
    if device.get_bandwidth(channel) < width and (
            filters := device.get_bandwidth_range(channel)):
        device.set_bandwidth(
            channel, _next_up(max(width, FILTER_SHARE * radio.sample_rate), filters))
    if tuning.lo_offset:
        shifts = (device.get_frequency_range(channel, "BB")
                  if "BB" in device.list_frequencies(channel) else [])
        check_lo_offset(tuning, device.get_bandwidth(channel),
                        *(span.maximum() - span.minimum() for span in shifts))
    # A driver only logs a frequency that it cannot tune to.
    frequency = tuning.frequency + shift
    if (nearest := _next_up(frequency, device.get_frequency_range(channel))) != frequency:
        raise RuntimeError(f"it cannot tune to {frequency:g} Hz, but to {nearest:g}")
    device.set_frequency(channel, frequency)
    # gr-soapy would ignore a gain that is out of range.
    device.set_gain(channel, _within(tuning.gains[channel], device.get_gain_range(channel)))
    check_gain(device.get_gain(channel), tuning.gains[channel], channel)


def open_soapy(args: str, tuning: Tuning, transmit: bool) -> Radio:
    from gnuradio import soapy

    try:
        device, shift = _open(soapy, args, tuning, transmit)
        if tuning.clock_source:  # gr-soapy's read_sensor() can deny a lock that there is
            device.set_clock_source(tuning.clock_source)
        if tuning.time_source:
            device.set_time_source(tuning.time_source)
        radio = Radio(device, _set_rate(device, tuning, shift), shift)
        for channel in range(tuning.channels):
            _tune_channel(radio, tuning, channel)
    except (RuntimeError, LookupError, ValueError) as error:
        raise RuntimeError(
            f"no usable SoapySDR device at '{args}': {one_line(error)}") from None
    if not transmit:
        prevent_overflows(device, radio.sample_rate, tuning.channels)
    return radio
