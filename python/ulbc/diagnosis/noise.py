# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise that is there without the signal, and that more signal would overcome.

Powers are in-band densities, summed over the antennas. White noise shows its power.
"""

from typing import NamedTuple, Optional

import numpy as np

from .. import ulbc_python as native
from ..arguments import Array
from .specimen import MOST_SAMPLES, Specimen

#: A run of so many equal samples is padding, a squelch, or less than a converter's step.
MUTED_RUN = 16


class Floor(NamedTuple):
    power: float
    most: float  #: that it could be, given how it was measured
    place: str


def _spectra(samples: Array, size: int) -> Array:
    """(frames, bins), of frames that overlap by three quarters."""
    window = np.hanning(size + 1)[:-1]
    frames = np.lib.stride_tricks.sliding_window_view(samples, size, 0)[::size // 4]
    return np.array(np.sum(np.abs(np.fft.fft(frames * window)) ** 2, 1) / np.sum(window ** 2))


def _frame(link: native.link_config) -> int:
    """Half the zeros that end a burst, so that even bursts without a gap have one between."""
    return max(32, link.fft_size // 16)


def in_band(link: native.link_config, samples: Array) -> Array:
    """For each frame. The window spreads DC over three bins."""
    size = _frame(link)
    bins = np.abs(np.fft.fftfreq(size, 1 / size))
    inside = (bins > 1) & (bins < size * link.subcarriers / link.fft_size / 2 - 0.5)
    return np.array(_spectra(samples, size)[:, inside].mean(1) if len(samples) >= size else [])


def beside_band(specimen: Specimen) -> float:
    """In the unused subcarriers during the burst. A filter may have lowered it."""
    link = specimen.link
    bins = np.abs(np.fft.fftfreq(link.fft_size, 1 / link.fft_size))
    spectra = _spectra(specimen.all_antennas[specimen.start:specimen.end][:MOST_SAMPLES],
                       link.fft_size)
    return float(np.median(spectra.mean(0)[bins > link.subcarriers / 2 + 3]))


def at_edges(specimen: Specimen) -> float:
    """In the second to fourth subcarriers beyond the louder edge of the band, which a receive
    filter still passes. In step with the symbols, the signal leaves nothing there, and an echo
    about a twentieth of its density."""
    link = specimen.link
    places = specimen.data[:, None] - link.guard // 8 + np.arange(link.fft_size)
    spectra = np.fft.fft(specimen.without_cfo(specimen.all_antennas, places), axis=1)
    density = np.sum(np.abs(spectra) ** 2, 2).mean(0) / link.fft_size
    bins = link.subcarriers // 2 + np.arange(2, 5)
    return float(max(np.median(density[bins]), np.median(density[-bins])))


def before_burst(specimen: Specimen) -> Optional[float]:
    """Over the whole margin, where an echo has had longest to fade. None if it is muted."""
    margin = specimen.all_antennas[:specimen.start]
    return None if _is_muted(margin) else float(np.median(in_band(specimen.link, margin)))


def _is_muted(samples: Array) -> bool:
    changes = np.flatnonzero(np.r_[True, np.diff(samples, axis=0).any(1), True])
    return bool(np.diff(changes).max() >= MUTED_RUN)


def in_gaps(link: native.link_config, *stretches: Array) -> Optional[Floor]:
    """The mean of the quietest frames: of all under twice that mean."""
    powers = np.concatenate([[], *(in_band(link, stretch) for stretch in stretches
                                   if not _is_muted(stretch))])
    if not len(powers):
        return None
    quiet = powers[powers == powers.min()]
    while len(more := powers[powers <= 2 * quiet.mean()]) > len(quiet):
        quiet = more
    # A frame has about this many independent values, and shares half with the next.
    values = _frame(link) / 4 * min(link.rx, 2) * (1 + len(quiet)) / 2
    return Floor(quiet.mean(), quiet.mean() * (1 + 2 / np.sqrt(values)), "between the bursts")


def always_there(specimen: Specimen) -> float:
    """At any frequency but DC, in the quietest frame on either side of the burst."""
    samples, size = specimen.all_antennas, _frame(specimen.link)
    return min(float(_spectra(stretch, size)[:, 2:-1].mean(1).min())
               for stretch in (samples[:specimen.start], samples[specimen.end:]))


def floor_of(specimen: Specimen) -> Floor:
    """The lower of two bounds. The gaps on each side hold no distortion, but may be muted, or
    raised by automatic gain control. A cyclic prefix differs from its symbol's end by the
    noise, and by no distortion that is without memory."""
    link, samples = specimen.link, specimen.all_antennas
    early, late = specimen.prefixes
    share = np.sum(np.abs(late - early) ** 2) / max(
        np.sum(np.abs(late) ** 2 + np.abs(early) ** 2), 1e-30)
    power = share * float(samples[specimen.subframes].var(0, complex).real.sum())
    # All of it lies in the band, if the radio has filtered it.
    prefixes = Floor(power, power * link.fft_size / link.subcarriers, "in the cyclic prefixes")
    if gaps := in_gaps(link, samples[:specimen.start], samples[specimen.end:]):
        return min(gaps, prefixes, key=lambda floor: floor.most)
    # Echoes and a changing channel spoil the prefixes too, but stay in the band.
    beside = beside_band(specimen)
    return min(prefixes, Floor(beside, 2 * beside, "beside the band"),
               key=lambda floor: floor.most)
