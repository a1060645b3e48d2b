# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals and failed writes: the command ends, says why, and leaves nothing behind."""

import contextlib
import os
import resource
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from gnuradio import ulbc
from gnuradio.ulbc import benchmark, files
from gnuradio.ulbc.cli import main
from helpers import COMMAND, free_port, gr_ulbc, wait_until

SMALL = ["--antennas", "1x1", "--bandwidth", "1.4"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder is the temporary one too."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    Path("in").write_bytes(bytes(range(256)) * 400)


def left():
    return sorted(set(os.listdir()) - {"in", "mine.py", "ready", "__pycache__"})


def stop(command, ready, how):
    """Each command here would go on for hours, or for ever. Returns what it said."""
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL,
                          text=True, preexec_fn=lambda: signal.signal(how, signal.SIG_DFL)
                          ) as process:
        try:
            wait_until(lambda: process.poll() is not None or ready())
            process.send_signal(how)
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 1 and "Traceback" not in said, said
    return said


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGHUP])
def test_no_draft_is_left(how):
    said = stop([COMMAND, "tx", "in", "--repeat", "1e9", "--output", "air.sigmf-meta", *SMALL],
                lambda: any(os.path.getsize(name) for name in left()), how)
    assert said == "gr_ulbc tx: interrupted\n" and left() == []


def test_tx_does_not_wait_for_a_zeromq_receiver():
    port = free_port()
    stop([COMMAND, "tx", "in", "--zmq", f"tcp://127.0.0.1:{port}", "--timeout", "10000"],
         lambda: f" 0100007F:{port:04X} " in Path("/proc/net/tcp").read_text(), signal.SIGINT)


def test_bench_does_not_lose_the_signal_in_a_flowgraph():
    said = stop([COMMAND, "bench", *SMALL], lambda: any(Path().glob("*/antenna0")),
                signal.SIGINT)
    assert said == "gr_ulbc bench: interrupted\n" and left() == []


def test_a_call_that_holds_the_gil_is_not_waited_for():
    said = stop([sys.executable, "-c", """if True:
        import ctypes
        from gnuradio.ulbc import files, stopping
        with stopping.stoppable("cut short"), files.replacing("out"):
            files.copy_of("in")
            libc = ctypes.PyDLL(None)
            lock = ctypes.create_string_buffer(100)
            libc.pthread_mutex_lock(lock)
            open("ready", "w").close()
            libc.pthread_mutex_lock(lock)"""], Path("ready").exists, signal.SIGTERM)
    assert said in ("cut short", "") and left() == []


def test_rx_keeps_its_parts_while_a_detector_hangs():
    assert main(["tx", "in", "--output", "air.sigmf", "--modulation", "qpsk", *SMALL]) == 0
    Path("mine.py").write_text("""if True:
        import glob, os, time
        import numpy as np
        def hang(h, r, noise_variance):
            if any(map(os.path.getsize, glob.glob("out.partial"))):
                open("ready", "w").close()
                time.sleep(10000)
            time.sleep(0.002)
            x = r[:, 0] / h[:, 0, 0]
            return -8 * np.stack([x.real, x.imag], axis=1)""")
    stop([COMMAND, "rx", "air.sigmf", "--detector", "mine.py:hang", "--output", "out"],
         Path("ready").exists, signal.SIGTERM)
    assert left() == ["air.sigmf", "out.partial"]
    assert Path("out.partial").read_bytes()[:8000] == Path("in").read_bytes()[:8000]


def test_an_ignored_signal_and_one_to_a_forked_child_stop_nothing():
    subprocess.run([sys.executable, "-c", """if True:
        import multiprocessing, os, signal, time
        from gnuradio.ulbc import stopping
        stopping.GRACE_SECONDS = 0
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        with stopping.stoppable(""):
            os.kill(os.getpid(), signal.SIGHUP)
            with multiprocessing.Pool(1) as pool:
                pool.apply(int)
                pool.apply_async(time.sleep, [100])
                time.sleep(0.1)
            time.sleep(0.1)"""], check=True, timeout=60)


@contextlib.contextmanager
def room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("output, named", [
    ("air.sigmf-meta", "air.sigmf-data"), ("air.sigmf.gz", "air.sigmf.gz"), ("/dev/null", "")])
def test_a_recording_that_does_not_fit_is_named(output, named, capsys):
    with room_for(2_000_000):
        assert main(["tx", "in", "--repeat", "9", "--output", output, *SMALL]) == 1
    assert f"File too large: '{named or os.getcwd()}'" in capsys.readouterr().err
    assert left() == []


@pytest.mark.parametrize("words", [
    ["tx", "in"], ["sim", "--packets", "1", "--snr", "20"], ["channel", "--drops", "1"]])
def test_a_full_device_is_named(words, capsys):
    assert main([*words, *SMALL, "--output", "/dev/full"]) == 1
    assert "No space left on device: '/dev/full'" in capsys.readouterr().err


def test_a_full_standard_output_is_named():
    said = gr_ulbc("sim", "--packets", 1, "--snr", 20, *SMALL, status=1,
                   through=["sh", "-c", '"$@" > /dev/full', "sh"]).stderr
    assert said.endswith("No space left on device: 'standard output'\n")


def test_a_received_file_that_does_not_fit_is_named(capsys):
    Path("in").write_bytes(bytes(1_200_000))
    assert main(["tx", "in", "--output", "air.sigmf", "--modulation", "256qam", *SMALL]) == 0
    with room_for(1_000_000):
        assert main(["rx", "air.sigmf", "--output", "out"]) == 1
    assert f"File too large: '{os.getcwd()}/out.partial'" in capsys.readouterr().err


def test_temporary_files_that_do_not_fit_are_named():
    with room_for(1000), pytest.raises(OSError, match=f"large: '{os.getcwd()}/gr-ulbc-.*"):
        files.copy_of("in")
    with room_for(1_000_000), pytest.raises(OSError, match="large: 'antenna0'"):
        benchmark.record_bursts(ulbc.link_config(1, 1, 1.4), 20, 30, 10, Path())
