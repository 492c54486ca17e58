"""Tells the kinds of code apart."""

import re
from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple

from gridsql._files.source import Notify
from gridsql.cli.messages import CommandError, say

# An F9Grid index has at most 12 digits. One digit more is taken as a slip, not as a key in BeiDou's very first cell.
_KEY_DIGITS = 14


class Kind(StrEnum):
    f9 = "f9"
    plus = "plus"
    beidou = "beidou"
    key = "key"
    beidou3d = "beidou3d"
    reference = "reference"
    short = "short"
    sheet = "sheet"


class Cell(NamedTuple):
    """What a code stands for: an F9Grid index, a 2D or 3D BeiDou code, or a map sheet."""

    kind: Kind
    value: int | str


def kind_of(text: str, places: Mapping[str, str], notify: Notify) -> Kind:
    """The kind that a code is, or that it most resembles, whose codec can then say what is wrong with it."""
    from gridsql import beidou, beidou3d

    code = text.strip().upper()
    if re.fullmatch(r"-?[0-9]+", code):
        return Kind.key if len(code) >= _KEY_DIGITS else Kind.f9
    if re.match(r"[NS][0-9]{2}[0-9A-V][0-9A-F]+[-~]", code):
        return Kind.reference
    if any(code.startswith(name.upper()) for name in places) or re.fullmatch(r".+[-~][0-7A-G]{2}", code):
        return Kind.short
    if "+" in code or re.fullmatch(r"[2-9C][2-9CFGHJMPQRVWX]{9,}", code):
        return Kind.plus
    if re.fullmatch(r"[A-V][0-9]{2}([B-H][0-9]{6})?", code):
        return Kind.sheet
    if not re.match(r"[NS][0-9]", code):
        raise CommandError(f"{text[:80]!r} is not an F9Grid cell, a plus code, a BeiDou code or a map sheet")
    if beidou.is_valid(code):
        if beidou3d.is_valid(code):
            notify(f"{code} is read as a 2D code; it is a 3D code too, with --kind beidou3d")
        return Kind.beidou
    # The letter of the row comes fourth in two dimensions and fifth in three. A polar code has none.
    three = re.match(r"[NS][0-9]{3}[A-V]|[NS]1000|[NS]0000.{16}", code) or beidou3d.is_valid(code)
    return Kind.beidou3d if three else Kind.beidou


def recognize(
    text: str, kind: Kind | None = None, places: Mapping[str, str] | None = None, notify: Notify = say
) -> Cell:
    """The cell that a code of any kind stands for. Its codec has yet to check it."""
    from gridsql import beidou, f9

    kind = kind or kind_of(text, places or {}, notify)
    if kind in (Kind.f9, Kind.key):
        if not re.fullmatch(r"\s*-?[0-9]{1,40}\s*", text):
            raise CommandError(f"{text[:80]!r} is not the whole number of an F9Grid cell or a BeiDou key")
        return Cell(Kind.f9, int(text)) if kind is Kind.f9 else Cell(Kind.beidou, beidou.from_key(int(text)))
    if kind is Kind.plus:
        return Cell(Kind.f9, f9.from_pluscode(text))
    if kind is Kind.reference:
        return Cell(Kind.beidou, beidou.resolve(text))
    if kind is Kind.short:
        if not places:
            raise CommandError(f"{text[:80]!r} looks like a short code; say where its place is with --place NAME=CODE")
        return Cell(Kind.beidou, beidou.expand(text, places))
    return Cell(kind, text.strip().upper())
