"""`reproduce`."""

from typing import Annotated

import typer

from booksim.cli.heartbeat import counting
from booksim.cli.options import Cluster, Engine, Json, Seed, Workers
from booksim.cli.output import show, show_json


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(help="bront, meissner, etebari, chen, clough or passengersim. Default: all but the last."),
    ] = None,
    table: Annotated[int | None, typer.Option(metavar="N", help="Only this table.")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Few replications, so wider intervals.")] = False,
    replications: Annotated[
        int | None, typer.Option("--replications", "-n", metavar="N", help="Default: the paper's.")
    ] = None,
    seed: Seed = 1,
    workers: Workers = None,
    engine: Engine = "auto",
    cluster: Cluster = None,
    json: Json = False,
) -> None:
    """Run the papers' cases, and set our figures beside theirs."""
    from booksim.report.text.papers import reproduction
    from booksim.running.settings import Settings
    from booksim.studies import reproduce as papers
    from booksim.studies.results.summary import JSON_FORMAT

    with counting() as progress:
        settings = Settings(replications, seed=seed, workers=workers, engine=engine, cluster=cluster, progress=progress)
        cells = papers.reproduce(paper, table, quick, settings)
    if json:
        show_json({"format": JSON_FORMAT, "seed": seed, "cells": cells})
    else:
        show(reproduction(cells))
