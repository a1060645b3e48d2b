# SPDX-License-Identifier: GPL-3.0-or-later
"""The turbo code on NumPy arrays."""

import contextlib
from queue import Empty, SimpleQueue
from typing import Any, Iterator, Optional, Union

import numpy as np
from numpy.typing import ArrayLike

from . import ulbc_python as native
from .arguments import Array, bit_array, choice, llr_array, seed_value, whole
from .values import Value


def _rows(name: str, values: Array, size: int) -> Array:
    if values.ndim == 0 or values.shape[-1] != size:
        raise ValueError(f"{name} must have the shape (n, {size}), not {values.shape}")
    return values.reshape(-1, size)


def _shaped_like(given: Array, rows: Array) -> Array:
    return rows.reshape(given.shape[:-1] + rows.shape[1:])


def _single_precision(llr: Array) -> tuple[Array, Array]:
    """The rows as float32, and the power of two that each was divided by to fit."""
    exponents = np.zeros((len(llr), 1), int)
    if llr.dtype.kind == "f" and llr.dtype.itemsize > 4:
        sample = llr[:, ::1 + llr.shape[1] // 256]
        counted = np.isfinite(sample) & (sample != 0)
        mean = np.sum(np.frexp(sample)[1] * counted, 1) // np.maximum(counted.sum(1), 1)
        exponents[:, 0] = np.where(np.abs(mean) > 60, mean, 0)
    with np.errstate(over="ignore", under="ignore"):
        scaled = np.ldexp(llr, -exponents) if exponents.any() else llr
        return scaled.astype(np.float32, copy=False), exponents


class TurboCode(Value):
    """LTE's turbo code on blocks of k bits, terminated, without a CRC.

    k: 40 to 65536.
    rate: 1/4, 1/3, 3/7, 1/2, 4/7, 2/3, 3/4 or 5/6, as text or as a number.
    interleaver: random, s-random or qpp.
    seed: of a random interleaver.
    redundancy_version: 0 to 3, to read the codeword from LTE's circular buffer, as burst
        format 2 does. None punctures as format 1 does, and is 0 at the rates that it lacks.

    A codeword has `n` bits: 3k + 12 at rate 1/3, and otherwise k / rate, tail included.
    """

    def __init__(self, k: int, rate: Union[str, float] = "1/2", interleaver: str = "random",
                 seed: int = 0, redundancy_version: Optional[int] = None) -> None:
        self.rate, self.interleaver = choice("rate", rate), choice("interleaver", interleaver)
        self.seed = seed_value(seed)
        self.redundancy_version = (None if redundancy_version is None
                                   else whole("redundancy_version", redundancy_version))
        self._code = native.turbo_code(whole("k", k), self.rate, self.interleaver, self.seed,
                                       self.redundancy_version)
        self._idle: SimpleQueue[native.max_log_decoder] = SimpleQueue()
        self.k = self._code.k
        self.n = self._code.n

    def arguments(self) -> dict[str, Any]:
        names = ["k", "rate", "interleaver", "seed"]
        if self.redundancy_version is not None:
            names.append("redundancy_version")
        return {name: getattr(self, name) for name in names}

    @property
    def permutation(self) -> Array:
        """The second encoder's input i is bit permutation[i]."""
        return np.array(self._code.permutation)

    @property
    def sent(self) -> Array:
        """Where each bit of a codeword stands in the word of rate 1/3."""
        return np.array(self._code.sent)

    def encode(self, bits: ArrayLike) -> Array:
        """(n, k) bits to (n, N), in the order of `sent`."""
        values = bit_array(bits)
        return _shaped_like(values, self._code.encode(_rows("bits", values, self.k)))

    def dematch(self, llr: ArrayLike) -> Array:
        """(n, N) LLRs to those of the word of rate 1/3, with 0 for a bit that was not sent.

        For soft combining, add these up over the transmissions of a block, at any rates and
        redundancy versions, and decode the sum with the same code at rate 1/3.
        """
        values = llr_array("llr", llr)
        rows = _rows("llr", values, self.n)
        word = np.zeros((len(rows), 3 * self.k + 12), np.result_type(rows, np.float32))
        np.add.at(word.T, self.sent, rows.T)
        return _shaped_like(values, word)

    @contextlib.contextmanager
    def _decoder(self) -> Iterator[native.max_log_decoder]:
        """One serves one thread at a time."""
        try:
            decoder = self._idle.get_nowait()
        except Empty:
            decoder = native.max_log_decoder(self._code)
        yield decoder
        self._idle.put(decoder)

    def decode(self, llr: ArrayLike, iterations: int = 8) -> Array:
        """(n, N) LLRs, ln P(1)/P(0) at any scale, to (n, k) bits. All iterations run."""
        values = llr_array("llr", llr)
        rows = _rows("llr", values, self.n)
        with self._decoder() as decoder:
            return _shaped_like(values, decoder.decode(
                rows if rows.dtype == np.float32 else _single_precision(rows)[0],
                whole("iterations", iterations, 1, 100)))

    def decode_soft(self, llr: ArrayLike, iterations: int = 8) -> tuple[Array, Array]:
        """As decode, and also the (n, N) extrinsic LLRs of all coded bits, on llr's scale.

        A bit's a posteriori LLR is its llr plus its extrinsic one.
        """
        values = llr_array("llr", llr)
        rows, exponents = _single_precision(_rows("llr", values, self.n))
        with self._decoder() as decoder:
            bits, extrinsic = decoder.decode_soft(rows,
                                                  whole("iterations", iterations, 1, 100))
        if exponents.any():
            extrinsic = np.ldexp(extrinsic.astype(values.dtype), exponents)
        return _shaped_like(values, bits), _shaped_like(values, extrinsic)
