"""A table as it was read: its rows, and an account of which column was taken for what and what was passed over."""

import difflib
import json
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from booksim.errors import InputError, some_of
from booksim.readers.cells.grids import column_letters
from booksim.readers.cells.words import folded, plain_text
from booksim.readers.currencies import CODES
from booksim.readers.tables.body import filled_rows, without_remarks
from booksim.readers.tables.columns import TableKind
from booksim.readers.tables.finder import Table
from booksim.readers.tables.headers import plain_name
from booksim.readers.tables.layout import CABIN_SEATS, HeaderMatch, Layout, Taken, is_listed, label_of
from booksim.readers.tables.rows import Row, RowReader
from booksim.readers.tables.source import TableSource
from booksim.readers.tables.values import cell_readers

TITLE = "title"
"""In `ignore`, it stands for all that is above the header."""

_ABOUT_UNITS = re.compile(
    r"(?i)\b(?:utc|gmt|zulu|round.?trip|return fares?|rt|weekly|monthly|annual|yearly|per (?:week|month|year)"
    r"|thousands|000s|in cents)\b|[€£¥]"
)
_LONGEST_TITLE = 80
_LIKENESS_TO_OPTIONAL = 0.75
"""How alike, from 0 to 1, a header must be to an absent column to count as its misspelling."""


@dataclass
class Reading:
    """One table of a scenario."""

    key: str
    path: Path
    sheet: str | None
    rows: list[Row]
    meanings: dict[str, str]
    """By header, from left to right: what the column was read as."""
    unread: dict[str, str] = field(default_factory=dict)
    """By header: a remark on why, or nothing. The headers that `ignore` lists are not here."""
    ignored: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """Sentences on anything else that was passed over."""
    written_path: str = ""
    """As the scenario has it."""
    titles: list[str] = field(default_factory=list)

    def warnings(self, read_elsewhere: Collection[str] = ()) -> list[str]:
        """`read_elsewhere` holds the headers that another table has read from the same sheet."""
        unread = {header: remark for header, remark in self.unread.items() if header not in read_elsewhere}
        sentences = [*self.remarks]
        if unread:
            names = ", ".join(f"'{header}'" for header in unread)
            subject = f"the column {names} is" if len(unread) == 1 else f"the columns {names} are"
            listed = ", ".join(map(_as_yaml, [*self.ignored, *unread]))
            mend = f"{self.key}: {{file: {_as_yaml(self.written_path)}, ignore: [{listed}]}}"
            remarks = "".join(f"{remark} " for remark in unread.values() if remark)
            sentences.insert(0, f"{subject} ignored. {remarks}Map a column with 'columns', or accept this with {mend}.")
        return [f"{self.path.name}: {sentence}" for sentence in sentences]

    def to_json(self, read_elsewhere: Collection[str] = ()) -> dict[str, Any]:
        """The account that `check --json` gives."""
        return {
            "table": self.key,
            "file": str(self.path),
            "sheet": self.sheet,
            "rows": len({row.line for row in self.rows}),
            "columns": self.meanings,
            "titles": self.titles,
            "ignored": self.ignored,
            "unread": [header for header in self.unread if header not in read_elsewhere],
        }


def _as_yaml(text: str) -> str:
    return text if re.fullmatch(r"\w[\w ./-]*", text) else json.dumps(text, ensure_ascii=False)


def read_table(table: Table, kind: TableKind, source: TableSource, decimal_mark: str | None) -> Reading:
    """Read a table that has been found. Raises InputError, naming the row or cell."""
    grid = table.grid
    header_place = grid.row_place(table.header_line)
    match = HeaderMatch(table.header, kind, source)
    if match.missing():
        raise InputError(f"{header_place}: {match.first_lack()}")
    filled = filled_rows(table)
    layout = match.layout([cells for _, cells in filled], header_place)
    body, skipped = without_remarks(filled, layout)
    if skipped:  # a word in a row of totals may have made a column look wrong
        layout = match.layout([cells for _, cells in body], header_place)
    read_positions = layout.positions()
    if grid.faults:
        body = [row for row in body if not _is_fault_beside_table(row, table, read_positions)]
    if not body:
        raise InputError(f"{header_place}: there are no rows under the header. Add some.")

    all_cells = [cells for _, cells in body]
    reader = RowReader(table, kind, layout, cell_readers(table, layout, all_cells, source, decimal_mark))
    rows = [row for line, cells in body for row in reader.rows_of(line, cells)]

    labels = _labels(table, all_cells)
    unread = {at: label for at, label in labels.items() if at not in read_positions}
    return Reading(
        key=kind.key,
        path=grid.path,
        sheet=grid.sheet,
        rows=rows,
        meanings={labels[taken.position]: _meaning(taken) for taken in layout.all_taken()},
        unread={
            label: why_unread(at, label, kind, layout, labels)
            for at, label in unread.items()
            if not is_listed(label, at, source.ignore)
        },
        ignored=[label for at, label in unread.items() if is_listed(label, at, source.ignore)],
        remarks=[
            *about_sheet(table, kind, source),
            *_about_titles(table, source),
            *_about_headers(layout, labels, source),
            *about_merges(table, layout, [line for line, _ in body]),
            *about_rows(skipped, "line" if grid.sheet is None else "row"),
        ],
        written_path=source.file,
        titles=table.titles,
    )


