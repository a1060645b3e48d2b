# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet error rates of the paper's link, against those of an independent simulation."""

import pytest
from gnuradio import ulbc
from helpers import Z


def per_beyond(point, per):
    """By how many standard errors the point's rate is above this one."""
    return (point.per - per) / (per * (1 - per) / point.packets) ** 0.5


# Where IT++'s decoder behind plain detectors reaches 1e-2, with perfect channel knowledge,
# and the margin that we allow ourselves.
@pytest.mark.parametrize("channel, detector, decisions, snr, margin", [
    ("rayleigh", "ulbc", "hard", 14.8, 0.5), ("scme-suburban", "ulbc", "hard", 16.8, 0.5),
    ("rayleigh", "ulbc", "soft", 11.8, 0.2), ("scme-suburban", "ulbc", "soft", 14.4, 0.3),
    ("rayleigh", "mmse", "soft", 12.7, 0.3), ("scme-suburban", "mmse", "soft", 15.5, 0.3)])
def test_one_percent_is_reached_where_it_should_be(channel, detector, decisions, snr, margin):
    below, above = ulbc.sweep([snr - 1, snr + margin], detector, channel=channel,
                              decisions=decisions, estimator="perfect", packets=3000,
                              errors=100).points
    assert per_beyond(above, 1e-2) < Z < per_beyond(below, 1e-2)


@pytest.mark.parametrize("channel, detector, decisions, estimator, snr", [
    ("rayleigh", "ulbc", "hard", "perfect", 14.5),
    ("rayleigh", "ulbc", "soft", "perfect", 11.8),
    ("rayleigh", "mmse", "soft", "perfect", 12.5),
    ("scme-suburban", "ulbc", "hard", "perfect", 16.7),
    ("scme-suburban", "ulbc", "soft", "perfect", 14.3),
    ("scme-suburban", "mmse", "soft", "perfect", 15.5),
    ("scme-suburban", "ulbc", "hard", "linear", 19.2),
    ("scme-suburban", "cascade", "soft", "wiener", 14.6)])
def test_the_manuals_figures_hold_within_0_3_db(channel, detector, decisions, estimator, snr):
    """The second point stands for a receiver that has lost 0.3 dB, and must fail the check."""
    claimed, worse = ulbc.sweep([snr, snr - 0.3], detector, channel=channel, errors=200,
                                decisions=decisions, estimator=estimator,
                                packets=3000 if channel == "rayleigh" else 10000).points
    assert abs(per_beyond(claimed, 1e-2)) < Z < per_beyond(worse, 1e-2)


@pytest.mark.parametrize("domain", ["frequency", "time"])
def test_the_papers_estimator_gets_below_one_percent(domain):
    point, = ulbc.sweep(23, decisions="hard", estimator="linear", domain=domain,
                        packets=1000).points
    assert point.per_interval[0] < 1e-2


def test_wiener_and_cascade_lose_little():
    soft, cascade = ulbc.sweep(15.3, "ulbc,cascade", estimator="wiener", packets=2000).points
    assert per_beyond(soft, 1e-2) < Z
    assert cascade.packet_errors <= soft.packet_errors
    assert 0 < cascade.second_passes < 0.1 * cascade.packets


def test_wiener_follows_a_lone_link_through_its_fades():
    link = ulbc.link_config(1, 1, 1.4, "qpsk")
    assert ulbc.sweep(45, link=link, channel="epa", packets=2000).points[0].packet_errors == 0


@pytest.mark.parametrize("domain", ["frequency", "time"])
def test_errors_do_not_return_at_a_high_snr(domain):
    result = ulbc.sweep([25, 35, 50], "ulbc,mmse", domain=domain, packets=300)
    assert [point.packet_errors for point in result.points] == [0] * 6
