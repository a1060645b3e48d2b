# SPDX-License-Identifier: GPL-3.0-or-later
"""The QAM of TS 36.211, on NumPy arrays and for gr-digital."""

from typing import Any, Optional

import numpy as np
from numpy.typing import ArrayLike

from . import ulbc_python as native
from .arguments import Array, bit_array, numeric, require_finite


def modulate(bits: ArrayLike, modulation: str = "16qam") -> Array:
    """Map bits to QAM symbols of unit mean energy (TS 36.211).

    bits: 0 or 1, along the last axis.
    modulation: qpsk, 16qam, 64qam or 256qam.
    """
    values = np.atleast_1d(bit_array(bits))
    size = native.bits_per_symbol(modulation)
    if values.shape[-1] % size:
        raise ValueError(f"{modulation} takes {size} bits a symbol, and the last axis of "
                         f"bits has {values.shape[-1]}")
    symbols = native.map_bits(values, modulation)
    return symbols.reshape(values.shape[:-1] + (values.shape[-1] // size,))


def demodulate(symbols: ArrayLike, modulation: str = "16qam",
               noise_variance: Optional[ArrayLike] = None) -> Array:
    """The inverse of modulate: the bits of the nearest points, along the last axis.

    symbols: complex, on the scale of modulate's.
    modulation: qpsk, 16qam, 64qam or 256qam.
    noise_variance: of a complex symbol; one number, or one for each. With it, the result is
        max-log LLRs, ln P(1)/P(0), instead of bits.
    """
    values = np.atleast_1d(numeric("symbols", symbols, allow_complex=True))
    require_finite("symbols", values)
    size = native.bits_per_symbol(modulation)
    shape = values.shape[:-1] + (values.shape[-1] * size,)
    if noise_variance is not None:
        from .detection import detect

        llr = detect(np.ones((1, 1)), values[..., None], modulation, "zf", soft=True,
                     noise_variance=noise_variance).llr
        return np.reshape(np.asarray(llr), shape)
    # Each bit is the sign of what is left of its axis, folded about the bit before.
    rest, bits = np.stack([values.real, values.imag], -1) * np.sqrt(2 * (2**size - 1) / 3), []
    for level in range(size // 2 - 1, -1, -1):
        bits.append(rest < 0)
        rest = 2**level - np.abs(rest)
    return np.array(np.stack(bits, -2).reshape(shape), np.uint8)


def constellation(modulation: str = "16qam") -> Any:
    """Our QAM as a gr-digital constellation object. gr-digital's own QAM has other labels.

    modulation: qpsk, 16qam, 64qam or 256qam. A point's index is its bits, the first highest.
    """
    from gnuradio import digital

    size = native.bits_per_symbol(modulation)
    labels = np.arange(2**size)[:, None] >> np.arange(size)[::-1] & 1
    return digital.constellation_calcdist(modulate(labels.ravel(), modulation).tolist(), [], 4,
                                          1, digital.constellation.NO_NORMALIZATION).base()
