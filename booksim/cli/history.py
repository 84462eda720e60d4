"""`history`: what the airline would have recorded in a stored run."""

from pathlib import Path
from typing import Annotated

import typer

from booksim.activity import doing
from booksim.cli.options import Json, Overwrite, PluginFiles, RunArgument
from booksim.cli.output import say, show_data, show_json, show_lines

ROWS_AT_ONCE = 50_000
"""A history is printed in parts of this size, to save memory."""


@doing("recording the history")
def history(
    run: RunArgument,
    controller: Annotated[
        list[str] | None,
        typer.Option("--controller", "-c", metavar="NAME", help="Default: all. Several take turns by departure."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .csv, .csv.gz or .parquet file. Default: print CSV.")
    ] = None,
    overwrite: Overwrite = False,
    plugin: PluginFiles = None,
    json: Json = False,
) -> None:
    """Write the booking history that a stored run's airline kept."""
    from booksim import api
    from booksim.studies.history import taking_turns

    with doing("opening the run"):
        result = api.open_run(run, plugins=plugin or ())
    names = taking_turns(result, controller)
    table = api.history(result, names, out=out, overwrite=overwrite)
    if len(names) > 1:
        say(f"The controllers met the same customers, so they take turns by departure: {', '.join(names)}.")
    departures = result.manifest.replications
    bookings = int(table["bookings"].sum())
    if json:
        counts = {"controllers": names, "departures": departures, "rows": len(table), "bookings": bookings}
        show_json(counts | ({"out": str(out)} if out else {"history": table.to_dict("records")}))
    elif out:
        show_lines([f"Wrote {out}. Departures: {departures:,}. Rows: {len(table):,}. Bookings: {bookings:,}."])
    else:
        for first in range(0, max(len(table), 1), ROWS_AT_ONCE):
            part = table.iloc[first : first + ROWS_AT_ONCE]
            show_data([part.to_csv(index=False, header=first == 0, lineterminator="\n").removesuffix("\n")])
