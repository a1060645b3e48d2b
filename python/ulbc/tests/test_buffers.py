# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks work with buffers that were not sized for them."""

import contextlib

import numpy as np
import pytest
from gnuradio import blocks, gr, ulbc
from helpers import (listen, stage_receiver, stage_transmitter, started, tap, transmit,
                     wait_until)

WIDE = ulbc.link_config(1, 1, 20)


@contextlib.contextmanager
def locked(graph):
    graph.lock()
    yield
    graph.unlock()


@pytest.mark.parametrize("bandwidth", [1.4, 10, 20])
@pytest.mark.parametrize("full", [False, True])
def test_receivers_join_a_running_source_and_leave_its_samples_alone(bandwidth, full):
    link = ulbc.link_config(1, 1, bandwidth)
    period = transmit(link, [b"late"], gap=2000)[0][0].astype(np.complex64) + 1e-4
    graph, source = gr.top_block(), blocks.vector_source_c(period, True)
    slow = blocks.throttle(8, 1e6)
    graph.connect(source, slow)
    sibling, tapped = tap(graph, slow), source if full else slow
    receiver, synchroniser = ulbc.receiver(link), ulbc.synchroniser(link)
    with started(graph):
        wait_until(sibling.data)
        with locked(graph):  # each of the three needs another size and history
            graph.connect(tapped, receiver)
            graph.connect(tapped, synchroniser, blocks.null_sink(8))
            graph.connect(tapped, ulbc.impairments(1, link.sample_rate), blocks.null_sink(8))
        wait_until(lambda: receiver.stats()["delivered"] > 1 and synchroniser.bursts() > 1)
    assert np.isin(np.array(sibling.data(), np.complex64), period).all()


def test_a_receiver_that_joins_gets_the_very_first_burst():
    graph, transmitter, between = gr.top_block(), ulbc.transmitter(WIDE), blocks.copy(8)
    graph.connect(transmitter, between, blocks.null_sink(8))
    receiver = ulbc.receiver(WIDE)
    with started(graph):
        with locked(graph):
            graph.connect(between, receiver)
            pdus = listen(graph, receiver)
        transmitter.send(b"first")
        wait_until(pdus)
    (about, data), = pdus()
    assert bytes(data) == b"first" and abs(about["start"]) <= 2


def test_stages_join_a_running_flowgraph():
    graph, source, between = gr.top_block(), ulbc.packet_source(WIDE), blocks.copy(8)
    graph.connect(stage_transmitter(graph, WIDE, source)[-1], between, blocks.null_sink(8))
    with started(graph):
        with locked(graph):
            demodulator = ulbc.ofdm_demodulator(WIDE)
            graph.connect(between, demodulator)
            decoder = stage_receiver(graph, WIDE, demodulator)[-1]
            graph.connect(decoder, blocks.null_sink(1))
            passed = listen(graph, decoder)
        wait_until(lambda: len(passed()) > 2 * WIDE.packets_per_subframe)


def limit(chain, how, items):
    for block in chain:
        getattr(block, how)(items)


LIMITS = pytest.mark.parametrize("how, items", [
    ("set_max_output_buffer", 1), ("set_max_output_buffer", 20000),
    ("set_min_output_buffer", 1), ("set_max_noutput_items", 100)])


@LIMITS
def test_stages_with_limited_outputs(how, items):
    link = ulbc.link_config(2, 2, 20)
    graph, source = gr.top_block(), ulbc.packet_source(link, 3 * link.packets_per_subframe)
    sending = stage_transmitter(graph, link, source)
    channel = ulbc.mimo_channel(ulbc.channel_model("eva", 2, 2, speed=0), 50, link=link)
    demodulator = ulbc.ofdm_demodulator(link)
    ulbc.connect_antennas(graph, 2, sending[-1], channel, demodulator)
    receiving = [ulbc.channel_estimator(link), ulbc.mimo_detector(link),
                 ulbc.bit_deinterleaver(link), ulbc.turbo_decoder(link)]
    estimator, detector, errors = *receiving[:2], ulbc.error_rate_sink(link)
    ulbc.connect_antennas(graph, 2, demodulator, estimator)
    graph.connect(estimator, detector, blocks.null_sink(16))
    for port in (1, 2):  # the true channel, which waits for its subframe
        graph.connect((channel, 1 + port), (detector, port))
    graph.connect((detector, 1), *receiving[2:], errors)
    limit([source, *sending, channel, demodulator, *receiving], how, items)
    with started(graph):
        wait_until(lambda: errors.packets() == 3 * link.packets_per_subframe)
    assert errors.packet_errors() == 0


@LIMITS
def test_bursts_with_limited_outputs(how, items):
    graph, transmitter = gr.top_block(), ulbc.transmitter(WIDE, tail=1000)
    radios = ulbc.impairments(1, WIDE.sample_rate)
    receiver, synchroniser = ulbc.receiver(WIDE), ulbc.synchroniser(WIDE)
    assembler = ulbc.pdu_assembler(WIDE)
    graph.connect(transmitter, radios, receiver)
    graph.connect(radios, synchroniser)
    graph.connect(stage_receiver(graph, WIDE, synchroniser)[-1], assembler)
    sink, pdus = tap(graph, receiver, kind="b"), listen(graph, assembler)
    limit([transmitter, radios, receiver, synchroniser], how, items)
    data = np.random.default_rng(0).bytes(9000)
    transmitter.send(data)
    transmitter.finish()
    with started(graph):
        wait_until(lambda: pdus() and len(sink.data()) == len(data))
    assert bytes(sink.data()) == bytes(pdus()[0][1]) == data
