# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of samples, read piece by piece."""

import os
import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Iterator, Optional

import numpy as np

from ..arguments import Array

CHUNK_SAMPLES = 1 << 16


class RecordingError(RuntimeError):
    """A recording that cannot be read."""


def component_type(datatype: str) -> np.dtype[Any]:
    """The type of the real and imaginary parts of one of SigMF's complex types."""
    match = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_(le|be))?", datatype)
    if not match:
        raise RecordingError(f"unknown datatype '{datatype}': expected one such as "
                             "cf32_le, ci16_be, ci8 or cu8")
    if match[1] == "r":
        raise RecordingError(f"the datatype '{datatype}' is real, and the receiver needs "
                             "complex samples")
    order = ">" if match[3] == "be" else "<"
    return np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}")


def _to_complex(values: Array) -> Array:
    if values.dtype.kind == "f":
        with np.errstate(over="ignore", invalid="ignore"):
            return values.astype(np.float32, copy=False).view(np.complex64)
    full_scale = np.float32(2 ** (8 * values.itemsize - 1))
    scaled = values.astype(np.float32) / full_scale
    result: Array = (scaled - np.float32(values.dtype.kind == "u")).view(np.complex64)
    return result


@dataclass
class Dataset:
    """One file, with `channels` interleaved."""

    path: Path
    datatype: str
    channels: int = 1
    #: Bytes that are no samples: (the sample that they stand before, how many).
    headers: list[tuple[int, int]] = field(default_factory=list)
    trailing_bytes: int = 0
    stated_samples: Optional[int] = None

    def __post_init__(self) -> None:
        self._type = component_type(self.datatype)
        self._frame = 2 * self.channels * self._type.itemsize
        if not os.path.isfile(self.path):
            raise RecordingError(f"there is no sample file {self.path}")
        size = (self.path.stat().st_size - self.trailing_bytes
                - sum(size for _, size in self.headers))
        self.samples, extra = divmod(max(size, 0), self._frame)
        if not self.samples:
            raise RecordingError(f"{self.path} is empty or cut short: it has no samples")
        if self.samples < (self.stated_samples or 0):
            warnings.warn(f"{self.path} is cut short: it has {self.samples} of its "
                          f"{self.stated_samples} samples")
        elif extra:
            warnings.warn(f"{self.path} is cut short, or is not {self.channels} channels of "
                          f"{self.datatype}: it ends {extra} bytes into a sample")

    def read(self, first: int, count: int) -> Array:
        """(count, channels) complex64."""
        edges = sorted({first, first + count,
                        *(at for at, _ in self.headers if first < at < first + count)})
        parts = []
        for start, end in zip(edges, edges[1:]):
            skipped = sum(size for at, size in self.headers if at <= start)
            parts.append(np.fromfile(self.path, self._type, 2 * self.channels * (end - start),
                                     offset=start * self._frame + skipped))
        values = parts[0] if len(parts) == 1 else np.concatenate(parts)
        if len(values) != 2 * self.channels * count:
            raise RecordingError(f"{self.path} shrank while it was being read")
        return _to_complex(values).reshape(count, self.channels)


@dataclass
class Recording:
    datasets: list[Dataset]
    sample_rate: Optional[float] = None
    link: dict[str, int] = field(default_factory=dict)  #: what `tx` noted of its link

    @property
    def channels(self) -> int:
        return sum(dataset.channels for dataset in self.datasets)

    def chunks(self) -> Iterator[Array]:
        """Arrays of (samples, channels), up to the end of the shortest file."""
        shortest = min(self.datasets, key=lambda dataset: dataset.samples)
        if any(dataset.samples != shortest.samples for dataset in self.datasets):
            warnings.warn(f"{shortest.path} is cut short: it has {shortest.samples} samples, "
                          "fewer than the other files")
        for first in range(0, shortest.samples, CHUNK_SAMPLES):
            count = min(CHUNK_SAMPLES, shortest.samples - first)
            parts = [dataset.read(first, count) for dataset in self.datasets]
            yield parts[0] if len(parts) == 1 else np.hstack(parts)


def guess_datatype(path: Path) -> str:
    """File Sink writes cf32 and UHD's examples ci16 or cf64. Read as the wrong floats, they
    have absurd magnitudes."""
    size = path.stat().st_size
    probes = b"".join(
        np.fromfile(path, np.uint8, 4096, offset=size * i // 64 // 16 * 16).tobytes()
        for i in range(64) if size * (64 - i) // 64 >= 4096 or i == 0)
    for datatype in ("cf32_le", "cf64_le"):
        values = np.abs(np.frombuffer(probes[:len(probes) // 8 * 8], component_type(datatype)))
        values = values[(values != 0) & np.isfinite(values)]
        sane = np.count_nonzero((values > 1e-15) & (values < 1e12))
        if sane >= 0.9 * len(values) and (sane or not any(probes)):
            return datatype
    return "ci16_le"
