"""Quoting, literals, and names that fit PostgreSQL's limit."""

import re
from hashlib import md5

from psycopg import sql

NAME_BYTES = 63


def quote(*parts: str | None) -> str:
    """A name, after its schema if it has one."""
    return sql.Identifier(*filter(None, parts)).as_string()


def unquote(name: str) -> str:
    return name[1:-1].replace('""', '"') if name.startswith('"') else name


def literal(value: object) -> str:
    """A constant that means the same whatever `standard_conforming_strings` says. A list or a tuple is an array."""
    if isinstance(value, tuple | list):
        value = _array(value)
    return sql.Literal(str(value) if isinstance(value, str) else value).as_string().strip()


def _array(value: object) -> str:
    if isinstance(value, tuple | list):
        return "{" + ",".join(map(_array, value)) + "}"
    return '"' + re.sub(r'["\\]', r"\\\g<0>", value) + '"' if isinstance(value, str) else repr(value)


def fill(template: str, **marks: object) -> str:
    """A template with each of these marks, such as `@table@`, replaced. What is put in is not searched for marks."""
    return re.sub(r"@(\w+)@", lambda mark: str(marks.get(mark[1], mark[0])), template)


def cut(name: str, size: int = NAME_BYTES) -> str:
    """As much of a name as PostgreSQL keeps."""
    return name.encode()[:size].decode(errors="ignore")


def digest(name: str) -> str:
    return md5(name.encode(), usedforsecurity=False).hexdigest()


def side_name(stem: str, suffix: str) -> str:
    """The name of one of a side table's objects. Mirrors gridsql._side_name."""
    if cut(stem + suffix) == stem + suffix:
        return stem + suffix
    ending = f"_{digest(stem)[:8]}{suffix}"
    return cut(stem, NAME_BYTES - len(ending)) + ending


def index_names(name: str) -> tuple[str, ...]:
    """What an index or a check may be called: first as databases hold it, and for a long one, if that is taken."""
    # SQLAlchemy shortens a name by its characters, and PostgreSQL then by its bytes.
    sent = name if len(name) <= NAME_BYTES else f"{name[: NAME_BYTES - 8]}_{digest(name)[-4:]}"
    return (sent,) if cut(sent) == sent else (cut(sent), f"{cut(name, NAME_BYTES - 9)}_{digest(name)[-8:]}")
