"""Which of a file's columns holds what."""

import difflib
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from booksim.errors import InputError, suggest
from booksim.model.schema.fields import ScenarioError
from booksim.readers.cabins.columns import are_counts, cabin_headers, cabin_in
from booksim.readers.cells.words import folded, is_yes_or_no, parse_flag, plain_text
from booksim.readers.tables.columns import Column, TableKind
from booksim.readers.tables.headers import Fit, Qualifiers, fit_of, plain_name, stated_qualifiers
from booksim.readers.tables.source import TableSource

RESTRICTIONS = "restrictions"
RULE = Column("rules", "flag", required=False)
"""A column that says whether a fare has one restriction."""
SEATS = "capacity"
CABIN_SEATS = Column("cabins", "whole", required=False, can_be_nil=True)
"""A column with the seats of one cabin."""

_MOST_HEADERS = 1000
"""Only so many cells of a row are tried as headers, so that a file that is no table is refused quickly."""
_LIKENESS_TO_REQUIRED = 0.7
"""How alike, from 0 to 1, a header must be to a missing column to count as its misspelling."""
_DATE_PARTS = ("year", "month", "day_of_month")
_BESIDE_A_CLASS = re.compile(r"(?i)[(\[].*[)\]]|(?<![a-z])(?:fares?|prices?|class|demand|forecast)(?![a-z])")
_CLASS_CODE = re.compile(r"(?i)[a-z]\d{0,2}|\d{1,2}|first|business|premium|economy|flex|saver|basic|full|discount")
_RULE_NAME = re.compile(r"r\d\d?|sat|.*(?:saturday|satnight|stay|fee|penalt|nonref|noref|nochang|nonchang|restrict).*")
"""Folded headers under which a yes means that a fare is restricted."""
_NO_RULE_NAME = re.compile(r"(?:un|no|non|not)restrict.*|no.*(?:fee|penalt|stay).*|max.*")


class Taken(NamedTuple):
    """A column of the file, and what it is read as."""

    column: Column
    position: int
    qualifiers: Qualifiers
    name: str = ""
    """The class, type, restriction or cabin that the whole column is about."""


@dataclass
class Layout:
    """Positions count from 0."""

    taken: dict[str, Taken] = field(default_factory=dict)
    """By the column's key."""
    wide: list[Taken] = field(default_factory=list)
    """A value for each class or type. Each cell makes a row."""
    rules: list[Taken] = field(default_factory=list)
    cabins: list[Taken] = field(default_factory=list)
    outranked: dict[int, Taken] = field(default_factory=dict)
    """By position: the column that was read in place of one that fits too."""
    ignored: set[int] = field(default_factory=set)

    def all_taken(self) -> list[Taken]:
        """From left to right."""
        return sorted([*self.taken.values(), *self.wide, *self.rules, *self.cabins], key=lambda taken: taken.position)

    def positions(self) -> set[int]:
        """Those that are read."""
        return {taken.position for taken in self.all_taken()}


