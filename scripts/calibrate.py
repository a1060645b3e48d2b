# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits the table that link adaptation predicts with, on the channel models alone.

    ./run python scripts/calibrate.py [CACHE_FOLDER] > lib/adaptation/calibration.h

For each kind of receiver and each MCS, it finds the SNR from which a packet decodes in some
hundreds of drops, and fits a blend of the effective SNRs there. docs/adaptation.md has the
method. It takes about ten minutes on two cores. Rebuild afterwards.
"""

import itertools
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Callable, Iterator, Optional

import numpy as np
from gnuradio import ulbc
from gnuradio.ulbc import ulbc_python as native
from gnuradio.ulbc.arguments import Array
from gnuradio.ulbc.detection import detector_options
from gnuradio.ulbc.machine import cores
from scipy.optimize import brentq, nnls

#: In the order of receiver_kind: each one's detector, and whether it is soft.
RECEIVERS = [("zf", False), ("mmse", False), ("babai", False), ("ulbc", False), ("zf", True),
             ("mmse", True), ("ulbc", True), ("mmse-pic", True), ("iterative", True),
             ("ep", True)]
#: Streams, receive antennas, and how many drops.
SHAPES = [(1, 1, 12), (1, 4, 12), (2, 2, 45), (2, 4, 40), (3, 4, 70), (4, 4, 100), (4, 8, 8),
          (6, 8, 8), (8, 8, 5)]
MODELS = ["scme-suburban", "scme-urban-macro", "scme-urban-micro", "cdl-a", "cdl-b", "cdl-c",
          "cdl-d", "cdl-e", "epa", "eva", "tdl-c", "rayleigh-flat"]
TONES, BAND = 122, 18e6
TYPICAL_PACKET_BITS = 5500
HIGHEST_SNR, RESOLUTION = 48, 0.25
HEAD = """// SPDX-License-Identifier: GPL-3.0-or-later
// Written by scripts/calibrate.py.
#pragma once

#include <array>

