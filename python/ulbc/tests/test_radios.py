# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ulbc tx and rx with stand-ins for the radios: no test searches for a device."""

import os
from pathlib import Path

import pytest
from helpers import STAND_IN, gr_ulbc, radio_log

LINK = ["--antennas", 2, "--bandwidth", 5]
ENDS = [["tx", "in", *LINK], ["rx", "--output", "out", *LINK]]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(bytes(range(256)) * 80)


def test_usrps_are_set_up_as_gr_uhd_requires():
    for end in ENDS:
        gr_ulbc(*end, "--uhd", "type=x300", "--frequency", 2.4e9, "--gain", 7,
                "--clock-source", "external", "--time-source", "external", through=STAND_IN)
        calls, tags = radio_log(Path())
        assert calls["open"] == [["type=x300,master_clock_rate=184320000", 2]]
        assert calls["set_samp_rate"] == [[7.68e6]] and calls["set_gain"] == [[7, 0], [7, 1]]
        assert calls["set_center_freq"] == [[2.4e9, 0], [2.4e9, 1]]
        assert list(calls).index("set_time_source") < list(calls).index("set_time_unknown_pps")
        assert ("set_start_time" in calls) == (end[0] == "rx")
        assert tags == (["tx_sob", "tx_time", "tx_eob"] * 3 if end[0] == "tx" else [])
    assert Path("out").read_bytes() == Path("in").read_bytes()


def test_a_file_crosses_soapy_devices():
    for end in ENDS:
        gr_ulbc(*end, "--soapy", "driver=lime", "--frequency", 1e9, through=STAND_IN)
        assert radio_log(Path())[0]["set_frequency"] == [[0, 1e9], [1, 1e9]]
    assert Path("out").read_bytes() == Path("in").read_bytes()


@pytest.mark.parametrize("end", ENDS)
@pytest.mark.parametrize("route, fault, status, cause", [
    ("--uhd=type=b200", "", 2, "needs --frequency"),
    ("--uhd= --frequency 1e9", "", 2, "device arguments"), ("", "", 2, "exactly one of"),
    ("--uhd=type=b200 --frequency 1e9", "absent", 1, "no usable USRP"),
    ("--soapy=driver=lime --frequency 1e9", "absent", 1, "no usable SoapySDR"),
    ("--uhd=type=b200 --frequency 1e9", "rate", 1, "8.448 MS/s instead of 7.68"),
    ("--uhd=type=x300 --frequency 1e9", "two boards", 1, "shared 10 MHz and PPS")])
def test_a_radio_that_cannot_serve_gets_one_line(end, route, fault, status, cause):
    done = gr_ulbc(*end, *route.split(), status=status, through=STAND_IN,
                   env={**os.environ, "STAND_IN_FAULT": fault})
    assert cause in done.stderr and done.stderr.count("\n") == 1
    assert sorted(os.listdir()) == ["in", "radio.json"]
    assert status == 1 or not radio_log(Path())[0]
