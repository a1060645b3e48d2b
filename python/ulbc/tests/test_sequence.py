# SPDX-License-Identifier: GPL-3.0-or-later
"""Gaps, restarts and repeats, as the byte output and the counts tell of them."""

import numpy as np
import pmt
import pytest
from gnuradio import gr, ulbc
from helpers import STORED, feed, gaussian, listen, tap, transmit

LINK = ulbc.link_config(1, 1, 1.4)


@pytest.fixture(scope="module")
def bursts():
    """By number, with its lowest byte as the PDU. "b0" and on are another run's, with 100
    and on. A name that ends in ! is of a burst whose header alone can be read."""
    found = {}
    for prefix, first in (("", 0), ("b", 100)):
        run = transmit(LINK, [bytes([first + n]) for n in range(5)])[0].reshape(5, -1)
        found.update({f"{prefix}{n}": burst for n, burst in enumerate(run)})
    run = transmit(LINK, [bytes([n % 256]) for n in range(1002)])[0].reshape(1002, -1)
    found.update({str(n): run[n] for n in (16, 17, 500, 501, 1000, 1001)})
    # Cut from a run of 65536 bursts, which takes ten seconds, and rounded to 8 bits.
    with np.load(STORED / "late-bursts.npz") as late:
        found.update({name: (late[name] / 127).view(complex) for name in late})
    noise = gaussian(np.random.default_rng(0), 600)
    return {**found, **{f"{name}!": np.concatenate([burst[:-600], noise * burst.std()])
                        for name, burst in found.items()}}


def hear(receiver, bursts, names):
    """The bytes, and the `missing` tags by the place of their byte."""
    graph = gr.top_block()
    feed(graph, [np.concatenate([np.pad(bursts[name], 500) for name in names.split()])],
         receiver)
    sink = tap(graph, receiver, kind="b")
    graph.run()
    return sink.data(), {tag.offset: pmt.to_long(tag.value) for tag in sink.tags()
                         if str(tag.key) == "missing"}


@pytest.mark.parametrize("names, data, missing, missed", [
    ("0 1 3 4", [0, 1, 3, 4], {2: 1}, 1),
    ("2 3", [2, 3], {0: 2}, 2),  # a late start
    ("0 1! 3 4! b0", [0, 3, 100], {1: 2, 2: 1}, 1),
    ("0 1 2 0 1", [0, 1, 2, 0, 1], {}, 0),  # restarts
    ("0 1 2 3 4 1 2", [0, 1, 2, 3, 4, 1, 2], {5: 1}, 1),
    ("500 501 500 501", [244, 245, 244, 245], {}, 0),  # a recording in a loop
    ("0 b0 b1", [0, 100, 101], {}, 0),
    ("0 1 2 b2 b3", [0, 1, 2, 102, 103], {3: 2}, 2),
    ("40000 b1", [64, 101], {1: 1}, 1),
    ("0 0 1 2 2 2 3", [0, 1, 2, 3], {}, 0),  # repeats
    ("0 1 1! 1 2", [0, 1, 2], {}, 0),
    ("0 1! 1! 2", [0, 2], {1: 1}, 0),
    ("0 2! 2 3", [0, 2, 3], {1: 1}, 1),
    ("65534 65535 0 1", [254, 255, 0, 1], {}, 0),  # the wrap
    ("65533 1", [253, 1], {1: 3}, 3),
    ("65532 0", [252, 0], {1: 3}, 3),
    ("40000 65531", [64, 251], {1: 25530}, 25530),
    ("40000 40001 40002 40000", [64, 65, 66, 64], {}, 0),  # a recording in a loop
    ("16", [16], {0: 16}, 16), ("17", [17], {}, 0),  # the thresholds
    ("40000 16", [64, 16], {1: 16}, 16), ("40000 17", [64, 17], {}, 0),
    ("65531 1000", [251, 232], {}, 0), ("65531 1001", [251, 233], {1: 1005}, 1005),
    ("0 1 65535 0", [0, 1, 255, 0], {}, 0)])
def test_tags_and_counts_follow_one_rule(bursts, names, data, missing, missed):
    receiver = ulbc.receiver(LINK)
    assert hear(receiver, bursts, names) == (data, missing)
    stats = receiver.stats()
    assert (stats["missed"], stats["crc_failures"]) == (missed, names.count("!"))
    assert stats["delivered"] == len(names.split()) - names.count("!")


def test_a_new_stream_repeats_nothing_and_may_go_on_counting(bursts):
    receiver = ulbc.receiver(LINK)
    assert hear(receiver, bursts, "0") == hear(receiver, bursts, "0") == ([0], {})
    assert hear(receiver, bursts, "3") == ([3], {0: 2})


def test_stats_messages_hold_few_texts(bursts):
    """GNU Radio never frees the text of a message."""
    random, count = np.random.default_rng(1), 40
    stream = np.concatenate([np.pad(bursts["0!"], 500)] * count)
    stream += 0.02 * np.linspace(0.1, 1, len(stream)) * gaussian(random, len(stream))
    tags = [gr.tag_utils.python_to_tag((100 * n, pmt.intern("rx_time"), pmt.make_tuple(
        pmt.from_uint64(n * n), pmt.from_double(0)))) for n in range(count)]
    graph, receiver = gr.top_block(), ulbc.receiver(LINK)
    feed(graph, [stream], receiver, tags)
    stats = listen(graph, receiver, "stats")
    graph.run()
    assert len(stats()) == 2 * count - 1
    assert {each["detail"] for each in stats()} == {"packets failed their CRC",
                                                    "the source lost samples"}
