"""The parts of a workbook's zip file: where each sheet is, and what the styles' number formats are."""

import io
import posixpath
import zipfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from booksim.errors import InputError
from booksim.readers.cells.text import MAX_FILE_BYTES
from booksim.readers.cells.workbooks.formats import NumberFormat

_ROOT = ""
"""The name by which the zip file as a whole has links to its parts."""
_USUAL_WORKBOOK = "xl/workbook.xml"


class _Link(NamedTuple):
    kind: str
    part: str


class Archive:
    """Raises InputError if the workbook is too large, and the errors of zipfile and ElementTree if it is damaged."""

    def __init__(self, path: Path, raw: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(raw))
        members = self._zip.infolist()
        if sum(member.file_size for member in members) > MAX_FILE_BYTES:
            limit = f"{MAX_FILE_BYTES // 10**6} MB"
            raise InputError(f"{path}: unpacked, it is above the limit of {limit}. Remove unused sheets.")
        self._members = {_plain_part_name(member.filename): member for member in members}

        workbook_part = _part_of_kind(self._links(_ROOT), "officeDocument") or _USUAL_WORKBOOK
        workbook = self._parse(workbook_part)
        links = self._links(workbook_part)
        self._sheet_links = {sheet.get("name"): links.get(_link_id(sheet)) for sheet in workbook.iterfind("*/{*}sheet")}
        self.number_formats = self._read_number_formats(_part_of_kind(links, "styles"))
        """The formats that may spell an id or name a currency, by the style's number as a cell writes it."""
        self.awaits_calculation = any(
            setting.get("fullCalcOnLoad") in ("1", "true") for setting in workbook.iterfind("{*}calcPr")
        )
        """Whether the program that wrote it left the formulas for a spreadsheet to work out."""

    def read_sheet(self, name: str) -> bytes:
        """A sheet's XML. Raises KeyError if there is none."""
        link = self._sheet_links[name]
        if link is None:
            raise KeyError(name)
        return self._zip.read(self._members[link.part])

    def _parse(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._zip.read(self._members[part]))

    def _links(self, part: str) -> dict[str, _Link]:
        """The parts that a part refers to, by the id of the link."""
        folder, file = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{file}.rels")
        if listing not in self._members:
            return {}
        links = {}
        for link in self._parse(listing):
            kind = posixpath.basename(link.attrib["Type"])
            target = posixpath.join(folder, link.attrib["Target"])
            links[link.attrib["Id"]] = _Link(kind, _plain_part_name(target))
        return links

    def _read_number_formats(self, styles_part: str | None) -> dict[str, NumberFormat]:
        """Only custom formats count, since no built-in one has leading zeros or spells an id."""
        if styles_part is None or styles_part not in self._members:
            return {}
        styles = self._parse(styles_part)
        custom = {}
        for number_format in styles.iterfind("{*}numFmts/{*}numFmt"):
            custom[number_format.get("numFmtId")] = NumberFormat(number_format.get("formatCode", ""))
        by_style = {}
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
            own = custom.get(style.get("numFmtId"))
            if own and (own.may_spell_an_id or own.unit):
                by_style[str(number)] = own
        return by_style


def _plain_part_name(name: str) -> str:
    """Names of parts match in any letter case, and some programs write them with backslashes."""
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/").lower()


def _part_of_kind(links: dict[str, _Link], kind: str) -> str | None:
    return next((link.part for link in links.values() if link.kind == kind), None)


def _link_id(sheet: ElementTree.Element) -> str:
    """The attribute's namespace differs between the strict and the usual form of xlsx."""
    return next((value for name, value in sheet.items() if name.endswith("}id")), "")
