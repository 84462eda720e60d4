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

_TEXT, _TEXTS, _NUMBER, _NUMBERS = pa.string(), pa.list_(pa.string()), pa.float64(), pa.list_(pa.float64())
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
}
SCHEMA = pa.schema({"controller": _TEXT, "replication": pa.int64(), **_FIELDS})


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def write_log(seller: Seller, seed: int, replication: int, sink: Any) -> float:
    """Play one replication on SimPy, write its events to a path or stream, and return its revenue."""
    rows: list[tuple[Any, ...]] = []
    fields = attrgetter(*_FIELDS)

    def flush() -> None:
        columns = [[seller.name] * len(rows), [replication] * len(rows), *zip(*rows, strict=True)]
        writer.write_batch(pa.record_batch(columns, schema=SCHEMA))
        rows.clear()

    def log(event: Event) -> None:
        row = fields(event)
        rows.append(
            row if event.detail is None else (*row[:-1], json.dumps(event.detail, default=_plain, ensure_ascii=False))
        )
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

    def columns(self) -> list[str]:
        """The columns that `mask` reads."""
        used = {
            "event": self.events or self.legs,
            "segment": self.segments,
            "market": self.markets,
            "customer": self.customers,
        }
        return ["time", *(name for name, values in used.items() if values), *(["legs", "detail"] if self.legs else [])]

    def mask(self, table: Any) -> Any:
        """Which rows of an Arrow table pass."""
        keep = pc.is_valid(table["time"])
        for name, values in (
            ("event", self.events),
            ("segment", self.segments),
            ("market", self.markets),
            ("customer", self.customers),
        ):
            if values:
                keep = pc.and_(keep, pc.is_in(table[name], pa.array(list(values), table[name].type)))
        if self.since is not None:
            keep = pc.and_(keep, pc.greater_equal(table["time"], self.since))
        if self.until is not None:
            keep = pc.and_(keep, pc.less_equal(table["time"], self.until))
        if self.legs:
            legs = table["legs"].combine_chunks()
            rows = pc.filter(pc.list_parent_indices(legs), pc.is_in(pc.list_flatten(legs), pa.array(list(self.legs))))
            on_leg = pc.is_in(pa.array(range(len(table)), rows.type), rows)
            for leg in self.legs:
                named = pc.match_substring(table["detail"], f"{json.dumps(leg, ensure_ascii=False)}:")
                on_leg = pc.or_(on_leg, pc.fill_null(named, False))
            keep = pc.and_(keep, on_leg)
        return keep


def read_log(source: Path | Any, wanted: EventFilter) -> Iterator[Any]:
    """Yield Arrow tables of the events that pass. Raises InputError if the file is damaged."""
    try:
        with pq.ParquetFile(source) as file:
            for group in range(file.num_row_groups):
                keep = wanted.mask(file.read_row_group(group, wanted.columns(), use_threads=False))
                if pc.any(keep).as_py():
                    yield file.read_row_group(group, use_threads=False).filter(keep)
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"{source}: the log cannot be read ({error}). Delete the file, and it will be replayed."
        ) from None
