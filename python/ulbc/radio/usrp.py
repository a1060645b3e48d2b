# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs, set up for a link. None of this has met a radio yet."""

import re
import time
from collections import Counter
from typing import Any, Optional

import pmt

from .tuning import Tuning, check_gain, check_rate, one_line

#: The master clock rates, by `product` or else `type`, that divide down to LTE's sample
#: rates. An n3xx is an N310 or an N320, and an X410's rate depends on its FPGA image.
MASTER_CLOCKS = {
    "b200": (30.72e6, 23.04e6), "x300": (184.32e6,), "x4xx": (245.76e6, 122.88e6),
    "n3xx": (122.88e6, 245.76e6), "n300": (122.88e6,), "n310": (122.88e6,),
    "n320": (245.76e6,), "n321": (245.76e6,)}
#: gr-uhd opens a stream of several channels this long after it starts.
OPENING_SECONDS = 0.15
#: A reading of the device's clock that takes longer is repeated.
PROMPT_SECONDS = 0.003


def _argument(args: str, key: str) -> Optional[str]:
    found = re.search(rf"\b{key}\d*\s*=\s*([^,\s]+)", args)
    return found[1].lower() if found else None


def _fitting_clocks(kind: str, sample_rate: float) -> list[float]:
    clocks = [clock for clock in MASTER_CLOCKS[kind] if clock % sample_rate == 0]
    if kind == "b200" and not clocks:  # its clock can have any rate
        return [sample_rate * max(30.72e6 // sample_rate, 1)]
    return clocks


def _addresses(args: str, sample_rate: float) -> list[str]:
    """The device arguments to try in turn. Most clocks can be set nowhere else."""
    kinds = (_argument(args, "product"), _argument(args, "type"))
    kind = next((kind for kind in kinds if kind and kind in MASTER_CLOCKS), None)
    if kind is None or _argument(args, "master_clock_rate"):
        return [args]
    clocks = _fitting_clocks(kind, sample_rate)
    if not clocks and sample_rate % 1.92e6 == 0:  # any other rate is the user's own choice
        raise RuntimeError(f"no clock of an {kind} divides down to {sample_rate / 1e6:g} "
                           "MS/s: use --bandwidth 10 or 20, or --sample-rate 30.72M")
    return [f"{args},master_clock_rate={clock:.0f}" for clock in clocks] or [args]


def _open(uhd: Any, args: str, tuning: Tuning, transmit: bool) -> Any:
    """A sink has no length tag, which would turn tx_sob off."""
    streams = uhd.stream_args(cpu_format="fc32", channels=list(range(tuning.channels)))
    refusals = []
    for address in _addresses(args, tuning.sample_rate):
        try:
            return (uhd.usrp_sink(address, streams, "") if transmit
                    else uhd.usrp_source(address, streams))
        except (RuntimeError, LookupError, ValueError) as error:
            refusals.append(error)
            if "No devices found" in str(error):
                break
    raise refusals[0]


def _set_rate(uhd: Any, usrp: Any, args: str, sample_rate: float) -> None:
    # A B2xx that picks its own clock picks again when its stream is made, and recalibrates
    # after its time has been read. Without a type in the arguments, we learn of it only now.
    if not (_argument(args, "type") or _argument(args, "master_clock_rate")):
        if usrp.get_usrp_info()["mboard_id"].startswith("B2"):
            usrp.set_clock_rate(_fitting_clocks("b200", sample_rate)[0], uhd.ALL_MBOARDS)
    usrp.set_samp_rate(sample_rate)
    able = [kind for kind in ("b200", "x300", "n3xx", "x4xx")
            if _fitting_clocks(kind, sample_rate)]
    check_rate(usrp.get_samp_rate(), sample_rate,
               f": give its type= and no master_clock_rate. {', '.join(able)} can do it")


def _tune_channel(uhd: Any, usrp: Any, tuning: Tuning, channel: int) -> None:
    if tuning.antennas:
        try:
            usrp.set_antenna(tuning.antennas[channel], channel)
        except (RuntimeError, LookupError, ValueError):
            raise RuntimeError(
                f"channel {channel} has no antenna '{tuning.antennas[channel]}': choose "
                f"from {', '.join(usrp.get_antennas(channel))}") from None
    usrp.set_center_freq(uhd.tune_request(tuning.frequency, tuning.lo_offset)
                         if tuning.lo_offset else tuning.frequency, channel)
    actual = usrp.get_center_freq(channel)
    if abs(actual - tuning.frequency) > 1e3:
        raise RuntimeError(f"it tunes to {actual:g} Hz instead of {tuning.frequency:g}"
                           + (": try a smaller --lo-offset" if tuning.lo_offset else ""))
    usrp.set_gain(tuning.gains[channel], channel)
    check_gain(usrp.get_gain(channel), tuning.gains[channel], channel)


def _set_up(uhd: Any, usrp: Any, args: str, tuning: Tuning) -> None:
    boards = usrp.get_num_mboards()
    if boards > 1 and {tuning.clock_source, tuning.time_source} & {None, "internal"}:
        raise RuntimeError(f"{boards} devices need a shared 10 MHz and PPS: give "
                           "--clock-source external --time-source external")
    if tuning.subdev:
        usrp.set_subdev_spec(tuning.subdev, uhd.ALL_MBOARDS)
    if tuning.clock_source:
        usrp.set_clock_source(tuning.clock_source, uhd.ALL_MBOARDS)
    if tuning.time_source:
        usrp.set_time_source(tuning.time_source, uhd.ALL_MBOARDS)
    _set_rate(uhd, usrp, args, tuning.sample_rate)
    for channel in range(tuning.channels):
        _tune_channel(uhd, usrp, tuning, channel)
    if tuning.time_source in (None, "internal"):
        usrp.set_time_now(uhd.time_spec(0.0), uhd.ALL_MBOARDS)
    else:
        usrp.set_time_unknown_pps(uhd.time_spec(0.0))


def open_usrp(args: str, tuning: Tuning, transmit: bool) -> Any:
    """One block for all channels. We set no start time: gr-uhd times the start of several
    channels once their stream is made, and a start that is late is never issued again."""
    from gnuradio import uhd

    try:
        usrp = _open(uhd, args, tuning, transmit)
        _set_up(uhd, usrp, args, tuning)
    except (RuntimeError, LookupError, ValueError) as error:
        raise RuntimeError(f"no usable USRP at '{args}': {one_line(error)}") from None
    return usrp


def read_clock(usrp: Any) -> float:
    """The device's time, now. It errs on the late side, which can cost a pause between two
    bursts, whereas an early one would lose them."""
    for _ in range(3):
        began = time.monotonic()
        seconds: float = usrp.get_time_now().get_real_secs()
        if (took := time.monotonic() - began) < PROMPT_SECONDS:
            break
    return seconds + took


class Backlog:
    """The samples in the buffers along a running chain of blocks, whose last is the sink."""

    def __init__(self, chain: list[Any], patience: float) -> None:
        self._chain, self._patience = chain, patience
        self._taken, self._moved = 0, time.monotonic()

    def waits(self) -> bool:
        return any(writer.nitems_written(0) > reader.nitems_read(0)
                   for writer, reader in zip(self._chain, self._chain[1:]))

    def check(self) -> None:
        """Raises if the sink has left them for too long."""
        now, taken = time.monotonic(), self._chain[-1].nitems_read(0)
        if taken > self._taken or not self.waits():
            self._taken, self._moved = taken, now
        elif now - self._moved > self._patience:
            raise RuntimeError(f"the USRP has taken no samples for {self._patience:g} s")


class TransmitReports:
    """Counts the faults among a USRP Sink's async_msgs."""

    _FAULTS = {"time_error": "late", "underflow": "underflow",
               "underflow_in_packet": "underflow", "seq_error": "dropped packet",
               "seq_error_in_burst": "dropped packet"}

    def __init__(self) -> None:
        self.faults: Counter[str] = Counter()

    def add(self, message: Any) -> None:
        events = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
        while pmt.is_pair(events):
            if fault := self._FAULTS.get(pmt.symbol_to_string(pmt.car(events))):
                self.faults[fault] += 1
            events = pmt.cdr(events)

    def __str__(self) -> str:
        return ", ".join(f"{count} {fault}" for fault, count in self.faults.items())
