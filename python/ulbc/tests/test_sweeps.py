# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps: the same counts however they run, and files that lose nothing."""

import csv
import json
import signal
import sys

import numpy as np
import pytest
from gnuradio import ulbc
from helpers import COMMAND, STORED, background, free_port, gr_ulbc, wait_until

LINK = ulbc.link_config(2, 2, 3)
SWEEP = dict(snr=[8, 12, 16], detectors="mmse,ulbc", link=LINK, packets=3000, errors=150,
             seed=5)
SIM = [
    "sim", "--snr", "8:4:16", "--detector", "mmse,ulbc", "--antennas", "2", "--bandwidth", "3",
    "--decisions", "soft", "--estimator", "wiener", "--packets", "3000", "--errors", "150",
    "--seed", "5"]


@pytest.fixture(scope="module")
def expected():
    return ulbc.sweep(**SWEEP, workers=1)


def has_counts(path):
    return path.exists() and any(p.packets for p in ulbc.SweepResult.load(path).points)


def test_a_point_stops_at_its_errors_or_its_packets(expected):
    first, last = expected.points[0], expected.points[-1]
    assert 150 <= first.packet_errors < 200 and first.packets < 3000
    assert last.packet_errors < 150 and last.packets == 3000


@pytest.mark.parametrize("workers", [2, 7])
def test_counts_do_not_depend_on_the_workers(expected, workers):
    assert ulbc.sweep(**SWEEP, workers=workers) == expected


def test_counts_depend_on_the_seed_but_not_on_the_other_points(expected):
    alone = {**SWEEP, "snr": 12, "detectors": "ulbc"}
    assert ulbc.sweep(**alone).points == [expected.points[3]]
    assert ulbc.sweep(**{**alone, "seed": 6}).points != [expected.points[3]]


def test_detectors_see_the_same_channels_and_noise():
    ml, sphere = ulbc.sweep(12, "ml,sphere", link=LINK, decisions="hard", packets=200).points
    assert 0 < ml.bit_errors == sphere.bit_errors


def test_a_dask_cluster_gives_the_same_counts_though_it_loses_a_worker(expected, tmp_path):
    address, output = f"tcp://127.0.0.1:{free_port()}", tmp_path / "result.json"
    dask = [sys.executable, "-m"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "distributed.cli.dask_worker", address, "--nthreads", "1", "--no-nanny",
              "--local-directory", tmp_path, *local]
    with (background(*dask, "distributed.cli.dask_scheduler", "--port",
                     address.split(":")[2], *local), background(*worker), background(*worker)
          as victim):
        with background(COMMAND, *SIM, "--scheduler", address, "--output", output) as sim:
            wait_until(lambda: has_counts(output))
            victim.kill()
            assert sim.wait(200) == 0
        assert ulbc.SweepResult.load(output).points == expected.points


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_an_interrupted_sweep_carries_on(expected, tmp_path, how):
    output = tmp_path / "result.json"
    with background(COMMAND, *SIM, "--packets", "1e9", "--errors", "1e9", "--output",
                    output) as sim:
        wait_until(lambda: has_counts(output))
        sim.send_signal(how)
        assert sim.wait(60) == (1 if how == signal.SIGINT else -how)
    partial = ulbc.SweepResult.load(output)
    assert not partial.complete
    packets = max(point.packets for point in partial.points) + 200
    longer = {**SWEEP, "packets": packets, "errors": None}
    assert ulbc.sweep(**longer, output=output) == ulbc.sweep(**longer)
    assert ulbc.SweepResult.load(output).complete


@pytest.mark.parametrize("content, cause",
                         [(None, "seed is 5 there and 6 here"), (b"notes", "bad JSON"),
                          (b"[1]", "not a sweep result"),
                          (b'{"format": "gr-ulbc-sweep", "version": 2}', "version 2"),
                          (b'{"format": "gr-ulbc-sweep", "version": 1}', "damaged")])
def test_another_file_is_never_overwritten(expected, tmp_path, content, cause):
    output = tmp_path / "result.json"
    output.write_bytes(content or expected.to_json().encode())
    before = output.read_bytes()
    assert cause in gr_ulbc(*SIM, "--seed", 6, "--output", output, status=2).stderr
    assert output.read_bytes() == before


def test_a_result_of_format_version_1_opens_whole_and_carries_on(tmp_path):
    output = tmp_path / "result.json"
    output.write_bytes((STORED / "sweep-v1.json").read_bytes())
    stored = json.loads(output.read_bytes())
    for row, kept in zip(ulbc.SweepResult.load(output).rows(), stored["points"], strict=True):
        assert {name: row[name] for name in kept} == pytest.approx(kept)
    result = ulbc.sweep([10, 14], link=LINK, packets=150, output=output)
    assert [point.packets for point in result.points] == [150, 150]


def test_outdated_counts_are_never_added_to(tmp_path):
    output, stored = tmp_path / "result.json", (STORED / "sweep-v1.json").read_bytes()
    output.write_bytes(stored)
    finished = ulbc.sweep([10, 14], link=LINK, packets=100, output=output)
    assert finished.points == ulbc.SweepResult.load(STORED / "sweep-v1.json").points
    assert finished.config["revision"] == 1

    output.write_bytes(stored)
    with pytest.warns(UserWarning, match="start again"):
        resumed = ulbc.sweep([10, 14], link=LINK, packets=150, output=output)
    assert resumed == ulbc.sweep([10, 14], link=LINK, packets=150)
    assert (tmp_path / "result.json.old").read_bytes() == stored


def test_zero_errors_give_an_upper_bound():
    assert ulbc.Point(drops=1000, packets=1000).per_interval == pytest.approx(
        (0, 1 - 0.025**1e-3))
    assert "<3.62e-02" in gr_ulbc("sim", "--snr", 60, "--packets", 100, "--channel",
                                  "rayleigh").stdout


@pytest.mark.parametrize("together", [False, True])
def test_intervals_cover_the_truth_when_packets_fail_together(together):
    random, covered = np.random.default_rng(0), 0
    for _ in range(500):
        errors = random.binomial(20,
                                 random.beta(0.05, 0.95, 200) if together else [0.05] * 200)
        low, high = ulbc.Point(drops=200, packets=4000, packet_errors=errors.sum(),
                               packet_errors_squared=errors @ errors).per_interval
        covered += low <= 0.05 <= high
        assert high - low < (0.08 if together else 0.02)
    assert covered >= 500 * 0.95 - 4 * (500 * 0.95 * 0.05) ** 0.5


def test_results_export_and_overlay(expected, tmp_path):
    expected.save(tmp_path / "a.json")
    files = [tmp_path / "a.json", STORED / "sweep-v1.json"]
    for suffix, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF"), ("csv",
                                                                                     b"file")):
        gr_ulbc("plot", *files, "--output", tmp_path / f"out.{suffix}")
        assert (tmp_path / f"out.{suffix}").read_bytes().startswith(start)
    assert all(label in (tmp_path / "out.svg").read_text()
               for label in ("a: mmse", "sweep-v1: ulbc"))
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [float(row["per"]) for row in rows[:-2]] == [point.per for point in expected.points]


@pytest.mark.parametrize("channel, caution",
                         [(ulbc.channel_model("etu"), "pass the guard"),
                          (ulbc.channel_model(bs_spacing=0.5), "cannot carry 4")])
def test_a_misleading_set_up_gets_a_warning(channel, caution):
    with pytest.warns(UserWarning, match=caution):
        ulbc.sweep(30, channel=channel, packets=1)
