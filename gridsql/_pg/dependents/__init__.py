"""Keeps what depends on a column, while a migration drops that column and adds it again in one transaction."""

from collections.abc import Sequence
from importlib.resources import files

from gridsql._pg.names import fill, literal


def set_aside(table: str, columns: Sequence[str]) -> list[str]:
    """The statements to run first. The table's name is quoted."""
    # A dollar sign would end the block that the names stand in.
    marks = {"table": table, "columns": list(columns)}
    given = {name: "E" + literal(value).removeprefix("E").replace("$", r"\x24") for name, value in marks.items()}
    # The lock also refuses to run outside a transaction, where a failure would lose what was set aside.
    return [f"LOCK TABLE {table}", fill(_script("set_aside.sql"), **given)]


def restore() -> str:
    """The statement to run last."""
    return _script("restore.sql")


def _script(name: str) -> str:
    return (files(__package__) / name).read_text("utf-8").strip()
