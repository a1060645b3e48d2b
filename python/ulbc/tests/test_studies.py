# SPDX-License-Identifier: GPL-3.0-or-later
"""Uncoded curves, a varied parameter, figures, and objects in a notebook."""

import copy
import csv
import inspect
import json
import math
import pickle
import re

import numpy as np
import pytest
from gnuradio import ulbc
from helpers import BITS, assert_mean, exhaustive, gaussian, gr_ulbc, qam, rayleigh
from scipy.special import erfc

SMALL = {"link": ulbc.link_config(2, 2, 1.4), "packets": 50}
QUICK = ["--antennas", 2, "--bandwidth", 1.4, "--packets", 50]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


def q(x):
    return erfc(x / 2**0.5) / 2


def assert_inside(value, interval, width=0.12):
    """Twice the 95% interval, which must be narrow."""
    low, high = interval
    assert abs(value - (low + high) / 2) < high - low < width * value


def test_awgn_has_the_closed_forms():
    point, = ulbc.sweep(ebn0=7, link=ulbc.link_config(1, 1), channel="awgn", uncoded=True,
                        packets=200).points
    d = (0.8 * 10**0.7) ** 0.5
    assert point.ebn0_db == pytest.approx(7)
    assert_inside((3 * q(d) + 2 * q(3 * d) - q(5 * d)) / 4, point.ber_interval)
    assert_inside(1 - (1 - 1.5 * q(d)) ** 2, point.ser_interval)


@pytest.mark.parametrize("tx, rx, snr, model", [(4, 4, 15, "rayleigh"), (2, 4, 5, "rayleigh"),
                                                (8, 128, -6, "rayleigh"), (2, 2, 8, "tdl-c")])
def test_zero_forcing_has_the_closed_form(tx, rx, snr, model):
    """QPSK with rx - tx + 1 branches of diversity."""
    point, = ulbc.sweep(snr, "zf", link=ulbc.link_config(tx, 16, modulation="qpsk"),
                        uncoded=True,
                        channel=ulbc.channel_model(model, tx, rx, speed=0),
                        packets=150 if model == "rayleigh" else 1500).points
    gain, branches = 10 ** (snr / 10) / tx / 2, rx - tx + 1
    mu = (gain / (1 + gain)) ** 0.5
    assert_inside(((1 - mu) / 2) ** branches * sum(
        math.comb(branches - 1 + k, k) * ((1 + mu) / 2) ** k for k in range(branches)),
                  point.ber_interval)


def test_uncoded_from_the_command_with_an_own_detector(tmp_path):
    (tmp_path / "own.py").write_text(
        "from gnuradio import ulbc\n"
        "def own(h, r, n):\n    return ulbc.detect(h, r, '16qam', 'zf', soft=True, "
        "noise_variance=n).llr\n")
    words = ["sim", "--uncoded", "--tx", 2, "--rx", 20, "--snr", 0, "--packets", 50]
    stored = json.loads(gr_ulbc(*words, "--detector", "zf,own.py:own", "--json").stdout)
    ours, own = stored["points"]
    assert stored["version"] == 2 and 0 < ours["ber"] == own["ber"] < ours["ser"] == own["ser"]
    assert "2x20, 16qam, uncoded" in gr_ulbc(*words).stdout
    assert "needs the decoder" in gr_ulbc(*words, "--detector", "cascade", status=2).stderr


@pytest.mark.parametrize("modulation", BITS)
def test_demodulate(modulation):
    random = np.random.default_rng(0)
    bits = random.integers(0, 2, (3, 7, BITS[modulation]))
    assert np.array_equal(ulbc.demodulate(qam(bits), modulation), bits.reshape(3, -1))
    r = gaussian(random, 30)
    gaps = exhaustive(np.ones((30, 1, 1)), r[:, None], modulation)[1].ravel()
    assert np.allclose(ulbc.demodulate(r, modulation, 0.1), gaps / 0.1, atol=1e-3)
    assert np.array_equal(ulbc.demodulate(r, modulation), gaps > 0)


