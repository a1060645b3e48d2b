# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples under examination, before and after processing, and what was assumed of them."""

from dataclasses import dataclass, replace
from typing import Callable, Iterator, Sequence

from .. import ulbc_python as native
from ..arguments import Array
from ..radio.resampling import resampled
from ..radio.samples import Recording
from ..radio.streams import TimeTag
from .corrections import Correction

#: Gives the same chunks of (samples, antennas) each time.
Replay = Callable[[], Iterator[Array]]


@dataclass(frozen=True)
class Source:
    rate: float  #: of `raw`, in samples a second
    raw: Replay  #: as the converters gave them
    tuned: Replay  #: with the signal at the centre, and at the link's sample rate
    #: For each option whose value was a default or a guess, a sentence that says so.
    assumed: dict[str, str]
    offset: float = 0  #: Hz from the centre of `raw` to that of `tuned`
    is_radio: bool = False
    times: Sequence[TimeTag] = ()  #: of `raw`, from which the receiver counts lost samples

    def rate_advice(self, options: str) -> str:
        """For a signal whose symbols have another length than `rate` gives them."""
        return ("This radio confirms its rate, so check the transmitter's, and both clocks."
                if self.is_radio else f"Give {options}.")

    @staticmethod
    def of_recording(recording: Recording, rate: float,
                     assumed: dict[str, str]) -> "Source":
        return Source(rate, replace(recording, carrier=None, offset=0).as_recorded,
                      recording.chunks, assumed,
                      recording.offset_from(recording.datasets[0].segments[0].frequency))

    @staticmethod
    def of_chunks(link: native.link_config, raw: Replay, rate: float,
                  assumed: dict[str, str], offset: float = 0) -> "Source":
        def tuned() -> Iterator[Array]:
            return resampled(Correction(carrier_offset=offset).apply(raw(), rate), rate, link)

        return Source(rate, raw, tuned, assumed, offset)
