# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF's metadata, without the annotations, which can be most of it and are never used."""

import codecs
import io
import json
from typing import Any, Iterator

import numpy as np

from .. import json_files
from .datasets import RecordingError, Source

#: A file up to this size is parsed as it is, so that an error has its line and column.
PIECE_BYTES = 1 << 20
_ANNOTATIONS = b'"annotations":['


def _pieces(source: Source) -> Iterator[bytes]:
    """In UTF-8, and never cut within an escape."""
    decoder, held = None, b""
    with source.open() as file:
        for start in range(0, source.size, PIECE_BYTES):
            data = file.read(min(PIECE_BYTES, source.size - start))
            decoder = decoder or codecs.getincrementaldecoder(json.detect_encoding(data))(
                "replace")
            text = held + decoder.decode(data).encode()
            held = b"\\" * ((len(text) - len(text.rstrip(b"\\"))) % 2)
            yield text.removesuffix(held)


def _slimmed(source: Source) -> bytes:
    """Leaves out the annotations, and the white space between values."""
    kept, in_string, depth, skipping = bytearray(), False, 0, False
    for text in filter(None, _pieces(source)):
        codes = np.frombuffer(text.replace(b"\\\\", b"__").replace(b'\\"', b"__"), np.uint8)
        quoted = np.logical_xor.accumulate(codes == ord('"')) ^ in_string
        brackets = (codes | 0x20) * ~quoted  # [ becomes {
        steps = (brackets == ord("{")).view(np.int8) - (brackets == ord("}")).view(np.int8)
        depths = depth + np.cumsum(steps, dtype=np.int32)
        in_string, depth = quoted[-1], depths[-1]
        wanted, values = quoted | (codes > ord(" ")), np.frombuffer(text, np.uint8)
        # Only a top-level array can be the annotations.
        start = 0
        for at in np.flatnonzero((codes == ord("[")) & (steps == 1) & (depths == 2)
                                 | (codes == ord("]")) & (steps == -1) & (depths == 1)):
            kept += values[at:at + 1].tobytes() if skipping else (
                values[start:at + 1][wanted[start:at + 1]].tobytes())
            start, skipping = at + 1, kept.endswith(_ANNOTATIONS)
        if not skipping:
            kept += values[start:][wanted[start:]].tobytes()
    return bytes(kept)


def read_metadata(source: Source) -> Any:
    if source.size > json_files.MAX_BYTES:
        raise RecordingError(f"{source.name} {json_files.TOO_LARGE}")
    if source.size > PIECE_BYTES:
        data = _slimmed(source)
    else:
        with source.open() as file:
            data = file.read(source.size)
    try:
        return json_files.read_json(source.name, io.BytesIO(data))
    except ValueError as error:
        raise RecordingError(str(error)) from None
