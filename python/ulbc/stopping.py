# SPDX-License-Identifier: GPL-3.0-or-later
"""How a command ends on Ctrl-C, SIGTERM or SIGHUP.

Each raises KeyboardInterrupt in the main thread, so that the command saves what it has. If it
has not ended after GRACE_SECONDS, a watchdog removes its temporary files and ends it.
"""

import contextlib
import os
import shutil
import signal
import sys
import threading
from pathlib import Path
from typing import Any, Iterator, Optional

from . import ulbc_python as native

#: Leaves the rest of two seconds for removing large files.
GRACE_SECONDS = 1.2
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

_temporary: set[Path] = set()
_watchdog: Optional[Any] = None
_asked = False
_status = 1  # after a signal


def asked() -> bool:
    """Whether a signal has come. Other threads end their waits by this."""
    return _asked


def succeed() -> None:
    """For a command that runs until a signal ends it, once its output is flushed: that end
    has the status 0."""
    global _status
    _status = 0


def _tell_watchdog() -> None:
    if _watchdog:
        _watchdog.set_temporary([os.fsencode(path) for path in list(_temporary)])


def remove_at_end(path: Path) -> None:
    """Of the command, however that comes. Call it before the file or folder is made."""
    _temporary.add(path)
    _tell_watchdog()


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    with contextlib.suppress(OSError):  # it may never have been made
        path.unlink()
    _temporary.discard(path)
    _tell_watchdog()


@contextlib.contextmanager
def temporary(path: Path) -> Iterator[Path]:
    """Whatever has this name afterwards is removed."""
    remove_at_end(path)
    try:
        yield path
    finally:
        _remove(path)


def _interrupt(*_: object) -> None:
    global _asked
    if not _asked:  # a second signal must not cut the saving short
        _asked = True
        sys.unraisablehook = lambda _: None  # it may land in a __del__
        raise KeyboardInterrupt


def _release_child() -> None:
    """A user's detector may fork, and a signal to its child is none to the command."""
    global _watchdog
    if _watchdog:
        _watchdog = None
        signal.set_wakeup_fd(-1)
        for number in SIGNALS:
            if signal.getsignal(number) is _interrupt:
                signal.signal(number, signal.SIG_DFL)


os.register_at_fork(after_in_child=_release_child)


@contextlib.contextmanager
def _watching(numbers: set[int], last_words: str) -> Iterator[None]:
    global _watchdog
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    _watchdog = native.watchdog(reader, numbers, GRACE_SECONDS, last_words)
    before = signal.set_wakeup_fd(writer)
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        os.close(writer)
        _watchdog = None


def _tidy_up() -> None:
    for path in list(_temporary):
        _remove(path)
    if _asked:
        os._exit(_status)


@contextlib.contextmanager
def stoppable(last_words: str) -> Iterator[None]:
    """Around a whole command. After a signal the process ends here, without waiting for
    threads that are inside a long search. Its status is 1, unless it has called succeed().
    The watchdog prints `last_words`."""
    try:
        with contextlib.ExitStack() as stack:
            if threading.current_thread() is threading.main_thread():
                # nohup, and a script's background jobs, ignore a signal on purpose.
                heeded = [n for n in SIGNALS if signal.getsignal(n) != signal.SIG_IGN]
                stack.enter_context(_watching(set(heeded), last_words))
                for number in heeded:
                    stack.callback(signal.signal, number, signal.signal(number, _interrupt))
            stack.callback(_tidy_up)
            yield
    finally:
        _tidy_up()  # the signal may have come just as the handlers were set or put back
