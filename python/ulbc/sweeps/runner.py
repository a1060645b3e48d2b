# SPDX-License-Identifier: GPL-3.0-or-later
"""ulbc.sweep: error rates against SNR."""

import contextlib
import functools
import math
import warnings
from typing import Any, Mapping, Optional, Sequence, Union

from numpy.typing import ArrayLike

from .. import ulbc_python as native
from ..arguments import choice, numeric, seed_value, whole
from ..chains import CHAINS, DetectorChoice, Resolved, name_of, resolve
from ..channels import channel_model
from ..detection import Survivors
from ..files import PathName, is_stream, require_writable
from . import cautions, variation
from .impairments import checked
from .keeper import Keeper
from .points import Point
from .results import SweepResult
from .resume import resume
from .revisions import revision_of
from .schedule import StopRule, run_to_end
from .setup import Setup, drops_per_chunk
from .workers import open_workers

MAX_POINTS = 1000
MAX_PACKETS = 10**12


def _snr_list(snr: ArrayLike) -> list[float]:
    values = numeric("snr", snr).ravel()
    if not 1 <= len(values) <= MAX_POINTS:
        raise ValueError(f"a sweep has 1 to {MAX_POINTS} SNR points, not {len(values)}")
    for value in values:
        if not -100 <= value <= 300:
            raise ValueError(f"snr must be from -100 to 300 dB, not {value}")
    return list(dict.fromkeys(round(float(value), 9) for value in values))


def _usual_spelling(detector: DetectorChoice) -> DetectorChoice:
    if isinstance(detector, str):
        with contextlib.suppress(ValueError):
            return choice("algorithm", detector, *CHAINS)
        return detector.strip()
    return detector


def _by_name(given: Union[DetectorChoice, Sequence[DetectorChoice]]) -> dict[str, Resolved]:
    """A user's detector whose name is taken gets a number: mine, mine-2."""
    choices: list[DetectorChoice] = []
    if callable(given):
        choices.append(given)
    else:
        choices.extend(given.split(",") if isinstance(given, str) else given)
    if not choices:
        raise ValueError("a sweep needs at least one detector")
    unique = {each if isinstance(each, str) else id(each): each
              for each in map(_usual_spelling, choices)}
    named: dict[str, Resolved] = {}
    for detector in map(resolve, unique.values()):
        name, number = name_of(detector), 1
        while name != detector and (name in named or name in unique):
            number += 1
            name = f"{name_of(detector)}-{number}"
        named[name] = detector
    return named


def _setup(given: dict[str, Any], name: Optional[str], value: Any) -> Setup:
    """From sweep's arguments, for one value of the varied parameter."""
    changes = variation.changes_for(name, value)
    interferer, given = given["interferer"], {**given, **changes["sweep"]}
    channel = given["channel"].replace(**changes["channel"])
    link = (given["link"] or native.link_config()).arguments()
    if given["link"] is None or given["uncoded"]:
        link.update({end: count for end in (("rx",) if given["link"] else ("tx", "rx"))
                     if (count := channel.arguments()[end]) is not None})
    link.update(changes["link"])
    precoding = choice("precoding", given["precoding"])
    if given["adapt"] and name in ("mcs", "modulation", "rate"):
        raise ValueError(f"adaptation chooses the MCS, so {name} cannot be varied with it")
    # The values of a varied parameter are compared in one format.
    if given["adapt"] or precoding != "none" or name in ("streams", "precoding"):
        link["burst_format"] = link["burst_format"] or 2
    channel = channel.replace(**{end: link[end] for end in ("tx", "rx")
                                 if channel.arguments()[end] is None})
    has_pilots = not given["uncoded"] and channel.parameters["model"] != "rayleigh"
    if name == "interferer":
        shape = interferer.arguments() if interferer else {}
        interferer = native.interferer(**{**shape, "level": value})
    search = {**given["search"], **changes["search"]}
    search["ordering"] = choice("ordering", search["ordering"])
    try:
        decisions = choice("decisions", given["decisions"], "hard", "soft")
    except ValueError:
        raise ValueError("decisions must be hard or soft, not "
                         f"'{given['decisions']}'") from None
    return Setup(link, channel, given["detectors"], "hard" if given["uncoded"] else decisions,
                 search,
                 choice("estimator",
                        given["estimator"] or ("wiener" if has_pilots else "perfect"),
                        "perfect"),
                 choice("domain", given["domain"]), given["seed"], interferer,
                 given["uncoded"], checked(given["impairments"], changes["impairments"]),
                 given["adapt"],
                 None if precoding == "none" and name != "precoding" else precoding)


def _levels(snr: Optional[ArrayLike], ebn0: Optional[ArrayLike], setup: Setup) -> list[float]:
    if snr is not None and ebn0 is None:
        return _snr_list(snr)
    if snr is not None or ebn0 is None:
        raise ValueError("give snr or ebn0, and not both")
    if setup.adapt:
        raise ValueError("Eb/N0 depends on the MCS that adaptation chooses: give snr")
    return _snr_list(numeric("ebn0", ebn0)
                     + 10 * math.log10(setup.describe()["payload_bits_per_vector"]))