class HeaderMatch:
    """A row of cells, tried as a table's header."""

    def __init__(self, cells: Sequence[Any], kind: TableKind, source: TableSource) -> None:
        self.cells = [plain_text(cell) for cell in cells[:_MOST_HEADERS]]
        self.kind = kind
        self.source = source
        self.mapping = mapped_headers(kind, source)
        self.ignored = {
            position for position, cell in enumerate(self.cells) if is_listed(cell, position, source.ignore)
        }
        self.mapped = {key: [self.position_of(name) for name in names] for key, names in self.mapping.items()}
        self.claimed = {position for positions in self.mapped.values() for position in positions}
        self.fits = {column.key: self._fits(column) for column in kind.columns if column.key not in self.mapping}
        self.cabins = self._cabin_names()

    def position_of(self, name: str) -> int | None:
        """Where the header is that a user has named, however loosely."""
        for spelling in (str, str.casefold, folded, plain_name):
            positions = [position for position, cell in enumerate(self.cells) if spelling(cell) == spelling(name)]
            if positions:
                return positions[0]
        return next((at for at in range(len(self.cells)) if label_of("", at) == name.casefold()), None)

    def _fits(self, column: Column) -> dict[int, Fit]:
        """By position. A required column is read in spite of `ignore` if it has no other, for its brackets' sake."""
        fits = {
            position: fit
            for position, cell in enumerate(self.cells)
            if cell and position not in self.claimed and (fit := fit_of(cell, column, self._has_trips()))
        }
        heeded = {position: fit for position, fit in fits.items() if position not in self.ignored}
        if heeded or not column.required:
            return heeded
        return {position: fit for position, fit in fits.items() if not fit.qualifiers.is_understood}

    def _cabin_names(self) -> dict[int, str]:
        """By position, the cabin of each column of seats, if the table has that form."""
        mapped = self.mapped.get(SEATS, ())
        if len(mapped) > 1:
            return {at: cabin_in(self.cells[at]) for at in mapped if at is not None}
        if all(column.key != SEATS for column in self.kind.columns):
            return {}
        is_spoken_for = self.claimed.difference(mapped) | self.ignored
        found = cabin_headers({at: cell for at, cell in enumerate(self.cells) if cell and at not in is_spoken_for})
        return found if found.keys().isdisjoint(mapped) else {}  # 'columns' may pick one cabin as all the seats

    def _cabin_columns(self, body: Sequence[Sequence[Any]], place: str) -> list[Taken]:
        """Beside a column of all seats, they count only if their cells are seats too."""
        if len(set(self.cabins.values())) < len(self.cabins):
            raise InputError(f"{place}: 'columns' gives one cabin's seats twice. List each cabin's column once.")
        has_total = any(at not in self.cabins for at in (*self.fits.get(SEATS, ()), *self.mapped.get(SEATS, ())))
        if has_total and not are_counts([row[at] for row in body for at in self.cabins]):
            return []
        order = [at for at in self.mapped.get(SEATS, ()) if at in self.cabins] or list(self.cabins)
        return [Taken(CABIN_SEATS, at, Qualifiers(), self.cabins[at]) for at in order if at is not None]

    def _has_trips(self) -> bool:
        return any(column.kind == "trip" for column in self.kind.columns)

    def _has(self, key: str) -> bool:
        return bool(self.fits.get(key)) or key in self.mapping or (key == SEATS and bool(self.cabins))

    def missing(self) -> list[str]:
        """The keys of the required columns that the row lacks, and of the mapped ones."""
        lacking = [key for key, positions in self.mapped.items() if None in positions]
        for column in self.kind.columns:
            if column.required and not any(map(self._has, (column.key, *column.unless))):
                lacking.append(column.key)
        if self._has("market") and self._has("from") != self._has("to"):  # a market does not make up for one of the two
            lacking += [key for key in ("from", "to") if key in self.fits and not self._has(key) and key not in lacking]
        if self.kind.wide and self._wide_names():
            return [key for key in lacking if key not in ("class", "type", self.kind.wide.value_key)]
        return lacking

    def _wide_names(self) -> dict[int, str]:
        """By position, the class or type of each column of values, if the table has that form."""
        wide = self.kind.wide
        if wide is None or self._has("class") or self._has("type"):
            return {}
        names = {at: _BESIDE_A_CLASS.sub("", cell).strip(" _-:") for at, cell in enumerate(self.cells)}
        if wide.value_key in self.mapping:
            return {at: names[at] or self.cells[at] for at in self.mapped[wide.value_key] if at is not None}
        if self._has(wide.value_key):
            return {}
        is_spoken_for = self.claimed | self.ignored | {at for fits in self.fits.values() for at in fits}
        return {
            at: name
            for at, name in names.items()
            if at not in is_spoken_for and (name.casefold() in wide.classes | wide.types or _CLASS_CODE.fullmatch(name))
        }

    def first_lack(self) -> str:
        """The first column that is missing, with the mend."""
        key = self.missing()[0]
        if key in self.mapping:
            name = self.mapping[key][self.mapped[key].index(None)]
            giver = self.kind.flag or "'columns'"
            return f"there is no column '{name}', which {giver} gives for {key}. {suggest(name, self.cells)}"
        headers = {cell.casefold(): cell for cell in self.cells}
        alike = difflib.get_close_matches(key, headers, n=1, cutoff=_LIKENESS_TO_REQUIRED)
        guess = f"Is '{alike[0]}' misspelt? " if alike else ""
        mapping = how_to_map(self.kind, self.source, key)
        mend = f"Add it to the header, or say which column it is, as {mapping}."
        return f"the column '{key}' is missing. {guess}{mend} {dict(self.kind.mend_for).get(key, '')}".strip()

    def layout(self, body: Sequence[Sequence[Any]], place: str) -> Layout:
        """Settle each column, given the rows. Raises InputError, naming `place`, if two headers fit one alike."""

        def cells_under(position: int) -> list[Any]:
            return [row[position] for row in body]

        layout = Layout(cabins=self._cabin_columns(body, place), ignored=self.ignored)
        wide_names = self._wide_names()
        for position, name in wide_names.items():
            assert self.kind.wide is not None
            layout.wide.append(self._as(self.kind.column(self.kind.wide.value_key), position)._replace(name=name))
        for column in self.kind.columns:
            positions = [at for at in self.mapped.get(column.key, ()) if at is not None and at not in wide_names]
            if column.key == RESTRICTIONS and _are_rules([cells_under(position) for position in positions]):
                layout.rules += [self._as_rule(position) for position in positions]
                positions = []
            positions = [at for at in positions if at not in self.cabins]
            if len(positions) > 1:
                raise InputError(f"{place}: 'columns' gives {column.key} several columns. Give it one.")
            if positions:
                layout.taken[column.key] = self._as(column, positions[0])
            elif column.key in self.fits and not any(key in layout.taken for key in column.yields_to):
                self._take_best(layout, column, {at: cells_under(at) for at in self.fits[column.key]}, place)
        _drop_half_dates(layout)
        if self.kind.restrictions is not None:
            free = sorted(set(range(len(self.cells))) - layout.positions() - self.ignored)
            layout.rules += [self._as_rule(at) for at in free if self._is_rule(self.cells[at], cells_under(at))]
        return layout

    def _as(self, column: Column, position: int) -> Taken:
        said = stated_qualifiers(self.cells[position], column, self._has_trips())
        is_chosen = position in self.claimed
        return Taken(column, position, said._replace(is_understood=True, is_actual=False) if is_chosen else said)

    def _as_rule(self, position: int) -> Taken:
        name = re.sub(r"\s*[(\[].*[)\]]|\?", "", self.cells[position]).strip()
        return Taken(RULE, position, Qualifiers(), name or self.cells[position])

    def _is_rule(self, header: str, cells: list[Any]) -> bool:
        name = plain_name(header)
        looks_like_one = _RULE_NAME.fullmatch(name) and not _NO_RULE_NAME.fullmatch(name)
        return bool(name in (self.kind.restrictions or ()) or looks_like_one) and _are_flags(cells)

    def _take_best(self, layout: Layout, column: Column, cells: dict[int, list[Any]], place: str) -> None:
        ranks = {}
        for position, fit in self.fits[column.key].items():
            looks_wrong = column.looks_right is not None and not column.looks_right(cells[position])
            if position not in layout.positions() and not looks_wrong:
                is_better = column.is_better is not None and column.is_better(cells[position])
                ranks[position] = (not is_better, *fit.rank())
        if not ranks:
            return
        best, *equals = [position for position in ranks if ranks[position] == min(ranks.values())]
        if any(cells[other] != cells[best] for other in equals):
            names = " and ".join(f"'{self.cells[position]}'" for position in (best, *equals))
            name = self.cells[best] if self.cells.count(self.cells[best]) == 1 else label_of("", best)
            mapping = how_to_map(self.kind, self.source, column.key, name)
            raise InputError(f"{place}: the columns {names} both mean {column.key}. Say which to read, as {mapping}.")
        taken = layout.taken[column.key] = Taken(column, best, self.fits[column.key][best].qualifiers)
        layout.outranked.update({position: taken for position in ranks if position != best})


