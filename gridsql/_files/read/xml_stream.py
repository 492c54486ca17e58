"""Reads XML one element at a time, by names without their namespaces."""

from collections.abc import Collection, Iterator
from typing import BinaryIO
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from gridsql._files.read.charsets import UNDECODABLE, as_text
from gridsql._files.source import FileError

MAX_DEPTH = 100

PREFIX = ":prefix"
"""The attribute that keeps an element's prefix."""

# Inside these, any name is the user's own.
_FREE = ("ExtendedData", "description", "extensions")


def read_elements(file: BinaryIO, encoding: str, names: Collection[str]) -> Iterator[tuple[Element, list[Element]]]:
    """Each element of these names as it ends, with the elements around it, and last of all the root.

    It is then taken out of its parent, so that memory does not grow.
    """
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    parents: list[Element] = []
    done: list[tuple[Element, list[Element]]] = []
    ended, fed = False, 0

    # Prefixes are cut off and not resolved, as many files use one that they never declare.
    def start(tag: str, attributes: dict[str, str]) -> None:
        prefix, _, name = tag.rpartition(":")
        parents.append(builder.start(name, {**attributes, PREFIX: prefix} if prefix else attributes))
        if len(parents) > MAX_DEPTH:
            raise FileError(f"the XML is nested more than {MAX_DEPTH} deep")

    def end(_: str) -> None:
        nonlocal ended
        builder.end((element := parents.pop()).tag)
        ended = not parents
        if ended or (element.tag in names and not any(parent.tag in (element.tag, *_FREE) for parent in parents)):
            done.append((element, parents.copy()))
            if parents:
                del parents[-1][-1]

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, builder.data
    parser.buffer_text = True
    with as_text(file, encoding) as text:
        chunk = text.read(1 << 16).lstrip()
        while True:
            if UNDECODABLE in chunk:
                raise FileError(f"it holds bytes that are not {encoding}; give --encoding")
            try:
                parser.Parse(data := chunk.encode(), not chunk)
                fed += len(data)
            except expat.ExpatError as error:
                # Padding may follow the root, but a second document would be lost.
                if not ended or b"<" in data[max(parser.ErrorByteIndex - fed, 0) :]:
                    raise FileError(f"the XML is broken: {error}") from None
                chunk = ""
            yield from done
            done.clear()
            if not chunk:
                return
            chunk = text.read(1 << 16)


def leaves(element: Element) -> Iterator[tuple[str, str]]:
    """The name and text of each value in an element: its attributes, its own text, and those of its children."""
    for name, value in element.items():
        if ":" not in name and name != "xmlns":
            yield f"{element.tag}_{name}", value
    if text := text_of(element):
        yield element.tag, text
    for child in element:
        yield from leaves(child)


def text_of(element: Element | None) -> str:
    return "" if element is None else (element.text or "").strip()
