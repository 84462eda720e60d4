"""`reproduce`."""

from typing import Annotated

import typer

from booksim.cli.heartbeat import counting
from booksim.cli.options import Json, Seed, Workers
from booksim.cli.output import show, show_json


def reproduce(
    paper: Annotated[str | None, typer.Argument(help="bront, meissner, etebari, chen or clough. Default: all.")] = None,
    table: Annotated[int | None, typer.Option(metavar="N", help="Only this table.")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Few replications, so wider intervals.")] = False,
    replications: Annotated[
        int | None, typer.Option("--replications", "-n", metavar="N", help="Default: the paper's.")
    ] = None,
    seed: Seed = 1,
    workers: Workers = None,
    engine: Annotated[str, typer.Option(metavar="auto|simpy|compiled", help="They give the same results.")] = "auto",
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")] = None,
    json: Json = False,
) -> None:
    """Run the papers' cases, and set our figures beside theirs."""
    from booksim.report.text.papers import reproduction
    from booksim.running.settings import Settings
    from booksim.studies import reproduce as papers

    with counting() as progress:
        settings = Settings(replications, seed, workers, engine, cluster, progress=progress)
        cells = papers.reproduce(paper, table, quick, settings)
    show_json({"format": 1, "seed": seed, "cells": cells}) if json else show(reproduction(cells))
