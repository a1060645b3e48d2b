# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples in NumPy's .npy and .npz files. Of an array that is not used, the header is read."""

import io
import math
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .datasets import MAX_CHANNELS, Capture, Dataset, RecordingError, Source
from .samples import Recording

SIGNATURE = rb"\x93NUMPY"
MAX_HEADER_BYTES = 1 << 14


class _Header(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]
    offset: int


def _header(source: Source) -> _Header:
    with source.open() as file:
        start = io.BytesIO(file.read(min(source.size, MAX_HEADER_BYTES)))
    npy: Any = np.lib.format
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parse = (npy.read_array_header_1_0 if npy.read_magic(start)[0] == 1
                     else npy.read_array_header_2_0)
            shape, fortran_order, dtype = parse(start)
    except Exception as error:  # the header is Python, whose parser raises many kinds
        raise RecordingError(f"{source.name} has a NumPy header that is cut short or damaged: "
                             f"{error!s:.100}") from None
    return _Header(shape, fortran_order, dtype, start.tell())


def read_npy(source: Source) -> Recording:
    shape, fortran_order, dtype, offset = _header(source)
    # From the axis that changes slowest in the file.
    axes = [size for size in (shape[::-1] if fortran_order else shape) if size != 1]
    channels = min(axes) if len(axes) == 2 else 1
    if (dtype.kind != "c" or dtype.itemsize > 16 or len(axes) not in (1, 2) or min(axes) < 1
            or channels > MAX_CHANNELS):
        raise RecordingError(
            f"{source.name} must hold complex64 or complex128 samples, with an axis for up to "
            f"{MAX_CHANNELS} antennas at most, not {shape} of {dtype!s:.60}")
    datatype = f"cf{4 * dtype.itemsize}_{'be' if dtype.byteorder == '>' else 'le'}"
    samples = max(axes)

    def dataset(name: str, start: int, channels: int) -> Dataset:
        size = min(start + samples * channels * dtype.itemsize, source.size)
        return Dataset(replace(source, name=name, size=size), datatype, channels,
                       [Capture(0, start)], stated_samples=samples)

    if axes[0] == samples:
        return Recording([dataset(source.name, offset, channels)])
    return Recording([dataset(f"{source.name}:{i}", offset + i * samples * dtype.itemsize, 1)
                      for i in range(channels)])


def read_npz(path: str, members: dict[str, Source]) -> Recording:
    """Its one complex array."""
    headers = {name: _header(each) for name, each in members.items() if name.endswith(".npy")}
    names = [name for name, header in headers.items()
             if header.dtype.kind == "c" and math.prod(header.shape) > 1]
    if len(names) != 1:
        listed = ", ".join(name.removesuffix(".npy") for name in names or headers)
        raise RecordingError(f"{path} is a NumPy .npz file with {len(names)} complex arrays "
                             f"({listed:.100}). Save the samples alone, with numpy.save")
    return read_npy(members[names[0]])
