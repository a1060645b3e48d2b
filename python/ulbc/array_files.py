# SPDX-License-Identifier: GPL-3.0-or-later
"""The arrays in .npy, .npz, MATLAB and HDF5 files. Only those that are asked for are read."""

import contextlib
import functools
import math
import os
import re
import warnings
import zipfile
from typing import IO, Any, Callable, Iterator, NamedTuple, Optional

import numpy as np

from .arguments import Array
from .hdf5_files import hdf5_arrays, read_hdf5
from .matlab_files import matlab_arrays

_PARTS = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q"))
_SMALL_BYTES = 1 << 26


class Stored(NamedTuple):
    shape: tuple[int, ...]
    numeric: bool
    read: Callable[[], Array]


def _parts_of(dtype: Any) -> Optional[tuple[str, str]]:
    """The fields of a record type that holds a complex number."""
    fields = {name.lower(): name for name in getattr(dtype, "names", None) or ()}
    return next(((fields[real], fields[imaginary]) for real, imaginary in _PARTS
                 if fields.keys() == {real, imaginary}), None)


def _is_numeric(dtype: Any) -> bool:
    return dtype.base.kind in "iufc" or bool(_parts_of(dtype))


def as_complex(real: Array, imaginary: Array) -> Array:
    values = real.astype(np.result_type(real, imaginary, np.complex64))
    values.imag = imaginary
    return values


def without_records(values: Any) -> Any:
    """Records of a real and an imaginary part become complex numbers."""
    parts = _parts_of(getattr(values, "dtype", None))
    return as_complex(*(values[name] for name in parts)) if parts else values


def _read_halves(*halves: Stored) -> Array:
    real, imaginary = (half.read() for half in halves)
    if real.dtype.kind not in "iuf" or imaginary.dtype.kind not in "iuf":
        raise ValueError("an array that is named as a real or an imaginary part is complex")
    return as_complex(real, imaginary)


def with_halves_joined(arrays: dict[str, Stored]) -> dict[str, Stored]:
    """H.re and H.im, H/real and H/imag, or H_re and H_im become H."""
    joined, keys = dict(arrays), {key.lower(): key for key in arrays}
    for key, real in arrays.items():
        if match := re.fullmatch("(?:(.+)[./_])?(re|real)", key, re.IGNORECASE):
            name, start = match[1] or "h", key[:match.start(2)]
            for word in ("im", "imag", "imaginary"):
                other = keys.get(start.lower() + word, "")
                if (other in joined and other.startswith(start) and name not in joined
                        and real.numeric and arrays[other][:2] == real[:2]):
                    joined[name] = real._replace(read=functools.partial(
                        _read_halves, joined.pop(key), joined.pop(other)))
    return joined


@contextlib.contextmanager
def reading(path: str) -> Iterator[None]:
    """On a damaged file, the libraries raise errors of almost every class."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except MemoryError:
        raise ValueError(f"{path} states an array that does not fit in memory") from None
    except Exception as error:
        cause = error if isinstance(error, (ValueError, OSError)) else (
            f"it is cut short or damaged ({error})")
        raise ValueError(f"cannot read {path} as a .npy, .npz, .mat or HDF5 file: "
                         f"{cause}") from None


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], Any]:
    first = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if first
                       else np.lib.format.read_array_header_2_0)(file)
    return shape, dtype


def _check_npy(file: IO[bytes], size: int) -> None:
    shape, dtype = _npy_header(file)
    if dtype.hasobject:
        raise ValueError("the array holds Python objects, which are not safe to load. Save "
                         "the matrices as an array of numbers")
    if (stated := math.prod(shape) * dtype.itemsize) > (held := size - file.tell()):
        raise ValueError(f"its header states an array {shape} of {stated} bytes, but it holds "
                         f"{held}: it is cut short or damaged")


def _read_member(path: str, member: zipfile.ZipInfo) -> Array:
    with zipfile.ZipFile(path) as archive, archive.open(member) as file:
        _check_npy(file, member.file_size)
        file.seek(0)
        values: Array = np.lib.format.read_array(file)
        if file.read(1):  # the checksum is tested at the end
            raise ValueError(f"{member.filename} is longer than its header states")
    return values


def _npz(path: str) -> Iterator[tuple[str, Stored]]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            shape: tuple[int, ...] = ()
            numeric = False
            # zipfile unpacks bzip2 and LZMA without a limit, even for a header.
            if (member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
                    or member.file_size < _SMALL_BYTES):
                with contextlib.suppress(Exception), archive.open(member) as file:
                    shape, dtype = _npy_header(file)  # a fault shows if this member is read
                    numeric = _is_numeric(dtype)
            yield member.filename.removesuffix(".npy"), Stored(
                shape, numeric, functools.partial(_read_member, path, member))


def _is_hdf5(path: str) -> bool:
    """Its signature may follow a user block of 512 bytes, or 1024, 2048 and so on."""
    with open(path, "rb") as file:
        return any(os.pread(file.fileno(), 8, place) == b"\x89HDF\r\n\x1a\n" for place in (
            0, *(1 << bits for bits in range(9, os.path.getsize(path).bit_length()))))


def arrays_in(path: str) -> dict[str, Stored]:
    """By their names. The content decides the format. Call this and `read` in `reading`."""
    with open(path, "rb") as file:
        start = file.read(128)
        if start.startswith(b"\x93NUMPY"):
            file.seek(0)
            _check_npy(file, os.path.getsize(path))
            values: Array = np.lib.format.open_memmap(path, mode="r")
            return {"h": Stored(values.shape, _is_numeric(values.dtype), lambda: values)}
    if start.startswith(b"PK"):
        try:
            return dict(_npz(path))
        except zipfile.BadZipFile as error:
            raise ValueError(f"it is cut short or damaged ({error})") from None
    if _is_hdf5(path):
        matlab = start.startswith(b"MATLAB") or path.lower().endswith(".mat")
        return {name: Stored(shape, _is_numeric(dtype),
                             functools.partial(read_hdf5, path, matlab, name))
                for name, shape, dtype in hdf5_arrays(path, matlab)}
    if start[124:128] not in (b"\0\1IM", b"\1\0MI"):
        raise ValueError("it is empty" if not start else "it is cut short"
                         if start.startswith(b"MATLAB") else "its header is none of theirs")
    return {name: Stored(shape, True, read) for name, shape, read in matlab_arrays(path)}
