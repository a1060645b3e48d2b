# SPDX-License-Identifier: GPL-3.0-or-later
"""UDP datagrams as PDUs."""

import contextlib
import socket
import threading
from typing import Optional, Union

import pmt
from gnuradio import gr

from .arguments import whole

_POLL_SECONDS = 0.05


class udp_source(gr.basic_block):  # type: ignore[misc]
    """Each datagram to host:port becomes a PDU on the port "pdus".

    GNU Radio's Socket PDU reads from the moment that it is made, and what arrives before the
    flowgraph starts has nowhere to go. Opening a USRP makes that seconds. This block binds
    at once and reads only while the flowgraph runs, so the socket keeps early datagrams.
    """

    def __init__(self, host: str = "127.0.0.1", port: Union[int, str] = 52001) -> None:
        super().__init__("udp_source", None, None)
        number = whole("port", int(port) if str(port).isdigit() else port, 1, 65535)
        family, kind, _, _, address = socket.getaddrinfo(
            host or None, number, type=socket.SOCK_DGRAM, flags=socket.AI_PASSIVE)[0]
        self._socket = socket.socket(family, kind)
        self._socket.settimeout(_POLL_SECONDS)
        try:
            self._socket.bind(address)
        except OSError as error:
            raise OSError(f"cannot listen on UDP {host}:{port}: {error.strerror}") from None
        self._port = pmt.intern("pdus")
        self.message_port_register_out(self._port)
        self._stopping = threading.Event()
        self._reader: Optional[threading.Thread] = None

    def start(self) -> bool:
        self._stopping.clear()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if self._reader:
            self._reader.join()
        return True

    def _read(self) -> None:
        while not self._stopping.is_set():
            with contextlib.suppress(socket.timeout):
                data = self._socket.recv(65536)
                pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))
                self.message_port_pub(self._port, pdu)
