# SPDX-License-Identifier: GPL-3.0-or-later
"""Making and saving a figure."""

from pathlib import Path
from typing import Any

from ..files import PathName, replacing, require_writable

FORMATS = (".png", ".svg", ".pdf")


def require_picture_name(path: PathName) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        raise ValueError(f"cannot draw {path}: its name must end in {', '.join(FORMATS)}")
    require_writable(path)


def new_figure(rows: int = 1, columns: int = 1,
               size: tuple[float, float] = (6.4, 4.4)) -> tuple[Any, Any]:
    """A figure with panels of this size in inches, and its axes."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns)


def save_figure(figure: Any, path: PathName) -> None:
    require_picture_name(path)
    with replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix.lower()[1:], dpi=100)
