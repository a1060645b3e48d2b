# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's result, and its file."""

import json
import math
from dataclasses import dataclass, field
from typing import Any, Optional

from .. import ulbc_python as native
from ..files import PathName, reading, replacing
from ..json_files import read_json
from .points import ADAPTIVE_COUNTS, COUNT_NAMES, UNCODED_COUNTS, Point
from .setup import sizes_of
from .tables import write_csv
from .variation import description_at, usual_value, values_of

FORMAT = "gr-ulbc-sweep"
#: Version 2 is that of uncoded and varied sweeps, which a reader of version 1 would misread.
#: Version 3 is that of the burst domain, and version 4 that of burst format 2.
VERSIONS = (1, 2, 3, 4)
_LATER_COUNTS = ("undetected", "missed", *ADAPTIVE_COUNTS, *UNCODED_COUNTS)


@dataclass
class SweepResult:
    """config: all that decides the counts. points: one for each detector, SNR and value of
    the varied parameter. complete: whether all points have stopped."""

    config: dict[str, Any]
    points: list[Point] = field(default_factory=list)
    complete: bool = False

    def __post_init__(self) -> None:
        sizes: dict[Any, dict[str, Any]] = {}
        for point in self.points:
            if not point.payload_bits and "payload_bits" in self.config:
                if point.value not in sizes:
                    sizes[point.value] = sizes_of(description_at(self.config, point.value))
                vars(point).update(sizes[point.value])

    @property
    def varied(self) -> Optional[str]:
        """The name of the parameter that is varied."""
        return str(self.config["vary"]["name"]) if "vary" in self.config else None

    @property
    def uncoded(self) -> bool:
        return bool(self.config.get("uncoded"))

    @property
    def adaptive(self) -> bool:
        return bool(self.config.get("adapt"))

    @property
    def _version(self) -> int:
        descriptions = [description_at(self.config, value) for value in values_of(self.config)]
        if any("burst_format" in each.get("link", {}) for each in descriptions):
            return 4
        if any(each.get("domain") == "burst" for each in descriptions):
            return 3
        return 2 if self.varied or self.uncoded else 1

    def curve(self, detector: str, value: Any = None) -> list[Point]:
        """A detector's points that have packets, by rising SNR. If a parameter is varied,
        give its value too."""
        if self.varied:
            values = self.config["vary"]["values"]
            value = None if value is None else usual_value(self.varied, value)
            if value not in values:
                raise ValueError(f"give one of the values of {self.varied}: {values}")
        return sorted((p for p in self.points
                       if (p.detector, p.value) == (detector, value) and p.packets),
                      key=lambda p: p.snr_db)

    def snr_at(self, detector: str, per: float = 1e-2, value: Any = None) -> Optional[float]:
        """Where the curve first falls through `per`, interpolated on a log scale."""
        curve = self.curve(detector, value)
        for left, right in zip(curve, curve[1:]):
            if left.per > per >= right.per > 0:
                share = math.log(left.per / per) / math.log(left.per / right.per)
                return left.snr_db + share * (right.snr_db - left.snr_db)
        return None

    def rows(self) -> list[dict[str, Any]]:
        """Each point's rates and counts, as pandas.DataFrame takes them."""
        rows = []
        unused = (UNCODED_COUNTS * (not self.uncoded) + ADAPTIVE_COUNTS * (not self.adaptive)
                  + ("missed",) * (self._version < 3))
        for point in self.points:
            row: dict[str, Any] = {"snr_db": point.snr_db, "ebn0_db": point.ebn0_db,
                                   "detector": point.detector}
            if self.varied:
                row[self.varied] = point.value
            for name in ("per", "ber", "ser") if self.uncoded else ("per",):
                row[name] = getattr(point, name) if point.packets else 0.0
                row[f"{name}_low"], row[f"{name}_high"] = (
                    getattr(point, f"{name}_interval") if point.packets else (0.0, 1.0))
            names = [name for name in ("ber", "nodes_mean", *COUNT_NAMES, "throughput")
                     if name not in unused]
            row.update({name: getattr(point, name) for name in names})
            rows.append({**row, **_adaptive_columns(point)} if self.adaptive else row)
        return rows

    def plot(self, y: Optional[str] = None, x: Optional[str] = None, axes: Any = None) -> Any:
        """Draw the curves with Matplotlib, and return the figure.

        y: per, ber, ser, throughput, nodes or nodes-max. The default is per, or ber if
            uncoded, or throughput under the capacity if the sweep adapts.
        x: snr, ebn0, or the name of the varied parameter.
        axes: to draw into, in place of a new figure.
        """
        from ..plots.sweeps import plot_result

        return plot_result(self, y, x, axes)

    def to_json(self) -> str:
        return json.dumps({"format": FORMAT,
                           "version": self._version,
                           "written_by": f"gr-ulbc {native.version}",
                           "complete": self.complete, "config": self.config,
                           "points": self.rows()}, indent=1) + "\n"

    def save(self, path: PathName) -> None:
        with replacing(path) as file:
            file.write(self.to_json().encode())

    def save_csv(self, path: PathName) -> None:
        write_csv(path, self.rows())

    @staticmethod
    def load(path: PathName) -> "SweepResult":
        with reading(path) as file:
            try:
                stored = read_json("it", file)
            except ValueError as error:
                raise ValueError(f"{path} is not a sweep result: {error}") from None
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise ValueError(f'{path} is not a sweep result: it lacks "format": "{FORMAT}"')
        if stored.get("version") not in VERSIONS:
            raise ValueError(f"{path} has format version {stored.get('version')!r}, and "
                             f"this gr-ulbc reads versions 1 to {VERSIONS[-1]}")
        try:
            result = SweepResult(dict(stored["config"]))
            if stored["version"] != result._version:
                raise ValueError("its configuration is that of another version")
            result = SweepResult(result.config,
                                 [_stored_point(row, result.varied)
                                  for row in stored["points"]],
                                 stored["complete"] is True)
            sizes_of(result.config)
            result.rows()
        except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"{path} is damaged, for format version {stored['version']}: "
                             f"{cause}") from None
        return result


