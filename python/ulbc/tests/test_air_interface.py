# SPDX-License-Identifier: GPL-3.0-or-later
"""A second transmitter, written from docs/air-interface.md alone, must give our samples.
It also pins formats 1 and 2: recordings must stay readable."""

import itertools

import numpy as np
import pytest
from gnuradio import ulbc
from helpers import error_db, gaussian, receive, transmit
from second_transmitter import BANDS, Format1, Format2, s_random, words


def random_pdus(*sizes):
    random = np.random.default_rng(0)
    return [random.bytes(size) for size in sizes]


def matrix(rows, columns, seed=0):
    return gaussian(np.random.default_rng(seed), rows, columns)


def assert_same(ours, bursts):
    expected = 0.1 * np.hstack(bursts)
    assert ours.shape == expected.shape and error_db(ours, expected) < -100


@pytest.mark.parametrize("k", [40, 2400])
def test_the_specification_gives_our_s_random_interleaver(k):
    ours = ulbc.TurboCode(k, interleaver="s-random", seed=3).permutation
    assert ours.tolist() == s_random(words(3, 0), k)


@pytest.mark.parametrize("tx, mode, settings", [
    (4, (20, "16qam", "1/2"), {}), (2, (5, "64qam", "3/4"), dict(pilot_spacing=5, seed=77)),
    (1, (1.4, "qpsk", "1/3"), {}), (3, (3, "256qam", "2/3"), dict(seed=1)),
    (2, (3, "16qam", "2/3"), dict(interleaver="qpp"))], ids=str)
def test_the_specification_gives_our_samples_in_format_1(tx, mode, settings):
    pdus, theirs = random_pdus(5, 1500), Format1(tx, *mode, **settings)
    ours, _ = transmit(ulbc.link_config(tx, tx, *mode, **settings), pdus, backoff=20)
    assert_same(ours, [theirs.burst(pdu, sequence) for sequence, pdu in enumerate(pdus)])


def compare(tx, mode, sizes, burst_subframes=20, precoder=None, sender=0, **settings):
    """Returns each burst's count of PDUs, its K, and the symbols of its subframes."""
    pdus = random_pdus(*sizes)
    link = ulbc.link_config(tx, tx, *mode, burst_format=2, **settings)
    ours, _ = transmit(link, pdus, backoff=20, burst_subframes=burst_subframes,
                       precoder=precoder, sender=sender)
    theirs = Format2(tx, *mode, precoder=precoder, sender=sender, **settings)
    groups = theirs.groups(pdus, burst_subframes)
    firsts = itertools.accumulate(map(len, groups), initial=0)
    assert_same(ours, [theirs.burst(group, first) for group, first in zip(groups, firsts)])
    return [(len(group), k, theirs.layout(group, k))
            for group in groups for k in [theirs.chosen_k(group)]]


@pytest.mark.parametrize("bandwidth", BANDS)
def test_format_2_at_every_bandwidth(bandwidth):
    compare(2, (bandwidth,), [100], streams=1)


@pytest.mark.parametrize("tx, mode, settings", [
    (4, (20, "16qam", "1/2"), {}), (4, (5, "64qam", "5/6"), dict(streams=2)),
    (2, (1.4, "qpsk", "1/4"), dict(streams=1)), (1, (3, "256qam", "3/4"), dict(sender=513)),
    (8, (3, "qpsk", "2/3"), dict(streams=5, pilot_spacing=11)),
    (2, (5, "16qam", "1/3"), dict(pilot_spacing=5, seed=77)),
    (2, (3, "16qam", "1/2"), dict(packet_bits=1000, seed=2)),  # no size of LTE's
    (2, (3, "16qam", "1/2"), dict(packet_bits=512, interleaver="s-random")),
    (2, (5, "16qam", "1/2"), dict(packet_bits=2064)),  # the longest with a pointer of one byte
    (2, (5, "16qam", "1/2"), dict(packet_bits=2072)),
    (2, (1.4, "16qam", "3/7"), {}), (1, (3, "qpsk", "4/7"), {}),
    (1, (3, "qpsk", "5/6"), dict(packet_bits=40))], ids=str)
