# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter and receiver blocks, with what radios do between them."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ulbc
from helpers import (BITS, assert_mean, db, feed, gaussian, listen, loaded_transmitter,
                     make_pdu, post, receive, stage_receiver, tap, through, transmit,
                     wait_until)

LINK = ulbc.link_config(2, 2, 5)


def random_pdus(*sizes):
    random = np.random.default_rng(0)
    return [random.bytes(size) for size in sizes]


def loopback(link, transmitter, snr, model="scme-suburban", receiver=None, **faults):
    graph, receiver = gr.top_block(), receiver or ulbc.receiver(link)
    channel = ulbc.mimo_channel(ulbc.channel_model(model, link.tx, link.rx), snr,
                                link.sample_rate)
    ulbc.connect_antennas(graph, link.tx, transmitter, channel)
    ulbc.connect_antennas(graph, link.rx, channel,
                          ulbc.impairments(link.rx, link.sample_rate, **faults), receiver)
    pdus, events = listen(graph, receiver), listen(graph, receiver, "stats")
    graph.run()
    return pdus(), events()


def starts(tags):
    return [tag.offset for tag in tags if str(tag.key) == "tx_sob"]


@pytest.mark.parametrize("link", [
    ulbc.link_config(), LINK, ulbc.link_config(1, 2, 1.4, "qpsk"), ulbc.link_config(2, 4, 15),
    ulbc.link_config(3, 4, 10, pilot_spacing=9), ulbc.link_config(8, 12, 3, "qpsk")], ids=repr)
@pytest.mark.parametrize("sign", [1, -1])
def test_pdus_of_every_size_cross_between_free_running_radios(link, sign):
    sent = random_pdus(1, link.payload_bytes - 4, link.payload_bytes - 3, 65536, 1500)
    pdus, _ = loopback(link, loaded_transmitter(link, sent,
                                                gap=311), 28, carrier_offset=sign * 40e3,
                       clock_offset=sign * 20, dc=0.02 * link.tx**0.5, bits=12)
    assert [bytes(pdu[1]) for pdu in pdus] == sent
    assert [pdu[0]["sequence"] for pdu in pdus] == list(range(5))
    assert pdus[3][0]["carrier_offset"] == pytest.approx(sign * 40e3, abs=412)  # Doppler


def test_the_clock_is_tracked_far_past_the_guard():
    link, sent = ulbc.link_config(1, 1, 1.4, "qpsk"), random_pdus(65536)
    pdus, _ = loopback(link, loaded_transmitter(link, sent), 15, "awgn", clock_offset=100)
    assert [bytes(pdu[1]) for pdu in pdus] == sent  # 150 samples of drift; the guard has 9


def test_metadata_tells_the_snr_whatever_the_backoff():
    pdus, _ = loopback(LINK, loaded_transmitter(LINK, random_pdus(*[900] * 40), backoff=30),
                       15, "awgn")
    assert len(pdus) == 40
    assert_mean([pdu[0]["snr"] for pdu in pdus], 15, rounding=0.1)


