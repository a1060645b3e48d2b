# SPDX-License-Identifier: GPL-3.0-or-later
"""Show versions, the instruction set, and whether GNU Radio Companion sees the blocks."""

import argparse
import platform
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Optional

import numpy
from gnuradio import gr

from .. import ulbc_python as native
from ..machine import cores

LANDMARK = "ulbc_link_config.block.yml"
PACKAGE = Path(native.__file__).parent


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """There are none."""


def _own_blocks() -> Optional[Path]:
    """Under the prefix of this package. A build tree is laid out as a prefix is."""
    folders = (parent / "share/gnuradio/grc/blocks" for parent in PACKAGE.parents)
    return next((folder for folder in folders if (folder / LANDMARK).exists()), None)


def _blocks_that_grc_finds() -> Optional[Path]:
    from gnuradio.grc.core.Config import Config

    paths = Config(version=gr.version(), prefs=gr.prefs()).block_paths
    return next((file.parent for path in paths for file in Path(path).rglob(LANDMARK)), None)


def _plain_python_imports() -> bool:
    return subprocess.run([sys.executable, "-c", "from gnuradio import ulbc"],
                          capture_output=True, cwd="/").returncode == 0


def _prepend(variable: str, folder: Path) -> str:
    return f"export {variable}={shlex.quote(str(folder))}${{{variable}:+:${variable}}}"


def run(args: argparse.Namespace) -> int:
    print(f"gr-ulbc          {native.version} in {PACKAGE}")
    print(f"GNU Radio        {gr.version()}")
    print(f"Python           {platform.python_version()} ({sys.executable}), "
          f"NumPy {numpy.__version__}")
    print(f"Instruction set  {native.instruction_set()} "
          f"(ULBC_SIMD can choose: {', '.join(native.instruction_sets())})")
    print(f"Cores            {cores()}")

    if _plain_python_imports():
        print("Python import    works")
    else:
        print("Python import    fails outside gr_ulbc, so GRC cannot run the blocks. To fix:")
        print(f"                 {_prepend('PYTHONPATH', PACKAGE.parent.parent)}")
    found, own = _blocks_that_grc_finds(), _own_blocks()
    if found:
        print(f"GRC blocks       found in {found}")
    else:
        print("GRC blocks       not found by GRC. To fix:")
        print("                 "
              + (_prepend("GRC_BLOCKS_PATH", own) if own else "install gr-ulbc again"))
    return 0
