# SPDX-License-Identifier: GPL-3.0-or-later
"""A second transmitter, written from docs/air-interface.md alone. Of the product it takes only
the QPP interleavers of TS 36.212."""

import functools
import itertools
import math
import zlib

import numpy as np
from gnuradio import ulbc
from helpers import BITS, qam

MASK = 2**64 - 1
RATES = ["1/3", "1/2", "2/3", "3/4", "1/4", "5/6", "3/7", "4/7"]
INTERLEAVERS = ["random", "s-random", "qpp"]
#: FFT size, used subcarriers, and the indices and the boost of format 2's preamble.
BANDS = {1.4: (128, 72, (378104, 63015), 4), 3: (256, 180, (63364, 427641), 2.5),
         5: (512, 300, (589168, 183497), 2), 10: (1024, 600, (32080, 44685), 1.5),
         15: (1536, 900, (25840, 52031), 1), 20: (2048, 1200, (8052, 44041), 1)}
LTE_SIZES = [*range(40, 512, 8), *range(512, 1024, 16), *range(1024, 2048, 32),
             *range(2048, 6145, 64)]
SYMBOLS = {3: [1, 3, 5], 5: [1, 2, 3, 4, 5], 7: [0, 1, 2, 3, 4, 5, 6]}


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


@functools.lru_cache(None)
def turbo_order(interleaver, k, seed):
    if interleaver == "qpp":
        return ulbc.TurboCode(k, interleaver="qpp").permutation
    return {"random": permutation, "s-random": s_random}[interleaver](words(seed, 0), k)


def crc24(data):
    register = 0
    for bit in np.unpackbits(np.frombuffer(data, np.uint8)).tolist():
        register = (register << 1 & 0xFFFFFF) ^ (register >> 23 ^ bit) * 0x864CFB
    return register.to_bytes(3, "big")


def coded_bits(k, rate):
    return [3 * k + 12, 2 * k, math.ceil(3 * k / 2), math.ceil(4 * k / 3), 4 * k,
            math.ceil(6 * k / 5), math.ceil(7 * k / 3), math.ceil(7 * k / 4)][rate]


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


