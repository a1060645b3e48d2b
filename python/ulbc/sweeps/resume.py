# SPDX-License-Identifier: GPL-3.0-or-later
"""Carrying on from a stored sweep."""

import itertools
import json
import os
import shutil
import warnings
from pathlib import Path
from typing import Any, Callable, Iterator

from ..chains import CHAINS
from ..files import PathName
from ..fingerprint import KNOWN, UNKNOWN
from .points import Point
from .results import SweepResult
from .revisions import FIRST_REVISION, is_outdated, revision_of
from .variation import description_at, joint_description, values_of

#: A stored sweep may differ in these.
_FREE = ("packets", "errors", "revision", "snr_db", "detectors")


def _is_older(old: Any, new: Any) -> bool:
    """Whether a stored digest is of the kind that missed some changes of a Python detector."""
    return (isinstance(old, str) and not old.startswith((KNOWN, UNKNOWN))
            and str(new).startswith((KNOWN, UNKNOWN)))


def _detector_differences(name: str, old: Any, new: Any) -> Iterator[str]:
    if _is_older(old, new):
        return
    if str(new).startswith(UNKNOWN):
        yield (f"the detector '{name}' may have changed, as a part of it cannot be compared: "
               f"{new.removeprefix(UNKNOWN)}")
    elif old != new:
        yield (f"the source of the detector '{name}' has changed, or its settings, weights or "
               "state")


def _differences(old: Any, new: Any, name: str = "") -> Iterator[str]:
    if name == "detector_digests":
        for key in sorted(old.keys() & new.keys()):
            yield from _detector_differences(key, old[key], new[key])
    elif name == "channel.matrices_sha256" and old and new and old != new:
        yield "the channel's matrices differ, or are now read or repaired in another way"
    elif isinstance(old, dict) and isinstance(new, dict):
        for key in sorted(old.keys() | new.keys()):
            yield from _differences(old.get(key), new.get(key), f"{name}.{key}".lstrip("."))
    elif old != new and name not in _FREE:
        yield f"{name} is {old} there and {new} here"


def _comparable(description: dict[str, Any], with_decisions: bool) -> dict[str, Any]:
    digests = description.get("detector_digests", {})
    return {**description, "decisions": with_decisions and description["decisions"],
            "detector_digests": {name: digests.get(name) for name in description["detectors"]}}


def _has_chains_alone(config: dict[str, Any]) -> bool:
    """Then its decisions mean nothing."""
    return set(config["detectors"]) <= set(CHAINS)


def _conflicts(stored: SweepResult, asked: SweepResult,
               describe: Callable[[Any], dict[str, Any]]) -> Iterator[str]:
    revision = stored.config.get("revision", FIRST_REVISION)
    if stored.varied != asked.varied:
        yield (f"it varies {stored.varied or 'nothing'}, and this sweep "
               f"{asked.varied or 'nothing'}")
        return
    decides = not (_has_chains_alone(stored.config) or _has_chains_alone(asked.config))
    for value in values_of(stored.config):
        yield from _differences(_comparable(description_at(stored.config, value), decides),
                                _comparable(json.loads(json.dumps(describe(value))), decides))
    if revision not in range(FIRST_REVISION, revision_of(stored.config) + 1):
        yield f"its counts come from another gr-ulbc version: revision {revision!r}"


def _unverified(stored: SweepResult, asked: SweepResult) -> list[str]:
    """The detectors of which the file cannot show that they are the same."""
    old, new = (each.config.get("detector_digests", {}) for each in (stored, asked))
    return [name for name in new if _is_older(old.get(name), new[name])]


def _without_outdated(stored: SweepResult, path: PathName,
                      unverified: list[str]) -> list[Point]:
    """They are simulated again. The file is kept under another name."""
    kept = [point for point in stored.points
            if point.detector not in unverified and not is_outdated(point, stored.config)]
    if len(kept) < len(stored.points):
        names = (f"{path}.old{number or ''}" for number in itertools.count())
        copy = shutil.copyfile(path, next(name for name in names if not os.path.lexists(name)))
        warnings.warn(f"{len(stored.points) - len(kept)} points of {path} come from a gr-ulbc "
                      f"version whose results {'may ' if unverified else ''}differ, and start "
                      f"again. It is kept as {copy}", stacklevel=4)
    return kept


def _joined(stored: SweepResult, asked: SweepResult,
            describe: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
    old, new = stored.config, asked.config
    values = list(dict.fromkeys(values_of(old) + values_of(new)))
    config: dict[str, Any] = {
        **new, **joint_description(asked.varied, values, list(map(describe, values))),
        "detectors": list(dict.fromkeys(old["detectors"] + new["detectors"])),
        "snr_db": list(dict.fromkeys(old["snr_db"] + new["snr_db"]))}
    if _has_chains_alone(new) and asked.varied != "decisions":
        config["decisions"] = old["decisions"]
    if digests := {**old.get("detector_digests", {}), **new.get("detector_digests", {})}:
        config["detector_digests"] = digests
    return {**config, "revision": revision_of(config)}


def _key(point: Point) -> tuple[Any, float, str]:
    return point.value, point.snr_db, point.detector


def resume(asked: SweepResult, path: PathName, describe: Callable[[Any], dict[str, Any]],
           reached: Callable[[Point], bool]) -> SweepResult:
    """All points of the file and of this sweep, which take over the file's counts.

    `describe` gives this sweep's set-up for a value of its varied parameter.
    """
    if not Path(path).is_file() or Path(path).stat().st_size == 0:
        return asked
    stored = SweepResult.load(path)
    try:
        conflicts = list(dict.fromkeys(_conflicts(stored, asked, describe)))
        config = {} if conflicts else _joined(stored, asked, describe)
    except (KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: a missing or wrong {error}") from None
    if conflicts:
        raise ValueError(f"{path} holds a sweep with another configuration "
                         f"({'; '.join(conflicts[:3])}): give another output, or remove it")
    known = {_key(point): point for point in stored.points}
    unverified = _unverified(stored, asked)
    if not unverified and all(_key(point) in known and reached(known[_key(point)])
                              for point in asked.points):
        config["revision"] = stored.config.get("revision", FIRST_REVISION)  # nothing is added
    else:
        known = {_key(point): point for point in _without_outdated(stored, path, unverified)}
    for point in asked.points:
        vars(point).update(vars(known.get(_key(point), point)))
        known[_key(point)] = point
    if len(known) == len(asked.points):
        return SweepResult(config, asked.points, True)
    values, detectors = values_of(config), list(dict.fromkeys(key[2] for key in known))
    points = sorted(known.values(), key=lambda point: (
        values.index(point.value), point.snr_db, detectors.index(point.detector)))
    return SweepResult(config, points, stored.complete)
