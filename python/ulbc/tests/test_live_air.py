# SPDX-License-Identifier: GPL-3.0-or-later
"""The stand-in's two-way device and its live air, without the product."""

import json
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import uhd
from helpers import STAND_IN, db, error_db, gaussian, wait_until
from live_air import RATE, Air, true_seconds
from live_probe import BURST_SAMPLES, TONES

sys.path.append(str(STAND_IN[-1]))
import device  # noqa: E402
import emission  # noqa: E402
import propagation  # noqa: E402
import usrp_streams  # noqa: E402

PROBE = Path(__file__).with_name("live_probe.py")
SLOWDOWN = 5
#: For a probe that must not overflow while this computer holds its recorder up.
ROOMY = "type=b200,master_clock_rate=30.72e6,num_recv_frames=1500"


@pytest.fixture
def air(tmp_path):
    return Air(tmp_path, SLOWDOWN)


@pytest.fixture
def both_directions():
    def opened(source_args, sink_args):
        streams = uhd.stream_args(cpu_format="fc32", channels=[0, 1])
        return usrp_streams.Source(source_args, streams), usrp_streams.Sink(sink_args, streams)

    yield opened
    device.sinks.clear()


def probe(air, side, ppm=0, **plan):
    return air.running(side, PROBE, json.dumps({"args": ROOMY, **plan}), ppm=ppm)


def run_probe(air, side, **plan):
    with probe(air, side, **plan) as process:
        assert process.wait(120) == 0


def await_opening(air, side):
    wait_until((air.sides[side] / "opened").exists)


def recording(air, side):
    """The samples, and the offset and the time of each rx_time tag."""
    with np.load(air.sides[side] / "heard.npz") as file:
        return file["samples"], file["tags"]


def heard_during(air, side, span):
    """What a side heard in a span of true time, without its edges."""
    samples, ((_, start),) = recording(air, side)
    times = true_seconds(air.log(side), start + np.arange(samples.shape[1]) / RATE)
    inside = (times > span[0] + 200 / RATE) & (times < span[1] - 200 / RATE)
    assert times[0] < span[0] and span[1] < times[-1]
    return samples[:, inside]


def level(samples):
    return db(np.mean(abs(samples) ** 2))


def test_a_source_and_a_sink_of_one_device_share_its_clocks(both_directions):
    source, sink = both_directions("type=b200", "type=b200,master_clock_rate=20e6")
    assert sink.get_clock_rate() == 16e6  # only the first arguments count
    source.set_samp_rate(8e6)
    sink.set_clock_rate(30.72e6)
    assert (source.get_clock_rate(), source.get_samp_rate()) == (30.72e6, 7.68e6)
    for setter, reader, seconds in [(source, sink, 5000), (sink, source, 1000)]:
        setter.set_time_now(uhd.time_spec(seconds))
        assert 0 <= reader.get_time_now().get_real_secs() - seconds < 100


def test_two_devices_share_nothing(both_directions):
    source, sink = both_directions("type=b200,serial=1", "type=b200,serial=2")
    source.set_time_now(uhd.time_spec(5000))
    assert sink.get_time_now().get_real_secs() < 100


@pytest.mark.parametrize("args, first", [("type=b200", 2.1e9), ("type=x300", 2e9)])
def test_a_b210_has_one_oscillator_in_each_direction(both_directions, args, first):
    source, sink = both_directions(args, args)
    source.set_center_freq(2e9, 0)
    source.set_center_freq(2.1e9, 1)
    sink.set_center_freq(1e9, 0)
    assert (source.get_center_freq(0), sink.get_center_freq(0)) == (first, 1e9)


def test_an_emission_keeps_its_pieces_across_the_end_of_its_ring(tmp_path):
    writer, reader = emission.Emission(tmp_path, 0), emission.Emission(tmp_path, 0)
    samples = gaussian(np.random.default_rng(1), 2, 100).astype(np.complex64)
    writer.written = emission.KEPT_SAMPLES - 30
    writer.write(1000, samples[:, :60])
    writer.write(1070, samples[:, 60:])
    expected = np.hstack([samples[:, 5:60], np.zeros((2, 10)), samples[:, 60:80]])
    assert np.array_equal(reader.read(1005, 85, 2), expected)
    assert reader.read(1060, 10, 2) is None


@pytest.mark.parametrize("ppm, its_ppm", [(0, 0), (-20, 20), (35, -15)])
def test_a_path_agrees_with_the_formula_for_tones(tmp_path, ppm, its_ppm):
    random, first, carrier = np.random.default_rng(2), 10**9, 2.4e9
    bins = random.integers(-675, 676, 20)  # the occupied band
    tones, weights = bins / propagation.BLOCK, gaussian(random, 2, 20)
    ticks = first + np.arange(3 * 2040)
    its_ticks = ticks / (1 + ppm * 1e-6) * (1 + its_ppm * 1e-6)
    sent, start = emission.Emission(tmp_path, 0), int(its_ticks[0]) - 500
    sent.begin(carrier, RATE, its_ppm * 1e-6, 2)
    sent.write(start, weights @ np.exp(2j * np.pi * np.outer(tones, np.arange(8000))))

    path = propagation.Path(sent, propagation.FROM_PEER, 3, 2, ppm * 1e-6)
    heard = np.hstack([path.heard(tick, 2040, carrier, RATE) for tick in ticks[::2040]])
    matrices = propagation.response(propagation.FROM_PEER, 2, 2, 3)[..., bins]
    expected = (np.einsum("oif,if->of", matrices, weights)
                @ np.exp(2j * np.pi * np.outer(tones, its_ticks - start))
                * np.exp(2j * np.pi * carrier * (its_ticks - ticks) / RATE))
    assert error_db(heard, expected) < -55
    assert max(np.linalg.cond(matrices.T)) < 1.7


