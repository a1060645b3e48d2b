# SPDX-License-Identifier: GPL-3.0-or-later
"""From what a user calls a detector to the chain of detectors that a receiver runs."""

import hashlib
import os
from pathlib import Path
from typing import Any, Callable, Optional, Union

from . import arguments
from . import ulbc_python as native
from .user_detector import UserDetector

#: A name, FILE.py:NAME, LIBRARY.so:NAME, or a function.
DetectorChoice = Union[str, Callable[..., Any]]
Resolved = Union[str, UserDetector]
#: They need a decoder, and are always soft.
CHAINS = ("cascade", "iterative")


def resolve(choice: Union[DetectorChoice, UserDetector]) -> Resolved:
    """Loads Python code. What C++ can find by itself stays a string."""
    if isinstance(choice, UserDetector):
        return choice
    if callable(choice):
        return UserDetector(choice)
    if not isinstance(choice, str):
        raise ValueError(f"a detector is a name, FILE:NAME or a function, not {choice!r}")
    text = choice.strip()
    path, colon, name = text.rpartition(":")
    if not colon:
        if text.endswith((".py", ".so")):
            raise ValueError(f"name the detector in the file too: {text}:NAME")
        try:
            return arguments.choice("algorithm", text, *CHAINS)
        except ValueError as error:
            raise ValueError(f"{error}, or give FILE:NAME") from None
    path = os.path.abspath(os.path.expanduser(path))
    return UserDetector.from_file(path, name) if path.endswith(".py") else f"{path}:{name}"


def name_of(detector: Resolved) -> str:
    return detector.rpartition(":")[2] if isinstance(detector, str) else detector.name


def digest_of(detector: Resolved) -> Optional[str]:
    """Changes with a user's code. A built-in detector has none."""
    if not isinstance(detector, str):
        return detector.digest
    library = detector.rpartition(":")[0]
    return hashlib.sha256(Path(library).read_bytes()).hexdigest()[:16] if library else None


def chain_for(choice: Union[DetectorChoice, UserDetector],
              options: native.detector_options) -> list[native.detector_options]:
    detector = resolve(choice)
    if isinstance(detector, str):
        return native.chain_named(detector, options)
    return [native.with_function(options, detector.name, detector.run, detector.takes_priors,
                                 detector.needs_single_packets)]
