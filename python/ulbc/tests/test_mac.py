# SPDX-License-Identifier: GPL-3.0-or-later
"""The mac block, and the ports that the transmitter and the receiver have for it."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ulbc
from helpers import listen, make_pdu, post, receive, started, tap, wait_until

LINK = ulbc.link_config(2, 2, 1.4)


def station(graph, number, link=LINK, **options):
    mac, transmitter = ulbc.mac(link, number, **options), ulbc.transmitter(link, gap=400)
    receiver = ulbc.receiver(link, station=number)
    graph.msg_connect(mac, "frames", transmitter, "frames")
    graph.msg_connect(receiver, "frames", mac, "frames")
    return mac, transmitter, receiver


@pytest.mark.parametrize("tx, rx, duplex", [(2, 2, "fdd"), (2, 2, "tdd"), (4, 1, "fdd"),
                                            (1, 3, "fdd")])
def test_pdus_cross_a_fading_channel_also_after_a_stop(tx, rx, duplex):
    link, graph = ulbc.link_config(tx, rx, 1.4), gr.top_block()
    ends = [station(graph, number, link, duplex=duplex, codel=False, lifetime=100)
            for number in (0, 1)]
    for number in 0, 1:
        channel = ulbc.mimo_channel("eva", snr=14, link=link, seed=number)
        ulbc.connect_antennas(graph, tx, ends[number][1], channel)
        ulbc.connect_antennas(graph, rx, channel, ends[1 - number][2])
    macs = [end[0] for end in ends]
    sinks, reports = [listen(graph, mac) for mac in macs], listen(graph, macs[0], "stats")
    random, sent = np.random.default_rng(0), []
    for sizes in [1, 65536, 2], random.integers(1, 1500, 40):
        with started(graph):
            for size in sizes:
                sent.append(random.bytes(size))
                macs[0].send(sent[-1])
                post(macs[1], "pdus", make_pdu(sent[-1]))
            wait_until(lambda: all(len(sink()) == len(sent) for sink in sinks))
    assert all([bytes(pdu) for _, pdu in sink()] == sent for sink in sinks)
    stats = macs[0].stats()
    assert stats["retransmitted"] > 0 and stats["connections"] == 1
    assert stats["delivered_bytes"] == sum(map(len, sent))
    assert reports()[0].keys() == stats.keys()


def test_a_timed_mac_follows_the_samples_and_not_the_host():
    """The device's clock is set back midway."""
    graph, rate = gr.top_block(), LINK.sample_rate
    mac, transmitter, receiver = station(graph, 0, timed=True)
    tags = [gr.tag_utils.python_to_tag((
        round(at * rate), pmt.intern("rx_time"),
        pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(0.5)), pmt.PMT_F))
        for at, seconds in ((0, 1800000000), (0.45, 7))]
    source = blocks.vector_source_c(np.zeros(round(0.9 * rate)), False, 1, tags)
    throttle = blocks.throttle(gr.sizeof_gr_complex, rate / 3, False)
    throttle.set_max_noutput_items(2000)
    graph.connect(source, throttle)
    for antenna in 0, 1:
        graph.connect(throttle, (receiver, antenna))
    sink, _ = (tap(graph, transmitter, antenna) for antenna in (0, 1))
    with started(graph):
        wait_until(lambda: mac.stats()["time"] > 0.85)
    times = np.array([sum(pmt.to_python(tag.value)) for tag in sink.tags()
                      if str(tag.key) == "tx_time"])
    before, after = times[times > 1e9] - 1800000000.5, times[times < 1e9] - 7.5
    assert len(before) >= 3 and len(after) >= 3
    for part in before, after:  # it looks for its peer ten times a second
        assert 0.002 < part[0] and part[-1] < 0.5 and (np.diff(part) > 0.1).all()


def test_a_receiver_decodes_the_other_stations_frames_alone():
    graph = gr.top_block()
    mac, transmitter = ulbc.mac(LINK, 0), ulbc.transmitter(LINK, gap=400)
    graph.msg_connect(mac, "frames", transmitter, "frames")
    sinks = [tap(graph, transmitter, antenna) for antenna in (0, 1)]
    with started(graph):
        wait_until(lambda: transmitter.stats()["bursts"] >= 2)
    count = min(len(sink.data()) for sink in sinks)
    streams = np.array([sink.data()[:count] for sink in sinks])
    for number, refused, decoded in (None, True, False), (0, False, False), (1, False, True):
        pdus, _, counts = receive(LINK, streams, station=number)
        assert (counts["other_links"] > 0, counts["packets"] > 0) == (refused, decoded)
        assert not pdus and not counts["packet_errors"]


def test_messages_that_suit_no_port_are_counted():
    graph = gr.top_block()
    mac, narrow = ulbc.mac(ulbc.link_config(2, 2, 5), 0), ulbc.transmitter(LINK)
    graph.msg_connect(mac, "frames", narrow, "frames")
    for antenna in 0, 1:
        tap(graph, narrow, antenna)
    with started(graph):
        for message in pmt.PMT_T, make_pdu(b""), make_pdu(bytes(65537)):
            for port in "pdus", "frames", "async_msgs":
                post(mac, port, message)
        wait_until(lambda: mac.stats()["refused"] == 6 and narrow.stats()["refused"])
    assert mac.stats()["offered"] == narrow.stats()["bursts"] == 0
    with pytest.raises(ValueError, match="from 1 to 65536"):
        mac.send(b"")


def test_a_receiver_with_the_other_stations_number_is_named(capfd):
    graph, mac = gr.top_block(), ulbc.mac(LINK, 0)
    _, transmitter, receiver = station(graph, 1)
    graph.msg_connect(receiver, "frames", mac, "frames")
    ulbc.connect_antennas(graph, 2, transmitter, receiver)
    with started(graph):
        wait_until(lambda: mac.stats()["refused"] > 1)
    assert "give it this MAC's station, 0" in capfd.readouterr().out


@pytest.mark.parametrize("link, arguments, cause", [
    ({}, {"station": 2}, "station"), ({}, {"duplex": "half"}, "fdd, tdd"),
    ({}, {"lifetime": float("nan")}, "lifetime"), ({}, {"transmissions": 5}, "transmissions"),
    ({}, {"network": -1}, "network"), ({"packet_bits": 400}, {}, "packet_bits"),
    ({"burst_format": 1}, {}, "format 2"), ({}, {"detector": "ml"}, "sphere")])
def test_wrong_settings_are_named(link, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ulbc.mac(ulbc.link_config(2, 2, 5, **link), **{"station": 0, **arguments})
