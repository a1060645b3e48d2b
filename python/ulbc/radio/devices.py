# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs and SoapySDR devices, set up for a link. None of this has met a radio yet."""

import re
from dataclasses import dataclass
from typing import Any, Optional

#: Master clock rates that divide down to LTE's sample rates. The B2xx finds its own.
MASTER_CLOCKS = {"x300": 184.32e6, "n3xx": 122.88e6, "x4xx": 245.76e6}
START_DELAY = 0.5


@dataclass(frozen=True)
class Tuning:
    channels: int
    sample_rate: float
    frequency: float
    gain: float
    clock_source: Optional[str] = None
    time_source: Optional[str] = None


def _first_line(error: Exception) -> str:
    return " ".join(str(error).split())[:200]


def _check_rate(actual: float, tuning: Tuning, advice: str) -> None:
    """A device replaces a rate that it cannot do, with a warning at most."""
    if abs(actual / tuning.sample_rate - 1) > 1e-6:
        raise RuntimeError(f"it runs at {actual / 1e6:g} MS/s instead of "
                           f"{tuning.sample_rate / 1e6:g}{advice}")


def with_master_clock(args: str) -> str:
    """An X310's clock can be set through the device arguments alone."""
    kind = re.search(r"\btype=(\w+)", args)
    if kind and kind[1] in MASTER_CLOCKS and "master_clock_rate" not in args:
        return f"{args},master_clock_rate={MASTER_CLOCKS[kind[1]]:.0f}"
    return args


def _tune_usrp(uhd: Any, usrp: Any, tuning: Tuning) -> None:
    boards = usrp.get_num_mboards()
    if boards > 1 and {tuning.clock_source, tuning.time_source} & {None, "internal"}:
        raise RuntimeError(f"{boards} devices need a shared 10 MHz and PPS: give "
                           "--clock-source external --time-source external")
    if tuning.clock_source:
        usrp.set_clock_source(tuning.clock_source, uhd.ALL_MBOARDS)
    if tuning.time_source:
        usrp.set_time_source(tuning.time_source, uhd.ALL_MBOARDS)
    usrp.set_samp_rate(tuning.sample_rate)
    _check_rate(usrp.get_samp_rate(), tuning,
                ": add a master_clock_rate that is a multiple of it to the arguments")
    for channel in range(tuning.channels):
        usrp.set_center_freq(tuning.frequency, channel)
        usrp.set_gain(tuning.gain, channel)
        actual = usrp.get_center_freq(channel)
        if abs(actual - tuning.frequency) > 1e3:
            raise RuntimeError(f"it tunes to {actual:g} Hz instead of {tuning.frequency:g}")
    if tuning.time_source in (None, "internal"):
        usrp.set_time_now(uhd.time_spec(0.0), uhd.ALL_MBOARDS)
    else:
        usrp.set_time_unknown_pps(uhd.time_spec(0.0))


def open_usrp(args: str, tuning: Tuning, transmit: bool) -> Any:
    """One block for all channels. A sink has no length tag, which would turn tx_sob off."""
    from gnuradio import uhd

    streams = uhd.stream_args(cpu_format="fc32", channels=list(range(tuning.channels)))
    try:
        address = with_master_clock(args)
        usrp = uhd.usrp_sink(address, streams, "") if transmit else uhd.usrp_source(
            address, streams)
        _tune_usrp(uhd, usrp, tuning)
    except (RuntimeError, LookupError, ValueError) as error:
        raise RuntimeError(f"no usable USRP at '{args}': {_first_line(error)}") from None
    if not transmit:  # a timed start keeps the channels aligned
        usrp.set_start_time(uhd.time_spec(usrp_time(usrp) + START_DELAY))
    return usrp


def usrp_time(usrp: Any) -> float:
    return float(usrp.get_time_now().get_real_secs())


def open_soapy(args: str, tuning: Tuning, transmit: bool) -> Any:
    from gnuradio import soapy

    blank = [""] * tuning.channels
    try:
        device = (soapy.sink if transmit else soapy.source)(
            args, "fc32", tuning.channels, "", "", blank, blank)
        if tuning.clock_source:
            device.set_clock_source(tuning.clock_source)
        if tuning.time_source:
            device.set_time_source(tuning.time_source)
        for channel in range(tuning.channels):
            device.set_sample_rate(channel, tuning.sample_rate)
            _check_rate(device.get_sample_rate(channel), tuning, "")
            device.set_frequency(channel, tuning.frequency)
            device.set_gain(channel, tuning.gain)
    except (RuntimeError, LookupError, ValueError) as error:
        raise RuntimeError(
            f"no usable SoapySDR device at '{args}': {_first_line(error)}") from None
    return device