@pytest.mark.parametrize("rx_frequency, expected", [(2e9, -14), (2.1e9, -62)])
def test_a_device_hears_itself_only_on_one_frequency(air, rx_frequency, expected):
    run_probe(air, 0, origin=77, ppm=30, bursts=[0.12], rx_frequency=rx_frequency)
    (start, end), = air.bursts(0)
    assert level(heard_during(air, 0, (start, end))) == pytest.approx(expected, abs=0.2)
    assert level(heard_during(air, 0, (end, end + 0.002))) == pytest.approx(-62, abs=0.2)
    assert recording(air, 0)[1][0] == pytest.approx([0, 77.1])


def test_a_peer_arrives_at_its_true_time_with_both_clock_errors(air):
    with (probe(air, 0, ppm=25, origin=900, bursts=[0.2], seconds=0.21, rx_frequency=1e9,
                awaited="../1/opened") as sender,
          probe(air, 1, ppm=-15, origin=5, seconds=0.3, frequency=1e9,
                awaited="../0/opened") as listener):
        assert sender.wait(120) == listener.wait(120) == 0
    (start, end), = air.bursts(0)
    for silence in [(start - 0.002, start), (end, end + 0.002)]:
        assert level(heard_during(air, 1, silence)) == pytest.approx(-62, abs=0.2)
    burst = heard_during(air, 1, (start, end))
    assert level(burst) == pytest.approx(-34, abs=1.5)
    power = np.sum(abs(np.fft.fft(burst, 1 << 21)) ** 2, axis=0)
    hertz = np.fft.fftfreq(len(power), 1 / RATE)
    for tone in TONES * RATE:  # the sampling offset moves them by 86 and -34 Hz
        peak = hertz[np.argmax(power * (hertz * tone > 0))]
        assert peak == pytest.approx(tone + 40e-6 * (2e9 + tone), abs=10)


def test_a_late_burst_is_lost_and_logged(air):
    run_probe(air, 0, origin=3, bursts=[0.11, 0.115, 0.105, 0.13])
    log = air.log(0)
    assert [burst[:2] for burst in log["bursts"]] == [
        [round(seconds * RATE), BURST_SAMPLES] for seconds in (3.11, 3.115, 3.13)]
    assert log["late"] == len(log["late_times"]) == 1 and log["underflows"] == 0
    assert 3.11 < log["late_times"][0] < 3.13
    lost = true_seconds(log, np.array([3.105, 3.107]))
    assert level(heard_during(air, 0, lost)) == pytest.approx(-62, abs=0.2)


def test_a_burst_gets_no_grace(air):
    run_probe(air, 0, origin=3, bursts=[0.0004], seconds=0.12)  # under the transport's delay
    assert air.log(0)["late"] == 1


def test_the_time_does_not_wait_for_a_program_that_stops_reading(air):
    run_probe(air, 0, pause=(0.11, 0.16), seconds=0.2,
              args="type=b200,master_clock_rate=30.72e6")
    _, tags = recording(air, 0)
    lost = np.diff(tags[:, 1]) - np.diff(tags[:, 0]) / RATE
    assert len(lost) == air.log(0)["overflows"] and 0.04 < max(lost)
    assert tags[1:, 1] == pytest.approx(air.log(0)["overflow_times"], abs=1e-3)


def test_the_time_stands_while_a_stand_in_is_held_up_and_goes_on_without_it(air):
    with probe(air, 0, seconds=5), probe(air, 1, seconds=5) as other:
        await_opening(air, 0)
        await_opening(air, 1)
        other.send_signal(signal.SIGSTOP)
        time.sleep(0.2)
        stopped = air.seconds()
        time.sleep(0.5)
        assert air.seconds() <= stopped + 0.0005
        resumed = time.monotonic()
        other.kill()
        wait_until(lambda: air.seconds() > stopped + 0.05)
        assert time.monotonic() - resumed > 0.048 * SLOWDOWN  # it has not caught up


def test_a_side_can_start_again_but_not_twice_at_once(air, capfd):
    with probe(air, 0, seconds=5):
        await_opening(air, 0)
        with probe(air, 0) as second:
            assert second.wait(120) == 1
    assert "side 0 of the air is in use" in capfd.readouterr().err
    run_probe(air, 0, bursts=[0.12])
    assert level(heard_during(air, 0, air.bursts(0)[0])) == pytest.approx(-14, abs=0.2)
