# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a signal cannot be received: what gr_ulbc inspect and rx report."""
