# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading SigMF recordings, collections and archives."""

import hashlib
import posixpath
import re
import warnings
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, Callable, NamedTuple, Optional

from ..files import PathName
from .archives import MAX_MEMBERS
from .datasets import MAX_CHANNELS, Capture, Dataset, RecordingError, Source
from .parts import numbered
from .samples import Recording, join
from .sigmf_json import read_metadata

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
#: Of the fields that start with "ulbc:". docs/ulbc.sigmf-ext.md describes them.
EXTENSION_VERSION = "1.0.0"
LINK_FIELDS = ("tx", "pilot_spacing")

#: Finds a file by its name, on disk or in an archive. It is told what the file is for.
Finder = Callable[[str, str], Source]


def pair_of(path: PathName) -> tuple[Path, Path]:
    """The metadata and the data file, from the name of either or from their stem."""
    stem = str(path).removesuffix(META).removesuffix(DATA)
    return Path(stem + META), Path(stem + DATA)


class _Fields:
    """A JSON object whose values are checked as they are taken."""

    def __init__(self, path: str, name: str, values: Any) -> None:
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


def _load(source: Source) -> _Fields:
    return _Fields(source.name, "the top level", read_metadata(source))


def _check_extensions(fields: _Fields) -> None:
    """Before SigMF 1.0 they were an object, which does not matter here."""
    listed = fields.values.get("core:extensions")
    for entry in listed if isinstance(listed, list) else []:
        if isinstance(entry, dict) and entry.get("optional") is False:
            name, version = entry.get("name"), str(entry.get("version", EXTENSION_VERSION))
            if name != "ulbc" or version.lstrip("v").split(".")[0] != EXTENSION_VERSION[0]:
                raise RecordingError(
                    f"{fields.path} requires the extension {name!r} {version}, which gr-ulbc "
                    "does "
                    'not support. If the samples do not depend on it, set "optional" to true')


def _check_digest(source: Source, stated: str) -> None:
    digest = hashlib.sha512()
    with source.open() as file:
        while data := file.read(1 << 20):
            digest.update(data)
    if digest.hexdigest() != stated.strip().lower():
        warnings.warn(f"{source.name} does not match its core:sha512: it is damaged, cut "
                      "short "
                      "or changed")


def _capture(fields: _Fields, origin: int) -> Capture:
    has_index = fields.values.get("core:global_index") is not None
    return Capture(fields.whole("core:sample_start") - origin,
                   fields.whole("core:header_bytes"),
                   fields.whole("core:global_index") if has_index else None,
                   fields.get("core:frequency", "a number",
                              lambda v: isinstance(v, (int, float)) and abs(v) < 1e15, None))


def _time(capture: _Fields) -> Optional[float]:
    """In seconds since 1970. None if core:datetime is missing or is no time."""
    try:
        time = datetime.fromisoformat(str(capture.values.get("core:datetime")).upper())
    except ValueError:
        return None
    return time.replace(tzinfo=time.tzinfo or timezone.utc).timestamp()


class _Described(NamedTuple):
    recording: Recording
    is_placed: bool  #: by core:offset or core:global_index
    time: Optional[float]  #: of its start, if that is stated


def _read_recording(path: str, find: Finder) -> _Described:
    meta, data = pair_of(path)
    top = _load(find(str(meta), "metadata file"))
    fields = _Fields(top.path, "global", top.values.get("global"))
    if not fields.text("core:datatype"):
        raise RecordingError(f'{top.path}: "core:datatype" is missing')
    if fields.values.get("core:metadata_only") is True and not data.is_file():
        raise RecordingError(f'{top.path} comes without samples: "core:metadata_only" is true')
    _check_extensions(fields)
    if name := fields.text("core:dataset"):
        data = meta.parent / posixpath.basename(name.replace("\\", "/"))
    source = find(str(data), "sample file")
    listed = [_Fields(top.path, "a capture", each) for each in top.array("captures")]
    offset = fields.whole("core:offset")
    # Indices should count from the start of the whole recording. Some count from the file's.
    is_absolute = all(each.whole("core:sample_start") >= offset for each in listed)
    captures = [_capture(each, offset * is_absolute) for each in listed]
    rate = fields.get("core:sample_rate", "a positive number",
                      lambda v: isinstance(v, (int, float)) and 0 < v < 1e15, None)
    dataset = Dataset(source, fields.text("core:datatype"),
                      fields.whole("core:num_channels", 1, 1, MAX_CHANNELS), captures,
                      fields.whole("core:trailing_bytes"), fields.whole("ulbc:samples"),
                      offset)
    if digest := fields.text("core:sha512"):
        _check_digest(source, digest)
    link = {name: fields.whole(f"ulbc:{name}", 0, 1, 16) for name in LINK_FIELDS}
    return _Described(
        Recording([dataset], rate, {name: value for name, value in link.items() if value}),
        "core:offset" in fields.values or any(each.position is not None for each in captures),
        _time(listed[0]) if listed else None)