def _adaptive_columns(point: Point) -> dict[str, Any]:
    names = "throughput_low", "throughput_high", "capacity", "streams_mean"
    values = ((*point.throughput_interval, point.capacity, point.streams_mean)
              if point.choices else (0.0,) * len(names))
    return {**dict(zip(names, values)), "choices": "; ".join(
        f"{streams} {modulation} {rate}: {drops}"
        for (streams, modulation, rate), drops in point.ranked_choices)}


def _stored_choices(text: str, drops: int) -> dict[tuple[int, str, str], int]:
    entries = [entry.replace(":", " ").split() for entry in text.split(";") if entry]
    choices = {(int(streams), modulation, rate): int(count)
               for streams, modulation, rate, count in entries}
    if sum(choices.values()) != drops:
        raise ValueError("'choices' do not add up to 'drops'")
    return choices


def _stored_point(row: dict[str, Any], varied: Optional[str]) -> Point:
    row = {**dict.fromkeys(_LATER_COUNTS, 0), **row}
    for name in COUNT_NAMES:
        if not isinstance(row[name], (int, float)) or row[name] < 0 or row[name] % 1:
            raise ValueError(f"'{name}' must be a count, not {row[name]!r}")
    if row["packet_errors"] > row["packets"]:
        raise ValueError("'packet_errors' is more than 'packets'")
    counts: dict[str, Any] = {name: int(row[name]) for name in COUNT_NAMES}
    if "choices" in row:
        counts["choices"] = _stored_choices(row["choices"], counts["drops"])
    return Point(**counts, snr_db=float(row["snr_db"]), detector=str(row["detector"]),
                 value=row[varied] if varied else None)
