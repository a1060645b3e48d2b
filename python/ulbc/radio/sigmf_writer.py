# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a SigMF recording: a pair of files, or an archive."""

import contextlib
import io
import json
import tarfile
import time
from pathlib import Path
from typing import IO, Any, Callable, Iterator, Optional

from .. import ulbc_python as native
from ..arguments import Array
from ..files import is_stream, replacing, require_writable, scratch_file
from .sigmf import DATA, EXTENSION_VERSION, LINK_FIELDS, META, pair_of

#: An archive's extension, and tarfile's name for its compression.
ARCHIVES = {".sigmf": "", ".sigmf.gz": "gz", ".sigmf.xz": "xz", ".tar": "", ".tar.gz": "gz"}


def files_of(path: str) -> list[Path]:
    """The one file of an archive, or the metadata and the data file."""
    if path.endswith((".zip", ".sigmf-collection")):
        raise ValueError(f"cannot write {path}: its name should end in {META}, "
                         f"{', '.join(ARCHIVES)}")
    return [Path(path)] if is_stream(
        path) or path.endswith(tuple(ARCHIVES)) else list(pair_of(path))


def _metadata(link: native.link_config, sample_rate: float, frequency: Optional[float],
              samples: int) -> bytes:
    capture: dict[str, float] = {"core:sample_start": 0}
    if frequency is not None:
        capture["core:frequency"] = frequency
    description = {
        "global": {
            "core:datatype": "cf32_le", "core:version": "1.0.0",
            "core:sample_rate": sample_rate, "core:num_channels": link.tx,
            "core:recorder": f"gr-ulbc {native.version}",
            "core:description": "MIMO-OFDM bursts, as sent to the transmit antennas",
            "core:extensions": [{"name": "ulbc", "version": EXTENSION_VERSION,
                                 "optional": True}],
            "ulbc:samples": samples,
            **{f"ulbc:{name}": getattr(link, name) for name in LINK_FIELDS}},
        "captures": [capture],
        "annotations": [],
    }
    return json.dumps(description, indent=1).encode() + b"\n"


def _pack(path: str, metadata: bytes, data: IO[bytes]) -> None:
    suffix = next((suffix for suffix in ARCHIVES if path.endswith(suffix)), "")
    stem = suffix and Path(path).name.removesuffix(suffix) or "recording"
    mode: Any = f"w|{ARCHIVES.get(suffix, '')}"
    with replacing(path) as file, tarfile.open(fileobj=file, mode=mode) as archive:
        for extension, content in ((META, io.BytesIO(metadata)), (DATA, data)):
            header = tarfile.TarInfo(f"{stem}/{stem}{extension}")
            header.size, header.mtime = content.seek(0, io.SEEK_END), int(time.time())
            content.seek(0)
            archive.addfile(header, content)


@contextlib.contextmanager
def writing(path: str, link: native.link_config, sample_rate: float,
            frequency: Optional[float]) -> Iterator[Callable[[Array], object]]:
    """Gives a function that takes (samples, antennas). The files appear when it is done."""
    paths = files_of(path)
    for each in paths:
        require_writable(each)
    samples = 0

    def write(chunk: Array) -> None:
        nonlocal samples
        file.write(chunk.astype("<c8", copy=False).data)
        samples += len(chunk)

    if paths[1:]:  # neither file is replaced unless both could be written
        with replacing(paths[0]) as description, replacing(paths[1]) as file:
            yield write
            description.write(_metadata(link, sample_rate, frequency, samples))
            description.flush()
    else:  # a tar header needs the size first, so an archive's samples wait in a file
        with scratch_file(None if is_stream(path) else paths[0]) as file:
            yield write
            _pack(path, _metadata(link, sample_rate, frequency, samples), file)
