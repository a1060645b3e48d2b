# SPDX-License-Identifier: GPL-3.0-or-later
"""What burst format 2 does, through the public blocks."""

import itertools

import numpy as np
import pmt
import pytest
from air import FAULTS, Air
from gnuradio import blocks, gr, ulbc
from helpers import (db, feed, gaussian, listen, make_pdu, post, receive, stage_receiver,
                     stage_transmitter, tap, transmit, wait_until)
from scipy import signal
from second_transmitter import completed

LINK = ulbc.link_config(2, 2, 3, burst_format=2)
WIDE = ulbc.link_config(4, 4, 3)


def random_pdus(*sizes):
    random = np.random.default_rng(0)
    return [random.bytes(size) for size in sizes]


def matrix(rows, columns, seed=0):
    return gaussian(np.random.default_rng(seed), rows, columns)


def head(link):
    """The samples of the preamble and the header."""
    return (2 - -720 // link.subcarriers) * link.fft_size * 9 // 8


def split(samples, tags):
    return np.hsplit(samples, [tag.offset for tag in tags if str(tag.key) == "tx_sob"][1:])


def bursts_of(link, pdus, **options):
    return split(*transmit(link, pdus, **options))


def over_the_air(link, bursts, snr=35, h=None):
    """With pauses, through h or a flat channel whose singular values are equal."""
    if h is None:
        size = max(link.rx, link.tx)
        h = np.sqrt(size) * np.linalg.qr(matrix(size, size, 7))[0][:link.rx, :link.tx]
    streams = h @ np.hstack([np.pad(burst, ((0, 0), (200, 200))) for burst in bursts])
    power = link.tx * np.mean(np.abs(bursts[0]) ** 2) * link.fft_size / link.subcarriers
    return streams + np.sqrt(power / 10 ** (snr / 10)) * matrix(*streams.shape, 8)


def posted(link, messages, **options):
    """The bursts for these messages, and the transmitter's counts."""
    graph, transmitter = gr.top_block(), ulbc.transmitter(link, **options)
    for message in messages:
        post(transmitter, "pdus", message)
    transmitter.finish()
    sinks = [tap(graph, transmitter, port) for port in range(link.tx)]
    graph.run()
    samples = np.array([sink.data() for sink in sinks])
    return split(samples, sinks[0].tags()), transmitter.stats()


def fields(metadata, *keys):
    return [tuple(each[key] for key in keys) for each in metadata]


@pytest.mark.parametrize("mode, count", [
    ((4, 4, 20, "16qam", "1/2"), 160), ((4, 4, 20, "256qam", "3/4"), 480), ((2, 2, 5), 40)],
    ids=str)
def test_a_full_queue_gets_most_of_the_bit_rate(mode, count):
    link = ulbc.link_config(*mode, burst_format=2)
    graph, transmitter = gr.top_block(), ulbc.transmitter(link)
    assert all([transmitter.send(pdu) for pdu in random_pdus(*[1500] * count)])
    transmitter.finish()
    ulbc.connect_antennas(graph, link.tx, transmitter, blocks.null_sink(8))
    graph.run()
    stats = transmitter.stats()
    assert stats["pdus"] == count
    assert 0.85 < 8 * 1500 * count * link.sample_rate / stats["samples"] / link.bit_rate < 1


def test_a_lone_pdu_does_not_wait_and_a_short_one_is_short():
    graph, transmitter, receiver = gr.top_block(), ulbc.transmitter(LINK), ulbc.receiver(LINK)
    ulbc.connect_antennas(graph, 2, transmitter, receiver)
    pdus = listen(graph, receiver)
    graph.start()
    try:
        transmitter.send(b"alone")
        wait_until(pdus)
    finally:
        graph.stop()
        graph.wait()
    assert [bytes(pdu[1]) for pdu in pdus()] == [b"alone"]
    assert 0 < transmitter.stats()["samples"] - head(LINK) < LINK.subframe_samples / 2


def hear(link, bursts):
    """The numbered PDUs, the bytes, their `missing` tags by place, and the counts."""
    graph, receiver = gr.top_block(), ulbc.receiver(link, threads=1, passes=2)
    feed(graph, over_the_air(link, bursts), receiver)
    sink, pdus = tap(graph, receiver, kind="b"), listen(graph, receiver)
    graph.run()
    missing = {tag.offset: pmt.to_long(tag.value) for tag in sink.tags()
               if str(tag.key) == "missing"}
    return ([(about["sequence"], bytes(pdu)) for about, pdu in pdus()], bytes(sink.data()),
            missing, receiver.stats())


def holes(pdus, kept):
    """The `missing` tags that are due if these PDUs are kept."""
    places = itertools.accumulate((len(pdus[n]) for n in kept), initial=0)
    return {place: n - last - 1 for place, last, n in zip(places, [-1, *kept], kept)
            if n > last + 1}


def wiped(link, burst, subframe):
    start, burst = head(link) + subframe * link.subframe_samples, burst.copy()
    part = burst[:, start:start + link.subframe_samples]
    part[:] = burst.std() * matrix(*part.shape)
    return burst


@pytest.mark.parametrize("packet_bits", [None, 512])
@pytest.mark.parametrize("subframe", [0, 2, 4])
def test_a_wiped_subframe_costs_only_the_pdus_that_touch_it(subframe, packet_bits):
    link = ulbc.link_config(2, 2, 3, packet_bits=packet_bits, burst_format=2)
    pdus = random_pdus(*[100, 1, 230, 60] * 6)
    burst, = bursts_of(link, pdus)
    held = link.packets_per_subframe * (link.payload_bytes - 1 - (link.payload_bytes > 255))
    edges = np.cumsum([0] + [len(pdu) + 8 for pdu in pdus])
    kept = [n for n in range(len(pdus))
            if not edges[n] // held <= subframe <= (edges[n + 1] - 1) // held]
    got, data, missing, stats = hear(link, [wiped(link, burst, subframe)])
    assert got == [(n, pdus[n]) for n in kept] and 0 < len(kept) < len(pdus)
    assert data == b"".join(pdus[n] for n in kept) and missing == holes(pdus, kept)
    assert (stats["delivered"], stats["missed"], stats["crc_failures"]) == (len(kept), 0, 1)


@pytest.fixture(scope="module")
def shared():
    """Three bursts of eight PDUs, in four subframes each. "b!" lacks its second subframe and
    "b?" its last, and "b-" ends in its third."""
    pdus = random_pdus(*[200] * 24)
    a, b, c = bursts_of(LINK, pdus, burst_subframes=4)
    end = head(LINK) + 2 * LINK.subframe_samples + 100
    return pdus, {"a": a, "b": b, "c": c, "b!": wiped(LINK, b, 1), "b-": b[:, :end],
                  "b?": wiped(LINK, b, 3)}


A, B, C = [*range(8)], [*range(8, 16)], [*range(16, 24)]


@pytest.mark.parametrize("names, delivered, in_bytes, counts", [
    ("a b c", A + B + C, A + B + C, {}),
    ("a c", A + C, A + C, dict(missed=8)),
    ("b c", B + C, B + C, dict(missed=8)),
    ("a b b c", A + B + B + C, A + B + C, {}),
    ("a b b! c", A + B + [8, 9, 13, 14, 15] + C, A + B + C, dict(crc_failures=1)),
    ("a b! c", *[A + [8, 9, 13, 14, 15] + C] * 2, dict(crc_failures=1)),
    ("a b? c", A + B[:6] + C, A + B[:6] + C, dict(crc_failures=1)),
    ("a b? b c", A + B[:6] + B + C, A + B + C, dict(crc_failures=1)),
    ("a b- c", A + B[:4] + C, A + B[:4] + C, dict(truncated=1)),
    ("a b-", A + B[:4], A + B[:4], dict(truncated=1)),
    ("a b a b", A + B + A + B, A + B + A + B, {})])
def test_tags_and_counts_are_in_pdus(shared, names, delivered, in_bytes, counts):
    pdus, bursts = shared
    got, data, missing, stats = hear(LINK, [bursts[name] for name in names.split()])
    assert got == [(n, pdus[n]) for n in delivered]
    assert data == b"".join(pdus[n] for n in in_bytes) and missing == holes(pdus, in_bytes)
    expected = dict(delivered=len(delivered), missed=0, crc_failures=0, truncated=0) | counts
    assert {key: stats[key] for key in expected} == expected


def test_a_dictionary_sets_the_burst_of_its_pdu_and_one_receiver_takes_all():
    precoder = matrix(4, 3).astype(np.complex64).ravel()
    cases = [({}, (1, 4, False, "16qam", "1/2")),
             (dict(streams=2), (2, 2, False, "16qam", "1/2")),
             (dict(streams=2), (2, 2, False, "16qam", "1/2")),
             (dict(precoder=precoder), (2, 3, True, "16qam", "1/2")),
             (dict(modulation="qpsk", rate="3/4"), (1, 4, False, "qpsk", "3/4")),
             (dict(rate="5/6"), (2, 4, False, "16qam", "5/6")),
             (dict(burst_format=2), (2, 4, False, "16qam", "1/2")),
             (dict(streams=1, modulation="64qam", rate="1/4"), (2, 1, False, "64qam", "1/4")),
             ({}, (1, 4, False, "16qam", "1/2"))]
    pdus = random_pdus(*[150] * len(cases))
    bursts, _ = posted(WIDE, [make_pdu(pdu, **case[0]) for pdu, case in zip(pdus, cases)])
    got, metadata, stats = receive(WIDE, over_the_air(WIDE, bursts))
    assert got == pdus and stats["missed"] == 0
    assert fields(metadata, "burst_format", "streams", "precoded", "modulation", "rate") == [
        expected for _, expected in cases]
    assert [each["sequence"] for each in metadata] == [*range(len(cases))]


def test_pdus_with_other_precoders_share_no_burst():
    columns = np.eye(2, dtype=np.complex64)[[0, 0, 1, 1]]
    pdus = random_pdus(*[50] * 4)
    bursts, _ = posted(LINK, [make_pdu(pdu, precoder=p) for pdu, p in zip(pdus, columns)])
    assert receive(LINK, over_the_air(LINK, bursts, h=np.diag([1, 0])))[0] == pdus[:2]


BAD = [dict(streams=0), dict(streams=-1), dict(streams=3), dict(streams="two"),
       dict(streams=1.5), dict(streams=2**32 + 1), dict(burst_format=3),
       dict(burst_format="new"), dict(rate="7/8"), dict(modulation="8psk"),
       dict(burst_format=1, streams=1), dict(burst_format=1, rate="1/4"),
       dict(precoder="best"),
       *(dict(precoder=np.complex64(values)) for values in (
           [1, 1, 1], [0, 0], [1, np.nan], [np.inf, 1], [1] * 4, [1] * 6)),
       dict(precoder=np.complex64([1, 1]), streams=2),
       dict(precoder=np.complex64([1, 1]), burst_format=1)]


@pytest.mark.parametrize("link, bad", [*((LINK, bad) for bad in BAD), *(
    (ulbc.link_config(2, 2, 3, burst_format=1), bad)
    for bad in (dict(streams=1), dict(rate="5/6"), dict(precoder=np.complex64([1, 1]))))],
    ids=str)
def test_a_bad_dictionary_costs_only_its_own_pdu(link, bad):
    bursts, stats = posted(link, [make_pdu(b"a"), make_pdu(b"b", **bad), make_pdu(b"c")])
    assert (stats["refused"], stats["pdus"]) == (1, 2)
    assert hear(link, bursts)[0] == [(0, b"a"), (1, b"c")]


def test_set_streams_applies_from_then_on():
    graph, transmitter, receiver = gr.top_block(), ulbc.transmitter(WIDE), ulbc.receiver(WIDE)
    ulbc.connect_antennas(graph, 4, transmitter, receiver)
    pdus = listen(graph, receiver)
    graph.start()
    try:
        for count, settings in enumerate(
                [dict(streams=1), dict(precoder=matrix(4, 2)), dict(streams=3), {}]):
            transmitter.set_streams(**settings)
            for bad in (dict(streams=5), dict(precoder=matrix(3, 1)),
                        dict(streams=1, precoder=matrix(4, 2))):
                with pytest.raises(ValueError, match="streams|precoder"):
                    transmitter.set_streams(**bad)
            transmitter.send(b"next")
            wait_until(lambda: len(pdus()) > count)
    finally:
        graph.stop()
        graph.wait()
    assert fields([pdu[0] for pdu in pdus()], "burst_format", "streams", "precoded") == [
        (2, 1, False), (2, 2, True), (2, 3, False), (1, 4, False)]


@pytest.mark.parametrize("options", [
    *(dict(streams=s) for s in (1, 2, 3, 4)), dict(precoder=1e-3 * matrix(4, 1)),
    dict(precoder=1e3 * matrix(4, 2)), dict(precoder=matrix(4, 4)),
    dict(precoder=np.eye(4, 3) * [3, 1, 1])])
def test_the_total_power_follows_the_backoff_alone(options):
    link = ulbc.link_config(4, 4, 15, burst_format=2)
    burst, _ = transmit(link, random_pdus(9000), backoff=25, **options)
    for part in np.hsplit(burst[:, :-link.fft_size // 8], [head(link)]):
        assert db(np.mean(np.abs(part) ** 2)) == pytest.approx(-25, abs=0.3)


@pytest.mark.parametrize("tx, streams", [(2, 1), (4, 1), (4, 2), (4, 3)])
def test_no_dead_antenna_defeats_fewer_streams(tx, streams):
    link, pdus = ulbc.link_config(tx, streams, 3, "qpsk"), random_pdus(30, 400)
    bursts = bursts_of(link, pdus)
    for dead in range(tx):
        h = np.insert(np.linalg.qr(matrix(tx - 1, tx - 1))[0][:streams], dead, 0, axis=1)
        assert receive(link, over_the_air(link, bursts, 22, h))[0] == pdus


@pytest.mark.parametrize("bandwidth", [1.4, 5])
def test_no_two_antennas_cancel_each_other(bandwidth):
    link, pdus = ulbc.link_config(2, 1, bandwidth, "qpsk"), random_pdus(30, 200)
    bursts = bursts_of(link, pdus)
    for turn in np.exp(2j * np.pi * np.arange(8) / 8):
        assert receive(link, over_the_air(link, bursts, 12, np.array([[1, turn]])))[0] == pdus


def misfit_db(estimate, true, frequencies):
    """What is left after the best gain, phase and delay."""
    estimate, true = (h.reshape(len(frequencies), -1) for h in (estimate, true))
    ramps = np.exp(2j * np.pi * np.outer(np.linspace(-0.01, 0.01, 2001), frequencies))
    match = np.abs(ramps @ np.sum(estimate * true.conj(), 1)).max()
    return db(1 - (match / np.linalg.norm(estimate) / np.linalg.norm(true)) ** 2)


@pytest.mark.parametrize("precoder", [None, matrix(4, 1)])
@pytest.mark.parametrize("size", [10, 500])
def test_one_stream_shows_the_whole_channel(precoder, size):
    link, h = ulbc.link_config(4, 3, 3, streams=1), matrix(3, 4, 1)
    graph, receiver = gr.top_block(), ulbc.receiver(link)
    feed(graph, over_the_air(link, bursts_of(link, [bytes(size)], precoder=precoder), 45, h),
         receiver)
    messages = listen(graph, receiver, "csi")
    graph.run()
    (about, estimate), = messages()
    assert fields([about], "subcarriers", "rx", "tx", "streams") == [(180, 3, 4, 1)]
    f, a = np.r_[-90:0, 1:91], np.arange(4)
    if precoder is None:
        weights = np.exp(2j * np.pi * a * (a / 8 - f[:, None] / 180))
    else:
        h, weights = h @ completed(precoder), np.tile([2, 0, 0, 0], (180, 1))
    assert misfit_db(estimate, np.tile(h, (180, 1, 1)), f) < -30
    effective = np.einsum("kra,ka->kr", estimate.reshape(180, 3, 4), weights)
    assert about["effective"] == pytest.approx(effective.ravel(), abs=1e-4 * effective.std())


@pytest.mark.parametrize("tx, rx, streams, options", [
    (2, 2, 2, {}), (4, 2, 2, {}), (4, 2, 2, dict(precoder=matrix(4, 2))),
    (2, 2, 2, dict(precoder=matrix(2, 2, 3))), (4, 4, 1, {})])
@pytest.mark.parametrize("burst_subframes", [0, 20])
def test_single_stages_receive_format_2(tx, rx, streams, options, burst_subframes):
    link = ulbc.link_config(tx, rx, 5, streams=streams, burst_format=2)
    pdus = random_pdus(1, 150, 400, 700, 900, 1200, 20, 6000, 5)
    bursts = bursts_of(link, pdus, burst_subframes=burst_subframes, **options)
    graph, synchroniser = gr.top_block(), ulbc.synchroniser(link)
    assembler = ulbc.pdu_assembler(link)
    feed(graph, over_the_air(link, bursts), synchroniser)
    graph.connect(stage_receiver(graph, link, synchroniser)[-1], assembler)
    got = listen(graph, assembler)
    graph.run()
    assert [(about["sequence"], bytes(pdu)) for about, pdu in got()] == [*enumerate(pdus)]
    assert (synchroniser.bursts(), assembler.failures()) == (len(bursts), 0)


@pytest.mark.parametrize("tx, rx, streams", [(2, 1, 1), (4, 2, 2), (4, 4, 3)])
def test_single_stages_send_fewer_streams_and_the_channel_knows_them(tx, rx, streams):
    link = ulbc.link_config(tx, rx, 3, streams=streams)
    sent, = random_pdus(3 * link.packets_per_subframe * link.payload_bytes)
    graph, demodulator = gr.top_block(), ulbc.ofdm_demodulator(link)
    channel = ulbc.mimo_channel(ulbc.channel_model("epa", tx, rx, speed=3), 45, link=link)
    sender = stage_transmitter(graph, link, blocks.vector_source_b(list(sent)))
    ulbc.connect_antennas(graph, tx, sender[-1], channel)
    ulbc.connect_antennas(graph, rx, channel, demodulator)
    chain = stage_receiver(graph, link, demodulator)
    x, r = tap(graph, sender[2]), tap(graph, chain[0], vlen=rx)
    h, noise = tap(graph, channel, rx, vlen=rx * streams), tap(graph, channel, rx + 1, "f")
    got = tap(graph, chain[-1], kind="b")
    graph.run()
    assert bytes(got.data()) == sent
    clean = np.reshape(h.data(), (-1, rx, streams)) @ np.reshape(x.data(), (-1, streams, 1))
    left = np.mean(np.abs(r.data() - clean.ravel()) ** 2)
    assert db(left / np.mean(noise.data())) == pytest.approx(0, abs=1)


@pytest.mark.parametrize("estimator", ["wiener", "linear"])
@pytest.mark.parametrize("detector", [
    "iterative", "cascade", "ulbc", "ulbc-paper", "qrdm", "sphere", "babai", "zf", "mmse",
    "qrdm-adaptive", "qrdm-feedback", "mmse-pic", "ep", "lord"])
def test_every_detector_takes_fewer_streams_and_short_subframes(detector, estimator):
    link, pdus = ulbc.link_config(4, 3, 3, streams=2), random_pdus(20, 200, 400)
    bursts = [burst for options in (dict(streams=1), {}, dict(precoder=matrix(4, 2)))
              for burst in bursts_of(link, pdus, burst_subframes=0, **options)]
    assert len({burst.shape[1] for burst in bursts[3:6]}) == 3
    got = receive(link, over_the_air(link, bursts, 25), detector=detector, estimator=estimator)
    assert got[0] == 3 * pdus


class Air2(Air):
    """Bursts of three PDUs in format 2, from four antennas."""

    def __init__(self, rx, snr, bursts, **options):
        self.link = link = ulbc.link_config(4, rx, 5, streams=2)
        self.random = random = np.random.default_rng(0)
        self.pdus = [random.bytes(450) for _ in range(3 * bursts)]
        sent = np.array(bursts_of(link, self.pdus, burst_subframes=2, **options))
        self.power = 4 * np.mean(np.abs(sent) ** 2)
        sent = np.pad(sent, ((0, 0), (0, 0), (3 * link.fft_size + 37, link.fft_size)))
        taps = gaussian(random, 5, bursts, rx, 4) / np.sqrt(5)
        faded = np.hstack(sum(np.roll(h @ sent, delay, 2) for delay, h in enumerate(taps)))
        self.length = faded.shape[1]
        self.time = np.arange(self.length) / link.sample_rate
        variance = self.power * link.fft_size / link.subcarriers / 10 ** (snr / 10)
        self.streams = faded + np.sqrt(variance) * gaussian(random, *faded.shape)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("precoder", [None, np.linalg.qr(matrix(4, 2))[0]], ids=["open", "P"])
def test_bursts_arrive_beside_an_interferer(fault, precoder):
    air = Air2(4, 18, 10, precoder=precoder)
    pdus = receive(air.link, FAULTS[fault](air))[0]
    assert set(pdus) <= set(air.pdus) and len(pdus) >= 27


@pytest.mark.parametrize("bandwidth, offset, ppm", [(1.4, -130e3, 100), (5, 52.5e3, -100),
                                                    (20, 7.5e3, 40)])
def test_bursts_arrive_with_carrier_and_clock_offsets(bandwidth, offset, ppm):
    link = ulbc.link_config(2, 2, bandwidth, streams=1)
    pdus = random_pdus(*[link.packets_per_subframe * link.payload_bytes // 2] * 24)
    streams = over_the_air(link, bursts_of(link, pdus) + bursts_of(link, [b"short"]), 25)
    fine = signal.resample_poly(streams, 16, 1, axis=1)
    places = np.arange(streams.shape[1])
    streams = np.array([np.interp(16 * places * (1 + 1e-6 * ppm), np.arange(len(row)), row)
                        for row in fine])
    turns = np.exp(2j * np.pi * offset / link.sample_rate * places)
    got, metadata, _ = receive(link, streams * turns)
    assert got == [*pdus, b"short"]
    assert max(abs(each["carrier_offset"] - offset) for each in metadata) < 300


@pytest.mark.parametrize("packet_bits", [None, 40, 512])
def test_damage_never_gives_a_wrong_pdu(packet_bits):
    link = ulbc.link_config(2, 2, 3, packet_bits=packet_bits, burst_format=2)
    random = np.random.default_rng(2)
    pdus = random_pdus(*random.integers(1, 150, 400))
    whole, bursts = bursts_of(link, pdus, burst_subframes=4), []
    for burst in whole:
        start = random.integers(burst.shape[1])
        before, part, after = np.hsplit(burst, [start, start + random.integers(1, 3000)])
        other = whole[random.integers(len(whole))][:, start:start + part.shape[1]]
        part = [0 * part, part[:, :0], np.tile(part, 2), other, part * np.nan,
                part + 0.3 * gaussian(random, *part.shape)][random.integers(6)]
        bursts.append(np.hstack([before, part, after]))
    got, data, _, stats = hear(link, [whole[0], *bursts[1:]])
    assert all(pdu == pdus[n] for n, pdu in got) and 100 < len(got) == stats["delivered"] < 380
    assert data == b"".join(pdu for _, pdu in got)


@pytest.mark.parametrize("tx, rx", [(2, 2), (2, 1)])
def test_the_assembler_takes_a_last_packet_of_any_size(tx, rx):
    """247 and 365 times their reciprocals are under 1."""
    link = ulbc.link_config(tx, rx, 5)
    graph, synchroniser = gr.top_block(), ulbc.synchroniser(link)
    assembler = ulbc.pdu_assembler(link)
    feed(graph, over_the_air(link, bursts_of(link, [b"short"])), synchroniser)
    graph.connect(stage_receiver(graph, link, synchroniser)[-1], assembler)
    got = listen(graph, assembler)
    graph.start()
    wait_until(got)
    graph.stop()
    graph.wait()
    assert bytes(got()[0][1]) == b"short"


def test_each_sender_has_its_own_sequence():
    turns = zip(*(bursts_of(LINK, random_pdus(*[200] * 60), burst_subframes=2, sender=sender)
                  for sender in (1, 2)))
    bursts = list(itertools.chain(*turns))
    assert receive(LINK, over_the_air(LINK, bursts))[2]["missed"] == 0
    stats = receive(LINK, over_the_air(LINK, bursts[:5] + bursts[6:]))[2]
    assert 0 < stats["missed"] == 120 - stats["delivered"]


def test_a_lost_first_burst_counts_all_its_pdus():
    bursts = bursts_of(LINK, random_pdus(*[20] * 400))
    stats = receive(LINK, over_the_air(LINK, bursts[1:]))[2]
    assert 16 < stats["missed"] == 400 - stats["delivered"]


@pytest.mark.parametrize("tx, bandwidth", [(4, 3), (4, 10), (8, 1.4), (8, 5)])
def test_the_lobes_of_one_stream_are_not_taken_for_interference(tx, bandwidth):
    """On a channel of rank 1, cyclic delays put high peaks into the spectrum."""
    link = ulbc.link_config(tx, 4, bandwidth, "64qam", "3/4", streams=1)
    bursts = bursts_of(link, random_pdus(700, 700), burst_subframes=0)
    for seed in range(10):
        streams = over_the_air(link, bursts, 45, matrix(4, 1, seed) @ matrix(1, tx, seed + 10))
        assert receive(ulbc.link_config(tx, 4, bandwidth), streams)[2]["delivered"] == 2


@pytest.mark.parametrize("size", [5, 300])
def test_short_subframes_are_whitened(size):
    link, random = ulbc.link_config(4, 4, 5, streams=2), np.random.default_rng(0)
    bursts = bursts_of(link, random_pdus(*[size] * 10), burst_subframes=0)
    assert bursts[0].shape[1] < head(link) + link.subframe_samples
    streams = over_the_air(link, bursts, 25)
    streams += matrix(4, 1, 3) * gaussian(random, streams.shape[1]) * 2 * streams.std()
    assert len(receive(link, streams)[0]) >= 9


def test_survivors_for_each_level_serve_fewer_streams_too():
    pdus = random_pdus(300, 300, 300)
    bursts, _ = posted(WIDE, [make_pdu(pdu, streams=streams)
                              for pdu, streams in zip(pdus, (4, 2, 4))])
    assert receive(WIDE, over_the_air(WIDE, bursts), detector="ulbc",
                   m=[4, 8, 16, 16, 16, 8, 4, 1])[0] == pdus


@pytest.mark.parametrize("antennas", [1, 4])
def test_a_received_pdu_is_relayed_over_another_link(antennas):
    first, second = ulbc.link_config(2, 2, 3, "qpsk"), ulbc.link_config(antennas, antennas, 3)
    (pdu,), (about,), _ = receive(first, over_the_air(first, bursts_of(first, [b"relay"])))
    bursts, _ = posted(second, [make_pdu(pdu, **about)])
    pdus, (about,), _ = receive(second, over_the_air(second, bursts))
    assert (pdus, about["streams"], about["modulation"]) == ([pdu], antennas, "qpsk")
