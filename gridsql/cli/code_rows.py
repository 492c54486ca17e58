"""The rows of a file that have a code, and what `gridsql decode` adds to them."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridsql._files.columns import to_text
from gridsql._files.locate.rows import Faults, Rows
from gridsql._files.read.headers import clean
from gridsql._files.source import FileError, Notify, Reading, Source, quoted
from gridsql._files.write.extending import Addition, Columns, with_gaps
from gridsql._files.write.output import Field
from gridsql.beidou.cells import extent_many, to_bounds, to_center
from gridsql.beidou.codes import is_polar, matches
from gridsql.cli.messages import CommandError
from gridsql.errors import GridError

_NAMES = ("center_lng", "center_lat", "west", "south", "east", "north", "bottom_m", "top_m")
BOUNDS = slice(2, 6)


class Codes(Rows):
    """A batch's places are rows of centre, bounds and heights. A code that is not 3D has NaN for the last two."""

    def __init__(
        self, source: Source, reading: Reading, place_of: Callable[[str], Sequence[float]], *, beidou: bool
    ) -> None:
        """`beidou` is whether what looks like a BeiDou code is one, as no option says otherwise."""
        super().__init__(source, reading)
        self.place_of, self.beidou = place_of, beidou

    def locate(self, columns: list[Sequence[Any]]) -> tuple[NDArray[Any], Faults]:
        values = columns[self.source.place[0]]
        places = np.full((len(values), len(_NAMES)), np.nan)
        faults: Faults = {}
        if self.beidou:
            usual = [at for at, code in enumerate(values) if type(code) is str and matches(code) and not is_polar(code)]
            cells = extent_many([values[at] for at in usual])
            places[usual, :6] = np.column_stack([*to_center(cells), *to_bounds(cells)])
        for at in np.flatnonzero(np.isnan(places[:, 0])).tolist():
            try:
                place = self.place_of(_code(values[at]))
                places[at, : len(place)] = place
            except (GridError, CommandError) as error:
                faults[at] = error
        return places, faults

    def announce(self, notify: Notify) -> None:
        if self.reading.column is None and (name := clean(self.source.headers[self.source.place[0]])) != "code":
            notify(f"codes are read from {quoted(name)}")
        super().announce(notify)

    def addition(self) -> Addition:
        """The centre and bounds, and the heights too if the first rows have 3D codes."""
        first = next(self.batches(None), None)
        width = len(_NAMES) if first and not np.isnan(first.places[:, -1]).all() else len(_NAMES) - 2

        def make(places: NDArray[np.float64]) -> Columns:
            return [with_gaps(column[~np.isnan(column)], ~np.isnan(column)) for column in places.T[:width]]

        return Addition([Field(name, "float") for name in _NAMES[:width]], make)


def _code(value: Any) -> str:
    text = (to_text(value) or "").strip()
    if not text:
        raise FileError("it has no code")
    if re.fullmatch(r"\d[.,]\d+E\+\d+", text, re.IGNORECASE):
        raise FileError(f"{quoted(text)} is a code that a spreadsheet has rounded, and its last digits are lost")
    return text
