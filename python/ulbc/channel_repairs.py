# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes out of users' matrices what is not the channel: empty drops, the FFT's order, guard
tones and a common delay. Arrays are (drops, tones, rx, tx)."""

from typing import Iterator

import numpy as np

from .arguments import Array

#: With fewer tones, a jump cannot be told from fading.
_FEWEST_TONES = 16
#: Seconds. With eva, wiener loses nothing to a common delay of 2 us either way, and loses
#: every packet at -4 us. A delay below this one is left.
_HARMLESS_DELAY = 1e-6
#: Seconds. A drop that lies outside these is lost, however few there are.
_LOSING_DELAYS = (-2.5e-6, 5e-6)


def blocks_of(h: Array) -> Iterator[slice]:
    """A file can be large, so it is taken a few drops at a time."""
    step = 1 + 2**18 // h[0].size
    return (slice(first, first + step) for first in range(0, len(h), step))


def sample_of(h: Array) -> Array:
    """Some drops as (drops, tones, links), at like levels. What is not finite becomes zero."""
    count = min(len(h), 1 + 2**16 // h[0].size)
    x = h[np.linspace(0, len(h) - 1, count).astype(int)].astype(complex)
    x = np.nan_to_num(x, posinf=0, neginf=0).reshape(count, h.shape[1], -1)
    levels = np.quantile(np.abs(x).max(2), 0.6, axis=1)
    levels = np.where(levels > 0, levels, np.abs(x).max((1, 2)))
    scaled: Array = x / np.where(levels > 0, levels, 1)[:, None, None]
    return scaled


def _powers(x: Array) -> Array:
    """Of each tone."""
    powers: Array = np.mean(np.abs(x) ** 2, (0, 2))
    return powers


def _turns(x: Array) -> Array:
    """Each drop's radians from one tone to the next, which its mean delay causes."""
    pairs = (x[:, 1:] * x[:, :-1].conj()).reshape(len(x), -1)
    return np.asarray(np.angle(pairs.sum(1)))


def _steps(x: Array, lag: int = 1, times: int = 1) -> Array:
    """The power of the differences between tones, round the band, without the mean delay."""
    back = np.exp(-1j * lag * _turns(x / np.sqrt(_powers(x) + 1e-300)[:, None]))
    for _ in range(times):
        x = np.roll(x, -lag, 1) * back[:, None, None] - x
    return _powers(x)


def _runs(chosen: Array) -> list[Array]:
    places = np.flatnonzero(chosen)
    return np.split(places, np.flatnonzero(np.diff(places) > 1) + 1) if len(places) else []


def _breaks(x: Array, usual: Array) -> Array:
    """Whether a tone and the next cannot be of one response. A fade is no break, however
    deep: it lies on the line through the tones beside it.

    Both limits grow with the scatter among the usual tones, which is small for many drops.
    They are set so that our models give no break, down to one noisy link in one drop.
    """
    power, step, bend = _powers(x), _steps(x), _steps(x, times=2)
    after, miss = np.roll(power, -1), np.minimum(bend, np.roll(bend, 1))
    low, middle = np.quantile(bend[usual], [0.25, 0.5]) + 1e-12
    few = x[:, 0].size < 16
    sudden = miss > (2 * min((middle / low) ** 3, 50) + 10 * few) * middle
    scatter = np.quantile(power[power > 0], 0.75) / np.median(power[power > 0])
    wall = (1e5 if few else 10) * min(scatter, 3) ** 14
    steep = np.maximum(power, after) > wall * np.minimum(power, after)
    return np.asarray((step > 0.25 * (power + after)) & (miss > 0.5 * step) & (sudden | steep))


def _sunken(power: Array, level: float, centre: int, lengths: range) -> Array:
    """The run of weak tones about a centre, if it has a wall of 9 dB on either side. That
    needs no smooth response, and the sides of a fade are less steep."""
    half = len(power) // 2
    places = np.roll(np.arange(len(power)), half - centre)
    near = power[places]
    for run in _runs(near < level / 8):
        if (0 < run[0] <= half - lengths[0] // 2 and half <= run[-1] and len(run) in lengths
                and run[-1] + 1 < len(near)
                and (near[[run[0] - 1, run[-1] + 1]] > 8 * near[run[[0, -1]]]).all()):
            return np.asarray(places[run])
    return places[:0]


