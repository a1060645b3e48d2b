# SPDX-License-Identifier: GPL-3.0-or-later
"""The types of options: numbers, lists and ranges as people type them."""

import argparse
import math
import re
import warnings
from typing import Any, Callable

from ..sweeps.runner import MAX_POINTS
from ..units import quantity


def in_unit(unit: str) -> Callable[[str], float]:
    def number(text: str) -> float:
        try:
            return quantity(text, unit)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return number


def list_in_unit(unit: str) -> Callable[[str], list[float]]:
    return lambda text: [in_unit(unit)(part) for part in _parts(text)]


def _parts(text: str) -> list[str]:
    """Of a list with commas or spaces, which may stand in brackets."""
    return re.split(r"\s*[,;]\s*|(?<![\s:])\s+(?=[-+.\d])",
                    text.strip("[] ").removesuffix(","))


hertz, decibels, plain = in_unit("Hz"), in_unit("dB"), in_unit("")


def integer(text: str) -> int:
    """Takes 1e6 and 10k too."""
    value = quantity(text)
    if value % 1 != 0:
        raise ValueError(text)
    return int(text) if text.isdigit() else int(value)


def count(text: str) -> int:
    value = integer(text)
    if not 0 <= value < 2**31:
        raise ValueError(text)
    return value


def counts(text: str) -> list[int]:
    return [count(part) for part in _parts(text)]


def antennas(text: str) -> tuple[int, int]:
    """N at both ends, or TXxRX."""
    ends = [count(part) for part in re.split("[xX×]", text, maxsplit=1)]
    return ends[0], ends[-1]


def snr_list(text: str) -> list[float]:
    """Values and start:step:stop ranges, with commas between them."""
    values: list[float] = []
    for part in _parts(text):
        try:
            fields = [quantity(field, "dB") for field in part.split(":")]
            start, step, stop = fields if len(fields) > 2 else (fields[0], 1, fields[-1])
            size = math.floor((stop - start) / step + 1e-9) + 1
        except (ValueError, ArithmeticError):
            size, fields = 0, []
        hint = ""
        if len(fields) == 3 and size < 2 and start != stop and 0 < stop <= step - start:
            hint = (f": for {start:g} to {step:g} in steps of {stop:g}, write "
                    f"{start:g}:{stop:g}:{step:g}")
        if size < 1:
            raise argparse.ArgumentTypeError(f"'{part}' is not a number, or start:step:stop "
                                             f"with a step toward the stop{hint}")
        if size == 1 and start != stop:
            warnings.warn(f"'{part}' is start:step:stop, and gives only one point{hint}")
        if len(values) + size > MAX_POINTS:
            raise argparse.ArgumentTypeError(f"a sweep has at most {MAX_POINTS} SNR points")
        values += [start + i * step for i in range(size)]
    return values


def variation(text: str) -> dict[str, list[Any]]:
    """NAME=VALUES, where a value may be a range."""
    name, equals, listed = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=VALUES, as in m=4,16,64")
    values: list[Any] = []
    for part in listed.split(","):
        if part.count(":") == 2:
            values += snr_list(part)
        else:
            values.append(part)
    return {name: values}


def inches(text: str) -> tuple[float, float]:
    width, height = map(float, text.lower().split("x"))
    if not (1 <= width <= 30 and 1 <= height <= 30):
        raise ValueError(text)
    return width, height


def seconds(text: str) -> float:
    if not 0 < quantity(text, "s") <= 1e6:
        raise ValueError(text)
    return quantity(text, "s")
