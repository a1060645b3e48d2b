# SPDX-License-Identifier: GPL-3.0-or-later
"""A second transmitter, written from docs/air-interface.md alone, must give our samples.
It also pins format version 1: recordings must stay readable."""

import itertools
import math
import zlib

import numpy as np
import pytest
from gnuradio import ulbc
from helpers import BITS, error_db, qam, transmit

MASK = 2**64 - 1
RATES = ["1/3", "1/2", "2/3", "3/4"]


def mix(x):
    x = (x + 0x9E3779B97F4A7C15) & MASK
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & MASK
    x = (x ^ x >> 27) * 0x94D049BB133111EB & MASK
    return x ^ x >> 31


def words(seed, purpose, index=0):
    """MT19937-64."""
    state = [mix(mix(mix(seed) + purpose) + index)]
    for i in range(1, 312):
        state.append((6364136223846793005 * (state[-1] ^ state[-1] >> 62) + i) & MASK)
    for i in itertools.cycle(range(312)):
        x = state[i] & ~0x7FFFFFFF | state[(i + 1) % 312] & 0x7FFFFFFF
        x = state[i] = state[(i + 156) % 312] ^ x >> 1 ^ (x & 1) * 0xB5026F5AA96619E9
        x ^= x >> 29 & 0x5555555555555555
        x ^= x << 17 & 0x71D67FFFEDA60000
        x ^= x << 37 & 0xFFF7EEE000000000
        yield x ^ x >> 43


def bits_of(source, count):
    return np.array([next(source) >> 63 for _ in range(count)])


def corners(source, count):
    return (1 - 2 * bits_of(source, 2 * count).reshape(-1, 2)) @ [1, 1j]


def permutation(source, size):
    order = list(range(size))
    for i in range(size - 1, 0, -1):
        j = next(source) % (i + 1)
        order[i], order[j] = order[j], order[i]
    return order