@pytest.mark.parametrize("rx", [17, 128])
def test_many_receive_antennas(rx):
    h, r, variance, _ = rayleigh(50, 3, rx, "qpsk", -5)
    h[0, :, 1], h[1] = h[0, :, 0], 0
    for matrices in (h, h[5]):
        found = ulbc.detect(matrices, r, "qpsk", "sphere", soft=True, noise_variance=variance)
        gaps = exhaustive(np.broadcast_to(matrices, h.shape), r, "qpsk")[1]
        assert np.allclose(found.llr, gaps / variance, atol=2e-2)
    h[7, -1, -1] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        ulbc.detect(h, r)
    for model in ("scme-urban-macro", "cdl-b", "eva"):
        assert_mean(np.mean(abs(ulbc.channel_response(model, 0, 0, 30, tx=8, rx=rx)) ** 2,
                            (1, 2, 3, 4)), 1)


def test_batch_axes():
    h, r, variance, _ = rayleigh(24, 2, 3)
    priors = np.random.default_rng(0).normal(size=(24, 8))
    flat = ulbc.detect(np.repeat(h[:6], 4, 0), r, soft=True, noise_variance=variance,
                       prior_llr=priors)
    found = ulbc.detect(h[:6].reshape(2, 3, 1, 3, 2), r.reshape(2, 3, 4, 3), soft=True,
                        noise_variance=np.full((2, 1, 1), variance),
                        prior_llr=priors.reshape(2, 3, 4, 8))
    for name in ("llr", "bits", "symbols", "nodes"):
        each = getattr(flat, name)
        assert np.array_equal(getattr(found, name), each.reshape((2, 3, 4) + each.shape[1:]))


@pytest.mark.parametrize("name, values, alone", [
    ("m", [1, 16], lambda m: {"m": m}),
    ("speed", [0, 400], lambda speed: {"channel": ulbc.channel_model(speed=speed)}),
    ("antennas", [1, 3], lambda n: {"link": ulbc.link_config(n, n, 1.4)}),
    ("pilot-spacing", [2, 12],
     lambda n: {"link": ulbc.link_config(2, 2, 1.4, pilot_spacing=n)}),
    ("MCS", ["QPSK:1/3", "64qam 0.75"],
     lambda text: {"link": ulbc.link_config(2, 2, 1.4, *re.split("[: ]", text))})])
def test_a_varied_sweep_is_its_separate_sweeps(name, values, alone):
    ulbc.sweep(12, vary={name: values[1:]}, output="r.json", **SMALL)
    ulbc.sweep(12, vary={name: values[:1]}, output="r.json", **SMALL)
    result = ulbc.SweepResult.load("r.json")
    assert result.complete and len(result.points) == 2
    for value in values:
        point, = result.curve("ulbc", value)
        separate, = ulbc.sweep(12, **{**SMALL, **alone(value)}).points
        assert {**vars(point), "value": None} == vars(separate)
    assert len(result.plot().axes[0].lines[0].get_xdata()) > 0


def test_a_stored_sweep_grows_and_loses_nothing():
    ulbc.sweep(10, "mmse", output="r.json", **SMALL)
    stored = ulbc.SweepResult.load("r.json")
    stored.points[0].bit_errors = 1  # shows whether it is simulated again
    stored.save("r.json")
    ulbc.sweep([10, 14], "ulbc,mmse", output="r.json", **SMALL)
    result = ulbc.sweep(12, "ulbc", output="r.json", **SMALL)
    assert result.points == ulbc.SweepResult.load("r.json").points and result.complete
    assert [p.snr_db
            for p in result.curve("mmse")] == [
                10, 14] and result.curve("mmse")[0].bit_errors == 1
    assert result.curve("ulbc") == ulbc.sweep([10, 12, 14], **SMALL).points
    with pytest.raises(ValueError, match="varies nothing"):
        ulbc.sweep(12, output="r.json", vary={"m": [4]}, **SMALL)


