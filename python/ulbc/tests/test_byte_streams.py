# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter's byte input and timing options, and the receiver's byte output."""

import socket
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ulbc
from helpers import (feed, free_port, listen, loaded_transmitter, make_pdu, post, tap,
                     transmit, wait_until)

LINK = ulbc.link_config(tx=2, rx=2, bandwidth=1.4)


def tags_named(sink, key):
    return [(tag.offset, pmt.to_python(tag.value)) for tag in sink.tags()
            if str(tag.key) == key]


@pytest.mark.parametrize("size, pdu_bytes, chunk", [
    (0, None, 10**8), (1, None, 10**8), (3000, 1000, 10**8), (3001, 1000, 1000),
    (200_001, 65536, 10**8), (50, 1, 1000), (100_000, None, 2000)])
def test_bytes_arrive_whole_however_they_are_cut(size, pdu_bytes, chunk):
    data = np.random.default_rng(size).bytes(size)
    graph, receiver = gr.top_block(), ulbc.receiver(LINK)
    transmitter = ulbc.transmitter(LINK, max_queue=1, pdu_bytes=pdu_bytes)
    graph.connect(blocks.vector_source_b(list(data)), transmitter)
    ulbc.connect_antennas(graph, 2, transmitter, receiver)
    sink, messages = tap(graph, receiver, kind="b"), listen(graph, receiver)
    graph.run(chunk)
    assert bytes(sink.data()) == data == b"".join(bytes(m[1]) for m in messages())
    lengths = [length for _, length in tags_named(sink, "packet_len")]
    assert lengths == [len(m[1]) for m in messages()] and len(set(lengths[:-1])) <= 1
    assert pdu_bytes is None or lengths[0] == pdu_bytes
    assert transmitter.stats()["dropped"] == 0 and not tags_named(sink, "missing")


def test_a_hole_is_tagged():
    streams, tags = transmit(LINK, [bytes([n]) * 100 for n in range(6)])
    starts = [tag.offset for tag in tags if str(tag.key) == "tx_sob"]
    streams[:, :starts[1]] = streams[:, starts[2]:starts[4]] = 0
    graph, receiver = gr.top_block(), ulbc.receiver(LINK)
    feed(graph, streams, receiver)
    sink = tap(graph, receiver, kind="b")
    graph.run()
    assert sink.data()[::100] == [1, 4, 5]
    assert tags_named(sink, "missing") == [(0, 1), (100, 2)]


def test_bytes_come_out_while_the_stream_is_silent():
    graph, transmitter, receiver = gr.top_block(), ulbc.transmitter(LINK), ulbc.receiver(LINK)
    ulbc.connect_antennas(graph, 2, transmitter, receiver)
    sink = tap(graph, receiver, kind="b")
    graph.start()
    transmitter.send(b"abc")
    wait_until(lambda: bytes(sink.data()) == b"abc")
    graph.stop()
    graph.wait()


def test_the_tail_follows_the_last_burst_alone():
    plain, padded = (transmit(LINK, [b"a", b"b"], tail=tail)[0] for tail in (0, 100_001))
    assert np.array_equal(padded, np.pad(plain, ((0, 0), (0, 100_001))))


@pytest.mark.parametrize("source_ends", [False, True])
def test_no_burst_is_booked_before_the_devices_time_is_known(source_ends):
    graph = gr.top_block()
    transmitter = ulbc.transmitter(LINK, time_lead=1, wait_for_device_time=True)
    sinks = [tap(graph, transmitter, port) for port in range(2)]
    post(transmitter, "pdus", make_pdu(b"early"))
    if source_ends:
        post(transmitter, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    else:
        transmitter.finish()
    graph.start()
    time.sleep(0.3)
    assert not sinks[0].data()
    transmitter.set_device_time(7)
    graph.wait()
    (_, (seconds, _)), = tags_named(sinks[0], "tx_time")
    assert 8 <= seconds < 100


def test_a_transmitter_that_waits_for_the_time_can_be_stopped():
    graph = gr.top_block()
    transmitter = loaded_transmitter(LINK, [b"a"], time_lead=1, wait_for_device_time=True)
    sinks = [tap(graph, transmitter, port) for port in range(2)]
    graph.start()
    time.sleep(0.1)
    graph.stop()
    graph.wait()
    assert not sinks[0].data()


def test_without_a_device_time_bursts_are_on_unix_time():
    _, tags = transmit(LINK, [b"a"], time_lead=1)
    when, = (sum(pmt.to_python(tag.value)) for tag in tags if str(tag.key) == "tx_time")
    assert abs(when - time.time()) < 100


def test_udp_source_keeps_what_comes_before_the_start():
    port = free_port(socket.SOCK_DGRAM)
    graph, source = gr.top_block(), ulbc.udp_source("127.0.0.1", port)
    with pytest.raises(OSError, match=f"cannot listen on UDP 127.0.0.1:{port}"):
        ulbc.udp_source("127.0.0.1", port)
    messages = listen(graph, source)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.sendto(b"early", ("127.0.0.1", port))
    graph.start()
    wait_until(messages)
    graph.stop()
    graph.wait()
    assert bytes(messages()[0][1]) == b"early"
