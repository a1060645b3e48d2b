# SPDX-License-Identifier: GPL-3.0-or-later
"""What synchronisation costs, for docs/air-interface.md."""

import warnings

from common import crossing, row
from gnuradio import gr, ulbc

BURSTS = 2000


def per_with_synchronisation(link: ulbc.link_config, snr: float) -> float:
    """Bursts of one subframe, each in a drop of its own. A missed burst's packets fail."""
    transmitter = ulbc.transmitter(link, max_queue=BURSTS)
    for _ in range(BURSTS):
        transmitter.send(bytes(link.packets_per_subframe * link.payload_bytes - 4))
    transmitter.finish()
    guard, head_symbols = link.fft_size // 8, 2 + -(-720 // link.subcarriers)
    samples = head_symbols * (link.fft_size + guard) + link.subframe_samples + guard
    channel = ulbc.mimo_channel(ulbc.channel_model(tx=link.tx, rx=link.rx), snr,
                                link.sample_rate, drop_interval=samples / link.sample_rate)
    radios = ulbc.impairments(link.rx, link.sample_rate, clock_offset=20, carrier_offset=40e3,
                              dc=0.02 * link.tx**0.5)
    graph, receiver = gr.top_block(), ulbc.receiver(link)
    ulbc.connect_antennas(graph, link.rx, transmitter, channel, radios, receiver)
    graph.run()
    stats = receiver.stats()
    good = stats["packets"] - stats["packet_errors"]
    return float(1 - good / (BURSTS * link.packets_per_subframe))


def per_in_step(link: ulbc.link_config, snr: float) -> float:
    packets = BURSTS * link.packets_per_subframe
    result = ulbc.sweep(snr, "iterative", link=link, domain="time", packets=packets)
    return float(result.points[0].per)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for link, start in ((ulbc.link_config(), 12.5), (ulbc.link_config(2, 2, 5), 15)):
        row(link, *(f"{crossing(lambda snr: per(link, snr), start):.2f}"
                    for per in (per_in_step, per_with_synchronisation)))
