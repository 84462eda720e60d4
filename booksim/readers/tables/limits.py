"""A table of booking limits, from a file or from Python, checked against the scenario."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from booksim.errors import InputError, some_of, suggest
from booksim.model.cabins import own_cabins, with_cabins
from booksim.model.limit_table import LimitRow, LimitSource, LimitTable
from booksim.model.schema.cabins import cabin_id, cabin_ids, has_cabin, lowest_cabins
from booksim.model.schema.scenario import Scenario
from booksim.readers.cells.grids import GridInMemory
from booksim.readers.tables.catalogue import LIMITS, LIMITS_BY_CABIN
from booksim.readers.tables.finder import Table, find_table, read_grids
from booksim.readers.tables.reading import Reading, read_table
from booksim.readers.tables.rows import Row
from booksim.readers.tables.source import TableSource

_KEYS = [column.key for column in LIMITS.columns]
_HOW_TO_GIVE_ROWS = "Give a file's path, a DataFrame, or rows such as [('L1', 'Q', 40)]."


def read_limits(given: LimitTable, scenario: Scenario) -> LimitTable:
    """The table with its rows and notes. Raises InputError, naming the row or cell.

    A row for a leg or class that only the scenario's base has is left out, with a note.
    """
    source = TableSource(file=given.name)
    table = _table_in_file(source) if given.is_file else _table_in_memory(given.source, source)
    reading = read_table(table, LIMITS_BY_CABIN if scenario.has_cabins() else LIMITS, source, decimal_mark=None)
    base = scenario.base
    legs = _Names("leg", with_cabins((leg.id for leg in scenario.legs), scenario.legs), base.legs if base else ())
    classes = _Names("class", [product.fare_class for product in scenario.products], base.classes if base else ())
    rows = reading.rows
    limits = [_limit_row(row, legs.find(row), classes.find(row)) for row in rows]
    cabins = _CabinFinder(scenario)
    limits = [limit._replace(leg=cabins.find(limit, row)) for limit, row in zip(limits, rows, strict=True)]
    _refuse_contradictions(limits, rows)
    kept = [limit for limit in dict.fromkeys(limits) if limit.leg in legs.sold and limit.fare_class in classes.sold]
    unsold = [f"{limit.fare_class} on {limit.leg}" for limit in kept if limit.leg in cabins.legs]
    kept = [limit for limit in kept if limit.leg not in cabins.legs]
    notes = [
        *([f"a row is ignored if no cabin of its leg sells its class: {some_of(unsold)}."] if unsold else []),
        *reading.remarks,
        *_unread_columns(reading),
        *legs.dropped_among(limit.leg for limit in limits),
        *classes.dropped_among(limit.fare_class for limit in limits),
    ]
    return LimitTable(given.source, tuple(kept), tuple(notes))


def _table_in_file(source: TableSource) -> Table:
    file, sheet = source.file_and_sheet()
    path = Path(file).expanduser()
    if not path.is_file():
        raise InputError(
            f"{path}: there is no such file of booking limits. Give its path from the current folder, or write one "
            "with booksim plan SCENARIO --limits FILE.csv."
        )
    return find_table(read_grids(path, sheet), path, LIMITS, source)


def _table_in_memory(rows: LimitSource, source: TableSource) -> Table:
    frame = rows if isinstance(rows, pd.DataFrame) else _frame_of(rows, source.file)
    if any(level is not None for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    header = [str(column) for column in frame.columns]
    grid = GridInMemory(Path(source.file), enumerate([header, *cells], start=-1), separator=",")
    return find_table([grid], grid.path, LIMITS, source)


def _frame_of(rows: Any, name: str) -> pd.DataFrame:
    if isinstance(rows, Mapping) or not isinstance(rows, Iterable):
        raise InputError(f"{name}: a {type(rows).__name__} is no table of booking limits. {_HOW_TO_GIVE_ROWS}")
    records = []
    for number, row in enumerate(rows):
        if isinstance(row, Mapping):
            records.append(dict(row))
        elif isinstance(row, tuple | list) and len(row) <= len(_KEYS):
            records.append(dict(zip(_KEYS, row, strict=False)))
        else:
            raise InputError(f"{name}, row {number}: {row!r} is not a leg, a class and a limit. {_HOW_TO_GIVE_ROWS}")
    return pd.DataFrame(records, dtype=object)


class _Names:
    """The legs, or the classes, that a row may name: those that are sold, and those that a what-if has dropped."""

    def __init__(self, key: str, sold: Iterable[str], in_base: Iterable[str]) -> None:
        self.key = key
        self.sold = dict.fromkeys(sold)
        self.known = self.sold | dict.fromkeys(in_base)

    def find(self, row: Row) -> str:
        """The scenario's name for what a row names. Raises InputError if it has none."""
        written: str = row.values[self.key]
        for name in (written, written.removeprefix("'")):  # booksim's CSV puts an apostrophe before =, +, - and @
            if name in self.known:
                return name
        # A spreadsheet saves flight 0011 as 11.
        padded = [name for name in self.known if name.isdecimal() and name.lstrip("0") == written]
        if len(padded) == 1:
            return padded[0]
        raise InputError(
            f"{row.locate((self.key,))}: the scenario has no {self.key} '{written}'. "
            f"{suggest(written, self.known)} Correct the row, or remove it."
        )

    def dropped_among(self, names: Iterable[str]) -> list[str]:
        """A note, if any of these is not sold."""
        dropped = [name for name in dict.fromkeys(names) if name not in self.sold]
        if not dropped:
            return []
        return [f"the rows for {self.key} {some_of(dropped)} are ignored, since the change has dropped it."]


