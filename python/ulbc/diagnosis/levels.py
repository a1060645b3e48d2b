# SPDX-License-Identifier: GPL-3.0-or-later
"""What the converters gave, before any processing: level, DC, clipping and step size."""

from typing import Any, Iterable, Iterator

import numpy as np

from ..arguments import Array

#: Each block has rails of its own, so that a glitch or a change of gain hides none.
BLOCK_SAMPLES = 1 << 14
#: Fewer samples than this share a block's largest value by chance.
FEWEST_CLIPPED = 16
#: A signal that swings over fewer steps is often at its largest value without clipping. A
#: converter of four bits has 15.
COARSE_STEPS = 12


def decibels(power: Any) -> Any:
    return 10 * np.log10(np.clip(power, 1e-30, 1e30))


def finite(chunk: Array) -> tuple[Array, Array]:
    """With zeros for what is no number or overflows when squared, and where the rest is."""
    with np.errstate(over="ignore", invalid="ignore"):
        good = np.abs(chunk) < 1e15
    return np.where(good, chunk, np.complex64(0)), good


def _blocks(chunks: Iterable[Array]) -> Iterator[Array]:
    """They do not depend on how a live source cuts its stream."""
    waiting: list[Array] = []
    count = 0
    for chunk in filter(len, chunks):
        waiting.append(chunk)
        count += len(chunk)
        if count >= BLOCK_SAMPLES:
            *whole, rest = np.split(np.concatenate(waiting),
                                    range(BLOCK_SAMPLES, count + 1, BLOCK_SAMPLES))
            yield from whole
            waiting, count = [rest], len(rest)
    if count:
        yield np.concatenate(waiting)


def _at_rails(parts: Array, step: float) -> int:
    """How many samples pile up at the extremes of I or Q, which are the rows."""
    low, high = parts.min(1, keepdims=True), parts.max(1, keepdims=True)
    spreads = parts.std(1)  # unlike ones are bytes that were read in the wrong format
    if not (high - low).min() >= COARSE_STEPS * step or spreads.max() > 1.5 * spreads.min():
        return 0
    distance = (np.minimum(parts - low, high - parts) / (high - low)).min(0)
    # In the outermost 1% of the amplitude, a pure tone has 2.4 times the samples of the next.
    outer, inner = np.count_nonzero(distance < 0.005), np.count_nonzero(distance < 0.01)
    return outer if outer >= max(FEWEST_CLIPPED, 3.5 * (inner - outer)) else 0


class Levels:
    """Sums over chunks of (samples, antennas), in constant memory. Full scale is 1."""

    def __init__(self, antennas: int, chunks: Iterable[Array]) -> None:
        self.samples = 0
        self.sums = np.zeros(antennas, complex)
        (self.energies, self.at_rails, self.not_finite, self.swings,
         self._squares, self._central, self._outer) = np.zeros((7, antennas))
        #: Between neighbouring values of I or Q. It is negligible where there is no grid.
        self.steps = np.full(antennas, np.inf)
        for block in _blocks(chunks):
            block, good = finite(block)
            self.samples += len(block)
            self.not_finite += np.count_nonzero(~good, 0)
            for antenna, own in enumerate(block.T):
                self._add(antenna, np.array([own.real, own.imag]))
        self.steps[np.isinf(self.steps)] = 0

    def _add(self, antenna: int, parts: Array) -> None:
        power = np.sum(parts ** 2, 0, float)
        self.sums[antenna] += complex(*parts.sum(1, float))
        self.energies[antenna] += power.sum()
        self._squares[antenna] += power @ power
        self.swings[antenna] = max(self.swings[antenna], np.ptp(parts, 1).max())
        if len(spaces := np.diff(np.unique(parts[0, ::parts.shape[1] // 2048 + 1]))):
            self.steps[antenna] = min(self.steps[antenna], np.median(spaces))
        self.at_rails[antenna] += _at_rails(parts, self.steps[antenna])
        sizes = np.abs(parts[0])
        self._central[antenna] += np.count_nonzero(sizes < 0.28)
        self._outer[antenna] += np.count_nonzero((sizes > 0.7) & (sizes < 0.985))

    @property
    def clipping(self) -> Array:
        """Whether over 1% of the signal's samples are at the rails, however long the gaps.
        A Gaussian signal that is on for n samples has (sum of power)^2 / sum of power^2 = n/2.
        """
        active = np.minimum(2 * self.energies ** 2 / (self._squares + 1e-300), self.samples)
        return np.array(self.at_rails > np.maximum(0.01 * active, 50))

    @property
    def coarse(self) -> Array:
        return np.array(self.swings < COARSE_STEPS * self.steps)

    @property
    def wrapped(self) -> bool:
        """Whether the values avoid zero and gather towards both ends of the full scale, as
        unsigned integers do that are read as signed, and signed ones read as unsigned."""
        return bool(np.all((self._outer > 10 * self._central + 100)
                           & (np.abs(self.swings - 2) < 0.02)))

    def rows(self) -> list[dict[str, Any]]:
        count = max(self.samples, 1)
        return [{"antenna": u, "level_db": float(decibels(self.energies[u] / count)),
                 "dc_db": float(decibels(abs(self.sums[u] / count) ** 2)),
                 "clipped": float(self.at_rails[u] / count),
                 "not_finite": float(self.not_finite[u] / count)}
                for u in range(len(self.sums))]
