# SPDX-License-Identifier: GPL-3.0-or-later
"""The user's packets, between the operating system and the mac block."""

import contextlib
import os
import select
import socket
import threading
from typing import Any, Callable, Iterator, NamedTuple, Optional

import pmt

from ..radio.streams import MessageSink

HOST = "127.0.0.1"
MAX_PDU_BYTES = 65536
#: 0.3 s at 100 Mb/s. Without CAP_NET_ADMIN, net.core.rmem_max limits it.
UDP_BUFFER_BYTES = 4 << 20
_SO_RCVBUFFORCE = 33  # Linux's, which the socket module lacks
_POLL_MILLISECONDS = 50


class Endpoint(NamedTuple):
    """Where PDUs come from and go to."""

    name: str
    descriptor: int  #: does not block, and gives one packet for each read
    write: Callable[[bytes], object]


@contextlib.contextmanager
def udp_endpoint(listen_port: int, send_port: int) -> Iterator[Endpoint]:
    """Datagrams leave from the listening port, so an answer to their sender takes the link."""
    with socket.socket(type=socket.SOCK_DGRAM) as own:
        own.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, UDP_BUFFER_BYTES)
        with contextlib.suppress(OSError):
            own.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, UDP_BUFFER_BYTES)
        try:
            own.bind((HOST, listen_port))
        except OSError as error:
            raise OSError(
                f"cannot listen on UDP {HOST}:{listen_port}: {error.strerror}") from None
        own.setblocking(False)
        yield Endpoint(f"UDP {HOST}:{listen_port}, sending to port {send_port}", own.fileno(),
                       lambda pdu: own.sendto(pdu, (HOST, send_port)))


def payload_of(message: Any) -> bytes:
    """The serialised vector ends with its bytes. pmt's other ways out make a Python list,
    which takes twenty times as long."""
    vector = pmt.cdr(message)
    return bytes(pmt.serialize_str(vector)[-pmt.length(vector):])


class Pump:
    """Gives an endpoint's packets to `send` while it runs, and writes the PDUs that come to
    `sink` to the endpoint. A failure to read is kept in `error`."""

    def __init__(self, endpoint: Endpoint, send: Callable[[bytes], object]) -> None:
        self.error: Optional[Exception] = None
        self.unwritten = 0  #: PDUs that the endpoint refused, as a TUN that is down does
        self.sink = MessageSink(self._write)
        self._endpoint, self._send = endpoint, send
        self._stopping = threading.Event()

    def _write(self, message: Any) -> None:
        try:
            self._endpoint.write(payload_of(message))
        except OSError:
            self.unwritten += 1

    def _read(self) -> None:
        name, descriptor, _ = self._endpoint
        readable = select.poll()
        readable.register(descriptor, select.POLLIN)
        while not self._stopping.is_set():
            try:
                if packet := os.read(descriptor, MAX_PDU_BYTES):  # a datagram may be empty
                    self._send(packet)
            except BlockingIOError:
                readable.poll(_POLL_MILLISECONDS)
            except OSError as error:
                self.error = OSError(f"{name} is gone: {error.strerror}")
                return

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        reader = threading.Thread(target=self._read, daemon=True)
        reader.start()
        try:
            yield
        finally:
            self._stopping.set()
            reader.join()
