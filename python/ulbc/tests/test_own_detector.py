# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's Python detector in sweeps, the command, the receiver and GRC."""

import functools
import json
import os
import re
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import gr, ulbc
from gnuradio.ulbc.fingerprint import fingerprint
from helpers import (ROOT, STORED, background, feed, gr_ulbc, receive, transmit, wait_until)

MANUAL = re.search(r"```python\n(.*?)\nbuilt_in", (ROOT / "docs/own-detector.md").read_text(),
                   re.S)[1]
LINK = ulbc.link_config(tx=2, rx=2, bandwidth=1.4)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MANUAL)


def wrapped(h, r, noise_variance, modulation, algorithm="mmse"):
    return ulbc.detect(h, r, modulation, algorithm, soft=True,
                       noise_variance=noise_variance).llr


def counts(point):
    return point.packets, point.packet_errors, point.packet_errors_squared, point.bit_errors


@pytest.mark.parametrize("options", [
    {}, {"domain": "time"}, {"decisions": "hard"}, {"channel": "rayleigh"},
    {"link": ulbc.link_config(3, 4, 5, "64qam", "2/3")}])
def test_it_sees_the_channels_and_noise_of_the_built_in_ones(options):
    ours, mine = ulbc.sweep(12.5, ["mmse", wrapped], packets=100, **options).points
    assert mine.detector == "wrapped" and counts(mine) == counts(ours)
    assert mine.vectors == ours.vectors and ours.packet_errors > 0


def test_the_manuals_detector_gives_mmses_per_in_the_command():
    report = json.loads(gr_ulbc("sim", "--snr", 16, "--decisions", "soft", "--packets", 300,
                                "--detector", "mmse,mine.py:my_mmse", "--json", "--plot",
                                "both.png").stdout)
    ours, mine = report["points"]
    assert mine["detector"] == "my_mmse" and Path("both.png").exists()
    assert mine["packet_errors"] == pytest.approx(ours["packet_errors"], abs=1)
    assert mine["per_low"] < mine["per"] < mine["per_high"] < 0.5


def test_the_manuals_detector_decodes_a_recording():
    Path("in").write_bytes(np.random.default_rng(0).bytes(50_000))
    gr_ulbc("tx", "in", "--output", "air.sigmf-meta", "--bandwidth", 5)
    gr_ulbc("rx", "air.sigmf-meta", "--output", "out", "--detector", "mine.py:my_mmse")
    assert Path("out").read_bytes() == Path("in").read_bytes()


def test_batches_are_large_and_may_be_changed():
    sizes = []

    def spy(h, r, noise_variance):
        sizes.append(len(h))
        llr = wrapped(h, r, noise_variance, "16qam")
        h[:] = r[:] = 0
        return llr

    ulbc.sweep(14, [spy, "mmse"], packets=50, output="per.json")
    mine, ours = ulbc.sweep(14, [spy, "mmse"], packets=100, output="per.json").points
    assert sizes == [15000] * 2 and counts(mine) == counts(ours)
    sizes.clear()
    link = ulbc.link_config()
    assert receive(link, transmit(link, [bytes(5900)])[0], detector=spy)[0] == [bytes(5900)]
    assert sizes == [6000]


def rounded(values):
    """To 7 bits over their range, as PyTorch's dynamic quantisation does."""
    step = np.ptp(values) / 127
    return np.round(values / step) * step


class DynamicLayer:
    __module__ = "torch.ao.nn.quantized.dynamic.modules.linear"

    def __call__(self, values):
        return rounded(values)


