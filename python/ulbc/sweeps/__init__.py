# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate sweeps: their set-up, how they are run, and their results."""
