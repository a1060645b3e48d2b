# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a Python program with stand-ins for gr-uhd and gr-soapy, which open no device.

Usage: stand_in_radio.py PROGRAM [ARGS]. In the working folder, a sink's samples go to air.npy,
a source's come from it, and the calls and tags go to radio.json. A call that the real class
does not have fails. STAND_IN_FAULT can be "absent", "rate" or "two boards".
"""

import atexit
import json
import os
import runpy
import sys
import time

import numpy as np
from gnuradio import gr, soapy, uhd

FAULT = os.environ.get("STAND_IN_FAULT")
calls, tags, sent = [], [], []


class Radio(gr.sync_block):
    def __init__(self, real, args, channels, transmit):
        if FAULT == "absent":
            raise RuntimeError(
                "LookupError: KeyError: No devices found for ----->\nDevice Address:\n")
        ports = [np.complex64] * channels
        super().__init__("stand_in", ports if transmit else None, None if transmit else ports)
        self.real, self.settings, self.opened = real, {}, time.monotonic()
        self.air = np.load(
            "air.npy") if not transmit and os.path.exists("air.npy") else np.zeros(
                (channels, 0))
        calls.append(["open", args, channels])

    def __getattr__(self, name):
        if not (name.startswith(("set_", "get_")) and hasattr(self.real, name)):
            return super().__getattr__(name)

        def call(*args):
            if name.startswith("set_"):
                calls.append([name, *args])
                self.settings[name[4:]] = args[-1 if self.real is soapy.block else 0]
                return None
            return self.settings[name[4:]] * (1.1 if FAULT == "rate" else 1)

        return call

    def get_num_mboards(self):
        return 2 if FAULT == "two boards" else 1

    def get_time_now(self):
        return uhd.time_spec(time.monotonic() - self.opened)

    def work(self, inputs, outputs):
        if inputs:
            sent.append(np.array(inputs))
            tags.extend(str(tag.key) for tag in self.get_tags_in_window(0, 0, len(inputs[0])))
            if "tx_eob" in tags:
                print("A burst has ended")
            return len(inputs[0])
        now, self.air = np.hsplit(self.air, [len(outputs[0])])
        for output, values in zip(outputs, now):
            output[:len(values)] = values
        return now.shape[1] or -1


def usrp(real, transmit):
    def make(args, streams, length_tag=""):
        assert streams.cpu_format == "fc32" and length_tag == ""
        return Radio(real, args, len(streams.channels), transmit)

    return make


@atexit.register
def save():
    with open("radio.json", "w") as file:
        json.dump({"calls": calls, "tags": tags}, file, default=repr)
    if sent:
        np.save("air.npy", np.hstack(sent))


uhd.usrp_sink, uhd.usrp_source = usrp(uhd.usrp_sink, True), usrp(uhd.usrp_source, False)
soapy.sink = lambda args, _, channels, *rest: Radio(soapy.block, args, channels, True)
soapy.source = lambda args, _, channels, *rest: Radio(soapy.block, args, channels, False)
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
