# SPDX-License-Identifier: GPL-3.0-or-later
"""A station's counts in words: the live line and the summary."""

import contextlib
import math
import os
import time
from typing import Any, Callable, TextIO

Stats = dict[str, Any]
TERMINAL_SECONDS, LOG_SECONDS = 0.5, 5.0


def choice(streams: int, modulation: str, rate: str) -> str:
    return f"{streams} x {modulation} {rate}"


def retransmitted_share(counts: Stats) -> float:
    """Of what was sent: the codewords that were sent again to be combined, and of the others,
    the bytes that started afresh."""
    combined = counts["retransmitted"] / max(counts["codewords"], 1)
    afresh = counts["resent_bytes"] / max(
        counts["resent_bytes"] + counts["acknowledged_bytes"], 1)
    return float(combined + (1 - combined) * afresh)


def _direction(end: str, count: str, now: Stats, before: Stats) -> str:
    seconds = now["time"] - before["time"]
    rate = 8 * (now[count] - before[count]) / seconds if seconds > 0 else 0
    chosen = choice(*(now[f"{end}_{name}"] for name in ("streams", "modulation", "rate")))
    return f"{end} {chosen} {rate / 1e6:.2f} Mb/s"


def live_line(now: Stats, before: Stats) -> str:
    """Its rates are those between the two readings, on the MAC's clock."""
    if now["state"] == "searching":
        return "searching for the other station"
    if now["state"] == "silent":
        return "silent: the other station is no longer heard"
    counts = {name: now[name] - before[name]
              for name in ("codewords", "retransmitted", "resent_bytes", "acknowledged_bytes")}
    return "  ".join([
        now["state"], f"SNR {now['snr']:.1f} dB" if math.isfinite(now["snr"]) else "SNR ?",
        _direction("tx", "acknowledged_bytes", now, before),
        _direction("rx", "delivered_bytes", now, before),
        f"retransmitted {retransmitted_share(counts):.0%}"])


class StatusLine:
    """Rewritten in place on a terminal. Elsewhere it is a line every few seconds, and at each
    change of state. The link goes on if nobody reads it."""

    def __init__(self, stream: TextIO, clock: Callable[[], float] = time.monotonic) -> None:
        self._stream, self._clock, self._in_place = stream, clock, stream.isatty()
        self._shown: Stats = {}
        self._due = 0.0

    def _write(self, text: str) -> None:
        with contextlib.suppress(OSError):
            print(text, end="", file=self._stream, flush=True)

    def _fitted(self, line: str) -> str:
        """A line that wraps cannot be rewritten."""
        with contextlib.suppress(OSError):
            columns = os.get_terminal_size(self._stream.fileno()).columns or 80
            if len(line) >= columns:
                line = line.removeprefix("connected  ").replace("retransmitted", "retx")
                line = line.replace("  ", " ")
            return line[:columns - 1]
        return line

    def update(self, stats: Stats) -> None:
        if self._clock() < self._due and stats["state"] == self._shown["state"]:
            return
        line = live_line(stats, self._shown or stats)
        self._write(f"\r{self._fitted(line)}\033[K" if self._in_place
                    else f"{stats['time']:.1f} s  {line}\n")
        self._shown = stats
        self._due = self._clock() + (TERMINAL_SECONDS if self._in_place else LOG_SECONDS)

    def clear(self) -> None:
        """Before anything else is written to the terminal."""
        if self._in_place:
            self._write("\r\033[K")


def summary(report: Stats) -> str:
    """Of a station's report."""
    def tally(count: str) -> str:
        size, seconds = report[f"{count}_bytes"], report["time"]
        return f"{size} bytes, {8e-6 * size / seconds if seconds else 0:.2f} Mb/s"

    faults = {"late bursts": report["late"],
              "samples lost by the radio": report["receiver"]["lost_samples"],
              "PDUs that could not be written": report["unwritten"]}
    return "\n".join([
        f"Station {report['station']} ran for {report['time'] or 0:.1f} s"
        + ("" if report["connections"] else ", and never found the other station"),
        f"Sent      {report['acknowledged']} of {report['offered']} PDUs "
        f"({tally('acknowledged')}); {report['dropped']} dropped from the queue, "
        f"{report['expired']} expired",
        f"Received  {report['delivered']} PDUs ({tally('delivered')}); "
        f"{report['missing']} missing",
        f"Retransmitted {report['retransmitted']} of {report['codewords']} codewords, and "
        f"{report['resent_bytes']} bytes afresh"
        + "".join(f"; {count} {name}" for name, count in faults.items() if count)])
