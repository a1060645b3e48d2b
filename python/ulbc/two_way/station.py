# SPDX-License-Identifier: GPL-3.0-or-later
"""One station's flowgraph: an endpoint, the MAC, a transmitter, a receiver and a radio."""

import contextlib
from typing import Any, Callable, Iterator

from gnuradio import gr

from .. import ulbc_python as native
from ..flowgraph import connect_antennas
from ..radio import usrp, zeromq
from ..radio.running import running
from ..radio.streams import BurstSink, ChunkSource
from ..radio.tuning import Tuning
from .settings import Settings, finite
from .traffic import Endpoint, Pump

FORMAT, VERSION = "gr-ulbc-link", 1
#: Zeros behind each untimed burst, in FFT sizes. They push it through a receiver that gets
#: no samples between bursts.
GAP_FFTS = 3


class Station:
    """Making one checks its settings, and opens nothing. It is `timed` for a USRP. The other
    keywords are the mac's."""

    def __init__(self, settings: Settings, number: int, timed: bool, backoff: float = 14,
                 **more: Any) -> None:
        self.settings, self.number, self.timed = settings, number, timed
        self._link = link = settings.link
        self.mac = native.mac(link, number, timed=timed, **settings.mac_arguments(), **more)
        self.transmitter = native.transmitter(link, backoff,
                                              gap=0 if timed else GAP_FFTS * link.fft_size)
        self.receiver = native.receiver(link, settings.detector, keep_up=timed, station=number)
        self._graph = gr.top_block()
        self._graph.msg_connect(self.mac, "frames", self.transmitter, "frames")
        self._graph.msg_connect(self.receiver, "frames", self.mac, "frames")
        self._radio: list[Any] = []
        self._unwritten = 0

    def _connect(self, source: Any, sink: Any) -> None:
        self._radio = [source, sink]
        connect_antennas(self._graph, self._link.rx, source, self.receiver)
        connect_antennas(self._graph, self._link.tx, self.transmitter, sink)

    def _decoded(self) -> int:
        stats = self.receiver.stats()
        return stats["packets"] - stats["packet_errors"]

    @contextlib.contextmanager
    def on_zeromq(self, out_address: str, in_address: str) -> Iterator[None]:
        link = self._link
        with (zeromq.radiating(out_address) as write,
              zeromq.pulling(in_address, link.rx, self._decoded) as chunks):
            source = ChunkSource(chunks, link.rx)
            source.stay_awake(zeromq.BATCH_SAMPLES)
            self._connect(source, BurstSink(write, link.tx))
            yield

    def on_usrp(self, args: str, receive: Tuning, transmit: Tuning) -> None:
        source, sink = usrp.open_duplex(args, receive, transmit)
        usrp.prepare_transmitter(self.transmitter, self._link.sample_rate, self._link.tx)
        self._connect(source, sink)
        if usrp.has_reports(sink):
            self._graph.msg_connect(sink, "async_msgs", self.mac, "async_msgs")

    @contextlib.contextmanager
    def carrying(self, endpoint: Endpoint) -> Iterator[Callable[[], bool]]:
        """Runs the station. Gives a function that waits a moment and says whether it goes
        on."""
        pump = Pump(endpoint, self.mac.send)
        self._graph.msg_connect(self.mac, "pdus", pump.sink, "in")
        try:
            with running(self._graph, pump, pump.sink, *self._radio) as runs, pump.running():
                yield lambda: runs() and not self.receiver.error()
        finally:
            self._unwritten = pump.unwritten
        if error := self.receiver.error():
            raise RuntimeError(error)

    def report(self) -> dict[str, Any]:
        """The counts so far, as JSON can hold them."""
        stats = self.mac.stats()
        return {"format": FORMAT, "version": VERSION, "station": self.number,
                "settings": self.settings.describe(),
                **{name: finite(value) for name, value in stats.items()},
                "unwritten": self._unwritten, "transmitter": self.transmitter.stats(),
                "receiver": self.receiver.stats()}
