# SPDX-License-Identifier: GPL-3.0-or-later
"""ulbc.adapt and adaptive sweeps, against searches by simulation and closed forms."""

import itertools
import json

import numpy as np
import pmt
import pytest
from gnuradio import gr, ulbc
from helpers import (BITS, STORED, Z, db, feed, gaussian, gr_ulbc, listen, make_pdu, post,
                     receive, tap, transmit)
from scipy.stats import binom

RATES = ["1/4", "1/3", "3/7", "1/2", "4/7", "2/3", "3/4", "5/6"]
pytestmark = pytest.mark.filterwarnings("ignore:.*(cannot carry|mean gain)")


def room(seed, singular_db, tones=62):
    """Unlike our models: each eigenmode has three paths of its own, and a set strength."""
    random = np.random.default_rng(seed)
    turns = np.exp(-2j * np.pi * np.linspace(0, 1, tones)[:, None, None]
                   * random.uniform(0, 3, (len(singular_db), 3)))
    left = np.einsum("ksp,spu->kus", turns, gaussian(random, len(singular_db), 3, 4))
    h = left * 10 ** (np.array(singular_db) / 20) @ gaussian(random, len(singular_db), 4)
    return h / np.sqrt(np.mean(np.abs(h) ** 2))


def replayed(h):
    return ulbc.channel_model("replay", matrices=h[None], subcarrier_spacing=75e3,
                              repair=False)


def simulated(h, snr, detector, streams, modulation, rate, precoder=None, **options):
    """The throughput of one choice, with a precoder applied here and not by the product."""
    if precoder is not None:
        h = h @ precoder
    link = ulbc.link_config(h.shape[2], 4, 5, modulation, rate, streams=streams,
                            burst_format=2)
    return ulbc.sweep(snr, detector, link=link, channel=replayed(h), estimator="perfect",
                      packets=50, **options).points[0].throughput


@pytest.mark.parametrize("snr, singular_db, detector, soft", [
    (3, [0, -8, -20, -30], "iterative", True), (24, [0, -8, -20, -30], "iterative", True),
    (14, [0, -2, -4, -6], "iterative", True), (20, [0, -5, -10, -20], "mmse", True),
    (20, [0, -5, -10, -20], "zf", False)])
def test_no_fixed_choice_is_much_better(snr, singular_db, detector, soft):
    h, decisions = room(snr, singular_db), "soft" if soft else "hard"
    choice = ulbc.adapt(h, 4 / 10 ** (snr / 10), detector, "none", soft=soft,
                        link=ulbc.link_config(4, 4, 5))
    got = simulated(h, snr, detector, choice.streams, choice.modulation, choice.rate,
                    decisions=decisions)
    assert choice.precoder is None and 0.9 < got / choice.throughput < 1.2
    for streams, modulation, rate in itertools.product(range(1, 5), BITS, RATES):
        link = ulbc.link_config(4, 4, 5, modulation, rate, streams=streams, burst_format=2)
        if 1.15 * got < link.bit_rate < 1.4 * got:
            assert simulated(h, snr, detector, streams, modulation, rate,
                             decisions=decisions) < 1.15 * got


def test_the_precoder_spans_the_strongest_eigenvectors_and_delivers():
    h = room(1, [0, -6, -30, -40])
    choice = ulbc.adapt(h, 4 / 10**1.5, link=ulbc.link_config(4, 4, 5))
    strongest = np.linalg.svd(h.reshape(-1, 4))[2][:2]
    assert choice.streams == 2 and choice.precoder.shape == (4, 2)
    assert np.linalg.svd(strongest @ choice.precoder)[1] == pytest.approx([1, 1], abs=1e-4)
    got = simulated(h, 15, "iterative", 2, choice.modulation, choice.rate, choice.precoder)
    assert got > 0.9 * choice.throughput > ulbc.adapt(
        h, 4 / 10**1.5, precoding="none", link=ulbc.link_config(4, 4, 5)).throughput


def test_throughput_rises_with_the_snr_and_stays_under_the_capacity():
    random = np.random.default_rng(0)
    for _ in range(12):
        rx, tx = random.integers(1, 9, 2)
        h, before = gaussian(random, 8, rx, tx) * 10 ** random.uniform(-1, 0, tx), 0
        for noise in 10.0 ** np.arange(2, -5, -0.7):
            choice = ulbc.adapt(h, noise, precoding="none")
            gram = h.conj().swapaxes(1, 2) @ h
            capacity = np.linalg.slogdet(np.eye(tx) + gram / noise)[1].mean() / np.log(2)
            assert 0.97 * before <= choice.throughput <= 12e6 * capacity
            assert choice.streams <= min(rx, tx)
            before = choice.throughput


