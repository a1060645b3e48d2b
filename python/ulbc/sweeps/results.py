# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's counts, what follows from them, and their file."""

import csv
import io
import json
import math
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Optional

from .. import ulbc_python as native
from ..files import PathName, replacing

FORMAT = "gr-ulbc-sweep"
VERSION = 1
CONFIDENCE = 0.95


@dataclass
class Counts:
    chunks: int = 0
    drops: int = 0
    packets: int = 0
    packet_errors: int = 0
    packet_errors_squared: int = 0  #: summed over drops
    bit_errors: int = 0
    second_passes: int = 0  #: packets that got more than one pass
    vectors: int = 0
    nodes: int = 0
    nodes_max: int = 0
    truncated: int = 0  #: vectors on which sphere reached its node budget
    undetected: int = 0  #: packet errors whose CRC held

    @staticmethod
    def of_chunk(counts: native.simulation_counts) -> "Counts":
        work = counts.detection
        return Counts(1, counts.drops, counts.packets, counts.packet_errors,
                      counts.packet_errors_squared, counts.bit_errors, counts.retries,
                      work.vectors, work.nodes, work.nodes_max, work.truncated,
                      counts.undetected)

    def add(self, other: "Counts") -> None:
        sums = {name: getattr(self, name) + getattr(other, name) for name in COUNT_NAMES}
        sums["nodes_max"] = max(self.nodes_max, other.nodes_max)
        vars(self).update(sums)  # in one step, so that Ctrl-C cannot leave half a chunk


COUNT_NAMES = tuple(item.name for item in fields(Counts))


@dataclass
class Point(Counts):
    """One detector at one SNR."""

    snr_db: float = 0.0
    detector: str = ""

    @property
    def per(self) -> float:
        return self.packet_errors / max(self.packets, 1)

    @property
    def nodes_mean(self) -> float:
        return self.nodes / max(self.vectors, 1)

    @property
    def per_interval(self) -> tuple[float, float]:
        """A 95% Clopper-Pearson interval, on as many independent packets as would give
        the variance seen between drops (Korn and Graubard)."""
        from scipy.special import betaincinv

        if not self.packets:
            return 0.0, 1.0
        per, size = self.per, self.packets / self.drops
        variance = self.packet_errors_squared / self.drops / size**2 - per**2
        trials = float(self.drops)  # without evidence, a drop's packets fail together
        if 0 < per < 1 and self.drops > 1:
            trials = min(self.packets, self.drops * per * (1 - per) / max(variance, 1e-300))
        errors, tail = per * trials, (1 - CONFIDENCE) / 2
        low = betaincinv(errors, trials - errors + 1, tail) if per > 0 else 0
        high = betaincinv(errors + 1, trials - errors, 1 - tail) if per < 1 else 1
        return float(low), float(high)


@dataclass
class SweepResult:
    config: dict[str, Any]
    points: list[Point] = field(default_factory=list)
    complete: bool = False

    def curve(self, detector: str) -> list[Point]:
        """A detector's points that have packets, by rising SNR."""
        return sorted((p for p in self.points if p.detector == detector and p.packets),
                      key=lambda p: p.snr_db)

    def snr_at(self, detector: str, per: float = 1e-2) -> Optional[float]:
        """Where the curve first falls through `per`, interpolated on a log scale."""
        curve = self.curve(detector)
        for left, right in zip(curve, curve[1:]):
            if left.per > per >= right.per > 0:
                share = math.log(left.per / per) / math.log(left.per / right.per)
                return left.snr_db + share * (right.snr_db - left.snr_db)
        return None

    def rows(self) -> list[dict[str, Any]]:
        """Each point's rates and counts."""
        to_ebn0 = 10 * math.log10(self.config["payload_bits_per_vector"])
        rows = []
        for point in self.points:
            low, high = point.per_interval
            bits = max(point.packets * self.config["payload_bits"], 1)
            rows.append({"snr_db": point.snr_db, "ebn0_db": point.snr_db - to_ebn0,
                         "detector": point.detector, "per": point.per, "per_low": low,
                         "per_high": high, "ber": point.bit_errors / bits,
                         "nodes_mean": point.nodes_mean, **asdict(point)})
        return rows

    def to_json(self) -> str:
        return json.dumps({"format": FORMAT, "version": VERSION,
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
        try:
            stored = json.loads(Path(path).read_bytes())
        except ValueError as error:
            raise ValueError(f"{path} is not a sweep result: bad JSON: {error}") from None
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise ValueError(f'{path} is not a sweep result: it lacks "format": "{FORMAT}"')
        if stored.get("version") != VERSION:
            raise ValueError(f"{path} has format version {stored.get('version')!r}, and "
                             f"this gr-ulbc reads version {VERSION}")
        try:
            result = SweepResult(dict(stored["config"]),
                                 [_stored_point(row) for row in stored["points"]],
                                 stored["complete"] is True)
            result.rows()
        except (KeyError, TypeError, ValueError, ZeroDivisionError) as error:
            raise ValueError(f"{path} is damaged: a missing or wrong {error}") from None
        return result


def _stored_point(row: dict[str, Any]) -> Point:
    row = {"undetected": 0, **row}  # older files lack it
    for name in COUNT_NAMES:
        if not isinstance(row[name], (int, float)) or row[name] < 0 or row[name] % 1:
            raise ValueError(f"'{name}': {row[name]!r}")
    if row["packet_errors"] > row["packets"]:
        raise ValueError("'packet_errors': more than the packets")
    return Point(**{name: int(row[name]) for name in COUNT_NAMES},
                 snr_db=float(row["snr_db"]), detector=str(row["detector"]))


def write_csv(path: PathName, rows: list[dict[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]) if rows else [])
    writer.writeheader()
    writer.writerows(rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode())
