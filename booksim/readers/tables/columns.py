"""How a kind of table is described: its columns, and the headers that each goes by."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

Kind = (
    Literal["text", "time", "date", "days", "day_offset", "flag", "trip", "market", "range"]
    | Literal["seats", "whole", "money", "share", "number"]
)
CellTest = Callable[[Sequence[Any]], bool]
"""A test of all the cells under a header."""

_NUMERIC_KINDS = ("seats", "whole", "money", "share", "number")


class Column(NamedTuple):
    """One thing that a table says of each row."""

    key: str
    """Its key in the scenario format, and its usual header."""
    kind: Kind
    aliases: str = ""
    """The other headers that it goes by, in lower case without punctuation. Those after a > are a second choice."""
    required: bool = True
    units: str = ""
    """The words that its header may add, in brackets or not, without a change of meaning."""
    unless: tuple[str, ...] = ()
    """Columns in whose presence it is not required."""
    yields_to: tuple[str, ...] = ()
    """Earlier columns in whose presence it is not read."""
    looks_right: CellTest | None = None
    """If given, an alias counts only where the cells pass. It is for aliases that other things go by too."""
    is_better: CellTest | None = None
    """Of two headers that fit, one whose cells pass this wins."""
    can_be_nil: bool = False
    """Whether "No" or "-" means 0. Otherwise a word such as N/A leaves an optional number out."""

    @property
    def is_numeric(self) -> bool:
        """Whether each cell holds one number."""
        return self.kind in _NUMERIC_KINDS


class Wide(NamedTuple):
    """How a table may have a column for each class or type, in place of a column of names and one of values."""

    value_key: str
    classes: frozenset[str]
    types: frozenset[str] = frozenset()
    """The names that the scenario knows, in lower case."""


class TableKind(NamedTuple):
    """What a table may hold."""

    key: str
    """Its key in the scenario, and the name of the sheet that wins."""
    columns: tuple[Column, ...]
    wide: Wide | None = None
    restrictions: frozenset[str] | None = None
    """If the table may have a yes/no column for each restriction: the folded names that the scenario knows."""
    is_lookup: bool = False
    """Whether only some rows will be used, so that a fault in a row waits until then."""
    mend_for: tuple[tuple[str, str], ...] = ()
    """For some required columns, another way to do without them."""
    flag: str = ""
    """The flag that says which column is which, for a table that no scenario names."""

    def column(self, key: str) -> Column:
        """The column with this key."""
        return next(column for column in self.columns if column.key == key)
