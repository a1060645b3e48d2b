# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples over ZeroMQ as a station has them: nobody waits, and messages are cut anywhere."""

import time

import numpy as np
import pytest
import zmq
from gnuradio.ulbc.radio import zeromq
from gnuradio.ulbc.radio.alignment import JUDGE_PAUSES, JUDGE_SECONDS, Aligner
from helpers import free_port, gaussian

BURST = bytes(range(1, 161))  # ten samples of 16 bytes


class Listener:
    """A receiver that decodes BURST if its I and Q are in their places."""

    def __init__(self):
        self.time, self.stream = 0.0, b""
        self.aligner = Aligner(16, self.heard, lambda: self.time)

    def heard(self):
        return sum(self.stream.startswith(BURST, at) for at in range(0, len(self.stream), 8))

    def take(self, piece, pause=0.05):
        self.stream += self.aligner.whole(piece)
        self.aligner.pause()
        self.time += pause

    def hears(self, pieces):
        before = self.heard()
        for piece in pieces:
            self.take(piece)
        return self.heard() - before


def cut(data, size):
    return [data[at:at + size] for at in range(0, len(data), size)]


@pytest.mark.parametrize("stray", range(1, 16))
def test_a_stream_that_starts_inside_a_sample_is_aligned_within_a_second(stray):
    listener = Listener()
    listener.take(bytes(stray), pause=0)
    listener.hears([BURST] * 21)
    assert listener.hears([BURST] * 50) == 50
    # Eight bytes only swap the antennas, which the channel estimate takes up.
    assert listener.stream.endswith(BURST[:-8] if stray == 8 else BURST)


def test_a_stream_that_decodes_is_left_alone_whatever_its_pauses_say():
    listener = Listener()
    listener.hears([BURST[:3], *[BURST[3:] + BURST[:3]] * 99, BURST[3:]])
    assert listener.stream == BURST * 100


def test_a_relay_may_hold_half_a_sample_back_for_a_minute():
    listener = Listener()
    for index, piece in enumerate(cut(BURST * 100, 157)):
        listener.take(piece, pause=60 if index % 30 == 20 else 0.05)
    assert listener.stream == BURST * 100


@pytest.mark.parametrize("stray", [1, 4, 7])
def test_alignments_are_tried_in_turn_if_the_pauses_say_nothing(stray):
    listener, pieces = Listener(), cut(bytes(stray) + BURST * 300, 157)
    listener.hears(pieces[:200])
    assert listener.hears(pieces[200:]) >= 100


@pytest.mark.parametrize("pauses, seconds, judged", [
    (JUDGE_PAUSES, JUDGE_SECONDS, True), (JUDGE_PAUSES - 1, 60, False),
    (100, 0.9 * JUDGE_SECONDS, False)])
def test_a_judgement_takes_both_time_and_pauses(pauses, seconds, judged):
    listener = Listener()
    listener.take(bytes(3), pause=seconds)
    for _ in range(pauses - 1):
        listener.take(BURST, pause=0)
    assert listener.hears([BURST]) == judged


def test_message_boundaries_mean_nothing():
    random = np.random.default_rng(0)
    samples = gaussian(random, 100_000, 2).astype(np.complex64)
    data, received = samples.tobytes(), []
    ends = [0, 0, 1, *np.sort(random.integers(1, len(data), 300)), len(data)]
    with zmq.Context() as context, context.socket(zmq.PUSH) as push:
        push.linger, push.sndtimeo = 0, 30000
        port = push.bind_to_random_port("tcp://127.0.0.1")
        with zeromq.pulling(f"tcp://127.0.0.1:{port}", 2, lambda: len(received)) as chunks:
            for first, end in zip(ends, ends[1:]):
                push.send(data[first:end])
            while sum(map(len, received)) < len(samples) and len(received) < 1000:
                received.append(next(chunks))
    assert np.array_equal(np.concatenate(received), samples)


def test_a_sender_waits_for_nobody_and_holds_nothing_back():
    address, chunk = f"tcp://127.0.0.1:{free_port()}", np.ones((1000, 2), np.complex64)
    with zeromq.radiating(address) as write, zeromq.pulling(address, 2, int) as chunks:
        deadline = time.monotonic() + 60
        while not len(next(chunks)):  # those before the connection are lost
            assert time.monotonic() < deadline
            write(chunk[:1])
        write(2 * chunk[:3])
        while 2 not in next(chunks):
            assert time.monotonic() < deadline
        for _ in range(5 * zeromq.LIVE_MESSAGES):  # nobody reads these
            write(chunk)
        assert time.monotonic() < deadline
