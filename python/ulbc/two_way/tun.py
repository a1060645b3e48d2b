# SPDX-License-Identifier: GPL-3.0-or-later
"""Linux's TUN interfaces. One that is made here lasts as long as its descriptor, so none is
left behind, however the process ends."""

import contextlib
import errno
import fcntl
import functools
import os
import re
import socket
import struct
import sys
from ipaddress import IPv4Interface
from typing import Iterator, Optional

from .traffic import Endpoint

DEVICE = "/dev/net/tun"
_TUNSETIFF, _IFF_TUN, _IFF_NO_PI = 0x400454CA, 0x0001, 0x1000
_SIOCGIFFLAGS, _SIOCSIFFLAGS, _IFF_UP = 0x8913, 0x8914, 0x0001
_SIOCSIFADDR, _SIOCSIFNETMASK = 0x8916, 0x891C
#: struct ifreq: a name, and a union of flags, a socket address and more.
_REQUEST = struct.Struct("16s24s")
_FLAGS = struct.Struct("H")


def usual_address(station: int) -> IPv4Interface:
    return IPv4Interface(f"10.173.0.{station + 1}/30")


def require_name(name: str) -> None:
    if not re.fullmatch(rb"[^\s/:%]{1,15}", os.fsencode(name)) or name in (".", ".."):
        raise ValueError(f"'{name}' cannot name an interface: use 1 to 15 characters, "
                         "without spaces, /, : or %")


def exists(name: str) -> bool:
    with contextlib.suppress(OSError):
        return bool(socket.if_nametoindex(name))
    return False


def _control(descriptor: int, request: int, name: str, value: bytes = b"") -> bytes:
    answer = fcntl.ioctl(descriptor, request, _REQUEST.pack(os.fsencode(name), value))
    return bytes(_REQUEST.unpack(answer)[1])


def _bring_up(name: str, address: Optional[IPv4Interface]) -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as handle:
        control = functools.partial(_control, handle.fileno())
        if address:
            for request, value in ((_SIOCSIFADDR, address.ip),
                                   (_SIOCSIFNETMASK, address.netmask)):
                control(request, name, struct.pack("HH4s", socket.AF_INET, 0, value.packed))
        flags, = _FLAGS.unpack_from(control(_SIOCGIFFLAGS, name))
        control(_SIOCSIFFLAGS, name, _FLAGS.pack(flags | _IFF_UP))


def _how_to_get_the_right(name: str, address: Optional[IPv4Interface]) -> str:
    commands = [f"tuntap add dev {name} mode tun user $USER",
                *([f"address add {address} dev {name}"] if address else []),
                f"link set {name} up"]
    return ("That takes CAP_NET_ADMIN. Run this command with sudo, or use --udp, or make the "
            "interface beforehand:" + "".join(f"\n  sudo ip {each}" for each in commands))


def _refusal(error: OSError, name: str, address: Optional[IPv4Interface]) -> str:
    cause = f"cannot {'use' if exists(name) else 'make'} the TUN interface {name}"
    if error.errno in (errno.ENOENT, errno.ENODEV):
        return (f"{cause}: this system has no {DEVICE}. Run sudo modprobe tun, give a "
                f"container --device {DEVICE} --cap-add NET_ADMIN, or use --udp")
    if error.errno == errno.EBUSY:
        return f"{cause}: another program has it open"
    if error.errno == errno.EINVAL and exists(name):
        return f"{cause}: an interface of another kind has that name"
    if error.errno == errno.EPERM and exists(name):
        return (f"{cause}: it belongs to another user. Run this command with sudo, or give "
                "another name")
    if error.errno == errno.EPERM:
        return f"{cause}: {error.strerror}. {_how_to_get_the_right(name, address)}"
    if error.errno == errno.EACCES:
        return (f"{cause}: this user may not open {DEVICE}, whose usual mode is 666. "
                + _how_to_get_the_right(name, address))
    return f"{cause}: {error.strerror}"


@contextlib.contextmanager
def tun_endpoint(name: str, address: Optional[IPv4Interface]) -> Iterator[Endpoint]:
    """A new interface is brought up with the address. One that exists is left as it is."""
    require_name(name)
    if sys.platform != "linux":
        raise OSError("TUN interfaces need Linux: use --udp")
    new = not exists(name)
    with contextlib.ExitStack() as stack:
        try:
            descriptor = os.open(DEVICE, os.O_RDWR | os.O_NONBLOCK)
            stack.callback(os.close, descriptor)
            _control(descriptor, _TUNSETIFF, name, _FLAGS.pack(_IFF_TUN | _IFF_NO_PI))
        except OSError as error:
            raise OSError(_refusal(error, name, address)) from None
        try:
            if new:
                _bring_up(name, address)
        except OSError as error:
            raise OSError(f"cannot bring {name} up with the address {address}: "
                          f"{error.strerror}") from None
        yield Endpoint(f"{name} ({address})" if new and address else name, descriptor,
                       functools.partial(os.write, descriptor))
