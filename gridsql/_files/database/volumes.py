"""Reads shapes whose bottoms and tops are in two of the file's columns."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from numpy.typing import NDArray

from gridsql._files.locate.rows import Faults
from gridsql._files.locate.shapes import Shapes
from gridsql._files.read.coordinate_columns import words_of
from gridsql._files.read.headers import find_column
from gridsql._files.source import FileError, Notify, Reading, Source, is_blank, option, quoted

_USUAL = (("lower", "upper"), ("bottom", "top"), ("floor", "ceiling"))


class Volumes(Shapes):
    """A row whose limits are no numbers, or are the wrong way up, is a bad row."""

    def __init__(self, source: Source, reading: Reading, bottom: str, top: str) -> None:
        super().__init__(source, reading)
        self._options = {"bottom": bottom, "top": top}
        if not source.grows:
            self.limits()

    def limits(self) -> list[int]:
        """The columns of the bottom and the top."""
        first = int(self.source.of_features)
        found = [first + find_column(self.source.headers[first:], text, name) for name, text in self._options.items()]
        for header in (self.source.headers[at] for at in found):
            if re.search(r"\b(ft|feet|fl|km)\b", words_of(header)):
                raise FileError(f"{quoted(header)} is not in metres, as a volume's limits must be")
        if found[0] == found[1]:
            raise FileError("--bottom and --top name the same column")
        return found

    def locate(self, columns: list[Sequence[Any]]) -> tuple[NDArray[Any], Faults]:
        shapes, faults = super().locate(columns)
        try:
            limits = [columns[at] for at in self.limits()]
        except (FileError, IndexError):  # A later feature may be the first to have them.
            return shapes, faults
        for at, (bottom, top) in enumerate(zip(*limits, strict=True)):
            try:
                if _meters(bottom, "bottom", -math.inf) > _meters(top, "top", math.inf):
                    raise FileError(f"its bottom {quoted(bottom)} is above its top {quoted(top)}")
            except FileError as error:
                faults[at], shapes[at] = error, None
        return shapes, faults


def _meters(value: Any, name: str, otherwise: float) -> float:
    if is_blank([value]):
        return otherwise
    with suppress(ValueError):
        if math.isfinite(meters := float(str(value).replace(",", "."))):
            return meters
    raise FileError(f"its {name} {quoted(value)} is not a number of metres")


def announce_limits(shapes: Shapes, notify: Notify) -> None:
    headers = {header.casefold(): header for header in shapes.source.headers}
    if not isinstance(shapes, Volumes):
        for bottom, top in (map(headers.get, pair) for pair in _USUAL if set(pair) <= headers.keys()):
            notify(f"its shapes hold every height; {option('bottom', bottom)} {option('top', top)} makes them volumes")
    elif "upperreference" in headers:
        notify(f"limits are compared as they are, whether {quoted(headers['upperreference'])} is the ground or the sea")
