# SPDX-License-Identifier: GPL-3.0-or-later
"""Why bursts were lost whose header was read: noise, a distortion, or neither."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Iterator, Optional, Sequence

import numpy as np

from .. import ulbc_python as native
from . import distortion, noise
from .bursts import Burst
from .finding import Finding
from .levels import Levels, decibels
from .sample_rate import Rate, rate_of_burst
from .source import Source
from .specimen import MOST_SAMPLES, Specimen
from .survey import Survey

#: Noise is the limit if it is at least this share of what the receiver takes for noise.
NOISE_SHARE = 0.5
#: A distortion is named from this share on, as the tests may see only a part of it. Where the
#: floor could account for the noise, it needs the second.
DISTORTION_SHARE, SHARE_BESIDE_NOISE = 0.1, 0.25
#: The receiver follows a clock that is off by this much.
FOLLOWED_PPM = 120
#: A floor may be an echo if it has under this share of its density at the band's edges. An
#: echo has about 0.05, and noise behind a filter that is 3 dB down there has 0.5.
EDGE_SHARE = 0.25
#: A margin with under this share of the burst's power is a gap, down to an SNR of -3.7 dB.
GAP_SHARE = 0.7
ROUNDING = "of rounding"


@dataclass
class Verdict:
    """On one burst."""

    burst: Burst
    floor: noise.Floor
    power: float  #: of the data and all else, as the floor is measured
    faults: list[Finding] = field(default_factory=list)
    unsteady: bool = False  #: its noise comes and goes
    beside_band: float = 0  #: the density in the unused subcarriers
    may_be_echo: bool = False  #: the floor ends at the band's edges, as the signal does
    long_gap: Optional[float] = None  #: the density in one before the burst

    @property
    def spoilt(self) -> float:
        """The power that the receiver took for noise."""
        return float(self.power / (1 + 10 ** (self.burst.data_snr_db / 10)))

    @property
    def is_noise(self) -> bool:
        return bool(self.floor.most >= NOISE_SHARE * self.spoilt)

    @property
    def is_white(self) -> bool:
        return self.is_noise and self.beside_band >= NOISE_SHARE * self.spoilt

    @property
    def over_floor_db(self) -> float:
        return float(decibels((self.power - self.spoilt) / max(self.floor.power, 1e-300)))

    def is_weak(self, needed_db: float) -> bool:
        """Also where noise is the lesser fault, but would alone leave 2 dB over capacity."""
        if self.is_noise:
            return bool(self.burst.data_snr_db < needed_db + 5)
        return self.over_floor_db < needed_db - 5


def _of_timing(specimen: Specimen, source: Source) -> Optional[Finding]:
    """Faults that move the symbols, after which the other tests would look amiss."""
    link = specimen.link
    if rate := rate_of_burst(link, specimen.samples[specimen.start:specimen.end, 0][
            :2 * MOST_SAMPLES]):
        off = rate.value / link.sample_rate - 1
        if abs(off) > 1e-6 * FOLLOWED_PPM + 4 * rate.error / link.sample_rate:
            true = Rate(*np.multiply(rate, source.rate / link.sample_rate)).rounded
            return Finding("sample_rate", f"The sample rate is about {1e6 * off:+.0f} ppm "
                           f"from the {source.rate / 1e6:g} MS/s that it was taken for, by "
                           "the length of the symbols. "
                           + source.rate_advice(f"--sample-rate {true / 1e6:g}M"))
    signs = [(place, text) for place, text in (
        (distortion.dropout(specimen), "the signal breaks off"),
        (distortion.timing_jump(specimen), "the symbol timing jumps")) if place is not None]
    if not signs:
        return None
    place, text = min(signs)
    return Finding("lost_samples", f"Samples were lost or inserted: {text} within burst "
                   f"{specimen.burst.row['sequence']}, near "
                   f"{1e3 * (specimen.burst.start + place) / link.sample_rate:.1f} ms. Look "
                   "for overflows where the samples were taken, and for underflows at the "
                   "transmitter.")


def _of_distortion(specimen: Specimen, verdict: Verdict) -> Iterator[Finding]:
    link, (level, lag) = specimen.link, distortion.echo(specimen)
    least = DISTORTION_SHARE * verdict.spoilt / verdict.power
    # An echo also fills a short gap, but unlike noise it stays in the band.
    echo_in_gap = level > 2 * least and verdict.beside_band < DISTORTION_SHARE * verdict.spoilt
    if verdict.is_noise and not echo_in_gap:
        least, level = SHARE_BESIDE_NOISE * verdict.spoilt / verdict.power, 0
    if level > least:
        yield Finding("echo", f"There is an echo past the cyclic prefix: two paths are "
                      f"{1e6 * lag / link.sample_rate:.1f} us apart, and the prefix covers "
                      f"{1e6 * link.guard / link.sample_rate:.1f} us. More gain will not "
                      f"help. Move or turn the antennas{_or_less(specimen.burst)}")
    if (level := distortion.image(specimen)) > least:
        yield Finding("iq_imbalance", f"There is an IQ image at about {decibels(level):.0f} "
                      "dB. More gain will not help. Calibrate the radios' IQ balance, or "
                      "move the image out of the band with --lo-offset.")
    if distortion.compression(specimen) > least:
        yield Finding("compression", "The signal's peaks are flattened: an amplifier "
                      "compresses, at either end. Lower the transmit or the receive gain, or "
                      "give tx more --backoff.")
    # A limiter too leaves errors of phase alone.
    elif (variance := distortion.phase_noise(specimen)) > 2 * least:
        yield Finding("phase_noise", f"There is phase noise: the carrier wanders by "
                      f"{np.degrees(np.sqrt(variance)):.0f} degrees rms in one symbol. More "
                      "gain will not help. Check the reference clocks"
                      f"{_or_less(specimen.burst)}")


def judge(specimen: Specimen, source: Source, levels: Levels) -> Verdict:
    link, floor = specimen.link, noise.floor_of(specimen)
    power = np.mean([noise.in_band(link, specimen.all_antennas[body:body + link.fft_size])
                     for body in specimen.all_data[:4 * MOST_SAMPLES // link.fft_size]])
    # The rounding of a converter is missing from a gap that stays within one step.
    rounding = float(np.sum(levels.steps ** 2) / 6 * link.sample_rate / source.rate)
    if rounding > floor.power / 2:
        floor = noise.Floor(max(floor.power, rounding), max(floor.most, rounding), ROUNDING)
    verdict = Verdict(specimen.burst, floor, max(float(power), 1e-300),
                      unsteady=distortion.comes_and_goes(specimen),
                      beside_band=noise.beside_band(specimen))
    verdict.may_be_echo = floor.place != ROUNDING and (
        noise.at_edges(specimen) < EDGE_SHARE * min(floor.most, verdict.spoilt))
    if (before := noise.before_burst(specimen)) and before < GAP_SHARE * power:
        verdict.long_gap = before
    if not specimen.burst.delivered and (timing := _of_timing(specimen, source)):
        verdict.faults = [timing]
    # The tests would mistake an interferer that the receiver has cut out for a distortion.
    elif not specimen.burst.truncated and noise.always_there(specimen) < 2 * verdict.spoilt:
        verdict.faults = list(_of_distortion(specimen, verdict))
    return verdict


def compared(verdicts: Sequence[Verdict]) -> Iterator[Verdict]:
    """A late echo fills short gaps and the prefixes alike. Where a floor may be one, the other
    bursts decide: one with a floor 10 dB lower refutes it, and a long gap confirms it."""
    gaps = [each.long_gap for each in verdicts if each.long_gap]
    for verdict in verdicts:
        lowest = min((each.floor for each in verdicts), key=lambda floor: floor.most)
        if verdict.may_be_echo and lowest.most < verdict.floor.power / 10:
            yield replace(verdict, floor=lowest, may_be_echo=False)
        elif gaps and min(gaps) > verdict.floor.power / 2:
            yield replace(verdict, may_be_echo=False)
        else:
            yield verdict


def by_later_noise(lost: Sequence[Burst], survey: Survey) -> Iterator[Verdict]:
    """On bursts of a live source whose samples are gone, by the noise that it gave later."""
    if floor := noise.in_gaps(survey.link, survey.excerpt):
        for burst in lost:
            verdict = Verdict(burst, floor, max(float(burst.data_signal.sum()), 1e-300)
                              * (1 + 10 ** (-burst.data_snr_db / 10)))
            if floor.power < 2 * verdict.spoilt:  # or else those samples had no gap
                yield verdict


def needed_snr(burst: Burst, link: native.link_config) -> float:
    """A rough figure in dB for fading: Shannon's, for a stream, and 7 dB."""
    bits = native.bits_per_symbol(burst.row["modulation"]) * Fraction(burst.row["rate"])
    return float(decibels((2 ** float(bits) - 1) * burst.streams / link.rx) + 7)


