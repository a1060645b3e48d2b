# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft input and soft output, against brute force and plain floating-point versions."""

import itertools

import numpy as np
import pytest
from gnuradio import blocks, gr, ulbc
from helpers import BITS, gaussian, qam, rayleigh, tap
from scipy.special import softmax

SIZES = [(1, 2, "256qam"), (2, 2, "16qam"), (2, 3, "64qam"), (3, 3, "16qam"), (5, 5, "qpsk")]
TAKERS = ["ulbc", "qrdm", "sphere", "ml", "mmse-pic", "ep", "lord"]


def labels(count):
    return np.array(list(itertools.product((0, 1), repeat=count)), bool)


def with_priors(count, tx, rx, modulation, spread=4):
    h, r, variance, _ = rayleigh(count, tx, rx, modulation, 2.5 * BITS[modulation], seed=tx)
    priors = np.random.default_rng(rx).normal(0, spread, (count, tx * BITS[modulation]))
    return h, r, variance, priors


def brute_force(h, r, variance, priors, modulation):
    """The a posteriori max-log LLRs."""
    words = labels(priors.shape[1])
    points = qam(words.reshape(len(words), h.shape[-1], -1))
    cost = np.array([np.sum(np.abs(y - points @ m.T) ** 2, 1) for m, y in zip(h, r)])
    cost = cost / variance - priors @ words.T
    return np.transpose([cost[:, ~bit].min(1) - cost[:, bit].min(1) for bit in words.T])


@pytest.mark.parametrize("tx, rx, modulation", SIZES)
@pytest.mark.parametrize("ordering", ["sorted", "unsorted", "mmse"])
@pytest.mark.parametrize("algorithm, clip", [("ml", None), ("sphere", None), ("sphere", 3),
                                             ("qrdm", 6), ("ulbc", 6)])
def test_a_whole_search_equals_brute_force(tx, rx, modulation, ordering, algorithm, clip):
    h, r, variance, priors = with_priors(70, tx, rx, modulation)
    posterior = brute_force(h, r, variance, priors, modulation)
    soft, hard = (ulbc.detect(h, r, modulation, algorithm, 4096, ordering, variance, soft,
                              clip, prior_llr=priors) for soft in (True, False))
    limit = clip or np.inf
    assert np.allclose(soft.llr, np.clip(posterior - priors, -limit, limit), 1e-3, 3e-3)
    assert np.array_equal(soft.bits, posterior > 0) and np.array_equal(hard.bits, soft.bits)


@pytest.mark.parametrize("tx, modulation, m", [(4, "16qam", None), (4, "16qam", 5),
                                               (8, "qpsk", None), (3, "256qam", 20)])
@pytest.mark.parametrize("soft", [False, True])
def test_ulbc_keeps_its_bound_and_is_no_worse_than_qrdm(tx, modulation, m, soft):
    h, r, variance, priors = with_priors(600, tx, tx, modulation, spread=8)
    ours, full = (ulbc.detect(h, r, modulation, name, m, noise_variance=variance, soft=soft,
                              prior_llr=priors) for name in ("ulbc", "qrdm"))

    def cost(found):
        distance = np.sum(np.abs(r - np.einsum("nij,nj->ni", h, found.symbols)) ** 2, 1)
        return distance / variance - np.sum(found.bits * priors, 1)

    assert ours.nodes.max() <= ulbc.qrdm_nodes(tx, modulation, m) + 2 * tx
    assert np.all(cost(ours) <= cost(full) + 1e-2)


def plain_canceller(h, r, variance, priors, modulation, refits):
    """One vector of MMSE-PIC or expectation propagation, in textbook form."""
    words = labels(BITS[modulation])
    points = qam(words)
    log_prior = priors.reshape(h.shape[1], -1) @ words.T

    def moments(log_weights):
        weights = softmax(log_weights, 1)
        mean = weights @ points
        return mean, np.sum(weights * np.abs(points - mean[:, None]) ** 2, 1)

    mean, spread = moments(log_prior)
    least = 1e-3 * np.diff(np.unique(points.real.round(9)))[0] ** 2
    for left in range(refits, -1, -1):
        inverse = np.linalg.inv(h * spread @ h.conj().T + variance * np.eye(len(h)))
        gain = np.einsum("ik,ij,jk->k", h.conj(), inverse, h).real
        observed = mean + h.conj().T @ inverse @ (r - h @ mean) / gain
        noise = 1 / gain - spread
        metric = np.abs(observed[:, None] - points) ** 2 / noise[:, None]
        if left:
            new_mean, new_spread = moments(log_prior - metric)
            sharp, old = 1 / np.maximum(new_spread, least), 1 / np.maximum(spread, least)
            precision = 0.4 * (sharp - 1 / noise) + 0.6 * old
            shift = 0.4 * (new_mean * sharp - observed / noise) + 0.6 * mean * old
            valid = sharp > 1 / noise
            mean = np.where(valid, shift / precision, mean)
            spread = np.where(valid, 1 / precision, spread)
    return np.transpose([metric[:, ~b].min(1) - metric[:, b].min(1) for b in words.T]).ravel()