def mapped_headers(kind: TableKind, source: TableSource) -> dict[str, tuple[str, ...]]:
    """The scenario's `columns`, by the columns' own keys. Raises ScenarioError for a meaning that the table lacks."""
    mapping = {}
    for meaning, headers in source.columns.items():
        fits = [(fit.tier, at) for at, column in enumerate(kind.columns) if (fit := fit_of(meaning, column))]
        if not fits:
            keys = [column.key for column in kind.columns]
            problem = f"the {kind.key} have no column '{meaning}'. {suggest(meaning, keys)}"
            raise ScenarioError((kind.key, "columns", meaning), problem)
        mapping[kind.columns[min(fits)[1]].key] = headers
    return mapping


def how_to_map(kind: TableKind, source: TableSource, key: str, header: str = "HEADER") -> str:
    """What the user writes to say that a header means `key`."""
    if kind.flag:
        return f"{kind.flag} {shlex.quote(f'{key}={header}')}"
    return f"{kind.key}: {{file: {source.file}, columns: {{{key}: {header}}}}}"


def label_of(header: str, position: int) -> str:
    """A column's name in messages and in `ignore`."""
    return " ".join(header.split()) or f"column {position + 1}"


def is_listed(header: str, position: int, names: Sequence[str]) -> bool:
    """Whether a header is among some names, whatever its case. In a name, * stands for anything."""
    label = label_of(header, position).casefold()
    return any(fnmatchcase(label, name.casefold()) if "*" in name else folded(label) == folded(name) for name in names)


def _are_rules(columns: list[list[Any]]) -> bool:
    """Whether the columns that are given for the restrictions hold one each, and not a list of them."""
    return len(columns) > 1 or any(all(map(is_yes_or_no, cells)) for cells in columns)


def _are_flags(cells: Sequence[Any]) -> bool:
    try:
        for cell in set(cells):
            if not is_yes_or_no(cell):
                parse_flag(cell)
    except ValueError:
        return False
    return True


def _drop_half_dates(layout: Layout) -> None:
    """A year, a month and a day are read only together."""
    if not all(key in layout.taken for key in _DATE_PARTS):
        for key in _DATE_PARTS:
            layout.taken.pop(key, None)
