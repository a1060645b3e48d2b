# SPDX-License-Identifier: GPL-3.0-or-later
"""Values as people type them, and outputs as other Unix tools have them."""

import json
import os
import subprocess
from fractions import Fraction

import pytest
from gnuradio import ulbc
from gnuradio.ulbc.cli import typed
from gnuradio.ulbc.units import quantity
from helpers import COMMAND, gr_ulbc

SIM = "gr_ulbc sim --antennas 2 --bandwidth 1.4 --packets 50 --snr 20"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{os.path.dirname(COMMAND)}:{os.environ['PATH']}")


def shell(script):
    return subprocess.run(["bash", "-eo", "pipefail", "-c", script], check=True,
                          stdout=subprocess.PIPE, timeout=200).stdout


@pytest.mark.parametrize("text, unit, value", [
    ("2.4G", "Hz", 2.4e9), (" 2.4 ghz", "Hz", 2.4e9), ("20mhz", "Hz", 2e7),
    ("7.68MS/s", "Hz", 7.68e6),
    ("312.5k", "Hz", 312500), ("−5 dB", "dB", -5), ("0.3µs", "s", 3e-7), ("5ms", "s", 5e-3),
    ("10 m/s", "km/h", 36), ("1e3k", "", 1e6), ("25%", "", 0.25)])
def test_quantities(text, unit, value):
    assert quantity(text, unit) == value


@pytest.mark.parametrize("text, unit",
                         [("1,4", "Hz"), ("20 dB", "Hz"), ("5k", "dB"), ("", "s")])
def test_wrong_quantities(text, unit):
    with pytest.raises(ValueError, match="comma|not a number"):
        quantity(text, unit)


@pytest.mark.parametrize("name, clean, forms", [
    ("modulation", "64qam", ["64QAM", "QAM64", "64-QAM", " qam_64"]),
    ("modulation", "qpsk", ["4-QAM"]),
    ("rate", "2/3", [2 / 3, "0.67", Fraction(2, 3), "2 / 3", "4/6"]),
    ("bandwidth", 1.4, [1.4e6, "1.4MHz", "1400 kHz", "1.4"]),
    ("interleaver", "s-random", ["S_Random"]),
    ("iterations", 10, [1e1])])
def test_a_link(name, clean, forms):
    assert {ulbc.link_config(**{name: form})
            for form in forms} == {ulbc.link_config(**{name: clean})}


def test_the_command():
    def result(words):
        return json.loads(gr_ulbc("sim", "--json", "--packets", 50, *words.split()).stdout)

    assert result("--antennas 2x3 --modulation QAM16 --channel TDL_A --detector MMSE,K-best "
                  "--rate 0.75 "
                  "--bandwidth 3MHz --carrier 2.4G --delay-spread 30ns --snr 12dB --decisions "
                  "Soft "
                  "--estimator Wiener --speed 10m/s") == result(
        "--tx 2 --rx 3 --channel tdl-a --detector mmse,qrdm --rate 3/4 --bandwidth 3 "
        "--carrier 2.4e9 "
        "--delay-spread 3e-8 --snr 12 --decisions soft --estimator wiener --speed 36")


@pytest.mark.parametrize("make, hint", [
    (lambda: ulbc.channel_model(carrier=3.7), "3.7e9"),
    (lambda: ulbc.channel_model(carrier=2400), "2400e6"),
    (lambda: ulbc.sweep(9, channel=ulbc.channel_model(carrier=3.7e6)), "too low for a signal"),
    (lambda: ulbc.channel_model("custom", delays=[0, 70], powers=[0, 0]), "70e-9"),
    (lambda: ulbc.link_config(bandwidth=7.68e6), "that of bandwidth 5"),
    (lambda: ulbc.mimo_channel("eva", sample_rate=30.72), "30.72e6"),
    (lambda: ulbc.link_config(rate=0.6), "choose from 1/3")])
def test_values_without_sense_get_a_hint(make, hint):
    with pytest.raises(ValueError, match=hint):
        make()


def test_ranges():
    assert typed.snr_list("[1, 2 3:5]") == [1, 2, 3, 4, 5]
    with pytest.warns(UserWarning, match="write 0:2:20"):
        typed.snr_list("0:20:2")
    assert "write 10:2:20" in gr_ulbc("sim", "--snr", "10:20:2", status=2).stderr
    assert "2.4e9" in gr_ulbc("tx", COMMAND, "--output", "a", "--frequency", 2.4,
                              status=2).stderr


def test_streams_get_data_alone_and_lose_nothing():
    log = shell(f"echo first >log; {SIM} --csv /dev/stdout >>log; cat log").splitlines()
    assert log[0] == b"first" and log[-2].startswith(b"snr_db,")
    assert shell(f"{SIM} --csv -").startswith(b"snr_db,")
    assert shell(f"{SIM} --output - | gr_ulbc plot - --output -").startswith(b"\x89PNG")
    assert json.loads(
        shell(f"mkfifo pipe; {SIM} --output pipe >/dev/null & cat pipe"))["complete"]
    assert shell("echo hello | gr_ulbc tx - --output - --antennas 1 --bandwidth 1.4 "
                 "| gr_ulbc rx - --output -") == b"hello\n"
    assert sorted(os.listdir()) == ["log", "pipe"]


def test_gnu_radios_log_stays_out_of_json():
    shell("echo hello | gr_ulbc tx - --output a --antennas 2 --bandwidth 1.4")
    done = gr_ulbc("inspect", "a", "--tx", 1, "--json")
    assert json.loads(done.stdout)["findings"] and "receiver" in done.stderr


def test_extension_and_content_agree():
    assert shell(f"{SIM} --output r.tsv >/dev/null; cat r.tsv").startswith(b"snr_db\t")
    for option, name in (("--output", "r.png"), ("--csv", "r.json"), ("--csv", "r.xlsx")):
        assert "should end in" in gr_ulbc("sim", option, name, status=2).stderr
