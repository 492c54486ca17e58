"""One object for each kind of column: its type, encoder, index and checks, and how a query reads that index."""

from gridsql._pg.kinds.base import Derived, Heights, Kind, Source, checked_level
from gridsql._pg.kinds.beidou import CODE, KEY, BeiDou, Code3D
from gridsql._pg.kinds.f9 import F9
from gridsql._pg.kinds.others import POSITION, Cover

__all__ = [
    "CODE",
    "F9",
    "KEY",
    "POSITION",
    "BeiDou",
    "Code3D",
    "Cover",
    "Derived",
    "Heights",
    "Kind",
    "Source",
    "checked_level",
]