def test_the_scale_changes_nothing_and_extremes_get_the_ends_of_the_range():
    def picked(h, noise, **options):
        choice = ulbc.adapt(h, noise, **options)
        return choice.streams, choice.modulation, choice.rate

    h = room(2, [0, -3, -6, -9])
    assert picked(h, 0.1) == picked(h * 1e-60, 1e-121) == picked((h * 1e25).tolist(), 1e49)
    assert picked(h, 0) == (4, "256qam", "5/6")
    assert picked(h, 1e9) == picked(0 * h, 1) == picked(0 * h, 0) == (1, "qpsk", "1/4")
    assert picked(np.ones((4, 4)), 0, precoding="none") == (1, "256qam", "5/6")
    assert picked(h, 0.1, streams=1)[0] == 1


def test_of_equal_rates_it_takes_fewer_streams():
    """One stream of 256-QAM at rate 5/6 and two at 3/7 carry nearly the same."""
    ties = 0
    for weak in np.linspace(0.03, 0.12, 10):
        free, one, two = (ulbc.adapt(np.diag([1, weak]), 0.003, "mmse", streams=streams)
                          for streams in (None, 1, 2))
        assert free.streams == (2 if two.throughput > one.throughput / 0.97 else 1)
        ties += one.throughput < two.throughput < one.throughput / 0.97
    assert ties > 0


def test_it_predicts_for_the_detector_in_use():
    def own(algorithm):
        return lambda h, r, noise_variance: ulbc.detect(
            h, r, "16qam", algorithm, noise_variance=noise_variance, soft=True).llr

    h = room(3, [0, -5, -10, -15])
    detectors = {**{name: name for name in ("zf", "mmse", "ulbc", "iterative")},
                 "own zf": own("zf"), "own ulbc": own("ulbc")}
    rates = {name: ulbc.adapt(h, 0.02, detector, "none", streams=4).throughput
             for name, detector in detectors.items()}
    assert rates["own zf"] == rates["zf"] < rates["mmse"] < rates["ulbc"] < rates["iterative"]
    assert rates["own ulbc"] == rates["ulbc"]


@pytest.mark.parametrize("arguments, cause", [
    ((np.ones(4), 1), "shape"), ((np.ones((0, 2, 2)), 1), "shape"),
    ((np.ones((3, 2, 9)), 1), "1 to 8"), (([[1, np.nan]], 1), "NaN"),
    ((np.eye(2), -1), "not negative"), ((np.eye(2), [1, 2]), "one number"),
    ((np.eye(2), 1, "fast"), "unknown"), ((np.eye(2), 1, "mmse", "svd"), "none, eigen"),
    ((np.eye(2), 1, "ml"), "sphere")])
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ulbc.adapt(*arguments)


