# SPDX-License-Identifier: GPL-3.0-or-later
"""Moving files as bursts: through recordings, ZeroMQ and radios."""
