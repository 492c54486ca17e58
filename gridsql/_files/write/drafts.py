"""Writes a file whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gridsql.errors import GridError


def check_output(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse a name that cannot be written to, or that is one of the inputs, before any work is done."""
    if not path.parent.is_dir():
        raise GridError(f"{path} cannot be written: there is no folder {path.parent}")
    if not path.exists():
        return
    if not path.is_file():
        raise GridError(f"{path} cannot be written: it is {'a folder' if path.is_dir() else 'not an ordinary file'}")
    if not os.access(path, os.W_OK):
        raise GridError(f"{path} cannot be written: it is read-only")
    for other in filter(None, inputs):
        if os.path.samestat(path.stat(), os.fstat(0) if str(other) == "-" else other.stat()):
            raise GridError(f"{path} is the input; give the output another name")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a name to write to. That file takes the place of `path` only if the block ends without an error."""
    target = path.resolve()
    try:
        # A folder, so that the draft can have the suffix that writers go by, and not be taken for a result.
        folder = tempfile.TemporaryDirectory(prefix=".gridsql-", suffix=".part", dir=target.parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    with folder:
        draft = Path(folder.name, f"draft{path.suffix.lower()}")
        try:
            yield draft
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        except OSError as error:
            if error.errno and error.filename in (None, str(draft)):
                raise OSError(error.errno, error.strerror, str(path)) from None
            raise
