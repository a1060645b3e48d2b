# SPDX-License-Identifier: GPL-3.0-or-later
"""lord against exhaustive search, its plain version and soft ulbc."""

import itertools

import numpy as np
import pytest
from gnuradio import ulbc
from helpers import BITS, distances, gaussian, qam, rayleigh
from test_priors import brute_force, labels, with_priors


def plain_leaves(h, r, variance, priors, modulation, sides):
    """For each tree: its root, and each leaf's metric, bits and coset."""
    tx, words = h.shape[1], labels(BITS[modulation])
    points = qam(words)
    amplitudes = np.unique(points.real.round(9))
    costs = -priors.reshape(tx, -1) @ words.T

    def mmse(streams, y):
        """The first stream's biased estimate, and its gain and precision."""
        g = h[:, streams]
        inverse = np.linalg.inv(g.conj().T @ g + variance * np.eye(len(streams)))
        gain = 1 - variance * inverse[0, 0].real
        return y @ (inverse @ g.conj().T)[0], gain, gain / variance / inverse[0, 0].real

    for root in range(tx):
        order, others = [], [k for k in range(tx) if k != root]
        while others:  # the weakest is decided last
            order.insert(0, min(others, key=lambda k: mmse([k, *order], r)[2]))
            others.remove(order[0])
        estimate = mmse([root, *order], r)[0]
        rows, columns = (np.sort(amplitudes[np.argsort(abs(amplitudes - part))[:count]])
                         for part, count in zip((estimate.real, estimate.imag), sides))
        places = np.array(list(itertools.product(*map(range, sides))))
        chosen = np.zeros((len(places), tx), int)
        roots = rows[places[:, 0]] + 1j * columns[places[:, 1]]
        chosen[:, root] = abs(roots[:, None] - points).argmin(1)
        left = r - np.outer(roots, h[:, root])
        for at, k in enumerate(order):
            biased, gain, precision = mmse(order[at:], left)
            chosen[:, k] = np.argmin(
                precision * abs(biased[:, None] / gain - points) ** 2 + costs[k], 1)
            left -= np.outer(points[chosen[:, k]], h[:, k])
        metrics = np.sum(abs(left) ** 2, 1) / variance + costs[np.arange(tx), chosen].sum(1)
        yield root, metrics, words[chosen], places % 2 @ [2, 1]


def plain_lord(h, r, variance, priors, modulation, sides):
    """The a posteriori LLRs of one vector."""
    best = np.full((h.shape[1], BITS[modulation], 2), np.inf)
    for root, metrics, bits, cosets in plain_leaves(h, r, variance, priors, modulation, sides):
        for metric, word, coset in zip(metrics, bits, cosets):
            offered = metric == metrics[cosets == coset].min()
            for k in range(len(word)) if offered else [root]:
                np.minimum.at(best[k], (np.arange(word.shape[1]), 1 * word[k]), metric)
    return (best[..., 0] - best[..., 1]).ravel()


@pytest.mark.parametrize("tx, rx, modulation, m, sides", [
    (4, 4, "16qam", None, (4, 4)), (4, 6, "16qam", 10, (3, 3)), (3, 3, "qpsk", None, (2, 2)),
    (4, 4, "64qam", None, (6, 6)), (5, 5, "64qam", 6, (2, 3)), (3, 4, "256qam", None, (8, 8)),
    (8, 8, "16qam", None, (4, 4)), (7, 20, "qpsk", 1, (1, 1)), (2, 2, "256qam", 20, (4, 5)),
    (6, 6, "64qam", 999, (8, 8))])
@pytest.mark.parametrize("spread", [0, 3])
def test_it_equals_its_plain_version(tx, rx, modulation, m, sides, spread):
    h, r, variance, priors = with_priors(37, tx, rx, modulation, spread)
    plain = np.array([plain_lord(*(each.astype(complex) for each in vector), variance, prior,
                                 modulation, sides) for *vector, prior in zip(h, r, priors)])
    soft, hard = (ulbc.detect(h, r, modulation, "lord", m, "mmse", variance, soft, 20,
                              prior_llr=priors if spread else None) for soft in (True, False))
    assert np.allclose(soft.llr, np.clip(plain - priors, -20, 20), 1e-3, 2e-2)
    assert np.array_equal(soft.bits, plain > 0) and np.array_equal(hard.bits, soft.bits)


@pytest.mark.parametrize("tx, rx", [(1, 1), (2, 2), (2, 5)])
@pytest.mark.parametrize("modulation", BITS)
@pytest.mark.parametrize("spread", [0, 4])
def test_up_to_two_streams_it_is_exact(tx, rx, modulation, spread):
    h, r, variance, priors = with_priors(20, tx, rx, modulation, spread)
    h[:5, :, -1] = h[:5, :, 0] + 0.01 * h[:5, :, -1]
    h[5, :, 0] = 0
    llr = ulbc.detect(h, r, modulation, "lord", noise_variance=variance, soft=True,
                      prior_llr=priors if spread else None).llr
    posterior = brute_force(h, r, variance, priors, modulation)
    assert np.allclose(llr, posterior - priors, 1e-3, 1e-2)


def test_points_that_tie_are_not_mixed():
    h, _, _, x = rayleigh(200, 2, 2)
    h[..., 1] = h[..., 0]
    r = np.einsum("nij,nj->ni", h, x)
    assert distances(h, r, ulbc.detect(h, r, algorithm="lord").symbols).max() < 1e-8


@pytest.mark.parametrize("modulation, m, nodes", [
    ("16qam", None, 464), ("256qam", 16, 464), ("64qam", None, 1032), ("qpsk", 64, 120)])
def test_its_work_is_the_same_for_every_vector(modulation, m, nodes):
    h, r, _, _ = rayleigh(60, modulation=modulation, snr=30)
    r[::2] = 5 * gaussian(np.random.default_rng(0), 30, 4)
    assert set(ulbc.detect(h, r, modulation, "lord", m).nodes) == {nodes}


def test_a_sweep_reports_that_work():
    point, = ulbc.sweep(20, "lord", channel="rayleigh", packets=2).points
    assert point.nodes_mean == point.nodes_max == 464


def test_m_is_one_number():
    with pytest.raises(ValueError, match="one number for lord"):
        ulbc.detect(*rayleigh(1)[:2], algorithm="lord", m=[4] * 8)


@pytest.mark.parametrize("channel, snr", [("rayleigh", 11.4), ("scme-suburban", 13.5)])
def test_it_is_within_a_fifth_of_a_db_of_soft_ulbc(channel, snr):
    ours, theirs = (ulbc.sweep(snr + more, name, channel=channel, estimator="perfect",
                               packets=600).points[0].packet_errors
                    for name, more in (("lord", 0.2), ("ulbc", 0)))
    assert ours <= theirs > 30
