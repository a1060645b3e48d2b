# SPDX-License-Identifier: GPL-3.0-or-later
"""Making and saving a figure."""

from pathlib import Path
from typing import Any

from ..files import PathName, is_stream, replacing, require_writable

FORMATS = (".png", ".svg", ".pdf")
PANEL_INCHES = (6.4, 4.4)


def literal(text: str) -> str:
    """Matplotlib would read $ as mathematics, and leave a label out that starts with _."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def require_picture_name(path: PathName) -> None:
    if Path(path).suffix.lower() not in FORMATS and not is_stream(path):
        raise ValueError(f"cannot draw {path}: its name must end in {', '.join(FORMATS)}")
    require_writable(path)


def new_figure(rows: int = 1, columns: int = 1,
               size: tuple[float, float] = PANEL_INCHES) -> tuple[Any, Any]:
    """A figure with panels of this size in inches, and its axes."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns)


def save_figure(figure: Any, path: PathName, dpi: int = 100) -> None:
    """A stream without an extension gets PNG."""
    from matplotlib import rc_context

    require_picture_name(path)
    suffix = Path(path).suffix.lower()
    with replacing(path) as file, rc_context({"pdf.fonttype": 42}):  # publishers refuse Type 3
        figure.savefig(file, format=suffix[1:] if suffix in FORMATS else "png", dpi=dpi)
