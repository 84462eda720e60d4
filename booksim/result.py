"""The result of a study, as users hold it."""

import os
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from booksim.report.page.style import as_figure
from booksim.report.sweeps import gain_chart, sweep_view
from booksim.report.text.comparison import comparison
from booksim.report.text.terminal import as_text
from booksim.storage.event_log import SCHEMA, EventFilter
from booksim.studies.results import summary
from booksim.studies.results.record import Record
from booksim.studies.sweep import SweepRecord

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Result(Record):
    """Tables with a `controller` column, the events of any replication, and charts. Counts are means a departure."""

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each controller."""
        return summary.summarise(self)

    @property
    def replications(self) -> pd.DataFrame:
        """A row for each controller and replication."""
        return self.table("replications")

    @property
    def legs(self) -> pd.DataFrame:
        """Seats sold, load factor and the share of departures that left full, by leg."""
        return self.table("legs")

    @property
    def products(self) -> pd.DataFrame:
        """Bookings and revenue by product."""
        return self.table("products")

    @property
    def classes(self) -> pd.DataFrame:
        """Bookings and revenue by fare class."""
        return summary.by_class(self)

    @property
    def segments(self) -> pd.DataFrame:
        """Revenue by segment, and what became of its customers."""
        return self.table("segments")

    @property
    def verdict(self) -> str:
        """One sentence on who won, or that the data can't tell."""
        return summary.verdict(self)

    def breakdown(self, controller: str | None = None, baseline: str | None = None) -> pd.DataFrame:
        """The revenue gap by market and class, split into passengers and fare mix.

        The defaults are the first controller as the baseline, and the best of the others.
        """
        return summary.gap_breakdown(self, *summary.pair_to_compare(self, controller, baseline))

    def events(
        self,
        controller: str | None = None,
        replication: int = 0,
        *,
        event: str | Iterable[str] = (),
        leg: str | Iterable[str] = (),
        segment: str | Iterable[str] = (),
        market: str | Iterable[str] = (),
        customer: int | Iterable[int] = (),
        since: float | None = None,
        until: float | None = None,
    ) -> pd.DataFrame:
        """The log of one replication, for one controller or for all.

        A log that was not kept is replayed, with a warning if the replay does not earn the stored revenue.
        """
        wanted = EventFilter(
            _several(event), _several(leg), _several(segment), _several(market), _several(customer), since, until
        )
        names = self.controllers if controller is None else [controller]
        tables = [table.cast(SCHEMA) for name in names for table in self.stream(name, replication, wanted)]
        events = pa.concat_tables([SCHEMA.empty_table(), *tables])
        frame: pd.DataFrame = events.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get, use_threads=False)
        for field in SCHEMA:
            if pa.types.is_list(field.type):
                frame[field.name] = pd.Series(events[field.name].to_pylist(), dtype=object)
        return frame

    def to_json(self) -> dict[str, Any]:
        """What `compare --json` prints."""
        return summary.as_json(self, self.summary)

    def figure(self, name: str = "ranking", choice: str | None = None) -> "Figure":
        """One of the report's charts as a Plotly figure.

        The names are ranking, breakdown, contributors, network, class_mix, bookings, seat_prices, availability,
        segments and spread. `choice` picks the leg for seat_prices, the market for availability, and the controller
        for charts that show one. The default is what the report shows first.
        """
        from booksim.report.page.catalogue import chart

        return as_figure(chart(self, name, choice))

    def figures(self) -> "dict[str, Figure]":
        """Every chart that applies, by name."""
        from booksim.report.page.catalogue import panels

        return {panel.name: as_figure(panel.draw(panel.choices[0])) for panel in panels(self)}

    def report(self, path: str | os.PathLike[str], replication: int = 0) -> Path:
        """Write the report as one HTML file that works offline. Its explorer shows `replication`."""
        from booksim.report.page.writer import run_page, write_page

        return write_page(Path(path), lambda: run_page(self, replication))

    def _repr_html_(self) -> str:
        from booksim.report.page.writer import notebook_summary

        return notebook_summary(self)

    def __repr__(self) -> str:
        return as_text(comparison(self))


class Sweep(SweepRecord):
    """The result of a sweep. `table` has a row for each case and controller."""

    def figure(self, axis: str | None = None) -> "Figure":
        """The gain over the baseline against one swept value, with a panel for each combination of the others."""
        return as_figure(gain_chart(self, axis))

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the charts and the table as one HTML file that works offline."""
        from booksim.report.page.writer import sweep_page, write_page

        return write_page(Path(path), lambda: sweep_page(self))

    def _repr_html_(self) -> str:
        return self.table.to_html(index=False, max_rows=60)

    def __repr__(self) -> str:
        return as_text(sweep_view(self))


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