@pytest.mark.parametrize("tx, rx, modulation", [*SIZES, (4, 4, "16qam"), (8, 16, "64qam")])
@pytest.mark.parametrize("algorithm, refits", [("mmse-pic", 0), ("ep", 4)])
def test_cancellers_equal_their_plain_versions(tx, rx, modulation, algorithm, refits):
    h, r, variance, priors = with_priors(101, tx, rx, modulation, spread=2)
    expected = [plain_canceller(m.astype(complex), y, variance, p, modulation, refits)
                for m, y, p in zip(h, r, priors)]
    best = ulbc.instruction_set()
    for name in reversed(ulbc.instruction_sets()):
        ulbc.use_instruction_set(name)
        found = ulbc.detect(h, r, modulation, algorithm, noise_variance=variance, soft=True,
                            prior_llr=priors)
        ulbc.use_instruction_set(best)
        # Rounding can tip the test of a refit's sign, in a rare vector.
        assert np.sum(~np.isclose(found.llr, expected, 1e-2, 1e-2).all(1)) <= bool(refits)
        assert np.array_equal(found.bits, found.llr + priors > 0)


@pytest.mark.parametrize("algorithm", TAKERS)
def test_priors_at_their_limits(algorithm):
    h, r, variance, x = rayleigh(50, 3, 3, snr=5)
    bits = ulbc.detect(np.eye(3), x).bits
    assert np.allclose(ulbc.modulate(bits), x)

    def detect(priors, scale=1.0):
        return ulbc.detect(h * scale, r * scale, algorithm=algorithm, soft=True,
                           noise_variance=variance * scale**2, prior_llr=priors)

    assert np.allclose(detect(np.zeros(bits.shape)).llr, detect(None).llr, atol=1e-4)
    assert np.allclose(detect(bits - 0.5, 1e-12).llr, detect(bits - 0.5).llr, 1e-2, 1e-2)
    known = detect(np.where(bits, np.inf, -np.inf))
    assert np.array_equal(known.bits, bits) and np.isfinite(known.llr).all()
    for wrong, cause in ((bits[1:] - 0.5, r"shape \(50, 12\)"), (bits, "cannot be negative"),
                         (np.full(bits.shape, np.nan), "NaN")):
        with pytest.raises(ValueError, match=cause):
            detect(wrong)


@pytest.mark.parametrize("algorithm", sorted({*ulbc.ulbc_python.choices["algorithm"]}
                                             - {*TAKERS}))
def test_the_other_algorithms_refuse_priors(algorithm):
    h, r, variance, priors = with_priors(5, 2, 2, "16qam")
    with pytest.raises(ValueError, match=f"{algorithm} does not take prior_llr"):
        ulbc.detect(h, r, algorithm=algorithm, noise_variance=variance, prior_llr=priors)


@pytest.mark.parametrize("algorithm", ["ulbc", "ep", "lord"])
def test_the_detector_blocks_prior_input(algorithm):
    h, r, variance, priors = with_priors(700, 2, 3, "16qam")
    graph, block = gr.top_block(), ulbc.mimo_detector(algorithm=algorithm, tx=2, rx=3)
    for port, (kind, rows) in enumerate((("c", r), ("c", h), ("f", np.full(700, variance)),
                                         ("f", priors))):
        source = getattr(blocks, f"vector_source_{kind}")(rows.ravel(), False, rows[0].size)
        graph.connect(source, (block, port))
    _, llr = tap(graph, block, 0, "c", 2), tap(graph, block, 1, "f", 8)
    graph.run(100)
    assert np.array_equal(llr.data(), ulbc.detect(
        h, r, algorithm=algorithm, noise_variance=variance, soft=True,
        prior_llr=priors).llr.ravel())
    with pytest.raises(ValueError, match="prior input is connected"):
        block.set_algorithm("mmse")


