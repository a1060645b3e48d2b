# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that are whole or not there, and streams: "-", pipes and devices."""

import contextlib
import io
import os
import re
import shutil
import sys
import tempfile
import uuid
from pathlib import Path
from typing import Any, BinaryIO, Iterator, Optional, Union, cast

from . import stopping

PathName = Union[str, "os.PathLike[str]"]

#: Extensions that promise a format. A file gets one of them only if it has that format.
_TELLING = {".json", ".csv", ".tsv", ".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".npy",
            ".npz", ".mat", ".h5", ".xls", ".xlsx", ".ods", ".parquet", ".pkl", ".gz", ".zip"}
#: No signal ends the wait for the disk, so a file is never more than this ahead of it.
_UNSYNCED_BYTES = 1 << 24


def descriptor_of(path: PathName) -> Optional[int]:
    """Of an output that the shell has opened. To open it again would lose what it holds."""
    if str(path) == "-":
        return 1
    if found := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", str(path)):
        return int(found[1])
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            if os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def is_stream(path: PathName) -> bool:
    return descriptor_of(path) is not None or (
        os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path))


def require_extension(path: PathName, what: str, *fitting: str) -> None:
    suffix = Path(path).suffix.lower()
    if suffix in _TELLING and suffix not in fitting:
        raise ValueError(f"cannot write {what} to {path}: its name should end in "
                         f"{' or '.join(fitting)}")


def require_writable(path: PathName) -> None:
    """Find out before the work, not after it."""
    target = Path(path)
    if descriptor_of(path) is not None:
        return
    if target.is_dir():
        raise ValueError(f"cannot write {target}: it is a folder")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {target}: there is no folder {target.parent}")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise ValueError(f"cannot write {target}: permission denied")


def reading(path: PathName) -> BinaryIO:
    """"-" is standard input."""
    return open(os.dup(0) if str(path) == "-" else path, "rb")


@contextlib.contextmanager
def naming(path: PathName) -> Iterator[None]:
    """A failure within has this path in its message. The system names none for a write."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None


class _NamedFile(io.FileIO):
    def __init__(self, file: Union[PathName, int], mode: str, name: PathName,
                 lasting: bool) -> None:
        self._shown, self._lasting, self._unsynced = name, lasting, 0
        with naming(name):
            super().__init__(file, mode)

    def write(self, data: Any) -> int:
        with naming(self._shown):
            count = super().write(data)
            self._unsynced += count or 0
            if self._lasting and self._unsynced > _UNSYNCED_BYTES:
                os.fsync(self.fileno())
                self._unsynced = 0
        return count


def creating(path: PathName, name: Optional[PathName] = None,
             lasting: bool = False) -> BinaryIO:
    """A new file to write and read, whose failures are told under `name` or its own. One that
    is `lasting` goes to the disk as it grows."""
    return cast(BinaryIO, io.BufferedRandom(_NamedFile(path, "x+", name or path, lasting)))


def _temporary_name() -> Path:
    return Path(tempfile.gettempdir(), f"gr-ulbc-{uuid.uuid4().hex[:12]}")


@contextlib.contextmanager
def temporary_folder() -> Iterator[Path]:
    with stopping.temporary(_temporary_name()) as folder:
        folder.mkdir(0o700)
        yield folder


def scratch_file(beside: Optional[Path] = None) -> BinaryIO:
    """It has no name, and so is gone however the process ends. Its failures are told under
    the name of the file that it lies beside, or else of the temporary folder."""
    name = beside or tempfile.gettempdir()
    with naming(name), tempfile.TemporaryFile(dir=beside and beside.parent) as file:
        return cast(BinaryIO,
                    io.BufferedRandom(_NamedFile(os.dup(file.fileno()), "r+", name, False)))


def copy_of(stream: PathName) -> Path:
    """A file with what a pipe gives, and with its extension, until the command ends."""
    folder = _temporary_name()
    stopping.remove_at_end(folder)
    folder.mkdir(0o700)
    path = folder / f"stream{Path(stream).suffix}"
    with reading(stream) as source, creating(path) as copy:
        shutil.copyfileobj(source, copy)
    return path


@contextlib.contextmanager
def replacing(path: PathName) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` once it is written and on disk."""
    if is_stream(path):
        descriptor = descriptor_of(path)
        sys.stdout.flush()
        raw = _NamedFile(path if descriptor is None else os.dup(descriptor), "w",
                         "standard output" if str(path) == "-" else path, False)
        with io.BufferedWriter(raw) as stream:
            yield stream
        return
    target = Path(path).resolve()
    with stopping.temporary(
            target.with_name(f".{target.name[:200]}.{uuid.uuid4().hex[:8]}")) as draft:
        with creating(draft, path, lasting=True) as file:
            yield file
            with naming(path):
                file.flush()
                os.fsync(file.fileno())
        with naming(path):
            os.replace(draft, target)
