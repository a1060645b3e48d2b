# SPDX-License-Identifier: GPL-3.0-or-later
"""The decoder's feedback, while a user's detector has it.

A function that takes prior_llr alone, and passes it on to detect(), is a wrapper around one of
our detectors. detect() then finds the a posteriori LLRs that came with it here, so that the
wrapper is as well informed as the detector that it wraps.
"""

import contextlib
from contextvars import ContextVar
from typing import Iterator, Optional

from .arguments import Array

_current: ContextVar[tuple[Optional[Array], Optional[Array]]] = ContextVar(
    "feedback", default=(None, None))


@contextlib.contextmanager
def lending(priors: Optional[Array], posteriors: Optional[Array]) -> Iterator[None]:
    token = _current.set((priors, posteriors))
    try:
        yield
    finally:
        _current.reset(token)


def posteriors_of(priors: object) -> Optional[Array]:
    """None unless these are the very priors that are on loan."""
    own, posteriors = _current.get()
    return posteriors if priors is own else None
