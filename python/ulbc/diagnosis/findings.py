# SPDX-License-Identifier: GPL-3.0-or-later
"""From measurements to causes, each with what to try."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Iterator, Optional, Sequence

import numpy as np

from .. import ulbc_python as native
from .bursts import Burst
from .corrections import Correction, Search
from .levels import Levels, decibels


@dataclass(frozen=True)
class Finding:
    code: str
    message: str
    antenna: Optional[int] = None

    def as_json(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


def of_correction(correction: Correction, link: native.link_config) -> Iterator[Finding]:
    if correction.conjugate:
        yield Finding("spectrum_inverted", "The spectrum is inverted: I and Q are swapped, or "
                      "one has the wrong sign. Swap them in the program that records.")
    if correction.carrier_offset:
        yield Finding("frequency_offset", f"The carrier is "
                      f"{correction.carrier_offset / 1e3:+.1f}"
                      " kHz off, beyond the 135 kHz that the receiver follows. Retune by "
                      "that.")
    for antenna, delay in enumerate(correction.delays):
        if delay:
            yield Finding("antenna_skew", f"Antenna {antenna} is {delay} samples "
                          f"({1e6 * delay / link.sample_rate:.0f} us) late. Start all "
                          f"channels "
                          "with one timed command, on a shared clock.", antenna)
    for antenna, offset in enumerate(correction.offsets):
        if offset:
            yield Finding("frequency_offset", f"The carrier frequency of antenna {antenna} is "
                          f"{offset / 1e3:+.1f} kHz from the others'. Give all chains one "
                          "reference clock.", antenna)


def dead_antennas(bursts: Sequence[Burst]) -> Iterator[Finding]:
    """Gain does not make an antenna dead: it is its SNR that counts."""
    if not bursts:
        return
    signal = np.array([burst.antenna_signal for burst in bursts])
    noise = np.array([burst.antenna_noise for burst in bursts])
    snrs = np.median(decibels(signal / np.maximum(noise + 1e-4 * signal, 1e-60)), 0)
    for antenna in np.flatnonzero(snrs < min(snrs.max() - 15, 3)).tolist():
        yield Finding("dead_antenna", f"Receive antenna {antenna} is dead: it has next to "
                      f"none "
                      "of the signal. Check its cable, port and gain.", antenna)


def _of_samples(levels: Levels) -> Iterator[Finding]:
    alive = levels.energies > 0
    for antenna, row in enumerate(levels.rows()):
        if row["not_finite"] > 0.5 or (alive.any() and not alive[antenna]):
            yield Finding("dead_antenna", f"Receive antenna {antenna} is dead: it gives "
                          f"{'NaN' if row['not_finite'] > 0.5 else 'only zeros'}. Check its "
                          "channel in the program that records.", antenna)
        # The largest value of a short or coarsely quantised recording recurs by chance.
        elif row["clipped"] > 0.01 and levels.at_peak[antenna] > 50:
            yield Finding("clipping", f"Antenna {antenna} clips {row['clipped']:.0%} of its "
                          "samples. Lower the gain.", antenna)


def _interference(levels: Levels, bursts: Sequence[Burst], centre: float) -> Iterator[Finding]:
    offsets = np.abs(levels.frequencies - centre)
    edge = levels.link.subcarriers * levels.link.sample_rate / levels.link.fft_size / 2
    spectrum = levels.spectrum / np.maximum(levels.spectrum.mean(0), 1e-60)
    power = spectrum.sum(1)
    excess = decibels(power / max(np.median(power[offsets < edge]), 1e-30))
    # The transmitter's own oscillator leaks at the centre, and does no harm.
    margins = np.where(offsets < 1.1 * edge, excess - 10, excess - 6)
    margins[offsets < 2.5 * np.diff(levels.frequencies[:2])] = -1
    correlated = np.mean([burst.noise_correlation > 0.6 for burst in bursts] or [False])
    if margins.max() > 0:
        at = margins.argmax()
        yield Finding("interference", f"There is interference at "
                      f"{levels.frequencies[at] / 1e6:+.2f}"
                      f" MHz, {'inside' if offsets[at] < edge else 'outside'} the band and "
                      f"{excess[at]:.0f} dB above its spectrum. If bursts are lost, move to "
                      "another frequency.")
    elif correlated > 0.1 and not levels.clipped.max() > 0.01:
        yield Finding("interference", f"In {correlated:.0%} of the bursts, the noise is "
                      f"alike on "
                      "the antennas: interference, or a distorting transmitter. Move to "
                      "another frequency, add a receive antenna, or lower the transmit gain.")
    if levels.impulses > 5 + 1e-5 * levels.samples:
        yield Finding("interference", f"There is impulse interference: {levels.impulses} "
                      "impulses. Look for a switching supply or a motor nearby.")


def _needed_snr(burst: Burst, link: native.link_config) -> float:
    """A rough figure in dB for fading: Shannon's, for a stream, and 7 dB."""
    bits = native.bits_per_symbol(burst.row["modulation"]) * Fraction(burst.row["rate"])
    return float(decibels((2 ** float(bits) - 1) * link.tx / link.rx) + 7)


