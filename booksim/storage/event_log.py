"""Events in Parquet: written and filtered a few thousand at a time, so that no log is ever held whole."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from booksim.activity import doing
from booksim.control.events import Event
from booksim.engine.customers.arrivals import draw_customers
from booksim.engine.customers.randomness import root_key
from booksim.engine.sellers.seller import Seller
from booksim.engine.simpy_engine import play_simpy
from booksim.engine.tally import net_revenue
from booksim.errors import InputError

ROWS_AT_ONCE = 30_000
"""The events in one row group, which is as many as are ever in memory."""

_TEXT = pa.string()
_TEXTS = pa.list_(_TEXT)
_NUMBER = pa.float64()
_NUMBERS = pa.list_(_NUMBER)
_FIELDS = {
    "time": _NUMBER,
    "event": _TEXT,
    "customer": pa.int64(),
    "segment": _TEXT,
    "market": _TEXT,
    "product": _TEXT,
    "price": _NUMBER,
    "revenue": _NUMBER,
    "outcome": _TEXT,
    "legs": _TEXTS,
    "ranking": _TEXTS,
    "nest": _TEXT,
    "offered": _TEXTS,
    "prices": _NUMBERS,
    "closed": _TEXTS,
    "reasons": _TEXTS,
    "seat_costs": _NUMBERS,
    "detail": _TEXT,
    "carrier": _TEXT,
    "party": pa.int64(),
}
"""The fields of an Event, as columns."""
_DETAIL = list(_FIELDS).index("detail")
SCHEMA = pa.schema({"controller": _TEXT, "replication": pa.int64(), **_FIELDS})


def _plain(value: Any) -> Any:
    """What JSON holds in place of an array or any other object."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


def write_log(seller: Seller, seed: int, replication: int, sink: Any) -> float:
    """Play one replication on SimPy, write its events to a path or stream, and return its revenue."""
    rows: list[tuple[Any, ...]] = []
    fields = attrgetter(*_FIELDS)

    def flush() -> None:
        controllers = [seller.name] * len(rows)
        replications = [replication] * len(rows)
        columns = [controllers, replications, *zip(*rows, strict=True)]
        writer.write_batch(pa.record_batch(columns, schema=SCHEMA))
        rows.clear()

    def log(event: Event) -> None:
        row = fields(event)
        if event.detail is not None:
            detail = json.dumps(event.detail, default=_plain, ensure_ascii=False)
            row = (*row[:_DETAIL], detail, *row[_DETAIL + 1 :])
        rows.append(row)
        if len(rows) == ROWS_AT_ONCE:
            flush()

    replaying = doing(f"replaying {seller.name}, replication {replication}")
    with replaying, pq.ParquetWriter(sink, SCHEMA, compression="zstd") as writer:
        customers = draw_customers(seller.truth.population, root_key(seed), replication, replication + 1)
        tally = play_simpy(seller, customers, seed, replication, log)
        if rows:
            flush()
    return float(net_revenue(tally.totals)[0])


@dataclass(frozen=True)
class EventFilter:
    """Which events to keep. An empty field keeps all."""

    events: Sequence[str] = ()
    legs: Sequence[str] = ()
    segments: Sequence[str] = ()
    markets: Sequence[str] = ()
    customers: Sequence[int] = ()
    since: float | None = None
    until: float | None = None
    carriers: Sequence[str] = ()

    def _values_by_column(self) -> dict[str, Sequence[Any]]:
        """The columns that must hold one of some values."""
        wanted: dict[str, Sequence[Any]] = {
            "event": self.events,
            "segment": self.segments,
            "market": self.markets,
            "customer": self.customers,
            "carrier": self.carriers,
        }
        return {column: values for column, values in wanted.items() if values}

    def columns(self) -> list[str]:
        """The columns that `mask` reads."""
        columns = ["time", *self._values_by_column()]
        if self.legs:
            columns += ["legs", "detail"]
        return columns

    def mask(self, table: Any) -> Any:
        """Which rows of an Arrow table pass."""
        keep = pc.is_valid(table["time"])
        for column, values in self._values_by_column().items():
            allowed = pa.array(list(values), table[column].type)
            keep = pc.and_(keep, pc.is_in(table[column], allowed))
        if self.since is not None:
            keep = pc.and_(keep, pc.greater_equal(table["time"], self.since))
        if self.until is not None:
            keep = pc.and_(keep, pc.less_equal(table["time"], self.until))
        if self.legs:
            keep = pc.and_(keep, self._touches_legs(table))
        return keep

    def _touches_legs(self, table: Any) -> Any:
        """Which rows list one of the legs, or have it as a key in their detail."""
        lists = table["legs"].combine_chunks()
        is_wanted = pc.is_in(pc.list_flatten(lists), pa.array(list(self.legs)))
        listing_rows = pc.filter(pc.list_parent_indices(lists), is_wanted)
        all_rows = pa.array(range(len(table)), listing_rows.type)
        touches = pc.is_in(all_rows, listing_rows)
        for leg in self.legs:
            key = f"{json.dumps(leg, ensure_ascii=False)}:"
            has_key = pc.match_substring(table["detail"], key)
            touches = pc.or_(touches, pc.fill_null(has_key, False))
        return touches


def read_log(source: Path | Any, wanted: EventFilter) -> Iterator[Any]:
    """Yield Arrow tables of the events that pass. Raises InputError if the file is damaged."""
    try:
        with pq.ParquetFile(source) as file:
            for group in range(file.num_row_groups):
                filtered_columns = file.read_row_group(group, wanted.columns(), use_threads=False)
                keep = wanted.mask(filtered_columns)
                if pc.any(keep).as_py():
                    yield _with_all_columns(file.read_row_group(group, use_threads=False).filter(keep))
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"{source}: the log cannot be read ({error}). Delete the file, and it will be replayed."
        ) from None


def _with_all_columns(table: Any) -> Any:
    """An older log lacks the last few."""
    for field in SCHEMA:
        if field.name not in table.column_names:
            table = table.append_column(field, pa.nulls(len(table), field.type))
    return table
