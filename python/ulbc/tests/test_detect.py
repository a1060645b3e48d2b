# SPDX-License-Identifier: GPL-3.0-or-later
"""ulbc.detect against exhaustive search, closed forms and the paper's bounds."""

import threading

import numpy as np
import pytest
from gnuradio import ulbc
from helpers import BITS, Z, assert_mean, distances, exhaustive, qam, rayleigh

ALGORITHMS = ulbc.ulbc_python.choices["algorithm"]
ORDERINGS = ("sorted", "unsorted", "mmse")
SMALL = [(1, 1, "256qam"), (2, 2, "64qam"), (2, 3, "16qam"), (3, 3, "16qam"), (6, 6, "qpsk")]
SIZES = [(tx, tx + extra, modulation) for tx in range(1, 9)
         for extra, modulation in zip((0, 1, 0, 8), np.roll(list(BITS), tx))]


def no_further(h, r, ours, theirs):
    return np.all(distances(h, r, ours) <= distances(h, r, theirs) * (1 + 1e-4) + 1e-6)


@pytest.mark.parametrize("modulation", BITS)
def test_modulate_follows_the_standard(modulation):
    bits = np.random.default_rng(0).integers(0, 2, (3000, BITS[modulation]))
    assert np.allclose(ulbc.modulate(bits, modulation)[:, 0], qam(bits), atol=1e-6)


def test_the_papers_node_counts():
    h, r, _, _ = rayleigh(20000)
    full, ours, printed = (ulbc.detect(h, r, algorithm=a)
                           for a in ("qrdm", "ulbc", "ulbc-paper"))
    assert np.all(full.nodes == 1364) and ulbc.qrdm_nodes() == 1364
    assert ours.nodes.max() <= printed.nodes.max() == 1372  # eq. (7)
    assert (ours.nodes.min(), printed.nodes.min()) == (16, 12)  # eq. (6)
    assert ours.nodes.mean() + Z * ours.nodes.std() / np.sqrt(len(h)) < 0.26 * 1364
    assert no_further(h, r, ours.symbols, full.symbols)
    assert not no_further(h, r, printed.symbols, full.symbols)


@pytest.mark.parametrize("tx, rx, modulation", SIZES)
@pytest.mark.parametrize("ordering", ORDERINGS)
def test_ulbc_is_bounded_by_qrdm(tx, rx, modulation, ordering):
    h, r, variance, _ = rayleigh(150, tx, rx, modulation, 3 * BITS[modulation], seed=tx)
    for m in (None, 1, 3, list(range(2 * tx + 12, 12, -1))):
        found = {name: ulbc.detect(h, r, modulation, name, m, ordering, variance)
                 for name in ("ulbc", "qrdm", "babai", "qrdm-feedback")}
        assert np.all(found["qrdm"].nodes == ulbc.qrdm_nodes(tx, modulation, m))
        assert np.all(found["ulbc"].nodes <= found["qrdm"].nodes + 2 * tx)
        for name in ("ulbc", "qrdm-feedback"):
            assert no_further(h, r, found[name].symbols, found["qrdm"].symbols)
            assert no_further(h, r, found[name].symbols, found["babai"].symbols)


def test_ulbcs_bounds_hold_for_any_m_and_where_nothing_is_pruned():
    random = np.random.default_rng(0)
    for trial in range(150):
        tx, modulation = int(random.integers(1, 9)), random.choice(list(BITS))
        m = random.choice([1, 2, 5, 40, 64, 65, 200], 2 * tx if trial % 2 else 1)
        h, r, variance, _ = rayleigh(40, tx, tx, modulation, random.uniform(-20, 30), trial)
        h[::3] *= np.geomspace(1, 1e-3, tx, dtype=np.float32)  # a tree as wide as can be
        ours, full = (ulbc.detect(h, r, modulation, name, m, ORDERINGS[trial % 3], variance)
                      for name in ("ulbc", "qrdm"))
        assert np.all(ours.nodes <= full.nodes + 2 * tx)
        assert no_further(h, r, ours.symbols, full.symbols)


@pytest.mark.parametrize("tx, rx, modulation", SIZES)
def test_soft_ulbc_gives_qrdms_llrs_unless_it_knows_a_closer_point(tx, rx, modulation):
    h, r, variance, _ = rayleigh(150, tx, rx, modulation, 4 * BITS[modulation], seed=rx)
    for m in (None, 4):
        ours, full = (ulbc.detect(h, r, modulation, name, m, noise_variance=variance,
                                  soft=True) for name in ("ulbc", "qrdm"))
        same = np.all(ours.symbols == full.symbols, axis=1)
        assert np.allclose(ours.llr[same], full.llr[same], atol=1e-3)
        assert no_further(h, r, ours.symbols, full.symbols)
        assert np.all(ours.nodes <= full.nodes + 2 * tx) and np.abs(ours.llr).max() <= 6


