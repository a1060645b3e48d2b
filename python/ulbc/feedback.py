# SPDX-License-Identifier: GPL-3.0-or-later
"""The decoder's feedback, while a user's detector has it.

A function that takes prior_llr alone, and passes it on to detect(), is a wrapper around one of
our detectors. detect() then finds the a posteriori LLRs that came with it here, so that the
wrapper is as well informed as the detector that it wraps.
"""

import contextlib
from contextvars import ContextVar
from typing import Iterator, Optional

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Array

_current: ContextVar[tuple[Optional[Array], Optional[Array]]] = ContextVar(
    "feedback", default=(None, None))


@contextlib.contextmanager
def lending(priors: Optional[Array], posteriors: Optional[Array]) -> Iterator[None]:
    token = _current.set((None, None) if priors is None or posteriors is None
                         else (priors.copy(), posteriors))  # the function may change its own
    try:
        yield
    finally:
        _current.reset(token)


def posteriors_of(priors: Optional[ArrayLike]) -> Optional[Array]:
    """None unless these priors have the values of those on loan."""
    own, posteriors = _current.get()
    if own is None or priors is None:
        return None
    return posteriors if np.array_equal(priors, own) else None
