# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ulbc tx and rx with stand-ins for the radios: no test searches for a device."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from helpers import STAND_IN, gr_ulbc, radio_log

LINK = ["--antennas", 2, "--bandwidth", 5]
TX, RX = ENDS = [["tx", "in", *LINK], ["rx", "--output", "out", *LINK]]
B210 = ["--uhd", "type=b200", "--frequency", 2.4e9]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_file(20480)


def make_file(size):
    Path("in").write_bytes(np.random.default_rng(size).bytes(size))


def with_stand_in(*args, status=0, fault="", model="", stall=0.3):
    return gr_ulbc(*args, status=status, through=STAND_IN, env={
        **os.environ, "STAND_IN_FAULT": fault, "STAND_IN_MODEL": model,
        "STAND_IN_STALL": str(stall)})


def assert_arrived():
    assert Path("out").read_bytes() == Path("in").read_bytes()


def decode_the_air():
    for channel, samples in enumerate(np.load("air.npy")):
        samples.tofile(f"air{channel}")
    gr_ulbc(*RX, "air0", "air1", "--format", "cf32")


@pytest.mark.parametrize("size, fault", [(6_000_000, ""), (500_000, "hold-up")])
def test_a_file_goes_out_without_a_pause_unless_the_host_is_held_up(size, fault):
    make_file(size)
    assert f"Sent {size} bytes" in with_stand_in(*TX, *B210, fault=fault).stdout
    log = radio_log()
    starts, lengths, seen = np.transpose(log["bursts"])
    assert log["late"] == log["underflows"] == 0
    assert log["most_waiting"] >= 0.055 * 7.68e6  # which bridges a short hold-up
    ends = (starts + lengths)[:-1]
    pauses = starts[1:] - ends
    assert min(pauses) == np.median(pauses) == 64
    assert max(pauses) > 0.25 * 7.68e6 or not fault
    # Each pause had its cause: the burst before had too little left to play.
    assert np.all((ends - seen[1:])[pauses > 64] < 0.035 * 7.68e6)
    decode_the_air()
    assert_arrived()


def test_tx_waits_for_the_device_to_take_the_last_samples():
    make_file(265_000)  # the hold-up comes three bursts before the end
    with_stand_in(*TX, *B210, fault="hold-up")
    decode_the_air()
    assert_arrived()


@pytest.mark.parametrize("size", [20_000, 1_000_000])
def test_tx_gives_up_on_a_device_that_takes_no_more(size):
    make_file(size)
    done = with_stand_in(*TX, *B210, "--timeout", 0.2, status=1, fault="stuck")
    assert "has taken no samples for 0.45 s" in done.stderr and "Sent" not in done.stdout


def test_tx_reports_a_stall_and_recovers_from_it():
    make_file(500_000)
    done = with_stand_in(*TX, *B210, "--repeat", 2, status=1, fault="stall")
    log = radio_log()
    assert f"{log['late_packets']} late packets" in done.stderr and "Sent" not in done.stdout
    assert 0 < log["late"] < 20  # no more than had been booked
    assert log["late_packets"] > 10 * log["late"]
    decode_the_air()
    assert_arrived()


@pytest.mark.parametrize("lead, fault", [(0.05, ""), (0.6, ""), (0.05, "slow reading")])
def test_the_time_lead_is_obeyed(lead, fault):
    with_stand_in(*TX, *B210, "--time-lead", lead, fault=fault)
    log = radio_log()
    start, _, seen = np.divide(log["bursts"][0], 7.68e6)
    assert log["late"] == 0 and log["readings"][bool(fault)] <= start - lead <= seen + 0.005


def test_a_file_of_one_burst_ends_without_an_underflow():
    make_file(100)
    assert "in 1 bursts" in with_stand_in(*TX, *B210).stdout
    assert radio_log()["underflows"] == 0


def test_rx_survives_a_stall_that_overflows_the_usual_frames_of_a_b210():
    make_file(100_000)
    with_stand_in(*TX, *B210)
    assert not with_stand_in(*RX, *B210, fault="stall", stall=0.05).stderr
    assert radio_log()["overflows"] == 0
    assert_arrived()
    done = with_stand_in(*RX, *B210, "--uhd", "type=b200,num_recv_frames=16", "--timeout", 1.5,
                         status=1, fault="stall", stall=0.006)
    assert radio_log()["overflows"] >= 1 and "the radio lost" in done.stderr
    assert radio_log()["buffer_seconds"] == pytest.approx(0.0037, abs=1e-4)


def test_usrps_are_set_up_as_gr_uhd_requires():
    for end in ENDS:
        with_stand_in(*end, "--uhd", "type=x300", "--frequency", 2.4e9, "--gain", "7,9",
                      "--clock-source", "external", "--time-source", "external",
                      "--antenna", "TX/RX", "--subdev", "A:0 B:0", "--lo-offset", -4e6)
        calls = radio_log()["calls"]
        assert calls["open"][0][0].endswith(",master_clock_rate=184320000")
        assert calls["set_samp_rate"] == [[7.68e6]] and calls["set_gain"] == [[7, 0], [9, 1]]
        assert calls["set_antenna"] == [["TX/RX", 0], ["TX/RX", 1]]
        assert calls["set_center_freq"] == [[[2.4e9, 2.396e9], channel] for channel in (0, 1)]
        assert list(calls)[1] == "set_subdev_spec"
        assert list(calls).index("set_time_source") < list(calls).index("set_time_unknown_pps")
    assert_arrived()


