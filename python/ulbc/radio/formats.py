# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a recording by its header, or its extension, or else by the look of its values."""

import re
import struct
import warnings
import zlib
from pathlib import Path
from typing import Callable, Optional

import numpy as np

from . import archives, file_meta, foreign_files, numpy_files, sigmf, wav
from .datasets import Capture, Dataset, RecordingError, Source, component_type
from .samples import Recording

#: By SigMF's names, and by those of UHD, SoapySDR, GNU Radio and URH. They are extensions too.
RAW_FORMATS = {
    **dict.fromkeys(("cf32", "fc32", "cfile", "complex", "complex64", "float"), "cf32_le"),
    **dict.fromkeys(("cf64", "fc64", "complex128", "double"), "cf64_le"),
    **dict.fromkeys(("ci32", "cs32", "sc32"), "ci32_le"),
    **dict.fromkeys(("ci16", "cs16", "sc16", "complex32s", "int16", "short"), "ci16_le"),
    **dict.fromkeys(("cu16", "complex32u"), "cu16_le"),
    **dict.fromkeys(("ci8", "cs8", "sc8", "complex16s", "int8"), "ci8"),
    **dict.fromkeys(("cu8", "uc8", "complex16u", "uint8"), "cu8")}
_READERS: dict[bytes, Callable[[Source], Recording]] = {
    wav.SIGNATURE: wav.read, file_meta.SIGNATURE: file_meta.read,
    numpy_files.SIGNATURE: numpy_files.read_npy}
#: Extensions of formats that always have a header.
_WITH_HEADER = r"\.(sigmf|wav|rf64|w64|np[yz]|mat|h5|hdf5|pkl|zip|tar|t?gz|xz|bz2|zst|tdms)$"
#: SDRangel's header: sample rate, centre, time, bits, and a CRC of them.
_SDRIQ = struct.Struct("<IQ8xI4xI")


def datatype_named(text: str) -> Optional[str]:
    name, _, order = text.strip(". ").lower().partition("_")
    datatype = RAW_FORMATS.get(name) if order in ("", "le", "be") else None
    return datatype and datatype.replace("_le", f"_{order or 'le'}")


