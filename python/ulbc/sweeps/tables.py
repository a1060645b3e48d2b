# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows as CSV."""

import csv
import io
from pathlib import Path
from typing import Any

from ..files import PathName, replacing


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if is_formula else value


def write_csv(path: PathName, rows: list[dict[str, Any]]) -> None:
    """With tabs if the name ends in .tsv. The rows need not have the same columns."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}),
                            delimiter="\t" if Path(path).suffix.lower() == ".tsv" else ",")
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode(errors="replace"))