@pytest.mark.parametrize("model, args, bandwidth", [
    ("B210", "type=b200", 15), ("B210", "serial=31A", 5), ("n320", "type=n3xx", 10),
    ("x410", "type=x4xx", 3)])
def test_a_file_crosses_each_kind_of_usrp(model, args, bandwidth):
    for end in ENDS:
        with_stand_in(*end, "--bandwidth", bandwidth, "--uhd", args, "--frequency", 2e9,
                      "--time-source", "external", model=model)
        assert radio_log()["clock_jumps"] == 0
    assert_arrived()


def test_the_largest_lo_offset_keeps_the_signal_in_its_channel():
    for end in ENDS:
        with_stand_in(*end, *B210, "--bandwidth", 20, "--lo-offset", "-6.35M")
    assert_arrived()


@pytest.mark.parametrize("route, rate", [("--uhd=type=x300", 10e6), ("--uhd=type=b200", 5e6),
                                         ("--soapy=driver=lime", 8e6)])
def test_a_radio_at_another_sample_rate(route, rate):
    for end in ENDS:
        with_stand_in(*end, route, "--frequency", "1G", "--sample-rate", rate)
        assert rate in radio_log()["calls"]["set_samp_rate" if "uhd" in route
                                            else "set_sample_rate"][0]
        assert end is RX or "soapy" in route or (len(radio_log()["bursts"]),
                                                 radio_log()["late"]) == (3, 0)
    assert_arrived()


def test_inspect_listens_to_a_radio():
    with_stand_in(*TX, *B210)
    assert "3 bursts, 3 delivered" in with_stand_in("inspect", *LINK, *B210, "--seconds",
                                                    0.7).stdout


@pytest.mark.parametrize("rate", [7.68e6, 10e6])
def test_inspect_reports_an_overflow(rate):
    report = json.loads(with_stand_in(
        "inspect", *LINK, *B210, "--uhd", "type=b200,num_recv_frames=16",
        "--sample-rate", rate, "--seconds", 0.05, "--json", fault="stall", stall=0.05).stdout)
    assert report["counts"]["lost_samples"] >= 0.04 * 7.68e6
    assert "radio overflowed" in report["findings"][0]["message"]


def test_a_gain_that_the_device_replaces_gets_a_warning():
    assert "channel 1 has a gain of 89.75 dB instead of 100" in with_stand_in(
        *TX, *B210, "--gain", "60,100").stderr


def test_a_file_crosses_soapy_devices_with_its_tail():
    for end in ENDS:
        with_stand_in(*end, "--soapy", "driver=lime", "--frequency", 1e9, "--gain", "3,4",
                      "--antenna", "TX/RX", "--lo-offset", 5e6)
        calls = radio_log()["calls"]
        assert calls["set_frequency"] == [[0, 1e9], [1, 1e9]]
        assert calls["set_gain"] == [[0, 3], [1, 4]]
        assert calls["tune_args"] == [["OFFSET=5000000"] * 2]
    assert_arrived()


@pytest.mark.parametrize("offset, rate", [(0, 4e6), (-2e6, 7e6)])
def test_a_file_crosses_hackrfs_at_a_rate_that_they_have(offset, rate):
    make_file(3000)
    for end in ENDS:
        with_stand_in(*end, "--antennas", 1, "--bandwidth", 3, "--soapy", "driver=hackrf",
                      "--frequency", 1e9, "--lo-offset", offset)
        calls = radio_log()["calls"]
        assert calls["set_sample_rate"] == [[0, rate]]
        assert calls["set_frequency"] == [[0, 1e9 + offset]]
    assert_arrived()
    power = abs(np.fft.fft(np.load("air.npy")[0, :1 << 17])) ** 2
    from_carrier = np.fft.fftfreq(len(power), 1 / rate) + offset
    assert power[abs(from_carrier) < 1.5e6].sum() > 0.99 * power.sum()


@pytest.mark.parametrize("end", ENDS)
@pytest.mark.parametrize("route, fault, status, cause", [
    ("--uhd=type=b200", "", 2, "needs --frequency"),
    ("--uhd= --frequency 1e9", "", 2, "device arguments"), ("", "", 2, "exactly one of"),
    ("--uhd=type=b200 --frequency 1e9", "absent", 1, "no usable USRP"),
    ("--soapy=driver=lime --frequency 1e9", "absent", 1, "no usable SoapySDR"),
    ("--uhd=type=b200 --frequency 1e9", "rate", 1, "8.448 MS/s instead of 7.68"),
    ("--uhd=type=x300 --frequency 1e9", "two boards", 1, "shared 10 MHz and PPS"),
    ("--uhd=type=n3xx --frequency 1e9 --bandwidth 15", "", 1, "use --bandwidth 10 or 20"),
    ("--uhd=type=b200 --frequency 1e9 --gain 1,2,3", "", 2, "each of the 2 channels"),
    ("--uhd=type=b200 --frequency 1e9 --antenna RX9", "", 1, "choose from"),
    ("--uhd=type=b200 --frequency 1e9 --lo-offset 4e7", "", 1, "a smaller --lo-offset"),
    ("--soapy=driver=lime --frequency 1e9 --subdev A:A", "", 2, "--subdev needs --uhd")])
def test_a_radio_that_cannot_serve_gets_one_line(end, route, fault, status, cause):
    done = with_stand_in(*end, *route.split(), status=status, fault=fault)
    assert cause in done.stderr and done.stderr.count("\n") == 1
    assert sorted(os.listdir()) == ["in", "radio.json"]
    assert status == 1 or not radio_log()["calls"]
