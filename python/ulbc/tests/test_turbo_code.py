# SPDX-License-Identifier: GPL-3.0-or-later
"""ulbc.TurboCode against published curves, and on the input that users have."""

import numpy as np
import pytest
from gnuradio import ulbc
from scipy.stats import binom

RATES = {"1/3": 3 * 2400 + 12, "1/2": 4800, "2/3": 3600, "3/4": 3200}


def send(code, count, es_n0_db, seed=0):
    random = np.random.default_rng(seed)
    bits = random.integers(0, 2, (count, code.k))
    variance = 0.5 / 10 ** (es_n0_db / 10)
    noise = np.sqrt(variance) * random.standard_normal((count, code.n), np.float32)
    return bits, (2 * code.encode(bits).astype(np.float32) - 1 + noise) * (2 / variance)


def test_impulse_response_of_the_lte_code():
    word = ulbc.TurboCode(40, "1/3").encode([1] + [0] * 39)
    assert "".join(map(str, word[1:48:3])) == "1111001011100101"


@pytest.mark.parametrize("rate", RATES)
def test_puncturing_keeps_the_systematic_and_tail_bits(rate):
    code, bits = ulbc.TurboCode(2400, rate), np.random.default_rng(0).integers(0, 2, (2, 2400))
    assert code.n == RATES[rate]
    assert np.array_equal(code.encode(bits),
                          ulbc.TurboCode(2400, "1/3").encode(bits)[:, code.sent])
    assert {*range(0, 7200, 3), *range(7200, 7212)} <= set(code.sent)


def circular_buffer(k):
    """TS 36.212's matrices, on places in the word of rate 1/3. Dummy bits are -1."""
    columns = [int(f"{column:05b}"[::-1], 2) for column in range(32)]
    streams = [np.r_[np.full(-(k + 4) % 32, -1), np.arange(first, 3 * k + 12, 3)]
               for first in range(3)]
    streams[2] = np.roll(streams[2], -1)
    read = [stream.reshape(-1, 32)[:, columns].T.ravel() for stream in streams]
    return np.r_[read[0], np.transpose(read[1:]).ravel()]


