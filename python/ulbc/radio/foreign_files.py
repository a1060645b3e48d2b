# SPDX-License-Identifier: GPL-3.0-or-later
"""Names the kinds of file that are not raw samples, and that no reader here takes.

Any bytes can be samples. So a signature has four bytes or more, or is checked against the
structure that follows it. libmagic's shorter ones match many files of noise.
"""

import codecs
import itertools
import pickletools
import re
import struct
from typing import Optional

FOR_A_HEADER = "Remove the header, or describe it in SigMF with core:header_bytes"
_GIVE = "Give a SigMF, WAV, .npy or raw recording"
_EXPORT = "Export its I and Q samples as SigMF, WAV or raw cf32"
_FROM_PYTHON = "Save its complex samples with numpy.save, and give the .npy file"
_MATLAB = ("a MATLAB file. Write each antenna's samples x as raw cf32, with "
           "fwrite(fopen('a.cf32', 'w'), [real(x(:)) imag(x(:))].', 'float32'); fclose('all')")
_PICKLE = f"a Python pickle. {_FROM_PYTHON}"
_SIGNATURES = {
    rb"MATLAB \d\.\d MAT-file|.{124}(\0\x01IM[\x0e\x0f]\0|\x01\0MI\0\0\0)": _MATLAB,
    rb"Octave-1-[LB]|# Created by Octave": _MATLAB.replace("a MATLAB", "an Octave"),
    rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n": f"an HDF5 file. {_FROM_PYTHON}",
    rb"\x0e\x03\x13\x01\0": f"an HDF4 file. {_FROM_PYTHON}",
    rb"CDF[\x01\x02\x05].{4}\0\0\0": f"a netCDF file. {_FROM_PYTHON}",
    rb"PAR1\x15|ARROW1": f"a Parquet or Arrow table. {_FROM_PYTHON}",
    rb'...\0{5}\{"\w': f"a safetensors file. {_FROM_PYTHON}",
    rb"SIMPLE  =": f"a FITS file. {_FROM_PYTHON}",
    rb"SQLite format 3": f"an SQLite database. {_EXPORT}",
    rb"BLUE(EEEI|IEEE|VAX)": f"a MIDAS Blue file. {_EXPORT}",
    rb"TDS[mh]..\0\0": f"an NI TDMS file. {_EXPORT}",
    rb"\{TYPE: ?\w+-M?WV": f"a Rohde & Schwarz waveform. {_EXPORT}",
    rb"Tektronix RSA|<DataFile ": f"a Tektronix capture. {_EXPORT}",
    rb"(AG|RG)(10|0[13])....[\0-\x08]\0\0\0": f"an oscilloscope's waveform file. {_EXPORT}",
    rb"ZIQ_[\0\x01]": f"a SatDump ZIQ file. {_EXPORT}",
    rb"RTL0\0\0\0.\0\0\0": "a stream from rtl_tcp. Remove its header with tail -c +13, "
                            "and name the rest .cu8",
    rb"(\xd4\xc3|\x4d\x3c)\xb2\xa1\x02\0|\xa1\xb2(\xc3\xd4|\x3c\x4d)\0\x02"
    rb"|\n\r\r\n.{4}(\x4d\x3c\x2b\x1a|\x1a\x2b\x3c\x4d)":
        f"a pcap file of network packets. {_EXPORT}",
    rb"fLaC[\0\x80]": "a FLAC file. Convert it to WAV",
    rb"FORM....AIF[FC]": "an AIFF file. Convert it to WAV",
    rb"\.snd\0\0": "a Sun AU file. Convert it to WAV",
    rb"\.SoX..\0\0": "a SoX file. Convert it to WAV",
    rb"NIST_1A\r?\n": "a NIST SPHERE file. Convert it to WAV",
    rb"caff\0\x01": "a Core Audio file. Convert it to WAV",
    rb"OggS\0": f"an Ogg file. {_GIVE}",
    rb"ID3[\x02-\x04]\0.\0": f"an MP3 file. {_GIVE}",
    rb"\0\0\0.ftyp|\x1a\x45\xdf\xa3|RIFF....AVI ": f"a video or sound file. {_GIVE}",
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18.\0\0\0":
        "compressed with zstd. Decompress it first",
    rb"\x04\x22\x4d\x18[\x40-\x7f]": "compressed with LZ4. Decompress it first",
    rb"LZIP\x01|\x5d\0\0..\xff{8}\0": "compressed with LZMA. Decompress it first",
    rb"7z\xbc\xaf\x27\x1c": "a 7z archive. Unpack it first",
    rb"Rar!\x1a\x07": "a RAR archive. Unpack it first",
    rb"\x89PNG\r\n": f"a PNG picture. {_GIVE}",
    rb"\xff\xd8\xff([\xe0-\xef]..(JFIF|Exif|Adobe|ICC_)|\xdb\0[\x43\x84])":
        f"a JPEG picture. {_GIVE}",
    rb"GIF8[79]a|II\*\0...\0|MM\0\*\0|BM....\0{4}..\0\0[\x0c\x28\x6c\x7c]\0"
    rb"|RIFF....WEBP|P[56]\s(#.*?\n)?\d+\s\d+\s": f"a picture. {_GIVE}",
    rb"%PDF-": f"a PDF document. {_GIVE}",
    rb"\xd0\xcf\x11\xe0\xa1\xb1": f"an Office document. {_GIVE}",
    rb"\x7fELF[\x01\x02][\x01\x02]\x01|MZ.{76}This program": f"a program. {_GIVE}",
    rb"RIF[FX]....[A-Z]{3}": f"a RIFF file, but no WAV file. {_GIVE}",
}
#: Archives, by how the name of a member ends.
BY_MEMBER = {
    **dict.fromkeys(("ch.float32", "ch.float64", "ch.int32", "ch.int16", "ch.int8"),
                    "a Rohde & Schwarz iq.tar file. Unpack it with tar -xf, and give the "
                    "file of samples, with --format and the XML's Clock as --sample-rate"),
    "/data.pkl": f"a PyTorch file. {_FROM_PYTHON}",
    "[Content_Types].xml": f"an Office document. {_GIVE}"}