def _or_less(burst: Burst) -> str:
    """The end of a sentence of advice: what needs less SNR than this burst, if anything."""
    if (burst.row["modulation"], burst.row["rate"]) != ("qpsk", "1/4"):
        return ", or lower the modulation and rate."
    return ", or send fewer streams." if burst.streams > 1 else "."


def _of_settings(bursts: Sequence[Burst], link: native.link_config) -> str:
    """Sentences on what the transmitter's own settings cost these lost bursts."""
    row, gain = bursts[-1].row, np.median([burst.row["precoder_gain_db"] for burst in bursts])
    if gain < -3:
        return (f" The precoder does not suit the channel: it loses {-gain:.0f} dB against "
                "none.")
    if (row["burst_format"] == 1 and row["rate"] in ("2/3", "3/4")
            and link.arguments()["interleaver"] == "random"):
        return " At this rate, burst format 1 has an error floor that format 2 has not."
    return ""


def named_faults(verdicts: Sequence[Verdict]) -> Iterator[Finding]:
    """Those of at least a third of the bursts. Samples are lost in single ones."""
    faults = [fault for verdict in verdicts for fault in verdict.faults]
    for code in dict.fromkeys(fault.code for fault in faults):
        alike = [fault for fault in faults if fault.code == code]
        if code == "lost_samples" or 3 * len(alike) >= len(verdicts):
            yield alike[0]


