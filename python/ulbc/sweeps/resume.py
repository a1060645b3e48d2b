# SPDX-License-Identifier: GPL-3.0-or-later
"""Carrying on from a stored sweep."""

import itertools
import json
import os
import shutil
import warnings
from pathlib import Path
from typing import Any, Iterator

from ..files import PathName, require_writable
from .results import Point, SweepResult
from .revisions import FIRST_REVISION, is_outdated
from .schedule import StopRule


def _differences(old: Any, new: Any, name: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in sorted(old.keys() | new.keys()):
            yield from _differences(old.get(key), new.get(key), f"{name}.{key}".lstrip("."))
    elif old != new and name.startswith("detector_digests."):
        yield f"the source of the detector '{name.partition('.')[2]}' has changed"
    elif old != new and name not in ("packets", "errors", "revision"):
        yield f"{name} is {old} there and {new} here"


def _without_outdated(stored: SweepResult, path: PathName) -> list[Point]:
    """They are simulated again. The file is kept under another name."""
    kept = [point for point in stored.points if not is_outdated(point, stored.config)]
    if len(kept) < len(stored.points):
        names = (f"{path}.old{number or ''}" for number in itertools.count())
        copy = shutil.copyfile(path, next(name for name in names if not os.path.lexists(name)))
        warnings.warn(f"{len(stored.points) - len(kept)} points of {path} come from a gr-ulbc "
                      f"version whose results differ, and start again. It is kept as {copy}",
                      stacklevel=4)
    return kept


def resume(result: SweepResult, rule: StopRule, path: PathName) -> None:
    """Take over the counts in a file. Only the stopping rule may have changed."""
    require_writable(path)
    if not Path(path).is_file() or Path(path).stat().st_size == 0:
        return
    stored = SweepResult.load(path)
    changes = list(_differences(stored.config, json.loads(json.dumps(result.config))))
    revision = stored.config.get("revision", FIRST_REVISION)
    if not changes and revision not in range(FIRST_REVISION, result.config["revision"] + 1):
        changes.append(f"its counts come from another gr-ulbc version: revision {revision!r}")
    if changes:
        raise ValueError(f"{path} holds a sweep with another configuration "
                         f"({'; '.join(changes[:3])}): give another output, or remove it")
    points = stored.points
    if revision < result.config["revision"]:
        if len(points) == len(result.points) and all(map(rule.reached, points)):
            result.config["revision"] = revision  # nothing will be added
        else:
            points = _without_outdated(stored, path)
    known = {(point.snr_db, point.detector): point for point in points}
    result.points = [known.get((p.snr_db, p.detector), p) for p in result.points]
