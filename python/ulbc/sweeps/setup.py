# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep simulates, and the work that a worker does for it."""

import math
import threading
import uuid
from dataclasses import dataclass, field
from typing import Any, Optional, Sequence

import numpy as np

from .. import ulbc_python as native
from ..chains import Resolved, chain_for, digest_of
from ..channels import channel_model
from ..detection import detector_options
from .results import Counts
from .revisions import revision_of

LINK_FIELDS = ("tx", "rx", "bandwidth", "modulation", "rate", "packet_bits", "interleaver",
               "iterations", "pilot_spacing", "seed")
INTERFERER_FIELDS = ("level", "frequency", "bandwidth", "duty", "period")
SNR_DEFINITION = ("tx * Es / N0: the mean signal power at one receive antenna over the "
                  "noise power, on a used subcarrier")
#: Work is handed out and counted in chunks of at least this many packets. The size is part
#: of the results format: a point's counts are those of its first so many chunks.
CHUNK_PACKETS = 50

_worker = threading.local()


@dataclass(frozen=True)
class Setup:
    """Everything that decides a sweep's counts. It pickles, to travel to workers."""

    link: dict[str, Any]
    channel: channel_model
    detectors: dict[str, Resolved]  #: by the names of their points
    decisions: str
    search: dict[str, Any]
    estimator: str
    domain: str
    seed: int
    interferer: Optional[dict[str, float]] = None
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    version: str = field(default_factory=lambda: native.version)

    def simulator(self) -> native.link_simulator:
        """A new simulator. Making one checks the whole set-up."""
        if self.version != native.version:
            raise RuntimeError(f"a worker has gr-ulbc {native.version} instead of "
                               f"{self.version}, and its counts could differ")
        if self.decisions not in ("hard", "soft"):
            raise ValueError(f"decisions must be hard or soft, not '{self.decisions}'")
        if self.estimator not in (*native.choices["estimator"], "perfect"):
            raise ValueError(f"unknown estimator '{self.estimator}': choose from "
                             f"{', '.join(native.choices['estimator'])}, perfect")
        estimator: Optional[str] = None if self.estimator == "perfect" else self.estimator
        options = detector_options(soft=self.decisions == "soft", **self.search)
        return native.link_simulator(
            native.link_config(**self.link), self.channel, estimator, self.domain,
            [chain_for(each, options) for each in self.detectors.values()], self.seed,
            native.interferer(**self.interferer) if self.interferer else None)

    def describe(self) -> dict[str, Any]:
        link = native.link_config(**self.link)
        search = {name: np.asarray(value).tolist() for name, value in self.search.items()}
        digests = {name: digest_of(each) for name, each in self.detectors.items()}
        config = {
            "link": self.link, "channel": self.channel.describe(),
            "detectors": list(self.detectors), "decisions": self.decisions, **search,
            "estimator": self.estimator, "domain": self.domain, "seed": self.seed,
            "snr_definition": SNR_DEFINITION, "payload_bits": 8 * link.payload_bytes,
            "payload_bits_per_vector":
                link.bits_per_vector * 8 * link.payload_bytes / link.coded_bits,
        }
        if self.interferer:
            config["interferer"] = self.interferer
        if own := {name: digest for name, digest in digests.items() if digest}:
            config["detector_digests"] = own
        return {**config, "revision": revision_of(config)}


def drops_per_chunk(simulator: native.link_simulator) -> int:
    return math.ceil(CHUNK_PACKETS / simulator.packets_per_drop)


def run_chunks(setup: Setup, snr: float, chunks: range,
               detectors: Sequence[int]) -> list[list[Counts]]:
    """For each chunk, the counts of each of the detectors, given by index."""
    if getattr(_worker, "token", None) != setup.token:
        _worker.simulator, _worker.token = setup.simulator(), setup.token
    simulator = _worker.simulator
    drops = drops_per_chunk(simulator)
    return [[Counts.of_chunk(counts)
             for counts in simulator.run(snr, chunk * drops, drops, detectors)]
            for chunk in chunks]