def test_format_2_with_lone_and_shared_pdus(tx, mode, settings):
    compare(tx, mode, [1, 700], 0, **settings)
    assert compare(tx, mode, [1, 90, 30, 2, 600, 300], **settings)[0][0] >= 4


@pytest.mark.parametrize("precoder", [
    matrix(4, 1), 50 * matrix(4, 2), matrix(4, 4), matrix(2, 1), np.eye(4)[:, [2, 0]],
    np.array([[1], [1j], [-1], [-1j]]), np.array([[2j]])], ids=lambda p: str(p.shape))
def test_format_2_with_a_precoder(precoder):
    compare(len(precoder), (3,), [200, 900], precoder=precoder)


def test_format_2_with_every_last_subframe_and_shorter_packets():
    found = compare(2, (3,), range(20, 1000, 70), 0)
    assert {tuple(layout) for *_, layout in found} >= {(3,), (5,), (7,), (7, 7)}
    assert len({k for _, k, _ in found}) == 3
    found = compare(4, (10,), [3100, 4500, 5900], 0)
    assert [layout for *_, layout in found] == [[7, 3], [7, 5], [7, 7]]


@pytest.mark.parametrize("tx, bandwidth, sizes, burst_subframes, counts", [
    (2, 3, [200] * 9, 2, [4, 4, 1]), (2, 10, [5, 6665, 5, 6666, 5, 5], 20, [3, 1, 2]),
    (2, 10, [1] * 1026, 20, [1024, 2])])
def test_format_2_shares_bursts_as_specified(tx, bandwidth, sizes, burst_subframes, counts):
    assert [count for count, *_ in compare(tx, (bandwidth,), sizes, burst_subframes)] == counts


def hear(link, bursts):
    sent = 0.1 * np.hstack([np.pad(burst, ((0, 0), (300, 0))) for burst in bursts])
    random = np.random.default_rng(1)
    streams = np.linalg.qr(gaussian(random, link.tx, link.tx))[0][:link.rx] @ sent
    return receive(link, streams + 1e-3 * gaussian(random, *streams.shape), threads=1)


@pytest.mark.parametrize("rate, version", [
    *(("1/3", version) for version in (1, 2, 3)), ("1/4", 2), ("1/2", 3)])
def test_we_receive_other_redundancy_versions(rate, version):
    pdus, theirs = random_pdus(900, 10, 200), Format2(2, 3, rate=rate)
    bursts = [theirs.burst(pdus[:1], 0, version=version),
              theirs.burst(pdus[1:], 1, version=version)]
    assert hear(ulbc.link_config(2, 2, 3), bursts)[0] == pdus


@pytest.mark.parametrize("k", [40, 512, 2048, 2112, 6144])
def test_we_receive_other_packet_sizes(k):
    pdus, theirs = random_pdus(1500, 10, 900), Format2(2, 5, "64qam")
    bursts = [theirs.burst(pdus[:1], 0, k), theirs.burst(pdus[1:], 1, k)]
    assert hear(ulbc.link_config(2, 2, 5), bursts)[0] == pdus


def test_we_receive_another_completion_of_the_precoder():
    pdus, theirs = random_pdus(400, 300), Format2(4, 3, precoder=matrix(4, 2))
    theirs.matrix[:, 2:] = theirs.matrix[:, 2:] @ np.linalg.qr(matrix(2, 2, 1))[0]
    assert hear(ulbc.link_config(4, 4, 3), [theirs.burst(pdus, 0)])[0] == pdus


def test_we_receive_the_most_pdus_and_their_numbers_wrap():
    pdus, theirs = random_pdus(*[1] * 1024), Format2(2, 5, "64qam", sender=513)
    got, metadata, stats = hear(ulbc.link_config(2, 2, 5), [theirs.burst(pdus, 65000)])
    assert got == pdus and stats["missed"] == 0
    assert [m["sequence"] for m in metadata] == [n % 65536 for n in range(65000, 66024)]
    assert {m["sender"] for m in metadata} == {513}