def plain_bcjr(x, z, edges):
    """Max-log extrinsic LLRs of a terminated constituent code, for (steps, words) inputs.

    Each window's recursions start 16 steps outside it, from the metrics that the last
    iteration left in `edges`.
    """
    state, bit = np.divmod(np.arange(16), 2)
    s1, s2, s3 = state >> 2, state >> 1 & 1, state & 1
    parity, after = bit ^ s2 ^ s1, (bit ^ s2 ^ s3) << 2 | state >> 1
    gamma = x[..., None] * bit + z[..., None] * parity
    k, (last_alpha, last_beta) = len(x) - 3, edges.copy()
    windows = min(max(k // 64, 1), 32)
    borders = [0, *(k - -(-k // windows) * np.arange(windows - 1, 0, -1)), k + 3]
    (alpha, beta), into = edges, np.argsort(after)
    for first, end in zip(borders, borders[1:]):
        metric = last_alpha[max(first - 16, 0)]
        for t in range(max(first - 16, 0), end):
            if t >= first:
                alpha[t] = metric
            metric = (metric[:, state] + gamma[t])[:, into].reshape(-1, 8, 2).max(2)
        metric = last_beta[min(end + 16, k + 3) - 1]
        for t in reversed(range(first, min(end + 16, k + 3))):
            if t < end:
                beta[t] = metric
            metric = (metric[:, after] + gamma[t]).reshape(-1, 8, 2).max(2)
    total = alpha[..., state] + gamma + beta[..., after]
    return [0.75 * (total[..., own == 1].max(2) - total[..., own == 0].max(2) - given)
            for own, given in ((bit, x), (parity, z))]


def plain_decode_soft(code, llr, iterations):
    k, word = code.k, np.zeros((3 * code.k + 12, len(llr)))
    word[code.sent] = llr.T
    out, extrinsic = np.zeros_like(word), np.zeros((2, k, len(llr)))
    edges = np.zeros((2, 2, k + 3, len(llr), 8))
    edges[:, 0, 0, :, 1:] = edges[:, 1, -1, :, 1:] = -1e9
    for half in range(2 * iterations):
        which = half % 2
        order = code.permutation if which else np.arange(k)
        tail = slice(3 * k + 6 * which, 3 * k + 6 * which + 6)
        systematic = (word[:3 * k:3] + extrinsic[1 - which])[order]
        x, z = plain_bcjr(np.r_[systematic, word[tail][::2]],
                          np.r_[word[1 + which:3 * k:3], word[tail][1::2]], edges[which])
        extrinsic[which, order], out[1 + which:3 * k:3] = x[:k], z[:k]
        out[tail] = np.stack([x[k:], z[k:]], 1).reshape(6, -1)
    out[:3 * k:3] = extrinsic.sum(0)
    return out[code.sent].T


@pytest.mark.parametrize("k, rate, sigma", [(40, "1/3", 1.5), (333, "1/2", 0.9),
                                            (2400, "1/3", 1.15), (1000, "3/4", 0.62)])
@pytest.mark.parametrize("iterations", [1, 2])
def test_decode_soft_equals_the_plain_version(k, rate, sigma, iterations):
    code, random = ulbc.TurboCode(k, rate), np.random.default_rng(k)
    word = code.encode(random.integers(0, 2, (20, k)))
    llr = 2 * (2.0 * word - 1 + sigma * random.normal(size=word.shape)) / sigma**2
    bits, extrinsic = code.decode_soft(llr, iterations)
    expected = plain_decode_soft(code, llr, iterations)
    assert np.array_equal(bits, code.decode(llr, iterations))
    # Rounding the input to eight bits alone moves the plain version by up to 2% in power.
    # The kernel also saturates, at six times the mean.
    limit = 4 * np.abs(llr).mean()
    error = np.clip(extrinsic, -limit, limit) - np.clip(expected, -limit, limit)
    for part in (code.sent % 3 == 0, code.sent % 3 > 0, code.sent >= 3 * k):
        assert np.mean(error[:, part] ** 2) < 0.03 * np.mean(expected[:, part] ** 2)
    for scale in (1e-50, 1e-6, 32):
        assert np.allclose(code.decode_soft(llr * scale, iterations)[1] / scale, extrinsic,
                           atol=0.3)


def test_the_decoder_blocks_extrinsic_output():
    link, random = ulbc.link_config(1, 1, 5), np.random.default_rng(0)
    llr = gaussian(random, 40, link.coded_bits).real.astype(np.float32) - 0.8
    graph, block = gr.top_block(), ulbc.turbo_decoder(link)
    graph.connect(blocks.vector_source_f(llr.ravel()), block)
    payloads, extrinsic = tap(graph, block, 0, "b"), tap(graph, block, 1, "f")
    graph.run()
    bits, expected = ulbc.TurboCode(link.packet_bits).decode_soft(llr)
    assert np.array_equal(extrinsic.data(), expected.ravel())
    assert np.array_equal(payloads.data(), np.packbits(bits[:, :-24], 1).ravel())
    assert [tag.offset for tag in payloads.tags()] == [
        i * link.payload_bytes for i in range(40)]


@pytest.mark.parametrize("name", ["mmse-pic", "ep"])
@pytest.mark.parametrize("tx, rx, variance", [(4, 4, 4e-10), (8, 8, 0), (2, 3, 1e-9)])
def test_cancellers_have_no_floor_without_noise(name, tx, rx, variance):
    """One direction of each matrix is 60 dB down."""
    h, _, _, x = rayleigh(300, tx, rx, "256qam")
    left, values, right = np.linalg.svd(h, full_matrices=False)
    values[:, -1] = 1e-3 * values[:, 0]
    h = (left * values[:, None]) @ right
    r = np.einsum("nij,nj->ni", h, x)
    bits = ulbc.demodulate(x, "256qam")
    for prior in (None, 0.5 * (2.0 * bits - 1)):
        found = ulbc.detect(h, r, "256qam", name, noise_variance=variance, prior_llr=prior)
        assert np.array_equal(found.bits, bits)
