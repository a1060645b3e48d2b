# SPDX-License-Identifier: GPL-3.0-or-later
"""Both stations in simulated time, with full queues of 1500-byte PDUs."""

import math
from typing import Any, Callable, Iterable, Iterator, Optional

from .. import ulbc_python as native
from ..arguments import seed_value
from ..channels import channel_model
from .settings import Settings, finite

FORMAT, VERSION = "gr-ulbc-link-simulation", 1
#: The simulator advances in ticks of 0.5 ms.
TICKS_A_SECOND = 2000
#: A point of the timeline is one slice of 10 ms, or as many as keep to MAX_POINTS.
SLICE_TICKS, MAX_POINTS = 20, 2000
#: The run starts once a PDU has crossed each way, or else after so many ticks.
MOST_START_TICKS = 500
STATIONS = (0, 1)

Result = dict[str, Any]
#: At this time in seconds, the SNR becomes this many dB.
Step = tuple[float, float]


def _ticks(seconds: float) -> int:
    return round(seconds * TICKS_A_SECOND)


def _require_snr(snr: float) -> float:
    if not -100 <= snr <= 200:
        raise ValueError(f"an SNR must be from -100 to 200 dB, not {snr:g}")
    return snr


def _schedule(steps: Iterable[Step], ticks: int) -> dict[int, float]:
    """The new SNRs by their ticks."""
    changes: dict[int, float] = {}
    for seconds, snr in steps:
        if not (0 <= seconds < math.inf and _ticks(seconds) < ticks):
            raise ValueError(f"the step at {seconds:g} s is outside the run of "
                             f"{ticks / TICKS_A_SECOND:g} s")
        if _ticks(seconds) in changes:
            raise ValueError(f"there are two steps at {seconds:g} s")
        changes[_ticks(seconds)] = _require_snr(snr)
    return changes


def point_ticks(ticks: int) -> int:
    return SLICE_TICKS * math.ceil(ticks / SLICE_TICKS / MAX_POINTS)


def _goodput(now: list[Result], before: list[Result], ticks: int) -> list[float]:
    """From each station, as the other one counts it."""
    return [8 * (now[1 - sender]["delivered_bytes"] - before[1 - sender]["delivered_bytes"])
            * TICKS_A_SECOND / ticks for sender in STATIONS]


class Simulation:
    """Making one checks its settings. It runs once."""

    def __init__(self, settings: Settings, channel: channel_model, snr: float = 20,
                 seconds: float = 1, seed: int = 0, steps: Iterable[Step] = ()) -> None:
        if not 1 / TICKS_A_SECOND <= seconds <= 1e6:
            raise ValueError(f"a simulation lasts from 0.0005 to 1e6 seconds, not {seconds:g}")
        self._ticks, self._snr = _ticks(seconds), _require_snr(snr)
        self.seconds = self._ticks / TICKS_A_SECOND
        self._changes = _schedule(steps, self._ticks)
        channel = channel.for_link(settings.link)
        self._simulator = native.two_way_simulator(
            settings.link, channel, snr, seed_value(seed), **settings.mac_arguments())
        self._settings = {
            **settings.describe(), "channel": channel.describe(), "snr": snr, "seed": seed,
            "seconds": self.seconds,
            "steps": [[tick / TICKS_A_SECOND, self._changes[tick]]
                      for tick in sorted(self._changes)]}

    def _stats(self) -> list[Result]:
        return [self._simulator.stats(station) for station in STATIONS]

    def _start_up(self) -> None:
        """Lets the stations find each other, which would weigh on a short run's goodput."""
        for _ in range(MOST_START_TICKS):
            if all(stats["delivered"] for stats in self._stats()):
                return
            self._simulator.run(1 / TICKS_A_SECOND)

    def _advance(self, first: int, end: int, progress: Callable[[float], object]) -> None:
        """A slice at a time at most, so that Ctrl-C is heard."""
        stops = sorted({*range(first, end, SLICE_TICKS), end,
                        *(tick for tick in self._changes if first < tick < end)})
        for start, stop in zip(stops, stops[1:]):
            if start in self._changes:
                self._snr = self._changes[start]
                self._simulator.set_snr(self._snr)
            self._simulator.run((stop - start) / TICKS_A_SECOND)
            progress((stop - start) / TICKS_A_SECOND)

    def _timeline(self, progress: Callable[[float], object]) -> Iterator[Result]:
        length, now = point_ticks(self._ticks), self._stats()
        for first in range(0, self._ticks, length):
            end = min(first + length, self._ticks)
            self._advance(first, end, progress)
            before, now = now, self._stats()
            yield {"time": end / TICKS_A_SECOND, "snr": self._snr,
                   "state": [stats["state"] for stats in now],
                   "goodput": _goodput(now, before, end - first),
                   **{name: [stats[f"tx_{name}"] for stats in now]
                      for name in ("streams", "modulation", "rate")},
                   "measured_snr": [finite(now[1 - sender]["snr"]) for sender in STATIONS]}

    def run(self, progress: Optional[Callable[[float], object]] = None) -> Result:
        """The result as JSON can hold it. `progress` gets the seconds of each slice."""
        self._start_up()
        start = self._stats()
        timeline = list(self._timeline(progress or (lambda _: None)))
        end = self._stats()
        return {"format": FORMAT, "version": VERSION, "settings": self._settings,
                "start_up": start[0]["time"],
                "goodput": _goodput(end, start, self._ticks), **self._simulator.counts(),
                "stations": [{name: finite(value) for name, value in stats.items()}
                             for stats in end],
                "timeline": timeline}


def heading(result: Result) -> str:
    settings = result["settings"]
    link, channel = settings["link"], settings["channel"]
    moves = channel["model"] not in ("awgn", "rayleigh", "replay")
    return ", ".join(filter(None, [
        f"{link['tx']}x{link['rx']}", f"{link['bandwidth']:g} MHz", settings["duplex"].upper(),
        channel["model"], f"{channel['speed']:g} km/h" * moves,
        f"SNR {settings['snr']:g} dB" + " at first" * bool(settings["steps"]),
        "no soft combining" * (settings["transmissions"] == 1)]))
