# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings and collections."""

import contextlib
import json
from pathlib import Path
from typing import Any, Callable, Iterator, Optional

from .. import ulbc_python as native
from ..arguments import Array
from ..files import PathName, replacing, require_writable
from .samples import Dataset, Recording, RecordingError

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
#: Of the fields that start with "ulbc:". docs/air-interface.md lists them.
EXTENSION_VERSION = "1.0.0"
MAX_METADATA_BYTES = 1 << 26
_LINK_FIELDS = ("tx", "pilot_spacing")


def pair_of(path: PathName) -> tuple[Path, Path]:
    """The metadata and the data file, from the name of either or from their stem."""
    stem = str(path).removesuffix(META).removesuffix(DATA)
    return Path(stem + META), Path(stem + DATA)


def is_sigmf(path: PathName) -> bool:
    name = str(path)
    return (name.endswith((META, DATA, COLLECTION, ".sigmf"))
            or (not Path(name).is_file() and pair_of(name)[0].exists()))


class _Fields:
    """A JSON object whose values are checked as they are taken."""

    def __init__(self, path: Path, name: str, values: Any) -> None:
        if not isinstance(values, dict):
            raise RecordingError(f'{path}: "{name}" is missing or is not an object')
        self.path, self.values = path, values

    def get(self, key: str, kind: str, fits: Callable[[Any], bool], default: Any) -> Any:
        value = self.values.get(key)
        if value is None:
            return default
        if isinstance(value, bool) or not fits(value):
            raise RecordingError(f'{self.path}: "{key}" must be {kind}, not {value!r:.60}')
        return value

    def whole(self, key: str, default: int = 0, low: int = 0, high: int = 2**62) -> int:
        return int(self.get(key, f"a whole number from {low} to {high}", lambda v: isinstance(
            v, (int, float)) and low <= v <= high and v % 1 == 0, default))

    def text(self, key: str) -> str:
        return str(self.get(key, "text", lambda v: isinstance(v, str) and "\0" not in v, ""))

    def array(self, key: str) -> list[Any]:
        return list(self.get(key, "an array", lambda v: isinstance(v, list), []))


def _load(path: Path) -> _Fields:
    if not path.is_file():
        raise RecordingError(f"there is no metadata file {path}")
    if path.stat().st_size > MAX_METADATA_BYTES:
        raise RecordingError(f"{path} is too large to be SigMF metadata")
    try:  # from bytes, json works out the encoding and skips a byte-order mark
        return _Fields(path, "the top level", json.loads(path.read_bytes()))
    except (ValueError, RecursionError) as error:
        raise RecordingError(
            f"{path} is not JSON in UTF-8, or is cut short: {error}") from None


def _read_recording(path: PathName) -> Recording:
    meta, data = pair_of(path)
    top = _load(meta)
    fields = _Fields(meta, "global", top.values.get("global"))
    if not fields.text("core:datatype"):
        raise RecordingError(f'{meta}: "core:datatype" is missing')
    if fields.text("core:dataset"):
        data = meta.parent / Path(fields.text("core:dataset")).name
    origin = fields.whole("core:offset")
    captures = [_Fields(meta, "a capture", capture) for capture in top.array("captures")]
    headers = [(max(c.whole("core:sample_start") - origin, 0), c.whole("core:header_bytes"))
               for c in captures if c.whole("core:header_bytes")]
    rate = fields.get("core:sample_rate", "a positive number",
                      lambda v: isinstance(v, (int, float)) and 0 < v < 1e15, None)
    dataset = Dataset(data, fields.text("core:datatype"),
                      fields.whole("core:num_channels", 1, 1, 16), headers,
                      fields.whole("core:trailing_bytes"), fields.whole("ulbc:samples"))
    link = {name: fields.whole(f"ulbc:{name}", 0, 1, 16) for name in _LINK_FIELDS}
    return Recording([dataset], rate, {name: value for name, value in link.items() if value})


def _read_collection(path: Path) -> Recording:
    streams = _Fields(path, "collection", _load(path).values.get("collection"))
    members = []
    for stream in streams.array("core:streams"):
        # The specification has both {"name": ..., "hash": ...} and [name, hash].
        entry = {"name": stream[0]} if isinstance(stream, list) and stream else stream
        name = _Fields(path, "a stream", entry).text("name")
        members.append(_read_recording(path.parent / name))
    if not members:
        raise RecordingError(f'{path}: "core:streams" names no recordings')
    return join(members)


def join(members: list[Recording]) -> Recording:
    """Recordings of the same time, as the channels of one."""
    rates = sorted({member.sample_rate for member in members if member.sample_rate})
    if len(rates) > 1:
        raise RecordingError(f"the recordings have different sample rates: {rates}")
    return Recording([dataset for member in members for dataset in member.datasets],
                     rates[0] if rates else None, members[0].link)


def read(path: PathName) -> Recording:
    if str(path).endswith(".sigmf"):
        raise RecordingError(f"{path} is a SigMF archive: unpack it with tar -xf first")
    return _read_collection(Path(path)) if str(path).endswith(COLLECTION) else (
        _read_recording(path))


@contextlib.contextmanager
def writing(path: PathName, link: native.link_config,
            frequency: Optional[float]) -> Iterator[Callable[[Array], object]]:
    """Gives a function that takes (samples, antennas). The files appear when it is done."""
    meta, data = pair_of(path)
    require_writable(meta)
    require_writable(data)
    samples = 0

    def write(chunk: Array) -> None:
        nonlocal samples
        file.write(chunk.astype("<c8", copy=False).data)
        samples += len(chunk)

    with replacing(data) as file:
        yield write
    capture: dict[str, float] = {"core:sample_start": 0}
    if frequency is not None:
        capture["core:frequency"] = frequency
    description = {
        "global": {
            "core:datatype": "cf32_le", "core:version": "1.0.0",
            "core:sample_rate": link.sample_rate, "core:num_channels": link.tx,
            "core:recorder": f"gr-ulbc {native.version}",
            "core:description": "MIMO-OFDM bursts, as sent to the transmit antennas",
            "core:extensions": [{"name": "ulbc", "version": EXTENSION_VERSION,
                                 "optional": True}],
            "ulbc:samples": samples,
            **{f"ulbc:{name}": getattr(link, name) for name in _LINK_FIELDS}},
        "captures": [capture],
        "annotations": [],
    }
    with replacing(meta) as file:
        file.write(json.dumps(description, indent=1).encode() + b"\n")
