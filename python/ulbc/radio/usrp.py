# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs, set up for a link. None of this has met a radio yet."""

import contextlib
import threading
import time
from collections import Counter
from typing import Any, Iterator

import pmt

from .tuning import (Radio, Tuning, check_gain, check_lo_offset, check_rate, one_line,
                     prevent_overflows)
from .usrp_arguments import (argument, check_socket_limit, family, family_in, fitting_clocks,
                             with_clocks, with_receive_buffers)

#: For a lock to an external reference. gr-uhd waits 1.5 s, but then only warns.
LOCK_SECONDS = 5.0
#: A reading of the device's clock that takes longer is repeated.
PROMPT_SECONDS = 0.003
#: Between readings, which follow the drift between the device's clock and the host's.
READING_SECONDS = 1
#: The most that a sink sends in one call. The shortest burst lasts 0.44 ms.
SEND_SECONDS = 0.42e-3
#: Of timed bursts that a transmitter can write before the sink takes them.
TRANSMIT_BUFFER_SECONDS = 0.06


@contextlib.contextmanager
def _naming(args: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, LookupError, ValueError) as error:
        raise RuntimeError(f"no usable USRP at '{args}': {one_line(error)}") from None


def _open(uhd: Any, args: str, tuning: Tuning, transmit: bool) -> tuple[Any, str]:
    """The block, and the arguments that the device took. A sink has no length tag, which
    would turn tx_sob off."""
    streams = uhd.stream_args(cpu_format="fc32", channels=list(range(tuning.channels)))
    refusals = []
    if not transmit:
        args = with_receive_buffers(args, tuning.sample_rate, tuning.channels)
    for address in with_clocks(args, tuning.sample_rate):
        try:
            return (uhd.usrp_sink(address, streams, "") if transmit
                    else uhd.usrp_source(address, streams)), address
        except (RuntimeError, LookupError, ValueError) as error:
            if "LIBUSB_ERROR_NO_MEM" in str(error):
                raise RuntimeError(
                    "Linux has no USB memory left for its frames: add num_recv_frames=128, "
                    "or raise /sys/module/usbcore/parameters/usbfs_memory_mb") from None
            refusals.append(error)
            if "No devices found" in str(error):
                break
    raise refusals[0]


def _is_b2xx(usrp: Any) -> bool:
    return family(usrp.get_usrp_info()["mboard_id"]) == "b2"


def _set_rate(uhd: Any, usrp: Any, args: str, sample_rate: float) -> None:
    # A B2xx that picks its own clock picks again when its stream is made, and recalibrates
    # after its time has been read. Without a type in the arguments, we learn of it only now.
    if not (family_in(args) or argument(args, "master_clock_rate")) and _is_b2xx(usrp):
        usrp.set_clock_rate(fitting_clocks("b2", sample_rate)[0], uhd.ALL_MBOARDS)
    usrp.set_samp_rate(sample_rate)
    able = [kind for kind in ("b200", "e3xx", "x300", "n3xx", "x4xx")
            if fitting_clocks(family(kind) or kind, sample_rate)]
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
    clock = usrp.get_clock_rate()
    if tuning.lo_offset:
        check_lo_offset(tuning, clock, usrp.get_bandwidth(channel))
    tuned = usrp.set_center_freq(uhd.tune_request(tuning.frequency, tuning.lo_offset)
                                 if tuning.lo_offset else tuning.frequency, channel)
    actual = usrp.get_center_freq(channel)
    if abs(actual - tuning.frequency) > 1e3:
        raise RuntimeError(f"it tunes to {actual:g} Hz instead of {tuning.frequency:g}")
    # Past the end of the oscillator's range, UHD makes an offset of its own.
    if abs(tuned.actual_dsp_freq) > (clock - tuning.occupied) / 2 + 1e3:
        raise RuntimeError(f"its local oscillator stops at {tuned.actual_rf_freq:g} Hz, too "
                           f"far from {tuning.frequency:g} for this --bandwidth")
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
    await_reference(usrp)
    _set_rate(uhd, usrp, args, tuning.sample_rate)
    for channel in range(tuning.channels):
        _tune_channel(uhd, usrp, tuning, channel)


def _set_time(uhd: Any, usrp: Any, tuning: Tuning) -> None:
    # A B2xx whose time was set at a PPS may set it again once its stream has begun.
    if tuning.time_source in (None, "internal") or _is_b2xx(usrp):
        usrp.set_time_now(uhd.time_spec(0.0), uhd.ALL_MBOARDS)
    else:
        usrp.set_time_unknown_pps(uhd.time_spec(0.0))


