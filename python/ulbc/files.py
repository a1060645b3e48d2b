# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that are whole or not there, and streams: "-", pipes and devices."""

import contextlib
import os
import re
import sys
import uuid
from pathlib import Path
from typing import BinaryIO, Iterator, Optional, Union

PathName = Union[str, "os.PathLike[str]"]

#: Extensions that promise a format. A file gets one of them only if it has that format.
_TELLING = {".json", ".csv", ".tsv", ".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".npy",
            ".npz", ".mat", ".h5", ".xls", ".xlsx", ".ods", ".parquet", ".pkl", ".gz", ".zip"}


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
def replacing(path: PathName) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` once it is written and on disk."""
    if is_stream(path):
        descriptor = descriptor_of(path)
        sys.stdout.flush()
        with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
            yield stream
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name[:200]}.{uuid.uuid4().hex[:8]}")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