@pytest.mark.parametrize("tx, rx, modulation", SMALL + [(4, 4, "16qam")])
@pytest.mark.parametrize("ordering", ORDERINGS)
def test_ml_and_sphere_equal_exhaustive_search(tx, rx, modulation, ordering):
    h, r, variance, _ = rayleigh(40, tx, rx, modulation, 2.5 * BITS[modulation])
    least, gaps = exhaustive(h, r, modulation)
    for name in ("ml", "sphere"):
        hard = ulbc.detect(h, r, modulation, name, None, ordering, variance)
        assert np.allclose(distances(h, r, hard.symbols), least, atol=1e-4)
        for clip in (None, 3):
            llr = ulbc.detect(h, r, modulation, name, None, ordering, variance, True, clip).llr
            limit = clip or np.inf
            assert np.allclose(llr, np.clip(gaps / variance, -limit, limit), 1e-3, 2e-3)


@pytest.mark.parametrize("tx, rx, modulation", SIZES)
def test_without_noise_every_detector_is_right(tx, rx, modulation):
    h, r, _, x = rayleigh(40, tx, rx, modulation, snr=200)
    for name in set(ALGORITHMS) - ({"ml"} if tx * BITS[modulation] > 16 else set()):
        found = ulbc.detect(h, r, modulation, name, noise_variance=0, soft=True)
        assert np.allclose(found.symbols, x, atol=1e-5)
        assert np.all(np.isfinite(found.llr))
        assert np.allclose(ulbc.modulate(found.llr > 0, modulation), x, atol=1e-5)


@pytest.mark.parametrize("algorithm", ["zf", "mmse"])
def test_linear_llrs_are_calibrated(algorithm):
    """For true LLRs L, the mean of (+1 or -1) - tanh(L / 2), times anything of L, is 0."""
    h, r, variance, x = rayleigh(40000, 4, 6, "qpsk", snr=0)
    belief = np.tanh(ulbc.detect(h, r, "qpsk", algorithm, noise_variance=variance,
                                 soft=True).llr[:, 0] / 2)
    assert_mean((-np.sign(x[:, 0].real) - belief) * belief, 0)


def test_adaptive_threshold_trades_nodes_for_errors():
    h, r, variance, _ = rayleigh(500)
    greedy, usual, wide = (ulbc.detect(h, r, algorithm="qrdm-adaptive", threshold=x,
                                       noise_variance=variance) for x in (0, 4, 1e6))
    assert np.array_equal(greedy.symbols, ulbc.detect(h, r, algorithm="babai").symbols)
    assert np.array_equal(wide.symbols, ulbc.detect(h, r, algorithm="qrdm").symbols)
    assert greedy.nodes.mean() == 32 < usual.nodes.mean() < wide.nodes.mean() == 1364


def test_feedback_counts_its_completions():
    h, r, _, _ = rayleigh(50, snr=100)
    assert np.all(ulbc.detect(h, r, algorithm="qrdm-feedback").nodes == 8 * 4 + sum(range(8)))


def test_sphere_reports_its_budget():
    h, r, _, _ = rayleigh(500, snr=6)
    free, bound = (ulbc.detect(h, r, algorithm="sphere", node_budget=n) for n in (None, 40))
    assert np.array_equal(bound.truncated, free.nodes > 40) and bound.truncated.any()
    assert np.array_equal(bound.nodes, np.minimum(free.nodes, 40))
    assert no_further(h, r, bound.symbols, ulbc.detect(h, r, algorithm="babai").symbols)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_scale_changes_no_decision(algorithm):
    h, r, variance, _ = rayleigh(1000, 3, 3)
    plain = ulbc.detect(h, r, algorithm=algorithm, noise_variance=variance, soft=True)
    for scale, kind in ((1e-6, np.complex64), (1e6, np.complex64), (1e-100, complex)):
        scaled = ulbc.detect(
            h.astype(kind) * scale,
            r.astype(kind) * scale, "16qam", algorithm, noise_variance=variance * scale**2,
            soft=True)
        assert np.array_equal(scaled.symbols, plain.symbols)


