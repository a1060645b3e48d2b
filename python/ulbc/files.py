# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a file so that it is either whole or not there."""

import contextlib
import os
import uuid
from pathlib import Path
from typing import BinaryIO, Iterator, Union

PathName = Union[str, "os.PathLike[str]"]


def require_writable(path: PathName) -> None:
    """Find out before the work, not after it."""
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"cannot write {target}: it is a folder")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {target}: there is no folder {target.parent}")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise ValueError(f"cannot write {target}: permission denied")


@contextlib.contextmanager
def replacing(path: PathName) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` once it is written and on disk."""
    target = Path(path)
    if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
        with open(target, "wb") as stream:
            yield stream
        return
    target = target.resolve()
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
