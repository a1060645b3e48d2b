# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements of `gr_ulbc bench`. docs/performance.md describes the method."""

import contextlib
import functools
import statistics
import time
from pathlib import Path
from typing import Any, Callable, Optional

import numpy as np
from gnuradio import blocks, gr

from . import ulbc_python as native
from .channels import channel_model
from .coding import TurboCode
from .detection import detect
from .files import creating, temporary_folder
from .flowgraph import connect_antennas
from .flowgraph_timing import Build, Figures, on_all_cores, on_one_core
from .modulation import modulate
from .radio.running import run_to_end
from .radio.streams import ChunkSink

SUBFRAMES_IN_BURST = 10
_clock = functools.cache(native.fft_clock)


def per_fft(turns: int, units: int, work: Callable[[], object]) -> float:
    """How many of the work's units are done in the CPU time of a 2048-point FFT."""
    clock, ratios = _clock(2048), []
    for _ in range(turns):
        fft, start = clock.seconds(), time.thread_time()
        work()
        ratios.append(units * fft / (time.thread_time() - start))
    return statistics.median(ratios)


def kernels(turns: int) -> list[Figures]:
    """ulbc.detect and TurboCode.decode, as work done in the time of a 2048-point FFT."""
    random, count = np.random.default_rng(0), 48000  # more than a branch predictor learns
    h, noise = (random.standard_normal((count, 4, 2 * columns), np.float32).view(np.complex64)
                * np.float32(0.5**0.5) for columns in (4, 1))
    clean = h @ modulate(random.integers(0, 2, (count, 16)))[..., None]
    rows = []
    for algorithm, soft, snr in (("ulbc", False, 20), ("qrdm", False, 20),
                                 ("ulbc", True, 12), ("lord", True, 12), ("mmse", True, 12)):
        variance = 4 / 10 ** (snr / 10)
        r = (clean + variance**0.5 * noise)[..., 0]
        rows.append({"name": f"{'soft' if soft else 'hard'} {algorithm} at {snr} dB",
                     "unit": "vectors", "per_fft": per_fft(turns, count, lambda: detect(
                             h, r, algorithm=algorithm, soft=soft, noise_variance=variance))})
    code = TurboCode(2432, "1/3", "qpp")
    llr = random.normal(-1.7, 3.4**0.5, (64, code.n)).astype(np.float32)
    for name, calls in (("64 packets a call", [llr]), ("one packet a call", list(llr))):
        rows.append({"name": f"turbo, K = 2432, 8 iterations, {name}", "unit": "bits",
                     "per_fft": per_fft(turns, len(llr) * code.k,
                                        lambda: [code.decode(words) for words in calls])})
    return rows


def _loaded_transmitter(link: native.link_config, bursts: int,
                        subframes: int) -> native.transmitter:
    room = link.packets_per_subframe * link.payload_bytes
    size = min(subframes, 65536 // room) * room - 4  # the PDU's CRC fills the rest
    transmitter = native.transmitter(link, max_queue=bursts, burst_subframes=0)
    pdu = np.random.default_rng(0).bytes(size)
    for _ in range(bursts):
        transmitter.send(pdu)
    transmitter.finish()
    return transmitter


def record_bursts(link: native.link_config, snr: float, bursts: int, subframes: int,
                  folder: Path, model: Optional[channel_model] = None) -> list[Path]:
    """Bursts that have crossed a channel, by default the paper's: a file for each antenna."""
    graph = gr.top_block()
    channel = native.mimo_channel(model or channel_model(tx=link.tx, rx=link.rx), snr,
                                  link.sample_rate)
    connect_antennas(graph, link.tx, _loaded_transmitter(link, bursts, subframes), channel)
    offsets = native.impairments(link.rx, link.sample_rate, carrier_offset=5e3)
    connect_antennas(graph, link.rx, channel, offsets)
    paths = [folder / f"antenna{port}" for port in range(link.rx)]
    for path in paths:
        path.unlink(missing_ok=True)
    with contextlib.ExitStack() as stack:  # a File Sink would not tell us of a full disk
        files: list[Any] = [stack.enter_context(creating(path)) for path in paths]
        sinks = [ChunkSink(file.write, 1) for file in files]
        for port, sink in enumerate(sinks):
            graph.connect((offsets, port), sink)
        run_to_end(graph, *sinks)
    return paths


def _time_flowgraph(link: native.link_config, antennas: int, turns: int,
                    build: Build) -> Figures:
    return {**on_one_core(link, antennas, turns, build), **on_all_cores(link, 3, build)}


def transmitter(link: native.link_config, bursts: int, turns: int) -> Figures:
    def build(graph: Any) -> Callable[[], int]:
        block = _loaded_transmitter(link, 4 * bursts, SUBFRAMES_IN_BURST)
        connect_antennas(graph, link.tx, block, blocks.null_sink(gr.sizeof_gr_complex))
        return lambda: block.stats()["samples"]

    return _time_flowgraph(link, link.tx, turns, build)


def receiving(link: native.link_config, paths: list[Path], stats: dict[str, int]) -> Build:
    """A receiver behind these files, which leaves its counts in `stats`."""
    def build(graph: Any) -> Callable[[], int]:
        block = native.receiver(link)
        for port, path in enumerate(paths):
            graph.connect(blocks.file_source(gr.sizeof_gr_complex, str(path)), (block, port))

        def samples() -> int:
            stats.update(block.stats())
            return paths[0].stat().st_size // 8

        return samples

    return build


def receiver(link: native.link_config, snr: float, bursts: int, turns: int) -> Figures:
    """Samples to PDUs in a flowgraph. The file sources' time counts too."""
    stats: dict[str, int] = {}
    with temporary_folder() as folder:
        paths = record_bursts(link, snr, bursts, SUBFRAMES_IN_BURST, folder)
        figures = _time_flowgraph(link, link.rx, turns, receiving(link, paths, stats))
    packets = max(stats["packets"], 1)
    return {**figures, "packets": stats["packets"],
            "per": stats["packet_errors"] / packets if stats["packets"] else 1.0,
            "second_pass_share": stats["second_passes"] / packets}


def latency(link: native.link_config, snr: float, bursts: int) -> Optional[Figures]:
    """Of one-subframe bursts, if any gets through. They arrive back to back: in real time,
    or at half the pace that the receiver can hold if that is less."""
    recorded = min(bursts, 100)
    with temporary_folder() as folder:
        streams = np.array([np.fromfile(path, np.complex64)
                            for path in record_bursts(link, snr, recorded, 1, folder)])
    all_at_once = native.time_latency(link, streams, 1, 1000)
    if not all_at_once:
        return None
    pace = min(1.0, max(1e-3, 0.5 * streams.shape[1] / link.sample_rate / max(all_at_once)))
    times = native.time_latency(link, streams, bursts // recorded, pace)
    median, tail = 1e3 * np.percentile(times, (50, 99.9))
    return {"pace": pace, "pdus": len(times), "median_ms": median, "p99_9_ms": tail}
