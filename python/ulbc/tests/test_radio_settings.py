# SPDX-License-Identifier: GPL-3.0-or-later
"""How tx and rx set a radio up, with the stand-ins inside this process."""

import collections
import re
import sys
import time

import numpy as np
import pytest
from gnuradio import gr, soapy, uhd, ulbc
from gnuradio.ulbc import cli
from gnuradio.ulbc.cli import options, radio_options
from gnuradio.ulbc.radio import usrp, usrp_arguments
from helpers import STAND_IN, loaded_transmitter, wait_until

sys.path.append(str(STAND_IN[-1]))
import device  # noqa: E402
import soapy_device  # noqa: E402
import usrp_settings  # noqa: E402
import usrp_streams  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error")
both_ways = pytest.mark.parametrize("transmit", [False, True])
HACKRF = "--soapy driver=hackrf --antennas 1"


@pytest.fixture(autouse=True)
def stand_ins(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(uhd, "usrp_sink", usrp_streams.Sink)
    monkeypatch.setattr(uhd, "usrp_source", usrp_streams.Source)
    monkeypatch.setattr(soapy, "sink", soapy_device.Sink)
    monkeypatch.setattr(soapy, "source", soapy_device.Source)
    for module in (usrp_arguments, usrp_settings):
        monkeypatch.setattr(module, "RMEM_MAX", tmp_path / "rmem_max")
    (tmp_path / "rmem_max").write_text("50000000\n")
    for key, value in device.log.items():
        monkeypatch.setitem(device.log, key, type(value)())
    yield
    device.sinks.clear()


def opened(words, transmit=False):
    """Returns what the commands get, and the stand-in's calls by name."""
    args = cli._parser().parse_args(
        ["tx", "in", "--antennas", "2", "--bandwidth", "5", "--frequency", "2G",
         *words.split()])
    device.log["calls"].clear()
    radio = radio_options.open_radio(args, options.link_from(args), transmit)
    calls = collections.defaultdict(list)
    for name, *values in device.log["calls"]:
        calls[name].append(values)
    return radio, calls


@pytest.mark.parametrize("model, args, more, clock", [
    ("B210", "type=b200", "", 30.72), ("B210", "product=B210", "--bandwidth 15", 23.04),
    ("B210", "serial=31A", "", 30.72), ("B210", "serial=31A", "--sample-rate 10M", 20),
    ("B210", "type=b200", "--sample-rate 10M", 20),
    ("B210", "type=b200", "--sample-rate 6M", 24),
    ("B210", "type=b200", "--sample-rate 10.24M", 20.48),
    ("B210", "type=b200", "--sample-rate 16M", 16), ("e320", "type=e3xx", "", 30.72),
    ("e320", "product=e320", "--sample-rate 10M", 20), ("X310", "product=X310", "", 184.32),
    ("X310", "type=x300", "--bandwidth 15", 184.32), ("X310", "product=NI-2974", "", 184.32),
    ("n310", "type=n3xx", "", 122.88), ("n320", "type=n3xx", "", 245.76),
    ("n320", "product=n320", "--bandwidth 10", 245.76), ("x410", "product=x410", "", 245.76),
    ("x410", "type=x4xx", "--bandwidth 3", 245.76)])
def test_each_model_gets_a_clock_for_its_half_band(model, args, more, clock, monkeypatch):
    monkeypatch.setenv("STAND_IN_MODEL", model)
    monkeypatch.setitem(device.log, "half_band", None)
    radio, _ = opened(f"--uhd {args} {more}", True)
    assert radio.block.clock == pytest.approx(clock * 1e6) and device.log["half_band"]
    assert not radio.block.automatic_clock


@both_ways
@pytest.mark.parametrize("words, largest", [
    ("--uhd type=b200 --bandwidth 20", 6.35), ("--uhd type=b200 --bandwidth 15", 4.76),
    ("--uhd type=b200", 13.1), ("--uhd type=b200 --sample-rate 10M", 7.74),
    ("--uhd type=b200,master_clock_rate=61.44e6 --antennas 1 --bandwidth 20", 18.99),
    ("--uhd type=n3xx --bandwidth 20", 40.99), ("--soapy driver=lime", 13.1),
    (HACKRF, 7.34), (f"{HACKRF} --sample-rate 10M", 2.54)])
def test_an_lo_offset_that_leaves_the_channel_is_refused(words, largest, transmit):
    for sign in (1, -1):
        with pytest.raises(RuntimeError, match=f"--lo-offset, {largest}M at most"):
            opened(f"{words} --lo-offset={sign * (largest + 0.01):.2f}M", transmit)
        opened(f"{words} --lo-offset={sign * largest}M", transmit)


def test_an_offset_that_uhd_makes_by_itself_is_refused_too():
    opened("--uhd type=b200 --bandwidth 20 --frequency 6.006G")
    with pytest.raises(RuntimeError, match="oscillator stops at 6e.09"):
        opened("--uhd type=b200 --bandwidth 20 --frequency 6.007G")


def test_the_stand_in_loses_what_an_lo_offset_wraps_around():
    sink = opened("--uhd type=b200 --bandwidth 20", True)[0].block
    sink.set_center_freq(uhd.tune_request(2e9, 11e6))
    tones = np.exp(2j * np.pi * np.outer([-4.5e6, -4.2e6], np.arange(1024)) / 30.72e6)
    assert abs(sink.passed(tones)).mean(axis=1) == pytest.approx([0, 1], abs=1e-3)


@pytest.mark.parametrize("model, args, bandwidth, seconds", [
    ("B210", "type=b200", 5, 0.2), ("B210", "serial=31A", 10, 0.1),
    ("B210", "type=b200", 20, 0.05), ("B210", "type=b200,recv_frame_size=1032", 5, 0.1),
    ("B210", "type=b200,recv_buff_size=1000", 5, 0.1), ("X310", "type=x300", 20, 0.2),
    ("n310", "addr=127.0.0.1,master_clock_rate=122.88e6", 20, 0.1)])
def test_the_driver_buffers_a_stall(model, args, bandwidth, seconds, monkeypatch):
    monkeypatch.setenv("STAND_IN_MODEL", model)
    source, _ = opened(f"--uhd {args} --bandwidth {bandwidth}")
    assert source.receive_room() / source.rate >= seconds


@pytest.mark.parametrize("args", [
    "type=b200,num_recv_frames=32", "type=x300,recv_buff_size=100000",
    "type=x300,resource=RIO0", "type=x300,use_dpdk=1"])
def test_buffers_that_the_user_has_chosen_are_kept(args):
    assert re.fullmatch(f"{args},master_clock_rate=[0-9]+",
                        opened(f"--uhd {args}")[1]["open"][0][0])


def test_a_small_socket_limit_gets_a_warning_on_ethernet_alone(tmp_path):
    (tmp_path / "rmem_max").write_text("1536000\n")  # 50 ms
    opened("--uhd type=x300")
    (tmp_path / "rmem_max").write_text("212992\n")  # Linux's own
    with pytest.warns(UserWarning, match="only 6.9 ms.* net.core.rmem_max=25000000"):
        opened("--uhd type=x300")
    opened("--uhd type=x300", transmit=True)
    opened("--uhd type=x300,resource=RIO0")
    opened("--uhd type=b200")


def test_a_lack_of_usb_memory_names_a_remedy_that_works(monkeypatch):
    monkeypatch.setenv("STAND_IN_FAULT", "no USB memory")
    with pytest.raises(RuntimeError, match="add num_recv_frames=128"):
        opened("--uhd type=b200")
    opened("--uhd type=b200,num_recv_frames=128")


class Stalled(gr.sync_block):
    def __init__(self, channels):
        super().__init__("stalled", [np.complex64] * channels, None)

    def work(self, inputs, _):
        time.sleep(0.01)
        return 0


@pytest.mark.parametrize("words, channels", [
    ("--uhd type=b200", 2), ("--uhd type=b200 --sample-rate 10M", 2), (HACKRF, 1)])
def test_the_source_goes_on_while_the_receiver_stalls(words, channels, monkeypatch):
    sources, start = [], device.Receiving.begin
    monkeypatch.setattr(device.Receiving, "begin",
                        lambda self, *args: sources.append(self) or start(self, *args))
    graph, radio, stalled = gr.top_block(), opened(words)[0], Stalled(channels)
    ulbc.connect_antennas(graph, channels, radio, stalled)
    graph.start()
    try:
        wait_until(lambda: sources[0].nitems_written(0) > 0.15 * sources[0].rate)
    finally:
        graph.stop()
        graph.wait()
    assert stalled.nitems_read(0) == 0


@pytest.mark.parametrize("words", ["--uhd type=b200", "--soapy driver=lime"])
def test_a_read_that_times_out_is_repeated_at_once(words):
    """With GNU Radio's own pause, these reads would outlast wait_until()."""
    graph, source, reads = gr.top_block(), opened(words)[0], []
    source.work = lambda *_: reads.append(0) or 0
    stalled = Stalled(2)
    ulbc.connect_antennas(graph, 2, source, stalled)
    graph.start()
    try:
        wait_until(lambda: len(reads) > 500)
    finally:
        graph.stop()
        graph.wait()


@pytest.mark.parametrize("bandwidth", [1.4, 20])
@pytest.mark.parametrize("prepared", [False, True])
def test_the_shortest_first_burst_keeps_its_end(bandwidth, prepared):
    link, graph = ulbc.link_config(tx=1, rx=1, bandwidth=bandwidth), gr.top_block()
    sink = opened(f"--uhd type=b200 --antennas 1 --bandwidth {bandwidth}", True)[0].block
    if not prepared:
        sink.unset_max_noutput_items()
    transmitter = loaded_transmitter(link, [b"a"], time_lead=0.05, wait_for_device_time=True)
    transmitter.set_device_time(usrp.read_clock(sink))
    work = sink.work  # only once the burst is whole, however slow this computer is
    sink.work = lambda *args: work(*args) if transmitter.stats()["bursts"] else 0
    graph.connect(transmitter, sink)
    graph.run()
    assert len(device.log["bursts"]) == 1 and device.log["underflows"] == (not prepared)


@both_ways
@pytest.mark.parametrize("words", [
    "--uhd type=b200 --clock-source external", "--uhd type=x300,clock_source=external",
    "--uhd type=x300,addr0=127.0.0.1,addr1=127.0.0.1 --clock-source gpsdo --time-source gpsdo"
])
def test_the_reference_must_lock(words, transmit, monkeypatch):
    monkeypatch.setattr(usrp_settings.Usrp, "set_time_unknown_pps", lambda *_: None)
    opened(words, transmit)
    monkeypatch.setenv("STAND_IN_FAULT", "no reference")
    monkeypatch.setattr(usrp, "LOCK_SECONDS", 0.1)
    with pytest.raises(RuntimeError, match="has not locked to the clock source"):
        opened(words, transmit)
    opened("--uhd type=b200 --clock-source internal", transmit)


@both_ways
@pytest.mark.parametrize("bandwidth, rate, width", [
    (1.4, 2, 1.75), (3, 4, 3.5), (5, 8, 7), (10, 16, 15), (15, 20, 15), (20, 20, 20)])
def test_a_hackrf_gets_a_rate_and_a_filter_that_fit(bandwidth, rate, width, transmit):
    radio, calls = opened(f"{HACKRF} --bandwidth {bandwidth}", transmit)
    assert calls["set_sample_rate"] == [[0, rate * 1e6]]
    assert not transmit or radio.block.get_bandwidth(0) == width * 1e6
    assert bool(calls["set_bandwidth"]) == (bandwidth == 20)


@both_ways
@pytest.mark.parametrize("words, cause", [
    ("--antennas 2", "on 1 of the link's 2 antennas: give --antennas 1"),
    ("--sample-rate 7.68M", "--sample-rate 8M resamples"),
    ("--sample-rate 25M", "--sample-rate 20M resamples"),
    ("--frequency 8G", "cannot tune to 8e.09 Hz, but to 7.25e.09")])
def test_what_a_hackrf_cannot_do_is_named(words, cause, transmit):
    with pytest.raises(RuntimeError, match=cause):
        opened(f"{HACKRF} {words}", transmit)


@pytest.mark.parametrize("words, advice", [
    (f"{HACKRF} --sample-rate 8M --lo-offset 2.3M", "at most, or a higher --sample-rate"),
    ("--uhd type=b200 --bandwidth 20 --lo-offset 9.1M", "At this --bandwidth, no offset")])
def test_a_refused_lo_offset_names_the_option_that_limits_it(words, advice):
    with pytest.raises(RuntimeError, match=advice):
        opened(words, True)


def test_a_device_that_is_too_slow_for_the_link(monkeypatch):
    monkeypatch.setattr(soapy_device.Soapy, "get_sample_rate_range", lambda *_: [
        soapy.range_t(225001, 3e5), soapy.range_t(900001, 3.2e6)])  # an RTL-SDR's
    for bandwidth, rate in [(1.4, 1.92e6), (3, 3.2e6)]:
        assert opened(f"{HACKRF} --bandwidth {bandwidth}")[1]["set_sample_rate"] == [[0, rate]]
    with pytest.raises(RuntimeError, match="3.2 MS/s at most: use a lower --bandwidth"):
        opened(HACKRF)


@pytest.mark.parametrize("transmit, wanted, gain", [(True, 70, 61), (False, -5, 0)])
def test_a_gain_out_of_range_becomes_the_nearest(transmit, wanted, gain):
    with pytest.warns(UserWarning, match=f"gain of {gain} dB instead of {wanted}"):
        opened(f"{HACKRF} --gain={wanted}", transmit)