def test_headings_and_figures_say_what_ran():
    text = gr_ulbc("sim", *QUICK, "--snr", "10,14", "--detector", "ulbc,cascade", "--carrier",
                   "2.4G",
                   "--vary", "speed=3,300", "--output", "r.json").stdout
    assert "ulbc (hard, M = 64); cascade (soft, M = 64)" in text and "2.4 GHz" in text
    result = ulbc.SweepResult.load("r.json")
    axes, = result.plot("throughput", "speed").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Speed (km/h)", "Throughput (Mb/s)")
    assert axes.lines[0].get_label() == "ulbc (hard, M = 64), SNR 10 dB"
    peak = SMALL["link"].packets_per_subframe * SMALL["link"].payload_bytes * 8 / 500
    assert axes.lines[0].get_ydata() == pytest.approx(
        [peak * (1 - result.curve("ulbc", speed)[0].per) for speed in (3, 300)])
    line = result.plot("ber", "Eb/N0").axes[0].lines[0]
    assert line.get_xydata().tolist() == [[p.ebn0_db, p.ber] for p in result.curve("ulbc", 3)]
    gr_ulbc("plot", "r.json", "--y", "work", "--size", "3.5x3", "--output", "r.pdf")
    assert b"Type3" not in open("r.pdf", "rb").read()
    assert "uncoded" in gr_ulbc("plot", "r.json", "--y", "ser", status=2).stderr


def test_a_users_text_stays_text():
    result = ulbc.sweep(10, **SMALL)
    for name in ("_a$\\frac{$.json", "=1+1.json"):
        result.save(name)
    gr_ulbc("plot", "_a$\\frac{$.json", "=1+1.json", "--output", "r.csv")
    assert [row["file"] for row in csv.DictReader(open("r.csv"))][1] == "'=1+1.json"
    gr_ulbc("plot", "_a$\\frac{$.json", "=1+1.json", "--title", "$5 or $6", "--output",
            "r.svg")
    assert "frac{" in open("r.svg").read()


@pytest.mark.parametrize("make, other, text", [
    (ulbc.link_config, {"seed": 3}, "4x4, 20 MHz, 16qam, rate 1/2, seed=3"),
    (lambda **o: ulbc.TurboCode(40, **o), {"rate": 1 / 3}, "TurboCode(k=40, rate='1/3')"),
    (ulbc.channel_model, {"model": "EVA", "tx_correlation": 0.5},
     "channel_model(model='eva', tx_correlation=[0.5])"),
    (lambda gain=1: ulbc.channel_model("replay", matrices=np.full((5, 2, 1), gain)),
     {"gain": -1},
     "channel_model(model='replay', tx=1, rx=2, matrices=array(5, 2, 1))"),
    (lambda **o: ulbc.interferer(3, **o), {"duty": "50%"}, "interferer(level=3.0, duty=0.5)")])
def test_objects_are_values(make, other, text):
    value = make(**other)
    assert repr(value) == text and value != make() and value != text
    for twin in (make(**other), copy.copy(value), copy.deepcopy(value),
                 pickle.loads(pickle.dumps(value))):
        assert twin == value and hash(twin) == hash(value)


@pytest.mark.parametrize("name", sorted(set(ulbc.__all__) - {
    "companion", "Choice", "Point", "Detection", "instruction_set", "instruction_sets",
    "use_instruction_set"}))
def test_help_explains_each_parameter(name):
    member = getattr(ulbc, name)
    for parameter in inspect.signature(member).parameters:
        assert re.search(rf"\b{parameter}\b", member.__doc__), parameter


def test_a_channel_takes_its_antennas_from_the_link():
    link, channel = ulbc.link_config(2, 3, 1.4), ulbc.channel_model("eva")
    assert ulbc.mimo_channel(channel, link=link).output_signature().min_streams() == 3
    assert ulbc.sweep(9, link=link, channel=channel, packets=1).config["channel"]["rx"] == 3
    assert ulbc.sweep(9, channel=channel.for_link(link), packets=1).config["link"]["rx"] == 3
    with pytest.raises(ValueError, match="but the link has"):
        ulbc.sweep(9, link=link, channel=ulbc.channel_model("eva", 4, 4))
