"""Calls GDAL through pyogrio, which is the extra `gis`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gridsql._files.source import FileError


def need_pyogrio(what: str) -> Any:
    try:
        import pyogrio  # type: ignore[import-untyped]
    except ModuleNotFoundError:
        raise FileError(f"{what} needs pyogrio: pip install 'gridsql[gis]'") from None
    return pyogrio


@contextmanager
def gdal_errors(pyogrio: Any, path: Path, problem: str) -> Iterator[list[warnings.WarningMessage]]:
    """Name the cause when GDAL fails. Its warnings are not shown, but yielded."""
    try:
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            yield said
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
        cause = str(error).replace(str(path), "the file").partition("; It might help")[0]
        raise FileError(f"{problem} ({cause.strip()})") from None
