"""What a history may hold, and which of its columns holds what."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from booksim.errors import InputError, suggest
from booksim.readers.cells.words import plain_text
from booksim.readers.tables.columns import Column, TableKind
from booksim.readers.tables.finder import Table
from booksim.readers.tables.headers import Qualifiers, fit_of
from booksim.readers.tables.layout import HeaderMatch, Layout, Taken
from booksim.readers.tables.source import TableSource

_FLAG = "--column"
_DAYS = "days day d before prior out to departure"
_PEOPLE = "pax passengers seats count number total"
_OR_CASE = ("case",)

_CASE = Column("case", "text", "caseid idcase choiceset choicesetid choicesituation choiceid chid")
_TIMES = (
    Column(
        "departure",
        "text",
        "departureid departuredate depdate flightdate fldate traveldate > dep date",
        unless=_OR_CASE,
        units="date id",
    ),
    Column("start", "number", "periodstart starttime startdtd dtdstart begin > from", unless=_OR_CASE, units=_DAYS),
    Column("end", "number", "periodend endtime enddtd dtdend until > to", unless=_OR_CASE, units=_DAYS),
)
_PRODUCT = Column(
    "product",
    "text",
    "productid productname fareproduct > alternative alt altid idalt > class fareclass bookingclass rbd",
    unless=_OR_CASE,
)
_SALES = (
    Column(
        "bookings",
        "number",
        "bkgs booked sold seatssold > booking sales passengers pax purchases purchase bought choice chosen",
        units=f"{_PEOPLE} gross",
    ),
    Column("price", "money", "fare > fareamount", required=False),
    Column("open", "share", "openshare isopen available avail > availability", required=False),
    Column("cancellations", "number", "cancels cancelled canceled cancelations cxl", required=False, units=_PEOPLE),
    Column("no_shows", "number", "noshow", required=False, units=_PEOPLE),
    Column("controller", "text", required=False),
)
_MARKETS = (
    Column("market", "text", "marketid od ond oandd citypair > route", required=False),
    Column("origin", "text", "orig > from", required=False, yields_to=("market",)),
    Column("destination", "text", "dest > to", required=False, yields_to=("market",)),
)
_MEND_FOR_TIMES = f"For choice sets with no time to them, give {_FLAG} case=HEADER."

_TIMED = TableKind("history", (*_TIMES, _PRODUCT, *_SALES, *_MARKETS), flag=_FLAG)
_CASES = TableKind("history", (_CASE, _PRODUCT._replace(required=False), *_SALES), flag=_FLAG)
ANY_HISTORY = TableKind(
    "history",
    (*_TIMED.columns, _CASE._replace(required=False)),
    mend_for=tuple((column.key, _MEND_FOR_TIMES) for column in _TIMES),
    flag=_FLAG,
)
"""A header of either form fits this."""

_ATTRIBUTE = Column("attribute", "number")
_CATEGORY = Column("category", "text")


class Wanted(NamedTuple):
    """Further columns, by the headers that the user gave."""

    numbers: Sequence[str]
    labels: Sequence[str]
    optional_labels: Sequence[str]


class Meanings(NamedTuple):
    """Which column holds what. One column may be in several parts."""

    kind: TableKind
    layout: Layout
    numbers: dict[str, Taken]
    labels: dict[str, Taken]

    def all_taken(self) -> list[Taken]:
        """The columns of the format, and then the further ones."""
        return [*self.layout.all_taken(), *self.numbers.values(), *self.labels.values()]


def source_with(file: str, columns: Mapping[str, str]) -> TableSource:
    """The user's mapping, by the columns' own keys. Raises InputError for a meaning that no history has."""
    keys = [column.key for column in ANY_HISTORY.columns]
    mapping = {}
    for meaning, header in columns.items():
        fits = [(fit.tier, column.key) for column in ANY_HISTORY.columns if (fit := fit_of(meaning, column))]
        if not fits:
            mend = f"Write {_FLAG} MEANING=HEADER. {suggest(meaning, keys)}"
            raise InputError(f"{file}: a history has no column that means '{meaning}'. {mend}")
        if not str(header).strip():
            raise InputError(f"{file}: {_FLAG} gives no header for {meaning}. Write {_FLAG} {meaning}=HEADER.")
        _, key = min(fits, key=lambda fit: fit[0])
        mapping[key] = (str(header).strip(),)
    for column in _TIMES:
        if "case" in mapping and column.key in mapping:
            raise InputError(
                f"{file}: {_FLAG} gives both case and {column.key}, but a case has no time to it. "
                "Give either case, or departure, start and end."
            )
    return TableSource(file=file, columns=mapping)


def settle_meanings(table: Table, first_rows: list[list[Any]], source: TableSource, wanted: Wanted) -> Meanings:
    """Raises InputError for a column that is absent, or that two headers fit alike."""
    place = table.grid.row_place(table.header_line)
    kind = _form_of(table, source, place)
    own_keys = {column.key for column in kind.columns}
    for key in source.columns.keys() - own_keys:
        raise InputError(f"{place}: a history of cases has no {key}, since each case stands alone. Drop that {_FLAG}.")
    match = HeaderMatch(table.header, kind, source)
    if match.missing():
        raise InputError(f"{place}: {match.first_lack()}")
    layout = match.layout(first_rows, place)
    for column in kind.columns:
        if column.required and column.key not in layout.taken:
            raise InputError(f"{place}: no column is left for {column.key}. Give {_FLAG} {column.key}=HEADER.")
    if not {"origin", "destination"} <= layout.taken.keys():
        layout.taken.pop("origin", None)
        layout.taken.pop("destination", None)

    def find(name: str, column: Column) -> Taken:
        position = _position_of(name, match, layout)
        if position is None:
            headers = [plain_text(cell) for cell in table.header if cell != ""]
            raise InputError(f"{place}: there is no column '{name}'. {suggest(name, headers)}")
        return Taken(column, position, Qualifiers())

    present = [name for name in wanted.optional_labels if _position_of(name, match, layout) is not None]
    labels = {name: find(name, _CATEGORY._replace(required=False)) for name in present}
    labels |= {name: find(name, _CATEGORY) for name in wanted.labels}
    return Meanings(kind, layout, {name: find(name, _ATTRIBUTE) for name in wanted.numbers}, labels)


def _position_of(name: str, match: HeaderMatch, layout: Layout) -> int | None:
    """A further column is named by its header or, failing that, by its meaning."""
    position = match.position_of(name)
    if position is None and name in layout.taken:
        return layout.taken[name].position
    return position


def _form_of(table: Table, source: TableSource, place: str) -> TableKind:
    """What the user has mapped decides, and otherwise the header."""
    if "case" in source.columns:
        return _CASES
    fits = HeaderMatch(table.header, ANY_HISTORY, source).fits
    if any(column.key in source.columns for column in _TIMES) or not fits["case"]:
        return _TIMED
    if all(fits[column.key] for column in _TIMES):
        raise InputError(
            f"{place}: there are columns for both case and times, but a case has no time to it. "
            f"Say which to read, with {_FLAG} case=HEADER or {_FLAG} departure=HEADER."
        )
    return _CASES
