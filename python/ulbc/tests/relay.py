# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel between two ZeroMQ addresses, in NumPy alone: relay.py FROM TO SEED

Each burst of a 2x2 link at 5 MHz gets two paths of Rayleigh fading and noise, or is dropped.
The messages that leave are cut anywhere, also inside a sample. It prints each burst's fate.
"""

import sys

import numpy as np
import zmq

ANTENNAS, ECHO_SAMPLES = 2, 5
#: So many zeros end a burst. The stations send three FFT sizes of 512.
SILENCE = 1024
LOSS, SNR_DB, SIGNAL_DB = 0.1, 25, -14
#: Between the channels of two bursts in a row.
CORRELATION = 0.995


def gaussian(random, *shape):
    parts = random.standard_normal((*shape, 2), np.float32) * np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]


def bursts(socket):
    """Each with the zeros that have come behind it."""
    held = np.empty((0, ANTENNAS), np.complex64)
    while True:
        held = np.concatenate(
            [held, np.frombuffer(socket.recv(), np.complex64).reshape(-1, ANTENNAS)])
        loud = np.flatnonzero(held[:, 0])
        if not len(loud):
            held = held[:0]
            continue
        first = 0
        for last in loud[np.diff(loud, append=len(held)) > SILENCE]:
            yield held[first:last + SILENCE]
            first = last + SILENCE
        held = held[first:]


def main(source, destination, seed):
    random, context = np.random.default_rng(int(seed)), zmq.Context()
    pull, push = context.socket(zmq.PULL), context.socket(zmq.PUSH)
    pull.connect(source)
    push.bind(destination)
    paths = gaussian(random, 2, ANTENNAS, ANTENNAS)
    noise = gaussian(random, 1 << 20, ANTENNAS) * np.float32(10 ** ((SIGNAL_DB - SNR_DB) / 20))
    for burst in bursts(pull):
        paths = (CORRELATION * paths
                 + (1 - CORRELATION**2) ** 0.5 * gaussian(random, *paths.shape))
        if random.random() < LOSS:
            print("dropped", flush=True)
            continue
        burst = np.pad(burst, ((0, SILENCE), (0, 0)))
        heard = noise[random.integers(len(noise) - len(burst)):][:len(burst)].copy()
        heard += burst @ (0.6 * paths[0])
        heard[ECHO_SAMPLES:] += burst[:-ECHO_SAMPLES] @ (0.37 * paths[1])
        data = heard.tobytes()
        ends = [0, *np.sort(random.integers(len(data), size=3)), len(data)]
        if push.poll(0, zmq.POLLOUT):
            for first, end in zip(ends, ends[1:]):
                push.send(data[first:end])
            print("passed", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