@pytest.mark.parametrize("k", [40, 60, 1056, 6144])
@pytest.mark.parametrize("rate", ["1/4", "1/3", "1/2", "5/6"])
def test_redundancy_versions_start_where_specified(k, rate):
    buffer = circular_buffer(k)
    for version in range(4):
        code = ulbc.TurboCode(k, rate, redundancy_version=version)
        column = 24 * version + {"5/6": 5, "1/2": 0}.get(rate, 2)
        turned = np.roll(buffer, -len(buffer) // 96 * column)
        assert np.array_equal(code.sent, np.resize(turned[turned >= 0], code.n))


def test_repeated_bits_are_added_up():
    code = ulbc.TurboCode(1024, "1/4", "qpp")
    bits, llr = send(code, 400, -5.3)
    whole = ulbc.TurboCode(1024, "1/3", "qpp").decode(code.dematch(llr))
    wrong, by_hand = (np.any(each != bits, axis=1) for each in (code.decode(llr), whole))
    assert 20 < by_hand.sum() < 200 and np.sum(wrong != by_hand) < 0.4 * by_hand.sum()


def test_new_redundancy_gains_more_than_a_repetition():
    """Two sendings at rate 5/6 make rate 5/12, whose limit is at -4.1 dB. The same word twice
    has rate 5/6 at 3 dB more, and cannot work under -1.4 dB."""
    first, second = (ulbc.TurboCode(2048, "5/6", "qpp", redundancy_version=v) for v in (0, 2))
    mother, random = ulbc.TurboCode(2048, "1/3", "qpp"), np.random.default_rng(1)
    bits = random.integers(0, 2, (50, 2048))

    def decoded(*codes):
        llr = sum(code.dematch(2.0 * code.encode(bits) - 1 + random.normal(
            size=(50, code.n)) * np.sqrt(0.5 * 10**0.2)) for code in codes)
        return np.all(mother.decode(llr) == bits, axis=1).sum()

    assert (decoded(first), decoded(first, first), decoded(first, second)) == (0, 0, 50)


# Frame error rates from AFF3CT's error_rate_references: scaled max-log-MAP, 32-bit floats.
@pytest.mark.parametrize("k, rate, iterations, ebn0_db, published, bits_in_rate",
                         [(2048, "1/2", 8, 1.0, 3.16e-1, 2024 / 4108),
                          (2048, "1/2", 8, 1.2, 6.74e-2, 2024 / 4108),
                          (6144, "1/3", 6, 0.4, 5.61e-1, 6144 / 18444),
                          (6144, "1/3", 6, 0.6, 3.84e-2, 6144 / 18444)])
def test_within_a_tenth_of_a_db_of_aff3ct(k, rate, iterations, ebn0_db, published,
                                          bits_in_rate):
    code, count = ulbc.TurboCode(k, rate, "qpp"), 1500
    for offset in (0.1, -0.1):
        bits, llr = send(code, count, ebn0_db + offset + 10 * np.log10(bits_in_rate))
        errors = np.any(code.decode(llr, iterations) != bits, axis=1).sum()
        low, high = binom.interval(0.99, count, published)
        assert errors < low if offset > 0 else errors > high


def test_no_errors_from_3_to_40_db_at_any_scale():
    code = ulbc.TurboCode(2432, "1/3", "qpp")
    for ebn0_db in (3, 5, 8, 12, 20, 30, 40):
        bits, llr = send(code, 70, ebn0_db - 4.78)
        for scale in (1, 1e-12, 1e12):
            assert np.array_equal(code.decode(llr * scale), bits)


@pytest.mark.parametrize("known", [1e6, np.inf])
def test_known_bits_do_not_drown_the_rest(known):
    code = ulbc.TurboCode(1024, "1/3", "qpp")
    bits, llr = send(code, 70, -4)
    llr[:, :code.n // 2] = known * (2.0 * code.encode(bits)[:, :code.n // 2] - 1)
    assert np.array_equal(code.decode(llr[:, :]), bits)


def test_a_dead_stream_does_not_set_the_scale():
    code = ulbc.TurboCode(1024, "1/3", "qpp")
    bits, llr = send(code, 70, 0.5)
    dead = np.random.default_rng(1).permutation(code.n)[:code.n * 2 // 5]
    llr[:, dead] = np.random.default_rng(2).normal(0, 1e-3, (70, len(dead)))
    assert np.array_equal(code.decode(llr), bits)


@pytest.mark.parametrize("share, gain", [(0.3, 0.01), (0.4, 1e-4), (0.5, 30), (0.1, 1000)])
def test_the_scale_changes_nothing_where_some_llrs_stand_apart(share, gain):
    code, random = ulbc.TurboCode(2400, "1/3"), np.random.default_rng(0)
    bits = random.integers(0, 2, (35, code.k))
    gains = np.where(random.random((35, code.n)) < share, gain, 1)
    variance = 0.45 if gain < 1 else 1.3
    noise = variance**0.5 * random.normal(size=gains.shape)
    llr = 2 * gains * (gains * (2.0 * code.encode(bits) - 1) + noise) / variance
    for scale in (1e-50, 0.01, 1, 10, 32, 1e60):
        assert np.array_equal(code.decode(llr * scale), bits)


@pytest.mark.parametrize("k", [40, 777, 2400])
def test_words_decode_alike_alone_and_in_a_batch(k):
    code = ulbc.TurboCode(k)
    bits, llr = send(code, 19, -3)  # so that they fail, and every rounding shows
    together = code.decode(llr)
    assert np.array_equal(together, [code.decode(word)
                                     for word in llr]) and np.any(together != bits)


def test_round_trips_at_random_sizes():
    random = np.random.default_rng(1)
    for seed, k in enumerate([40, 41, 65536, *random.integers(40, 5000, 60)]):
        code = ulbc.TurboCode(k, random.choice(list(RATES)), ("random", "s-random")[seed % 2],
                              seed)
        bits = random.integers(0, 2, (2, k))
        assert np.array_equal(code.decode(2.0 * code.encode(bits) - 1, 2), bits)
    assert code.decode(np.empty((0, code.n))).shape == (0, k)


@pytest.mark.parametrize("call, cause", [
    (lambda: ulbc.TurboCode(2400, interleaver="qpp"), "between 2368 and 2432"),
    (lambda: ulbc.TurboCode(39), "from 40 to 65536"),
    (lambda: ulbc.TurboCode(40, rate=0.6), "choose from 1/3"),
    (lambda: ulbc.TurboCode(40, seed=-1), "seed"),
    (lambda: ulbc.TurboCode(40).encode([2] * 40), "0 or 1"),
    (lambda: ulbc.TurboCode(40).encode([1] * 41), r"shape \(n, 40\)"),
    (lambda: ulbc.TurboCode(40).decode([np.nan] * 80), "NaN"),
    (lambda: ulbc.TurboCode(40).decode(2 * np.zeros(80, np.uint8) - 1), "wrap around"),
    (lambda: ulbc.TurboCode(40).decode([1] * 80, 0), "iterations"),
])
def test_bad_arguments_name_their_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
