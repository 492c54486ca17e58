"""Writes a map to a PNG, SVG or PDF file."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from gridsql._files.write.drafts import check_output, replacing
from gridsql.errors import GridError
from gridsql.plot._captions import describe
from gridsql.plot._content import Basemap, Content, Counts, cell_fill
from gridsql.plot._layout import Layout
from gridsql.plot.fonts import font_advice
from gridsql.plot.maps import LABEL, Cropped, draw
from gridsql.plot.view import GLOBE

FORMATS = ("png", "svg", "pdf")
WORLD_INCHES = 11.0
ZOOM_INCHES = 6.5
DPI = 180


class Words(NamedTuple):
    title: str | None
    label: str
    caption: str | None
    credit: str | None

    def advice(self) -> str | None:
        return font_advice("".join(filter(None, self)))


def save_map(
    path: str | os.PathLike[str],
    projection: str | None = None,
    *,
    cells: Iterable[int | str] = (),
    counts: Counts | None = None,
    basemap: Basemap = (),
    zoom: bool | None = None,
    title: str | None = None,
    label: str = LABEL,
    caption: str | None = None,
    credit: str | None = None,
    **options: Any,
) -> None:
    """Write a map to a PNG, SVG or PDF file. The arguments are `draw_map`'s, and `caption`.

    The caption gives the size of the cells and names the projection, unless you give your own, or "" for none. Unless
    `rotate` is given, a zoomed map in a named projection is centred on cells that lie at its seam or a pole.
    """
    target, words = check_path(path), Words(title, label, caption, credit)
    write_map(target, Content(cells, cell_fill(counts), basemap), Layout(projection, zoom, **options), words)
    if advice := words.advice():
        warnings.warn(advice, stacklevel=2)


def write_map(path: Path, content: Content, layout: Layout, words: Words) -> Cropped:
    view = layout.view(content, may_turn=True)
    inches = WORLD_INCHES if view.extent == GLOBE else ZOOM_INCHES
    figure = Figure(figsize=(inches, inches))
    caption = describe(content, view) if words.caption is None else words.caption
    below = "\n".join(filter(None, [caption, words.credit]))
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        cropped = draw(figure.add_axes((0, 0, 1, 1)), content, layout, view, words.title, words.label, below)
        figure.savefig(draft, dpi=DPI, bbox_inches="tight", pad_inches=0.15)
    return cropped


def check_path(path: str | os.PathLike[str]) -> Path:
    """Refuse a name that a map cannot be written to, before the work of drawing it."""
    path = Path(path)
    if path.suffix[1:].lower() not in FORMATS:
        raise GridError(f"{path} does not end in .png, .svg or .pdf")
    check_output(path)
    return path