def _dead_tones(x: Array) -> Array:
    """Those that hold zeros or junk. The tones may be in rising order, or in the FFT's."""
    power, tones = _powers(x), x.shape[1]
    level = np.sort(power[power > 0])[np.count_nonzero(power) // 2]
    usual = (power > level / 4) & (power < 4 * level)
    step, dead = _steps(x), np.zeros(tones, bool)
    change = np.abs(np.diff(x, axis=1)).max((0, 2))
    for piece in np.split(np.arange(tones), np.flatnonzero(_breaks(x, usual)[:-1]) + 1):
        if len(piece) < 4 or not power[piece].any():
            dead[piece] = True
        # Guards lie at the ends or in the middle, and never at a quarter of the band.
        elif {0, tones // 2 - 1, tones // 2, tones - 1} & {*piece} and not (
                {tones // 4, 3 * tones // 4} & {*piece}):
            dead[piece] = (not level / 6 < np.median(power[piece]) < 6 * level
                           or not change[piece[:-1]].any()
                           or np.median(step[piece]) > max(level, 10 * np.median(step[usual])))
    for guards, dc in ((0, tones // 2), (tones // 2, 0)):
        if len(run := _sunken(power, level, guards, range(4, tones // 2))):
            dead[run] = dead[_sunken(power, level, dc, range(1, 6))] = True
    # A channel that is constant over subbands jumps at their edges, and may fade in any.
    steady = np.r_[change == 0, False] | np.r_[False, change == 0]
    quarters = [tones // 4, 3 * tones // 4]
    if steady[quarters].all() and (np.diff(x[:, quarters], axis=1).any()
                                   or not power[quarters].any()):
        dead &= ~steady
    for run in _runs(power == 0):
        dead[run] |= len(run) > 1
    return dead


def _fft_shift(x: Array, dead: Array) -> int:
    """The roll that puts the tones in rising order. In the FFT's order, the guards or a jump
    are in the middle, and the last tone runs on into the first."""
    tones, live = len(dead), np.flatnonzero(~dead)
    after = np.roll(live, -1)
    lags = (after - live) % tones
    found = []
    for half in {tones // 2, (tones + 1) // 2}:
        at = int(np.searchsorted(live, half)) - 1
        if not 0 <= at < len(live) - 1:
            return 0
        guards, ends = lags[at] - 1, lags[-1] - 1
        if guards > ends > 0:
            return tones - half
        if ends > 3:
            return 0
        y = x * ~dead[:, None]
        steps, near = _steps(y, lags[at]), _steps(y, lags[-1])
        jump, wrap = steps[live[at]], near[live[-1]]
        others = steps[[tone for tone in live if tone + lags[at] in live
                        and not tone < half <= tone + lags[at]]]
        odd = len(others) >= 4 and jump > max(3 * others.max() - 2 * np.median(others),
                                              1.5 * np.median(others))
        wide, level = guards > max(2, tones / 32), _powers(y)[live].mean()
        # A flat channel has no jump, but its last tone runs on into its first all the same.
        if ((odd or wide) and wrap < 0.6 * jump and jump > 0.01 * level
                or wide and wrap <= 3 * np.median(near[live]) + 1e-6 * level):
            found.append((jump, tones - half))
    return max(found)[1] if found else 0


def _listed(chosen: Array) -> str:
    runs = [f"{run[0]}" + f" to {run[-1]}" * (len(run) > 1) for run in _runs(chosen)]
    return ", ".join(runs[:8] + ["..."] * (len(runs) > 8))


def without_empty_drops(h: Array, notes: list[str]) -> Array:
    heard = np.concatenate([np.any(h[rows], (1, 2)) for rows in blocks_of(h)])
    kept = heard.any(1)
    if not kept.any():
        raise ValueError("the matrices are all zero")
    if not kept.all():
        notes.append(f"{np.sum(~kept)} of the {len(h)} drops are all zero, as for users "
                     "without a path, and are left out")
    silent = ~heard[kept][:, heard.any(0)].all(1)
    if silent.any():
        notes.append(f"{silent.sum()} drops have only zeros for a transmit antenna; they are "
                     "kept, and lose their packets")
    return h if kept.all() else np.asarray(h[kept])


def without_guards(h: Array, missing: Array, may_shift: bool,
                   notes: list[str]) -> tuple[Array, Array]:
    """In rising order and without the guards, and the tones that are to be interpolated.

    `missing` are those that the file does not have.
    """
    if np.sum(~missing) < _FEWEST_TONES or not (x := sample_of(h)).any():
        return h, missing
    dead = missing.copy()
    dead[~missing] = _dead_tones(x[:, ~missing])
    if np.sum(~dead) < 8:
        notes.append(f"only {np.sum(~dead)} of the {len(dead)} tones look like a frequency "
                     "response, and all are kept. An impulse response needs an FFT first")
        return h, missing
    shift = _fft_shift(x, dead) if may_shift else 0
    if shift:
        notes.append("the tones are in the FFT's order, from DC on, and are put in rising "
                     "order")
    order = np.roll(np.arange(len(dead)), shift)
    live = np.flatnonzero(~dead[order])
    order, wide = order[live[0]:live[-1] + 1], np.zeros(len(dead), bool)
    for run in _runs(dead[order]):  # 802.11ac at 160 MHz has the widest gap: 11 of 512
        wide[order[run]] = len(run) > max(5, len(dead) / 32)
    guards = ~np.isin(np.arange(len(dead)), order)
    for chosen, fate in ((guards, "are left out as guards"),
                         (dead & ~guards & ~wide, "are interpolated"),
                         (wide, "are kept, as the gap is too wide to interpolate: replay one "
                          "side of it")):
        if (chosen := chosen[~missing]).any():
            notes.append(f"tones {_listed(chosen)} hold no channel, and {fate}")
    gaps = (missing | dead & ~wide)[order]
    return (h[:, order] if (dead & ~missing).any() or shift else h), gaps


def interpolate(h: Array, gaps: Array) -> None:
    """In place, by Lagrange's polynomial through the two tones on either side."""
    places = np.flatnonzero(~gaps)
    if len(places) == len(gaps):
        return
    turns = np.concatenate([_turns(np.where(gaps[:, None, None], 0j, h[rows].astype(complex)))
                            for rows in blocks_of(h)])
    fast = np.abs(turns) > 0.3  # a polynomial follows a slower turn to within -55 dB
    for tone in np.flatnonzero(gaps):
        after = int(np.searchsorted(places, tone))
        near = places[max(after - 2, 0):after + 2]
        weights = np.linalg.inv(np.vander(near - tone))[-1]
        h[:, tone] = np.einsum("k,nkij->nij", weights, h[:, near])
        h[fast, tone] = np.einsum(
            "nk,nkij->nij", weights * np.exp(1j * np.outer(turns[fast], tone - near)),
            h[:, near][fast])


def _delays(h: Array, spacing: float) -> Array:
    """For each drop: the first path's delay, the mean delay, and whether zero is far from
    every path. Paths count down to 20 dB below the strongest, and for the last, to 30 dB."""
    tones = h.shape[1]
    x = h.reshape(len(h), tones, -1)[..., ::1 + h[0, 0].size // 17].astype(complex)
    x /= np.abs(x).max((1, 2), keepdims=True) + 1e-300
    size, period = 2 << (tones - 1).bit_length(), 1 / spacing
    profile = np.sum(np.abs(np.fft.ifft(x * np.hanning(tones + 2)[1:-1, None], size, 1)) ** 2,
                     2)
    peak, noise = profile.max(1), 15 * np.quantile(profile, 0.2, axis=1)
    delays, mean = np.fft.fftfreq(size, spacing), -_turns(x) / (2 * np.pi) * period
    reach = max(_HARMLESS_DELAY, period / size)
    far = profile[:, np.abs(delays) <= reach].max(1) < np.clip(noise, peak / 1000, peak / 10)
    paths = (profile >= np.maximum(np.roll(profile, 1, 1), np.roll(profile, -1, 1))) & (
        profile >= np.clip(4 * noise, peak / 100, peak / 10)[:, None])
    # What seems to come long before the mean is the alias of a late path.
    from_mean = (delays - mean[:, None] + period / 5) % period - period / 5
    first = np.where(paths, from_mean, period).min(1)
    return np.array([mean + np.where(first < period / 5, first, 0), mean, far])


def without_common_delay(h: Array, spacing: float, notes: list[str]) -> Array:
    """A receiver's timing would take it out, but a sweep's timing is fixed."""
    tones = h.shape[1]
    # Tones show a delay of half of 1 / spacing at most, and real ones show none.
    if tones < _FEWEST_TONES or spacing * 4 * _HARMLESS_DELAY > 1 or not np.any(h[0].imag):
        return h
    first, mean, far = np.hstack([_delays(h[rows], spacing) for rows in blocks_of(h)])
    early = mean < -_HARMLESS_DELAY - 1 / (tones * spacing)
    lost = (far > 0) & ((first < _LOSING_DELAYS[0]) | (first > _LOSING_DELAYS[1]))
    # Fading hides the first path of a few drops of any channel.
    if np.mean((far > 0) | early) < 0.05 and not lost.any():
        return h
    low, high = 1e6 * first.min(), 1e6 * first.max()
    if np.subtract(*np.quantile(first, [0.9, 0.1])) < _HARMLESS_DELAY and (
            np.abs(first - np.median(first)).max() < 2 * _HARMLESS_DELAY):
        first[:] = np.median(first)
        notes.append(f"a common delay of {1e6 * first[0]:.1f} us is taken out")
    else:
        notes.append(f"each drop's common delay, of {low:.1f} to {high:.1f} us, is taken out")
    result = np.empty(h.shape, np.result_type(h, np.complex64))
    frequencies = (np.arange(tones) - tones // 2) * spacing
    for rows in blocks_of(h):
        ramps = np.exp(2j * np.pi * np.outer(first[rows], frequencies))
        result[rows] = h[rows] * ramps[..., None, None]
    return result