def _measured(bursts: Sequence[Burst], link: native.link_config) -> str:
    row, needed = bursts[-1].row, needed_snr(bursts[-1], link)
    streams = "" if row["streams"] == link.tx else f" on {row['streams']} of {link.tx} streams"
    return (f"the lost bursts have an SNR of "
            f"{np.median([burst.data_snr_db for burst in bursts]):.1f} dB"
            f"{' with their precoder' if row['precoded'] else ''}, and {row['modulation']} at "
            f"rate {row['rate']}{streams} needs {needed:.0f} to {needed + 5:.0f} dB")


def too_weak(verdicts: Sequence[Verdict], link: native.link_config,
             levels: Levels) -> Iterator[Finding]:
    """If noise is shown to limit half of the lost bursts that have no other fault."""
    open_cases = [each for each in verdicts if not each.faults]
    weak = [each for each in open_cases
            if each.is_weak(needed_snr(each.burst, link)) and not each.may_be_echo]
    if not weak or 2 * len(weak) < len(open_cases):
        return
    bursts = [each.burst for each in weak]
    measured, clips = _measured(bursts, link), levels.clipping.any()
    if (place := weak[0].floor.place) != ROUNDING:
        advice = ("The receiver clips, so raise the transmit power" if clips else
                  "Raise the gain")
        yield Finding("low_snr", f"The signal is too weak: {measured}. The noise {place} "
                      f"accounts for that. {advice}{_or_less(bursts[-1])}"
                      + _of_settings(bursts, link))
    elif not clips:
        yield quantisation(levels, f": {measured}")


def quantisation(levels: Levels, measured: str = "") -> Finding:
    antenna = levels.swings.argmax()
    steps = levels.swings[antenna] / max(levels.steps[antenna], 1e-30)
    # Floats may count in steps, and then have no known full scale.
    full = 1 <= levels.swings[antenna] and levels.steps[antenna] != 1
    return Finding("quantisation", f"The samples span only {steps + 1:.0f} values, and their "
                   f"rounding is the noise{measured}. "
                   + ("They fill the full scale, so record with more bits." if full else
                      "Raise the gain of the receiver, or record with more bits."))


def unknown_cause(lost: Sequence[Burst], verdicts: Sequence[Verdict],
                  link: native.link_config) -> Finding:
    """What was measured, where that names no cause."""
    text = f"The cause is unknown: {_measured(lost, link)}.{_of_settings(lost, link)} "
    if not verdicts:
        return Finding("unknown_cause", text + "The noise between bursts was not measured, so "
                       "it may be noise or distortion. Run inspect while bursts are lost.")
    middle = sorted(verdicts, key=lambda each: each.over_floor_db)[len(verdicts) // 2]
    if middle.may_be_echo and middle.is_weak(needed_snr(middle.burst, link)):
        return Finding("unknown_cause", text + "What spoils them stays within the band, so it "
                       "is an echo or filtered noise. More gain helps only against noise. To "
                       f"tell which, give tx --gap {10 * link.subframe_samples} and run "
                       "inspect again.")
    text += (f"They stand {min(middle.over_floor_db, 99):.0f} dB above the noise "
             f"{middle.floor.place}")
    return Finding("unknown_cause", text + (
        ", so they are not too weak." if middle.is_noise else
        ", so the rest is distortion, a late echo, a fast change of the channel, or "
        "interference that comes and goes. Nothing shows that more gain would help."))
