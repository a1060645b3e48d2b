# SPDX-License-Identifier: GPL-3.0-or-later
"""The turbo code on NumPy arrays."""

from queue import Empty, SimpleQueue
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import ulbc_python as native
from .arguments import Array, bit_array, numeric, seed_value, whole


def _by_rows(name: str, rows: Array, size: int, work: Callable[[Array], Array]) -> Array:
    if rows.ndim == 0 or rows.shape[-1] != size:
        raise ValueError(f"{name} must have the shape (n, {size}), not {rows.shape}")
    result = work(rows.reshape(-1, size))
    return result.reshape(rows.shape[:-1] + result.shape[1:])


class TurboCode:
    """LTE's turbo code on blocks of k bits, terminated, without a CRC.

    rate is "1/3", "1/2", "2/3" or "3/4"; interleaver is "random", "s-random" or "qpp".
    A codeword has `n` bits: 3k + 12 at rate 1/3, and otherwise k / rate, tail included.
    """

    def __init__(self, k: int, rate: str = "1/2", interleaver: str = "random",
                 seed: int = 0) -> None:
        self._code = native.turbo_code(whole("k", k), rate, interleaver, seed_value(seed))
        self._idle: SimpleQueue[native.max_log_decoder] = SimpleQueue()
        self.k = self._code.k
        self.n = self._code.n

    @property
    def permutation(self) -> Array:
        """The second encoder's input i is bit permutation[i]."""
        return np.array(self._code.permutation)

    @property
    def sent(self) -> Array:
        """Where each bit of a codeword stands in the word of rate 1/3."""
        return np.array(self._code.sent)

    def encode(self, bits: ArrayLike) -> Array:
        """(n, k) bits to (n, N): x, z, z' for each bit, less the punctured; the tail."""
        return _by_rows("bits", bit_array(bits), self.k, self._code.encode)

    def decode(self, llr: ArrayLike, iterations: int = 8) -> Array:
        """(n, N) LLRs, ln P(1)/P(0) at any scale, to (n, k) bits. All iterations run."""
        iterations = whole("iterations", iterations, 1, 100)
        values = numeric("llr", llr)
        if values.dtype != np.float32:
            with np.errstate(over="ignore"):
                values = values.astype(np.float32)
        try:  # a decoder serves one thread at a time
            decoder = self._idle.get_nowait()
        except Empty:
            decoder = native.max_log_decoder(self._code)
        bits = _by_rows("llr", values, self.n, lambda x: decoder.decode(x, iterations))
        self._idle.put(decoder)
        return bits
