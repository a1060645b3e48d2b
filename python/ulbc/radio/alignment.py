# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole samples from a stream of bytes that may be cut anywhere."""

import time
from collections import Counter
from typing import Callable

#: The alignment is judged after so long and so many pauses. A station sends more bursts than
#: that in a second, even while it is idle or searching.
JUDGE_SECONDS, JUDGE_PAUSES = 1.0, 8


class Aligner:
    """Carries the bytes that are short of a sample over to the next piece.

    After a restart or a lost piece, the stream may go on inside a sample. That shows when the
    count of `heard` stands still. One pause proves nothing, as a relay may hold half a sample
    back for any time. But if most pauses leave the same bytes over, that is where the samples
    end. If they agree on nothing, the next alignment is tried.
    """

    def __init__(self, sample_bytes: int, heard: Callable[[], int],
                 clock: Callable[[], float] = time.monotonic) -> None:
        self._size, self._heard, self._clock = sample_bytes, heard, clock
        self._rest, self._pauses = b"", Counter[int]()
        self._began, self._count = clock(), heard()

    def whole(self, *pieces: bytes) -> bytes:
        data = b"".join([self._rest, *pieces])
        end = len(data) - len(data) % self._size
        self._rest = data[end:]
        return data[:end]

    def pause(self) -> None:
        """Call it once for each pause in the stream."""
        if not self._pauses:
            self._began = self._clock()
        self._pauses[len(self._rest)] += 1
        total = sum(self._pauses.values())
        if total < JUDGE_PAUSES or self._clock() < self._began + JUDGE_SECONDS:
            return
        (commonest, votes), = self._pauses.most_common(1)
        before, self._count = self._count, self._heard()
        self._pauses.clear()
        if self._count == before:
            self._slip(commonest if 3 * votes > 2 * total else 1)
        elif votes == total and commonest % 8 == 4:  # with I and Q mixed up, a little decodes
            self._slip(commonest)

    def _slip(self, count: int) -> None:
        """Samples then start so many bytes later. It costs one sample."""
        if count:
            self._rest = bytes((len(self._rest) - count) % self._size)
