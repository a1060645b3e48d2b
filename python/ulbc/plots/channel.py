# SPDX-License-Identifier: GPL-3.0-or-later
"""Four views of a channel model."""

from typing import Any

import numpy as np

from .. import ulbc_python as native
from ..arguments import Array
from ..channels import channel_model
from .figures import new_figure


def _db(power: Array) -> Array:
    return np.asarray(10 * np.log10(np.maximum(power, 1e-12)))


def _delay_profile(axes: Any, channel: channel_model, seed: int, guard: float) -> None:
    rays = channel.rays(0, seed)
    delays, tap = np.unique(rays["delay"], return_inverse=True)
    powers = _db(np.bincount(tap, rays["power"]))
    mean = np.average(rays["delay"], weights=rays["power"])
    spread = np.sqrt(np.average((rays["delay"] - mean) ** 2, weights=rays["power"]))
    axes.stem(delays * 1e6, powers, bottom=powers.min() - 5, basefmt=" ")
    axes.axvline(guard * 1e6, color="grey", linestyle="--", label="cyclic prefix")
    axes.legend()
    axes.set(title=f"Delay profile of the first drop: RMS {spread * 1e9:.0f} ns",
             xlabel="Delay (µs)", ylabel="Power (dB)")


def _response(axes: Any, channel: channel_model, seed: int, band: float) -> None:
    span = 4 / channel.doppler if channel.doppler else 0.01
    h = channel.response(np.linspace(-band / 2, band / 2, 300), np.linspace(0, span, 200),
                         seed=seed)[0, :, :, 0, 0]
    image = axes.imshow(_db(np.abs(h) ** 2), origin="lower", aspect="auto", vmin=-25, vmax=10,
                        extent=(-band / 2e6, band / 2e6, 0, span * 1e3))
    axes.figure.colorbar(image, ax=axes, label="Gain (dB)")
    axes.set(title="First link (Tx 1 to Rx 1) of the first drop",
             xlabel="Frequency (MHz)",
             ylabel="Time (ms)")


def _doppler_spectrum(axes: Any, channel: channel_model, seed: int, drops: int) -> None:
    size, rate = 256, 3 * channel.doppler or 100.0
    h = channel.response(0, np.arange(size) / rate, drops, seed)[:, :, 0, 0, 0]
    window = np.hanning(size)
    density = np.mean(np.abs(np.fft.fft(h * window)) ** 2, axis=0) / rate / np.sum(window**2)
    shifts = np.fft.fftshift(np.fft.fftfreq(size, 1 / rate))
    axes.plot(shifts, _db(np.fft.fftshift(density)), label=f"measured over {drops} drops")
    if channel.doppler:
        inside = shifts[np.abs(shifts) < channel.doppler]
        axes.plot(inside, _db(1 / np.pi / np.sqrt(channel.doppler**2 - inside**2)), "--",
                  label="Jakes")
    axes.legend()
    axes.set(title=f"Doppler spectrum: at most {channel.doppler:.0f} Hz",
             xlabel="Shift (Hz)", ylabel="Density (dB/Hz)", ylim=_db(density.max()) + (-30, 5))


def _condition_numbers(axes: Any, channel: channel_model, seed: int, drops: int,
                       band: float) -> None:
    independent = channel_model("rayleigh", channel.tx, channel.rx)
    for model, label, line in ((channel, "this channel", "-"),
                               (independent, "i.i.d. Rayleigh", "--")):
        h = model.response(np.linspace(-band / 2, band / 2, 16), 0, drops, seed)
        gains = _db(np.linalg.svd(h, compute_uv=False) ** 2)
        ratios = np.sort((gains[..., 0] - gains[..., -1]).ravel())
        axes.plot(ratios, np.linspace(0, 1, len(ratios)), line,
                  label=f"{label}: median {np.median(ratios):.1f} dB")
    axes.legend()
    axes.set(title="Condition number", xlabel="Largest over smallest singular value (dB)",
             ylabel="Share of matrices below")


def channel_figure(channel: channel_model, link: native.link_config, drops: int,
                   seed: int) -> Any:
    figure, panels = new_figure(2, 2, size=(5.6, 3.6))
    band = link.subcarriers * 15e3
    _delay_profile(panels[0, 0], channel, seed, link.guard / link.sample_rate)
    _response(panels[0, 1], channel, seed, band)
    _doppler_spectrum(panels[1, 0], channel, seed, drops)
    _condition_numbers(panels[1, 1], channel, seed, drops, band)
    chosen = channel.parameters
    figure.suptitle(f"{chosen['model']}, {channel.tx}×{channel.rx}, "
                    f"{chosen['carrier'] / 1e9:g} GHz, {chosen['speed']:g} km/h")
    return figure
