from functools import partial
from types import SimpleNamespace

import pytest

from gridsql._files.database.planning import survey
from gridsql._files.locate.points import Points
from gridsql._files.locate.rows import BadRows
from gridsql._files.locate.shapes import Shapes
from gridsql._files.read.opening import open_source
from gridsql._files.source import Reading


@pytest.fixture
def read(tmp_path):
    """Reads a file or its content as a load does. Returns its points, its columns' values and types, and notices."""

    def read(content, *, all_text=False, kind=Points, **options):
        notices, reading, path = [], Reading(**options), content
        if isinstance(content, str | bytes):
            (path := tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        with open_source(path, reading, notices.append) as source:
            points, bad_rows = kind(source, reading), BadRows(source.unit, reading, notices.append)
            found = survey(points, bad_rows, lambda count: None, all_text=all_text)
            batches = list(points.batches(None))
            bad_rows.sum_up()
            points.announce(notices.append)
        places = [place for batch in batches for place in batch.places.tolist()]
        return SimpleNamespace(
            points=[tuple(place) for place in places if kind is Points],
            shapes=[place.wkt for place in places if kind is Shapes],
            values={c.name: [value for batch in batches for value in batch.columns[c.index]] for c in found.columns},
            types={column.name: column.kind for column in found.columns},
            notices=notices,
        )

    return read


@pytest.fixture
def read_shapes(read):
    """The same for a file of any geometries, which it returns as WKT."""
    return partial(read, kind=Shapes)
