# SPDX-License-Identifier: GPL-3.0-or-later
"""Reception in a real spectrum, and the interferer that users can add."""

import numpy as np
import pytest
from air import FAULTS, Air
from gnuradio import gr, ulbc
from helpers import (Z, exhaustive, feed, gaussian, listen, rayleigh, receive, stage_receiver,
                     through, transmit)
from scipy import signal

NEED_SPARE_ANTENNAS = ("full band", "strong full band", "half band", "packets", "nan")
CASES = [(name, rx, snr) for name in FAULTS for rx, snr in ((2, 24), (4, 18))
         if rx == 4 or name not in NEED_SPARE_ANTENNAS]


@pytest.mark.parametrize("bandwidth, bursts", [(5, 40), (20, 12)])
@pytest.mark.parametrize("fault, rx, snr", CASES)
def test_bursts_arrive(fault, rx, snr, bandwidth, bursts):
    air = Air(bandwidth, rx, snr, bursts)
    pdus = receive(air.link, FAULTS[fault](air))[0]
    assert set(pdus) <= set(air.pdus) and len(pdus) >= int(0.95 * bursts)


@pytest.mark.parametrize("fault", ["tone outside", "tone inside", "impulses", "full band",
                                   "strong full band", "nan", "phase noise"])
def test_the_stage_blocks_get_the_same_benefit(fault):
    air, graph = Air(5, 4, 18, 20), gr.top_block()
    synchroniser, assembler = ulbc.synchroniser(air.link), ulbc.pdu_assembler(air.link)
    feed(graph, FAULTS[fault](air), synchroniser)
    graph.connect(stage_receiver(graph, air.link, synchroniser)[-1], assembler)
    pdus = listen(graph, assembler)
    graph.run()
    assert len(pdus()) >= 19 and bytes(pdus()[-1][1]) == air.pdus[-1]


@pytest.mark.parametrize("bandwidth, rx, level, offset", [
    (20, 4, 7, 0), (20, 4, 20, 4e4), (5, 4, 3, -1e5), (5, 4, 35, 2e4), (5, 3, 20, 0),
    (1.4, 4, 20, 3e4), (3, 8, 20, 0)])
def test_spare_antennas_cancel_a_wideband_interferer(bandwidth, rx, level, offset):
    air = Air(bandwidth, rx, 22, 20)
    streams = air.beside(air.noise(air.link.subcarriers * 15e3), level)
    streams = streams * np.exp(2j * np.pi * offset * air.time) + 0.1
    pdus, _, stats = receive(air.link, streams)
    assert len(pdus) >= 19 and set(pdus) <= set(air.pdus) and stats["bad_headers"] <= 1


@pytest.mark.parametrize("share, level", [(0.25, 15), (1, 3)])
def test_an_interferer_with_long_echoes(share, level):
    """One filter cannot cancel it over the whole band."""
    air = Air(10, 4, 22, 12)
    other = air.arriving(air.noise(share * 9e6), level, count=6, spacing=4)
    assert len(receive(air.link, air.streams + other)[0]) >= 11


def test_a_periodic_interferer_does_not_pull_the_carrier():
    air = Air(3, 4, 22, 12)
    chirp = np.exp(1j * np.pi * 0.7 * (np.arange(air.length) % 256 - 128) ** 2 / 256)
    air.streams = air.streams * np.exp(2j * np.pi * 39e3 * air.time)
    assert len(receive(air.link, air.beside(chirp, 20))[0]) >= 11


def test_another_link_is_named_once_beside_an_interferer():
    air = Air(5, 4, 22, 10)
    other = ulbc.link_config(2, 4, 5, seed=1)
    for level in (-100, 20):
        stats = receive(other, air.beside(air.noise(4.5e6), level))[2]
        assert stats["other_links"] == 10


@pytest.mark.parametrize("rx, faults", [(2, ["hopping", "impulses"]),
                                        (4, ["strong full band"])])
