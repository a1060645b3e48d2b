# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples over ZeroMQ, in the form of GNU Radio's PUSH Sink and PULL Source: vectors of
one complex64 for each antenna, without tags. The transmitter binds."""

import contextlib
import socket as sockets
import time
from typing import Any, Callable, Iterator, Optional

import numpy as np

from .. import stopping
from ..arguments import Array
from .alignment import Aligner

MESSAGE_SAMPLES = 1 << 14
QUEUED_MESSAGES = 16
#: The queue of a stream whose sender does not wait.
LIVE_MESSAGES = 1000
#: Short messages that wait together are joined, up to about this length.
BATCH_SAMPLES = 1 << 15
POLL_MILLISECONDS = 50
#: A stream that brings nothing for so long has paused.
PAUSE_MILLISECONDS = 2


def _is_taken(address: str) -> bool:
    """ZeroMQ would take an ipc address from its owner without a word."""
    if not address.startswith("ipc://"):
        return False
    with contextlib.suppress(OSError), sockets.socket(sockets.AF_UNIX) as probe:
        probe.settimeout(1)
        probe.connect(address.removeprefix("ipc://"))
        return True
    return False


@contextlib.contextmanager
def _socket(kind: str, address: str, queue: int = QUEUED_MESSAGES) -> Iterator[Any]:
    import zmq

    problem = f"cannot use the ZeroMQ address '{address}'"
    if "://" not in address:
        raise RuntimeError(f"{problem}: it needs a transport, as in tcp://127.0.0.1:5555")
    if kind == "PUSH" and _is_taken(address):
        raise RuntimeError(f"{problem}: another program has bound it")
    with zmq.Context() as context, context.socket(getattr(zmq, kind)) as socket:
        socket.setsockopt(zmq.LINGER, 0)
        socket.set_hwm(queue)
        try:
            (socket.bind if kind == "PUSH" else socket.connect)(address)
        except zmq.ZMQError as error:
            raise RuntimeError(f"{problem}: {error}") from None
        yield socket


@contextlib.contextmanager
def pushing(address: str, timeout: float) -> Iterator[Callable[[Array], object]]:
    """Gives a function that takes (samples, antennas), and waits for the receiver."""
    import zmq

    held: list[Array] = []

    def send(samples: Array) -> None:
        deadline = time.monotonic() + timeout
        while not socket.poll(POLL_MILLISECONDS, zmq.POLLOUT):
            if stopping.asked():
                raise RuntimeError("interrupted")
            if time.monotonic() > deadline:
                raise RuntimeError(
                    f"no receiver took samples from {address} for {timeout:g} s")
        socket.send(samples.data)

    def write(chunk: Array) -> None:
        # The last message must not be the burst's closing zeros alone: a receiver that
        # has the whole file leaves without them.
        waiting = np.concatenate([*held, chunk])
        while len(waiting) >= 2 * MESSAGE_SAMPLES:
            send(waiting[:MESSAGE_SAMPLES])
            waiting = waiting[MESSAGE_SAMPLES:]
        held[:] = [waiting]

    with _socket("PUSH", address) as socket:
        yield write
        for rest in held:
            send(rest)
        # Only a whole stream is worth waiting for until the queue has gone out.
        socket.setsockopt(zmq.LINGER, int(1000 * timeout))


@contextlib.contextmanager
def radiating(address: str) -> Iterator[Callable[[Array], object]]:
    """Gives a function that sends (samples, antennas) at once. As on the air, they are lost
    if nobody listens, or if the listener has fallen too far behind."""
    import zmq

    def write(chunk: Array) -> None:
        with contextlib.suppress(zmq.Again):
            socket.send(chunk.data, zmq.NOBLOCK)

    with _socket("PUSH", address, LIVE_MESSAGES) as socket:
        yield write


def _whole_messages(socket: Any, address: str, antennas: int) -> Iterator[bytes]:
    while True:
        message = socket.recv() if socket.poll(POLL_MILLISECONDS) else b""
        if len(message) % (8 * antennas):
            raise RuntimeError(f"a message of {len(message)} bytes from {address} is not "
                               f"whole complex64 samples of {antennas} antennas")
        yield message


def _rejoined(socket: Any, sample_bytes: int, heard: Callable[[], int]) -> Iterator[bytes]:
    import zmq

    aligner, size, poller = Aligner(sample_bytes, heard), 0, zmq.Poller()
    poller.register(socket, zmq.POLLIN)
    while True:
        if size and not poller.poll(PAUSE_MILLISECONDS):
            aligner.pause()
        pieces, size = list[bytes](), 0
        while size < BATCH_SAMPLES * sample_bytes and poller.poll(
                0 if pieces else POLL_MILLISECONDS):
            pieces.append(socket.recv())
            size += len(pieces[-1]) or sample_bytes
        yield aligner.whole(*pieces)


@contextlib.contextmanager
def pulling(address: str, antennas: int,
            heard: Optional[Callable[[], int]] = None) -> Iterator[Iterator[Array]]:
    """Gives arrays of (samples, antennas) for ever; empty ones while nothing comes.

    A message must hold whole samples, unless there is `heard`, which counts what the
    receiver has decoded from them. Then its boundaries mean nothing.
    """
    with _socket("PULL", address, LIVE_MESSAGES if heard else QUEUED_MESSAGES) as socket:
        pieces = (_rejoined(socket, 8 * antennas, heard) if heard
                  else _whole_messages(socket, address, antennas))
        yield (np.frombuffer(piece, np.complex64).reshape(-1, antennas) for piece in pieces)
