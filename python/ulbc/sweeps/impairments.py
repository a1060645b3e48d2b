# SPDX-License-Identifier: GPL-3.0-or-later
"""The impairments of a sweep in the burst domain."""

from typing import Any, Mapping, Optional

import numpy as np

from .. import ulbc_python as native
from ..arguments import choice, numeric, real, whole
from ..parameters import UNITS

NAMES = ("carrier_offset", "clock_offset", "linewidth", "gains", "phases", "iq_gain",
         "iq_phase", "dc", "bits", "loss_interval", "loss_length", "saturation", "smoothness")
WHOLE = ("bits", "loss_interval", "loss_length")


def _stored(name: str, value: Any) -> Any:
    if name in ("gains", "phases"):
        return numeric(name, value).astype(float).ravel().tolist()
    if name == "dc" and isinstance(value, (complex, np.complexfloating)):
        return [float(value.real), float(value.imag)]
    number = real(name, value, UNITS.get(name, ""))
    return whole(name, number) if name in WHOLE else number


def checked(given: Optional[Mapping[str, Any]], varied: dict[str, Any]) -> dict[str, Any]:
    """As a sweep file holds them."""
    if not isinstance(given or {}, Mapping):
        raise ValueError("impairments are names with values, as in {'carrier_offset': 4e4}")
    named = {choice("impairment", name, *NAMES): value
             for name, value in (given or {}).items()} | varied
    stored = {name: _stored(name, named[name])
              for name in NAMES if named.get(name) is not None}
    for name, needed in (("smoothness", "saturation"), ("loss_interval", "loss_length")):
        if name in stored and needed not in stored:
            raise ValueError(f"{name} does nothing without {needed}")
    return stored


def parameters(stored: dict[str, Any]) -> Optional[native.impairment_parameters]:
    made = native.impairment_parameters()
    for name, value in stored.items():
        setattr(made, name, complex(*np.atleast_1d(value)) if name == "dc" else value)
    return made if stored else None