namespace gr::ulbc::calibration {

struct row {
    double threshold;        //!< dB of blended effective SNR, for a PER of one half
    double variance;         //!< of the prediction, in dB squared
    double variance_per_gap; //!< more, for each dB from the MMSE equalizer to joint detection
    std::array<double, 6> weights;
};

//! By receiver_kind, modulation and rate.
// clang-format off
constexpr row table[] = {"""


def draw_channel(random: np.random.Generator, streams: int, rx: int) -> Array:
    """From the streams, as (tones, rx, streams): on any bandwidth, behind any precoder."""
    tx = int(random.choice([count for count in (streams, 2, 4, 4, 8) if streams <= count
                            and (count <= 4 or rx == 8)]))
    model = str(random.choice(MODELS))
    correlation = random.choice([0, 0.6, 0.9, 0.97]) if model in MODELS[-4:] else None
    across = np.linspace(-0.5, 0.5, TONES)
    h = ulbc.channel_response(
        model, across * random.choice([1.08e6, 4.5e6, BAND, BAND]), [0], 1,
        int(random.integers(2**31)), tx, rx, tx_correlation=correlation,
        rx_correlation=correlation)[0, 0]
    ports, own = np.arange(tx)[:, None], np.arange(streams)
    strongest = np.linalg.eigh(np.einsum("kua,kub->ab", h.conj(), h))[1][:, ::-1][:, :streams]
    open_loop = np.eye(tx) if streams == tx else np.exp(
        2j * np.pi * ports * ((ports / 2 - own) / tx - across[:, None, None]))
    precoders = [open_loop, strongest, strongest @ np.fft.fft(np.eye(streams))]
    h = h @ precoders[random.integers(3)]
    return np.array(h / np.sqrt(np.mean(np.abs(h) ** 2)), np.complex64)


def first_success(decodes: Callable[[float], bool], guess: float) -> Optional[float]:
    """The SNR from which it does, by steps that grow until they have passed it."""
    step = -0.5 if decodes(guess) else 0.5
    while decodes(guess + step) == (step < 0):
        guess, step = guess + step, 2 * step
        if guess > HIGHEST_SNR:
            return None
    low, high = sorted((guess, guess + step))
    while high - low > RESOLUTION:
        middle = (low + high) / 2
        low, high = (low, middle) if decodes(middle) else (middle, high)
    return (low + high) / 2


def thresholds(receiver: int, mcs: int, streams: int, rx: int, drops: int) -> Iterator[Array]:
    """For each drop: the effective SNRs and a search's gain where it begins to decode."""
    modulation, rate = divmod(mcs, len(native.choices["rate"]))
    link = ulbc.link_config(streams, rx, 20, native.choices["modulation"][modulation],
                            native.choices["rate"][rate], burst_format=2)
    random = np.random.default_rng([mcs, streams, rx])
    channel = ulbc.channel_model(
        "replay", matrices=[draw_channel(random, streams, rx) for _ in range(drops)],
        repair=False, subcarrier_spacing=BAND / (TONES - 2), axes="drops,tones,rx,tx")
    name, soft = RECEIVERS[receiver]
    simulator = native.link_simulator(
        link, channel, None, "frequency",
        [native.chain_named(name, detector_options(soft=soft))], mcs, None, None)
    responses = channel._for_sweep(BAND)._response(
        mcs, 0, drops, list(np.linspace(-BAND / 2, BAND / 2, TONES)), [0])
    bits = link.bits_per_vector / streams * link.packet_bits / link.coded_bits
    near = 10 * np.log10(2**bits - 1) + (2.5 if soft else 4.5)
    for drop, (h,) in enumerate(responses):
        def effective(snr: float) -> Array:
            return np.array(native.effective_snrs(h, streams / 10 ** (snr / 10))[modulation])

        if effective(HIGHEST_SNR)[1:].mean() > near:
            guess = brentq(lambda snr: effective(snr)[1:].mean() - near, -40, HIGHEST_SNR,
                           xtol=0.1)
            found = first_success(
                lambda snr: not simulator.run(snr, drop, 1, [0])[0].packet_errors, guess)
            if found is not None:
                yield np.r_[effective(found), native.search_gain(
                    h, link.modulation, streams / 10 ** (found / 10))]


def measure(receiver: int, mcs: int, cache: Optional[Path]) -> Array:
    path = cache and cache / f"{receiver}-{mcs}.npy"
    if path and path.exists():
        return np.array(np.load(path))
    rows = np.array([row for shape in SHAPES for row in thresholds(receiver, mcs, *shape)])
    if path:
        np.save(path, rows)
    return rows


def fit(snrs: Array, bits: int) -> list[float]:
    """A row of the table. The terms and the luck are those of lib/adaptation/prediction.cc.

    No weight is negative, so a prediction stays sane beyond the channels that it has seen.
    """
    zf, mmse, cancelled, joint, searched = snrs.T
    gap, ones = np.maximum(joint - mmse, 0), np.ones(len(snrs))
    terms = np.c_[ones, -ones, zf - mmse, cancelled - mmse, np.minimum(gap, 2),
                  np.clip(gap - 2, 0, 4), np.maximum(gap - 6, 0), np.minimum(searched, gap)]
    luck, deviations = 25 * bits / TYPICAL_PACKET_BITS, ones
    for _ in range(3):
        weights = nnls(terms / deviations[:, None], -mmse / deviations)[0]
        excess = ((mmse + terms @ weights) ** 2 - luck) / deviations**2
        variance = nnls(np.c_[ones, gap] / deviations[:, None] ** 2, excess)[0]
        deviations = np.sqrt(luck + variance[0] + variance[1] * gap)
    return [weights[1] - weights[0], *variance, *weights[2:]]


def print_table(rows: Iterator[Array]) -> None:
    print(HEAD)
    for (name, soft), modulation, rate in itertools.product(
            RECEIVERS, native.choices["modulation"], native.choices["rate"]):
        numbers = [f"{value:.2f}" for value in
                   fit(next(rows), native.bits_per_symbol(modulation))]
        print(f"    {{{numbers[0]:>5}, {', '.join(numbers[1:3])}, "
              f"{{{', '.join(numbers[3:])}}}}}, "
              f"// {'soft' if soft else 'hard'} {name}, {modulation} {rate}")
    print("};\n// clang-format on\n\n} // namespace gr::ulbc::calibration")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1]) if sys.argv[1:] else None
    schemes = len(native.choices["modulation"]) * len(native.choices["rate"])
    with ThreadPoolExecutor(cores()) as pool:
        print_table(pool.map(lambda pair: measure(*pair, folder),
                             itertools.product(range(len(RECEIVERS)), range(schemes))))
