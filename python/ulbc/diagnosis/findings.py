# SPDX-License-Identifier: GPL-3.0-or-later
"""From measurements to causes, each with what to try."""

from typing import Iterator, Sequence

from .. import ulbc_python as native
from . import antennas, interference, losses, unheard
from .bursts import Burst, skipped_pdus
from .corrections import Correction
from .evidence import Evidence
from .finding import Finding
from .levels import Levels
from .losses import Verdict

#: What a converter's rails look like to the tests for distortion. A narrow interferer can
#: look like any of these, and like an echo.
RAIL_EFFECTS = {"compression", "phase_noise", "iq_imbalance"}
#: Beside these, more gain would do harm or no good.
NO_GAIN_WITH = {"compression", "interference", "low_rank", "sample_format"}


def of_correction(correction: Correction, link: native.link_config) -> Iterator[Finding]:
    if correction.conjugate:
        yield Finding("spectrum_inverted", "The spectrum is inverted: I and Q are swapped, or "
                      "one has the wrong sign. Swap them in the program that records.")
    for antenna in correction.inverted:
        yield Finding("spectrum_inverted", f"The spectrum of antenna {antenna} is inverted: "
                      "its I and Q are swapped, or one has the wrong sign. Swap them in its "
                      "wiring, or in the program that records.", antenna)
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


def _of_samples(levels: Levels) -> Iterator[Finding]:
    alive = levels.energies > 0
    for antenna, row in enumerate(levels.rows()):
        if row["not_finite"] > 0.5 or (alive.any() and not alive[antenna]):
            yield Finding("dead_antenna", f"Receive antenna {antenna} is dead: it gives "
                          f"{'NaN' if row['not_finite'] > 0.5 else 'only zeros'}. Check its "
                          "channel in the program that records.", antenna)
        elif levels.clipping[antenna] and not levels.wrapped:
            yield Finding("clipping", f"Antenna {antenna} clips {100 * row['clipped']:.2g}% "
                          "of its samples. Lower the gain.", antenna)
    if levels.wrapped:
        yield Finding("sample_format", "The values avoid zero and gather at both ends of the "
                      "scale, as when signed and unsigned integers are mistaken for each "
                      "other. Give the other --format, such as cu8 for ci8.")


def of_overflows(stats: dict[str, int]) -> Iterator[Finding]:
    if stats["lost_samples"]:
        yield Finding("lost_samples", f"The radio overflowed and lost {stats['lost_samples']} "
                      "samples: they were not fetched in time. That may be a stall of this "
                      "computer, a slow USB or network link, or too few cores. If it recurs, "
                      "stop other programs or lower the bandwidth.")


def _of_counts(stats: dict[str, int]) -> Iterator[Finding]:
    yield from of_overflows(stats)
    if stats["over_budget"]:
        yield Finding("too_slow", "The receiver fell behind, and gave up "
                      f"{stats['over_budget']} packets that needed more passes. Lower the "
                      "bandwidth, or the modulation and rate.")


def _of_absent_bursts(bursts: Sequence[Burst], missed: int) -> Iterator[Finding]:
    """It is no fault that the samples begin after the first burst, or end within the last."""
    cut = sum(burst.truncated for burst in bursts[:-1])
    skipped = skipped_pdus(bursts, missed)
    if cut or skipped:
        yield Finding("unknown_cause", f"The cause is unknown: the sequence numbers skip "
                      f"{skipped} PDUs, and {cut} bursts were cut short by the next. Lost "
                      "samples, a deep fade or a second transmitter would do that.")


def _of_losses(evidence: Evidence, bursts: Sequence[Burst], verdicts: Sequence[Verdict],
               stats: dict[str, int], known: Sequence[Finding]) -> list[Finding]:
    """What the findings so far leave to be said of bursts that did not arrive."""
    link, codes = evidence.survey.link, {finding.code for finding in known}
    # What was corrected explains nothing that is still lost.
    if evidence.verdicts:
        codes -= {each.code for each in of_correction(evidence.found.correction, link)}
    if not (lost := [burst for burst in bursts if burst.lost]):
        return [] if codes else list(_of_absent_bursts(bursts, stats["missed"]))
    findings = list(antennas.of_channel(lost, link))
    verdicts = list(losses.compared([each for each in verdicts if each.burst.lost]))
    if not (codes | {finding.code for finding in findings}) & NO_GAIN_WITH:
        findings += losses.too_weak(verdicts, link, evidence.levels)
    return findings or ([] if codes else [losses.unknown_cause(lost, verdicts, link)])


def findings_of(evidence: Evidence, bursts: Sequence[Burst],
                stats: dict[str, int]) -> list[Finding]:
    """`bursts` and `stats` are of the corrected samples, if there is a correction."""
    found, levels = evidence.found, evidence.levels
    findings = [*of_correction(found.correction, evidence.survey.link), *_of_samples(levels)]
    if found.difference or stats["other_links"]:
        findings.append(Finding("other_link", "Bursts come from a link with other settings"
                                f"{found.difference and ': '}{found.difference}. Give both "
                                "ends the same options."))
    named = {finding.antenna for finding in findings
             if finding.code in ("dead_antenna", "spectrum_inverted")}
    findings += [each for each in antennas.dead_receivers(bursts) if each.antenna not in named]
    findings += _of_counts(stats)
    if settings := list(unheard.of_other_settings(evidence)):
        return findings + settings
    peak = list(interference.spectral_peak(evidence, bursts))
    clipped = levels.clipping.any() or levels.wrapped
    said = {finding.code for finding in findings} | (
        {"echo", *RAIL_EFFECTS} if peak else RAIL_EFFECTS if clipped else set())
    faults = [each for each in losses.named_faults(evidence.verdicts) if each.code not in said]
    verdicts = [each for each in evidence.verdicts if not each.burst.truncated] or list(
        losses.by_later_noise([burst for burst in bursts if burst.lost], evidence.survey))
    findings += [*faults, *peak, *interference.impulses(evidence)]
    if not (peak or clipped or faults):
        findings += interference.correlated_noise(bursts, verdicts)
    if bursts:
        # A spur explains nothing where the noise that the receiver saw fills the spectrum.
        spur = peak if any(each.is_white and each.burst.lost for each in verdicts) else []
        findings += _of_losses(evidence, bursts, verdicts, stats,
                               [each for each in findings if each not in spur])
    elif not (found.difference or stats["other_links"] or found.correction
              or stats["truncated"]):
        findings.append(unheard.without_bursts(evidence, stats, bool(findings)))
    return findings


def without_samples(link: native.link_config, bursts: Sequence[Burst],
                    stats: dict[str, int]) -> list[Finding]:
    """What the receiver's messages alone show."""
    findings = [*antennas.dead_receivers(bursts), *_of_counts(stats)]
    if lost := [burst for burst in bursts if burst.lost]:
        findings += antennas.of_channel(lost, link)
        return findings or [losses.unknown_cause(lost, [], link)]
    return findings
