"""Changes a few places in an XML file, and leaves every other byte as it is.

An XML library would write the whole file anew, and drop the unused namespaces that Excel's `mc:Ignorable` names.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.parsers import expat
from xml.sax.saxutils import quoteattr

START_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*>""")


class Edit(NamedTuple):
    """The bytes from `start` to `end` become `text`."""

    start: int
    end: int
    text: str


@dataclass(slots=True)
class Element:
    """An element, and its place in the file's bytes."""

    tag: str
    attributes: dict[str, str]
    start: int
    inside: int
    """Where its start tag ends."""
    inside_end: int = 0
    end: int = 0
    children: list["Element"] = field(default_factory=list)

    @property
    def prefix(self) -> str:
        """Of its namespace, with the colon."""
        return self.tag[: self.tag.find(":") + 1]

    def all(self, name: str, *below: str) -> Iterator["Element"]:
        """The elements down a path of names, whatever their prefixes."""
        for child in self.children:
            if child.tag.rpartition(":")[2] == name:
                yield from child.all(*below) if below else (child,)

    def first(self, *names: str) -> "Element | None":
        return next(self.all(*names), None)

    def changed(self, appended: str = "", **attributes: str | None) -> list[Edit]:
        """Add to the end of its content, and set attributes. None removes one."""
        kept = {name: value for name, value in (self.attributes | attributes).items() if value is not None}
        if self.inside == self.end:
            return [Edit(self.start, self.end, written(self.tag, kept, appended))]
        opening = [Edit(self.start, self.inside, _opening(self.tag, kept) + ">")] if kept != self.attributes else []
        return [*opening, Edit(self.inside_end, self.inside_end, appended)]


def written(tag: str, attributes: dict[str, str], content: str = "") -> str:
    return _opening(tag, attributes) + (f">{content}</{tag}>" if content else "/>")


def _opening(tag: str, attributes: dict[str, str]) -> str:
    return f"<{tag}" + "".join(f" {name}={quoteattr(value)}" for name, value in attributes.items())


def in_utf8(content: bytes) -> bytes:
    """A workbook's parts may also be in UTF-16."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return re.sub(r"^<\?xml.*?\?>", "", content.decode("utf-16")).encode()
    return content


def parse(content: bytes) -> Element:
    """The root of a file in UTF-8. Raises ValueError if it is not XML of a kind that a workbook holds."""
    parser, above = expat.ParserCreate("utf-8"), [Element("", {}, 0, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        opening = START_TAG.match(content, parser.CurrentByteIndex)
        assert opening
        above[-1].children.append(element := Element(tag, attributes, *opening.span()))
        above.append(element)

    def end(tag: str) -> None:
        element = above.pop()
        if content.endswith(b"/>", 0, element.inside):
            element.inside_end = element.end = element.inside
        else:
            element.inside_end = parser.CurrentByteIndex
            element.end = content.index(b">", element.inside_end) + 1

    def refuse(*_: object) -> None:
        raise ValueError("a part of it has a DOCTYPE")

    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = start, end, refuse
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        raise ValueError(error) from None
    return above[0].children[0]


def edited(content: bytes, edits: Iterable[Edit]) -> bytes:
    """Insertions at one place keep their order."""
    pieces, done = [], 0
    for start, end, text in sorted(edits, key=lambda edit: edit[:2]):
        pieces += [content[done:start], text.encode()]
        done = end
    return b"".join([*pieces, content[done:]])
