# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_ulbc command. Exit status: 0 done, 1 failed or incomplete, 2 wrong call."""

import argparse
import contextlib
import os
import re
import sys
import warnings
from typing import Any, NoReturn, Optional, Sequence, TextIO, cast

from .. import stopping
from .. import ulbc_python as native
from ..files import descriptor_of, naming
from . import bench, channel, info, inspect, link, options, paper, plot, rx, sim, tx

COMMANDS = (sim, plot, paper, channel, tx, rx, link, inspect, bench, info)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        # No option starts with a digit, so -5:1:5 and -4e4 are values.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="gr_ulbc", epilog=__doc__,
                     description="A MIMO-OFDM link around the ULBC QRD-M detector.")
    parser.add_argument("--version", action="version", version=f"gr-ulbc {native.version}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in COMMANDS:
        command = commands.add_parser(module.__name__.rpartition(".")[2], help=module.__doc__,
                                      description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _writes_data_out(args: argparse.Namespace) -> bool:
    """Whether a file goes to standard output, where messages would spoil it."""
    paths = options.given(args, "output", "plot", "csi").values()
    return getattr(args, "csv", None) == "-" or 1 in map(descriptor_of, paths)


class _StandardOutput:
    """Says which output it was that failed."""

    def __init__(self) -> None:
        self._stream = sys.stdout

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with naming("standard output"):
            return self._stream.write(text)

    def flush(self) -> None:
        with naming("standard output"):
            self._stream.flush()


def _run(words: Sequence[str]) -> int:
    output = cast(TextIO, _StandardOutput())
    try:
        with contextlib.redirect_stdout(output):  # for --help
            args = _parser().parse_args(words)
        with contextlib.redirect_stdout(sys.stderr if _writes_data_out(args) else output):
            return int(args.run(args))
    finally:
        try:
            output.flush()
        except OSError:  # or Python would try again as it exits, and complain
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            raise


def main(argv: Optional[Sequence[str]] = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    name = " ".join(["gr_ulbc", *words[:1]])

    def say(message: object) -> None:
        with contextlib.suppress(OSError):  # the terminal may be gone
            print(f"{name}: {message}", file=sys.stderr, flush=True)

    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    with stopping.stoppable(f"{name}: interrupted\n"):
        try:
            return _run(words)
        except ValueError as error:
            say(error)
            return 2
        except BrokenPipeError:
            pass
        except (OSError, RuntimeError) as error:
            say(error)
            return 1
        except (KeyboardInterrupt, Exception):  # a library may have made another of it
            if not stopping.asked():
                raise
            say("interrupted")
    os._exit(1)
