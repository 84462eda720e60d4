"""`log` and `report`: reading a stored run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import chain, islice, product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from booksim.activity import doing
from booksim.cli.options import PluginFiles, RunArgument
from booksim.cli.output import say, show_data, show_lines
from booksim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from booksim.model.schema.scenario import Scenario
    from booksim.result import Result, WhatIf
    from booksim.storage.event_log import EventFilter

ROWS_AT_ONCE = 5_000
"""A long table of differences is turned into plain rows in parts of this size, to save memory."""


class Format(StrEnum):
    """How events are printed."""

    TABLE = "table"
    CSV = "csv"
    JSONL = "jsonl"


def _filter(name: str, what: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(f"--{name}", metavar="NAME", help=f"Only {what}. Repeat for more.")
    return option


@doing("listing events")
def log(
    run: RunArgument,
    controller: Annotated[
        list[str] | None, typer.Option("--controller", "-c", metavar="NAME", help="Default: all.")
    ] = None,
    replication: Annotated[
        list[int] | None,
        typer.Option("--replication", "-r", metavar="K", help="Any, from 0. Default: those that were kept."),
    ] = None,
    event: Annotated[list[str] | None, _filter("event", "this kind of event, such as booking")] = None,
    leg: Annotated[list[str] | None, _filter("leg", "events that touch this leg")] = None,
    segment: Annotated[list[str] | None, _filter("segment", "this segment's customers")] = None,
    market: Annotated[list[str] | None, _filter("market", "this market's customers")] = None,
    carrier: Annotated[list[str] | None, _filter("carrier", "events about this carrier's products or plans")] = None,
    customer: Annotated[list[int] | None, typer.Option(metavar="N", help="One customer's story, or events.")] = None,
    since: Annotated[
        float | None, typer.Option("--since", "--from", metavar="TIME", help="From this time since sales opened.")
    ] = None,
    until: Annotated[float | None, typer.Option("--until", "--to", metavar="TIME", help="Up to this time.")] = None,
    diff: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="A B", help="Customers whom two controllers, or two cases, treated differently."),
    ] = None,
    case: Annotated[list[str] | None, _filter("case", "this case of a what-if, by name or number")] = None,
    style: Annotated[Format, typer.Option("--format", help="How to print.")] = Format.TABLE,
    plugin: PluginFiles = None,
) -> None:
    """Show the events of a stored run or what-if. A replication that was not kept is replayed."""
    from booksim.result import Result, WhatIf
    from booksim.storage.event_log import EventFilter
    from booksim.storage.layout import stored_kind

    kind = WhatIf if stored_kind(run) == "what-if" else Result
    with doing("opening the run"):
        stored = kind.open(run, plugin or ())
    wanted = EventFilter(
        events=event or (),
        legs=leg or (),
        segments=segment or (),
        markets=market or (),
        customers=customer or (),
        since=since,
        until=until,
        carriers=carrier or (),
    )
    request = _Request(controller or [], replication or [], case or [], diff, wanted, style)
    if isinstance(stored, WhatIf):
        _show_whatif(stored, request)
    else:
        _show_run(stored, request)


@dataclass
class _Request:
    """The flags of `log`. A list is empty if its flag was not given."""

    controllers: list[str]
    replications: list[int]
    cases: list[str]
    diff: tuple[str, str] | None
    wanted: "EventFilter"
    style: Format

    def controllers_in(self, result: "Result") -> list[str]:
        return [result.named(name) for name in self.controllers or result.controllers]

    def replications_in(self, result: "Result") -> Sequence[int]:
        kept_or_first = range(max(result.manifest.logged, 1))
        return self.replications or kept_or_first

    def is_for_stories(self) -> bool:
        from booksim.storage.event_log import EventFilter

        customers = self.wanted.customers
        return bool(customers) and self.wanted == EventFilter(customers=customers) and self.style is Format.TABLE


def _show_run(result: "Result", request: _Request) -> None:
    from booksim.report.text import events, stories
    from booksim.studies.results.differences import treated_differently

    names = request.controllers_in(result)
    replications = request.replications_in(result)
    if request.cases:
        raise InputError("--case is for a stored what-if, and this is a single run. Leave it out.")
    if request.diff:
        if request.wanted.events or request.controllers or len(request.replications) > 1:
            raise InputError(
                "--diff compares two controllers in one replication, so it takes neither --event nor --controller."
            )
        first, second = map(result.named, request.diff)
        table = treated_differently(result, first, second, replications[0], request.wanted)
        _show_differences(table, result.scenario, (first, second), replications[0], request.style)
    elif request.is_for_stories():
        for replication, customer in product(replications, request.wanted.customers):
            show_lines(stories.story_lines(result, names, replication, customer))
    else:
        rows = events.logged_rows(result, names, replications, request.wanted)
        _show_events(rows, result.scenario, request.style)


def _show_whatif(whatif: "WhatIf", request: _Request) -> None:
    from booksim.report.text import case_logs
    from booksim.studies.whatif.events import between_cases

    base = whatif.case(0)
    names = request.controllers_in(base)
    replications = request.replications_in(base)
    numbers = [whatif.number_of(case) for case in request.cases or whatif.names]
    if request.diff:
        if request.wanted.events or request.cases or len(request.controllers) > 1 or len(request.replications) > 1:
            raise InputError(
                "--diff compares two cases under one controller in one replication, "
                "so it takes neither --event nor --case, and -c and -r once at most."
            )
        first, second = map(whatif.number_of, request.diff)
        table = between_cases(whatif, (first, second), names[0], replications[0], request.wanted)
        titles = (case_logs.title(whatif, first, names[0]), case_logs.title(whatif, second, names[0]))
        _show_differences(table, base.scenario, titles, replications[0], request.style)
    elif request.is_for_stories():
        for replication, customer in product(replications, request.wanted.customers):
            show_lines(case_logs.story_lines(whatif, numbers, names, replication, customer))
    else:
        rows = case_logs.logged_rows(whatif, numbers, names, replications, request.wanted)
        _show_events(rows, base.scenario, request.style, first_columns=["case"])


def _show_events(
    rows: Iterator[dict[str, Any]], scenario: "Scenario", style: Format, first_columns: Sequence[str] = ()
) -> None:
    from booksim.report.text import events
    from booksim.storage.event_log import SCHEMA

    read_ahead = list(islice(rows, 1))  # so that a bad filter is reported before any header
    rows = chain(read_ahead, rows)
    if style is Format.TABLE:
        show_lines(events.table_lines(rows, scenario))
    elif style is Format.CSV:
        show_data(events.csv_lines(rows, [*first_columns, *SCHEMA.names]))
    else:
        show_data(events.json_lines(rows))


def _show_differences(
    table: "pd.DataFrame", scenario: "Scenario", titles: tuple[str, str], replication: int, style: Format
) -> None:
    from booksim.report.text import events, stories

    rows = _rows_in_parts(table)
    if style is Format.TABLE:
        show_lines(stories.difference_lines(rows, scenario, *titles, replication))
    elif style is Format.CSV:
        show_data(events.csv_lines(rows, list(table.columns)))
    else:
        show_data(events.json_lines(rows))


def _rows_in_parts(table: "pd.DataFrame") -> Iterator[dict[str, Any]]:
    from booksim.studies.results.summary import plain_rows

    for start in range(0, len(table), ROWS_AT_ONCE):
        yield from plain_rows(table.iloc[start : start + ROWS_AT_ONCE])


def report(
    run: RunArgument,
    out: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Default: the run's name with .html.")] = None,
    replication: Annotated[
        int, typer.Option("--replication", "-r", metavar="K", help="The one that the explorer shows.")
    ] = 0,
    plugin: PluginFiles = None,
) -> None:
    """Write a stored study as one page that works offline."""
    from booksim.api import open_run, open_sweep, open_whatif
    from booksim.storage.layout import stored_kind

    path = out or Path(f"{run.resolve().name}.html")
    kind = stored_kind(run)
    if kind == "sweep":
        page = open_sweep(run).report(path)
    elif kind == "what-if":
        page = open_whatif(run, plugins=plugin or ()).report(path)
    else:
        page = open_run(run, plugins=plugin or ()).report(path, replication)
    say(f"Wrote {page}.")
