# SPDX-License-Identifier: GPL-3.0-or-later
"""Words for what a sweep ran: headings, and the names of curves."""

from typing import Any, Optional

from .. import ulbc_python as native
from ..chains import CHAINS
from ..parameters import UNITS
from . import impairments
from .revisions import LIST_SEARCHES
from .variation import description_at, values_of

_TITLES = {"m": "M", "mcs": "MCS", "llr_clip": "LLR clip", "tx": "transmit antennas",
           "rx": "receive antennas", "antennas": "antennas at each end",
           "carrier_offset": "CFO", "clock_offset": "SFO", "iq_gain": "IQ gain",
           "iq_phase": "IQ phase", "dc": "DC"}
#: The unit in which a parameter is shown, and its size.
_SHOWN_IN = {"carrier": ("GHz", 1e9), "delay_spread": ("ns", 1e-9), "bandwidth": ("MHz", 1),
             "interferer": ("dB", 1), "carrier_offset": ("kHz", 1e3), "gains": ("dB", 1),
             "phases": ("degrees", 1)}


def shown(name: str, value: Any) -> tuple[str, Any, str]:
    """A parameter's title, its value and its unit, as a reader expects them."""
    unit, size = _SHOWN_IN.get(name, (UNITS.get(name, ""), 1))
    return (_TITLES.get(name, name.replace("_", " ")),
            value if isinstance(value, str) else value / size, unit)


def setting(name: str, value: Any) -> str:
    if isinstance(value, list):
        title, _, unit = shown(name, 0)
        return f"{title} = {'/'.join(f'{each:g}' for each in value)} {unit}".strip()
    if name == "precoding":
        return f"{'no' if value == 'none' else value} precoding"
    title, number, unit = shown(name, value)
    return number if isinstance(number, str) else f"{title} = {number:g} {unit}".strip()


def _facts(description: dict[str, Any]) -> list[str]:
    """The same number of them for every description, with some empty."""
    link, channel = description["link"], description["channel"]
    moves = channel["model"] not in ("awgn", "rayleigh", "replay")
    uncoded, estimator = description.get("uncoded"), description["estimator"]
    impaired = description.get("impairments", {})
    adapts, streams = description.get("adapt"), link.get("streams", link["tx"])
    return [f"{link['tx']}x{link['rx']}",
            "adaptive streams" if streams is None
            else "" if streams == link["tx"] and not adapts
            else f"{streams} stream{'s' * (streams > 1)}",
            "adaptive MCS" if adapts else link["modulation"],
            "uncoded" if uncoded else "" if adapts else f"rate {link['rate']}",
            setting("precoding", description["precoding"]) if "precoding" in description
            else "",
            f"{link['bandwidth']:g} MHz",
            "burst format 2" if "burst_format" in link and not adapts else "",
            channel["model"],
            setting("delay_spread", channel["delay_spread"]) if "delay_spread" in channel
            else "",
            f"{channel['speed']:g} km/h" if moves else "",
            f"carrier {channel['carrier'] / 1e9:g} GHz" if moves else "",
            "perfect CSI" if estimator == "perfect" else f"{estimator} estimator",
            "" if description["domain"] == "frequency" else f"{description['domain']} domain",
            *(setting(name, impaired[name]) if name in impaired else ""
              for name in impairments.NAMES),
            f"interferer at {description['interferer']['level']:+g} dB"
            if "interferer" in description else ""]


def heading(*configs: dict[str, Any]) -> str:
    """What holds for all points of these sweeps."""
    facts = [_facts(description_at(config, value))
             for config in configs for value in values_of(config)]
    return ", ".join(each[0] for each in zip(*facts) if each[0] and len(set(each)) == 1)


def _survivors(description: dict[str, Any]) -> str:
    m = description["m"] or native.survivors(8, description["link"]["modulation"],
                                             native.detector_options())[-1]
    return f"M = {m[0] if isinstance(m, list) and len(m) == 1 else m}"


def _details(description: dict[str, Any], detector: str) -> list[str]:
    built_in = detector not in description.get("detector_digests", {})
    decisions = "soft" if built_in and detector in CHAINS else description["decisions"]
    searches = built_in and detector in (*LIST_SEARCHES, *CHAINS)
    fixed_m = description["m"] or not description.get("adapt")  # else it follows the MCS
    ordering, passes = description["ordering"], description.get("passes")
    return ["" if description.get("uncoded") else decisions,
            _survivors(description) if searches and fixed_m else "",
            f"{ordering} QR" if searches and ordering != "sorted" else "",
            f"up to {passes} passes" if passes and decisions == "soft" else ""]


def label(config: dict[str, Any], detector: str, values: Optional[list[Any]] = None) -> str:
    """A detector with its settings, as far as they hold for these values or else for all."""
    details = [_details(description_at(config, value), detector)
               for value in values or values_of(config)]
    parts = [each[0] for each in zip(*details) if each[0] and len(set(each)) == 1]
    if "vary" in config and values and len(values) == 1:
        parts.append(setting(config["vary"]["name"], values[0]))
    return f"{detector} ({', '.join(dict.fromkeys(parts))})" if parts else detector
