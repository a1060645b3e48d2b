# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading JSON that others may have written, within limits."""

import json
import re
from typing import IO, Any

import numpy as np

MAX_BYTES = 1 << 26
MAX_NESTING = 100
TOO_LARGE = f"is too large: the limit for JSON is {MAX_BYTES >> 20} MiB"


def _nesting(text: str) -> int:
    outside = "".join(re.sub(r"\\.", "", text).split('"')[::2])
    codes = np.frombuffer(outside.encode(errors="replace"), np.uint8) | 0x20  # [ becomes {
    steps = (codes == ord("{")).view(np.int8) - (codes == ord("}")).view(np.int8)
    return int(np.cumsum(steps[steps != 0], dtype=np.int32).max(initial=0))


def read_json(name: object, file: IO[bytes]) -> Any:
    """In UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"{name} {TOO_LARGE}")
    try:
        text = data.decode(json.detect_encoding(data))
        if _nesting(text) <= MAX_NESTING:
            return json.loads(text)
    except ValueError as error:
        raise ValueError(f"{name} is not JSON in UTF-8, or is cut short (bad JSON: "
                         f"{error})") from None
    raise ValueError(f"{name} is nested too deeply: the limit for JSON is {MAX_NESTING} "
                     "levels")
