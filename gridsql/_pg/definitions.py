"""Reads back the encoders and checks of `kinds`, as a model gives it or as PostgreSQL prints it."""

import re
from typing import Literal, NamedTuple, cast

from gridsql._pg.kinds import CODE, F9, KEY, POSITION, Code3D, Cover, Derived, Heights, Kind, Source
from gridsql._pg.names import unquote

_NAME = r'"(?:[^"]|"")+"|[^\W\d][\w$]*'
# PostgreSQL leaves the schema out where it is on the search path, and prints the casts that it added.
_CALL = re.compile(r"\(*(?:gridsql\.)?(\w+)\((.*?)\)+(?: COLLATE \"C\"\)*)?", re.DOTALL)
_ARGUMENT = re.compile(rf"\(*({_NAME}|\d+|'\w+')\)*((?:::(?:[\w .\"]+)\)*)*)(?:, |$)")
_SOURCE_CHECK = re.compile(rf"\(*(?:NOT \(*({_NAME})\)? IS|({_NAME}) IS NOT) DISTINCT FROM (.*)", re.DOTALL)
_VALID_CHECK = re.compile(
    rf"\(*(?:gridsql\.)?(f9|beidou|beidou3d)_is_valid(_key)?\(({_NAME})(?:, '(\w+)'(?:::text)?)?\)+(?: AND .*)?",
    re.DOTALL,
)
_ENCODER = re.compile(r"(f9|beidou|beidou3d)_(?:encode(_key)?(?:(_point)|_stored)?|(stored_cover)|(position)(_point)?)")
_HARMLESS_CAST = re.compile(r"(::numeric\)*)?(::(double precision|text|([\w\"]+\.)?(geometry|geography))\)*)*")


class Definition(NamedTuple):
    """A column's kind, and its source if it is computed from plain columns."""

    kind: Derived
    source: Source | None
    exact: bool = True
    """False where a cast may round the source, which a predicate then cannot stand on."""
    as_numeric: tuple[str, ...] = ()
    """The sources that are cast to `numeric`. That rounds a float, and leaves an integer or a domain as it is."""

    @property
    def meaning(self) -> tuple[object, ...]:
        """Equal for two definitions that give every row the same value."""
        return (self.kind, self.source and (self.source.columns, self.source.level))


class Check(NamedTuple):
    """One of our check constraints: that a column is a valid cell, or that it is its source's cell."""

    role: Literal["valid", "source"]
    column: str
    definition: Definition

    @property
    def meaning(self) -> tuple[object, ...]:
        return (self.role, self.column, self.definition.meaning)


def read_call(sql: str, *, generated: bool = True) -> Definition | None:
    """The definition of a column with this expression, or None unless it is an encoder's call on plain arguments."""
    call = _CALL.fullmatch(sql.strip())
    encoder = call and _ENCODER.fullmatch(call[1])
    arguments = list(_ARGUMENT.finditer(call[2])) if call else []
    if not call or not encoder or "".join(argument[0] for argument in arguments) != call[2]:
        return None
    grid, key, point, cover, position, of_point = encoder.groups()
    count = 1 if point or cover or of_point else 3 if grid == "beidou3d" else 2
    columns, options = [each[1] for each in arguments[:count]], [each[1] for each in arguments[count:]]
    if len(columns) != count or not all(re.fullmatch(_NAME, name) for name in columns):
        return None
    level, heights = (*options, *("10", "'standard'")[len(options) :])[:2]
    if not level.isdigit() or heights not in ("'standard'", "'bitfield'"):
        return None
    kind = Cover(grid) if cover else POSITION if position else _kind(grid, key, heights.strip("'"))
    source = Source(tuple(map(unquote, columns)), None if cover or grid == "f9" else int(level), generated=generated)
    as_numeric = tuple(unquote(each[1]) for each in arguments[:count] if "::numeric" in each[2])
    return Definition(kind, source, all(_HARMLESS_CAST.fullmatch(each[2]) for each in arguments), as_numeric)


def read_check(sql: str) -> Check | None:
    """What a check constraint says, or None if it is not one of ours."""
    if (match := _SOURCE_CHECK.fullmatch(sql)) and (definition := read_call(match[3], generated=False)):
        return Check("source", unquote(match[1] or match[2]), definition)
    if (match := _VALID_CHECK.fullmatch(sql)) and match[4] in (None, "standard", "bitfield"):
        return Check("valid", unquote(match[3]), Definition(_kind(match[1], match[2], match[4] or "standard"), None))
    return None


def _kind(grid: str, key: str | None, heights: str) -> Kind:
    if grid == "beidou3d":
        return Code3D(cast(Heights, heights))
    return F9 if grid == "f9" else KEY if key else CODE
