# SPDX-License-Identifier: GPL-3.0-or-later
"""What a USRP takes only through its device arguments: its clock and its receive buffers."""

import math
import re
import warnings
from pathlib import Path
from typing import Optional

#: The master clock rates that divide down to LTE's sample rates, by the start of a `product`
#: or a `type`. An n3xx is an N310 or an N320, and an X410's rate depends on its FPGA image.
#: The clock of a B2xx or an E3xx can have any rate.
MASTER_CLOCKS = {
    "b2": (), "e3": (), "x3": (184.32e6,), "ni-2974": (184.32e6,),
    "x4xx": (245.76e6, 122.88e6), "x410": (245.76e6, 122.88e6), "n3xx": (122.88e6, 245.76e6),
    "n30": (122.88e6,), "n31": (122.88e6,), "n32": (245.76e6,)}
FASTEST_FREE_CLOCK = 30.72e6  # for two channels

#: The driver's buffer bridges a stall of the whole process. Under the least, we warn.
DRIVER_BUFFER_SECONDS, LEAST_BUFFER_SECONDS = 0.2, 0.05
SAMPLE_BYTES = 4
USB_FRAME_BYTES, USB_HEADER_BYTES = 8176, 16
#: Linux gives all programs together 16 MiB for USB transfers, unless told otherwise.
MOST_USB_BYTES = 12 << 20
#: What UHD asks for by itself on 10 Gb/s Ethernet, for each channel.
USUAL_SOCKET_BYTES = 25_000_000
RMEM_MAX = Path("/proc/sys/net/core/rmem_max")


def argument(args: str, key: str) -> Optional[str]:
    found = re.search(rf"\b{key}\d*\s*=\s*([^,\s]+)", args)
    return found[1].lower() if found else None


def family(*names: Optional[str]) -> Optional[str]:
    """The key in MASTER_CLOCKS of the first product or type that has one."""
    return next((key for name in names for key in MASTER_CLOCKS
                 if name and name.lower().startswith(key)), None)


def family_in(args: str) -> Optional[str]:
    return family(argument(args, "product"), argument(args, "type"))


def fitting_clocks(kind: str, sample_rate: float) -> list[float]:
    """A free clock is an even multiple if any, as an odd one gets no half-band filter."""
    if MASTER_CLOCKS[kind]:
        return [clock for clock in MASTER_CLOCKS[kind] if clock % sample_rate == 0]
    return [sample_rate * max(FASTEST_FREE_CLOCK // (2 * sample_rate) * 2, 1)]


def with_clocks(args: str, sample_rate: float) -> list[str]:
    """The device arguments to try in turn."""
    kind = family_in(args)
    if kind is None or argument(args, "master_clock_rate"):
        return [args]
    clocks = fitting_clocks(kind, sample_rate)
    if not clocks and sample_rate % 1.92e6 == 0:  # any other rate is the user's own choice
        raise RuntimeError(f"none of its clocks divides down to {sample_rate / 1e6:g} "
                           "MS/s: use --bandwidth 10 or 20, or --sample-rate 30.72M")
    return [f"{args},master_clock_rate={clock:.0f}" for clock in clocks] or [args]


def _socket_limit(args: str) -> Optional[int]:
    """None for PCIe and DPDK, which use no sockets."""
    if argument(args, "resource") or "use_dpdk" in args or not RMEM_MAX.exists():
        return None
    return int(RMEM_MAX.read_text())


def with_receive_buffers(args: str, sample_rate: float, channels: int) -> str:
    """Adds the sizes that the user has not set. A device of unknown kind may be on USB."""
    wanted, kind = DRIVER_BUFFER_SECONDS * sample_rate * SAMPLE_BYTES, family_in(args)
    if kind != "b2" and (argument(args, "resource") or argument(args, "recv_buff_size")):
        return args
    if kind not in (None, "b2") or argument(args, "addr"):
        limit = _socket_limit(args)
        return (f"{args},recv_buff_size={min(limit, max(wanted, USUAL_SOCKET_BYTES)):.0f}"
                if limit else args)
    if argument(args, "num_recv_frames"):
        return args
    frame = float(argument(args, "recv_frame_size") or USB_FRAME_BYTES)
    frames = math.ceil(channels * wanted / max(frame - USB_HEADER_BYTES, 1))
    return f"{args},num_recv_frames={min(frames, MOST_USB_BYTES // max(frame, 1)):.0f}"


def check_socket_limit(args: str, sample_rate: float) -> None:
    """For a device on Ethernet, which has a socket for each channel."""
    limit, wanted = _socket_limit(args), DRIVER_BUFFER_SECONDS * sample_rate * SAMPLE_BYTES
    if limit and limit < round(LEAST_BUFFER_SECONDS * sample_rate * SAMPLE_BYTES):
        warnings.warn(
            f"net.core.rmem_max lets the USRP's samples wait for only "
            f"{1e3 * limit / SAMPLE_BYTES / sample_rate:.2g} ms: run "
            f"sudo sysctl -w net.core.rmem_max={max(wanted, USUAL_SOCKET_BYTES):.0f}")
