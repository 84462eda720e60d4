"""The result of a study, as users hold it."""

import os
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pandas as pd
import pyarrow as pa

from booksim.report.page.style import as_figure
from booksim.report.sweeps import gain_chart, sweep_view
from booksim.report.text.comparison import comparison
from booksim.report.text.terminal import NOTEBOOK_ROWS, as_text
from booksim.report.text.whatif import whatif_view
from booksim.storage.event_log import SCHEMA, EventFilter
from booksim.studies.results import summary
from booksim.studies.results.airlines import by_airline
from booksim.studies.results.payoffs import payoff_table
from booksim.studies.results.record import Record
from booksim.studies.sweep import SweepRecord
from booksim.studies.whatif import summary as whatif_summary
from booksim.studies.whatif import verdict as whatif_verdict
from booksim.studies.whatif.record import WhatIfRecord

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Result(Record):
    """What `compare` and `run` found: tables, the events of any replication, and charts.

    Every table has a `controller` column. Counts and money are means for one departure, except in `replications`.
    Revenue is net of refunds and denied boardings. Gains, shares and load factors are fractions.

    `spill` counts the customers who found their choice closed, though the fare rules allowed it, and `recapture` those
    of them who bought something else. Both go by the choice that was closed. In a run that was stored without them,
    they are NaN in `summary`, `markets` and `classes`, and absent from the other tables.
    """

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each controller.

        `revenue`, and `gain` over the baseline, have the ends of their 95% intervals in `revenue_low`, `revenue_high`,
        `gain_low` and `gain_high`, which are NaN with one replication or trial. The others are `share_of_bound`,
        `load_factor`, `customers`, `bookings`, `sales`, `refunds`, `denied_cost`, `cancellations`, `no_shows`,
        `denied_boardings`, `spill`, `recapture`, `upgrades`, `lost_to_fare_rule`, `rasm` and `yield` (NaN without
        distances), `engine`, `prepare_seconds` and `simulate_seconds`.

        With rivals, all but `customers` and `lost_to_fare_rule` are the airline's own. `taken_from_rivals`, with its
        `_low` and `_high`, is then what the rivals earn less than under the baseline, in money.
        `share_taken_from_rivals` is that as a share of the airline's gain, and NaN unless the gain is clear.
        """
        return summary.summarise(self)

    @property
    def airlines(self) -> pd.DataFrame:
        """A row for each of the airline's controllers and each `carrier`. It is empty if no airline is named.

        `sells_with` is the carrier's own controller. `revenue`, `gain` and `revenue_change` have `_low` and `_high`;
        the last two are paired changes from the airline's selling with the baseline, as a fraction and in money. The
        others are `load_factor`, `bookings`, `spill`, `recapture`, `passengers` flown, `passenger_share` and
        `revenue_share`.
        """
        return by_airline(self)

    @property
    def replications(self) -> pd.DataFrame:
        """A row for each controller and `replication`, with its `revenue`, `load_factor` and counts.

        If some airline learns, it has its `trial` too. The replications of one trial depend on each other.
        """
        return self.table("replications")

    @property
    def departures(self) -> pd.DataFrame:
        """The course of a trial: a row for each `departure` within it, from 1, with means over so many `trials`.

        `warm_up` marks those that are not scored. Beside `revenue`, each class has columns such as `bookings of Y`,
        `forecast of Y` and `truth of Y`. The last two are passengers with everything open: as the controller expected
        when sales opened, which is NaN before its first forecast, and as they truly are. A controller has no rows
        unless it or a rival learns.
        """
        return self.table("departures") if self.has_departures else pd.DataFrame(columns=["controller", "departure"])

    @property
    def legs(self) -> pd.DataFrame:
        """By `leg`: `capacity`, `seats_sold`, `load_factor`, `spill`, `recapture` and `left_full`.

        `left_full` is the share of departures that did. A spilled connection counts on each of its legs. A leg with
        cabins has one row, and has left full if its last cabin has.
        """
        return self.table("legs")

    @property
    def cabins(self) -> pd.DataFrame:
        """By `leg` and `cabin`. It is empty unless some leg has several cabins.

        `capacity`, `seats_sold`, `load_factor`, `left_full` and `upgrades` go by where passengers sat. `bookings`,
        their fates, `spill`, `recapture` and the prorated `revenue` go by the cabin that was booked.
        """
        return self.table("cabins") if self.has_cabins else pd.DataFrame(columns=["controller", "leg", "cabin"])

    @property
    def products(self) -> pd.DataFrame:
        """By `product`: its `market`, `class` and `fare`, `bookings`, their fates, `spill`, `recapture`, `revenue`."""
        return self.table("products")

    @property
    def markets(self) -> pd.DataFrame:
        """By `market`: `bookings`, `revenue`, `spill` and `recapture`."""
        return summary.by_market(self)

    @property
    def classes(self) -> pd.DataFrame:
        """By fare `class`, dearest first: `bookings`, `revenue`, `spill` and `recapture`."""
        return summary.by_class(self)

    @property
    def segments(self) -> pd.DataFrame:
        """By `segment`: its `market`, `customers`, how many of them had each outcome, and `revenue`."""
        return self.table("segments")

    @property
    def verdict(self) -> str:
        """One sentence on who won, or that the data can't tell."""
        return summary.verdict(self)

    def breakdown(self, controller: str | None = None, baseline: str | None = None) -> pd.DataFrame:
        """The revenue gap by market and class, split into passengers and fare mix.

        Args:
            controller: Whose gap to give. The default is the best but for the baseline.
            baseline: The default is the first controller.

        Returns:
            A row for each `market` and `class`, with the change in `bookings`, and in money the `gap`. Of that,
            `passengers` values the change in bookings at the market's mean fare under the baseline, and `fare_mix` is
            the rest.

        Raises:
            InputError: If the run has no such controller.
        """
        controller, baseline = summary.pair_to_compare(self, controller, baseline)
        return summary.gap_breakdown(self, controller, baseline)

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
        carrier: str | Iterable[str] = (),
    ) -> pd.DataFrame:
        """The log of one replication. Each filter takes one value or several, and an event must pass them all.

        A log that was not kept is replayed, with a warning if the replay does not earn the stored revenue.

        Args:
            controller: Whose events to give. The default is everyone's.
            replication: Its number, from 0.
            event: Kinds of event, such as "booking".
            leg: Only events that touch these legs.
            segment: Only these segments' customers.
            market: Only these markets' customers.
            customer: Customers' numbers, from 0.
            since: The earliest time, counted from the opening of sales.
            until: The latest time.
            carrier: Only events about these carriers' products, legs or plans.

        Returns:
            A row for each event, with `controller`, `replication` and the fields of `Event`. `detail` is JSON text.

        Raises:
            InputError: If the run lacks something that is named, or a replay needs a controller's code.
        """
        wanted = EventFilter(
            events=_several(event),
            legs=_several(leg),
            segments=_several(segment),
            markets=_several(market),
            customers=_several(customer),
            since=since,
            until=until,
            carriers=_several(carrier),
        )
        names = self.controllers if controller is None else [controller]
        tables = [SCHEMA.empty_table()]
        for name in names:
            tables += [table.cast(SCHEMA) for table in self.stream(name, replication, wanted)]
        return _as_frame(pa.concat_tables(tables))

    def to_json(self) -> dict[str, Any]:
        """What `compare --json` prints, as plain data."""
        return summary.as_json(self, self.summary)

    def figure(self, name: str = "ranking", choice: str | None = None) -> "Figure":
        """One of the report's charts as a Plotly figure.

        Args:
            name: ranking, airlines, breakdown, contributors, network, class_mix, bookings, seat_prices, availability,
                spill, segments or spread. If some airline learns, also trial_revenue, trial_classes and trial_forecast.
            choice: The leg for seat_prices, the market for availability, "leg", "market" or "class" for spill, and the
                controller for charts that show one. The default is what the report shows first.

        Raises:
            InputError: If the run has no such chart or choice.
        """
        from booksim.report.page.catalogue import chart

        return as_figure(chart(self, name, choice))

    def figures(self) -> "dict[str, Figure]":
        """Every chart that applies to this run, by its name for `figure`, with the default choice."""
        from booksim.report.page.catalogue import panels

        return {panel.name: as_figure(panel.draw(panel.choices[0])) for panel in panels(self)}

    def report(self, path: str | os.PathLike[str], replication: int = 0) -> Path:
        """Write the report as one HTML file that works offline, and return its path.

        Args:
            path: The file. An earlier report there is replaced.
            replication: The one that the explorer shows, from 0.

        Raises:
            InputError: If something else is at `path`, or the run has no such replication.
        """
        from booksim.report.page.writer import run_page, write_page

        return write_page(Path(path), lambda: run_page(self, replication))

    def _repr_html_(self) -> str:
        from booksim.report.page.writer import notebook_summary

        return notebook_summary(self)

    def __repr__(self) -> str:
        return as_text(comparison(self))


