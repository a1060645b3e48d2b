# SPDX-License-Identifier: GPL-3.0-or-later
"""Starting, stopping and changing a running flowgraph, many times over."""

import os
import random
import time

import pytest
from gnuradio import gr, ulbc
from helpers import listen, stage_receiver, stage_transmitter, wait_until

LINK = ulbc.link_config(2, 2, 1.4)


def resources():
    with open("/proc/self/statm") as file:
        resident = int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return len(os.listdir("/proc/self/task")), len(os.listdir("/proc/self/fd")), resident


def cycle(graph, change, rounds=300):
    choices = random.Random(0)
    for count in range(rounds):
        if count == 50:
            threads, files, memory = resources()
        graph.start()
        change(choices)
        if count % 3 == 0:
            graph.lock()
            graph.unlock()
        time.sleep(choices.random() * 0.004)
        change(choices)
        graph.stop()
        graph.wait()
    after = resources()
    assert after[0] <= threads + 2 and after[1] <= files and after[2] < memory + 20e6


def test_stages():
    graph, errors = gr.top_block(), ulbc.error_rate_sink(LINK)
    channel = ulbc.mimo_channel(ulbc.channel_model(tx=2, rx=2), link=LINK)
    demodulator = ulbc.ofdm_demodulator(LINK)
    ulbc.connect_antennas(graph, 2,
                          stage_transmitter(graph, LINK, ulbc.packet_source(LINK))[-1],
                          channel, demodulator)
    chain = stage_receiver(graph, LINK, demodulator)
    graph.connect(chain[-1], errors)

    def change(choices):
        chain[1].set_algorithm(choices.choice(ulbc.ulbc_python.choices["algorithm"]))
        chain[1].set_m(choices.choice([None, 1, 16]))
        channel.set_snr(choices.uniform(0, 40))
        channel.set_speed(choices.uniform(0, 300))
        channel.new_drop()

    cycle(graph, change)
    assert errors.packets() > 0 and channel.drop_index() > 0


def test_bursts_still_arrive_afterwards():
    graph, transmitter, receiver = gr.top_block(), ulbc.transmitter(LINK), ulbc.receiver(LINK)
    radios = ulbc.impairments(2, LINK.sample_rate)
    ulbc.connect_antennas(graph, 2, transmitter, radios, receiver)

    def change(choices):
        transmitter.set_mode(choices.choice(["qpsk", "64qam"]), choices.choice(["1/3", "3/4"]))
        transmitter.send(choices.randbytes(choices.randint(1, 3000)))
        radios.set_carrier_offset(choices.uniform(-4e4, 4e4))
        radios.set_clock_offset(choices.uniform(-20, 20))

    cycle(graph, change)
    transmitter.finish()
    graph.run()
    before = receiver.stats()["delivered"]
    assert transmitter.send(b"still here")
    transmitter.finish()
    graph.run()
    assert receiver.stats()["delivered"] == before + 1


def restart(graph, how):
    for step in how:
        getattr(graph, step)()


RESTARTS = pytest.mark.parametrize("how", [("lock", "unlock"), ("stop", "wait", "start")])


@RESTARTS
@pytest.mark.parametrize("in_stages", [False, True])
def test_the_first_burst_after_a_restart_arrives(how, in_stages):
    graph, transmitter = gr.top_block(), ulbc.transmitter(LINK)
    first = last = ulbc.synchroniser(LINK) if in_stages else ulbc.receiver(LINK)
    ulbc.connect_antennas(graph, 2, transmitter, ulbc.impairments(2, LINK.sample_rate), first)
    if in_stages:
        last = ulbc.pdu_assembler(LINK)
        graph.connect(stage_receiver(graph, LINK, first)[-1], last)
    pdus = listen(graph, last)
    graph.start()
    for number in range(5):
        transmitter.send(bytes([number]) * 500)
        transmitter.send(b"pushes it out")
        wait_until(lambda: any(pdu[1][0] == number for pdu in pdus()))
        restart(graph, how)
    graph.stop()
    graph.wait()


@RESTARTS
def test_a_restart_causes_no_errors(how):
    link = ulbc.link_config(3, 3, 3)
    graph, errors = gr.top_block(), ulbc.error_rate_sink(link)
    channel = ulbc.mimo_channel(ulbc.channel_model("eva", speed=0), 60, link=link,
                                drop_interval=1e-3)
    demodulator = ulbc.ofdm_demodulator(link)
    ulbc.connect_antennas(graph, 3,
                          stage_transmitter(graph, link, ulbc.packet_source(link))[-1],
                          channel, demodulator)
    graph.connect(stage_receiver(graph, link, demodulator)[-1], errors)
    graph.start()
    for _ in range(8):
        wanted = errors.packets() + 100
        wait_until(lambda: errors.packets() > wanted)
        restart(graph, how)
    graph.stop()
    graph.wait()
    assert errors.packet_errors() == 0