_PRINTABLE = rb"[\t\n\r -~]"
#: A JSON object, which may come after its length, or a line that sets a number.
_FIELDS = (rb'(..|.{4}|.{8})?[\s\[]*\{\s*"\w[\w:. -]*"\s*:'
           rb"|(# ?)?[A-Za-z]\w{1,20} ?[:=] ?\d[\d.e+]{2,20}\r?\n")


def _is_matlab_4(start: bytes, size: int) -> bool:
    """It has no signature: a type, rows, columns, whether complex, and a variable's name."""
    for order, machine in ("<", 0), (">", 1000):
        kind, rows, columns, imaginary, length = struct.unpack_from(order + "5I",
                                                                    start.ljust(20))
        if (kind - machine in range(53) and kind % 10 < 3 and imaginary < 2
                and max(rows, columns) < 2**31 and 20 + length <= size
                and re.fullmatch(rb"[A-Za-z]\w*\0", start[20:20 + length])):
            return True
    return False


def _is_pickle(start: bytes) -> bool:
    """By its first opcodes, of which none is run. Samples that parse hold no name."""
    if not re.match(rb"\x80[\x02-\x05]", start):
        return False
    try:
        return any(isinstance(argument, str) and re.fullmatch(r"[A-Za-z_][\w. ]{3,}", argument,
                                                              re.ASCII)
                   or opcode.name == "FRAME" and 0 < (argument or 0) < 1 << 18
                   and start[11:12] in b"]}(\x8c"
                   for opcode, argument, _ in itertools.islice(pickletools.genops(start), 12))
    except (ValueError, DeprecationWarning):
        return False


def _is_text(start: bytes) -> bool:
    """8-bit samples with a DC offset can all be printable. But they do not jump from there to
    a line feed, with no value ever between. A single line must be short, or have a syntax."""
    wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = start.decode("utf-16" if wide else "utf-8", "replace").lstrip("\ufeff")
    return (not re.search(r"[\0-\x08\x0b\x0e-\x1f\x7f]", text)
            and text.count("\ufffd") <= len(text) / 20
            and sum(map(str.isascii, text)) > len(text) / 2
            and (len(start) < 256 or bool(re.search(
                r'[!-~].\r?\n|\A[\s\[]*\{\s*"\w[\w: -]*"\s*:|\A<\?xml', text))
                or bool(re.fullmatch(r"[-+.,;\deEij \t()\[\]]+", text))
                and len(set(text)) > 10 and len(re.findall("[,; \t]", text)) > 50))


def _has_text_header(start: bytes, probes: bytes) -> bool:
    """A word that ends abruptly, in a first run of printable bytes that is twice as long as
    any other. The transient at the start of samples is smooth."""
    lead = re.match(_PRINTABLE + b"{12,}", start)
    return bool(lead and re.search(rb"[A-Za-z]{4}\s|[a-z]{4}\"?[:=]|[A-Z]{4}[:=].*\n", lead[0])
                and not re.search(_PRINTABLE + b"{%d}" % max(lead.end() // 2, 12),
                                  probes[lead.end():]))


def described(start: bytes, size: int, probes: bytes) -> Optional[str]:
    """What a file is, and what to give instead. `probes` come from all over it."""
    for signature, description in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return description
    if _is_matlab_4(start, size):
        return _MATLAB
    if _is_pickle(start):
        return _PICKLE
    if _is_text(start):
        return ("text, such as CSV, JSON or XML. If it lists samples, save them with "
                "numpy.save as complex numbers. Metadata must be SigMF's, in a .sigmf-meta "
                "file")
    if re.match(_FIELDS, start, re.DOTALL) or _has_text_header(start, probes):
        shown = start[:12].decode("ascii", "replace")
        return f"of an unknown kind, with a header that starts {shown!r}. {FOR_A_HEADER}"
    return None