def test_what_numpy_users_pass():
    h, r, variance, _ = rayleigh(21, 2, 3)

    def llr(h, r, noise=variance):
        return ulbc.detect(h, r, noise_variance=noise, soft=True).llr

    expected = llr(h, r)
    assert expected.shape == (21, 8) and expected.dtype == np.float32
    assert np.array_equal(llr(h.tolist(), r.tolist()), expected)
    assert np.array_equal(llr(h.astype(">c16"), r.astype(complex), [variance] * 21), expected)
    assert np.array_equal(llr(h.T.copy().T, np.asfortranarray(r)), expected)
    assert np.array_equal(llr(h[::-2], r[::-2]), expected[::-2])
    assert np.array_equal(llr(h[0], r[0]), expected[:1])
    assert np.array_equal(llr(h[0], r), llr(np.broadcast_to(h[0], h.shape), r))
    assert np.array_equal(llr(h.real, r.real), llr(h.real + 0j, r.real + 0j))
    each = variance * np.arange(1, 22)
    assert np.array_equal(llr(h, r, each)[20], llr(h[20], r[20], each[20])[0])
    for empty in (ulbc.detect(h[:0], r[:0]), ulbc.detect(h[0], [])):
        assert empty.symbols.shape == (0, 2) and empty.nodes.shape == (0,)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_singular_matrices_give_valid_symbols(algorithm):
    h, r, _, _ = rayleigh(30)
    h[:10], h[10:20, :, 1], h[20:] = 0, h[10:20, :, 0], h[20:, :1, :1]
    found = ulbc.detect(h, r, algorithm=algorithm, noise_variance=0, soft=True)
    assert np.all(np.isfinite(found.llr))
    assert np.all(
        np.isin(np.round(found.symbols.view(np.float32) * 10**0.5, 3), (-3, -1, 1, 3)))
    if algorithm in ("sphere", "ml"):
        assert np.allclose(distances(h, r, found.symbols), exhaustive(h, r, "16qam")[0], 1e-3)


@pytest.mark.parametrize("condition", [10, 30, 100, 300, 1e3, 1e4])
def test_bad_conditioning_costs_no_accuracy(condition):
    """The range spans the change from the fast decomposition to the careful one."""
    left, _, right = np.linalg.svd(rayleigh(300)[0])
    h = (left * np.geomspace(1, 1 / condition, 4) @ right).astype(np.complex64)
    random = np.random.default_rng(0)
    x = ulbc.modulate(random.integers(0, 2, (len(h), 16)))
    clean = (h @ x[..., None])[..., 0]
    for algorithm in ("ulbc", "babai", "sphere", "zf", "mmse"):
        found = ulbc.detect(h, clean, algorithm=algorithm, noise_variance=0)
        assert np.array_equal(found.symbols, x)

    variance = 0.1 / condition
    r = (clean + (variance / 2)**0.5 * random.normal(size=(len(h), 8)).view(complex))
    r = r.astype(np.complex64)
    llr = ulbc.detect(h[:30], r[:30], algorithm="ml", noise_variance=variance, soft=True).llr
    gaps = exhaustive(h[:30], r[:30], "16qam")[1]
    assert np.allclose(llr, gaps / variance, rtol=2e-3, atol=2e-2)


@pytest.mark.parametrize("change, cause", [
    ({"h": np.full((2, 2), np.nan)}, "h has a NaN"),
    ({"r": [[1, np.inf]]}, r"r has a NaN or an infinity at \[0, 1\]"),
    ({"h": np.ones((2, 3))}, "more transmit than receive"),
    ({"h": np.ones((9, 9)), "r": np.ones((1, 9))}, "from 1 to 8"),
    ({"r": np.ones((1, 3))}, "r must have the shape"),
    ({"h": "matrix"}, "h must be an array of numbers"),
    ({"modulation": "8psk"}, "choose from qpsk"),
    ({"algorithm": None}, "unknown algorithm"),
    ({"m": 0}, "m must be from 1"), ({"m": 10**12}, "m must be from"),
    ({"m": 2.5}, "whole number"), ({"m": []}, "empty"), ({"m": [4, 4]}, "4 levels"),
    ({"soft": True}, "noise_variance is needed"),
    ({"noise_variance": -1}, "negative"), ({"noise_variance": [1, 2]}, "one for each"),
    ({"llr_clip": 0}, "positive"),
    ({"h": np.eye(4), "r": np.ones(4), "modulation": "64qam", "algorithm": "ml"}, "2\\^20"),
])
def test_bad_arguments_name_their_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        ulbc.detect(**{"h": np.eye(2), "r": [[1, 1]], **change})


def test_other_threads_run_during_a_search():
    h, r, _, _ = rayleigh(1500)
    worker = threading.Thread(target=ulbc.detect, args=(h, r, "16qam", "ml"))
    worker.start()
    turns = 0
    while worker.is_alive():
        turns += 1
        worker.join(0.001)
    assert turns > 10
