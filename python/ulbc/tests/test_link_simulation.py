# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ulbc link --simulate: its JSON, its timeline and its plot."""

import json

import numpy as np
import pytest
from gnuradio import ulbc
from gnuradio.ulbc.two_way import simulation
from gnuradio.ulbc.two_way.settings import Settings
from helpers import gr_ulbc
from stations import SMALL


def simulate(*args):
    return gr_ulbc("link", "--simulate", *SMALL, *args)


def result_of(*args):
    return json.loads(simulate("--json", *args).stdout, parse_constant=pytest.fail)


def small(**arguments):
    link = ulbc.link_config(2, 2, 1.4, burst_format=2)
    return simulation.Simulation(Settings(link), ulbc.channel_model(speed=3), **arguments)


@pytest.mark.parametrize("duplex", ["fdd", "tdd"])
def test_the_json_and_a_seed_that_repeats_it(duplex):
    first, again, other = (simulate("--json", "--duplex", duplex, "--seconds", 0.3, "--speed",
                                    30, "--seed", seed) for seed in (7, 7, 8))
    assert first.stdout == again.stdout and first.stderr == ""
    result = json.loads(first.stdout, parse_constant=pytest.fail)
    assert result["timeline"] != json.loads(other.stdout)["timeline"]
    assert (result["format"], result["version"]) == ("gr-ulbc-link-simulation", 1)
    assert [result[name] for name in ("lost", "duplicated", "reordered", "wrong")] == [0] * 4
    settings, timeline = result["settings"], result["timeline"]
    assert (settings["duplex"], settings["snr"], settings["seed"]) == (duplex, 20, 7)
    assert (settings["link"]["streams"], settings["channel"]["speed"]) == (None, 30)
    assert [point["time"] for point in timeline] == pytest.approx(np.arange(1, 31) / 100)
    assert np.mean([point["goodput"] for point in timeline], 0) == pytest.approx(
        result["goodput"])
    assert 0.01 < result["start_up"] <= 0.25
    for goodput, stats in zip(result["goodput"], result["stations"][::-1]):
        assert stats["time"] == pytest.approx(result["start_up"] + 0.3)
        assert 0 <= stats["delivered"] - round(goodput * 0.3 / 12000) < 60  # came before
    assert min(result["goodput"]) > 1e5


def test_options_reach_the_stations():
    result = result_of("--streams", 1, "--snr", 35, "--seconds", 0.2, "--no-combining",
                       "--precoding", "none", "--detector", "mmse", "--channel", "epa")
    assert {streams for point in result["timeline"] for streams in point["streams"]} == {1}
    assert [result["settings"][name] for name in ("transmissions", "precoding", "detector")
            ] == [1, "none", "mmse"]


def test_steps_and_the_plot(tmp_path):
    result = result_of("--speed", 0, "--seconds", 0.9, "--snr", 25, "--step", "600ms:25",
                       "--step", "0.305:5", "--plot", tmp_path / "a.svg")
    assert result["settings"]["steps"] == [[0.305, 5], [0.6, 25]]
    assert [point["snr"] for point in result["timeline"]] == [25] * 30 + [5] * 30 + [25] * 30
    goodput = np.reshape([sum(point["goodput"]) for point in result["timeline"]], (3, 30))
    before, during, after = goodput[:, 15:].mean(axis=1)
    assert 0 < 2 * during < min(before, after)
    drawing = (tmp_path / "a.svg").read_text()
    assert all(label in drawing for label in ("Goodput", "Streams", "MCS", "from station 1"))


def test_a_link_that_never_comes_up_is_told_and_drawn(tmp_path):
    done = simulate("--snr", -30, "--seconds", 0.1, "--plot", tmp_path / "a.png")
    assert "never connected" in done.stdout
    assert "From station 1: 0.00 Mb/s" in done.stdout and "warning" not in done.stderr
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("seconds, length", [(0.0005, 0.01), (20, 0.01), (20.0005, 0.02),
                                             (3600, 1.8)])
def test_a_timeline_has_at_most_2000_points(seconds, length):
    assert simulation.point_ticks(round(2000 * seconds)) == round(2000 * length)


def test_a_coarser_timeline_changes_nothing_else(monkeypatch):
    fine = small(seconds=0.2055, steps=[(0.1005, 10)]).run()
    monkeypatch.setattr(simulation, "MAX_POINTS", 4)
    coarse = small(seconds=0.2055, steps=[(0.1005, 10)]).run()
    assert [point["time"] for point in coarse.pop("timeline")] == [0.06, 0.12, 0.18, 0.2055]
    assert len(fine.pop("timeline")) == 21 and fine == coarse
