# SPDX-License-Identifier: GPL-3.0-or-later
"""A cause, with what to try."""

from dataclasses import dataclass
from typing import Any, Optional


@dataclass(frozen=True)
class Finding:
    code: str
    message: str
    antenna: Optional[int] = None

    def as_json(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}
