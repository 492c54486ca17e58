"""Finds each row's point, in two columns or in one, as WGS 84 degrees."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridsql._files.locate.notation import Notation, find_notations
from gridsql._files.locate.rows import Faults, Rows
from gridsql._files.read.coordinate_columns import named_order, pair_options, suggested_datum, words_of
from gridsql._files.read.headers import clean
from gridsql._files.read.place_values import ShapeError, read_angle, read_position
from gridsql._files.source import FileError, Notify, Order, Reading, Source, quoted
from gridsql.coordinates import show
from gridsql.datums import to_wgs84
from gridsql.errors import GridError

ORDER_ROWS = 200_000
"""How many rows are searched for values that show the order of a point in one column."""

_TOTAL = re.compile(r"\s*(grand )?(total|sum|summe|gesamt|合计|总计)(?![a-z])", re.IGNORECASE)
_DATUM_NAMES = {"gcj02": "GCJ-02", "bd09": "BD-09"}
# A column that names each row's datum. In German the word also means a date, so only these values count.
_DATUM_HEADER = re.compile(r".*(datum|crs|srs|srid|epsg|coord\w* ?(sys|type)|坐标系|坐标类型).*")
_OLD_DATUMS = re.compile(
    r"\b(nad ?(19)?27|ed ?(19)?50|osgb ?(19)?36|agd ?(66|84)|sad ?69|tokyo|pulkovo|beijing ?(19)?54|xi ?an ?(19)?80"
    r"|4267|4230|4277|4202|4203|4618|4301|4284|4214|4610)\b|北京 ?(19)?54|西安 ?(19)?80"
)


class Points(Rows):
    """A batch's places are rows of longitude and latitude."""

    takes_circles = True
    """Whether a circle stands for its centre. If not, it is a shape."""

    def __init__(self, source: Source, reading: Reading) -> None:
        super().__init__(source, reading)
        self.names = [clean(header) for header in source.headers]
        if reading.order and len(source.place) == 2:
            raise FileError("--order is for a point in one column, and this file has two; give --lng and --lat")
        self.order = reading.order or (None if len(source.place) == 2 or source.of_features else self._find_order())
        self.notations = find_notations(source)
        # A feature's system is declared, and a header such as lng_wgs84 speaks for itself.
        stated = source.of_features or re.search("wgs ?84", words_of(self.names[source.place[0]]))
        named = [at for at, name in enumerate(self.names) if _DATUM_HEADER.fullmatch(words_of(name))]
        self._datums = [] if stated or reading.datum == "wgs84" else [at for at in named if at not in source.place]
        self.restart()

    def restart(self) -> None:
        super().restart()
        self._sums = np.zeros(2)

    def meet_shape(self, error: ShapeError) -> Exception:
        """The fault of a row that has a line or a polygon."""
        return FileError(f"{error}; `gridsql load` and `gridsql cover` take lines and polygons")

    def locate(self, columns: list[Sequence[Any]]) -> tuple[NDArray[Any], Faults]:
        faults: Faults = {}
        written = [columns[index] for index in self.source.place]
        x, y = written if len(written) == 2 else self._unpack(written[0], faults)
        places = np.column_stack(
            [self._angles(*each, columns, faults) for each in zip((x, y), self.notations, strict=True)]
        )
        self._check_datums(columns, faults)
        if faults:
            places[list(faults)] = np.nan
        self._check(places, columns, faults)
        for at in faults:
            places[at] = np.nan
            self.tally["unread"] += any(column[at] is not None and bool(str(column[at]).strip()) for column in written)
        self.tally["zero"] += int(np.count_nonzero((places[:, 0] == 0) & (places[:, 1] == 0)))
        if self.decimal_mark is None and not self.source.typed:
            good = (f"{x[at]} {y[at]}" for at in range(len(x)) if at not in faults)
            mark = re.search(r"\d([.,])\d", " ".join(good))
            self.decimal_mark = mark[1] if mark else None
        if self.reading.datum in _DATUM_NAMES:
            places = np.column_stack(to_wgs84(places[:, 0], places[:, 1], self.reading.datum, missing=np.nan))
        return places, faults

    def _unpack(self, values: Sequence[Any], faults: Faults) -> tuple[list[Any], list[Any]]:
        xs, ys = [], []
        for at, value in enumerate(values):
            try:
                x, y, ordered, _, radius = read_position(value)
                if radius is not None and not self.takes_circles:
                    raise ShapeError("its geometry is a circle, and not a point")
                self.tally["centres"] += radius is not None
                if not (ordered or self.order):
                    raise FileError(f"{quoted(value)} could be in either order; give --order lnglat or --order latlng")
                if (self.reading.order if ordered else self.order) == "latlng":
                    x, y = y, x
            except GridError as error:
                faults[at], x, y = self.meet_shape(error) if isinstance(error, ShapeError) else error, 0, 0
            xs.append(x)
            ys.append(y)
        return xs, ys

    def _angles(
        self, values: Sequence[Any], notation: Notation, columns: list[Sequence[Any]], faults: Faults
    ) -> NDArray[np.float64]:
        # A column of plain decimals is read with no Python for each value. Any other takes the same way, one by one.
        plain, name = notation.plain, notation.name
        with suppress(TypeError, ValueError, OverflowError):
            numbers = self.source.typed and set(map(type, values)) <= {int, float, Decimal}
            joined = "" if numbers else "\0".join(values)
            if plain and "_" not in joined:
                decimals = joined.replace(",", ".").split("\0") if "," in joined else values
                degrees = np.fromiter(map(float, decimals), np.float64, len(values))
                if np.isfinite(degrees).all():
                    return degrees
        degrees = np.empty(len(values))
        for at, value in enumerate(values):
            try:
                degrees[at] = read_angle(value, name) if plain else notation.read(value, columns, at)
            except FileError as error:
                faults.setdefault(at, error)
        return degrees

    def _check_datums(self, columns: list[Sequence[Any]], faults: Faults) -> None:
        """Refuse the rows that name another datum than the one they would be read in."""
        for column in self._datums:
            texts, cures = list(map(str, columns[column])), {}
            for text in set(texts):
                words = words_of(text)
                datum = suggested_datum(text) or ("wgs84" if re.search(r"wgs ?84|\b4326|^gps$", words) else None)
                if _OLD_DATUMS.search(words):
                    cures[text] = "convert it to WGS 84 first, or give --datum wgs84 to take it as it is"
                elif datum and datum != (self.reading.datum or "wgs84"):
                    cures[text] = f"give --datum {datum} for such rows"
            for at, text in enumerate(texts if cures else ()):
                if text in cures:
                    faults.setdefault(
                        at, FileError(f"its {quoted(self.names[column])} is {quoted(text)}; {cures[text]}")
                    )

    def _check(self, places: NDArray[np.float64], columns: list[Sequence[Any]], faults: Faults) -> None:
        """Refuse the points that are out of range, and the rows of totals."""
        lng, lat = np.abs(places).T
        good, outside = (lng <= 360) & (lat <= 90), (lng > 360) | (lat > 90)
        counted = np.where(good[:, None], places, 0)
        sums = self._sums + np.cumsum(counted, axis=0)
        gaps = np.abs(places - (sums - counted))
        summed = (gaps[:, 0] < 0.01) & (gaps[:, 1] < 0.01) & (lng != 0)
        self._sums = sums[-1]
        # Swapping the columns is no cure once a row has been seen that is right only as it is.
        self.tally["wide"] += int(np.count_nonzero(good & (lng > 90)))
        for at in np.flatnonzero(outside | summed).tolist():
            named = any(isinstance(column[at], str) and _TOTAL.match(column[at]) for column in columns)
            # "Total" alone may be a filling station, and the sums alone a coincidence.
            if named + int(summed[at]) + int(outside[at]) >= 2:
                faults[at] = FileError("it is a row of totals, and not a place")
            elif outside[at]:
                faults[at] = FileError(self._out_of_range(*places[at].tolist()))

    def _out_of_range(self, lng: float, lat: float) -> str:
        if abs(lng) > 360:
            problem = f"longitude {show(lng)} is outside [-360, 360]"
        else:
            problem = f"latitude {show(lat)} is outside [-90, 90]"
        if abs(lng) > 360 and abs(lat) > 360:
            return f"{problem}; these look like projected coordinates, or degrees that lost their decimal mark"
        if abs(lng) > 90 or abs(lat) > 360:
            return problem
        self.tally["swapped"] += 1
        if self.tally["wide"]:
            return f"{problem}; this row's coordinates look swapped, though other rows' do not"
        if len(self.source.place) == 2:
            return f"{problem}; the columns look swapped, so try {pair_options(self.names, *self.source.place[::-1])}"
        other = "lnglat" if self.order == "latlng" else "latlng"
        return f"{problem}; the coordinates look swapped, so try --order {other}"

    def _find_order(self) -> Order | None:
        """The order of two bare numbers: the one that their sizes show, or else that which the header names."""
        (column,), votes = self.source.place, Counter[Order]()
        seen, example = 0, None
        for chunk in self.source.chunks():
            for value in chunk.columns[column]:
                try:
                    first, second, ordered, *_ = read_position(value)
                    sizes = abs(read_angle(first, "longitude")), abs(read_angle(second, "longitude"))
                except GridError as error:
                    ordered = isinstance(error, ShapeError)
                    if not ordered:
                        continue
                if ordered and not seen:
                    return None
                seen, example = seen + 1, example or value
                if not ordered and min(sizes) <= 90 < max(sizes) <= 360:
                    votes["lnglat" if sizes[0] > 90 else "latlng"] += 1
            # A few slips of the pen must not settle it for a whole file.
            for order, count in votes.items():
                if count >= seen / 20 and count >= 0.9 * votes.total():
                    return order
            if seen > ORDER_ROWS:
                break
        if (named := named_order(self.names[column])) or not seen:
            return named
        raise FileError(
            f"the values of {quoted(self.names[column])}, such as {quoted(example)}, fit either order;"
            " give --order lnglat if longitude comes first, or --order latlng"
        )

    def announce(self, notify: Notify) -> None:
        names = [self.names[index] for index in self.source.place]
        if len(names) == 2 and [name.casefold() for name in names] != ["lng", "lat"]:
            notify(f"longitude is read from {quoted(names[0])}, and latitude from {quoted(names[1])}")
        elif len(names) == 1 and not self.source.of_features:
            first = {"lnglat": ", longitude first", "latlng": ", latitude first", None: ""}[self.order]
            notify(f"each row's place is read from {quoted(names[0])}{first}")
        numbers = (self.reading.lng or "").isdecimal() and (self.reading.lat or "").isdecimal()
        if numbers and names[0] != f"column_{self.source.place[0] + 1}":
            notify("the row with those names is taken for the header; if it is data, give --no-header")
        for notice in (notice for notation in self.notations for notice in notation.notices()):
            notify(notice)
        if self.reading.datum is None and (datum := suggested_datum(names[0])):
            notify(
                f"{quoted(names[0])} looks like {_DATUM_NAMES[datum]}, which is hundreds of metres from the WGS 84 that"
                f" it was taken for; if so, give --datum {datum}"
            )
        super().announce(notify)
        if self.tally["swapped"] and not self.tally["wide"]:
            notify(f"rows that look swapped: {self.tally['swapped']:,}; the other rows may be swapped too")
        if self.tally["centres"]:
            notify(f"circles that are read as their centres: {self.tally['centres']:,}")
        if self.tally["zero"]:
            notify(f"rows at (0, 0): {self.tally['zero']:,}; that is open sea, and often stands for an unknown place")
