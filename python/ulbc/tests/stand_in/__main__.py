# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a Python program with stand-ins for gr-uhd and gr-soapy, which open no device.

Usage: python stand_in PROGRAM [ARGS]. In the working folder, what a sink has played goes to
air.npy, a source receives that file, and calls, bursts and faults go to radio.json.

STAND_IN_MODEL is the USRP that is there; by default, the one that the arguments name.
STAND_IN_FAULT can be "absent", "rate", "two boards", "no reference", "no USB memory", or:
- "stall": the host stops serving the stream once, for STAND_IN_STALL seconds (0.3);
- "hold-up": the same, within device.GRACE_SECONDS;
- "stuck": a USRP takes no more samples once its FIFO is full;
- "slow reading": the first reading of the clock is 0.2 s old when it returns.

With STAND_IN_AIR, a USRP is on the live air instead of air.npy. That names a folder, which
two programs share, each with a working folder of its own:
- STAND_IN_SIDE is 0 for one and 1 for the other;
- STAND_IN_PPM is the error of the device's oscillator (0);
- STAND_IN_SLOWDOWN is the least of the host's seconds that one of the air's takes (10).
"""

import atexit
import os
import runpy
import sys

import device
import soapy_device
from gnuradio import soapy, uhd


def save_and_exit(status, leave=os._exit, process=os.getpid()):
    """After a signal, a command ends in a way that skips atexit."""
    try:
        if os.getpid() == process:
            device.save()
    finally:
        leave(status)


atexit.register(device.save)
os._exit = save_and_exit
if os.environ.get("STAND_IN_AIR"):
    import live_usrp as usrp
else:
    import usrp_streams as usrp
uhd.usrp_sink, uhd.usrp_source = usrp.Sink, usrp.Source
soapy.sink, soapy.source = soapy_device.Sink, soapy_device.Source
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
