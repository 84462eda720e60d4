"""The report: one HTML file with Plotly inside, which asks nothing of the network."""

import os
import shlex
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from booksim.activity import doing
from booksim.errors import InputError
from booksim.report.fits import fit_panels
from booksim.report.page.catalogue import Panel, panels
from booksim.report.page.explorer import explorer_data
from booksim.report.page.style import colours
from booksim.report.payoffs import KEY, matrices, payoff_chart, switch_cells
from booksim.report.sweeps import (
    case_gain_cells,
    case_gain_title,
    gain_caption,
    gain_chart,
    has_case_gains,
    sweep_cells,
    sweep_headline,
    sweep_verdict,
    swept_axes,
)
from booksim.report.text.airlines import rivals_in_words, transfer_sentences
from booksim.report.text.cabins import cabin_cells
from booksim.report.text.comparison import comparison_cells, extra_cells, headline
from booksim.report.text.fits import (
    coefficient_cells,
    coefficient_key,
    findings,
    fit_headline,
    fit_measures,
    fit_verdict,
    model_in_words,
)
from booksim.report.text.terminal import NOTEBOOK_ROWS, Cells, count, in_trials
from booksim.report.text.whatif import whatif_headline
from booksim.report.whatif import whatif_cells, whatif_panels
from booksim.storage.event_log import EventFilter
from booksim.storage.files import new_file, require_room, writing
from booksim.storage.manifest import Stored, versions
from booksim.studies.fit.result import FitRecord
from booksim.studies.results.learners import trials_as_json
from booksim.studies.results.record import Record
from booksim.studies.results.summary import remarks, summarise, verdict
from booksim.studies.sweep import SweepRecord
from booksim.studies.whatif import summary as whatif_summary
from booksim.studies.whatif import verdict as whatif_verdict
from booksim.studies.whatif.record import WhatIfRecord

_HERE = Path(__file__).parent
_MARK = b'<meta name="generator" content="booksim'
_MARK_WITHIN_BYTES = 400
"""page.html puts the mark this near its start."""
_MOST_PRODUCTS_IN_PAGE = 3_000
"""A larger scenario would make the page too large to mail."""
_UNREPEATED_SWITCHES = ("--resume", "--overwrite")
_UNREPEATED_OPTIONS = ("--out", "--report", "--cluster", "--workers")
"""These flags only say where to run and what to write. The options take a value, and the switches none."""


def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates


def check_page_path(path: Path, beside: str | os.PathLike[str] | None = None) -> None:
    """Raise InputError unless `path` is free or holds an earlier report. `beside` is what --out is to write."""
    require_room(path)
    with writing(path):
        if beside is not None and Path(beside).resolve() == path.resolve():
            raise InputError(f"{path}: --out and --report name the same file. Give each its own.")
        if path.exists():
            _check_is_report(path)


def _check_is_report(path: Path) -> None:
    """An empty file passes too."""
    with path.open("rb") as file:
        start = file.read(_MARK_WITHIN_BYTES)
    if start and _MARK not in start:
        raise InputError(f"{path}: this exists and is not a booksim report, so it is left alone. Choose another name.")


@doing("writing the report")
def write_page(path: Path, render: Callable[[], str]) -> Path:
    """Write a page in one step."""
    check_page_path(path)
    page = render()
    with new_file(path) as draft:
        draft.write_text(page, encoding="utf-8")
    return path


def _typed_command(manifest: Stored) -> str | None:
    """The command as it was typed, less the flags that only say where to run and what to write."""
    if not manifest.command:
        return None
    kept = []
    words = iter(manifest.command)
    for word in words:
        flag, _, _ = word.partition("=")
        if word in _UNREPEATED_OPTIONS:
            next(words, None)  # its value
        elif flag not in _UNREPEATED_OPTIONS and word not in _UNREPEATED_SWITCHES:
            kept.append(word)
    return shlex.join(kept)


