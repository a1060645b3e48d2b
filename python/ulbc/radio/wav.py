# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the samples lie in a WAV file: RIFF, RIFX, RF64, BW64 or Wave64.

A recorder writes the sizes last, so they are often wrong. libsndfile 1.2 and SciPy believe
them: they find no samples in a killed recorder's file, and cut one short that is past 4 GiB.
"""

import re
import struct
import warnings
from typing import IO, Iterator, NamedTuple, Optional

from .datasets import Capture, Dataset, RecordingError, Source
from .samples import Recording

SIGNATURE = rb"(RIFF|RIFX|RF64|BW64)....WAVE|.{8}WAVEfmt |riff\x2e\x91\xcf\x11"
MAX_CHUNKS = 1000
#: How far from the end of a file chunks are looked for, if its sizes do not lead to them.
TAIL_BYTES = 1 << 16
#: Less than this after the samples is padding, or what is left of a chunk.
FEW_BYTES = 32
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
#: Chunks that programs put after the samples, and an ID3 tag.
_TRAILER = re.compile(rb"LIST|auxi|id3 |ID3[ \x02-\x04]|JUNK|bext|cue |PEAK|iXML|axml|_PMX")


class _Layout(NamedTuple):
    order: str = "<"
    first: int = 12  #: where the first chunk is
    header: str = "4sI"  #: of a chunk: its name and size
    counted: int = 0  #: bytes of the header that the size includes
    alignment: int = 2


_LAYOUTS = {b"RIFX": _Layout(">"), b"riff": _Layout("<", 40, "4s12xQ", 24, 8)}


def _chunks(file: IO[bytes], layout: _Layout, at: int,
            total: int) -> Iterator[tuple[bytes, int, int]]:
    """The name, start and stated size of each, for as long as they look like chunks."""
    header = struct.Struct(layout.order + layout.header)
    for _ in range(MAX_CHUNKS):
        file.seek(min(at, total))
        if file.read(4) not in (b"fmt ", b"data", b"LIST"):  # some writers do not pad
            at += -at % layout.alignment
        if at + header.size > total:
            return
        file.seek(at)
        name, size = header.unpack(file.read(header.size))
        if not re.fullmatch(rb"[ -~]{4}", name):
            return
        at, size = at + header.size, max(size - layout.counted, 0)
        yield name, at, size
        at += size


def _chunks_lead_to(end: int, file: IO[bytes], layout: _Layout, at: int, total: int) -> bool:
    return any(0 <= end - start - size < layout.alignment
               for _, start, size in _chunks(file, layout, at, total))


def _end_of_samples(file: IO[bytes], layout: _Layout, start: int, stated: int,
                    stated_total: int, total: int) -> int:
    """The stated end counts only if no samples seem to follow it."""
    # A size of 32 bits wraps.
    for end in reversed(range(start + stated, total + 1, 1 << 32)):
        file.seek(end)
        after = file.read(5)
        if (total - end < FEW_BYTES or _TRAILER.search(after)
                or after.startswith(b"TAG") and total - end == 128
                or any(_chunks_lead_to(each, file, layout, end, total)
                       for each in (total, stated_total))):
            return end
    file.seek(tail := max(total - TAIL_BYTES, start))
    return next((tail + found.start() for found in _TRAILER.finditer(file.read(TAIL_BYTES))
                 if _chunks_lead_to(total, file, layout, tail + found.start(), total)), total)


def _next_data(file: IO[bytes], layout: _Layout, at: int,
               source: Source) -> Optional[tuple[int, int]]:
    """The start and stated size of a further chunk of samples. KiwiSDR writes many."""
    for name, start, size in _chunks(file, layout, at, source.size):
        if name == b"data":
            return start, size
        if name in (b"RIFF", b"RIFX", b"RF64", b"BW64", b"riff"):
            warnings.warn(f"{source.name} is several WAV files, end to end. Only the first is "
                          "read: split it to read the others")
            break
    return None


def _is_placeholder(size: int) -> bool:
    """A program that writes to a pipe states about the most that the field holds."""
    return any(0 <= 2**bits - size <= 1 << 16 for bits in (31, 32, 63, 64))


def _encoding(name: str, fmt: bytes, order: str) -> tuple[str, int, int, int]:
    """The datatype, the antennas, the bytes of a sample of them all, and the sample rate."""
    if len(fmt) < 16:
        raise RecordingError(f"{name} is cut short or damaged: its WAV header has no format")
    code, channels, rate, _, frame, bits = struct.unpack_from(order + "HHIIHH", fmt)
    if code == _EXTENSIBLE and len(fmt) >= 26:
        code, = struct.unpack_from(order + "H", fmt, 24)
    if not channels or channels % 2:
        raise RecordingError(f"{name} needs samples in two WAV channels, I and Q, for each "
                             f"antenna, and has {channels}")
    width = -(-bits // 8)
    if bits and frame % channels == 0 and width < frame // channels <= 4:
        width = frame // channels  # the bits fill the top of a wider word
    if width not in {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}.get(code, ()):
        raise RecordingError(f"{name} is a WAV file of encoding {code} with {bits} bits. "
                             "Convert it to PCM of 8 to 32 bits, or to floating point")
    datatype = "cu8" if width == 1 else (
        f"c{'f' if code == _FLOAT else 'i'}{8 * width}_{'be' if order == '>' else 'le'}")
    return datatype, channels // 2, channels * width, rate


def read(source: Source) -> Recording:
    with source.open() as file:
        layout, bodies = _LAYOUTS.get(file.read(4), _Layout()), {}
        file.seek(0)
        _, body, whole = next(_chunks(file, layout, 0, source.size), (b"", 0, 0))
        for name, start, stated in _chunks(file, layout, layout.first, source.size):
            if name == b"data":
                break
            bodies[name] = file.read(min(stated, 40))
        else:
            raise RecordingError(f"{source.name} is cut short or damaged: its WAV header "
                                 "leads to no samples")
        datatype, antennas, frame, rate = _encoding(source.name, bodies.get(b"fmt ", b""),
                                                    layout.order)
        if b"ds64" in bodies and stated == 2**32 - 1:
            whole, stated = struct.unpack_from("<QQ", bodies[b"ds64"].ljust(16))
        captures = [Capture(0, start)]
        while further := _next_data(file, layout, start + stated, source):
            captures.append(Capture(captures[-1].start + stated // frame,
                                    further[0] - start - stated // frame * frame))
            start, stated = further
        size = _end_of_samples(file, layout, start, stated, body + whole, source.size) - start
    is_known, before = not _is_placeholder(stated), captures[-1].start
    if is_known and size >= stated + frame and (size - stated) % 2**32:
        warnings.warn(f"{source.name} states {before + stated // frame} samples, but holds "
                      f"{before + size // frame}, as if it was never closed. All are read")
    return Recording([Dataset(source, datatype, antennas, captures,
                              source.size - start - size // frame * frame,
                              before + stated // frame if is_known else None)], rate or None)
