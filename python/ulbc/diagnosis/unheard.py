# SPDX-License-Identifier: GPL-3.0-or-later
"""Why not even a header could be read."""

from typing import Iterator

from ..radio.resampling import same_rate
from . import noise
from .evidence import Evidence
from .finding import Finding
from .levels import decibels
from .survey import Survey

#: Headers are read down to an SNR of about -3 dB, and format 2's preamble is up to 6 dB
#: above its header. So noise hides no header whose preamble stands this high.
STRONG_PREAMBLE_DB = 8


def of_other_settings(evidence: Evidence) -> Iterator[Finding]:
    source, link, bandwidth = evidence.source, evidence.survey.link, evidence.found.bandwidth
    rate, other = evidence.readable or (source.rate, link)
    # With no rate given, --bandwidth sets it too.
    follows = "sample_rate" in source.assumed and same_rate(rate, other.sample_rate)
    if not (same_rate(rate, source.rate) or follows):
        options = f"--sample-rate {rate / 1e6:g}M" + (
            f" --bandwidth {other.bandwidth:g}" if other.bandwidth != link.bandwidth else "")
        taken = (f"The source states no sample rate, so {source.rate / 1e6:g} MS/s was assumed"
                 if "sample_rate" in source.assumed else
                 f"The sample rate was given as {source.rate / 1e6:g} MS/s")
        yield Finding("sample_rate", f"{taken}, but the length of the symbols shows "
                      f"{rate / 1e6:g} MS/s, and a header can be read at that. "
                      + source.rate_advice(options))
    elif (bandwidth := bandwidth or other.bandwidth) != link.bandwidth:
        yield Finding("other_link", f"The bursts are those of --bandwidth {bandwidth:g}, not "
                      f"{link.bandwidth:g}. Give that option.")


def _preamble_db(survey: Survey) -> float:
    """How far the clearest preamble is shown to stand above the noise: by the gap before it,
    or by its halves, which are alike by SNR / (1 + SNR)."""
    size, start = survey.link.fft_size, survey.preamble
    floor = noise.in_gaps(survey.link, survey.excerpt[max(start - 3 * size, 0):start])
    power = noise.in_band(survey.link, survey.excerpt[start:start + 2 * size])
    return float(decibels(max(power.mean() / max(floor.most, 1e-300) - 1 if floor else 0,
                              survey.likeness / max(1 - survey.likeness, 1e-6))))


def without_bursts(evidence: Evidence, stats: dict[str, int], explained: bool) -> Finding:
    survey, levels, link = evidence.survey, evidence.levels, evidence.survey.link
    assumed = "".join(f" {sentence}" for sentence in evidence.source.assumed.values())
    preambles = stats["bad_headers"]
    text = f"{preambles} preambles were found, but no header could be read"
    if preambles and (over := _preamble_db(survey)) > STRONG_PREAMBLE_DB:
        return Finding("unknown_cause", f"The cause is unknown: {text}. The clearest stands "
                       f"{min(over, 99):.0f} dB above the noise, so it is not too weak."
                       f"{assumed}")
    if preambles <= 2 + 2e-6 * survey.samples:  # noise alone gives a few
        level = max(row["level_db"] for row in levels.rows())
        held = f"of samples at {level:.0f} dBFS" if levels.energies.any() else "of zeros"
        return Finding("no_signal", "There is no signal: " + (
            f"no burst was found in {survey.samples / link.sample_rate:.3g} s {held}"
            if survey.samples else "no samples came") + ". Check that the transmitter runs, "
            f"on this frequency and with --bandwidth {link.bandwidth:g}.{assumed}")
    if explained:
        return Finding("no_signal", f"No burst was found: {text}.{assumed}")
    return Finding("low_snr", f"The signal is too weak: {text}, and they hardly stand above "
                   f"the noise. Raise the gain.{assumed}")