def _equivalent_command(record: Record) -> str:
    """A command that repeats a run made from Python, given the scenario file that the page offers."""
    words = ["booksim", "compare", "scenario.json"]
    for controller in record.manifest.controllers:
        words += ["-c", controller.spec or controller.name]
    for path in record.manifest.options["plugins"]:
        words += ["--plugin", path]
    words += ["-n", str(record.manifest.replications), "--seed", str(record.seed)]
    if trials := trials_as_json(record):
        words += ["--set", f"learning.trials={trials['trials']}"]
    return shlex.join(words)


def _render(
    made_with: dict[str, str], controllers: list[str], shown: list[Panel], data: dict[str, Any], **context: Any
) -> str:
    """Fill in page.html. `data` goes to page.js, with the charts; `context` is for the template alone."""
    from plotly.offline import get_plotlyjs

    palette = colours(controllers)
    charts = {panel.name: _captioned_charts(panel) for panel in shown}
    template = _templates().get_template("page.html")
    return template.render(
        versions=made_with,
        colours=palette,
        panels=shown,
        data=data | {"charts": charts, "controllers": controllers, "colours": list(palette.values())},
        plotly=get_plotlyjs(),
        style=(_HERE / "page.css").read_text("utf-8"),
        script=(_HERE / "page.js").read_text("utf-8"),
        **context,
    )


def _captioned_charts(panel: Panel) -> list[dict[str, Any]]:
    return [panel.draw(choice) | {"caption": panel.caption(choice)} for choice in panel.choices_on_page()]


def run_page(record: Record, replication: int) -> str:
    """The page of a run, with `replication` in its explorer. Raises InputError if there is no such replication."""
    record.check_filter(replication, EventFilter())
    summary = summarise(record)
    data: dict[str, Any] = {}
    missing_log = ""
    try:
        data["explorer"] = explorer_data(record, replication)
    except InputError as error:  # a log that was not kept, of a controller whose code is not here
        missing_log = str(error)
    if len(record.scenario.products) <= _MOST_PRODUCTS_IN_PAGE:
        data["scenario"] = record.scenario.to_dict()
    return _render(
        record.manifest.versions,
        record.controllers,
        panels(record),
        data,
        title=record.scenario.name,
        headline=headline(record),
        verdict=verdict(record),
        tables=[_best_first(summary), *extra_cells(summary), *cabin_cells(record)],
        text_columns=1,
        notes=remarks(record),
        facts=_facts(record),
        missing_log=missing_log,
        command=_typed_command(record.manifest) or _equivalent_command(record),
    )


def _best_first(summary: pd.DataFrame) -> Cells:
    cells = comparison_cells(summary)
    order = summary.sort_values("revenue", ascending=False, kind="stable").index
    return Cells(cells.headers, [cells.rows[row] for row in order])


def _facts(record: Record) -> dict[str, object]:
    scenario = record.scenario
    sizes = (
        count(len(scenario.legs), "leg"),
        count(len(scenario.products), "product"),
        count(len(scenario.segments), "segment"),
    )
    return {
        "Scenario": f"{scenario.name}: {', '.join(sizes)}. {scenario.description}",
        "Airlines": rivals_in_words(record) if record.rivals else "",
        "Source": scenario.source,
        "Warnings": " ".join(scenario.warnings),
        "Seed": record.seed,
        "Replications": f"{record.manifest.replications:,}{in_trials(trials_as_json(record))}",
        "Made": record.manifest.created,
    }


