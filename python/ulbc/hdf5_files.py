# SPDX-License-Identifier: GPL-3.0-or-later
"""The arrays in HDF5 files, which MATLAB writes with -v7.3."""

import contextlib
import faulthandler
import os
import pickle
import resource
import signal
from typing import Any, Callable, Iterator

import numpy as np

from .arguments import Array

#: Deflate packs at most 1032 bytes into one. A small array may leave its zeros unwritten.
_MOST_COMPRESSION, _SMALL_BYTES = 2000, 1 << 26
#: Of CPU time, and one more for each megabyte of the file.
_MOST_SECONDS = 10


def _h5py() -> Any:
    try:
        import h5py
    except ImportError:
        raise ValueError("MATLAB 7.3 and HDF5 need h5py: install python3-h5py") from None
    return h5py


def _in_a_child(path: str, work: Callable[[Any], Any]) -> Any:
    """work(the open file). A damaged file can crash libhdf5, or send it round a loop."""
    h5py, seconds = _h5py(), _MOST_SECONDS + (os.path.getsize(path) >> 20)
    source, sink = os.pipe()
    if not (child := os.fork()):
        try:
            os.close(source)
            faulthandler.disable()
            for limit, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_CPU, seconds)):
                with contextlib.suppress(ValueError):  # it is lower already
                    resource.setrlimit(limit, (most, most))
            try:
                with h5py.File(path, "r") as file:
                    result = work(file)
            except Exception as error:
                result = error
            with open(sink, "wb") as pipe:
                pickle.dump(result, pipe, 5)
        finally:
            os._exit(0)
    os.close(sink)
    try:
        with open(source, "rb") as answer:
            result = pickle.load(answer)
    except (EOFError, pickle.UnpicklingError):
        raise ValueError("the HDF5 library gave up on it: it is damaged, or too large for the "
                         "memory") from None
    finally:
        with contextlib.suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    if isinstance(result, Exception):
        raise result
    return result


def _member(group: Any, key: str, hops: int = 16) -> Any:
    """None if a link is broken, goes round a loop or leads to another file."""
    h5py = _h5py()
    link = group.get(key, getlink=True) if isinstance(group, h5py.Group) else None
    if not (isinstance(link, h5py.SoftLink) and hops):
        return group[key] if isinstance(link, h5py.HardLink) else None
    item = group["/"] if link.path.startswith("/") else group
    for step in link.path.split("/"):
        if step not in ("", "."):
            item = _member(item, step, hops - 1)
    return item


def _datasets(item: Any, matlab: bool, name: str = "",
              above: tuple[Any, ...] = ()) -> Iterator[tuple[str, Any]]:
    """MATLAB's structs are groups. Its cells and the fields of its struct arrays are
    references to datasets. Links to other files are not followed."""
    h5py = _h5py()
    if item.id in above:
        return
    above += (item.id,)
    if isinstance(item, h5py.Group):
        for key in item:
            if key[0] != "#" and (member := _member(item, key)) is not None:
                inner = name + ("" if not name else "." if matlab else "/") + key
                yield from _datasets(member, matlab, inner, above)
    elif isinstance(item, h5py.Dataset) and item.shape is not None:
        kind = item.attrs.get("MATLAB_class")
        if matlab and h5py.check_ref_dtype(item.dtype):
            owner, _, field = name.rpartition(".")
            for number, reference in enumerate(np.ravel(_values(item)), 1):
                inner = f"{name}{{{number}}}" if kind else f"{owner}({number}).{field}"
                yield from _datasets(item.file[reference], matlab, inner, above)
        elif kind not in (b"char", "char") and "MATLAB_empty" not in item.attrs:
            yield name, item


def _values(item: Any) -> Array:
    stated, held = item.size * item.dtype.itemsize, item.id.get_storage_size()
    if stated > max(_SMALL_BYTES, _MOST_COMPRESSION * held) and not item.is_virtual:
        raise ValueError(f"it states an array {item.shape} of {stated} bytes, but holds "
                         f"{held}: it was never filled, or is damaged")
    return np.asarray(item[()])


def hdf5_arrays(path: str, matlab: bool) -> list[tuple[str, tuple[int, ...], Any]]:
    """Each one's name, shape and type. MATLAB stores axes in reverse."""
    return list(_in_a_child(path, lambda file: [
        (name, (item.shape + item.dtype.shape)[::-1 if matlab else 1],
         np.dtype(object) if item.dtype.hasobject else item.dtype)
        for name, item in _datasets(file, matlab)]))


def read_hdf5(path: str, matlab: bool, name: str) -> Array:
    values: Array = _in_a_child(path, lambda file: _values(next(
        item for found, item in _datasets(file, matlab) if found == name)))
    return values.T if matlab else values