def await_reference(usrp: Any) -> None:
    """Raises unless every board locks to its clock source. gr-uhd checks only the source
    that a board has when it is opened."""
    deadline = time.monotonic() + LOCK_SECONDS
    for board in range(usrp.get_num_mboards()):
        source = usrp.get_clock_source(board)
        sensor = "mimo_locked" if source == "mimo" else "ref_locked"
        if source == "internal" or sensor not in usrp.get_mboard_sensor_names(board):
            continue
        while not usrp.get_mboard_sensor(sensor, board).to_bool():
            if time.monotonic() > deadline:
                raise RuntimeError(f"board {board} has not locked to the clock source "
                                   f"'{source}' in {LOCK_SECONDS:g} s: check its reference")
            time.sleep(0.02)


def prepare_sink(usrp: Any) -> None:
    """Keeps the first burst from going out in one call, in which UHD would replace its end
    of burst by the flags of the empty packet that gr-uhd sends at the start."""
    usrp.set_max_noutput_items(int(SEND_SECONDS * usrp.get_samp_rate()))


def prepare_transmitter(transmitter: Any, sample_rate: float, channels: int) -> None:
    """For one whose bursts a mac times. One with a time lead enlarges its own buffers."""
    for channel in range(channels):
        transmitter.set_min_output_buffer(channel,
                                          round(TRANSMIT_BUFFER_SECONDS * sample_rate))


def prepare_source(usrp: Any, args: str, channels: int) -> None:
    """Enlarges GNU Radio's buffers, and warns if the system keeps the driver's small."""
    prevent_overflows(usrp, usrp.get_samp_rate(), channels)
    if not usrp.get_usrp_info()["mboard_id"].startswith(("B", "USRP1")):  # those on USB
        check_socket_limit(args, usrp.get_samp_rate())


def open_usrp(args: str, tuning: Tuning, transmit: bool) -> Radio:
    """One block for all channels. We set no start time: gr-uhd times the start of several
    channels once their stream is made, and a start that is late is never issued again."""
    from gnuradio import uhd

    with _naming(args):
        usrp, _ = _open(uhd, args, tuning, transmit)
        _set_up(uhd, usrp, args, tuning)
        _set_time(uhd, usrp, tuning)
    if transmit:
        prepare_sink(usrp)
    else:
        prepare_source(usrp, args, tuning.channels)
    return Radio(usrp, tuning.sample_rate)


def open_duplex(args: str, receive: Tuning, transmit: Tuning) -> tuple[Any, Any]:
    """A source and a sink on one device. UHD heeds only the arguments of the first, which
    must therefore be the source with its buffers. The time is set last, as a change of the
    clock rate disturbs it."""
    from gnuradio import uhd

    with _naming(args):
        source, address = _open(uhd, args, receive, transmit=False)
        if receive.channels != transmit.channels and _is_b2xx(source):
            raise RuntimeError("a B2xx transmits and receives on equally many channels: use "
                               "--antennas 1 or 2")
        sink, _ = _open(uhd, address, transmit, transmit=True)
        _set_up(uhd, source, args, receive)
        _set_up(uhd, sink, args, transmit)
        _set_time(uhd, source, receive)
    prepare_source(source, args, receive.channels)
    prepare_sink(sink)
    return source, sink


def has_reports(sink: Any) -> bool:
    """Whether this version of gr-uhd has the port async_msgs."""
    return "async_msgs" in str(sink.message_ports_out())


def read_clock(usrp: Any) -> float:
    """The device's time, now. It errs on the late side, which can cost a pause between two
    bursts, whereas an early one would lose them."""
    for _ in range(3):
        began = time.monotonic()
        seconds: float = usrp.get_time_now().get_real_secs()
        if (took := time.monotonic() - began) < PROMPT_SECONDS:
            break
    return seconds + took


def follow_clock(usrp: Any, transmitter: Any) -> None:
    """Gives the transmitter the device's time, from now until the program ends."""
    def follow() -> None:
        while True:
            transmitter.set_device_time(read_clock(usrp))
            time.sleep(READING_SECONDS)

    threading.Thread(target=follow, daemon=True).start()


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
    """Counts the faults among a USRP Sink's async_msgs. Each channel reports each packet,
    and a burst has many."""

    _FAULTS = {"time_error": "late packet", "underflow": "underflow",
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
        counts = ", ".join(f"{count} {fault}{'s' * (count > 1)}"
                           for fault, count in self.faults.items())
        return f"{counts} on all channels together"
