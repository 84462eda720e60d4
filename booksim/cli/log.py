"""`log`."""

from enum import StrEnum
from typing import Annotated

import typer

from booksim.cli.options import PluginFiles, RunArgument
from booksim.cli.output import show_lines


class Format(StrEnum):
    """How events are printed."""

    TABLE = "table"
    CSV = "csv"
    JSONL = "jsonl"


def _filter(name: str, what: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(f"--{name}", metavar="NAME", help=f"Only {what}. Repeat for more.")
    return option


def log(
    run: RunArgument,
    controller: Annotated[list[str] | None, typer.Option("--controller", "-c", metavar="NAME", help="Default: all.")] = None,
    replication: Annotated[
        list[int] | None, typer.Option("--replication", "-r", metavar="K", help="Any, from 0. Default: those that were kept.")
    ] = None,
    event: Annotated[list[str] | None, _filter("event", "this kind of event, such as booking")] = None,
    leg: Annotated[list[str] | None, _filter("leg", "events that touch this leg")] = None,
    segment: Annotated[list[str] | None, _filter("segment", "this segment's customers")] = None,
    market: Annotated[list[str] | None, _filter("market", "this market's customers")] = None,
    customer: Annotated[list[int] | None, typer.Option(metavar="N", help="One customer's story, or events.")] = None,
    since: Annotated[float | None, typer.Option("--since", "--from", metavar="TIME", help="From this time since sales opened.")] = None,
    until: Annotated[float | None, typer.Option("--until", "--to", metavar="TIME", help="Up to this time.")] = None,
    diff: Annotated[tuple[str, str] | None, typer.Option(metavar="A B", help="Customers whom two controllers treated differently.")] = None,
    style: Annotated[Format, typer.Option("--format", help="How to print.")] = Format.TABLE,
    plugin: PluginFiles = None,
) -> None:
    """Show the events of a stored run. A replication that was not kept is replayed."""
    from booksim.api import open_run
    from booksim.report import events
    from booksim.study.eventlog import EventFilter

    result = open_run(run, plugins=plugin or ())
    wanted = EventFilter(event or (), leg or (), segment or (), market or (), customer or (), since, until)
    names = [result.named(name) for name in controller or result.controllers]
    numbers = replication or range(max(result.manifest.logged, 1))
    tables = (table for name in names for number in numbers for table in result.stream(name, number, wanted))
    rows = events.rows_of(tables, wanted.legs)
    show_lines(events.table_lines(rows, result.scenario) if style is Format.TABLE else events.csv_lines(rows) if style is Format.CSV else events.json_lines(rows))
