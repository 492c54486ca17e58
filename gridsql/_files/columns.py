"""Gives a file's columns their types. A column is a number only if no value of it would change."""

import datetime
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from gridsql._files.source import Source

# No plus sign, leading zero or exponent, and at most the 15 digits that every program keeps: more is an identifier.
_WHOLE = r"(?:0|[1-9][0-9]{0,14})"
_SPELLINGS = {
    kind: re.compile(rf"(?: *+(?:(?!-0[.,]?0* *\0)-?{_WHOLE}{fraction} *+)?\0)*+")
    for kind, fraction in {"bigint": "", ".": r"(?:\.[0-9]{1,99})?", ",": r"(?:,[0-9]{1,99})?"}.items()
}
# Digits that name something: the next file may bring one that starts with a zero.
_IDENTIFIER = re.compile(
    r"(?<![a-z])(zip|post(al)?.?code|plz|fips|tel(?![a-z]))|phone|邮编|邮政编码|电话|手机", re.IGNORECASE
)
# A float keeps any 15 digits, and what a program prints of one has at most 17.
_LONG = re.compile(r"[0-9.,]{19,}")
_AMOUNT = re.compile(r"[-+(]?(?:[A-Z]{0,2}[$€£¥￥₩₹] ?)?-?\d[\d.,\s]*(?:[eE][-+]?\d+)?[$€£¥元%)]?")
# What R, PostgreSQL, MySQL, pandas and spreadsheets write for a missing value.
NULL_MARKS = ("NA", "\\N", "NULL", "null", "N/A", "#N/A", "NaN", "nan", "None")

_KINDS: dict[type, set[str]] = {
    int: {"bigint", "numeric"},
    Decimal: {"numeric"},
    float: {"numeric"},
    bool: {"boolean"},
    datetime.date: {"date", "timestamp"},
    datetime.datetime: {"timestamp"},
    datetime.time: {"time"},
    datetime.timedelta: {"interval"},
    dict: {"jsonb"},
    list: {"jsonb"},
}
_NARROWEST_FIRST = ("bigint", "numeric", "boolean", "date", "timestamp", "timestamptz", "time", "interval", "jsonb")


@dataclass
class Profile:
    """The types that could still hold every value seen in a column."""

    kinds: set[str] = field(default_factory=lambda: {*_NARROWEST_FIRST, *_SPELLINGS})
    empty: bool = True
    odd_ones: dict[str, str] = field(default_factory=dict)
    """For each decimal mark, the value that made text of a column that is mostly something else."""
    rounds: bool = False
    """Whether a float would change one of its numbers."""
    null_marks: set[str] = field(default_factory=set)
    """The usual spellings of a missing value that were beside the odd one."""

    def see_text(self, values: Sequence[str]) -> None:
        if self.kinds:
            # One match over the whole batch saves a Python call per value. No value holds a NUL.
            joined = "\0".join(values) + "\0"
            self.empty = self.empty and not joined.strip("\0 ")
            if "bigint" not in self.kinds or not _SPELLINGS["bigint"].fullmatch(joined):
                before = self.kinds & {".", ","}
                self.kinds = {mark for mark in before if _SPELLINGS[mark].fullmatch(joined)}
                if self.kinds and not self.rounds:
                    self.rounds = any(_rounds(Decimal(text.replace(",", "."))) for text in _LONG.findall(joined))
                if before != self.kinds and _mostly_numbers(values):
                    for mark in before - self.kinds:
                        self.odd_ones[mark] = next(v for v in values if not _SPELLINGS[mark].fullmatch(f"{v}\0"))
                    self.null_marks |= set(values) & set(NULL_MARKS)

    def see_typed(self, values: Sequence[Any]) -> None:
        # A column of plain numbers, as most are, needs only its extremes and its long ones looked at.
        if self.kinds and set(map(type, values)) <= {int, Decimal} and values:
            fraction = [value for value in values if type(value) is Decimal]
            values = [min(values), max(values), *fraction[:1], *(value for value in fraction if len(str(value)) > 17)]
        for value in values if self.kinds else ():
            if value is not None:
                self.empty = False
                self.kinds &= _kinds_of(value)
                self.rounds = self.rounds or (isinstance(value, int | Decimal) and _rounds(Decimal(value)))
                if not self.kinds:
                    if isinstance(value, str) and any(type(other) in _KINDS for other in values):
                        self.odd_ones = dict.fromkeys(".,", value)
                        self.null_marks = {mark for mark in NULL_MARKS if mark in values}
                    return

    def kind(self, decimal_mark: str) -> str:
        kinds = self.kinds | {"numeric"} if decimal_mark in self.kinds else self.kinds
        return "text" if self.empty else next((kind for kind in _NARROWEST_FIRST if kind in kinds), "text")


def _rounds(number: Decimal) -> bool:
    return number.copy_abs() > 2**53 or len(number.as_tuple().digits) > 17


def _kinds_of(value: Any) -> set[str]:
    if isinstance(value, datetime.datetime) and value.tzinfo:
        return {"timestamptz"}
    return _KINDS.get(Decimal if type(value) is int and abs(value) >= 2**63 else type(value), set())


def _mostly_numbers(values: Sequence[str]) -> bool:
    filled = [value for value in values if value and value not in NULL_MARKS]
    return 2 * sum(bool(_AMOUNT.fullmatch(value)) for value in filled) > len(filled)


def is_identifier(source: Source, index: int) -> bool:
    return not source.typed and bool(_IDENTIFIER.search(source.headers[index]))


def kind_of(source: Source, index: int, profile: Profile, decimal_mark: str) -> str:
    return "text" if is_identifier(source, index) else profile.kind(decimal_mark)


def to_text(value: Any) -> str | None:
    """A value of a typed file, as PostgreSQL reads it."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} seconds"
    return to_json(value) if isinstance(value, dict | list | bool | Decimal) else str(value)


def to_json(value: Any) -> str:
    """Like json.dumps, but a Decimal keeps all its digits."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{to_json(key)}: {to_json(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(to_json, value)) + "]"
    if isinstance(value, Decimal):
        return f"{value:f}" if -30 < value.adjusted() < 0 else str(value)  # str() turns 0.0000001 into 1E-7.
    return json.dumps(value, ensure_ascii=False, default=to_text)
