# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a recording by its header, or its extension, or else by the look of its values."""

import struct
import warnings
from pathlib import Path
from typing import Any, Callable, Optional

import numpy as np
import pmt

from . import archives, sigmf
from .samples import Capture, Dataset, Recording, RecordingError, Source, component_type

#: By SigMF's names, and by those of UHD, SoapySDR, GNU Radio and URH. They are extensions too.
RAW_FORMATS = {
    **dict.fromkeys(("cf32", "fc32", "cfile", "complex", "complex64", "float"), "cf32_le"),
    **dict.fromkeys(("cf64", "fc64", "complex128", "double"), "cf64_le"),
    **dict.fromkeys(("ci32", "cs32", "sc32"), "ci32_le"),
    **dict.fromkeys(("ci16", "cs16", "sc16", "complex32s", "int16", "short"), "ci16_le"),
    **dict.fromkeys(("cu16", "complex32u"), "cu16_le"),
    **dict.fromkeys(("ci8", "cs8", "sc8", "complex16s", "int8"), "ci8"),
    **dict.fromkeys(("cu8", "uc8", "complex16u", "uint8"), "cu8")}
_META_HEADER_BYTES = 149
#: File Meta Sink's types of items, by their numbers.
_META_TYPES = {0: "ci8", 1: "ci16_le", 2: "ci32_le", 5: "cf32_le", 6: "cf64_le"}


def datatype_named(text: str) -> Optional[str]:
    name, _, order = text.strip(". ").lower().partition("_")
    datatype = RAW_FORMATS.get(name) if order in ("", "le", "be") else None
    return datatype and datatype.replace("_le", f"_{order or 'le'}")


def _datatype_of(dtype: np.dtype[Any]) -> str:
    """Of pairs of such numbers."""
    return f"c{dtype.kind}{8 * dtype.itemsize}_{'be' if dtype.byteorder == '>' else 'le'}"


def _mapped(source: Source, values: Any, component: np.dtype[Any], channels: int) -> Dataset:
    """A file that NumPy has mapped, and so knows the place of the samples in."""
    return Dataset(source, _datatype_of(component), channels, [Capture(0, values.offset)],
                   source.size - values.offset - values.nbytes)


def _read_wav(source: Source) -> Recording:
    from scipy.io import wavfile

    try:
        with warnings.catch_warnings():  # of the chunks that SDR programs add
            warnings.simplefilter("ignore")
            rate, values = wavfile.read(source.name, mmap=True)
    except (ValueError, EOFError, struct.error, UnboundLocalError, ZeroDivisionError) as error:
        raise RecordingError(f"{source.name} is cut short, or is no WAV file of 8, 16, 32 or "
                             "64 "
                             f"bits: {error}") from None
    if values.ndim < 2 or values.shape[1] % 2 or not len(values):
        raise RecordingError(f"{source.name} needs samples in two WAV channels, I and Q, for "
                             "each "
                             "antenna")
    return Recording([_mapped(source, values, values.dtype, values.shape[1] // 2)],
                     rate or None)


def _read_npy(source: Source) -> Recording:
    try:
        values = np.load(source.name, mmap_mode="r")
    except ValueError as error:
        raise RecordingError(f"{source.name} is cut short or damaged: {error}") from None
    if values.dtype.kind != "c" or values.ndim not in (1, 2) or not len(values):
        raise RecordingError(f"{source.name} must hold complex samples, with an axis for the "
                             f"antennas at most, not {values.shape} of {values.dtype}")
    values = values.T if values.ndim == 2 and len(values) < values.shape[1] else values
    if values.flags.c_contiguous:
        return Recording([_mapped(source, values, values.real.dtype, values[0].size)])
    size = values.nbytes // values.shape[1]  # one antenna after the other
    return Recording([
        Dataset(Source(f"{source.name}:{i}", values.offset + (i + 1) * size, source.open,
                       source.path),
                _datatype_of(values.real.dtype), 1, [Capture(0, values.offset + i * size)])
        for i in range(values.shape[1])])


def _meta_header(data: bytes) -> Optional[dict[str, Any]]:
    """File Meta Sink's, which is a serialised dictionary of a fixed size."""
    if len(data) < _META_HEADER_BYTES or not all(key in data for key in (b"rx_rate", b"strt")):
        return None
    try:
        return dict(pmt.to_python(pmt.deserialize_str(data[:_META_HEADER_BYTES])))
    except (RuntimeError, ValueError, TypeError):
        return None


def _read_file_meta(source: Source, headers: Source) -> Recording:
    """The headers stand before each segment, or one after the other in a file of their own."""
    inline, captures, start = headers is source, [], 0
    with headers.open() as file:
        first = _meta_header(file.read(_META_HEADER_BYTES)) or {}
        if not first.get("cplx") or first.get("type") not in _META_TYPES:
            raise RecordingError(f"{headers.name} is not File Meta Sink's header of complex "
                                 "samples")
        datatype = _META_TYPES[first["type"]]
        channels = max(first["size"] // 2 // component_type(datatype).itemsize, 1)
        file.seek(0)
        while inline and (header := _meta_header(file.read(_META_HEADER_BYTES))):
            captures.append(Capture(start, header["strt"]))
            start += header["bytes"] // max(first["size"], 1)
            if not header["bytes"] or not _META_HEADER_BYTES <= header["strt"] <= source.size:
                break  # the sink was not closed, and the rest is samples
            file.seek(min(header["strt"] - _META_HEADER_BYTES + header["bytes"], source.size),
                      1)
    rate = first["rx_rate"] if first["rx_rate"] > 1 else None  # 1 is the sink's default
    return Recording([Dataset(source, datatype, channels, captures)], rate)


def guess_datatype(source: Source) -> str:
    """File Sink writes cf32, UHD's examples ci16 or cf64, and HackRF and RTL-SDR 8 bits."""
    size = source.size
    probes = b"".join(
        np.fromfile(source.name, np.uint8, 4096, offset=size * i // 64 // 16 * 16).tobytes()
        for i in range(64) if size * (64 - i) // 64 >= 4096 or i == 0)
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


def open_recording(name: str, datatype: Optional[str],
                   say: Callable[[str], object]) -> Recording:
    """`datatype` is for a raw file. `say` is told how that is read."""
    path = Path(name)
    if name.endswith((sigmf.META, sigmf.DATA, sigmf.COLLECTION)) or (
            not path.is_file() and sigmf.pair_of(name)[0].exists()):
        return sigmf.read(name)
    source = Source.on_disk(name, "recording")
    for meta in (Path(name + sigmf.META), path.with_suffix(sigmf.META)):
        if sigmf.describes(meta, path):
            return sigmf.read(str(meta))
    with source.open() as file:
        start = file.read(512)
    if archives.is_archive(start) or ".sigmf" in path.suffixes[-2:]:
        return sigmf.read_archive(name)
    if start[8:12] == b"WAVE":
        return _read_wav(source)
    if start.startswith(b"\x93NUMPY"):
        return _read_npy(source)
    if _meta_header(start):
        return _read_file_meta(source, source)
    if Path(f"{name}.hdr").is_file():
        return _read_file_meta(source, Source.on_disk(f"{name}.hdr"))
    datatype = datatype or datatype_named(path.suffix) or guess_datatype(source)
    say(f"Reading {name} as {datatype}")
    return Recording([Dataset(source, datatype)])
