# SPDX-License-Identifier: GPL-3.0-or-later
"""The throughput of adaptation, in Mb/s, for 4×4 antennas at 20 MHz.

    adaptation.py [MEASURED.npy SUBCARRIER_SPACING]

The file has one measured response as (tones, rx, tx), at least 18 MHz wide.
"""

import sys
import warnings

import numpy as np
from common import row
from gnuradio import ulbc

SNRS = range(0, 31, 5)
warnings.simplefilter("ignore")
channels = {f"`{name}`": ulbc.channel_model(name) for name in ("scme-suburban", "cdl-c")}
if sys.argv[1:]:
    channels["Measured"] = ulbc.channel_model(
        "replay", matrices=np.load(sys.argv[1])[None], subcarrier_spacing=sys.argv[2],
        normalise=True)

row("Channel", "Precoding", "Receiver", *SNRS)
for name, channel in channels.items():
    for precoding in "none", "eigen":
        for detector, estimator in (("iterative", "perfect"), ("iterative", "wiener"),
                                    ("mmse", "wiener")):
            points = ulbc.sweep(SNRS, detector, channel=channel, estimator=estimator,
                                adapt=True, precoding=precoding, packets=400).points
            row(name, precoding, f"`{detector}`, `{estimator}`",
                *(f"{point.throughput / 1e6:.0f}" for point in points))
        row(name, precoding, "Capacity", *(f"{point.capacity / 1e6:.0f}" for point in points))
