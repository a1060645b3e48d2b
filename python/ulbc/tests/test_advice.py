# SPDX-License-Identifier: GPL-3.0-or-later
"""The advice of inspect and rx: more gain only against noise, and a cause only on evidence."""

import json
import re
import threading

import numpy as np
import pytest
import zmq
from air import FAULTS, Air
from gnuradio.ulbc.cli import main, rx
from gnuradio.ulbc.diagnosis.levels import Levels
from gnuradio.ulbc.diagnosis.report import Report, examine
from helpers import STAND_IN, STORED, gaussian, gr_ulbc
from spoilt import Scene, at_rate, converted, imaged, low_passed, rapp

#: Those without a margin have no gap but the zeros that end each burst.
SCENES = {"1x1": dict(link=(1, 1, 1.4, "64qam", "3/4")),
          "2x2": dict(link=(2, 2, 5, "256qam", "3/4"), taps=3, cfo=-21e3, margin=0,
                      subframes=2),
          "2x4": dict(link=(2, 4, 3, "64qam", "3/4"), gap=3000, cfo=900, subframes=2),
          "4x4": dict(link=(4, 4, 10, "64qam", "2/3"), taps=3, cfo=3e3, margin=0, subframes=1),
          "1x2": dict(link=(1, 2, 20, "256qam", "2/3"), taps=4, subframes=1),
          # Burst format 2. Their last subframes are short.
          "shared": dict(link=(4, 2, 3, "256qam", "5/6"), taps=3, cfo=3e3, subframes=1.5,
                         pdus=4),
          "short": dict(link=(2, 2, 5, "256qam", "3/4"), burst_format=2, subframes=0.15,
                        margin=0),
          "shortest": dict(link=(1, 1, 1.4, "64qam", "5/6"), subframes=0.1),
          "8x1": dict(link=(8, 1, 1.4, "256qam", "3/4"), subframes=3.4),
          "precoded": dict(link=(4, 4, 3, "256qam", "5/6"), streams=2, subframes=2.1, gap=2000,
                           precoder=[[1, 1], [1j, -1], [-1, 1], [1, 1j]])}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report_on(link, samples):
    return examine(link, [samples.astype(np.complex64)].__iter__, passes=4)


def said(scene, samples):
    return {each.code: each.message for each in report_on(scene.link, samples).findings}


