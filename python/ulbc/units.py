# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers as people type them: 2.4G, 20 MHz, 100ns, 30 m/s."""

import re

_PREFIXES = {"": 0, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3, "K": 3,
             "M": 6, "G": 9, "g": 9, "T": 12}
#: The spellings of each unit, in lower case, with their factors.
_SPELLINGS: dict[str, dict[str, float]] = {
    "Hz": {"hz": 1, "s/s": 1, "sps": 1},
    "s": {"s": 1, "sec": 1},
    "dB": {"db": 1},
    "km/h": {"km/h": 1, "kmh": 1, "kph": 1, "m/s": 3.6, "mph": 1.609344},
    "degrees": {"deg": 1, "degrees": 1, "°": 1},
    "wavelengths": {"λ": 1, "lambda": 1, "wavelengths": 1},
    "ppm": {"ppm": 1},
    "": {"%": 0.01},
}
_PREFIXED = ("Hz", "s", "")
_NUMBER = re.compile(r"([-+]?(?:\d[\d_]*\.?\d*|\.\d+))(?:[eE]([-+]?\d{1,3}))?\s*(.*)", re.S)


def quantity(text: str, unit: str = "") -> float:
    """The value in this unit. The text may leave the unit out, or give a prefix alone."""
    plain = text.strip().replace("−", "-")
    if plain.lower().lstrip("+-") in ("inf", "infinity", "nan"):
        return float(plain)
    if re.match(r"[-+]?\d+,\d", plain):
        raise ValueError(f"'{text}' has a comma: write a decimal point, and no separators")
    if found := _NUMBER.fullmatch(plain):
        digits, exponent, suffix = found.groups()
        for spelling, factor in {**_SPELLINGS[unit], "": 1.0}.items():
            prefix = suffix[:len(suffix) - len(spelling)]
            if suffix.lower().endswith(spelling) and prefix in (
                    _PREFIXES if unit in _PREFIXED else [""]):
                # Nobody means millihertz.
                shift = _PREFIXES["M" if (prefix, unit) == ("m", "Hz") else prefix]
                return factor * float(f"{digits}e{int(exponent or 0) + shift}")
    raise ValueError(f"'{text}' is not a number" + (f" of {unit}" if unit else ""))


def require_hertz(name: str, value: float, lowest: float, highest: float) -> float:
    """Refuses a value outside the range, and guesses at a unit that was left out."""
    if lowest <= value <= highest:
        return value
    hint = ""
    if 0 < value < lowest:
        unit, exponent = ("GHz", 9) if value < 100 and highest > 1e10 else ("MHz", 6)
        hint = f": for {value:g} {unit}, write {value:g}e{exponent} or {value:g}{unit}"
    raise ValueError(f"{name} must be from {lowest:g} to {highest:g} Hz, not {value:g}{hint}")
