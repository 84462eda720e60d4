"""`fit`: customers from a booking history."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from booksim.cli.options import Json, Overwrite
from booksim.cli.output import say, show, show_json
from booksim.errors import InputError

if TYPE_CHECKING:
    from booksim.fit_result import Fit


def fit(
    history: Annotated[str, typer.Argument(metavar="HISTORY", help="A table of what was open and what was booked.")],
    *,
    scenario: Annotated[
        str | None,
        typer.Option("--scenario", metavar="SCENARIO", help="The airline: its markets, fares and customer types."),
    ] = None,
    share: Annotated[
        float | None,
        typer.Option(metavar="0.7", help="The share of shoppers who buy with everything open. Default: estimate it."),
    ] = None,
    model: Annotated[
        str | None, typer.Option(metavar="mnl|nested|lists", help="Default: mnl, but customer types keep their nests.")
    ] = None,
    nest_by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="What makes a nest. With a scenario, also class or flight.")
    ] = None,
    attribute: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Numbers that get a coefficient. Repeat for more.")
    ] = None,
    category: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Labels that get a utility each. Repeat for more.")
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="MEANING=HEADER", help="As case=Booking_ID. Repeat for more.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar=".|,", help="The decimal mark, if the history leaves it in doubt.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.yaml", help="Write the fitted scenario.")] = None,
    overwrite: Overwrite = False,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write the report too.")] = None,
    json: Json = False,
) -> None:
    """Fit customers to a booking history."""
    from booksim import api
    from booksim.report.page.writer import check_page_path
    from booksim.report.text.fits import fit_view
    from booksim.studies.fit.written.place import check_out

    if out:
        check_out(out, overwrite, history, scenario)
    if report:
        check_page_path(report, beside=out)
    found = api.fit(
        history,
        scenario,
        share=share,
        model=model,
        nest_by=nest_by,
        attributes=attribute or (),
        categories=category or (),
        columns=_headers_by_meaning(column or []),
        decimal=decimal,
    )
    if json:
        show_json(found.to_json())
    else:
        show(fit_view(found))
    if report:  # the files come last, so that a failure to write one loses no result
        say(f"Wrote {found.report(report)}.")
    if out:
        found.save(out, overwrite)
        advice = "The fit is in doubt, so see to the warnings before you trust" if found.doubts else "Try"
        say(f"Wrote {out}. {advice}: booksim compare {shlex.quote(str(out))}")
    elif not json:
        _suggest_a_scenario(found)


def _headers_by_meaning(texts: list[str]) -> dict[str, str]:
    """Read texts of the form MEANING=HEADER. Raises InputError."""
    headers: dict[str, str] = {}
    for text in texts:
        meaning, _, header = (part.strip() for part in text.partition("="))
        if not (meaning and header):
            raise InputError(f"--column {text}: expected MEANING=HEADER, as in --column case=Booking_ID.")
        if headers.setdefault(meaning, header) != header:
            raise InputError(f"--column {text}: {meaning} is '{headers[meaning]}' already. Give it once.")
    return headers


def _suggest_a_scenario(found: "Fit") -> None:
    if found.has_scenario:
        say("Next: add --out fitted.yaml, and then run booksim compare fitted.yaml")
    elif found.converged:
        say("Next: to simulate these customers, add --scenario YOURS.yaml --out fitted.yaml")