def test_the_loop_closes_through_the_blocks():
    """From one stream to more, by the csi of a burst that was itself precoded."""
    random, link = np.random.default_rng(4), ulbc.link_config(4, 4, 3, "qpsk", streams=1)
    h = np.linalg.qr(gaussian(random, 4, 4))[0] * [3, 2.5, 0.02, 0.01] @ np.linalg.qr(
        gaussian(random, 4, 4))[0]

    def air(samples):
        faded = np.pad(h @ samples, ((0, 0), (500, 500)))
        return faded + 0.05 * gaussian(random, *faded.shape)

    first = gaussian(random, 4, 1)
    graph, receiver = gr.top_block(), ulbc.receiver(link)
    feed(graph, air(transmit(link, [bytes(200)], precoder=first)[0]), receiver)
    messages = listen(graph, receiver, "csi")
    graph.run()
    (fields, values), = messages()
    choice = ulbc.adapt(values.reshape(-1, 4, 4), fields["noise_variance"], sent_with=first)
    assert choice.streams == 2
    assert np.linalg.svd(np.linalg.svd(h)[2][:2] @ choice.precoder)[1] == pytest.approx(
        [1, 1], abs=0.01)

    graph, transmitter, pdu = gr.top_block(), ulbc.transmitter(link), random.bytes(3000)
    post(transmitter, "pdus", make_pdu(pdu, **choice.settings()))
    post(transmitter, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    sinks = [tap(graph, transmitter, port) for port in range(4)]
    graph.run()
    pdus, (sent,), _ = receive(link, air(np.array([sink.data() for sink in sinks])))
    assert pdus == [pdu] and sent["precoded"]
    assert (sent["streams"], sent["modulation"], sent["rate"]) == (2, choice.modulation,
                                                                   choice.rate)


# Sweeps


def test_the_capacity_has_the_closed_forms():
    h = np.diag([2, 1, 0.1]).astype(complex)
    channel = ulbc.channel_model("replay", matrices=h[None], repair=False)
    link = ulbc.link_config(3, 3, 1.4)
    result = ulbc.sweep(db(3), "mmse", link=link, channel=channel, estimator="perfect",
                        adapt=True, packets=1, vary={"precoding": ["eigen", "none"]})
    level = (3 + 1 / 4 + 1) / 2
    assert [point.capacity / 72e4 for point in result.points] == pytest.approx(
        [np.log2(4 * level * level), np.log2(5 * 2 * 1.01)], rel=1e-3)


@pytest.mark.parametrize("domain, estimator", [("frequency", "perfect"), ("time", "perfect"),
                                               ("frequency", "linear"), ("time", "wiener"),
                                               ("burst", "wiener")])
def test_each_domain_adapts_and_loses_few_packets(domain, estimator):
    result = ulbc.sweep([2, 22], ["mmse", "iterative"], link=ulbc.link_config(4, 2, 3),
                        adapt=True, precoding="eigen", domain=domain, estimator=estimator,
                        packets=100)
    for low, high in map(result.curve, ("mmse", "iterative")):
        assert 0.25 * low.capacity < low.throughput < high.throughput < high.capacity
        assert low.streams_mean < 1.8 < high.streams_mean <= 2
        assert low.per_interval[0] < 0.05 and high.per_interval[0] < 0.05
        assert high.throughput_interval[0] < high.throughput < high.throughput_interval[1]


def test_a_still_channel_gives_the_fixed_sweep_of_its_choice():
    options = {"channel": "awgn", "estimator": "perfect", "packets": 50}
    point, = ulbc.sweep(11, "mmse", link=ulbc.link_config(2, 2, 3), adapt=True,
                        **options).points
    (streams, modulation, rate), = point.choices
    link = ulbc.link_config(2, 2, 3, modulation, rate, streams=streams, burst_format=2)
    fixed, = ulbc.sweep(11, "mmse", link=link, **options).points
    for name in "packet_errors", "throughput", "ebn0_db", "ber":
        assert getattr(point, name) == pytest.approx(getattr(fixed, name))


def test_eigen_precoding_gains_the_array():
    """All links are alike, so four antennas gain 6 dB over one at the same total power."""
    def per(tx, snr, **options):
        channel = ulbc.channel_model("replay", matrices=np.ones((1, 1, tx)), repair=False)
        return ulbc.sweep(snr, "mmse", link=ulbc.link_config(tx, 1, 1.4, burst_format=2),
                          channel=channel, estimator="perfect", packets=300,
                          **options).points[0].per

    assert 0.1 < per(1, 6) == pytest.approx(per(4, 6 - db(4), precoding="eigen"), abs=0.01)


@pytest.mark.parametrize("detector, m", [("babai", None), ("ulbc", 1), ("ulbc", 4),
                                         ("ep", None)])
def test_a_detector_is_rated_by_its_llrs(detector, m):
    own, mmse = ulbc.sweep(15, [detector, "mmse"], link=ulbc.link_config(4, 4, 3), m=m,
                           estimator="perfect", adapt=True, packets=150).points
    assert own.per_interval[0] < 0.1 and own.throughput > 0.6 * mmse.throughput
    assert (own.sent_bits > mmse.sent_bits) == (detector == "ep")


def test_adaptation_counts_on_spare_antennas_against_an_interferer():
    options = {"domain": "time", "interferer": ulbc.interferer(0, bandwidth=1e6),
               "packets": 50}
    fixed, = ulbc.sweep(20, "iterative", link=ulbc.link_config(4, 4, 3, streams=2),
                        **options).points
    adapted, = ulbc.sweep(20, "iterative", link=ulbc.link_config(4, 4, 3), adapt=True,
                          **options).points
    assert adapted.throughput > fixed.throughput > 0.9 * fixed.peak_rate


def test_adaptation_takes_packets_that_fit_the_higher_modes_alone():
    assert "8192" not in gr_ulbc("sim", "--adapt", "--snr", 20, "--bandwidth", 5,
                                 "--packet-bits", 8192, "--packets", 50).stderr


def test_counts_depend_on_neither_workers_nor_other_detectors():
    options = {"link": ulbc.link_config(2, 2, 1.4), "adapt": True, "precoding": "eigen",
               "packets": 200}
    both = ulbc.sweep(12, ["zf", "iterative"], workers=2, **options)
    assert both.curve("iterative") == ulbc.sweep(12, "iterative", workers=1, **options).points


def test_the_command_plots_throughput_under_the_capacity_and_carries_on(tmp_path):
    words = ("sim", "--adapt", "--antennas", "4x2", "--bandwidth", 1.4, "--snr", "0,20",
             "--detector", "mmse,ulbc", "--vary", "precoding=eigen,none", "--output",
             tmp_path / "a.json", "--plot", tmp_path / "a.svg", "--csv", tmp_path / "a.csv")
    assert "adaptive MCS" in gr_ulbc(*words, "--packets", 50).stdout
    more = json.loads(gr_ulbc(*words, "--packets", 100, "--json").stdout)
    (tmp_path / "a.json").unlink()
    assert more == json.loads(gr_ulbc(*words, "--packets", 100, "--json").stdout)
    assert more["version"] == 4 and "capacity" in (tmp_path / "a.csv").read_text()

    lines = ulbc.SweepResult.load(tmp_path / "a.json").plot().axes[0].lines
    heights = {line.get_label(): line.get_ydata() for line in lines}
    assert len(heights) == 6 and np.all(
        heights.pop("capacity (water-filling)") > heights["capacity"])
    assert np.all(heights["capacity"] > heights["ulbc (soft, no precoding)"])


def test_a_stored_adaptive_sweep_opens_whole():
    stored = json.loads((STORED / "sweep-v4.json").read_text())
    for row, kept in zip(ulbc.SweepResult.load(STORED / "sweep-v4.json").rows(),
                         stored["points"], strict=True):
        assert row == pytest.approx(kept)


def test_streams_are_varied_in_one_format():
    result = ulbc.sweep(8, "mmse", link=ulbc.link_config(2, 2, 1.4), vary={"streams": [2, 1]},
                        packets=200)
    two, one = result.points
    assert result.config["link"]["burst_format"] == 2 and one.per < 0.6 * two.per
    assert one.peak_rate == pytest.approx(two.peak_rate / 2, rel=0.05)


@pytest.mark.parametrize("words, cause", [
    ("--adapt --burst-format 1", "needs burst format 2"), ("--adapt --ebn0 3", "give snr"),
    ("--precoding eigen --burst-format 1", "cannot carry a precoder"),
    ("--adapt --rate 3/4", "chooses the MCS"), ("--adapt --vary rate=1/2", "chooses the MCS"),
    ("--adapt --uncoded", "no adaptation"), ("--uncoded --antennas 4x2", "rx >= tx"),
    ("--adapt --m 4,4,4,4,4,4,4,4", "one number"), ("--vary streams=1,5", "from 1 to 4")])
def test_a_setting_that_cannot_work_names_the_constraint(words, cause):
    assert cause in gr_ulbc("sim", *words.split(), status=2).stderr


# Error floors


@pytest.mark.parametrize("antennas, bandwidth, modulation, rate, snr", [
    (4, 20, "256qam", "3/4", 23), (1, 1.4, "256qam", "3/4", 23), (1, 1.4, "qpsk", "5/6", 8)])
def test_format_2_has_no_floor_where_format_1_warns_of_its_own(antennas, bandwidth, modulation,
                                                               rate, snr):
    def errors(rate, burst_format):
        link = ulbc.link_config(antennas, antennas, bandwidth, modulation, rate,
                                burst_format=burst_format)
        return ulbc.sweep(snr, "mmse", link=link, channel="awgn", estimator="perfect",
                          packets=8000).points[0].packet_errors

    most = binom.isf(1e-4, 8000, 1e-4)
    assert errors(rate, 2) <= most
    if rate == "3/4":
        with pytest.warns(UserWarning, match="error floor.*burst format 2"):
            assert errors(rate, 1) > most


def test_the_header_is_read_wherever_the_lowest_mcs_is():
    for tx, rx, bandwidth, snr in (1, 1, 1.4, -2), (1, 4, 1.4, -7.7), (4, 4, 5, -8):
        link = ulbc.link_config(tx, rx, bandwidth, "qpsk", "1/4", streams=1)
        point, = ulbc.sweep(snr, "mmse", link=link, channel="awgn", domain="burst",
                            packets=400).points
        assert point.per > 0.1 and point.missed < 0.01 * 400 + Z * np.sqrt(0.01 * 400)