def s_random(source, k):
    def fits(at, last):
        near = range(max(at - spread, 0), min(at + spread, last) + 1)
        return all(i == at or abs(order[i] - order[at]) > spread for i in near)

    def place(i):
        for j in [*range(i, k), *range(i)]:
            order[i], order[j] = order[j], order[i]
            if fits(i, i) and (j >= i or fits(j, i)):
                return True
            order[i], order[j] = order[j], order[i]
        return False

    for spread in range(math.isqrt(k) // 2, -1, -1):
        order = permutation(source, k)
        if all(map(place, range(k))):
            return order


@pytest.mark.parametrize("k", [40, 2400])
def test_the_specification_gives_our_s_random_interleaver(k):
    ours = ulbc.TurboCode(k, interleaver="s-random", seed=3).permutation
    assert ours.tolist() == s_random(words(3, 0), k)


def crc24(data):
    register = 0
    for bit in np.unpackbits(np.frombuffer(data, np.uint8)).tolist():
        register = (register << 1 & 0xFFFFFF) ^ (register >> 23 ^ bit) * 0x864CFB
    return register.to_bytes(3, "big")


def coded_bits(k, rate):
    return [3 * k + 12, 2 * k, math.ceil(3 * k / 2), math.ceil(4 * k / 3)][rate]


def encode(payload, rate, order):
    u = np.unpackbits(np.frombuffer(payload + crc24(payload), np.uint8))
    k, columns, tail = len(u), [u], []
    keep = np.zeros((k, 3), bool)
    keep[:, 0] = True
    for encoder, inputs in enumerate((u, u[order])):
        s1 = s2 = s3 = 0
        parity = []
        for x in inputs:
            a = x ^ s2 ^ s3
            parity.append(a ^ s1 ^ s3)
            s1, s2, s3 = a, s1, s2
        for _ in range(3):
            tail += [s2 ^ s3, s1 ^ s3]
            s1, s2, s3 = 0, s1, s2
        columns.append(parity)
        period, count = [1, 2, 4, 6][rate], (coded_bits(k, rate) - k - 12 + 1 - encoder) // 2
        grid = np.arange(encoder * period // 2, k, period)
        keep[grid[(2 * np.arange(count) + 1) * len(grid) // (2 * count)], 1 + encoder] = True
    return np.concatenate([np.transpose(columns)[keep], tail])


class Link:
    def __init__(self, tx, size, used, modulation, rate, spacing, seed):
        vars(self).update(locals())
        self.f = np.array([*range(-used // 2, 0), *range(1, used // 2 + 1)])
        self.pilots, source = np.zeros((tx, 7, used), complex), words(seed, 3)
        for (symbol, shift), a in itertools.product(((1, 0), (5, spacing // 2)), range(tx)):
            own = (self.f - shift) % spacing == a
            self.pilots[a, symbol, own] = np.sqrt(tx / 2) * corners(source, own.sum())
        stride = next(s for s in itertools.count(382 * used // 1000) if math.gcd(s, used) == 1)
        self.places = [(s, i * stride % used) for i in range(used) for s in range(7)
                       if not self.pilots[:, s, i * stride % used].any()]
        self.capacity = len(self.places) * tx * BITS[modulation]
        share = self.capacity // math.ceil(self.capacity / coded_bits(2400, rate))
        self.k = next(k for k in range(2400, 0, -8) if coded_bits(k, rate) <= share)

    def samples(self, grid, guards):
        bins = np.zeros((*grid.shape[:2], self.size), complex)
        bins[..., self.f] = grid
        bodies = np.fft.ifft(bins, norm="ortho")
        return np.hstack([
            np.hstack([bodies[:, s, -g:], bodies[:, s]]) for s, g in enumerate(guards)])

    def head(self, length, sequence):
        symbols = math.ceil(720 / self.used)
        grid = np.zeros((self.tx, 2 + symbols, self.used), complex)
        for a in range(self.tx):
            grid[a, self.f % 2, range(self.used)] = corners(words(0, 9, a), self.used)
        digest = crc24(self.seed.to_bytes(8, "big") + self.k.to_bytes(4, "big") + b"\0")[2]
        header = bytes([16 + 4 * list(BITS).index(self.modulation) + self.rate,
                        16 * self.tx + self.spacing, digest])
        header += (length - 1).to_bytes(2, "big") + sequence.to_bytes(2, "big")
        word = encode(header, 0, [(11 * i + 20 * i * i) % 80 for i in range(80)])
        places = np.arange(symbols * self.used)
        steps = 1 - 2.0 * np.resize(word, (len(places) // 6, 5))
        signs = np.cumprod(np.insert(steps, 0, 1, axis=1), axis=1).ravel()
        grid[places // 6 % self.tx, 2 + places // self.used, places % self.used] = (
            np.sqrt(self.tx / 2) * signs * corners(words(0, 10), len(places)))
        return self.samples(grid, [self.size // 8] * (2 + symbols))

    def subframe(self, payloads):
        order = permutation(words(self.seed, 1), coded_bits(self.k, self.rate))
        turbo = permutation(words(self.seed, 0), self.k)
        coded = np.concatenate([encode(p, self.rate, turbo)[order] for p in payloads])
        bits = bits_of(words(self.seed, 2), self.capacity)
        bits[:len(coded)] ^= coded
        grid = self.pilots.copy()
        symbols, subcarriers = np.transpose(self.places)
        grid[:, symbols, subcarriers] = qam(bits.reshape(len(self.places), self.tx, -1)).T
        guard = self.size // 14
        return self.samples(grid, [self.size // 2 - 6 * guard] + [guard] * 6)

    def burst(self, pdu, sequence):
        size, source = self.k // 8 - 3, words(0, 11, sequence)
        data = pdu + zlib.crc32(pdu).to_bytes(4, "big")
        data += bytes(-len(data) % size)
        key = b"".join(next(source).to_bytes(8, "little") for _ in range(len(data) // 8 + 1))
        data = bytes(a ^ b for a, b in zip(data, key))
        packets = [data[i:i + size] for i in range(0, len(data), size)]
        each = self.capacity // coded_bits(self.k, self.rate)
        return np.hstack([
            self.head(len(pdu), sequence),
            *(self.subframe(packets[i:i + each]) for i in range(0, len(packets), each)),
            np.zeros((self.tx, max(64, self.size // 8)))])


@pytest.mark.parametrize("tx, bandwidth, size, used, modulation, rate, spacing, seed", [
    (4, 20, 2048, 1200, "16qam", 1, 4, 0), (2, 5, 512, 300, "64qam", 3, 5, 77),
    (1, 1.4, 128, 72, "qpsk", 0, 1, 0), (3, 3, 256, 180, "256qam", 2, 3, 1)])
def test_the_specification_gives_our_samples(tx, bandwidth, size, used, modulation, rate,
                                             spacing, seed):
    pdus = [b"first", np.random.default_rng(0).bytes(1500)]
    theirs = Link(tx, size, used, modulation, rate, spacing, seed)
    expected = np.hstack([theirs.burst(pdu, sequence) for sequence, pdu in enumerate(pdus)])
    ours, _ = transmit(ulbc.link_config(tx, tx, bandwidth, modulation, RATES[rate],
                                        pilot_spacing=spacing, seed=seed), pdus, backoff=20)
    assert error_db(ours, 0.1 * np.sqrt(size / used) * expected) < -100
