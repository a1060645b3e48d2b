# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples over ZeroMQ, in the form of GNU Radio's PUSH Sink and PULL Source: vectors of
one complex64 for each antenna, without tags. The transmitter binds."""

import contextlib
import time
from typing import Any, Callable, Iterator

import numpy as np

from .. import stopping
from ..arguments import Array

MESSAGE_SAMPLES = 1 << 14
QUEUED_MESSAGES = 16
POLL_MILLISECONDS = 50


@contextlib.contextmanager
def _socket(kind: str, address: str) -> Iterator[Any]:
    import zmq

    with zmq.Context() as context, context.socket(getattr(zmq, kind)) as socket:
        socket.setsockopt(zmq.LINGER, 0)
        socket.set_hwm(QUEUED_MESSAGES)
        try:
            (socket.bind if kind == "PUSH" else socket.connect)(address)
        except zmq.ZMQError as error:
            raise RuntimeError(f"cannot use the ZeroMQ address '{address}': {error}") from None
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
def pulling(address: str, antennas: int) -> Iterator[Iterator[Array]]:
    """Gives arrays of (samples, antennas) for ever; empty ones while nothing comes."""

    def chunks() -> Iterator[Array]:
        while True:
            message = socket.recv() if socket.poll(POLL_MILLISECONDS) else b""
            if len(message) % (8 * antennas):
                raise RuntimeError(f"a message of {len(message)} bytes from {address} is not "
                                   f"whole complex64 samples of {antennas} antennas")
            yield np.frombuffer(message, np.complex64).reshape(-1, antennas)

    with _socket("PULL", address) as socket:
        yield chunks()
