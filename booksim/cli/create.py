"""`init` and `generate`."""

import contextlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from booksim.activity import doing
from booksim.cli.options import Overwrite
from booksim.cli.output import say, show_data
from booksim.errors import InputError

_YAML_SUFFIXES = (".yaml", ".yml")
_HISTORY = "synthetic-history.csv.gz"


def _write(files: Mapping[Path, str | bytes], overwrite: bool, next_step: str = "") -> None:
    """Write all the files, or none if one is in the way. The first is the scenario."""
    from booksim.storage.files import new_file, refuse_to_replace

    for path in files:
        refuse_to_replace(path, overwrite)
    with contextlib.ExitStack() as drafts:
        for path, content in files.items():
            draft = drafts.enter_context(new_file(path))
            if isinstance(content, bytes):
                draft.write_bytes(content)
            else:
                draft.write_text(content, encoding="utf-8")
    names = [str(path) for path in files]
    next_step = next_step or f"booksim check {names[0]}"
    say(f"Wrote {', '.join(names)}.\nNext: {next_step}")


def init(
    path: Annotated[
        Path | None, typer.Argument(help="Default: scenario.yaml, or with --tables the folder airline.")
    ] = None,
    tables: Annotated[
        bool, typer.Option("--tables", help="Write a timetable, a fare sheet and a forecast to edit.")
    ] = False,
    history: Annotated[
        bool, typer.Option("--history", help="Write those tables, and a synthetic booking history to fit.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Write a commented starter scenario."""
    from booksim.readers.bundled import bundled_folder

    starters = bundled_folder() / "starters"
    if tables or history:
        sources = _airline_sources(starters / "airline", path or Path("airline"))
    else:
        sources = {_scenario_path(path or Path()): starters / "scenario.yaml"}
    files: dict[Path, str | bytes] = {target: source.read_text(encoding="utf-8") for target, source in sources.items()}
    next_step = ""
    if history:
        scenario = next(iter(files))
        files |= {scenario.parent / own.name: own.read_bytes() for own in sorted((starters / "history").iterdir())}
        next_step = f"booksim fit {scenario.parent / _HISTORY} --scenario {scenario}"
    _write(files, overwrite, next_step)


def _airline_sources(starter: Path, path: Path) -> dict[Path, Path]:
    """The starter's files by where each goes, the scenario first. `path` is their folder, or the scenario's file."""
    (scenario,) = starter.glob("*.yaml")
    target = path if path.suffix.lower() in _YAML_SUFFIXES else path / scenario.name
    tables = sorted(source for source in starter.iterdir() if source != scenario)
    return {target: scenario} | {target.parent / table.name: table for table in tables}


def _scenario_path(path: Path) -> Path:
    """Where the starter scenario goes, given a file or a folder. Raises InputError for a JSON file."""
    if path.suffix.lower() == ".json":
        raise InputError(f"{path}: the starter has comments, which JSON cannot hold. Choose a name that ends in .yaml.")
    names_a_file = path.suffix and not path.is_dir()
    return path if names_a_file else path / "scenario.yaml"


@doing("generating the airline")
def generate(
    out: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A .yaml or .json file, or a folder for tables. Default: print.")
    ] = None,
    legs: Annotated[int, typer.Option(metavar="N", help="Flights in all.")] = 40,
    hubs: Annotated[int | None, typer.Option(metavar="N", help="Default: by size.")] = None,
    banks: Annotated[int | None, typer.Option(metavar="N", help="Waves of flights a day. Default: 2 or 3.")] = None,
    classes: Annotated[int, typer.Option(metavar="N", help="Fare classes.")] = 6,
    products: Annotated[
        int | None, typer.Option(metavar="N", help="Drop the smallest connecting markets to stay within this.")
    ] = None,
    customers: Annotated[float | None, typer.Option(metavar="N", help="A departure. Default: 170 a leg.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same airline.")] = 1,
    realistic: Annotated[
        bool, typer.Option("--realistic", help="Add nests, fare rules, uncertainty, cancellations, overbooking.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Make a synthetic hub-and-spoke airline."""
    from booksim.storage.yaml_text import yaml_text
    from booksim.synthetic.airline import generate_airline
    from booksim.synthetic.export import as_tables

    data = generate_airline(legs, hubs, banks, classes, products, customers, seed, realistic)
    if out is None:
        show_data([yaml_text(data).removesuffix("\n")])
    elif out.suffix.lower() == ".json":
        _write({out: json.dumps(data)}, overwrite)
    elif out.suffix.lower() in _YAML_SUFFIXES:
        _write({out: yaml_text(data)}, overwrite)
    else:
        _write({out / name: text for name, text in as_tables(data).items()}, overwrite)