def _is_fault_beside_table(row: tuple[int, list[Any]], table: Table, read_positions: set[int]) -> bool:
    """Whether a row is empty, but for an error in a column that is not read."""
    line, cells = row
    is_empty = all(cell == "" for cell in cells)
    return is_empty and not any((line, position) in table.grid.faults for position in read_positions)


def _labels(table: Table, body: list[list[Any]]) -> dict[int, str]:
    """By position, the name of each column that has a header or a value. No two are alike."""
    labels: dict[int, str] = {}
    for position, cell in enumerate(table.header):
        if cell != "" or any(cells[position] != "" for cells in body):
            label = label_of(plain_text(cell), position)
            labels[position] = label_of("", position) if label in labels.values() else label
    return labels


def _meaning(taken: Taken) -> str:
    meaning = taken.column.key
    if taken.column is CABIN_SEATS:
        return f"capacity of cabin {taken.name}"
    if taken.name:
        meaning = f"restriction {taken.name}" if meaning == "rules" else f"{meaning} of {taken.name}"
    return ", ".join([meaning, *taken.qualifiers.in_words()])


def why_unread(position: int, label: str, kind: TableKind, layout: Layout, labels: dict[int, str]) -> str:
    """A sentence on a column that is not read, or nothing. `labels` names the columns by position."""
    if position in layout.outranked:
        winner = layout.outranked[position]
        return f"'{labels[winner.position]}' is read as {winner.column.key} in place of '{label}'."
    absent = {plain_name(column.key): column.key for column in kind.columns if column.key not in layout.taken}
    if plain_name(label) in absent:
        return ""
    alike = difflib.get_close_matches(plain_name(label), absent, n=1, cutoff=_LIKENESS_TO_OPTIONAL)
    return f"Did you mean '{absent[alike[0]]}' by '{label}'?" if alike else ""


def about_sheet(table: Table, kind: TableKind, source: TableSource) -> list[str]:
    """A remark if the sheet that is read is hidden."""
    grid = table.grid
    if not grid.hidden or source.file_and_sheet()[1]:
        return []
    return [
        f"the hidden sheet {grid.sheet} is read as the {kind.key}, since no visible sheet fits. "
        f"If that is meant, name it, as {grid.path.name}#{grid.sheet}."
    ]


def telling_titles(table: Table) -> list[str]:
    """A title is not read, which matters if it says how the numbers or times under it are meant."""
    return [
        title[:_LONGEST_TITLE]
        for title in table.titles
        if _ABOUT_UNITS.search(title) or any(word.isupper() and word in CODES for word in re.findall(r"\w+", title))
    ]


def _about_titles(table: Table, source: TableSource) -> list[str]:
    telling = telling_titles(table)
    if not telling or TITLE in map(folded, source.ignore):
        return []
    return [
        f"the title '{telling[0]}' is not read, though it may say how the table is meant. Say that in "
        f"the headers, as in 'Fare (RT, NOK)' or 'STD (UTC)', and list {TITLE} in the table's 'ignore'."
    ]


def about_merges(table: Table, layout: Layout, lines: Iterable[int], key: str = "demand") -> list[str]:
    """A fare or a rule may hold for each row that it is merged over. A number of customers more likely is their sum."""
    grid = table.grid
    counts = [taken.position for taken in layout.all_taken() if taken.column.key == key]
    merged = [f"{column_letters(at)}{line}" for line in lines for at in counts if (line, at) in grid.repeats]
    if not merged:
        return []
    return [
        f"{key} is merged over several cells, and counts in full in each: {some_of(merged)}. If it is a sum, split it."
    ]


def _about_headers(layout: Layout, labels: dict[int, str], source: TableSource) -> list[str]:
    remarks = []
    accepted = {folded(name) for name in source.ignore}
    for taken in layout.all_taken():
        label = labels[taken.position]
        said = taken.qualifiers
        key = taken.column.key
        if not (said.is_understood or folded(said.bracket) in accepted or taken.position in layout.ignored):
            remarks.append(
                f"the column '{label}' is read as {key}, and '{said.bracket}' is ignored, since it is no unit that "
                f"booksim knows for it. If that is right, list {_as_yaml(said.bracket)} in the table's 'ignore'."
            )
        if said.is_actual:
            remarks.append(
                f"'{label}' is read as {key}, though it is not the scheduled time that tickets are sold on. "
                f"If that is meant, say so with columns: {{{key}: {_as_yaml(label)}}}."
            )
    brackets = {folded(taken.qualifiers.bracket) for taken in layout.all_taken()}
    idle = [
        name
        for name in source.ignore
        if folded(name) not in (TITLE, *brackets)
        and not any(is_listed(label, at, [name]) for at, label in labels.items())
    ]
    if idle:
        remarks.append(f"'ignore' lists {some_of(idle)}, which the file does not have. Correct it, or remove it.")
    return remarks


def about_rows(skipped: dict[int, str], unit: str) -> list[str]:
    """Remarks on the rows that were skipped, given by line with what each is."""
    remarks = []
    for what in dict.fromkeys(skipped.values()):
        lines = [str(line) for line in skipped if skipped[line] == what]
        remarks.append(f"{unit}{'s' if len(lines) > 1 else ''} {some_of(lines)}: skipped as {what}.")
    return remarks
