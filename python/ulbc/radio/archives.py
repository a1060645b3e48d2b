# SPDX-License-Identifier: GPL-3.0-or-later
"""The members of a tar or zip archive, as streams. Nothing is unpacked."""

import bz2
import contextlib
import copy
import functools
import gzip
import lzma
import posixpath
import re
import struct
import tarfile
import warnings
import weakref
import zipfile
import zlib
from typing import IO, Any, Iterator, Optional

from .. import json_files
from .datasets import RecordingError, Source

MAX_MEMBERS = 1000
#: Of all tar headers, or of a zip's directory, which the libraries keep in memory.
MAX_HEADER_BYTES = 1 << 22
#: Samples can start as these do. So zip's version and method are checked too, and gzip's
#: flags, level and system.
_SIGNATURES = {"zip": rb"PK(\x03\x04[\x0a-\x3f].{3}[\0\x08\x09\x0c\x0e\x5d-\x63]\0"
                      rb"|\x05\x06\0{4})",
               "gzip": rb"\x1f\x8b\x08[\0-\x1f].{4}[\0\x02\x04][\0-\x13\xff]",
               "xz": rb"\xfd7zXZ\0", "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)"}
_OPENERS: dict[str, Any] = {"gzip": gzip.open, "xz": lzma.open, "bzip2": bz2.open, "tar": open}
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error, EOFError, OSError,
           RecursionError, NotImplementedError, ValueError, OverflowError, IndexError,
           struct.error, MemoryError)


def _is_tar(start: bytes) -> bool:
    try:
        tarfile.TarInfo.frombuf(start[:512], "utf-8", "replace")
    except tarfile.HeaderError:
        return start[257:262] == b"ustar"
    return bool(re.match(rb"[0-7 ]{6}", start[148:]))  # the oldest has only its checksum


def kind_of(start: bytes) -> Optional[str]:
    """By a file's first bytes."""
    return next((kind for kind, signature in _SIGNATURES.items()
                 if re.match(signature, start, re.DOTALL)), "tar" if _is_tar(start) else None)


@contextlib.contextmanager
def _naming_damage(path: str, kind: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        reason = " ".join(str(error).split())[:100] or type(error).__name__
        raise RecordingError(f"cannot read the {kind} file {path}, which may be damaged or "
                             f"cut short ({reason})") from None


class _Rationed:
    """A file of which only headers are read, up to the limit."""

    def __init__(self, path: str, file: IO[bytes]) -> None:
        self.path, self.file, self.seek, self.tell = path, file, file.seek, file.tell
        self.left, self.last = MAX_HEADER_BYTES, b""

    def read(self, size: int = -1) -> bytes:
        self.last = self.file.read(size if 0 <= size <= self.left else self.left + 1)
        self.left -= len(self.last)
        if self.left < 0:
            raise RecordingError(f"{self.path} has more than {MAX_HEADER_BYTES >> 20} MiB of "
                                 "headers, the limit")
        return self.last


class _Zip:
    def __init__(self, path: str) -> None:
        self.path = path

    def entries(self) -> Iterator[tuple[str, int, Any]]:
        with open(self.path, "rb") as file:
            rationed: Any = _Rationed(self.path, file)
            zipfile.ZipFile(rationed).close()
        self.archive = zipfile.ZipFile(self.path)
        weakref.finalize(self, self.archive.close)
        return ((each.filename, each.file_size, each) for each in self.archive.infolist())

    @contextlib.contextmanager
    def open(self, member: zipfile.ZipInfo) -> Iterator[Any]:
        if member.flag_bits & 1:
            raise RecordingError(f"{self.path} is an encrypted zip file. Unpack it first")
        # zipfile puts no bound on what one read of bzip2 or LZMA expands to. So it is asked
        # for the bytes as they are stored.
        method, stored = member.compress_type, copy.copy(member)
        if method in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
            stored.compress_type, stored.file_size = zipfile.ZIP_STORED, member.compress_size
            setattr(stored, "CRC", None)
        with _naming_damage(self.path, "zip"), self.archive.open(stored) as file:
            if method == zipfile.ZIP_LZMA:
                packed, size = struct.unpack("<4xBI", file.read(9))
                yield lzma.LZMAFile(file, format=lzma.FORMAT_RAW, filters=[{
                    "id": lzma.FILTER_LZMA1, "lc": packed % 9, "lp": packed // 9 % 5,
                    "pb": packed // 45, "dict_size": min(size, max(member.file_size, 4096))}])
            else:
                yield bz2.BZ2File(file) if method == zipfile.ZIP_BZIP2 else file


class _Tar:
    """A compressed stream goes back only by starting again. So streams are kept, and a member
    is read through the one that is nearest before it."""

    def __init__(self, path: str, kind: str) -> None:
        self.path, self.kind = path, kind
        self.idle: list[Any] = []
        self.streams = contextlib.ExitStack()
        weakref.finalize(self, self.streams.close)

    def entries(self) -> Iterator[tuple[str, int, Any]]:
        """A folder, a link or a device has no name."""
        with _OPENERS[self.kind](self.path, "rb") as file:
            if not _is_tar(file.read(512)):
                raise RecordingError(f"{self.path} is compressed with {self.kind}, and is not "
                                     "a SigMF archive. Decompress it first")
            file.seek(0)
            rationed: Any = _Rationed(self.path, file)
            for each in tarfile.TarFile(fileobj=rationed):
                yield each.name if each.isreg() else "", each.size, each
            # tarfile takes a damaged header for the end.
            if rationed.last != bytes(512):
                warnings.warn(f"{self.path} is cut short or damaged: members may be missing")
            try:
                file.read(1 << 20)  # past the padding, to the checksum
            except _DAMAGE as error:
                warnings.warn(f"{self.path} is cut short or damaged ({error})")

    @contextlib.contextmanager
    def open(self, member: tarfile.TarInfo) -> Iterator[Any]:
        with _naming_damage(self.path, self.kind):
            self.idle.sort(key=lambda tar: int(tar.fileobj.tell()))
            before = [tar for tar in self.idle if tar.fileobj.tell() <= member.offset_data]
            if before or len(self.idle) > 1:
                self.idle.remove(tar := (before or self.idle)[-1])
            else:
                tar = tarfile.TarFile(
                    fileobj=self.streams.enter_context(_OPENERS[self.kind](self.path, "rb")))
            yield tar.extractfile(member)
            self.idle.append(tar)


def members(path: str, kind: str, json_suffixes: tuple[str, ...]) -> dict[str, Source]:
    """By their names. The search ends at a JSON file that is too large, without reading it."""
    found = {}
    archive: _Zip | _Tar = _Zip(path) if kind == "zip" else _Tar(path, kind)
    with _naming_damage(path, kind):
        for number, (name, size, member) in enumerate(archive.entries()):
            if number == MAX_MEMBERS:
                raise RecordingError(f"{path} has more than {MAX_MEMBERS} members, the limit")
            name = posixpath.normpath(name)
            if name.endswith(json_suffixes) and size > json_files.MAX_BYTES:
                raise RecordingError(f"{name} in {path} {json_files.TOO_LARGE}")
            if not posixpath.basename(name).startswith("._"):  # macOS adds these
                found[name] = Source(f"{path}:{name}", size,
                                     functools.partial(archive.open, member), path)
    return found