@pytest.mark.parametrize("uncoded, vectors", [(False, 360), (True, 180)])
def test_dynamic_quantisation_gets_a_packet_a_call(monkeypatch, uncoded, vectors):
    monkeypatch.setitem(sys.modules, "torch", types.ModuleType("torch"))

    def through(layer):
        return lambda h, r, noise_variance: layer(wrapped(h, r, noise_variance, "16qam"))

    def packet_by_packet(llr):
        return np.concatenate([rounded(each) for each in np.split(llr, len(llr) // vectors)])

    detectors = [through(each) for each in (DynamicLayer(), packet_by_packet, rounded)]
    ours, apart, together = ulbc.sweep(20, detectors, link=LINK, packets=300,
                                       uncoded=uncoded).points
    assert counts(ours) == counts(apart) and ours.bit_errors < together.bit_errors / 2


def test_a_derived_dynamic_layer_is_found_among_opaque_parts(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", types.ModuleType("torch"))
    parts = (_ for _ in ()), type("Derived", (DynamicLayer,), {})(), (_ for _ in ())
    sizes = set()

    def detector(h, r, noise_variance):
        sizes.add(len(h))
        return parts[1](wrapped(h, r, noise_variance, "16qam"))

    ulbc.sweep(20, detector, link=LINK, packets=50)
    assert sizes == {360}


def test_it_is_spared_samples_that_are_not_finite():
    streams, _ = transmit(LINK, [bytes(500), b"second"])
    streams[:, 2500:3500] = np.nan
    assert receive(LINK, streams, detector="mine.py:my_mmse")[0] == [b"second"]


def test_names_that_clash_get_numbers():
    def mmse(h, r, noise_variance):
        return wrapped(h, r, noise_variance, "16qam")

    zf = functools.partial(wrapped, algorithm="zf")
    result = ulbc.sweep(14, [mmse, "mmse", wrapped, zf, wrapped], packets=1)
    assert [p.detector for p in result.points] == ["mmse-2", "mmse", "wrapped", "wrapped-2"]


def raises(h, r, noise_variance):
    return 1 / 0


def exits(h, r, noise_variance):
    sys.exit(3)


FAULTS = [
    (raises, r"'raises': it raised ZeroDivisionError.*test_own_detector.py, line \d+"),
    (exits, "SystemExit: 3"), (lambda h, r, n: None, "array of real, signed LLRs"),
    (lambda h, r, n: r, "complex64"), (lambda h, r, n: r.real, r"shape \(\d+, 8\) for 2 str"),
    (lambda h, r, n: np.full((len(h), 8), np.nan), "NaN")]


@pytest.mark.parametrize("detector, message", FAULTS)
def test_a_fault_gives_a_clear_error(detector, message):
    with pytest.raises((ValueError, RuntimeError), match=message):
        ulbc.sweep(10, detector, link=LINK, output="kept.json")
    assert ulbc.SweepResult.load("kept.json").points[0].packets == 0

    graph, receiver = gr.top_block(), ulbc.receiver(LINK, detector=detector, threads=3)
    feed(graph, transmit(LINK, [bytes(3000)] * 9)[0], receiver)
    graph.run()
    assert re.search(message, receiver.error()) and receiver.stats()["delivered"] == 0


@pytest.mark.parametrize("name, text, message", [
    ("absent.py:f", "", "there is no file"), ("bad.py:f", "def g(h, r, n): 0", "It has: g"),
    ("bad.py:f", "def f(:", "SyntaxError"), ("bad.py:f", "import nil", "bad.py, line 1"),
    ("bad.py:f", "def f(h, r): 0", "must take"), ("mine.py", "", "mine.py:NAME"),
    ("absent.so:f", "", "cannot load a detector")])
def test_a_detector_that_cannot_be_loaded_gets_one_line(name, text, message):
    Path("bad.py").write_text(text)
    done = gr_ulbc("sim", "--detector", name, status=2)
    assert message in done.stderr and done.stderr.count("\n") == 1


def test_rx_ends_with_the_detectors_error():
    Path("bad.py").write_text("def f(h, r, n):\n    raise KeyError('weights')")
    done = gr_ulbc("rx", STORED / "recording-v1.sigmf-meta", "--output", "out", "--detector",
                   "bad.py:f", status=1)
    assert "KeyError: 'weights'" in done.stderr and not Path("out").exists()


@pytest.mark.parametrize("ending", [
    "", "del graph, receiver", "sys.exit(0)",
    "graph.lock(); graph.unlock(); graph.stop(); graph.wait()"])
def test_a_running_flowgraph_never_hangs_on_the_gil(ending):
    script = f"""
import sys, time
from gnuradio import blocks, gr, ulbc
def slow(h, r, noise_variance):
    time.sleep(0.01)
    return ulbc.detect(h, r, noise_variance=noise_variance, soft=True).llr
def main():
    link, graph = ulbc.link_config(2, 2, 1.4), gr.top_block()
    transmitter, receiver = ulbc.transmitter(link), ulbc.receiver(link, detector=slow)
    graph.connect(blocks.null_source(1), transmitter)
    ulbc.connect_antennas(graph, 2, transmitter, receiver)
    graph.start()
    while not receiver.stats()["delivered"]:
        time.sleep(0.01)
    {ending or "return graph"}
kept = main()
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == 0


def test_a_sweep_resumes_until_the_source_changes():
    sim = ["sim", "--snr", 15, "--detector", "mine.py:my_mmse", "--json", "--packets"]
    gr_ulbc(*sim, 50, "--output", "per.json")
    assert gr_ulbc(*sim, 100, "--output", "per.json").stdout == gr_ulbc(*sim, 100).stdout
    before = Path("per.json").read_bytes()
    Path("mine.py").write_text(MANUAL.replace("(1 - error) / error", "1 / error"))
    done = gr_ulbc(*sim, 150, "--output", "per.json", status=2)
    assert "source of the detector 'my_mmse' has changed" in done.stderr
    assert Path("per.json").read_bytes() == before


@pytest.mark.parametrize("old, new, changes", [
    ("SCALE = 2", "SCALE = 3", True), ("x + 1", "x + 2", True), ("ones(3)", "ones(4)", True),
    ("gain=1", "gain=2", True), ("Net(5)", "Net(6)", True), ("self.k * x", "self.k + x", True),
    ("packets = 10", "packets = 20", False)])
def test_the_digest_follows_what_a_function_uses(old, new, changes):
    source = """
import numpy as np
SCALE = 2; weights = np.ones(3); packets = 10
class Net:
    def __init__(self, k): self.k = k
    def __call__(self, x): return self.k * x
net = Net(5)
def helper(x): return x + 1
def f(h, r, n, gain=1): return [net(helper(x)) * SCALE * weights for x in r]
"""

    def digest(text):
        space = {"__name__": "__main__"}
        exec(text, space)
        return fingerprint(space["f"])

    assert (digest(source) != digest(source.replace(old, new))) == changes


def test_counts_of_another_revision_are_not_carried_on():
    ulbc.sweep(14, packets=50, output="per.json")
    stored = json.loads(Path("per.json").read_bytes())
    stored["config"]["revision"] += 1
    Path("per.json").write_text(json.dumps(stored))
    with pytest.raises(ValueError, match="another gr-ulbc version"):
        ulbc.sweep(14, packets=100, output="per.json")
    assert ulbc.SweepResult.load("per.json").points[0].packets == 50


def test_a_cluster_runs_functions_and_files():
    distributed = pytest.importorskip("distributed")
    detectors = ["mine.py:my_mmse", lambda h, r, n: np.ones((len(h), 16))]
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1",
                                  dashboard_address=None) as cluster:
        remote = ulbc.sweep(14, detectors, packets=100, scheduler=cluster.scheduler_address)
    assert remote.points == ulbc.sweep(14, detectors, packets=100).points


@pytest.mark.parametrize("field", ['"mine.py:my_mmse"', "module.my_mmse"])
def test_in_grc(field, tmp_path):
    graph = yaml.safe_load((ROOT / "apps/examples/first_link.grc").read_bytes())
    source = MANUAL.replace("    labels =", "    open('called', 'w').close()\n    labels =")
    Path("mine.py").write_text(source)
    graph["blocks"].append({"name": "module", "id": "epy_module", "states": {"state": True},
                            "parameters": {"source_code": source}})
    next(block for block in graph["blocks"]
         if block["id"] == "ulbc_receiver")["parameters"]["detector"] = field
    Path("own.grc").write_text(yaml.safe_dump(graph))
    subprocess.run(["grcc", "own.grc"], check=True, env={
        **os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(tmp_path)})
    with background(sys.executable, "first_link.py", log="log"):
        wait_until(lambda: "sequence . " in Path("log").read_text())
    assert Path("called").exists()


def with_posteriors(h, r, noise_variance, modulation, prior_llr, posterior_llr, algorithm):
    return ulbc.detect(h, r, modulation, algorithm, soft=True, noise_variance=noise_variance,
                       prior_llr=prior_llr, posterior_llr=posterior_llr).llr


def with_priors(h, r, noise_variance, modulation, prior_llr, algorithm):
    return ulbc.detect(h, r, modulation, algorithm, soft=True, noise_variance=noise_variance,
                       prior_llr=prior_llr).llr


@pytest.mark.parametrize("wrapper", [with_posteriors, with_priors])
@pytest.mark.parametrize("algorithm", ["mmse-pic", "ep"])
def test_it_gets_the_feedback_of_the_built_in_ones(wrapper, algorithm):
    ours, mine = ulbc.sweep(11.5, [algorithm, functools.partial(wrapper, algorithm=algorithm)],
                            link=ulbc.link_config(bandwidth=5), packets=150, passes=6).points
    assert counts(mine) == counts(ours) and ours.second_passes > 1.5 * ours.packet_errors > 0


def test_a_wrapper_that_changes_its_priors_gets_no_posteriors():
    def copied(h, r, noise_variance, prior_llr):
        return with_priors(h, r, noise_variance, "16qam", prior_llr.astype(float), "mmse-pic")

    def erased(h, r, noise_variance, prior_llr):
        prior_llr *= 0
        return with_priors(h, r, noise_variance, "16qam", prior_llr, "mmse-pic")

    ours, same, blind = ulbc.sweep(11.5, ["mmse-pic", copied, erased], packets=100).points
    assert counts(same) == counts(ours) and blind.packet_errors > 2 * ours.packet_errors


def test_it_gets_the_weights_and_repeats_of_a_list_search():
    mine = functools.partial(with_posteriors, algorithm="ulbc")
    ours, copy = ulbc.sweep(12, ["ulbc", mine], packets=100, passes=3).points
    assert abs(copy.packet_errors - ours.packet_errors) <= 1 < ours.packet_errors
    ours, copy = ulbc.sweep(
        60, ["ulbc", functools.partial(wrapped, algorithm="ulbc")], packets=200,
        link=ulbc.link_config(2, 2, 5, "256qam"), estimator="linear",
        channel=ulbc.channel_model(tx=2, rx=2, speed=160)).points
    assert counts(copy) == counts(ours) and copy.second_passes == ours.second_passes > 0


def test_posteriors_need_their_priors():
    h, r, llr = np.eye(2), np.ones((3, 2)), np.zeros((3, 8))
    for cause, given in (("needs the prior_llr", {"posterior_llr": llr}),
                         ("posterior_llr must", {"prior_llr": llr, "posterior_llr": llr.T}),
                         ("posterior_llr has a NaN",
                          {"prior_llr": llr, "posterior_llr": llr * np.nan})):
        with pytest.raises(ValueError, match=cause):
            ulbc.detect(h, r, algorithm="mmse-pic", noise_variance=1, **given)