def _probes(source: Source) -> bytes:
    """Pieces from all over a file, from its start on."""
    pieces = []
    with source.open() as file:
        for i in range(count := min(max(source.size // 4096, 1), 64)):
            file.seek(source.size * i // count // 16 * 16)
            pieces.append(file.read(4096))
    return b"".join(pieces)


def guess_datatype(probes: bytes) -> str:
    """File Sink writes cf32, UHD's examples ci16 or cf64, and HackRF and RTL-SDR 8 bits."""
    probes = probes[:len(probes) // 8 * 8]
    # Doubles with few digits have zeros where the real parts of cf32 would be.
    halves = np.count_nonzero(np.frombuffer(probes, "<u4").reshape(-1, 2), 0)
    for datatype in ("cf32_le", "cf64_le")[int(halves[0] < halves[1] / 20):]:
        # Read as the wrong floats, samples have absurd magnitudes.
        values = np.abs(np.frombuffer(probes, component_type(datatype)))
        values = values[(values != 0) & np.isfinite(values)]
        sane = np.count_nonzero((values > 1e-15) & (values < 1e12))
        if sane >= 0.9 * len(values) and (sane or not any(probes)):
            return datatype
    # I and Q spread alike, and the two bytes of a 16-bit number do not.
    pairs = np.frombuffer(probes, np.uint8).reshape(-1, 2)
    spreads = {"ci8": pairs.view(np.int8).std(0), "cu8": pairs.std(0)}
    datatype = min(spreads, key=lambda name: float(spreads[name].max()))
    low, high = sorted(spreads[datatype])
    return datatype if high < min(1.15 * low, 65) else "ci16_le"


def _has_floats_after(shift: int, probes: bytes) -> bool:
    """Integers with a DC offset can look like floats too, but all of one sign."""
    signs = np.frombuffer(probes, np.int8)[shift + 3::4]
    return bool(shift and guess_datatype(probes[shift:]) == "cf32_le" != guess_datatype(probes)
                and min(np.sum(signs < 0), np.sum(signs > 0)) > np.count_nonzero(signs) / 4)


def _read_sdriq(source: Source, start: bytes) -> Optional[Recording]:
    rate, centre, bits, crc = _SDRIQ.unpack_from(start.ljust(_SDRIQ.size))
    if bits in (16, 24) and crc == zlib.crc32(start[:_SDRIQ.size - 4]):
        return Recording([Dataset(source, "ci16_le" if bits == 16 else "ci32_le", 1,
                                  [Capture(0, _SDRIQ.size, None, centre or None)],
                                  gain=2 ** (bits - 16))], rate or None)
    if source.name.lower().endswith(".sdriq"):
        raise RecordingError(f"{source.name} has an SDRangel header that is damaged, or older "
                             "than version 4.2.1. Give --format and --sample-rate")
    return None


def _read_archive(name: str, kind: str, say: Callable[[str], object]) -> Recording:
    members = archives.members(name, kind, (sigmf.META, sigmf.COLLECTION))
    if any(each.endswith((sigmf.META, sigmf.COLLECTION)) for each in members):
        return sigmf.read_archive(name, members, say)
    if kind == "zip" and any(each.endswith(".npy") for each in members):
        return numpy_files.read_npz(name, members)
    for suffix, description in foreign_files.BY_MEMBER.items():
        if any(each.endswith(suffix) for each in members):
            raise RecordingError(f"{name} is {description}")
    raise RecordingError(f"{name} is a {'zip' if kind == 'zip' else 'tar'} file, but is not a "
                         f"SigMF archive: it has no {sigmf.META} file. Unpack it first")


def _read_by_header(source: Source, probes: bytes,
                    say: Callable[[str], object]) -> Optional[Recording]:
    """None if it has no header."""
    name, start = source.name, probes[:4096]
    for signature, read in _READERS.items():
        if re.match(signature, start, re.DOTALL):
            return read(source)
    if kind := archives.kind_of(start):
        return _read_archive(name, kind, say)
    if Path(f"{name}.hdr").is_file():
        return file_meta.read(source, Source.on_disk(f"{name}.hdr"))
    if recording := _read_sdriq(source, start):
        return recording
    if description := foreign_files.described(start, source.size, probes):
        raise RecordingError(f"{name} is {description}")
    if _has_floats_after(source.size % 4, probes):
        raise RecordingError(f"{name} seems to hold cf32 samples after a header of an unknown "
                             f"kind. {foreign_files.FOR_A_HEADER}")
    if promised := re.search(_WITH_HEADER, name, re.IGNORECASE):
        problem = f"{name} lacks the header of a {promised[0]} file"
        if promised[1] == "sigmf" or source.size < 512:
            raise RecordingError(f"{problem}: it is damaged or cut short")
        warnings.warn(f"{problem}. Unless it is damaged, it holds raw samples")
    return None


def open_recording(name: str, datatype: Optional[str],
                   say: Callable[[str], object]) -> Recording:
    """`datatype` is for a file without a header that can be read. `say` is told what is
    assumed."""
    path = Path(name)
    if name.endswith((sigmf.META, sigmf.DATA, sigmf.COLLECTION)) or (
            not path.is_file() and sigmf.pair_of(name)[0].exists()):
        return sigmf.read(name)
    source = Source.on_disk(name, "recording")
    for meta in (Path(name + sigmf.META), path.with_suffix(sigmf.META)):
        if sigmf.describes(meta, path):
            return sigmf.read(str(meta))
    probes = _probes(source)
    try:
        if recording := _read_by_header(source, probes, say):
            if datatype and datatype != (stated := recording.datasets[0].datatype):
                say(f"Reading {name} as {stated}, as its header says, and not by --format")
            return recording
    except RecordingError as error:
        if not datatype:
            raise
        warnings.warn(f"--format reads all of {name} as raw samples, although {error}")
    datatype = datatype or datatype_named(path.suffix) or guess_datatype(probes)
    say(f"Reading {name} as {datatype}")
    return Recording([Dataset(source, datatype)])
