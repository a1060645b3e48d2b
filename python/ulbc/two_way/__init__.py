# SPDX-License-Identifier: GPL-3.0-or-later
"""What `gr_ulbc link` runs around the mac block: a station, or two in simulated time."""
