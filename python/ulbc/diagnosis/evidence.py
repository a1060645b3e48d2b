# SPDX-License-Identifier: GPL-3.0-or-later
"""All that was measured on the samples."""

from dataclasses import dataclass
from typing import Optional, Sequence

from .. import ulbc_python as native
from .corrections import Search
from .levels import Levels
from .losses import Verdict
from .source import Source
from .survey import Survey


@dataclass
class Evidence:
    source: Source
    levels: Levels
    survey: Survey
    found: Search
    verdicts: Sequence[Verdict] = ()
    #: The sample rate and the link with which a header can be read, where none was.
    readable: Optional[tuple[float, native.link_config]] = None
