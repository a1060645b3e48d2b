# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded runs whose counts stand in stored/counts.json. Run this file to store them anew."""

import json
import platform
import warnings

import numpy as np
from gnuradio import gr, ulbc
from helpers import STORED, loaded_transmitter

PATH = STORED / "counts.json"
SEARCHES = "ulbc,ulbc-paper,qrdm,qrdm-adaptive,qrdm-feedback,sphere,babai,zf,mmse"
COUNTS = ("packets", "packet_errors", "bit_errors", "second_passes", "vectors", "nodes",
          "nodes_max")

#: The link's arguments, the SNR, the detectors, and the sweep's other arguments.
SWEEPS = {
    "the paper's": ({}, 17, SEARCHES, {"decisions": "hard", "estimator": "linear"}),
    "soft": ({}, 13, SEARCHES + ",cascade", {"node_budget": 300}),
    "rayleigh": ({}, 11.2, "ulbc,mmse,cascade", {"channel": "rayleigh"}),
    "iterative": ({}, 11.5, "iterative", {}),
    "time domain": ({"bandwidth": 5}, 13.5, "ulbc,mmse,cascade", {"domain": "time"}),
    "time domain, true channel": ({"tx": 2, "rx": 3, "bandwidth": 3}, 9, "ulbc,ml,cascade",
                                  {"domain": "time", "estimator": "perfect"}),
    "1x2 qpsk": ({"tx": 1, "rx": 2, "bandwidth": 1.4, "modulation": "qpsk", "rate": "1/3"}, -1,
                 "ulbc,zf", {"channel": "epa"}),
    "2x2 256qam": ({"tx": 2, "rx": 2, "bandwidth": 10, "modulation": "256qam", "rate": "3/4"},
                   30, "ulbc,qrdm,cascade", {"channel": "eva", "ordering": "mmse"}),
    "3x4 64qam": ({"tx": 3, "rx": 4, "modulation": "64qam", "rate": "2/3", "pilot_spacing": 6,
                   "interleaver": "qpp"}, 20, "ulbc,babai", {"decisions": "hard", "m": 9}),
    "8x8": ({"tx": 8, "rx": 8, "bandwidth": 10}, 14, "ulbc,mmse", {"channel": "etu", "m": 24}),
    "8x8 hard": ({"tx": 8, "rx": 8}, 14, "ulbc", {"channel": "rayleigh", "decisions": "hard"}),
}
#: The link's arguments, the SNR and the receiver's arguments.
RECEIVERS = {
    "cascade": ({"bandwidth": 5}, 14, {"detector": "cascade", "second_pass_share": 1}),
    "iterative": ({"bandwidth": 10}, 12, {}),
    "2x2 ulbc": ({"tx": 2, "rx": 2, "bandwidth": 3}, 14,
                 {"detector": "ulbc", "estimator": "linear"}),
}


def machine():
    """What decides how the arithmetic rounds."""
    return [ulbc.instruction_set(), *platform.libc_ver()]


def sweep_counts(name):
    link, snr, detectors, options = SWEEPS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = ulbc.sweep(snr, detectors, link=ulbc.link_config(**link), packets=200, seed=7,
                            **options)
    return {point.detector: {count: getattr(point, count) for count in COUNTS}
            for point in result.points}


def receiver_counts(name):
    arguments, snr, options = RECEIVERS[name]
    link, random = ulbc.link_config(**arguments), np.random.default_rng(7)
    graph, receiver = gr.top_block(), ulbc.receiver(link, **options)
    channel = ulbc.mimo_channel(ulbc.channel_model(tx=link.tx, rx=link.rx), snr, link=link,
                                drop_interval=0.002)
    ulbc.connect_antennas(graph, link.tx, loaded_transmitter(
        link, [random.bytes(2000) for _ in range(60)]), channel, receiver)
    graph.run()
    return {"receiver": {count: receiver.stats()[count] for count in (
        "delivered", "packets", "packet_errors", "second_passes", "vectors", "nodes")}}


if __name__ == "__main__":
    PATH.write_text(json.dumps({
        "machine": machine(), "sweeps": {name: sweep_counts(name) for name in SWEEPS},
        "receivers": {name: receiver_counts(name) for name in RECEIVERS}}, indent=1) + "\n")
