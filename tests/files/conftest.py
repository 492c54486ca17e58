import io
from types import SimpleNamespace

import pytest

from gridsql._files.headers import Wanted
from gridsql._files.opening import open_source
from gridsql._files.survey import BadRows, survey


@pytest.fixture
def read():
    """Reads a file's content as a load does, and returns its points, its columns' values and types, and notices."""

    def read(content, *, lng=None, lat=None, encoding=None, sheet=None, skip_bad=False, all_text=False):
        notices = []
        file = io.BytesIO(content.encode() if isinstance(content, str) else content)
        source = open_source(file, Wanted(lng, lat), encoding=encoding, sheet=sheet, notify=notices.append)
        bad_rows = BadRows(source.unit, notices.append if skip_bad else None)
        found = survey(source, bad_rows, lambda count: None, all_text=all_text)
        rows = [row for batch in found.points.batches(lambda number, reason: None) for row in batch]
        return SimpleNamespace(
            points=[(row.lng, row.lat) for row in rows],
            values={column.name: [row.values[column.index] for row in rows] for column in found.columns},
            types={column.name: column.kind for column in found.columns},
            notices=notices,
        )

    return read
