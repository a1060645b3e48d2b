# SPDX-License-Identifier: GPL-3.0-or-later
"""What a real station and a simulated one are both told."""

import math
from dataclasses import dataclass
from typing import Any, Optional

from .. import ulbc_python as native


@dataclass(frozen=True)
class Settings:
    link: native.link_config
    duplex: str = "fdd"
    precoding: str = "eigen"
    detector: str = "iterative"
    transmissions: int = 4  #: of a codeword; 1 is no soft combining

    def mac_arguments(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "link"}

    def describe(self) -> dict[str, Any]:
        """As JSON can hold them. Streams of None are left to the adaptation."""
        link = self.link
        return {"link": {"tx": link.tx, "rx": link.rx, "bandwidth": link.bandwidth,
                         "pilot_spacing": link.pilot_spacing,
                         "streams": link.arguments()["streams"]},
                **self.mac_arguments()}

    def __str__(self) -> str:
        link = self.link
        return f"{link.tx}x{link.rx}, {link.bandwidth:g} MHz, {self.duplex.upper()}"


def finite(value: Any) -> Optional[Any]:
    """None in place of a NaN or an infinity, which JSON lacks."""
    return None if isinstance(value, float) and not math.isfinite(value) else value
