# SPDX-License-Identifier: GPL-3.0-or-later
"""One page on a recording."""

from typing import Any

import numpy as np

from ..diagnosis.levels import decibels
from ..diagnosis.report import Report
from ..subcarriers import subcarrier_frequencies
from .figures import new_figure

FATES = {"delivered": ("C2", "o"), "crc_failure": ("C3", "x"), "truncated": ("C1", "^")}


def _spectrum(axes: Any, report: Report) -> None:
    survey = report.evidence.survey
    for antenna, power in enumerate(survey.spectrum.T):
        if power.any():
            axes.plot(survey.frequencies / 1e6, decibels(power), lw=1, label=f"Rx {antenna}")
    axes.set(title="Spectrum, without DC", xlabel="Frequency (MHz)",
             ylabel="Power spectral density (dBFS over the sample rate)")


def _bursts(axes: Any, report: Report) -> None:
    for fate, (colour, marker) in FATES.items():
        if rows := [burst.row for burst in report.log.bursts if burst.row["fate"] == fate]:
            axes.scatter([1e3 * row["time"] for row in rows], [row["snr_db"] for row in rows],
                         c=colour, marker=marker, s=18, label=f"{fate} ({len(rows)})")
    axes.set(title="Bursts", xlabel="Time (ms)", ylabel="SNR (dB)")


def _example(channel: Any, constellation: Any, report: Report) -> None:
    channel.set(title="Channel", xlabel="Frequency (MHz)", ylabel="Singular values (dB)")
    constellation.set(title="After an MMSE equalizer", xlabel="I", ylabel="Q", aspect="equal",
                      xlim=(-1.7, 1.7), ylim=(-1.7, 1.7))
    if not report.log.example:
        return
    burst, h, r = report.log.example
    channel.set_title(f"Channel of burst {burst.row['sequence']}")
    channel.plot(subcarrier_frequencies(report.log.link) / 1e6,
                 decibels(np.linalg.svd(h, compute_uv=False) ** 2), lw=1)
    points = burst.equaliser(h) @ r[..., None]
    for stream, own in enumerate(points[..., 0].T):
        constellation.plot(own.real, own.imag, ".", ms=3, label=f"Stream {stream}")


def inspection_page(report: Report) -> Any:
    figure, axes = new_figure(2, 2)
    _spectrum(axes[0, 0], report)
    _bursts(axes[0, 1], report)
    _example(axes[1, 0], axes[1, 1], report)
    for panel in axes.flat:
        panel.grid(alpha=0.3)
        if panel.get_legend_handles_labels()[0]:
            panel.legend(fontsize="small", ncol=2)
    codes = dict.fromkeys(finding.code for finding in report.findings)
    figure.suptitle(f"Findings: {', '.join(codes) or 'none'}")
    return figure