def inspected(capsys, *words):
    assert main(["inspect", *map(str, words), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    return report, {each["code"]: each["message"] for each in report["findings"]}


def with_noise_of_its_own(scene):
    return scene.air(scene.sent + 0.5 * (scene.sent != 0) * gaussian(scene.random,
                                                                     *scene.sent.shape))


SPOILT = {
    "sent compressed": ("compression", "2x2 4x4 short",
                        lambda s: s.noisy(s.air(rapp(s.sent, 0.8)))),
    "heard compressed": ("compression", "1x1 8x1", lambda s: rapp(s.air(), 0.7)),
    "sent image": ("iq_imbalance", "2x2 2x4 shared",
                   lambda s: s.noisy(s.air(imaged(s.sent, 0.4j)))),
    "heard image": ("iq_imbalance", "1x2 shortest",
                    lambda s: imaged(s.noisy(s.air()), 0.3)),
    "echo": ("echo", "1x1 2x2 4x4 shared 8x1", lambda s: s.noisy(s.echoed(0.5, 5))),
    "phase noise": ("phase_noise", "1x1 2x2 precoded", lambda s: s.noisy(s.wandering(600))),
    "lost": ("lost_samples", "1x1 4x4 shared", lambda s: s.without(200)),
    "zeros": ("lost_samples", "2x4 precoded", lambda s: s.without(1500, fill=True)),
    "clock": ("sample_rate", "2x2", lambda s: s.noisy(at_rate(s.air(), 1.001))),
    "clipped": ("clipping", "2x2", lambda s: converted(s.noisy(s.air()), 3000, 2048)),
    "noisy transmitter": ("unknown_cause", "1x1 2x4 shortest 8x1",
                          lambda s: s.noisy(with_noise_of_its_own(s))),
}


@pytest.mark.parametrize("fault, scene", [
    (fault, scene) for fault in SPOILT for scene in SPOILT[fault][1].split()])
def test_a_strong_signal_gets_its_fault_and_no_gain(fault, scene):
    code, _, spoil = SPOILT[fault]
    scene = Scene(**SCENES[scene])
    findings = said(scene, spoil(scene))
    assert list(findings) == [code] and "Raise the gain" not in findings[code]


def test_the_figures_in_the_findings_are_the_true_ones():
    scene = Scene(**SCENES["2x2"])
    for samples, figure in ((scene.echoed(0.4, 3), "14.1 us apart"),
                            (imaged(scene.air(), 0.178), "at about -15 dB"),
                            (at_rate(scene.air(), 7.69 / 7.68), "--sample-rate 7.69M")):
        assert figure in str(said(scene, scene.noisy(samples)))
    scene = Scene(**SCENES["1x1"])
    assert "stand 30 dB above the noise between" in said(
        scene, scene.noisy(with_noise_of_its_own(scene), 30))["unknown_cause"]


def in_bursts(scene):
    return scene.air().any(1, keepdims=True)


WEAK = {"plain": (" ".join(SCENES), lambda s, y: y),
        "filtered": ("2x2", lambda s, y: low_passed(y, s.link)),
        "cut at the band's edges": ("1x1 2x4", lambda s, y: low_passed(y, s.link, 0.51)),
        "squelched": ("1x1 2x4", lambda s, y: y * in_bursts(s)),
        "gain control": ("2x4", lambda s, y: y * np.where(in_bursts(s), 1, 3)),
        "8 bits and DC": ("1x1", lambda s, y: converted(y + 0.5, 12, 128)),
        "a faint image": ("2x2", lambda s, y: imaged(y, 0.06)),
        "a faint echo": ("2x2", lambda s, y: y + 0.1 * np.roll(s.air(), 100, 0)),
        "80 ppm": ("1x2", lambda s, y: at_rate(y, 1.00008))}


@pytest.mark.parametrize("kind, scene", [
    (kind, scene) for kind in WEAK for scene in WEAK[kind][0].split()])
def test_a_weak_signal_gets_more_gain_and_nothing_else(kind, scene):
    scene = Scene(**SCENES[scene], seed=1)
    findings = said(scene, WEAK[kind][1](scene, scene.noisy(scene.air(), 7)))
    assert list(findings) == ["low_snr"] and "Raise the gain" in findings["low_snr"]


@pytest.mark.parametrize("scene, words", [("1x1", "stand 4"),
                                          ("2x2", "echo or filtered noise")])
@pytest.mark.parametrize("echoed", [lambda s: s.reverberant(0.5, 2),
                                    lambda s: s.air() + 0.4 * np.roll(s.air(), 2000, 0)])
def test_an_echo_that_fills_the_gaps_is_no_noise(scene, words, echoed):
    """Only the first scene has a quiet stretch, before its first burst."""
    scene = Scene(**{**SCENES[scene], "margin": 20 * (scene == "1x1")})
    findings = said(scene, scene.noisy(echoed(scene), 45))
    assert list(findings) == ["unknown_cause"] and words in findings["unknown_cause"]


def test_slight_clipping_does_not_hide_that_a_signal_is_weak():
    scene = Scene(**SCENES["1x1"])
    findings = said(scene, converted(scene.noisy(scene.air(), 10), 800, 2048))
    assert list(findings) == ["clipping", "low_snr"]
    assert "raise the transmit power, or lower the modulation" in findings["low_snr"]


@pytest.mark.parametrize("hertz", [300, -4000])
def test_a_strong_carrier_near_dc_is_no_distortion(hertz):
    scene = Scene((2, 2, 3, "64qam", "3/4"), gap=3000, subframes=2)
    turns = hertz / scene.link.sample_rate * np.arange(len(scene.sent))[:, None]
    samples = scene.noisy(scene.air(), 35) + 2 * np.exp(2j * np.pi * turns)
    report = report_on(scene.link, samples)
    assert report.evidence.verdicts and not any(v.faults for v in report.evidence.verdicts)


@pytest.mark.parametrize("scene, swapped", [("2x2", [1]), ("2x4", [0, 2, 3])])
def test_an_antenna_with_i_and_q_swapped_is_not_dead(scene, swapped):
    scene = Scene(**SCENES[scene])
    samples = scene.noisy(scene.air())
    samples[:, swapped] = 1.2j * samples[:, swapped].conj()
    report = report_on(scene.link, samples)
    assert [(each.code, each.antenna) for each in report.findings] == [
        ("spectrum_inverted", antenna) for antenna in swapped]
    assert report.stats["delivered"] == 3


def test_the_progress_counts_no_burst_from_before_rx_listened(capsys, monkeypatch):
    def listen(listener, *args, original=rx.Listener.listen):
        original(listener, *args)
        print(listener._progress())

    monkeypatch.setattr(rx.Listener, "listen", listen)
    scene = Scene((1, 1, 1.4), subframes=1)
    np.save("a.npy", scene.noisy(scene.air())[scene.first + scene.burst - 50:])
    main(["rx", "a.npy", "--bandwidth", "1.4", "--output", "out"])
    assert ", 0 bursts lost" in capsys.readouterr().out


def test_a_full_device_for_the_csi_gets_one_line():
    done = gr_ulbc("inspect", STORED / "recording-v1.sigmf-meta", "--csi", "/dev/full",
                   status=1)
    assert done.stderr.endswith("'/dev/full'\n") and done.stderr.count("\n") == 1


def test_a_spur_does_not_hide_that_a_signal_is_weak():
    scene = Scene(**SCENES["1x1"])
    spur = 0.3 * np.exp(1j * np.arange(len(scene.sent)))[:, None]
    assert list(said(scene, scene.noisy(scene.air(), 7) + spur)) == ["interference", "low_snr"]


def test_unreadable_headers_are_weak_only_near_the_noise():
    scene = Scene((2, 2, 5), subframes=1)
    assert list(said(scene, scene.noisy(np.tile(scene.air(), (4, 1)), -6))) == ["low_snr"]
    sent = scene.sent.copy()
    for start in scene.first + scene.burst * np.arange(3):
        sent[start + 1152:start + 2880] = gaussian(scene.random, 1728, 2)
    assert "not too weak" in said(scene, scene.noisy(scene.air(sent)))["unknown_cause"]


def test_rounding_is_no_clipping_though_the_gaps_stay_within_a_step():
    scene = Scene(**SCENES["1x1"])
    findings = said(scene, converted(scene.noisy(scene.air()), 0.8, 128))
    assert list(findings) == ["quantisation"] and "of the receiver" in findings["quantisation"]


def test_an_interferer_is_taken_for_no_distortion():
    air = Air(3, 2, 15, 6)
    for fault in ("fsk", "hopping", "packets"):
        assert {each.code for each in report_on(air.link, FAULTS[fault](air).T).findings} == {
            "interference"}


@pytest.mark.parametrize("left", [0, np.nan, "noise"])
def test_a_receive_antenna_that_dies_does_not_blame_the_transmitter(left):
    scene = Scene((2, 2, 3), subframes=1)
    samples = np.tile(scene.sent, (3, 1))
    dead = np.s_[2 * len(scene.sent):, 1]
    samples[dead] = 0
    samples = scene.noisy(samples, 30)
    samples[dead] *= 1 if left == "noise" else left
    findings = report_on(scene.link, samples).findings
    assert [each.antenna for each in findings if each.code == "dead_antenna"] == [1]
    assert findings[0].message.startswith("Receive antenna 1 is dead")
    assert ("either end" in findings[0].message) == (left == "noise")
    assert "Transmit" not in str(findings) and "further apart" not in str(findings)


def test_a_spare_antenna_that_fades_for_one_lost_burst_is_not_dead():
    scene = Scene((1, 2, 1.4, "256qam", "3/4"), subframes=1)
    samples = scene.sent * [1, 1]
    samples[scene.first + scene.burst:scene.first + 2 * scene.burst] *= [0.25, 0]
    assert list(said(scene, scene.noisy(samples, 28))) == ["low_snr"]


def test_a_missing_burst_is_not_passed_over():
    scene = Scene((1, 1, 1.4), subframes=1)
    assert not said(scene, scene.noisy(scene.air())[scene.burst:-scene.burst // 2])
    scene.sent[scene.first + scene.burst:scene.first + 2 * scene.burst] = 0
    assert "skip 1" in said(scene, scene.noisy(scene.air()))["unknown_cause"]


def test_shared_bursts_are_counted_apart_from_their_pdus(capsys):
    scene = Scene(**SCENES["shared"])
    assert not said(scene, scene.noisy(scene.air())[scene.burst:])
    scene.sent[scene.first + scene.burst:scene.first + 2 * scene.burst] = 0
    np.save("a.npy", scene.noisy(scene.air()))
    assert main(["inspect", "a.npy", "--tx", "4", "--bandwidth", "3"]) == 0
    text = capsys.readouterr().out
    assert "2 bursts, 2 delivered; 8 PDUs, 8 delivered" in text and "skip 4 PDUs" in text


@pytest.mark.parametrize("scene", ["8x1", "precoded", "1x1"])
def test_a_recording_may_end_within_a_burst(scene):
    scene = Scene(**SCENES[scene])
    samples = scene.noisy(scene.air())[:scene.first + int(2.62 * scene.burst)]
    report = report_on(scene.link, samples)
    assert report.stats["truncated"] == 1 and not report.findings


@pytest.mark.parametrize("rank", [1, 2])
def test_the_streams_that_are_advised_get_through(rank):
    def report(**options):
        scene = Scene((4, 4, 3, "256qam", "3/4"), subframes=1, **options)
        random = np.random.default_rng(0)
        scene.paths = [(0, np.linalg.qr(gaussian(random, 4, rank))[0]
                        @ np.linalg.qr(gaussian(random, 4, rank))[0].T)]
        return report_on(scene.link, scene.noisy(scene.air(), 38))

    for streams in (4, 3):
        (finding,) = report(streams=streams).findings
        assert finding.code == "low_rank" and f"too low for {streams} " in finding.message
        assert f"--streams {rank}" in finding.message
    assert report(streams=rank, burst_format=2).stats["delivered"] == 3


def test_what_a_precoder_leaves_out_is_no_dead_antenna():
    """On straight cables, one receive antenna has no data. On a channel of rank 1, a port has
    no pilots."""
    for gains, precoder in ((np.eye(2), [1, 0]), (np.ones((2, 2)) / 2, [1, 1])):
        scene = Scene((2, 2, 3, "256qam", "5/6"), precoder=precoder, subframes=2)
        scene.paths = [(0, gains)]
        assert not said(scene, scene.noisy(scene.air()))
        assert list(said(scene, scene.noisy(scene.air(), 10))) == ["low_snr"]


def test_a_precoder_that_loses_power_is_named():
    scene = Scene((2, 1, 3, "64qam", "3/4"), precoder=[1, -0.7], subframes=2)
    scene.paths = [(0, np.ones((2, 1)) / np.sqrt(2))]
    findings = said(scene, scene.noisy(scene.air(), 22))
    assert list(findings) == ["low_snr"] and "it loses 12 dB" in findings["low_snr"]


def test_the_snr_that_is_needed_follows_the_streams_and_the_rate():
    for link, streams, words in (((4, 4, 3, "64qam", "5/6"), 4, "5/6 needs 22 to"),
                                 ((4, 4, 3, "64qam", "5/6"), 1, "1 of 4 streams needs 16 to"),
                                 ((2, 2, 5, "qpsk", "1/4"), 2, "or send fewer streams.")):
        scene = Scene(link, streams=streams, subframes=2)
        assert words in said(scene, scene.noisy(scene.air(), 5 if link[0] == 4 else -4))[
            "low_snr"]


def test_rails_are_told_from_other_largest_values():
    noise = gaussian(np.random.default_rng(0), 40000, 1)
    glitch = converted(noise, 1500, 2048) / 16
    glitch[0] = 0.9
    rare = np.r_[converted(noise[:3000], 70, 128), np.tile(converted(noise, 2, 128), (10, 1))]
    for samples, clips in (
            (glitch, True), (rare, True), (converted(noise, 40, 128), False),
            (converted(noise, 50, 128), True), (converted(noise, 0.4, 128), False),
            (np.exp(0.123j * np.arange(40000))[:, None], False), (0 * noise + 0.3, False)):
        levels = Levels(1, np.array_split(samples.astype(np.complex64), 37))
        assert levels.clipping[0] == clips and not levels.wrapped


def recorded(name, samples, kind, largest):
    codes = samples.view(float) * largest + (128 if kind == "u1" else 0)
    codes.astype(kind).tofile(name)
    return name


@pytest.mark.parametrize("name, kind, largest, offset", [
    ("a.cu8", "u1", 128, 0), ("a.ci16", "i2", 2048, 2e5), ("a.cf32", "f4", 1, -3e5)])
def test_levels_are_those_before_resampling_and_shifting(capsys, name, kind, largest, offset):
    scene = Scene(**SCENES["1x1"])
    samples = at_rate(scene.noisy(scene.air()), 2.4 / 1.92)
    samples *= np.exp(2j * np.pi * offset / 2.4e6 * np.arange(len(samples)))[:, None]
    codes = max(largest, 128)
    samples = converted(samples + 0.1, codes, codes)
    report, findings = inspected(capsys, recorded(name, samples, kind, largest),
                                 "--sample-rate", "2.4M", "--offset", offset)
    parts, (row,) = samples.view(float), report["antennas"]
    scale = 1 / 16 if kind == "i2" else 1
    assert list(findings) == ["clipping"] and report["source_sample_rate"] == 2.4e6
    at_rails = ((parts == -1) | (parts == parts.max())).any(1)
    assert abs(row["clipped"] - at_rails.mean()) < 0.01
    assert abs(row["dc_db"] - 20 * np.log10(scale * abs(samples.mean()))) < 0.01
    assert abs(row["level_db"] - 10 * np.log10(scale**2 * np.mean(abs(samples) ** 2))) < 0.01


@pytest.mark.parametrize("rate, given, advice", [
    (2.048, [], "states no sample rate.*Give --sample-rate 2.048M --bandwidth 1.4"),
    (2.048, ["--sample-rate", "2M"], "given as 2 MS/s.*Give --sample-rate 2.048M\\."),
    (3.2, ["--bandwidth", 1.4], "Give --sample-rate 3.2M\\.")])
def test_the_true_sample_rate_is_found(capsys, rate, given, advice):
    scene = Scene((1, 1, 1.4), subframes=10)
    samples = converted(scene.noisy(at_rate(scene.air(), rate / 1.92), 20), 20, 128)
    findings = inspected(capsys, recorded("a.cu8", samples, "u1", 128), *given)[1]
    assert list(findings) == ["sample_rate"] and re.search(advice, findings["sample_rate"])


def test_what_was_assumed_is_said_when_nothing_is_received(capsys):
    noise = converted(gaussian(np.random.default_rng(0), 9000, 1), 9, 128)
    name = recorded("a.cu8", noise, "u1", 128)
    report, findings = inspected(capsys, name, "--bandwidth", 3)
    assert list(report["assumed"]) == ["sample_rate", "format"]
    assert "no sample rate, so 3.84 MS/s" in findings["no_signal"]
    assert "cu8 was assumed" in findings["no_signal"]
    report, findings = inspected(capsys, name, "--sample-rate", "1.92M", "--format", "ci8")
    assert list(report["assumed"]) == ["bandwidth"]
    assert list(findings) == ["sample_format", "no_signal"]


@pytest.mark.parametrize("command, spoil, code", [
    ("inspect", lambda s, y: converted(s.noisy(y), 128, 128), "clipping"),
    ("rx", lambda s, y: s.noisy(rapp(y, 0.7)), "compression"),
    ("rx", lambda s, y: s.noisy(y, 5), "low_snr")])
def test_zeromq_at_another_rate(capsys, monkeypatch, command, spoil, code):
    """Noise follows the bursts, for longer than rx remembers."""
    monkeypatch.setattr(rx, "EXAMINED_SUBFRAMES", 100)
    scene = Scene(**SCENES["1x1"])
    samples = spoil(scene, np.pad(at_rate(scene.air(), 1.25), ((0, 150000), (0, 0))))
    with zmq.Context() as context, context.socket(zmq.PUSH) as socket:
        socket.linger, socket.sndtimeo = 0, 60000
        port = socket.bind_to_random_port("tcp://127.0.0.1")
        sender = threading.Thread(target=lambda: [
            socket.send(piece.astype(np.complex64)) for piece in np.array_split(samples, 12)])
        sender.start()
        main([command, "--zmq", f"tcp://127.0.0.1:{port}", "--antennas", "1", "--bandwidth",
              "1.4", "--sample-rate", "2.4M", *(
                  ["--output", "out", "--timeout", "2"] if command == "rx" else
                  ["--seconds", "0.05", "--timeout", "60"])])
        sender.join()
    assert re.findall(r"^ *(\w+): [A-Z]", "".join(capsys.readouterr()), re.M) == [code]


def test_a_radios_levels_are_those_before_resampling():
    scene = Scene((1, 1, 3, "64qam", "3/4"), subframes=1)
    samples = converted(at_rate(scene.noisy(scene.air()), 8 / 3.84), 128, 128)
    np.save("air.npy", samples.T)
    report = json.loads(gr_ulbc(
        "inspect", "--antennas", 1, "--bandwidth", 3, "--soapy", "driver=hackrf",
        "--frequency", "1G", "--sample-rate", "8M", "--seconds", 0.02, "--json",
        through=STAND_IN).stdout)
    assert [each["code"] for each in report["findings"]] == ["clipping"]
    assert report["source_sample_rate"] == 8e6 and len(report["bursts"]) == 3


@pytest.mark.parametrize("snr, code", [(7, "low_snr"), (40, "unknown_cause")])
def test_a_radios_bursts_are_judged_by_the_noise_that_follows(snr, code):
    scene = Scene(**SCENES["1x1"])
    heard = report_on(scene.link, scene.noisy(rapp(scene.air(), 0.7 if snr > 7 else 9), snr))
    later = report_on(scene.link, scene.noisy(0 * scene.air(), snr))
    assert [each.code for each in Report(later.evidence, heard.log, heard.stats).findings] == [
        code]


def test_rx_examines_nothing_after_an_interrupt(capsys, monkeypatch):
    def listen(listener, *args, original=rx.Listener.listen):
        original(listener, *args)
        listener.interrupted = True

    monkeypatch.setattr(rx.Listener, "listen", listen)
    monkeypatch.delattr(rx, "diagnose")
    scene = Scene(**SCENES["1x1"])
    np.save("a.npy", scene.noisy(scene.air(), 5))
    assert main(["rx", "a.npy", "--bandwidth", "1.4", "--output", "out"]) == 1
    assert "noise between bursts was not measured" in capsys.readouterr().err


def test_inspection_json_1_keeps_its_fields(capsys):
    sent = np.fromfile(STORED / "recording-v1.sigmf-data", np.complex64).reshape(-1, 2)
    np.save("a.npy", np.c_[sent.conj(), 0 * sent[:, 0]])
    now = inspected(capsys, "a.npy", "--tx", 2, "--bandwidth", 1.4)[0]
    then = json.loads((STORED / "inspection-v1.json").read_text())
    for name in ("format", "version", "samples", "sample_rate", "findings"):
        assert now[name] == then[name]
    assert now["counts"].keys() >= then["counts"].keys()
    assert now["bursts"][0].keys() >= then["bursts"][0].keys()
    for new, old in zip(now["antennas"], then["antennas"], strict=True):
        assert {name: new[name] for name in old} == pytest.approx(old, abs=2e-3)