def _of_lost_bursts(lost: Sequence[Burst], link: native.link_config,
                    explained: bool) -> Iterator[Finding]:
    snr, condition = (np.median([burst.row[name] for burst in lost])
                      for name in ("snr_db", "condition_db"))
    needed = _needed_snr(lost[-1], link)
    gains = np.median([decibels(b.stream_gains) - decibels(b.stream_gains.max())
                       for b in lost], 0)
    for antenna in np.flatnonzero(gains < -20).tolist():
        yield Finding("dead_antenna", f"Transmit antenna {antenna} is dead: no receive "
                      f"antenna "
                      "hears it. Check its cable, port and gain.", antenna)
    if condition > 18 + 10 * np.log10(link.tx / 2) and snr > needed and link.tx > 1:
        yield Finding("low_rank", f"The channel's rank is too low for {link.tx} streams: its "
                      f"condition number is {condition:.0f} dB. Set the antennas further "
                      "apart, or send fewer streams.")
    elif snr < needed + 5 and not explained:
        yield Finding("low_snr", f"The signal is too weak: the lost bursts have an SNR of "
                      f"{snr:.1f} dB, and {lost[-1].row['modulation']} at rate "
                      f"{lost[-1].row['rate']} needs {needed:.0f} to {needed + 5:.0f} dB. "
                      "Raise the gain, or lower the modulation and rate.")


def _without_bursts(levels: Levels, found: Search, stats: dict[str, int]) -> Iterator[Finding]:
    link = levels.link
    if found.bandwidth:
        yield Finding("other_link", f"The bursts are those of --bandwidth "
                      f"{found.bandwidth:g}, "
                      f"not {link.bandwidth:g}: the sample rate is another. Give that option.")
    elif found.difference or stats["other_links"] or found.correction or stats["truncated"]:
        return
    elif stats["bad_headers"] > 2 + 2e-6 * levels.samples:
        yield Finding("low_snr", f"The signal is too weak: {stats['bad_headers']} preambles "
                      f"were "
                      "found, but no header could be read. Raise the gain.")
    else:
        yield Finding("no_signal", "There is no signal: no burst was found, in "
                      f"{levels.samples / link.sample_rate:.3g} s. Check that the transmitter "
                      "runs, on this frequency and at a sample rate of "
                      f"{link.sample_rate / 1e6:g} MS/s.")


def findings_of(levels: Levels, bursts: Sequence[Burst], found: Search,
                stats: dict[str, int]) -> list[Finding]:
    """`bursts` and `stats` are of the corrected samples, if there is a correction."""
    link = levels.link
    findings = [*of_correction(found.correction, link), *_of_samples(levels)]
    if found.difference or stats["other_links"]:
        findings.append(Finding("other_link", "Bursts come from a link with other settings"
                                f"{found.difference and ': '}{found.difference}. Give both "
                                f"ends "
                                "the same options."))
    named = {finding.antenna for finding in findings if finding.code == "dead_antenna"}
    findings += [each for each in dead_antennas(bursts) if each.antenna not in named]
    centre = found.correction.carrier_offset + np.median(
        [burst.row["carrier_offset"] for burst in bursts] or [0])
    if not found.bandwidth:
        findings += _interference(levels, bursts,
                                  -centre if found.correction.conjugate else centre)
    if not bursts:
        findings += _without_bursts(levels, found, stats)
    elif lost := [burst for burst in bursts if burst.lost]:
        findings += _of_lost_bursts(lost, link, any(
            finding.code in ("clipping", "interference") for finding in findings))
    return findings
