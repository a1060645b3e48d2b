# SPDX-License-Identifier: GPL-3.0-or-later
"""ulbc.sweep: packet error rates against SNR."""

import time
import warnings
from typing import Optional, Sequence, Union

from numpy.typing import ArrayLike

from .. import ulbc_python as native
from ..arguments import numeric, seed_value, whole
from ..chains import DetectorChoice, Resolved, name_of, resolve
from ..channels import channel_model
from ..detection import Survivors
from ..files import PathName
from .cautions import cautions
from .results import Point, SweepResult
from .resume import resume
from .schedule import StopRule, run_to_end
from .setup import INTERFERER_FIELDS, LINK_FIELDS, Setup, drops_per_chunk
from .workers import open_workers

MAX_POINTS = 1000
MAX_PACKETS = 10**12
SAVE_SECONDS = 1.0


def _snr_list(snr: ArrayLike) -> list[float]:
    values = numeric("snr", snr).ravel()
    if not 1 <= len(values) <= MAX_POINTS:
        raise ValueError(f"a sweep has 1 to {MAX_POINTS} SNR points, not {len(values)}")
    for value in values:
        if not -100 <= value <= 300:
            raise ValueError(f"snr must be from -100 to 300 dB, not {value}")
    return list(dict.fromkeys(round(float(value), 9) for value in values))


def _by_name(given: Union[DetectorChoice, Sequence[DetectorChoice]]) -> dict[str, Resolved]:
    """A user's detector whose name is taken gets a number: mine, mine-2."""
    choices: list[DetectorChoice] = []
    if callable(given):
        choices.append(given)
    else:
        choices.extend(given.split(",") if isinstance(given, str) else given)
    if not choices:
        raise ValueError("a sweep needs at least one detector")
    unique = {each.strip() if isinstance(each, str) else id(each): each for each in choices}
    named: dict[str, Resolved] = {}
    for detector in map(resolve, unique.values()):
        name, number = name_of(detector), 1
        while name != detector and (name in named or name in unique):
            number += 1
            name = f"{name_of(detector)}-{number}"
        named[name] = detector
    return named


class _Keeper:
    """Keeps the file and the progress bar up to date."""

    def __init__(self, result: SweepResult, rule: StopRule, output: Optional[PathName],
                 progress: bool) -> None:
        from tqdm import tqdm

        self.result, self.rule, self.output = result, rule, output
        self.bar = tqdm(total=1000, initial=self.done(), disable=not progress, leave=False,
                        bar_format="{percentage:3.0f}%|{bar}| {elapsed}<{remaining}")
        self.due = 0.0

    def done(self) -> int:
        points = self.result.points
        return int(1000 * sum(map(self.rule.progress, points)) / len(points))

    def update(self) -> None:
        if not self.bar.disable:
            self.bar.update(self.done() - self.bar.n)
        if time.monotonic() >= self.due:
            self.save()

    def save(self) -> None:
        self.result.complete = all(map(self.rule.reached, self.result.points))
        if self.output is not None:
            self.result.save(self.output)
        self.due = time.monotonic() + SAVE_SECONDS


def sweep(snr: ArrayLike,
          detectors: Union[DetectorChoice, Sequence[DetectorChoice]] = "ulbc", *,
          link: Optional[native.link_config] = None,
          channel: Union[str, channel_model] = "scme-suburban", decisions: str = "soft",
          estimator: Optional[str] = None, domain: str = "frequency", m: Survivors = None,
          ordering: str = "sorted", llr_clip: Optional[float] = None,
          threshold: float = 4.0, node_budget: Optional[int] = None, packets: int = 1000,
          errors: Optional[int] = None, seed: int = 0, workers: Optional[int] = None,
          scheduler: Optional[str] = None, output: Optional[PathName] = None,
          progress: bool = False, passes: Optional[int] = None,
          interferer: Optional[native.interferer] = None) -> SweepResult:
    """Send packets at each SNR (dB) to each detector, on the same channels and noise.

    detectors: the algorithms of detect(), "cascade" and "iterative", which are always soft.
        Or your own: a function (h, r, noise_variance) -> LLRs, "FILE.py:NAME" or
        "LIBRARY.so:NAME".
    passes: the most passes of detection and decoding over a packet, for "iterative" (20) and
        for soft detectors that take priors (1; 8 for mmse-pic and for your own).
    estimator: linear, wiener or perfect. The default is wiener, and perfect on rayleigh.
    domain: "frequency" is r = Hx + v; "time" sends samples through the channel.
    interferer: an ulbc.interferer, whose level is relative to the signal. It needs "time".
    packets, errors: a point stops once it has this many of either.
    workers: local threads, all cores by default. scheduler: a Dask cluster's address.
        The counts depend on neither.
    output: a JSON file that is kept up to date. If it exists, the sweep carries on.
    """
    link = link or native.link_config()
    if not isinstance(channel, channel_model):
        channel = channel_model(channel, link.tx, link.rx)
    if estimator is None:
        estimator = "perfect" if channel.parameters["model"] == "rayleigh" else "wiener"
    setup = Setup({name: getattr(link, name) for name in LINK_FIELDS}, channel,
                  _by_name(detectors), decisions,
                  {"m": m, "ordering": ordering, "llr_clip": llr_clip,
                   "threshold": threshold, "node_budget": node_budget, "passes": passes},
                  estimator, domain, seed_value(seed), None if interferer is None else
                  {name: getattr(interferer, name) for name in INTERFERER_FIELDS})
    simulator = setup.simulator()
    rule = StopRule(whole("packets", packets, 1, MAX_PACKETS),
                    None if errors is None else whole("errors", errors, 1, MAX_PACKETS),
                    drops_per_chunk(simulator) * simulator.packets_per_drop)
    levels = _snr_list(snr)
    result = SweepResult(
        {**setup.describe(), "snr_db": levels, "packets": rule.packets,
         "errors": rule.errors},
        [Point(snr_db=level, detector=name) for level in levels for name in setup.detectors])
    pool = open_workers(workers, scheduler)
    if output is not None:
        resume(result, rule, output)
    for caution in cautions(link, channel, domain):
        warnings.warn(caution, stacklevel=2)

    with pool as (executor, slots):
        keeper = _Keeper(result, rule, output, progress)
        with keeper.bar:
            try:
                run_to_end(setup, result.points, rule, executor, slots, keeper.update)
            finally:
                keeper.save()
                for detector in setup.detectors.values():
                    if not isinstance(detector, str):
                        detector.forgive_own_changes()
    return result
