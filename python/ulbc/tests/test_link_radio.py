# SPDX-License-Identifier: GPL-3.0-or-later
"""Two stations on stand-in B210s, at 2x2 and 5 MHz. Times are the devices'."""

import functools

import numpy as np
import pytest
from live_link import run_trial

SLOWDOWN = 10
both_modes = pytest.mark.parametrize("duplex", ["fdd", "tdd"])


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    return functools.cache(lambda duplex: run_trial(
        tmp_path_factory.mktemp(duplex), duplex, quiet_seconds=0.6, loaded_seconds=1,
        slowdown=SLOWDOWN))


@both_modes
def test_no_burst_is_late_after_the_first_second(trial, duplex):
    done = trial(duplex)
    assert min(map(len, done.bursts)) > 100
    assert done.faults("late") == done.faults("underflow") == done.faults("overflow") == []


@both_modes
def test_a_station_reports_what_its_device_saw_and_a_lead_of_milliseconds(trial, duplex):
    for report, log in zip(trial(duplex).reports, trial(duplex).logs):
        assert bool(report["late"]) == bool(log["late"] + log["underflows"])
        assert 0 < report["lead"] < 0.025


@pytest.mark.parametrize("duplex, limit", [("fdd", 0.015), ("tdd", 0.03)])
def test_the_round_trip_of_an_idle_link(trial, duplex, limit):
    quiet = trial(duplex).quiet
    assert quiet.lost == 0 and len(quiet.trips) > 40
    assert np.median(quiet.trips) < limit


@both_modes
def test_the_round_trip_beside_a_saturating_flow(trial, duplex):
    loaded = trial(duplex).loaded
    assert loaded.offered > 1.3 * loaded.goodput > 5e6
    assert len(loaded.trips) > loaded.lost
    assert np.median(loaded.trips) < 0.1


def test_tdd_bursts_never_overlap_although_the_clocks_drift(trial):
    pauses = trial("tdd").turnarounds()
    assert len(pauses) > 100 and min(pauses) > 0
