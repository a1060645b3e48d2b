# SPDX-License-Identifier: GPL-3.0-or-later
"""A parameter that a sweep varies, beside the SNR."""

import re
from typing import Any, Mapping, Optional

from .. import ulbc_python as native
from ..arguments import choice, real, whole
from ..parameters import UNITS
from . import impairments

MAX_VALUES = 100
_LINK = ("tx", "rx", "bandwidth", "modulation", "rate", "packet_bits", "interleaver",
         "iterations", "pilot_spacing", "streams", "burst_format")
_CHANNEL = ("speed", "carrier", "delay_spread", "bs_spacing", "ms_spacing", "vertical_spacing",
            "bs_orientation", "ms_orientation", "travel_direction", "bs_rows", "ms_rows",
            "bs_polarisation", "ms_polarisation", "tx_correlation", "rx_correlation")
_SEARCH = ("m", "ordering", "llr_clip", "threshold", "node_budget", "passes")
NAMES = ("antennas", "mcs", *_LINK, "channel", *_CHANNEL, *_SEARCH, "estimator", "decisions",
         "domain", "precoding", "interferer", *impairments.NAMES)
_WHOLE = ("antennas", "tx", "rx", "packet_bits", "iterations", "pilot_spacing", "bs_rows",
          "ms_rows", "m", "node_budget", "passes", "streams", "burst_format",
          *impairments.WHOLE)
#: Choices beyond the library's own lists.
_MORE_CHOICES = {"estimator": ("perfect",), "decisions": ("hard", "soft")}


def usual_value(name: str, value: Any) -> Any:
    """As a sweep file holds it: a number, or a name in its usual spelling."""
    if name == "mcs":
        parts = re.split(r"[\s:@_-]+(?=[\d./]+$)", value) if isinstance(value, str) else value
        if not isinstance(parts, (list, tuple)) or len(parts) != 2:
            raise ValueError("an MCS is a modulation and a rate, as in 16qam:1/2, not "
                             f"{value!r}")
        return f"{choice('modulation', parts[0])} {choice('rate', parts[1])}"
    what = "polarisation" if name.endswith("polarisation") else name
    if what in native.choices or what in _MORE_CHOICES:
        return choice(what, value, *_MORE_CHOICES.get(what, ()))
    number = real(name, value, "dB" if name == "interferer" else UNITS.get(name, ""))
    if name == "bandwidth":
        return native.link_config(1, 1, number).bandwidth
    return whole(name, number) if name in _WHOLE else number


def parse(vary: Optional[Mapping[str, Any]]) -> tuple[Optional[str], list[Any]]:
    """The parameter's name and values. Without one, the only value is None."""
    if not vary:
        return None, [None]
    if not isinstance(vary, Mapping) or len(vary) > 1:
        raise ValueError("vary takes one parameter and its values, as in {'m': [4, 16, 64]}")
    (text, given), = vary.items()
    name = choice("parameter to vary", text, *NAMES)
    listed = given.split(",") if isinstance(given, str) else (
        list(given) if hasattr(given, "__iter__") else [given])
    if not 1 <= len(listed) <= MAX_VALUES:
        raise ValueError(f"{name} needs 1 to {MAX_VALUES} values, not {len(listed)}")
    return name, list(dict.fromkeys(usual_value(name, value) for value in listed))


def changes_for(name: Optional[str], value: Any) -> dict[str, dict[str, Any]]:
    """The arguments that a value sets, by what they belong to."""
    changes: dict[str, dict[str, Any]] = {
        part: {} for part in ("link", "channel", "search", "impairments", "sweep")}
    if name == "antennas":
        changes["link"] = {"tx": value, "rx": value}
    elif name == "mcs":
        changes["link"] = dict(zip(("modulation", "rate"), value.split()))
    elif name == "channel":
        changes["channel"] = {"model": value}
    elif name in impairments.NAMES:
        changes["impairments"] = {name: value}
    elif name is not None:
        changes["link" if name in _LINK else "channel" if name in _CHANNEL
                else "search" if name in _SEARCH else "sweep"] = {name: value}
    changes["channel"].update({end: count for end, count in changes["link"].items()
                               if end in ("tx", "rx")})
    return changes


def keeps_capacity(name: str) -> bool:
    """Whether all values of this parameter have the same channels and resource elements."""
    return name in (*_SEARCH, *impairments.NAMES, "estimator", "decisions", "precoding",
                    "interferer", "streams", "packet_bits", "interleaver", "iterations")


def joint_description(name: Optional[str], values: list[Any],
                      descriptions: list[dict[str, Any]]) -> dict[str, Any]:
    """That of the first value, and under "vary" what differs from it for each value."""
    first = descriptions[0]
    if name is None:
        return first
    differences = [{key: part for key, part in each.items() if part != first.get(key)}
                   for each in descriptions]
    return {**first, "vary": {"name": name, "values": values, "differences": differences}}


def description_at(config: dict[str, Any], value: Any) -> dict[str, Any]:
    """The configuration of the sweep that has this value alone."""
    rest = {key: part for key, part in config.items() if key != "vary"}
    if "vary" in config:
        rest.update(config["vary"]["differences"][config["vary"]["values"].index(value)])
    return rest


def values_of(config: dict[str, Any]) -> list[Any]:
    return list(config["vary"]["values"]) if "vary" in config else [None]
