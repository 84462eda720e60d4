"""`log` and `report`: reading a stored run."""

from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from booksim.activity import doing
from booksim.cli.options import PluginFiles, RunArgument
from booksim.cli.output import say, show_data, show_lines
from booksim.errors import InputError

if TYPE_CHECKING:
    from booksim.result import Result
    from booksim.storage.event_log import EventFilter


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
    from booksim.report.text import events, stories
    from booksim.storage.event_log import EventFilter

    with doing("opening the run"):
        result = open_run(run, plugins=plugin or ())
    wanted = EventFilter(event or (), leg or (), segment or (), market or (), customer or (), since, until)
    names = [result.named(name) for name in controller or result.controllers]
    if diff:
        if event or controller or len(replication or ()) > 1:
            raise InputError(
                "--diff compares two controllers in one replication, so it takes neither --event nor --controller."
            )
        _show_differences(result, diff, (replication or [0])[0], wanted, style)
        return
    numbers = replication or range(max(result.manifest.logged, 1))
    if customer and style is Format.TABLE and wanted == EventFilter(customers=customer):
        show_lines(
            line for number in numbers for who in customer for line in stories.story_lines(result, names, number, who)
        )
        return
    tables = (table for name in names for number in numbers for table in result.stream(name, number, wanted))
    first = next(tables, None)  # so that a bad filter is reported before any header
    rows = events.rows_of(chain([] if first is None else [first], tables), wanted.legs)
    if style is Format.TABLE:
        show_lines(events.table_lines(rows, result.scenario))
    else:
        show_data(events.csv_lines(rows) if style is Format.CSV else events.json_lines(rows))


def _show_differences(
    result: "Result", pair: tuple[str, str], replication: int, wanted: "EventFilter", style: Format
) -> None:
    from booksim.report.text import events, stories
    from booksim.studies.results.differences import treated_differently
    from booksim.studies.results.summary import plain_rows

    first, second = map(result.named, pair)
    table = treated_differently(result, first, second, replication, wanted)
    rows = (row for at in range(0, len(table), 5_000) for row in plain_rows(table.iloc[at : at + 5_000]))
    if style is Format.TABLE:
        show_lines(stories.difference_lines(rows, result.scenario, first, second, replication))
    else:
        show_data(events.csv_lines(rows, list(table.columns)) if style is Format.CSV else events.json_lines(rows))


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

    path = out or Path(f"{run.resolve().name}.html")
    if (run / "sweep.parquet").exists():
        say(f"Wrote {open_sweep(run).report(path)}.")
    else:
        say(f"Wrote {open_run(run, plugins=plugin or ()).report(path, replication)}.")
