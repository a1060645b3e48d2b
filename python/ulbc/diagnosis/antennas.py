# SPDX-License-Identifier: GPL-3.0-or-later
"""Antennas that are dead, and a channel that cannot carry the streams."""

from typing import Iterator, Sequence

import numpy as np

from .. import ulbc_python as native
from ..arguments import Array
from .bursts import Burst
from .finding import Finding
from .levels import decibels
from .losses import needed_snr

#: An antenna that fails for fewer bursts, and can be spared, may be in a fade.
FEWEST_DEAD_BURSTS = 3


def _snrs(bursts: Sequence[Burst]) -> Array:
    """(bursts, antennas) in dB. Gain does not make an antenna dead: its SNR counts."""
    signal = np.array([burst.antenna_signal for burst in bursts])
    noise = np.array([burst.antenna_noise for burst in bursts])
    # The estimator leaves a trace of rounding on an antenna that gives zeros.
    signal[signal < 1e-12 * signal.max(1, keepdims=True)] = 0
    return np.array(decibels(signal / np.maximum(noise + 1e-4 * signal, 1e-60)))


def _deaf(bursts: Sequence[Burst]) -> list[int]:
    """The receive antennas that have next to none of the signal in most of these bursts."""
    snrs = np.median(_snrs(bursts), 0)
    return list(np.flatnonzero(snrs < min(snrs.max() - 15, 3)).tolist())


def _unheard(bursts: Sequence[Burst]) -> list[int]:
    """Transmit antennas. Behind a precoder, the pilots tell nothing of single ones."""
    gains = [decibels(burst.port_gains) - decibels(burst.port_gains.max())
             for burst in bursts if not burst.precoded]
    return list(np.flatnonzero(np.median(gains, 0) < -20).tolist()) if gains else []


def _worst_condition_db(streams: int) -> float:
    return float(18 + 10 * np.log10(streams / 2))


def dead_receivers(bursts: Sequence[Burst]) -> Iterator[Finding]:
    """Throughout, in the bursts that were lost, or from some burst to the end."""
    if not bursts:
        return
    lost, snrs = [burst for burst in bursts if burst.lost], _snrs(bursts)
    silent = snrs < np.minimum(snrs.max(1, keepdims=True) - 20, 0)
    in_lost = _deaf(lost) if lost else []
    spared = snrs.shape[1] - len(in_lost) >= max(burst.streams for burst in lost or bursts)
    dead = {*_deaf(bursts), *([] if spared and len(lost) < FEWEST_DEAD_BURSTS else in_lost),
            *np.flatnonzero(silent[-FEWEST_DEAD_BURSTS:].all(0)).tolist()}
    for antenna in sorted(dead):
        first = int(silent[:, antenna].argmax())
        when = f", first at {bursts[first].row['time']:.3f} s" if first else ""
        # On straight cables, each receive antenna hears one transmitter alone.
        own = [burst for burst, gone in zip(bursts, silent[:, antenna]) if gone] or bursts
        alone = own[0].antenna_noise[antenna] > 0 and _unheard(own)
        yield Finding("dead_antenna", f"Receive antenna {antenna} is dead: it has next to "
                      f"none of the signal{when}. Check its cable, port and gain."
                      + (f" No other antenna hears transmit antenna {alone[0]}, so the fault "
                         "may be at either end of that path." if alone else ""), antenna)


def of_channel(lost: Sequence[Burst], link: native.link_config) -> Iterator[Finding]:
    """A dead receive antenna takes with it the streams that it alone heard, so it clears the
    transmitter."""
    deaf = _deaf(lost)
    unheard = [] if deaf else _unheard(lost)
    for antenna in unheard:
        yield Finding("dead_antenna", f"Transmit antenna {antenna} is dead: no receive "
                      "antenna hears it. Check its cable, port and gain.", antenna)
    last = max(reversed(lost), key=lambda burst: burst.streams)
    alike = [burst for burst in lost if burst.streams == last.streams]
    modes = np.median([burst.modes_db for burst in alike], 0)
    if last.streams > 1 and modes[-1] > _worst_condition_db(last.streams) and (
            np.median([burst.data_snr_db for burst in alike]) > needed_snr(last, link)):
        remedy = ("Mend the dead antenna" if deaf or unheard else
                  "Check that the precoder suits the channel" if last.precoded else
                  "Set the antennas further apart")
        fewer = max(count for count in range(1, last.streams)
                    if modes[count - 1] <= _worst_condition_db(count))
        how = (f"give tx a --precoder of the shape ({link.tx}, {fewer})" if last.precoded else
               f"give tx --streams {fewer}"
               + (", in burst format 2" if last.row["burst_format"] == 1 else ""))
        yield Finding("low_rank", f"The channel's rank is too low for {last.streams} streams: "
                      f"its condition number is {modes[-1]:.0f} dB. {remedy}, or send fewer "
                      f"streams: {how}.")
