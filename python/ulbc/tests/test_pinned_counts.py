# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded counts do not change by accident.

A change that is meant to move them stores them anew with pinned_cases.py, and adds a revision
in sweeps/revisions.py, so that stored sweeps do not mix the two.
"""

import json

import pytest
from pinned_cases import PATH, RECEIVERS, SWEEPS, machine, receiver_counts, sweep_counts

STORED = json.loads(PATH.read_bytes())


@pytest.mark.parametrize("group, name, run", [
    *(("sweeps", name, sweep_counts) for name in SWEEPS),
    *(("receivers", name, receiver_counts) for name in RECEIVERS)])
def test_counts_are_the_stored_ones(group, name, run):
    found, stored = run(name), STORED[group][name]
    if machine() == STORED["machine"]:
        assert found == stored
        return
    # Other rounding changes a rare packet.
    for detector, counts in stored.items():
        assert found[detector]["vectors"] == counts["vectors"]
        assert abs(found[detector]["packet_errors"] - counts["packet_errors"]) <= 4
        share = 0.1 if counts["second_passes"] else 0.002
        if name == "iterative":  # one more packet that holds can start the others again
            share = 0.2
        assert found[detector]["nodes"] == pytest.approx(counts["nodes"], rel=share)