class _CabinFinder:
    """Puts a row that names a whole leg in one of its cabins: that in the column `cabin`, or else its class's."""

    def __init__(self, scenario: Scenario) -> None:
        all_legs = {leg.id: leg for leg in scenario.legs}
        self.legs = {name: leg for name, leg in all_legs.items() if len(leg.cabins) > 1}
        """Those with several cabins."""
        self.lowest = set(lowest_cabins(list(dict(leg.cabins)) for leg in scenario.legs))
        self.settled = {name: list(dict(leg.cabins)) for name, leg in all_legs.items() if name not in self.legs}
        """By each id that leaves no choice of cabin: its one cabin, or none for a leg without cabins."""
        for leg in self.legs.values():
            self.settled.update({cabin_id(leg, cabin): [cabin] for cabin, _ in leg.cabins})
        self.classes = defaultdict[str, set[str]](set)
        """By cabin's id, the classes that sit there."""
        for product in scenario.products if self.legs else ():
            for cabin in own_cabins([all_legs[leg] for leg in product.legs], product.cabin):
                self.classes[cabin].add(product.fare_class)

    def find(self, limit: LimitRow, row: Row) -> str:
        """The cabin's id, or the leg's if none sells the class. Raises InputError if it is unknown or in doubt."""
        leg = self.legs.get(limit.leg)
        if leg is None:
            self._refuse_another_cabin(limit.leg, row)
            return limit.leg
        if written := row.values.get("cabin"):
            if written not in dict(leg.cabins):
                hint = suggest(written, dict(leg.cabins))
                raise InputError(f"{row.locate(('cabin',))}: leg {leg.id} has no cabin '{written}'. {hint}")
            return cabin_id(leg, written)
        selling = [cabin for cabin in cabin_ids(leg) if limit.fare_class in self.classes[cabin]]
        if len(selling) > 1:
            raise InputError(
                f"{row.locate(('leg',))}: class {limit.fare_class} is sold in several cabins of leg {leg.id}. Say "
                f"whose limit this is, as leg {cabin_ids(leg)[-1]} or in a column 'cabin'."
            )
        return selling[0] if selling else leg.id

    def _refuse_another_cabin(self, leg: str, row: Row) -> None:
        written = row.values.get("cabin")
        if not written or leg not in self.settled or has_cabin(written, [self.settled[leg]], self.lowest):
            return
        only = f"cabin {self.settled[leg][0]}" if self.settled[leg] else "the lowest cabin"
        raise InputError(
            f"{row.locate(('cabin',))}: leg {leg} is all {only}, but the row says cabin '{written}'. "
            "Correct the leg or the cabin, or leave the cabin blank."
        )


def _limit_row(row: Row, leg: str, fare_class: str) -> LimitRow:
    limit = _amount(row, "limit", "Write 0 to close the class")
    if limit is None or not limit.is_integer():
        raise InputError(f"{row.locate(('limit',))}: {limit} is not a whole number of bookings. Round it.")
    holds_from = _amount(row, "from", "Write the time before departure, such as 21")
    rank = _amount(row, "rank", "Number the leg's classes from 1 for the highest")
    return LimitRow(leg, fare_class, int(limit), holds_from, rank)


def _amount(row: Row, key: str, mend: str) -> float | None:
    """A cell's number, or None if it is empty."""
    if key not in row.values:
        return None
    value = float(row.values[key])
    if not (math.isfinite(value) and value >= 0):
        raise InputError(f"{row.locate((key,))}: expected a number from 0 up, but found {value:g}. {mend}.")
    return value


def _refuse_contradictions(limits: list[LimitRow], rows: list[Row]) -> None:
    """Raise InputError if a class has two limits from one time on a leg, or two ranks."""
    first_limit: dict[tuple[str, str, float | None], tuple[int, str]] = {}
    first_rank: dict[tuple[str, str], tuple[float, str]] = {}
    for limit, row in zip(limits, rows, strict=True):
        subject = f"{row.locate()}: class {limit.fare_class} on leg {limit.leg}"
        seats, place = first_limit.setdefault(
            (limit.leg, limit.fare_class, limit.holds_from), (limit.limit, row.locate())
        )
        if seats != limit.limit:
            raise InputError(
                f"{subject} has the limit {limit.limit}, but {seats} at {place}. "
                "Keep one, or give each its own time before departure in a column 'from'."
            )
        if limit.rank is not None:
            rank, place = first_rank.setdefault((limit.leg, limit.fare_class), (limit.rank, row.locate()))
            if rank != limit.rank:
                raise InputError(f"{subject} has the rank {limit.rank:g}, but {rank:g} at {place}. Make them equal.")


def _unread_columns(reading: Reading) -> list[str]:
    unread = [f"'{header}'" for header in reading.unread]
    if not unread:
        return []
    return [f"only the columns {', '.join(_KEYS)} are read, so this is ignored: {some_of(unread)}."]
