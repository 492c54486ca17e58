"""Reads the files of sql/.

Three marks in those files are read here. A line `-- needs: f9/bands.sql` puts that file first.
`@gridsql.module.NAME@` becomes the Python constant of that name as a SQL literal, so that data is written once.
`@file:path.sql@` becomes that file's text as a literal. A file in a folder named `templates` is used in no other way.
"""

import hashlib
import pkgutil
import re
import unicodedata
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Literal

from gridsql._pg.names import literal

_PACKAGE = Path(__file__).resolve().parent.parent
_NEEDS = re.compile(r"^-- needs: (.+)$", re.MULTILINE)
_CONSTANT = re.compile(r"@(gridsql(?:\.\w+)+)@")
_FILE = re.compile(r"@file:([\w/.]+)@")
_COMMENT = re.compile(r"(?:^|(?<= ))-- .*$", re.MULTILINE)
_SPELLINGS = {"°": " deg", "±": "+/-", "′": "'", "×": "x", "→": "->", "≤": "<=", "≥": ">=", "−": "-"}
_BEFORE_FUNCTION = re.compile(r"^(?=CREATE OR REPLACE FUNCTION gridsql[.])", re.MULTILINE)
_CREATED = re.compile(
    r"^\s*CREATE (?:OR REPLACE |UNLOGGED )?(FUNCTION|TABLE) (?:IF NOT EXISTS )?gridsql\.(\w+)", re.MULTILINE
)


def resource(name: str) -> Path:
    """The folder sql/ or migrations/: inside the package in a wheel, and beside it in a checkout."""
    packaged = _PACKAGE / f"_{name}"
    return packaged if packaged.is_dir() else _PACKAGE.parent / name


def head() -> str:
    """The number of the newest revision."""
    return max(resource("migrations").glob("[0-9]*.py")).name[:4]


def files(*, postgis: bool) -> list[str]:
    """The texts of the core's files or of the PostGIS part's, in the order they run, with constants filled in."""
    texts = _texts()
    needs = {name: " ".join(_NEEDS.findall(text)).split() for name, text in texts.items()}
    return [
        f"-- sql/{name}\n" + _FILE.sub(_included, _expand(texts[name]))
        for name in TopologicalSorter(needs).static_order()
        if ("postgis" in name.split("/")) == postgis
    ]


def pieces(*, postgis: bool) -> list[tuple[str, str]]:
    """The same, cut before each function: its name, and the SQL up to the next. What precedes the first has no name."""
    cut = [piece for text in files(postgis=postgis) for piece in _BEFORE_FUNCTION.split(text)]
    named = [(match[2] if (match := _CREATED.match(piece)) and match[1] == "FUNCTION" else "", piece) for piece in cut]
    return [(name, piece) for name, piece in named if piece.strip()]


def created(kind: Literal["FUNCTION", "TABLE"]) -> list[str]:
    """The names of our functions or tables."""
    return sorted({name for text in _texts().values() for found, name in _CREATED.findall(text) if found == kind})


def digest() -> str:
    """Changes whenever the SQL does, but for its comment lines."""
    lines = "\n".join(files(postgis=False) + files(postgis=True)).splitlines()
    code = "\n".join(line for line in lines if line.strip() and not line.lstrip().startswith("--"))
    return hashlib.sha256(code.encode()).hexdigest()


def checksum() -> str:
    """Changes with a comment too, which is part of a function's body."""
    return hashlib.sha256("".join(files(postgis=False) + files(postgis=True)).encode()).hexdigest()[:32]


def _texts() -> dict[str, str]:
    root = resource("sql")
    paths = {path.relative_to(root).as_posix(): path for path in sorted(root.rglob("*.sql"))}
    return {name: path.read_text("utf-8") for name, path in paths.items() if "templates" not in name.split("/")}


def _included(mark: re.Match[str]) -> str:
    return literal(_expand((resource("sql") / mark[1]).read_text("utf-8")))


@cache
def _expand(text: str) -> str:
    # A database in LATIN1 or EUC_CN refuses a whole statement for one character it lacks, even in a comment.
    text = _COMMENT.sub(lambda comment: "".join(map(_ascii, unicodedata.normalize("NFKC", comment[0]))), text)
    return _CONSTANT.sub(lambda mark: literal(pkgutil.resolve_name(mark[1])), text)


def _ascii(character: str) -> str:
    if character.isascii():
        return character
    return _SPELLINGS.get(character) or unicodedata.name(character, "?").split()[-1].lower()
