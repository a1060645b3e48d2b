# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns what NumPy users pass into what the C++ classes take, or says why not."""

import numbers
from typing import Any, Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import ulbc_python as native
from .units import quantity

Array = NDArray[Any]
BANDWIDTHS = (20, 15, 10, 5, 3, 1.4)


def whole(name: str, value: Any, low: int = -2**31, high: int = 2**31 - 1) -> int:
    if not isinstance(value, (int, numbers.Real)) or value % 1 != 0:
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    result: int = int(value)
    if not low <= result <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {result}")
    return result


def seed_value(value: Any) -> int:
    return whole("seed", value, 0, 2**64 - 1)


def real(name: str, value: Any, unit: str = "") -> float:
    """Takes text such as "2.4 GHz" too."""
    if isinstance(value, str):
        try:
            return quantity(value, unit)
        except ValueError as error:
            raise ValueError(f"{name} must be a number, and {error}") from None
    if not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number, not {value!r}")
    return float(value)


def choice(what: str, value: Any, *others: str) -> str:
    """The usual spelling of one of the library's choices of `what`, or of the others."""
    names = [*native.choices.get(what, ()), *others]
    return names[native.find_choice(what, names, str(value))]


def numeric(name: str, value: ArrayLike, allow_complex: bool = False) -> Array:
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is not an array of numbers: {error}") from None
    if array.dtype.kind not in ("biufc" if allow_complex else "biuf"):
        kind = "numbers" if allow_complex else "real numbers"
        raise ValueError(f"{name} must be an array of {kind}, not of {array.dtype}")
    return array


def llr_array(name: str, value: ArrayLike) -> Array:
    llr = numeric(name, value)
    if llr.dtype.kind in "ub":
        raise ValueError(f"{name} has the type {llr.dtype}, which cannot be negative. In "
                         "2 * bits - 1, unsigned bits wrap around: write 2.0 * bits - 1")
    return llr


def require_finite(name: str, array: Array) -> None:
    bad = np.argwhere(~np.isfinite(np.atleast_1d(array)))
    if len(bad):
        raise ValueError(f"{name} has a NaN or an infinity at {bad[0].tolist()}")


def bit_array(value: ArrayLike) -> Array:
    bits = numeric("bits", value)
    if not np.all((bits == 0) | (bits == 1)):
        raise ValueError("bits must be 0 or 1")
    return bits.astype(np.uint8, copy=False)


def precoder_values(precoder: Optional[ArrayLike], tx: int) -> list[complex]:
    """Row by row. None gives none, and one stream's may be a vector."""
    if precoder is None or (isinstance(precoder, str) and precoder.strip().lower() == "none"):
        return []
    if isinstance(precoder, str):
        raise ValueError(f"a precoder is None or a matrix, not '{precoder}': ulbc.adapt finds "
                         "one for a channel")
    matrix = numeric("precoder", precoder, allow_complex=True)
    if matrix.ndim not in (1, 2) or len(matrix) != tx or not matrix.size:
        raise ValueError(f"a precoder has the shape (tx, streams) with tx = {tx}, not "
                         f"{matrix.shape}")
    largest = np.abs(matrix).max()
    return list(map(complex, matrix.ravel() / (largest if 0 < largest < np.inf else 1)))
