"""Reads JSON one item at a time, from an array, a FeatureCollection or a sequence of values."""

import re
from collections.abc import Iterator
from itertools import chain, count
from typing import Any, BinaryIO, NamedTuple, TextIO

import ijson  # type: ignore[import-untyped]

from gridsql._files.read.charsets import UNDECODABLE, as_text
from gridsql._files.source import FileError, check_width

MAX_DEPTH = 100

_STRING_OR_NAN = re.compile(r'("(?:[^"\\]|\\.)*+"?)|-?\bNaN\b', re.DOTALL)


class Item(NamedTuple):
    value: Any
    collection: dict[str, Any] | None
    """The other members of the object whose `features` hold it. Those that follow them come once all are read."""


def read_items(file: BinaryIO, encoding: str) -> Iterator[Item]:
    done, unit = 0, "feature"
    with as_text(file, encoding) as text:
        events = ijson.basic_parse(_Utf8(text), multiple_values=True)
        try:
            for event, _ in events:
                for item in _top_level(event, events):
                    yield item
                    done += 1
                    plain = item.collection is None and isinstance(item.value, dict) and "geometry" not in item.value
                    unit = "record" if plain else "feature"
        except (ijson.JSONError, UnicodeError, ArithmeticError) as error:
            detail = error.args[0].decode(errors="replace") if isinstance(error.args[0], bytes) else str(error)
            raise FileError(
                _broken(detail, f"after {unit} {done:,}" if done else "before its first row", encoding)
            ) from None


def _broken(detail: str, where: str, encoding: str) -> str:
    cause, near, *_ = *detail.splitlines(), "", ""
    if "EOF" in cause or "Incomplete" in cause:
        return f"the JSON is broken {where}: the file ends too soon, as one that was cut short does"
    near = f" near {' '.join(near.split())!r}" if near.strip() else ""
    # In Shift JIS and Big5, the second byte of a character can be a backslash.
    if "inside a string" in cause and not encoding.lower().startswith("utf"):
        return f"its encoding is not UTF-8, and it breaks as {encoding} too; give --encoding, such as cp932 or big5"
    return f"the JSON is broken {where}: {cause.partition('error: ')[2].rstrip('.') or cause}{near}"


def mentions(file: BinaryIO, encoding: str, keys: list[str]) -> bool:
    """Whether the file may have a member of one of these names. It is many times quicker than parsing."""
    with as_text(file, encoding) as text:
        tail = ""
        while keys and (chunk := text.read(1 << 20)):
            if any(f'"{key}"' in tail + chunk for key in keys):
                return True
            tail = chunk[-100:]
    return False


class _Utf8:
    """Text as the UTF-8 bytes that ijson reads, less the separators of a sequence, and with null for Python's NaN."""

    def __init__(self, text: TextIO) -> None:
        self.text, self.in_string = text, False

    def read(self, size: int) -> bytes:
        chunk = self.text.read(size)
        # Neither an escape nor a NaN may be cut in two.
        while chunk[-1:] in ("\\", "-", "N", "a") and len(chunk) < 2 * size + 8 and (more := self.text.read(1)):
            chunk += more
        if UNDECODABLE in chunk:
            before = chunk[: chunk.index(UNDECODABLE)][-30:]
            raise FileError(f"the bytes after {before!r} are not {self.text.encoding}; give --encoding")
        opening = '"' * self.in_string
        self.in_string ^= chunk.replace("\\\\", "").replace('\\"', "").count('"') % 2 == 1
        if "NaN" in chunk:
            chunk = _STRING_OR_NAN.sub(lambda match: match[1] or "null", opening + chunk)[len(opening) :]
        return chunk.replace("\x1e", " ").encode()


def _top_level(first: str, events: Iterator[tuple[str, Any]]) -> Iterator[Item]:
    """The items of one top-level value, whose members may come in any order."""
    if first == "start_array":
        yield from _elements(events, None)
        return
    if first != "start_map":
        raise FileError("this is not GeoJSON: it does not hold an object")
    members: dict[str, Any] = {}
    collection = False
    while (key := next(events))[0] != "end_map":
        event, value = next(events)
        if key[1] != "features" or event != "start_array":
            if members.setdefault(key[1], value := _build(event, value, events)) is not value:
                _keep_both(members, key[1], value)
        elif (element := next(events))[0] == "start_map" or members.get("type") == "FeatureCollection":
            collection = True
            yield from _elements(chain([element], events), members)
        else:  # A record may list its "features" too.
            members["features"] = _build(event, value, chain([element], events))
    if not collection and members.get("type") != "FeatureCollection" and members != {"features": []}:
        yield Item(members, None)


def _elements(events: Iterator[tuple[str, Any]], collection: dict[str, Any] | None) -> Iterator[Item]:
    while (element := next(events))[0] != "end_array":
        yield Item(_build(*element, events), collection)


def _build(event: str, value: Any, events: Iterator[tuple[str, Any]], depth: int = 0) -> Any:
    if event not in ("start_map", "start_array"):
        return value
    if depth >= MAX_DEPTH:
        raise FileError(f"the JSON is nested more than {MAX_DEPTH} deep")
    if event == "start_array":
        items = []
        while (item := next(events))[0] != "end_array":
            items.append(_build(*item, events, depth + 1))
        return items
    members: dict[str, Any] = {}
    while (key := next(events))[0] != "end_map":
        value = _build(*next(events), events, depth + 1)
        if members.setdefault(key[1], value) is not value:
            _keep_both(members, key[1], value)
    return members


def _keep_both(members: dict[str, Any], name: str, value: Any) -> None:
    """Of two members of one name, the later has it, as in other programs. The earlier gets a suffix."""
    if (earlier := members[name]) != value:
        check_width(len(members))
        members[next(free for n in count(2) if (free := f"{name}_{n}") not in members)] = earlier
        members[name] = value
