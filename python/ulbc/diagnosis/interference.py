# SPDX-License-Identifier: GPL-3.0-or-later
"""Three signs of a foreign signal."""

from typing import Iterator, Sequence

import numpy as np

from .. import ulbc_python as native
from .bursts import Burst
from .evidence import Evidence
from .finding import Finding
from .levels import decibels
from .losses import Verdict
from .survey import SPECTRUM_BINS


def _ripple_db(link: native.link_config, bursts: Sequence[Burst]) -> float:
    """Format 2's preamble never changes, and on a narrow band it is boosted by up to 4. It
    gives short bursts peaks of their own, where the spectrum resolves the subcarriers."""
    lengths = [burst.row["samples"] for burst in bursts if burst.row["burst_format"] > 1]
    if not lengths or link.fft_size > SPECTRUM_BINS:
        return 0
    preamble = 2 * link.fft_size * 9 / 8
    share = 4 * preamble / (np.mean(lengths) + 3 * preamble)  # of their energy
    return float(10 * share)


def spectral_peak(evidence: Evidence, bursts: Sequence[Burst]) -> Iterator[Finding]:
    survey, correction = evidence.survey, evidence.found.correction
    link, frequencies = survey.link, survey.frequencies
    centre = correction.carrier_offset + np.median(
        [burst.row["carrier_offset"] for burst in bursts] or [0])
    centre *= -1 if correction.conjugate else 1
    offsets = np.abs(frequencies - centre)
    edge = link.subcarriers * link.sample_rate / link.fft_size / 2
    power = np.sum(survey.spectrum / np.maximum(survey.spectrum.mean(0), 1e-60), 1)
    excess = decibels(power / max(np.median(power[offsets < edge]), 1e-30))
    margins = excess - np.where(offsets < 1.1 * edge, 10 + _ripple_db(link, bursts), 6)
    # Each radio's own oscillator leaks at its centre, and does no harm.
    for leak in (centre, -evidence.source.offset):
        margins[np.abs(frequencies - leak) < 2.5 * np.diff(frequencies[:2])] = -1
    if margins.max() > 0:
        at = margins.argmax()
        yield Finding("interference", f"There is interference at {frequencies[at] / 1e6:+.2f} "
                      f"MHz, {'inside' if offsets[at] < edge else 'outside'} the band and "
                      f"{excess[at]:.0f} dB above its spectrum. If bursts are lost, move to "
                      "another frequency.")


def correlated_noise(bursts: Sequence[Burst],
                     verdicts: Sequence[Verdict]) -> Iterator[Finding]:
    """A transmitter's distortion is alike on the antennas too, but is steady, and ends with
    the burst."""
    count = sum(burst.correlated for burst in bursts)
    share = count / max(len(bursts), 1)
    # Distortion with as much thermal noise looks correlated too, and has half in the gaps.
    foreign = any(each.floor.most > 0.7 * each.spoilt or each.unsteady for each in verdicts)
    # On the few pilots of 1.4 MHz, one burst can look correlated by chance.
    if foreign and (share == 1 or (share > 0.1 and count > 1)):
        yield Finding("interference", f"There is interference: in {share:.0%} of the bursts "
                      "the noise is alike on the antennas, and it does not follow the signal. "
                      "Move to another frequency, or add a receive antenna.")


def impulses(evidence: Evidence) -> Iterator[Finding]:
    count = evidence.survey.impulses
    # In a gap that is quieter than one step, every step is an impulse.
    if count > 5 + 1e-5 * evidence.survey.samples and not evidence.levels.coarse.any():
        yield Finding("interference", f"There is impulse interference: {count} impulses. "
                      "Look for a switching supply or a motor nearby.")