def _read_collection(path: str, find: Finder) -> Recording:
    top = _load(find(path, "metadata file"))
    streams = _Fields(top.path, "collection",
                      top.values.get("collection")).array("core:streams")
    if not 0 < len(streams) <= MAX_MEMBERS:
        raise RecordingError(f'{top.path}: "core:streams" must name from 1 to {MAX_MEMBERS} '
                             f"recordings, not {len(streams)}")
    # The specification has both {"name": ..., "hash": ...} and [name, hash].
    names = dict.fromkeys(
        _Fields(top.path, "a stream", {"name": each[0]} if isinstance(each, list) and each
                else each).text("name") for each in streams)
    recording = join([_read_recording(str(Path(path).parent / name), find).recording
                      for name in names])
    if len(recording.datasets) > MAX_CHANNELS:
        raise RecordingError(f'{top.path}: "core:streams" may name up to {MAX_CHANNELS} '
                             "recordings of the same time")
    return recording


def read(path: str, find: Finder = Source.on_disk) -> Recording:
    if path.endswith(COLLECTION):
        return _read_collection(path, find)
    return _read_recording(path, find).recording


def _are_unplaced_parts(described: list[_Described]) -> bool:
    """A series with nothing to place it is parts, unless it could be antennas. Start times
    decide that if they differ, and otherwise lengths."""
    datasets = [each.recording.datasets[0] for each in described]
    lengths = [each.samples for each in datasets]
    series, found = zip(*map(numbered, datasets))
    numbers = {number for number in found if number is not None}
    if len(set(series)) > 1 or len(numbers) < len(datasets):
        return False
    is_unbroken = max(numbers) - min(numbers) < len(numbers)
    if is_unbroken and (len(datasets) > MAX_CHANNELS or datasets[0].channels > 1):
        return True
    first, last = described[0].time, described[-1].time
    rate = described[0].recording.sample_rate
    if first is not None and last is not None and first != last:
        # Halfway between antennas, which start together, and parts without gaps.
        return last - first >= (sum(lengths[:-1]) / rate / 2 if rate else 1)
    return is_unbroken and min(lengths) < 0.9 * max(lengths)


def _in_turn(recordings: list[Recording]) -> list[Recording]:
    placed, first = [], 0
    for each in recordings:
        placed.append(replace(each, datasets=[replace(each.datasets[0], first_sample=first)]))
        first += each.datasets[0].samples
    return placed


def _by_number(name: str) -> list[str]:
    return [text.zfill(20) if text.isdigit() else text for text in re.split(r"(\d+)", name)]


def read_archive(path: str, members: dict[str, Source],
                 say: Callable[[str], object]) -> Recording:
    """Its collection, or else its recordings: consecutive parts, or one for each antenna."""
    def find(name: str, what: str) -> Source:
        # A collection names its recordings, which have folders of their own.
        found = [name] if name in members else [
            key for key in members if posixpath.basename(key) == posixpath.basename(name)]
        if len(found) != 1:
            raise RecordingError(f"there is no {what} {name} in {path}")
        return members[found[0]]

    if collections := sorted((name for name in members if name.endswith(COLLECTION)),
                             key=_by_number):
        recordings = [_read_collection(name, find) for name in collections[:MAX_CHANNELS + 1]]
    else:
        # In the archive's order, which is the fastest to read.
        found = {name: _read_recording(name, find) for name in members if name.endswith(META)}
        described = [found[name] for name in sorted(found, key=_by_number)]
        recordings = [each.recording for each in described]
        if len(found) > 1 and not any(each.is_placed for each in described):
            are_parts = _are_unplaced_parts(described)
            recordings = _in_turn(recordings) if are_parts else recordings
            say(f"Taking the {len(found)} recordings in {path} for "
                f"{'consecutive parts' if are_parts else 'antennas'}: none has a core:offset")
    recording = join(recordings)
    if len(recordings) > 1 and len(recording.datasets) > 1 and (
            recording.channels > MAX_CHANNELS
            or any(each.channels > 1 for each in recordings)):
        raise RecordingError(f"{path} has {len(recordings)} recordings, and no collection "
                             "that says which belong together: unpack it, and name one")
    return recording


def describes(meta: Path, data: Path) -> bool:
    """Whether the metadata names this file as its non-conforming dataset."""
    try:
        return bool(_load(Source.on_disk(meta)).values["global"]["core:dataset"] == data.name)
    except (RecordingError, KeyError, TypeError):
        return False
