# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_ulbc command. Exit status: 0 done, 1 failed or incomplete, 2 wrong call."""

import argparse
import os
import re
import sys
import warnings
from typing import Any, NoReturn, Optional, Sequence

from .. import ulbc_python as native
from . import bench, channel, info, inspect, paper, plot, rx, sim, tx

COMMANDS = (sim, plot, paper, channel, tx, rx, inspect, bench, info)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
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


def main(argv: Optional[Sequence[str]] = None) -> int:
    args = _parser().parse_args(argv)

    def say(message: object, *_: object, **__: object) -> None:
        print(f"gr_ulbc {args.command}: {message}", file=sys.stderr, flush=True)

    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    try:
        status: int = args.run(args)
        sys.stdout.flush()
        return status
    except ValueError as error:
        say(error)
        return 2
    except BrokenPipeError:
        os._exit(1)
    except (OSError, RuntimeError) as error:
        say(error)
        return 1
    except KeyboardInterrupt:
        say("interrupted")
        os._exit(1)  # without waiting for threads that are inside a long search
