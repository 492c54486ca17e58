import random

import psycopg
import pytest

from gridsql import GridError, f9
from gridsql.f9.bands import BANDS


@pytest.fixture(scope="session")
def cells():
    """The ends and the middle of the first and last row of every band, and seeded cells from all over."""
    chosen = set()
    for band in BANDS:
        size = 2_880_000 // band.k
        chosen |= {row + n for row in (band.idx_start, band.idx_end - size + 1) for n in (0, size // 2, size - 1)}
    rng = random.Random(9)
    return sorted(chosen | {rng.randrange(300_626_092_560) for _ in range(500)})


@pytest.fixture(scope="session")
def refuses(db):
    """Checks that Python raises an error of this kind, and that SQL raises the same message in class 22."""

    def check(kind, words, name, *arguments):
        assert issubclass(kind, GridError)
        with pytest.raises(kind, match=words) as python:
            getattr(f9, name)(*arguments)
        with pytest.raises(psycopg.DataError) as sql:
            db.execute(f"SELECT gridsql.f9_{name}({', '.join(['%s'] * len(arguments))})", arguments)
        assert sql.value.diag.message_primary == str(python.value)

    return check
