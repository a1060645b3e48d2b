# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of docs/interference.md, on the air of the tests."""

import importlib
import sys
from pathlib import Path

from common import row

sys.path.append(str(Path(__file__).parents[2] / "python/ulbc/tests"))
air, helpers = map(importlib.import_module, ("air", "helpers"))
BURSTS = 100

if __name__ == "__main__":
    clean = [air.Air(bandwidth, rx, snr, BURSTS, seed=1) for rx, snr in ((2, 24), (4, 18))
             for bandwidth in (5, 20)]
    for name, spoil in air.FAULTS.items():
        row(name, *(len(helpers.receive(each.link, spoil(each))[0]) for each in clean))