def sweep(snr: Optional[ArrayLike] = None,
          detectors: Union[DetectorChoice, Sequence[DetectorChoice]] = "ulbc", *,
          link: Optional[native.link_config] = None,
          channel: Union[str, channel_model] = "scme-suburban", decisions: str = "soft",
          estimator: Optional[str] = None, domain: str = "frequency", m: Survivors = None,
          ordering: str = "sorted", llr_clip: Optional[float] = None,
          threshold: float = 4.0, node_budget: Optional[int] = None, packets: int = 1000,
          errors: Optional[int] = None, seed: int = 0, workers: Optional[int] = None,
          scheduler: Optional[str] = None, output: Optional[PathName] = None,
          progress: bool = False, passes: Optional[int] = None,
          interferer: Optional[native.interferer] = None, uncoded: bool = False,
          ebn0: Optional[ArrayLike] = None,
          vary: Optional[Mapping[str, Any]] = None,
          impairments: Optional[Mapping[str, Any]] = None, adapt: bool = False,
          precoding: str = "none") -> SweepResult:
    """Send packets at each SNR to each detector, on the same channels and noise.

    snr: dB, tx Es / N0. ebn0: in its place, dB for a payload bit at one receive antenna.
    detectors: the algorithms of detect(), "cascade" and "iterative", which are always soft.
        Or your own: a function (h, r, noise_variance) -> LLRs, "FILE.py:NAME" or
        "LIBRARY.so:NAME".
    link: a link_config. None is the paper's, with the channel's antennas if it names any.
    channel: a channel_model, or a model's name.
    decisions: soft or hard.
    estimator: linear, wiener or perfect. The default is wiener, and perfect on rayleigh.
    domain: "frequency" is r = Hx + v; "time" sends samples through the channel; "burst"
        also goes through the transmitter, the impairments and the synchroniser.
    m, ordering, llr_clip, threshold, node_budget: as for detect().
    passes: the most passes of detection and decoding over a packet, of every kind together.
        By default "iterative" has 20, and mmse-pic and your own with priors have 8.
    interferer: an ulbc.interferer, whose level is relative to the signal. It needs "time"
        or "burst".
    impairments: arguments of ulbc.impairments, such as {"carrier_offset": 4e4}, for "burst".
        The amplifier is the transmitter's, and its saturation is in dB over its mean input.
    adapt: choose the streams and the MCS for each drop and detector, from the estimate, as
        ulbc.adapt does. Streams that the link names are kept. It implies burst format 2.
    precoding: none, or eigen for a wideband precoder from each drop's estimate.
    uncoded: count the detector's own bit and symbol errors, with the true channel. That may
        then have up to 128 receive antennas.
    vary: another parameter and its values, such as {"m": [4, 16]} or {"speed": [3, 120]}.
    packets, errors: a point stops once it has this many packets, or packet errors.
    seed: of payloads, channels and noise.
    workers: local threads, all cores by default. scheduler: a Dask cluster's address.
        The counts depend on neither.
    output: a JSON file that is kept up to date. If it exists, the sweep carries on, and the
        result also has the file's other SNRs, detectors and values.
    progress: show a bar.
    """
    name, values = variation.parse(vary)
    named = _by_name(detectors)
    setup_at = functools.cache(functools.partial(_setup, {
        "link": link, "detectors": named, "decisions": decisions, "estimator": estimator,
        "channel": channel if isinstance(channel, channel_model) else channel_model(channel),
        "domain": domain, "seed": seed_value(seed), "uncoded": bool(uncoded),
        "interferer": interferer, "impairments": impairments, "adapt": bool(adapt),
        "precoding": precoding,
        "search": {"m": m, "ordering": ordering, "llr_clip": llr_clip, "threshold": threshold,
                   "node_budget": node_budget, "passes": passes}}, name))
    limits = (whole("packets", packets, 1, MAX_PACKETS),
              None if errors is None else whole("errors", errors, 1, MAX_PACKETS))
    jobs = []
    for value in values:
        simulator = setup_at(value).simulator()
        jobs.append((setup_at(value),
                     [Point(snr_db=level, detector=detector, value=value)
                      for level in _levels(snr, ebn0, setup_at(value)) for detector in named],
                     StopRule(*limits,
                              drops_per_chunk(simulator) * simulator.packets_per_drop)))
    points, rule = [point for job in jobs for point in job[1]], jobs[0][2]
    config = variation.joint_description(name, values, [job[0].describe() for job in jobs])
    result = SweepResult({**config, "revision": revision_of(config),
                          "snr_db": list(dict.fromkeys(point.snr_db for point in points)),
                          "packets": rule.packets, "errors": rule.errors}, points)
    pool = open_workers(workers, scheduler)
    if output is not None:
        require_writable(output)
        if not is_stream(output):
            result = resume(result, output, lambda value: setup_at(value).describe(),
                            rule.reached)
    for caution in dict.fromkeys(caution for job in jobs
                                 for caution in cautions.of_sweep(job[0])):
        warnings.warn(caution, stacklevel=2)

    if len({job[0].link_config.burst_format for job in jobs}) > 1 and name != "burst_format":
        warnings.warn(f"some values of {name} need burst format 2, and the others have format "
                      "1: give burst format 2 to compare them in one", stacklevel=2)

    with pool as crew:
        keeper = Keeper(result, points, rule, output, progress)
        with keeper.bar:
            try:
                for job in jobs:
                    run_to_end(*job, crew, keeper.update)
            finally:
                keeper.save()
                for detector in named.values():
                    if not isinstance(detector, str):
                        detector.forgive_own_changes()
    return result
