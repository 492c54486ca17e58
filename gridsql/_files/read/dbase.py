"""Reads the dBASE table of a shapefile. GDAL would round long integers, and trust a wrong label of the encoding."""

import codecs
import datetime
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from gridsql._files.read.charsets import check_encoding, infer_encoding
from gridsql._files.read.features import Key, add, decimal
from gridsql._files.source import FileError, Notify, left_out, quoted

SAMPLE_TEXTS = 5_000

# The code page of each language driver, which is byte 29. 0x57 only means that of the computer that wrote the file.
_DRIVERS = {
    437: b"\x01\x09\x0b\x0d\x0f\x11\x15\x18\x19\x1b",
    850: b"\x02\x0a\x0e\x10\x12\x14\x16\x1a\x1d\x25\x37",
    852: b"\x1f\x22\x23\x40\x64\x87",
    **{737: b"\x6a\x86", 857: b"\x6b\x88", 860: b"\x24", 861: b"\x67", 863: b"\x1c\x6c", 865: b"\x08\x17\x66"},
    **{866: b"\x26\x65", 874: b"\x50\x7c", 932: b"\x13\x7b", 936: b"\x4d\x7a", 949: b"\x4e\x79", 950: b"\x4f\x78"},
    **{1250: b"\xc8", 1251: b"\xc9", 1252: b"\x03\x58\x59", 1253: b"\xcb", 1254: b"\xca", 1257: b"\xcc"},
}
# Programs write the wider encoding under the narrower one's name.
_WIDER = {"gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949", "big5": "cp950"}
_TRUTH = {**dict.fromkeys("TtYy", True), **dict.fromkeys("FfNn", False)}


class _Field(NamedTuple):
    name: bytes
    kind: str
    span: slice
    decimals: int


class Table:
    def __init__(self, path: Path, label: Path | None, encoding: str | None, notify: Notify) -> None:
        self.path, self.notify = path, notify
        with path.open("rb") as file:
            head = file.read(32).ljust(32, b"\0")
            count, self.start, self.size = (int.from_bytes(head[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12)))
            described = file.read(max(self.start - 32, 0))
        self.fields, end = [], 1
        for at in range(0, len(described) - 31, 32):
            if described[at] == 0x0D:
                break
            name, kind, (width, decimals) = (
                described[at : at + 11],
                chr(described[at + 11]),
                described[at + 16 : at + 18],
            )
            self.fields.append(_Field(name.partition(b"\0")[0].strip(), kind, slice(end, end := end + width), decimals))
        if not 32 <= self.start <= path.stat().st_size or end > self.size:
            raise FileError("its .dbf is damaged, or is no dBASE table")
        self.count = max(min(count, (path.stat().st_size - self.start) // self.size), 0)
        # A memo is in another file, and FoxPro's binary types are no part of a shapefile.
        unread = [field for field in self.fields if field.kind not in "CNFDL"]
        self.fields = [field for field in self.fields if field not in unread]
        page = next((f"cp{page}" for page, drivers in _DRIVERS.items() if head[29] in drivers), "")
        named = _codec(label.read_bytes()[:100].decode("latin-1")) if label else None
        self.encoding = check_encoding(encoding) if encoding else self._find_encoding(named or _codec(page))
        left_out(
            notify,
            [f"the column {quoted(self._decode(field.name)[0])}, of a type that is not read" for field in unread],
        )

    def _records(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            file.seek(self.start)
            for _ in range(self.count):
                yield file.read(self.size)

    def _find_encoding(self, named: str | None) -> str:
        """The one that the file names, unless its bytes show otherwise."""
        texts = [field.name for field in self.fields if not field.name.isascii()]
        for record in self._records():
            if not record.isascii():
                cells = (record[field.span] for field in self.fields if field.kind == "C")
                texts += [cell.strip(b" \0") for cell in cells if not cell.isascii()]
            if len(texts) > SAMPLE_TEXTS:
                break

        def reads_as(encoding: str) -> bool:
            decoded = [codecs.getincrementaldecoder(encoding)("replace").decode(text) for text in texts]
            return 10 * sum("\ufffd" in text or text.isascii() for text in decoded) < len(texts)

        # Text in a code page is good UTF-8 only by rare chance. In Chinese, one short word can be.
        short = named in _WIDER.values() and sum(map(len, set(texts))) < 6
        if reads_as("utf-8") and not short:
            if named not in (None, "utf-8"):
                self.notify(f"its text is labelled {named}, but is read as UTF-8; give --encoding if that is wrong")
            return "utf-8"
        if named and (not texts or reads_as(named)):
            return named
        return infer_encoding(b"\n".join(texts), self.notify)

    def _decode(self, text: bytes) -> tuple[str, bool]:
        """The text, and whether the end of its field cut a character in two."""
        try:
            return text.decode(self.encoding), False
        except UnicodeError:
            decoder = codecs.getincrementaldecoder(self.encoding)("gridsql.mark")
            return decoder.decode(text), bool(decoder.getstate()[0])

    def rows(self) -> Iterator[dict[Key, Any] | None]:
        """The values of each record, or None for one that is marked as deleted."""
        keys: dict[Key, Any] = {}
        for field in self.fields:
            add(keys, self._decode(field.name)[0], field)
        cut = {key[0] for key, field in keys.items() if self._decode(field.name)[1]}
        for record in self._records():
            row = {}
            for key, field in keys.items():
                text, halved = self._decode(record[field.span].partition(b"\0")[0].strip(b" "))
                row[key] = (text or None) if field.kind == "C" else _value(text, field)
                if halved:
                    cut.add(key[0])
            yield None if record.startswith(b"*") else row
        left_out(self.notify, [f"a character that the width of {quoted(name)} cut in two" for name in sorted(cut)])


def _codec(label: str) -> str | None:
    """Python's name for what a .cpg says. `System` and `OEM` name no encoding."""
    label = re.sub(r"^(ï»¿)?\s*((ansi|oem|windows|cp)[-_ ]*(?=\d))?", "", label.strip(), flags=re.IGNORECASE)
    label = re.sub(r"(?i)^(iso[-_ ]?)?8859[-_ ]?", "iso8859-", label)
    with suppress(LookupError, ValueError):
        name = codecs.lookup(f"cp{label}" if label.isdecimal() else label).name
        if name != "ascii" and "a".encode(name) == b"a":
            return _WIDER.get(name, name)
    return None


def _value(text: str, field: _Field) -> Any:
    """A number, a date or a truth. What is none of them stays text."""
    if field.kind == "L":
        return _TRUTH.get(text)
    if not text.strip("*"):
        return None
    with suppress(ValueError):
        if field.kind == "D":
            return datetime.date.fromisoformat(text.replace("/", "-")) if text.strip("0") else None
        if not field.decimals and text.lstrip("+-").isdecimal():
            return int(text)
        return decimal(float(text.replace(",", ".")))
    return text
