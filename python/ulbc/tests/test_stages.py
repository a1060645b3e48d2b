# SPDX-License-Identifier: GPL-3.0-or-later
"""The link as a chain of single blocks."""

import numpy as np
import pytest
from gnuradio import blocks, gr, ulbc
from helpers import listen, rayleigh, stage_receiver, stage_transmitter, tap


def build(link, source, snr):
    graph = gr.top_block()
    channel = ulbc.mimo_channel(ulbc.channel_model("epa", link.tx, link.rx, speed=10), snr,
                                link=link, drop_interval=1e-3)
    demodulator = ulbc.ofdm_demodulator(link)
    ulbc.connect_antennas(graph, link.tx, stage_transmitter(graph, link, source)[-1], channel)
    ulbc.connect_antennas(graph, link.rx, channel, demodulator)
    return graph, stage_receiver(graph, link, demodulator)


def test_the_default_link_is_the_papers():
    link = ulbc.link_config()
    assert (link.fft_size, link.subcarriers, link.guard, link.subframe_samples) == (
        2048, 1200, 146, 15360)
    assert (link.packet_bits, link.coded_bits, link.vectors_per_subframe,
            link.packets_per_subframe, link.bit_rate) == (2400, 4800, 6000, 20, 96e6)


@pytest.mark.parametrize("link", [
    ulbc.link_config(), ulbc.link_config(1, 1, 1.4, "qpsk", "1/3"),
    ulbc.link_config(2, 3, 3, "64qam", "2/3", interleaver="s-random"),
    ulbc.link_config(3, 5, 15, "256qam", "3/4", packet_bits=1000, pilot_spacing=8),
    ulbc.link_config(8, 16, 5, interleaver="qpp", seed=9)], ids=repr)
def test_the_last_bytes_arrive_when_the_source_ends(link):
    packets = link.packets_per_subframe + 3
    sent = np.random.default_rng(0).bytes(packets * link.payload_bytes - 5)
    graph, chain = build(link, blocks.vector_source_b(list(sent)), 45)
    out, pdus = tap(graph, chain[-1], kind="b"), listen(graph, chain[-1])
    graph.run()
    assert bytes(out.data()) == sent + bytes(5)
    assert b"".join(bytes(pdu[1]) for pdu in pdus()) == sent + bytes(5)


def test_output_does_not_depend_on_how_the_streams_are_cut():
    link, results = ulbc.link_config(2, 2, 3), []
    for chunk in (10**8, 1001, 13):
        graph, chain = build(link, ulbc.packet_source(link, 41), 10)
        errors = ulbc.error_rate_sink(link)
        graph.connect(chain[-1], errors)
        llr = tap(graph, chain[2], kind="f")
        graph.run(chunk)
        results.append(
            (llr.data(), errors.packets(), errors.packet_errors(), errors.nodes_mean()))
    assert results[0] == results[1] == results[2]
    assert results[0][1] == 41 > results[0][2] > 0


def test_error_rate_sink_agrees_with_a_count_of_our_own():
    link = ulbc.link_config(bandwidth=5)
    source = ulbc.packet_source(link, 98, seed=4)
    graph, chain = build(link, source, 13)
    errors = ulbc.error_rate_sink(link, seed=4, window=10)
    graph.connect(chain[-1], errors)
    sent, got = tap(graph, source, kind="b"), tap(graph, chain[-1], kind="b")
    nodes, recent = tap(graph, chain[1], 2, "i"), tap(graph, errors, kind="f")
    stats = listen(graph, errors, "stats")
    graph.run()
    wrong = np.unpackbits(np.uint8(sent.data()) ^ np.uint8(got.data())).reshape(98, -1)
    assert 0 < errors.packet_errors() == wrong.any(axis=1).sum() < 98
    assert errors.ber() == pytest.approx(wrong.mean())
    assert recent.data()[-1] == pytest.approx(wrong[-10:].any(axis=1).mean())
    assert (errors.nodes_mean(), errors.nodes_max()) == (np.mean(nodes.data()),
                                                         max(nodes.data()))
    assert stats()[-1]["packets"] == 98 and stats()[-1]["per"] == errors.per()
    errors.reset()
    assert errors.packets() == 0


