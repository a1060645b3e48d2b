# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ulbc: its output, its refusals and its exit status."""

import csv
import json
import os

import numpy as np
import pytest
from gnuradio import ulbc
from helpers import gaussian, gr_ulbc


def test_sim_is_the_papers_set_up_and_prints_json_alone():
    done = gr_ulbc("sim", "--snr", "12:2:14", "--detector", "ulbc,qrdm", "--packets", 70,
                   "--json")
    config, points = (json.loads(done.stdout)[key] for key in ("config", "points"))
    assert (config["decisions"], config["estimator"]) == ("hard", "linear")
    assert (config["link"]["packet_bits"], config["channel"]["speed"]) == (2400, 120)
    assert [(p["snr_db"], p["detector"]) for p in points] == [
        (12, "ulbc"), (12, "qrdm"), (14, "ulbc"), (14, "qrdm")]
    assert all(p["packets"] >= 70 and p["per"] == p["packet_errors"] / p["packets"]
               for p in points)
    assert points[0]["nodes_max"] <= 1372 and points[1]["nodes_mean"] == 1364
    assert points[0]["ebn0_db"] == pytest.approx(12 - 10 * np.log10(8 * 2376 / 2400))
    assert done.stderr == ""


def test_every_instruction_set_can_be_forced_and_counts_alike():
    def forced(name, *args, status=0):
        return gr_ulbc(*args, status=status, env={**os.environ, "ULBC_SIMD": name})

    sim = ["sim", "--snr", 14, "--channel", "rayleigh", "--packets", 50, "--json"]
    assert len({forced(name, *sim).stdout for name in ulbc.instruction_sets()}) == 1
    assert "Instruction set  scalar" in forced("scalar", "info").stdout
    assert "ULBC_SIMD" in forced("mmx", "sim", status=2).stderr


def test_sim_replays_matrices_from_a_file(tmp_path):
    np.save(tmp_path / "h.npy", gaussian(np.random.default_rng(0), 30, 3, 2))
    result = json.loads(
        gr_ulbc("sim", "--channel", tmp_path / "h.npy", "--snr", "-5,40", "--packets", 50,
                "--json").stdout)
    assert (result["config"]["link"]["tx"], result["config"]["link"]["rx"]) == (2, 3)
    assert [point["per"] for point in result["points"]] == [1, 0]


@pytest.mark.parametrize("call, cause",
                         [("", "COMMAND"), ("sim --snr 20:1:10", "toward the stop"),
                          ("sim --snr nan", "not a number"),
                          ("sim --snr 0:1e-9:10", "at most 1000"),
                          ("sim --detector best", "choose from ulbc"),
                          ("sim --tx 4 --rx 2 --streams 3", "from 1 to 2"),
                          ("sim --antennas 1000000", "from 1 to 8"),
                          ("sim --bandwidth 40", "15 or 20"),
                          ("sim --m 1e9", "m must be from 1 to 65536"),
                          ("sim --packet-bits 1e9", "packet_bits must be"),
                          ("sim --packets 0", "packets must be"),
                          ("sim --workers 0", "workers must be"),
                          ("sim --detector ml --modulation 64qam", "at most 2^20"),
                          ("sim --channel rayleigh --estimator wiener", "perfect estimator"),
                          ("sim --channel missing.npy", "cannot read missing.npy"),
                          ("sim --plot a.bmp", ".png"),
                          ("sim --output no/such.json", "no folder no"),
                          ("channel --speed -1", "speed (km/h) must be")])
def test_a_wrong_call_gets_one_line_and_status_2(call, cause, tmp_path):
    done = gr_ulbc(*call.split(), status=2, cwd=tmp_path)
    assert cause in done.stderr and done.stderr.count("\n") == 1
    assert done.stdout == "" and not list(tmp_path.iterdir())


def test_paper_draws_five_figures_with_their_data(tmp_path):
    gr_ulbc("paper", "--packets", 1, "--output", tmp_path)
    tables = {
        path.stem[:4]: list(csv.DictReader(path.with_suffix(".csv").read_text().splitlines()))
        for path in tmp_path.glob("*.png")}
    assert sorted(tables) == ["fig3", "fig4", "fig5", "fig6", "fig7"]
    assert {row["symbol"] for row in tables["fig3"] if row["content"] != "data"} == {"2", "6"}
    assert max(int(row["nodes_max"]) for row in tables["fig5"]
               if row["detector"] == "ulbc") <= 1372
    assert {row["share_of_qrdm"]
            for row in tables["fig6"] if row["detector"] == "qrdm"} == {"1.0"}


@pytest.mark.parametrize("options",
                         ["", "--channel awgn --antennas 1", "--channel epa --speed 0"])
def test_channel_draws_its_four_views(options, tmp_path):
    assert gr_ulbc("channel", *options.split(), "--drops", 20, "--output",
                   tmp_path / "a.svg").stderr == ""
    drawing = (tmp_path / "a.svg").read_text()
    assert all(title in drawing
               for title in ("Delay profile", "First link", "Doppler", "Condition"))


def test_bench_reports_every_part():
    report = json.loads(
        gr_ulbc("bench", "--quick", "--json", "--antennas", 2, "--bandwidth", 3).stdout)
    assert report["instruction_set"] == ulbc.instruction_set()
    assert all(row["per_fft"] > 0 for row in report["kernels"])
    assert "wiener estimator" in [row["name"] for row in report["stages"]]
    assert report["receiver"]["packets"] > 0 and report["transmitter"]["times_its_ffts"] > 0
    assert report["latency"]["median_ms"] <= report["latency"]["p99_9_ms"]
    assert {"real_time_factor", "widest_bandwidth_mhz"} <= report.keys()
    assert [row["bandwidth_mhz"] for row in report["bandwidths"]] == [20, 15, 10, 5, 3, 1.4]
    assert all(row["cores_needed"] == row["cpu_us_a_subframe"] / 500 > 0
               for row in report["bandwidths"])
