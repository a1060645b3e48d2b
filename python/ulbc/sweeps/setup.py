# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep simulates, and the work that a worker does for it."""

import math
import threading
import uuid
from dataclasses import dataclass, field
from typing import Any, Optional, Union

import numpy as np

from .. import ulbc_python as native
from ..chains import CHAINS, Resolved, chain_for, digest_of
from ..channels import channel_model
from ..detection import detector_options
from . import impairments
from .points import Counts
from .uncoded import UncodedSimulator, vectors_per_packet

SNR_DEFINITION = ("tx * Es / N0: the mean signal power at one receive antenna over the "
                  "noise power, on a used subcarrier")
#: Work is handed out and counted in chunks of at least this many packets. The size is part
#: of the results format: a point's counts are those of its first so many chunks.
CHUNK_PACKETS = 50
MAX_LINK_RX = 16

Simulator = Union[native.link_simulator, UncodedSimulator]
_worker = threading.local()


def _link_of(arguments: dict[str, Any], uncoded: bool) -> native.link_config:
    """Of a link, an uncoded sweep needs no more than the transmitter."""
    return native.link_config(**{**arguments, **({"rx": MAX_LINK_RX} if uncoded else {})})


def sizes_of(description: dict[str, Any]) -> dict[str, Any]:
    """What a point needs to turn its counts into rates."""
    link = _link_of(description["link"], description.get("uncoded", False))
    payload = 8 * link.payload_bytes
    per_vector = link.bits_per_vector * payload / link.coded_bits
    per_subframe = link.packets_per_subframe * payload
    if description.get("uncoded"):
        per_vector = link.bits_per_vector
        payload = per_vector * vectors_per_packet(link)
        per_subframe = per_vector * link.vectors_per_subframe
    return {"payload_bits": payload, "payload_bits_per_vector": per_vector,
            "peak_rate": per_subframe * link.sample_rate / link.subframe_samples}


@dataclass(frozen=True)
class Setup:
    """Everything that decides a sweep's counts. It pickles, to travel to workers."""

    link: dict[str, Any]  #: link_config's arguments
    channel: channel_model
    detectors: dict[str, Resolved]  #: by the names of their points
    decisions: str
    search: dict[str, Any]
    estimator: str
    domain: str
    seed: int
    interferer: Optional[native.interferer] = None
    uncoded: bool = False
    impairments: dict[str, Any] = field(default_factory=dict)
    adapt: bool = False
    precoding: Optional[str] = None  #: None is none, and leaves it out of the description
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    version: str = field(default_factory=lambda: native.version)

    @property
    def link_config(self) -> native.link_config:
        return _link_of(self.link, self.uncoded)

    def _check_uncoded(self) -> None:
        if ((self.estimator, self.domain, self.interferer) != ("perfect", "frequency", None)
                or self.impairments):
            raise ValueError("an uncoded sweep has the true channel and white noise on each "
                             "subcarrier: it takes no estimator, time domain, burst domain, "
                             "interferer or impairments")
        if self.adapt or self.precoding or self.link_config.streams != self.link["tx"]:
            raise ValueError("an uncoded sweep sends one stream from each antenna: it takes "
                             "no adaptation, precoding or fewer streams")
        if self.link["rx"] < self.link["tx"]:
            raise ValueError("an uncoded sweep sends one stream from each antenna, and so "
                             f"needs rx >= tx, not tx = {self.link['tx']} and rx = "
                             f"{self.link['rx']}")
        if chains := [name for name in self.detectors.values() if name in CHAINS]:
            raise ValueError(f"{chains[0]} needs the decoder, which an uncoded sweep lacks")
        if (self.channel.tx, self.channel.rx) != (self.link["tx"], self.link["rx"]):
            raise ValueError(f"the channel has tx = {self.channel.tx} and rx = "
                             f"{self.channel.rx}, but the link has tx = {self.link['tx']} "
                             f"and rx = {self.link['rx']}")

    def simulator(self) -> Simulator:
        """A new simulator. Making one checks the whole set-up."""
        if self.version != native.version:
            raise RuntimeError(f"a worker has gr-ulbc {native.version} instead of "
                               f"{self.version}, and its counts could differ")
        options = detector_options(soft=self.decisions == "soft", **self.search)
        chains = [chain_for(each, options) for each in self.detectors.values()]
        if self.uncoded:
            self._check_uncoded()
            single = [not isinstance(each, str) and each.needs_single_packets
                      for each in self.detectors.values()]
            return UncodedSimulator(self.link_config, self.channel,
                                    [chain[0] for chain in chains], single, self.seed)
        return native.link_simulator(
            self.link_config, self.channel,
            None if self.estimator == "perfect" else self.estimator,
            self.domain, chains, self.seed, self.interferer,
            impairments.parameters(self.impairments),
            native.feedback_parameters(self.adapt, self.precoding or "none"))

    def describe(self) -> dict[str, Any]:
        search = {name: np.asarray(value).tolist() for name, value in self.search.items()}
        link = {**self.link_config._identity(), "rx": self.link["rx"]}
        if link["burst_format"] == 1:  # as the files of earlier releases have it
            del link["streams"], link["burst_format"]
        if self.adapt:  # None leaves these to the choice
            link.update({name: self.link[name]
                         for name in ("streams", "packet_bits", "interleaver")})
        config = {
            "link": link,
            "channel": self.channel.describe(), "detectors": list(self.detectors),
            "decisions": self.decisions, **search, "estimator": self.estimator,
            "domain": self.domain, "seed": self.seed, "snr_definition": SNR_DEFINITION}
        if self.uncoded:
            config["uncoded"] = True
        if self.adapt:
            config["adapt"] = True
        if self.precoding:
            config["precoding"] = self.precoding
        if self.interferer:
            config["interferer"] = self.interferer.arguments()
        if self.impairments:
            config["impairments"] = self.impairments
        if digests := {name: digest for name, each in self.detectors.items()
                       if (digest := digest_of(each))}:
            config["detector_digests"] = digests
        sizes = sizes_of(config)
        del sizes["peak_rate"]
        return {**config, **sizes}


def drops_per_chunk(simulator: Simulator) -> int:
    return math.ceil(CHUNK_PACKETS / simulator.packets_per_drop)


def run_chunks(setup: Setup, snr: float, chunks: range,
               detectors: list[int]) -> list[list[Counts]]:
    """For each chunk, the counts of each of the detectors, given by index."""
    if getattr(_worker, "token", None) != setup.token:
        _worker.simulator, _worker.token = setup.simulator(), setup.token
    simulator: Simulator = _worker.simulator
    drops = drops_per_chunk(simulator)
    if isinstance(simulator, UncodedSimulator):
        return [simulator.count(snr, chunk * drops, drops, detectors) for chunk in chunks]
    return [[Counts.of_chunk(counts)
             for counts in simulator.run(snr, chunk * drops, drops, detectors)]
            for chunk in chunks]