def detect_alone(detector, h, r):
    graph = gr.top_block()
    for port, values in enumerate((r, h)):
        graph.connect(blocks.vector_source_c(values.ravel(), False, values[0].size),
                      (detector, port))
    symbols, llr = tap(graph, detector, 0, "c", 2), tap(graph, detector, 1, "f", 12)
    graph.run()
    return np.reshape(symbols.data(), (-1, 2)), np.reshape(llr.data(), (-1, 12))


def test_detector_works_alone_and_erases_only_the_bad_vector():
    h, r, variance, _ = rayleigh(500, 2, 3, "64qam")
    detector = ulbc.mimo_detector(tx=2, rx=3, modulation="64qam", noise_variance=variance)
    for algorithm, m in (("ulbc", None), ("mmse", None), ("qrdm", 2)):
        detector.set_algorithm(algorithm)
        detector.set_m(m)
        expected = ulbc.detect(h, r, "64qam", algorithm, m, noise_variance=variance, soft=True)
        spoilt = r.copy()
        spoilt[77, 1] = np.nan
        expected.symbols[77] = expected.llr[77] = 0
        symbols, llr = detect_alone(detector, h, spoilt)
        assert np.array_equal(symbols, expected.symbols) and np.array_equal(llr, expected.llr)
    assert (detector.counts().vectors, detector.counts().erased) == (1500, 3)
    with pytest.raises(ValueError, match="m must be"):
        detector.set_m(0)
    with pytest.raises(ValueError, match="connect its third input"):
        detect_alone(ulbc.mimo_detector(tx=2, rx=3, modulation="64qam"), h, r)


@pytest.mark.parametrize("soft", [False, True])
def test_demapper_undoes_the_mapper(soft):
    graph, bits = gr.top_block(), np.random.default_rng(0).integers(0, 2, 6000)
    demapper = ulbc.qam_demapper("64qam", 0.1, soft)
    graph.connect(blocks.vector_source_b(bits.tolist()), ulbc.qam_mapper("64qam"), demapper)
    llr = tap(graph, demapper, 0, "f", 6)
    graph.run()
    assert np.array_equal(np.array(llr.data()) > 0, bits)
    assert np.abs(llr.data()).min() == pytest.approx(4 / 42 / 0.1 if soft else 1, rel=1e-4)


@pytest.mark.parametrize("call, cause", [
    (lambda: ulbc.link_config(4, 2, streams=3), "from 1 to 2"),
    (lambda: ulbc.link_config(4, 2, burst_format=1), "fewer streams than transmit"),
    (lambda: ulbc.link_config(rate="5/6", burst_format=1), "cannot carry rate 5/6"),
    (lambda: ulbc.link_config(burst_format=3), "must be 1 or 2"),
    (lambda: ulbc.link_config(rx=17), "1 to 16"),
    (lambda: ulbc.link_config(bandwidth=25e6), "1.4, 3, 5"),
    (lambda: ulbc.link_config(packet_bits=2401), "multiple of 8"),
    (lambda: ulbc.link_config(1, 1, 1.4, packet_bits=2400), "must fit into a subframe"),
    (lambda: ulbc.link_config(packet_bits=10**9), "from 40 to 65536"),
    (lambda: ulbc.link_config(pilot_spacing=3), "from tx = 4 to 12"),
    (lambda: ulbc.link_config(iterations=0), "iterations"),
    (lambda: ulbc.mimo_channel(ulbc.channel_model(tx=2), link=ulbc.link_config()), "tx = 2"),
    (lambda: ulbc.mimo_channel(ulbc.channel_model("rayleigh"), 9, 1e6), "rayleigh-flat"),
    (lambda: ulbc.mimo_channel(ulbc.channel_model(), np.nan, 1e6), "snr"),
    (lambda: ulbc.mimo_detector(tx=0), "from 1 to 8"),
    (lambda: ulbc.mimo_detector(ulbc.link_config(), tx=2), "not both"),
    (lambda: ulbc.receiver(ulbc.link_config(), threads=0), "threads"),
    (lambda: ulbc.receiver(ulbc.link_config(), "best"), "cascade"),
    (lambda: ulbc.transmitter(ulbc.link_config(), backoff=-1), "backoff"),
    (lambda: ulbc.impairments(2, 1e6, gains=[1, 2, 3]), "each of the 2"),
    (lambda: ulbc.use_instruction_set("mmx"), "this machine has"),
])
def test_construction_names_the_broken_constraint(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