def test_cuts_and_threads_do_not_matter(rx, faults):
    air = Air(5, rx, 20, 12)
    streams = sum(FAULTS[fault](air) for fault in faults)
    results = []
    for size, threads in ((10**8, 1), (97, 3)):
        graph, receiver = gr.top_block(), ulbc.receiver(air.link, threads=threads)
        feed(graph, streams, receiver)
        stats = listen(graph, receiver, "stats")
        graph.run(size)
        results.append([each for each in stats() if "snr" in each])
    for result in results:
        for each in result:
            del each["bad_headers"]  # counted as they are found, ahead of the decoders
    assert results[0] == results[1] and len(results[0]) == 12


def test_gains_after_the_noise_cost_less_than_a_tenth_of_a_decibel():
    link = ulbc.link_config(bandwidth=10)
    sent = transmit(link, [bytes(2900)] * 150)[0]

    def errors(snr, gains):
        channel = ulbc.mimo_channel(ulbc.channel_model(), snr, link=link, drop_interval=0.002,
                                    input_level=10**-1.4 * 1024 / 600)
        streams = through(channel, sent) * 10 ** (np.array(gains)[:, None] / 20)
        return receive(link, streams, detector="cascade")[2]["packet_errors"]

    weaker = errors(12.9, [0])
    assert 300 < errors(13, [0, 20, 7, -0.5]) <= weaker
    assert errors(13, [0, 0, 0, 2]) <= weaker


@pytest.mark.parametrize("fault", ["tone inside", "hopping", "packets", "fsk"])
def test_interference_alone_gives_no_pdu(fault):
    air = Air(5, 2, 24, 100)
    air.streams = 0.01 * gaussian(air.random, *air.streams.shape)
    pdus, _, stats = receive(air.link, FAULTS[fault](air))
    assert not pdus and stats["packets"] == 0


def test_detect_with_a_covariance_is_maximum_likelihood():
    random = np.random.default_rng(0)
    h, r, variance, _ = rayleigh(60, 2, 3, "qpsk")
    direction = gaussian(random, 60, 3, 1)
    covariance = variance * np.eye(3) + 5 * direction @ direction.conj().swapaxes(1, 2)
    values, vectors = np.linalg.eigh(covariance)
    root = vectors.conj().swapaxes(1, 2) / np.sqrt(values)[..., None]
    found = ulbc.detect(h, r, "qpsk", "sphere", soft=True, noise_covariance=covariance)
    expected = exhaustive(root @ h, (root @ r[..., None])[..., 0], "qpsk")[1]
    assert np.allclose(found.llr, expected, atol=1e-2, rtol=1e-3)
    for bad, cause in ((np.eye(2), "shape"), (np.tri(3), "Hermitian"),
                       (np.zeros((3, 3)), "positive definite")):
        with pytest.raises(ValueError, match=cause):
            ulbc.detect(h, r, "qpsk", noise_covariance=bad)


@pytest.mark.parametrize("bandwidth", [0, 1e5])
def test_the_interferer_has_its_level_place_and_duty(bandwidth):
    block = ulbc.impairments(2, 1e6, interferer=ulbc.interferer(-10, 2e5, bandwidth, 0.25))
    added = through(block, np.zeros((2, 400_000)))
    on = added[0] != 0
    assert on.mean() == pytest.approx(0.25, abs=2e-3)
    assert np.mean(abs(added[:, on]) ** 2, 1) == pytest.approx(0.1, rel=Z / 100)
    frequencies, power = signal.periodogram(added[0], 1e6, return_onesided=False)
    assert np.average(frequencies, weights=power) == pytest.approx(2e5, abs=2e3)
    assert power[abs(frequencies - 2e5) < bandwidth / 2 + 1e4].sum() > 0.95 * power.sum()


@pytest.mark.parametrize("domain", ["time", "burst"])
def test_a_sweep_with_an_interferer(domain):
    def per(rx, *interferer):
        return ulbc.sweep(18, "mmse", link=ulbc.link_config(2, rx, 5), domain=domain,
                          packets=100, interferer=ulbc.interferer(*interferer)).points[0].per

    assert per(4, 20, 3.2e6) == 0 and per(4, 0, 0, 4.5e6) < 0.1 and per(2, 0, 0, 4.5e6) > 0.7
    assert per(4, 20, 0, 4.5e6) < 0.1
    with pytest.raises(ValueError, match="needs the time domain"):
        ulbc.sweep(10, interferer=ulbc.interferer(0))
