# SPDX-License-Identifier: GPL-3.0-or-later
"""Which counts may be added to which.

A release that changes seeded counts raises the revision of the sweeps that it affects. Stored
sweeps of another revision still open, but are not carried on.
"""

from typing import Any

#: Of a file that names none.
FIRST_REVISION = 1


def revision_of(config: dict[str, Any]) -> int:
    """The revision of the counts that this release gives for a configuration."""
    return FIRST_REVISION
