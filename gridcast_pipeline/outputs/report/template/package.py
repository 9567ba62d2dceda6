"""A workbook as the zip of XML parts that it is (ECMA-376, part 2)."""

import posixpath
import zipfile
from collections.abc import Iterator, Mapping
from io import BytesIO
from urllib.parse import unquote

from gridcast_pipeline.outputs.report.template.markup import Edit, Element, edited, in_utf8, parse, written

CONTENT_TYPES = "[Content_Types].xml"
# The copy of an .xltx or .xltm file is a workbook.
AS_WORKBOOK = {b".template.main+xml": b".sheet.main+xml", b".template.macroEnabled.": b".sheet.macroEnabled."}
BEFORE_CALCULATION = ("sheets", "functionGroups", "externalReferences", "definedNames")


class Package:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._names = {name.lower(): name for name in archive.namelist()}
        if not (books := self.related("", "officeDocument")):
            raise ValueError("it holds no workbook")
        self.book = next(iter(books.values()))

    def read(self, part: str) -> bytes:
        return in_utf8(self._archive.read(part))

    def root(self, part: str) -> Element:
        return parse(self.read(part))

    def related(self, part: str, kind: str) -> dict[str, str]:
        """The parts of one kind that a part refers to, by the id that it gives them. "" is the package itself."""
        folder, name = posixpath.split(part)
        if not (listing := self._names.get(posixpath.join(folder, "_rels", f"{name}.rels").lower())):
            return {}
        links = (link.attributes for link in self.root(listing).all("Relationship"))
        targets = {link["Id"]: link["Target"] for link in links if link["Type"].endswith(f"/{kind}")}
        paths = {key: posixpath.normpath(posixpath.join("/", folder, to))[1:].lower() for key, to in targets.items()}
        return {key: self._names.get(path) or self._names[unquote(path)] for key, path in paths.items()}

    def sheets(self) -> Iterator[tuple[str, str]]:
        """The title and the part of each sheet that has cells."""
        parts = self.related(self.book, "worksheet")
        for sheet in self.root(self.book).all("sheets", "sheet"):
            key = next((value for name, value in sheet.attributes.items() if name.endswith(":id")), "")
            if key in parts:
                yield sheet.attributes["name"], parts[key]

    def copy(self, changed: Mapping[str, bytes]) -> bytes:
        """The workbook with some parts replaced, and marked to be worked out afresh when it is opened."""
        types = self.read(CONTENT_TYPES)
        for old, new in AS_WORKBOOK.items():
            types = types.replace(old, new)
        book = edited(self.read(self.book), _recalculating(self.root(self.book)))
        parts, content = {**changed, CONTENT_TYPES: types, self.book: book}, BytesIO()
        with zipfile.ZipFile(content, "w") as copy:
            for name in dict.fromkeys(self._archive.namelist()):
                # A bare name would be stamped with the time.
                copy.writestr(zipfile.ZipInfo(name), parts.get(name) or self._archive.read(name), zipfile.ZIP_DEFLATED)
        return content.getvalue()


def _recalculating(book: Element) -> list[Edit]:
    if settings := book.first("calcPr"):
        return settings.changed(fullCalcOnLoad="1")
    # Excel insists on the order of the elements.
    place = max(element.end for name in BEFORE_CALCULATION for element in book.all(name))
    return [Edit(place, place, written(f"{book.prefix}calcPr", {"fullCalcOnLoad": "1"}))]