class Sweep(SweepRecord):
    """What `sweep` found.

    Attributes:
        manifest: What was run. Its `axes` names the swept values.
        table: A row for each case and controller: `case`, the axes' values, the columns of `Result.summary`, `bound`
            and `replications`. `case_gain`, with `case_gain_low` and `case_gain_high`, is the paired gain over the
            same controller in the case `manifest.base_case`. `same_customers` and `caveat` are as in `WhatIf.summary`.
            Each rival has a column such as `revenue of AL2`, and `stability` is as in `payoffs`. Cases in which some
            airline learns have `trials`, `trial_length`, `warm_up`, `learn` and `renew`.
    """

    @property
    def payoffs(self) -> pd.DataFrame:
        """If rivals' controllers were swept, a row for each `case`, `controller` of the airline and `carrier`.

        The carrier `sells_with` a controller and earns `revenue`. By its `best_switch` to another, while the others
        keep theirs, it would earn `switch_gain` more, in money. `stability` is about all carriers together: "stable"
        if no switch may pay, "unstable" if one clearly does, and otherwise "unclear". `equilibrium` goes by the means.
        """
        return payoff_table(self.manifest.payoffs)

    def figure(self, axis: str | None = None, between_cases: bool = False) -> "Figure":
        """A Plotly figure of the gain over the baseline, or with one controller of revenue, against a swept value.

        Args:
            axis: One of `manifest.axes`; the default is the first. Each combination of the others gets a panel.
            between_cases: Whether to show `case_gain` instead.

        Raises:
            InputError: If `axis` was not swept.
        """
        return as_figure(gain_chart(self, axis, between_cases))

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the charts and the table as one HTML file that works offline, and return its path.

        Args:
            path: The file. An earlier report there is replaced.

        Raises:
            InputError: If something else is at `path`.
        """
        from booksim.report.page.writer import sweep_page, write_page

        return write_page(Path(path), lambda: sweep_page(self))

    def _repr_html_(self) -> str:
        return self.table.to_html(index=False, max_rows=NOTEBOOK_ROWS)

    def __repr__(self) -> str:
        return as_text(sweep_view(self))


class WhatIf(WhatIfRecord):
    """What `whatif` found. Counts and money are means for one departure, and revenue is net."""

    case_kind = Result

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each `controller` and `case`, the base first.

        `gain` is the paired gain over the base as a fraction, and `revenue_change` is the same in money. They and
        `revenue` have the ends of their 95% intervals in columns such as `gain_low` and `gain_high`. `caveat` is empty
        unless customers don't react to the change. `same_customers` is False for a case that changes who comes. The
        others are `customers`, `bookings`, `load_factor`, `spill`, `recapture`, `refunds` and `denied_cost`.
        """
        return whatif_summary.summarise(self)

    @property
    def airlines(self) -> pd.DataFrame:
        """As `Result.airlines`, for each `case` too. A change is from the base under the same controller."""
        return whatif_summary.airline_table(self)

    @property
    def markets(self) -> pd.DataFrame:
        """By `case`, `controller` and `market`: `base_bookings`, `base_revenue`, `bookings_change`, `revenue_change`.

        The last is split in two. `passengers` values the change in bookings at the base's mean revenue a booking, and
        `fares` is the rest.
        """
        return whatif_summary.split_table(self, "market")

    @property
    def legs(self) -> pd.DataFrame:
        """As `markets`, by `leg`. A connection is a booking on each of its legs, with its revenue prorated."""
        return whatif_summary.split_table(self, "leg")

    @property
    def verdict(self) -> str:
        """One sentence on what gains or loses, or why that can't be told."""
        return whatif_verdict.verdict(self)

    def case(self, name: str | int) -> Result:
        """One case as a run, with its own tables, events and charts.

        Args:
            name: Its name, or its number with 0 for the base.

        Raises:
            InputError: If there is no such case.
        """
        return cast(Result, self.runs[self.number_of(name)])

    def to_json(self) -> dict[str, Any]:
        """What `whatif --json` prints, as plain data."""
        return whatif_summary.as_json(self)

    def figure(self, name: str = "gains", case: str | int = 1, controller: str | None = None) -> "Figure":
        """One of the report's charts as a Plotly figure.

        Args:
            name: gains, markets, legs or, with rivals, airlines.
            case: For markets and legs, the case's name or number.
            controller: For all but gains. The default is the first.

        Raises:
            InputError: If there is no such chart, case or controller.
        """
        from booksim.report.whatif import whatif_chart

        return as_figure(whatif_chart(self, name, case, controller))

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the charts and the tables as one HTML file that works offline, and return its path.

        Args:
            path: The file. An earlier report there is replaced.

        Raises:
            InputError: If something else is at `path`.
        """
        from booksim.report.page.writer import whatif_page, write_page

        return write_page(Path(path), lambda: whatif_page(self))

    def __repr__(self) -> str:
        return as_text(whatif_view(self))


def _several(value: Any) -> list[Any]:
    """One value or several, as a list."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    return list(value)


def _as_frame(events: Any) -> pd.DataFrame:
    """An Arrow table of events in pandas, with whole numbers that may be missing, and lists as Python's own."""
    whole_numbers = {pa.int64(): pd.Int64Dtype()}
    frame: pd.DataFrame = events.to_pandas(types_mapper=whole_numbers.get, use_threads=False)
    for field in SCHEMA:
        if pa.types.is_list(field.type):
            frame[field.name] = pd.Series(events[field.name].to_pylist(), dtype=object)
    return frame
