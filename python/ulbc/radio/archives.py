# SPDX-License-Identifier: GPL-3.0-or-later
"""The members of a tar or zip archive, as streams. Nothing is unpacked."""

import contextlib
import functools
import lzma
import posixpath
import tarfile
import zipfile
import zlib
from typing import IO, Any, Iterator

from .. import json_files
from .samples import RecordingError, Source

MAX_MEMBERS = 1000
#: Of a tar header that holds a long name or attributes, which tarfile reads whole.
MAX_HEADER_BYTES = 1 << 20
_COMPRESSED = (b"\x1f\x8b\x08", b"\xfd7zXZ\0", b"BZh91AY")
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error, EOFError, OSError,
           RecursionError, NotImplementedError)


class _Header(tarfile.TarInfo):
    @classmethod
    def frombuf(cls, buf: Any, encoding: str, errors: str) -> "_Header":
        header = super().frombuf(buf, encoding, errors)
        if not header.isreg() and header.size > MAX_HEADER_BYTES:
            raise RecordingError(f"an archive's header may have {MAX_HEADER_BYTES} bytes, and "
                                 f"this one has {header.size}")
        return header


def is_archive(start: bytes) -> bool:
    """By a file's first 512 bytes."""
    return start.startswith((*_COMPRESSED, b"PK\3\4")) or start[257:262] == b"ustar"


@contextlib.contextmanager
def _naming_damage(path: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        reason = " ".join(str(error).split())[:100]
        raise RecordingError(f"{path} is not a SigMF archive, or is damaged or cut short "
                             f"({reason}). Decompress any other recording first") from None


@contextlib.contextmanager
def _opened(path: str, member: Any) -> Iterator[IO[bytes]]:
    in_zip = isinstance(member, zipfile.ZipInfo)
    with _naming_damage(path):
        archive: Any = zipfile.ZipFile(path) if in_zip else tarfile.open(path, tarinfo=_Header)
        with archive:
            yield archive.open(member) if in_zip else archive.extractfile(member)


def _entries(path: str) -> Iterator[tuple[str, int, Any]]:
    """A folder, a link or a device has no name."""
    with open(path, "rb") as file:
        is_zip = file.read(4) == b"PK\3\4"
    if is_zip:
        with zipfile.ZipFile(path) as zipped:
            yield from ((each.filename, each.file_size, each) for each in zipped.infolist())
    else:
        with tarfile.open(path, tarinfo=_Header) as tar:
            yield from ((each.name if each.isreg() else "", each.size, each) for each in tar)


def members(path: str, json_suffixes: tuple[str, ...]) -> dict[str, Source]:
    """By their names. The search ends at a JSON file that is too large, without reading it."""
    found = {}
    with _naming_damage(path):
        for number, (name, size, member) in enumerate(_entries(path)):
            if number == MAX_MEMBERS:
                raise RecordingError(f"{path} has more than {MAX_MEMBERS} members, the limit")
            name = posixpath.normpath(name)
            if name.endswith(json_suffixes) and size > json_files.MAX_BYTES:
                raise RecordingError(f"{name} in {path} {json_files.TOO_LARGE}")
            if not posixpath.basename(name).startswith("._"):  # macOS adds these
                found[name] = Source(f"{path}:{name}", size,
                                     functools.partial(_opened, path, member), path)
    return found
