# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as PDUs, and back. docs/air-interface.md gives the format."""

import bisect
import hashlib
import os
import shutil
import struct
import tempfile
from pathlib import Path
from typing import BinaryIO, Iterator, Optional

from ..files import PathName, creating, is_stream, naming, replacing, require_writable

MAGIC = b"ULF"
VERSION = 1
#: Magic, version, the first 16 bytes of the file's SHA-256, its size, this part's offset.
HEADER = struct.Struct(">3sB16sQQ")
MAX_PART_BYTES = 65536 - HEADER.size
MAX_FILE_BYTES = 2**40


def _digest(file: BinaryIO) -> bytes:
    file.seek(0)
    digest = hashlib.sha256()
    while chunk := file.read(1 << 20):
        digest.update(chunk)
    return digest.digest()[:16]


def split(file: BinaryIO, part_bytes: int, repeats: int = 1) -> Iterator[bytes]:
    """The PDUs of a file that can be sought in. An empty file has one."""
    digest = _digest(file)
    size = file.tell()
    for _ in range(repeats):
        file.seek(0)
        for offset in range(0, max(size, 1), part_bytes):
            data = file.read(min(part_bytes, size - offset))
            if len(data) < min(part_bytes, size - offset):
                raise RuntimeError("the file shrank while it was being sent")
            yield HEADER.pack(MAGIC, VERSION, digest, size, offset) + data


def _pour(whole: Path, path: PathName) -> None:
    """Moves a file into a stream. It is kept if the stream fails, but not if the reader has
    left or a signal has come."""
    try:
        with open(whole, "rb") as parts, replacing(path) as stream:
            shutil.copyfileobj(parts, stream)
    except (BrokenPipeError, KeyboardInterrupt):
        whole.unlink()
        raise
    except OSError as error:
        raise OSError(f"{error}. The whole file is in {whole}") from None
    whole.unlink()


class Ranges:
    """A set of whole numbers, kept as the sorted edges of its runs."""

    def __init__(self) -> None:
        self._edges: list[int] = []

    def add(self, start: int, end: int) -> None:
        if start < end:
            low = bisect.bisect_left(self._edges, start)
            high = bisect.bisect_right(self._edges, end)
            self._edges[low:high] = [start] * (1 - low % 2) + [end] * (1 - high % 2)

    def gaps(self, size: int) -> list[tuple[int, int]]:
        edges = [0, *self._edges, size]
        return [(a, b) for a, b in zip(edges[::2], edges[1::2]) if a < b]

    def count(self) -> int:
        return sum(self._edges[1::2]) - sum(self._edges[::2])


class Assembly:
    """Collects the first file that it sees parts of in NAME.partial, which becomes NAME
    once it is whole and has the right digest. Only then does a pipe or a device get any of
    it."""

    def __init__(self, path: PathName) -> None:
        require_writable(path)
        self._stream = path if is_stream(path) else None
        self.path = (Path(path).resolve() if self._stream is None
                     else Path(tempfile.gettempdir(), "gr-ulbc-received"))
        self.partial: Optional[Path] = None
        self.size = 0
        self.ranges = Ranges()
        self.whole = False  #: another thread may read this while parts are added
        self.foreign = 0  #: PDUs that were no part of this file
        self._file: Optional[BinaryIO] = None
        self._digest = b""

    def _open(self) -> BinaryIO:
        """An earlier attempt's parts are never overwritten."""
        number = 0
        while True:
            self.partial = Path(f"{self.path}.partial{number or ''}")
            try:
                return creating(self.partial, lasting=True)
            except FileExistsError:
                number += 1

    def add(self, pdu: bytes) -> None:
        magic, version, digest, size, offset = HEADER.unpack_from(pdu.ljust(HEADER.size))
        data = pdu[HEADER.size:]
        if ((magic, version) != (MAGIC, VERSION) or len(pdu) < HEADER.size
                or not offset + len(data) <= size <= MAX_FILE_BYTES
                or (self._file and (digest, size) != (self._digest, self.size))):
            self.foreign += 1
            return
        if self._file is None:
            self._file, self._digest, self.size = self._open(), digest, size
        self._file.seek(offset)
        self._file.write(data)
        self._file.flush()  # a part counts only once it would outlive the process
        self.ranges.add(offset, offset + len(data))
        self.whole = self.ranges.count() == size

    def close(self) -> bool:
        """Returns whether the file has been written under its own name."""
        if self._file is None or self.partial is None:
            return False
        with naming(self.partial), self._file as file:
            file.truncate(self.size)
            good = self.whole and _digest(file) == self._digest
            file.flush()
            os.fsync(file.fileno())
        if good and self._stream is None:
            os.replace(self.partial, self.path)
        elif good and self._stream is not None:
            _pour(self.partial, self._stream)
        return good