def test_mode_changes_from_burst_to_burst():
    modes = [(m, r) for m in BITS for r in ("1/3", "1/2", "2/3", "3/4")]
    sent, transmitter = random_pdus(*[2000] * 16), ulbc.transmitter(LINK)
    for pdu, (modulation, rate) in zip(sent, modes):
        post(transmitter, "pdus", make_pdu(pdu, modulation=modulation, rate=rate))
    post(transmitter, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    pdus, _ = loopback(LINK, transmitter, 40, "awgn")
    assert [(bytes(p[1]), (p[0]["modulation"], p[0]["rate"]))
            for p in pdus] == list(zip(sent, modes))


@pytest.mark.parametrize("gap", [0, 777])
def test_none_of_10000_bursts_is_lost(gap):
    link = ulbc.link_config(2, 2, 1.4)
    graph, receiver = gr.top_block(), ulbc.receiver(link)
    sent = random_pdus(*np.random.default_rng(1).integers(1, 400, 10000))
    ulbc.connect_antennas(graph, 2, loaded_transmitter(link, sent, gap=gap), receiver)
    graph.run()
    stats = receiver.stats()
    assert stats["delivered"] == 10000 and stats["bad_headers"] == stats["packet_errors"] == 0


@pytest.mark.parametrize("kind", ["noise", "dc", "tones", "zeros"])
def test_1e8_samples_without_a_burst_give_no_pdu(kind):
    link, n = ulbc.link_config(1, 1, 5), np.arange(1_000_003)
    noise = gaussian(np.random.default_rng(0), len(n))
    samples = {
        "noise": noise,
        "dc": 0.3 + 1e-3 * noise,
        "zeros": 0 * noise,
        "tones": sum(np.exp(2j * np.pi * f * n) for f in (1 / 256, 3 / 512, 0.1234))}[kind]
    graph, receiver, head = gr.top_block(), ulbc.receiver(link), blocks.head(8, 10**8)
    graph.connect(blocks.vector_source_c(samples.astype(np.complex64), True), head, receiver)
    graph.run()
    assert head.nitems_written(0) == 10**8
    assert receiver.stats()["delivered"] == receiver.stats()["packets"] == 0


@pytest.mark.parametrize("fault", ["gap", "nan"])
def test_only_the_bursts_that_a_fault_touches_are_lost(fault):
    sent = random_pdus(*[3000] * 5)
    streams, tags = transmit(LINK, sent)
    first, last = starts(tags)[1] + 3000, starts(tags)[2] - 1000
    if fault == "gap":
        streams = np.delete(streams, slice(first, last), axis=1)
    else:
        streams[:, first:last] = np.nan
    pdus, _, stats = receive(LINK, streams)
    assert pdus == sent[:1] + sent[2:]
    assert stats["truncated" if fault == "gap" else "crc_failures"] == 1


def test_levels_may_jump_between_bursts_and_cuts_do_not_matter():
    sent = random_pdus(*[700] * 6)
    streams, tags = transmit(LINK, sent)
    streams += 0.02 * gaussian(np.random.default_rng(0), *streams.shape)
    for start, gain in zip(starts(tags)[1:], (1e3, 1e-6, 1e6, 1e-7, 1e4)):
        streams[:, start:] *= gain
    whole = receive(LINK, streams)
    assert whole[0] == sent
    assert np.allclose([m["start"] for m in whole[1]], starts(tags), atol=2)
    assert receive(LINK, streams, chunk=61, threads=1) == whole


def test_statistics_say_why_bursts_failed():
    _, events = loopback(LINK, loaded_transmitter(LINK, random_pdus(500, 500)), 3, "awgn")
    assert [event["event"] for event in events] == ["crc_failure"] * 2
    for other, cause in ((ulbc.link_config(1, 2, 5), "tx = 2"),
                         (ulbc.link_config(2, 2, 5, seed=1), "seed"),
                         (ulbc.link_config(2, 2, 5, pilot_spacing=4), "pilot_spacing")):
        pdus, events = loopback(LINK, loaded_transmitter(LINK, [b"x"]), 30,
                                receiver=ulbc.receiver(other))
        assert not pdus and events[0]["event"] == "other_link" and cause in events[0]["detail"]
    streams, tags = transmit(LINK, random_pdus(9, 9, 9, 9000))
    streams[:, starts(tags)[1] + 1152:starts(tags)[2]] = 0  # all but the preamble
    stats = receive(LINK, streams[:, :-5000])[2]
    assert [stats[name]
            for name in ("delivered", "bad_headers", "missed", "truncated")] == [2, 1, 1, 1]


def test_time_tags_count_an_overflow_but_not_a_retune():
    def time_tag(offset, sample):
        value = pmt.make_tuple(pmt.from_uint64(10**9),
                               pmt.from_double(sample / LINK.sample_rate))
        return gr.tag_utils.python_to_tag((offset, pmt.intern("rx_time"), value))

    tags = [time_tag(0, 0), time_tag(1000, 1000), time_tag(2000, 2345)]
    assert receive(LINK, np.zeros((2, 3000)), tags=tags)[2]["lost_samples"] == 345


def test_second_passes_save_packets_within_their_budget():
    link, stats = ulbc.link_config(bandwidth=5), {}
    for share in (0, 0.1, 1):
        receiver = ulbc.receiver(link, second_pass_share=share)
        loopback(link, loaded_transmitter(link, random_pdus(*[30000] * 20)), 12.5,
                 receiver=receiver)
        stats[share] = receiver.stats()
    assert stats[0]["second_passes"] == stats[1]["over_budget"] == 0
    assert stats[0]["over_budget"] == stats[0]["packet_errors"] == stats[1]["second_passes"]
    assert stats[0.1]["second_passes"] <= 500 + 0.1 * stats[0.1]["packets"] < stats[1][
        "second_passes"]
    assert stats[0]["packet_errors"] > stats[0.1]["packet_errors"] > stats[1]["packet_errors"]


@pytest.mark.parametrize("share", [0.1, 0.25, 1])
def test_the_number_of_threads_changes_nothing(share):
    link = ulbc.link_config(bandwidth=10)
    channel = ulbc.mimo_channel(ulbc.channel_model(), 13.5, link=link, drop_interval=0.004)
    streams = through(channel, transmit(link, random_pdus(*[2900] * 300))[0] / 10 ** (-14 / 20)
                      * (link.subcarriers / link.fft_size) ** 0.5)
    first, *others = (receive(link, streams, detector="cascade", second_pass_share=share,
                              threads=threads) for threads in (1, 2, 16, 64))
    assert all(other == first for other in others)
    assert first[2]["delivered"] > 0 and (first[2]["over_budget"] > 0 or share > 0.1)


@pytest.mark.parametrize("detector, snr", [("cascade", 1), ("iterative", 11)])
def test_keep_up_sheds_work_only_while_it_is_behind(detector, snr):
    """The source is far ahead of one worker that searches, but one subframe is no queue."""
    link = ulbc.link_config(bandwidth=5)

    def stats(pdus, keep_up):
        channel = ulbc.mimo_channel(ulbc.channel_model(), snr, link.sample_rate,
                                    input_level=10**-1.4 * 512 / 300)
        streams = through(channel, transmit(link, pdus)[0])
        return receive(link, streams, detector=detector, threads=1, keep_up=keep_up)[2]

    patient, hurried = (stats(random_pdus(*[30000] * 10), flag) for flag in (False, True))
    assert patient["over_budget"] == 0 < hurried["over_budget"] <= hurried["packet_errors"]
    assert hurried["second_passes"] < patient["second_passes"]
    assert hurried["packets"] == patient["packets"]
    assert hurried["delivered"] + hurried["crc_failures"] == 10
    assert stats(random_pdus(1400), True) == stats(random_pdus(1400), False)


def test_a_lone_pdu_comes_out_while_the_stream_stands_still():
    graph, transmitter, receiver = gr.top_block(), ulbc.transmitter(LINK), ulbc.receiver(LINK)
    channel = ulbc.mimo_channel(ulbc.channel_model(tx=2, rx=2), 30, LINK.sample_rate)
    ulbc.connect_antennas(graph, 2, transmitter, channel, receiver)
    pdus = listen(graph, receiver)
    graph.start()
    transmitter.send(b"alone")
    try:
        wait_until(pdus)
    finally:
        graph.stop()
        graph.wait()
    assert [bytes(pdu[1]) for pdu in pdus()] == [b"alone"]


def test_single_stages_receive_bursts_too():
    sent = random_pdus(1, 5000, 333)
    streams = through(ulbc.impairments(2, LINK.sample_rate, 20, 31e3), transmit(LINK, sent)[0])
    graph, synchroniser, assembler = gr.top_block(), ulbc.synchroniser(
        LINK), ulbc.pdu_assembler(LINK)
    feed(graph, streams, synchroniser)
    graph.connect(stage_receiver(graph, LINK, synchroniser)[-1], assembler)
    pdus = listen(graph, assembler)
    graph.run()
    assert [bytes(pdu[1]) for pdu in pdus()] == sent
    assert (synchroniser.bursts(), assembler.failures()) == (3, 0)


def test_what_cannot_be_sent_is_counted():
    graph, transmitter = gr.top_block(), ulbc.transmitter(LINK, backoff=3, max_queue=6)
    for message in (pmt.PMT_T, make_pdu(b""), make_pdu(bytes(65537)),
                    make_pdu(b"a", rate="7/8"), *[make_pdu(b"a")] * 5):
        post(transmitter, "pdus", message)
    transmitter.finish()
    sinks = [tap(graph, transmitter, port) for port in range(2)]
    graph.run()
    stats, values = transmitter.stats(), np.complex64([s.data()
                                                       for s in sinks]).view(np.float32)
    assert (stats["refused"], stats["dropped"], stats["bursts"]) == (4, 3, 2)
    assert stats["clipped"] == np.sum(np.abs(values) == 1) > 0 and np.abs(values).max() == 1


def test_zeros_have_the_peaks_of_random_data():
    ratios = []
    for sent in ([bytes(4000)] * 60, random_pdus(*[4000] * 60)):
        power = np.abs(transmit(LINK, sent)[0].reshape(120, -1)) ** 2
        assert db(power.mean()) == pytest.approx(-14, abs=0.1)
        ratios.append(db(power.max(axis=1) / power.mean(axis=1)))
    assert_mean(ratios[0] - ratios[1], 0)


def test_tags_follow_the_rules_of_uhds_sink():
    """It reads input 0, in order, and tx_sob cancels a tx_time that comes before it."""
    graph, transmitter = gr.top_block(), loaded_transmitter(LINK, random_pdus(9, 9000, 9),
                                                            time_lead=100)
    transmitter.set_device_time(5e8)
    sinks = [tap(graph, transmitter, port) for port in range(2)]
    graph.run()
    tags = [tag for tag in sinks[0].tags() if str(tag.key) != "level"]
    assert [str(tag.key) for tag in tags] == ["tx_sob", "tx_time", "tx_eob"] * 3
    first, times, last = tags[::3], tags[1::3], tags[2::3]
    assert [t.offset
            for t in first] == [t.offset
                                for t in times] == [0] + [t.offset + 1 for t in last[:2]]
    assert last[-1].offset == len(sinks[0].data()) - 1
    assert all(pmt.is_uint64(pmt.tuple_ref(t.value, 0)) for t in times)
    seconds, fractions = np.transpose([pmt.to_python(t.value) for t in times])
    assert np.all((0 <= fractions) & (fractions < 1)) and 5e8 + 100 <= seconds[0] < 5e8 + 200
    apart = np.diff(seconds - seconds[0] + fractions) * LINK.sample_rate
    assert np.all(apart > np.diff([t.offset for t in first]) - 1e-3)
