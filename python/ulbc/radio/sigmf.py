# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading SigMF recordings, collections and archives."""

import hashlib
import posixpath
import warnings
from pathlib import Path
from typing import Any, Callable

from ..files import PathName
from ..json_files import read_json
from . import archives
from .samples import Capture, Dataset, Recording, RecordingError, Source, join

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
    try:
        with source.open() as file:
            return _Fields(source.name, "the top level", read_json(source.name, file))
    except ValueError as error:
        raise RecordingError(str(error)) from None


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
    return Capture(max(fields.whole("core:sample_start") - origin, 0),
                   fields.whole("core:header_bytes"),
                   fields.whole("core:global_index") if has_index else None,
                   fields.get("core:frequency", "a number",
                              lambda v: isinstance(v, (int, float)) and abs(v) < 1e15, None))


def _read_recording(path: str, find: Finder) -> Recording:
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
    captures = [_capture(_Fields(top.path, "a capture", each), fields.whole("core:offset"))
                for each in top.array("captures")]
    rate = fields.get("core:sample_rate", "a positive number",
                      lambda v: isinstance(v, (int, float)) and 0 < v < 1e15, None)
    dataset = Dataset(source, fields.text("core:datatype"),
                      fields.whole("core:num_channels", 1, 1, 16), captures,
                      fields.whole("core:trailing_bytes"), fields.whole("ulbc:samples"))
    if digest := fields.text("core:sha512"):
        _check_digest(source, digest)
    link = {name: fields.whole(f"ulbc:{name}", 0, 1, 16) for name in LINK_FIELDS}
    return Recording([dataset], rate, {name: value for name, value in link.items() if value})


def _read_collection(path: str, find: Finder) -> Recording:
    top = _load(find(path, "metadata file"))
    members: list[Recording] = []
    for stream in _Fields(top.path, "collection",
                          top.values.get("collection")).array("core:streams"):
        # The specification has both {"name": ..., "hash": ...} and [name, hash].
        entry = {"name": stream[0]} if isinstance(stream, list) and stream else stream
        if len(members) == 16:
            raise RecordingError(f'{top.path}: "core:streams" may name up to 16 recordings')
        name = _Fields(top.path, "a stream", entry).text("name")
        members.append(_read_recording(str(Path(path).parent / name), find))
    if not members:
        raise RecordingError(f'{top.path}: "core:streams" names no recordings')
    return join(members)


def read(path: str, find: Finder = Source.on_disk) -> Recording:
    return (_read_collection if path.endswith(COLLECTION) else _read_recording)(path, find)


def read_archive(path: str) -> Recording:
    """Its collection, its one recording, or else a recording for each antenna."""
    members = archives.members(path, (META, COLLECTION))

    def find(name: str, what: str) -> Source:
        # A collection names its recordings, which have folders of their own.
        found = [key for key in members if key == name] or [
            key for key in members if posixpath.basename(key) == posixpath.basename(name)]
        if len(found) != 1:
            raise RecordingError(f"there is no {what} {name} in {path}")
        return members[found[0]]

    names = [name for name in members if name.endswith(COLLECTION)] or sorted(
        name for name in members if name.endswith(META))
    if not names:
        raise RecordingError(f"{path} is not a SigMF archive: it has no {META} file")
    recordings = [read(name, find) for name in names[:17]]
    if len(names) > 16 or len(names) > 1 and any(each.channels > 1 for each in recordings):
        raise RecordingError(f"{path} has {len(names)} recordings, and no collection that "
                             "says "
                             "which belong together: unpack it with tar -xf, and name one")
    return join(recordings)


def describes(meta: Path, data: Path) -> bool:
    """Whether the metadata names this file as its non-conforming dataset."""
    try:
        return bool(_load(Source.on_disk(meta)).values["global"]["core:dataset"] == data.name)
    except (RecordingError, KeyError, TypeError):
        return False