def sweep_page(sweep: SweepRecord) -> str:
    """The page of a sweep."""
    panel = Panel(
        "gain",
        "Against the swept value",
        "Bars are 95% intervals. Within a case, every controller met the same customers.",
        draw=partial(gain_chart, sweep),
        chooser="Swept value",
        choices=swept_axes(sweep),
        caption=partial(gain_caption, sweep),
    )
    shown = [panel, _case_gain_panel(sweep)] if has_case_gains(sweep) else [panel]
    if sweep.manifest.payoffs:
        shown.insert(0, _payoff_panel(sweep))
    return _render(
        sweep.manifest.versions,
        controllers=list(sweep.table["controller"].unique()),
        shown=shown,
        data={},
        title=f"{sweep.manifest.scenario} sweep",
        headline=sweep_headline(sweep),
        verdict=sweep_verdict(sweep),
        tables=[sweep_cells(sweep)],
        text_columns=len(sweep.manifest.axes) + 1,
        notes=sweep.manifest.notes,
        warnings=sweep.manifest.warnings,
        facts={"Scenario": sweep.manifest.scenario, "Seed": sweep.manifest.study["seed"]},
        missing_log="",
        command=_typed_command(sweep.manifest),
    )


def _payoff_panel(sweep: SweepRecord) -> Panel:
    by_setting = matrices(sweep.manifest.payoffs)
    setting, first = next(iter(by_setting.items()))
    return Panel(
        "payoffs",
        "Pay-offs",
        f"Each carrier's revenue a departure. {KEY}" + (f" The table of switches is for {setting}." if setting else ""),
        draw=lambda choice: payoff_chart(by_setting[choice]),
        chooser="Case" if setting else "",
        choices=list(by_setting),
        tables=[switch_cells(first)],
        text_columns=len(first.carriers) + 2,
    )


def _case_gain_panel(sweep: SweepRecord) -> Panel:
    return Panel(
        "case_gain",
        case_gain_title(sweep),
        "Each controller is set against itself, replication by replication. Bars are 95% intervals.",
        draw=partial(gain_chart, sweep, between_cases=True),
        chooser="Swept value",
        choices=swept_axes(sweep),
        caption=partial(gain_caption, sweep),
        tables=[case_gain_cells(sweep)],
    )


def whatif_page(whatif: WhatIfRecord) -> str:
    """The page of a what-if."""
    manifest = whatif.manifest
    return _render(
        manifest.versions,
        whatif.controllers,
        whatif_panels(whatif),
        data={},
        title=f"{manifest.scenario} what-if",
        headline=whatif_headline(whatif),
        verdict=whatif_verdict.verdict(whatif),
        warnings=manifest.warnings,
        tables=[whatif_cells(whatif)],
        text_columns=2,
        notes=whatif_summary.remarks(whatif),
        facts=_facts(whatif.runs[0]),
        missing_log="",
        command=_typed_command(manifest),
    )


def fit_page(fit: FitRecord) -> str:
    """The page of a fit."""
    return _render(
        versions(),
        controllers=[],
        shown=fit_panels(fit),
        data={},
        title=f"{fit.history} fit",
        headline=fit_headline(fit),
        verdict=fit_verdict(fit),
        lead=" ".join(fit_measures(fit)),
        warnings=fit.warnings,
        tables=[],
        text_columns=1,
        notes=[],
        subject="fit",
        facts={"History": fit.history, "Model": model_in_words(fit)},
        missing_log="",
        command=None,
    )


def notebook_summary(record: Record) -> str:
    """The comparison as a piece of HTML."""
    transfers = transfer_sentences(record) if record.rivals else []
    lines = [verdict(record), *transfers, *remarks(record)]
    return _notebook_piece(headline(record), comparison_cells(summarise(record)), lines)


def notebook_fit(fit: FitRecord) -> str:
    """The coefficients and findings as a piece of HTML."""
    lines = [coefficient_key(fit), *findings(fit), fit_verdict(fit), *fit_measures(fit)]
    return _notebook_piece(fit_headline(fit), coefficient_cells(fit), lines)


def _notebook_piece(title: str, cells: Cells, lines: list[str]) -> str:
    table = pd.DataFrame(cells.rows, columns=cells.headers).to_html(index=False, border=0, max_rows=NOTEBOOK_ROWS)
    source = "<p><b>{{ title }}</b></p>{{ table | safe }}{% for line in lines %}<p>{{ line }}</p>{% endfor %}"
    return _templates().from_string(source).render(title=title, table=table, lines=lines)
