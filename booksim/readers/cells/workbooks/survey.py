"""One pass over a sheet's XML, for its size, its faulty cells and its formatted ids."""

import re
import string
from xml.parsers import expat

from booksim.readers.cells.grids import MAX_CELLS, MAX_ROWS, CellPosition, column_position
from booksim.readers.cells.workbooks.archive import Archive
from booksim.readers.cells.workbooks.formats import NumberFormat
from booksim.readers.cells.workbooks.ranges import CellRange, SheetTooLarge

ERROR_VALUE = "the cell holds a spreadsheet error such as #N/A. Mend its formula."
UNSAVED_FORMULA = (
    "the cell holds a formula with no saved value. "
    "Open the workbook in a spreadsheet program, recalculate and save it, or write the value itself."
)

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="(?P<name>[A-Z]+\d+)"[^>/]*><(?:\w+:)?(?:v|is|f)\b')
"""A cell with content, in the form that most programs write."""
_TAIL_BYTES = 20_000
"""Enough of a sheet's XML to hold a wide row."""

_Attributes = dict[str, str]


class _Formula:
    """A formula's cell, while its XML is read."""

    def __init__(self, position: CellPosition, gives_text: bool, array: CellRange | None) -> None:
        self.position = position
        self.gives_text = gives_text
        self.array = array
        """The cells that it fills, if it is an array formula."""
        self.value: str | None = None

    @property
    def is_saved(self) -> bool:
        """An empty value counts only as text, which is how the result "" is saved."""
        if self.value is None:
            return False
        return self.gives_text or self.value != ""


class Survey:
    """Raises SheetTooLarge for a sheet past the limits, and ExpatError or ValueError for damaged XML.

    A sheet has a great many cells, so the ends of elements and their text are only listened to inside formulas' cells.
    """

    def __init__(self, archive: Archive, sheet: str) -> None:
        self.height = 0
        self.width = 0
        self.faults: dict[CellPosition, str] = {}
        self.unsaved_arrays: list[CellRange] = []
        self.number_formats: dict[CellPosition, NumberFormat] = {}

        self._number_format_of_style = archive.number_formats
        self._row = 0
        self._position = (0, -1)
        self._cell: _Attributes | None = None
        self._only_zeros_saved = archive.awaits_calculation
        self._zero_formulas: list[_Formula] = []

        xml = archive.read_sheet(sheet)
        self._measure_last_cells(xml)
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start_element
        self._parser.Parse(xml, True)
        for formula in self._zero_formulas:
            self._mark_unsaved(formula)

    def _measure_last_cells(self, xml: bytes) -> None:
        """A quick look that refuses most sheets with too many rows, long before the parser would reach their end."""
        end = max(xml.rfind(b"v>"), xml.rfind(b"is>")) + len(b"is>")
        for cell in _FILLED_CELL.finditer(xml, max(end - _TAIL_BYTES, 0), end):
            self._grow(*_position_of(cell["name"].decode()))

    def _start_element(self, name: str, attributes: _Attributes) -> None:
        tag = name.rpartition(":")[2]
        if tag == "c":
            self._start_cell(attributes)
        elif tag == "row":
            self._row = int(attributes.get("r", self._row + 1))
            self._position = (self._row, -1)
        elif self._cell is not None:
            if tag in ("v", "is", "f"):
                self._note_filled(self._cell)
            if tag == "f":
                self._start_formula(self._cell, attributes)
            self._cell = None  # only what follows a cell's start at once is its content

    def _start_cell(self, attributes: _Attributes) -> None:
        """A cell that does not give its name follows the one before."""
        self._cell = attributes
        if "r" in attributes:
            self._position = _position_of(attributes["r"])
        else:
            self._position = (self._row, self._position[1] + 1)

    def _note_filled(self, cell: _Attributes) -> None:
        row, column = self._position
        if row > self.height or column >= self.width:
            self._grow(row, column)
        if cell.get("t") == "e":
            self.faults[row, column] = ERROR_VALUE
        style = cell.get("s", "0")
        if style in self._number_format_of_style:
            self.number_formats[row, column] = self._number_format_of_style[style]

    def _grow(self, row: int, column: int) -> None:
        """A sheet is loaded as a full rectangle, so one stray cell far away makes it too large."""
        self.height = max(self.height, row)
        self.width = max(self.width, column + 1)
        if self.height > MAX_ROWS or self.height * self.width > MAX_CELLS:
            raise SheetTooLarge(
                f"the table is above the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Delete stray cells"
            )

    def _start_formula(self, cell: _Attributes, attributes: _Attributes) -> None:
        """A shared formula has a range too, but each of its cells has a formula element of its own."""
        fills_a_range = attributes.get("t") in ("array", "dataTable") and "ref" in attributes
        array = _range_of(attributes["ref"]) if fills_a_range else None
        self._formula = _Formula(self._position, cell.get("t") in ("str", "inlineStr"), array)
        self._parser.StartElementHandler = self._start_in_formula_cell
        self._parser.EndElementHandler = self._end_in_formula_cell

    def _start_in_formula_cell(self, name: str, attributes: _Attributes) -> None:
        if name.rpartition(":")[2] in ("v", "is"):
            self._formula.value = ""
            self._parser.CharacterDataHandler = self._add_to_value

    def _add_to_value(self, text: str) -> None:
        self._formula.value = (self._formula.value or "") + text.strip()

    def _end_in_formula_cell(self, name: str) -> None:
        if name.rpartition(":")[2] != "c":
            return
        self._parser.StartElementHandler = self._start_element
        self._parser.EndElementHandler = None
        self._parser.CharacterDataHandler = None
        self._judge(self._formula)

    def _judge(self, formula: _Formula) -> None:
        """XlsxWriter, which pandas uses, saves 0 for every formula and asks for a calculation. That 0 is no value."""
        if not formula.is_saved:
            self._mark_unsaved(formula)
        elif formula.value != "0":
            self._only_zeros_saved = False
            self._zero_formulas.clear()
        elif self._only_zeros_saved:
            self._zero_formulas.append(formula)

    def _mark_unsaved(self, formula: _Formula) -> None:
        self.faults[formula.position] = UNSAVED_FORMULA
        if formula.array:
            self.unsaved_arrays.append(formula.array)


def _position_of(cell_name: str) -> CellPosition:
    """B3 is (3, 1). Raises ValueError for what is no cell's name."""
    letters = cell_name.rstrip(string.digits)
    return int(cell_name[len(letters) :]), column_position(letters)


def _range_of(range_name: str) -> CellRange:
    """Read B3:C7, or B3."""
    first, _, last = range_name.replace("$", "").partition(":")
    top, left = _position_of(first)
    bottom, right = _position_of(last or first)
    return CellRange(range(top, bottom + 1), range(left, right + 1))
