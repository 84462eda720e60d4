"""`log` and `report`: reading a stored run."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from booksim.activity import doing
from booksim.cli.options import PluginFiles, RunArgument
from booksim.cli.output import say, show_data, show_lines
from booksim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from booksim.result import Result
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
    customer: Annotated[list[int] | None, typer.Option(metavar="N", help="One customer's story, or events.")] = None,
    since: Annotated[
        float | None, typer.Option("--since", "--from", metavar="TIME", help="From this time since sales opened.")
    ] = None,
    until: Annotated[float | None, typer.Option("--until", "--to", metavar="TIME", help="Up to this time.")] = None,
    diff: Annotated[
        tuple[str, str] | None, typer.Option(metavar="A B", help="Customers whom two controllers treated differently.")
    ] = None,
    style: Annotated[Format, typer.Option("--format", help="How to print.")] = Format.TABLE,
    plugin: PluginFiles = None,
) -> None:
    """Show the events of a stored run. A replication that was not kept is replayed."""
    from booksim.api import open_run
    from booksim.storage.event_log import EventFilter

    with doing("opening the run"):
        result = open_run(run, plugins=plugin or ())
    wanted = EventFilter(
        events=event or (),
        legs=leg or (),
        segments=segment or (),
        markets=market or (),
        customers=customer or (),
        since=since,
        until=until,
    )
    names = [result.named(name) for name in controller or result.controllers]
    if diff:
        if event or controller or len(replication or ()) > 1:
            raise InputError(
                "--diff compares two controllers in one replication, so it takes neither --event nor --controller."
            )
        _show_differences(result, diff, replication[0] if replication else 0, wanted, style)
        return
    kept_or_first = range(max(result.manifest.logged, 1))
    replications = replication or kept_or_first
    asks_only_for_customers = customer and wanted == EventFilter(customers=customer)
    if asks_only_for_customers and style is Format.TABLE:
        _show_stories(result, names, replications, wanted.customers)
    else:
        _show_events(result, names, replications, wanted, style)


def _show_stories(result: "Result", names: list[str], replications: Sequence[int], customers: Sequence[int]) -> None:
    from booksim.report.text import stories

    for replication in replications:
        for customer in customers:
            show_lines(stories.story_lines(result, names, replication, customer))


def _show_events(
    result: "Result", names: list[str], replications: Sequence[int], wanted: "EventFilter", style: Format
) -> None:
    from booksim.report.text import events

    logs = (result.stream(name, replication, wanted) for name in names for replication in replications)
    tables = chain.from_iterable(logs)
    read_ahead = list(islice(tables, 1))  # so that a bad filter is reported before any header
    rows = events.rows_of(chain(read_ahead, tables), wanted.legs)
    if style is Format.TABLE:
        show_lines(events.table_lines(rows, result.scenario))
    elif style is Format.CSV:
        show_data(events.csv_lines(rows))
    else:
        show_data(events.json_lines(rows))


def _show_differences(
    result: "Result", pair: tuple[str, str], replication: int, wanted: "EventFilter", style: Format
) -> None:
    from booksim.report.text import events, stories
    from booksim.studies.results.differences import treated_differently

    first, second = map(result.named, pair)
    table = treated_differently(result, first, second, replication, wanted)
    rows = _rows_in_parts(table)
    if style is Format.TABLE:
        show_lines(stories.difference_lines(rows, result.scenario, first, second, replication))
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
    """Write a stored run or sweep as one page that works offline."""
    from booksim.api import open_run, open_sweep
    from booksim.storage.layout import SWEEP_TABLE, table_name

    path = out or Path(f"{run.resolve().name}.html")
    if (run / table_name(SWEEP_TABLE)).exists():
        page = open_sweep(run).report(path)
    else:
        page = open_run(run, plugins=plugin or ()).report(path, replication)
    say(f"Wrote {page}.")