def circular(word, count, version, skipped=2):
    """So many bits of the circular buffer, from a codeword at rate 1/3. Dummy bits are -1."""
    rows = math.ceil(len(word) / 3 / 32)
    streams = [np.r_[[-1] * (32 * rows - len(word) // 3), word[d::3]] for d in range(3)]
    streams[2] = np.roll(streams[2], -1)
    columns = [int(f"{i:05b}"[::-1], 2) for i in range(32)]
    first, *others = [stream.reshape(rows, 32).T[columns].ravel() for stream in streams]
    buffer = np.roll(np.r_[first, np.transpose(others).ravel()],
                     -rows * (24 * version + skipped))
    return np.resize(buffer[buffer >= 0], count)


def with_crc32(data):
    return data + zlib.crc32(data).to_bytes(4, "big")


def cut(data, size):
    return [data[i:i + size].ljust(size, b"\0") for i in range(0, len(data), size)]


def scrambled(packets, sequence):
    key = (byte for word in words(0, 11, sequence) for byte in word.to_bytes(8, "little"))
    return [bytes(byte ^ next(key) for byte in packet) for packet in packets]


def records(pdus):
    return [with_crc32((len(pdu) - 1).to_bytes(2, "big") + index.to_bytes(2, "big") + pdu)
            for index, pdu in enumerate(pdus)]


def packets_of(pdus, k):
    size = k // 8 - 3
    if len(pdus) == 1:
        return cut(with_crc32(pdus[0]), size)
    width = 1 if size < 256 else 2
    size -= width
    starts = list(itertools.accumulate(map(len, records(pdus[:-1])), initial=0))
    return [next((s % size for s in starts if s // size == i), 256**width - 1).to_bytes(
        width, "big") + part for i, part in enumerate(cut(b"".join(records(pdus)), size))]


def completed(precoder):
    """The square matrix P, as our transmitter makes it."""
    tx, streams = np.shape(precoder)
    matrix = precoder * np.sqrt(streams) / np.linalg.norm(precoder)
    for _ in range(streams, tx):
        rests = np.eye(tx) - matrix @ np.linalg.pinv(matrix)
        power = np.sum(np.abs(rests) ** 2, axis=0)
        first = np.argmax(power >= 0.49 * power.max())
        matrix = np.c_[matrix, rests[:, first] / np.sqrt(power[first])]
    return matrix


class Format1:
    """Bursts are (antennas, samples), at a back-off of 0 dB."""

    def __init__(self, tx, bandwidth, modulation="16qam", rate="1/2", pilot_spacing=None,
                 seed=0, packet_bits=None, interleaver="random"):
        self.tx, self.streams, self.spacing, self.seed = tx, tx, pilot_spacing or tx, seed
        self.modulation, self.rate = modulation, RATES.index(rate)
        self.packet_bits, self.interleaver = packet_bits, interleaver
        self.size, self.used, self.indices, self.boost = BANDS[bandwidth]
        used, spacing = self.used, self.spacing
        self.header_symbols = math.ceil(720 / used)
        self.f = np.array([*range(-used // 2, 0), *range(1, used // 2 + 1)])
        self.pilots, source = np.zeros((tx, 7, used), complex), words(seed, 3)
        for (symbol, shift), a in itertools.product(((1, 0), (5, spacing // 2)), range(tx)):
            own = (self.f - shift) % spacing == a
            self.pilots[a, symbol, own] = np.sqrt(tx / 2) * corners(source, own.sum())
        stride = next(s for s in itertools.count(382 * used // 1000) if math.gcd(s, used) == 1)
        free = ~self.pilots.any(axis=0)
        self.places = {count: [(s, k) for k in np.arange(used) * stride % used for s in symbols
                               if free[s, k]] for count, symbols in SYMBOLS.items()}

    def capacity(self, symbols=7):
        return len(self.places[symbols]) * self.streams * BITS[self.modulation]

    def room(self, k, symbols=7):
        """The packets that a subframe takes."""
        return self.capacity(symbols) // coded_bits(k, self.rate)

    def samples(self, grid, guards):
        bins = np.zeros((*grid.shape[:2], self.size), complex)
        bins[..., self.f] = grid
        bodies = np.fft.ifft(bins, norm="ortho") * np.sqrt(self.size / self.used)
        return np.hstack([
            np.hstack([bodies[:, s, -g:], bodies[:, s]]) for s, g in enumerate(guards)])

    def digest(self, k, interleaver):
        return crc24(self.seed.to_bytes(8, "big") + k.to_bytes(4, "big")
                     + bytes([INTERLEAVERS.index(interleaver)]))[2]

    def head(self, k, length, sequence):
        grid = np.zeros((self.tx, 2 + self.header_symbols, self.used), complex)
        for a in range(self.tx):
            grid[a, self.f % 2, range(self.used)] = corners(words(0, 9, a), self.used)
        header = bytes([16 + 4 * list(BITS).index(self.modulation) + self.rate,
                        16 * self.tx + self.spacing, self.digest(k, self.interleaver)])
        header += (length - 1).to_bytes(2, "big") + sequence.to_bytes(2, "big")
        word = encode(header, 0, [(11 * i + 20 * i * i) % 80 for i in range(80)])
        places = np.arange(self.header_symbols * self.used)
        steps = 1 - 2.0 * np.resize(word, (len(places) // 6, 5))
        signs = np.cumprod(np.insert(steps, 0, 1, axis=1), axis=1).ravel()
        grid[places // 6 % self.tx, 2 + places // self.used, places % self.used] = (
            np.sqrt(self.tx / 2) * signs * corners(words(0, 10), len(places)))
        return self.samples(grid, [self.size // 8] * grid.shape[1])

    def ports(self, vectors, subcarriers):
        return vectors

    def subframe(self, codewords, symbols=7):
        order = permutation(words(self.seed, 1), len(codewords[0]))
        coded = np.concatenate([word[order] for word in codewords]).astype(int)
        bits = bits_of(words(self.seed, 2), self.capacity(symbols))
        bits[:len(coded)] ^= coded
        grid = self.pilots.copy()
        times, subcarriers = np.transpose(self.places[symbols])
        grid[:, times, subcarriers] = self.ports(
            qam(bits.reshape(len(times), self.streams, -1)).T, subcarriers)
        guard = self.size // 14
        return self.samples(grid[:, SYMBOLS[symbols]],
                            [self.size // 2 - 6 * guard] + [guard] * (symbols - 1))

    def joined(self, head, subframes):
        return np.hstack([head, *subframes, np.zeros((self.tx, max(64, self.size // 8)))])

    def burst(self, pdu, sequence):
        share = self.capacity() // math.ceil(self.capacity() / coded_bits(2400, self.rate))
        sizes = LTE_SIZES if self.interleaver == "qpp" else range(8, 2401, 8)
        k = self.packet_bits or max(
            k for k in sizes if k <= 2400 and coded_bits(k, self.rate) <= share)
        order, each = turbo_order(self.interleaver, k, self.seed), self.room(k)
        coded = [encode(packet, self.rate, order)
                 for packet in scrambled(packets_of([pdu], k), sequence)]
        return self.joined(self.head(k, len(pdu), sequence), [
            self.subframe(coded[i:i + each]) for i in range(0, len(coded), each)])


class Format2(Format1):
    """`matrix` is P, which follows from the precoder and may be replaced."""

    def __init__(self, *link, streams=None, precoder=None, sender=0, **more):
        super().__init__(*link, **more)
        self.precoded, self.sender = precoder is not None, sender
        self.streams = precoder.shape[1] if self.precoded else streams or self.tx
        self.matrix = completed(precoder) if self.precoded else np.eye(self.tx)

    def cdd(self, count):
        """c(count, a) as (ports, subcarriers), and zeros on the other ports."""
        a = np.arange(self.tx)[:, None]
        return (a < count) * np.exp(2j * np.pi * a * (a / (2 * count) - self.f / self.used))

    def ports(self, vectors, subcarriers):
        tx, s = self.tx, self.streams
        if self.precoded:
            return np.sqrt(tx / s) * np.eye(tx, s) @ vectors
        if s == tx:
            return vectors
        mixer = np.exp(-2j * np.pi * np.outer(range(tx), range(s)) / tx)
        return self.cdd(tx)[:, subcarriers] * (mixer @ vectors) / np.sqrt(s)

    def head(self, k, interleaver, pdus, sequence, version):
        length = len(pdus[0]) if len(pdus) == 1 else sum(map(len, records(pdus)))
        fields = [(3, 2), (2, list(BITS).index(self.modulation)), (3, self.rate), (4, self.tx),
                  (4, self.spacing), (8, self.digest(k, interleaver)), (3, self.streams - 1),
                  (1, self.precoded), (20, length - 1),
                  (8, LTE_SIZES.index(k) if k in LTE_SIZES else 255), (2, version), (4, 0),
                  (10, len(pdus) - 1), (16, sequence), (16, self.sender)]
        header = int("".join(f"{value:0{bits}b}" for bits, value in fields), 2)
        order = [(15 * i + 32 * i * i) % 128 for i in range(128)]
        word = circular(encode(header.to_bytes(13, "big"), 0, order), 396, 0)
        grid = np.zeros((2 + self.header_symbols, self.used), complex)
        for m, index in enumerate(self.indices):
            grid[m, self.f % 2 == m] = np.sqrt(self.boost) * corners(
                words(0, 15, index), self.used // 2)
        q = corners(words(0, 16), grid[2:].size).reshape(-1, self.used)
        data = self.f % 4 != 1
        a, b = 1 - 2 * np.resize(word, (len(q), data.sum(), 2)).transpose(2, 0, 1)
        grid[2:] = np.sqrt(0.8) * q
        grid[2:, data] = np.sqrt(0.4) * (a * q[:, data].real + 1j * b * q[:, data].imag)
        n = self.streams if self.precoded else self.tx
        return self.samples(np.sqrt(self.tx / n) * self.cdd(n)[:, None] * grid,
                            [self.size // 8] * len(grid))

    def best_k(self, symbols=7):
        return max(LTE_SIZES, key=lambda k: (self.room(k, symbols) * (k - 24), k))

    def layout(self, pdus, k):
        """The symbols of each subframe."""
        whole, rest = divmod(len(packets_of(pdus, k)) - 1, self.room(k))
        return [7] * whole + [next(s for s in SYMBOLS if rest < self.room(k, s))]

    def chosen_k(self, pdus):
        """As our transmitter does."""
        usual = self.packet_bits or self.best_k()
        layout = self.layout(pdus, usual)
        if len(layout) == 1 and not self.packet_bits:
            for symbols in (3, 5):
                k = self.best_k(symbols)
                count = len(packets_of(pdus, k))
                if (k <= usual and count <= min(self.room(k, symbols), self.room(usual))
                        and self.layout(pdus, k) < layout):
                    return k
        return usual

    def burst(self, pdus, sequence, k=None, version=0):
        k, interleaver = k or self.chosen_k(pdus), self.interleaver
        if interleaver == "random":
            interleaver = "qpp" if k in LTE_SIZES else "s-random"
        order, each = turbo_order(interleaver, k, self.seed), self.room(k)
        coded = [circular(encode(packet, 0, order), coded_bits(k, self.rate), version,
                          {"3/7": 0, "1/2": 0, "5/6": 5}.get(RATES[self.rate], 2))
                 for packet in scrambled(packets_of(pdus, k), sequence)]
        return self.matrix @ self.joined(self.head(k, interleaver, pdus, sequence, version), [
            self.subframe(coded[i * each:(i + 1) * each], symbols)
            for i, symbols in enumerate(self.layout(pdus, k))])

    def groups(self, waiting, burst_subframes=20):
        """The PDUs of each burst, as our transmitter takes them from its queue."""
        usual = self.packet_bits or self.best_k()
        head, guard = (2 + self.header_symbols) * self.size * 9 // 8, self.size // 14

        def goes_alone(pdu):
            return 8 * head <= sum(symbols * (self.size + guard) + self.size // 2 - 7 * guard
                                   for symbols in self.layout([pdu], self.chosen_k([pdu])))

        found = [waiting[:1]]
        for pdu in waiting[1:]:
            last = found[-1]
            if (goes_alone(last[0]) or goes_alone(pdu) or len(last) == 1024
                    or len(self.layout([*last, pdu], usual)) > burst_subframes):
                found.append([])
            found[-1].append(pdu)
        return found
