"""The report: one HTML file with Plotly inside, which asks nothing of the network."""

import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from booksim.activity import doing
from booksim.errors import InputError
from booksim.report.page.catalogue import MOST_CHOICES, Panel, panels
from booksim.report.page.explorer import explorer_data
from booksim.report.page.style import colours
from booksim.report.sweeps import MOST_PANELS, gain_chart, sweep_cells, sweep_headline
from booksim.report.text.comparison import comparison_cells, extra_cells, headline
from booksim.report.text.terminal import count
from booksim.storage.event_log import EventFilter
from booksim.storage.files import new_file, require_plain_file, writing
from booksim.storage.manifest import Stored
from booksim.studies.results.record import Record
from booksim.studies.results.summary import remarks, summarise, verdict
from booksim.studies.sweep import SweepRecord

_HERE = Path(__file__).parent
_MARK = b'<meta name="generator" content="booksim'
_NOT_REPEATED = re.compile(r"--(resume|overwrite)|--(out|report|cluster|workers)(=.*)?")


def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates


def check_page_path(path: Path) -> None:
    """Raise InputError unless `path` is free or holds an earlier report."""
    with writing(path):
        require_plain_file(path)
        if path.exists():
            with path.open("rb") as file:
                if (head := file.read(400)) and _MARK not in head:
                    raise InputError(
                        f"{path}: this exists and is not a booksim report, so it is left alone. Choose another name."
                    )
        elif not next(parent for parent in path.absolute().parents if parent.exists()).is_dir():
            raise InputError(f"{path}: a file is in the way of its folder. Choose another place.")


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
    words, skip = [], False
    for word in manifest.command:
        match = _NOT_REPEATED.fullmatch(word)
        words += [] if skip or match else [word]
        skip = bool(match and match[2] and not match[3])
    return shlex.join(words)


def _command(record: Record) -> str:
    """A command that repeats a run made from Python, given the scenario file that the page offers."""
    specs = [word for stored in record.manifest.controllers for word in ("-c", stored.spec or stored.name)]
    plugins = [word for path in record.manifest.options["plugins"] for word in ("--plugin", path)]
    return shlex.join(
        [
            "booksim",
            "compare",
            "scenario.json",
            *specs,
            *plugins,
            "-n",
            str(record.manifest.replications),
            "--seed",
            str(record.seed),
        ]
    )


def _render(manifest: Stored, controllers: list[str], shown: list[Panel], data: dict[str, Any], **context: Any) -> str:
    from plotly.offline import get_plotlyjs

    offered = {panel.name: panel.choices[: MOST_CHOICES if panel.chooser != "Controller" else None] for panel in shown}
    data["charts"] = {
        panel.name: [panel.draw(choice) | {"caption": panel.caption(choice)} for choice in offered[panel.name]]
        for panel in shown
    }
    data |= {"controllers": controllers, "colours": list(colours(controllers).values())}
    assets = {
        "plotly": get_plotlyjs(),
        "style": (_HERE / "page.css").read_text("utf-8"),
        "script": (_HERE / "page.js").read_text("utf-8"),
    }
    template = _templates().get_template("page.html")
    return template.render(
        versions=manifest.versions,
        colours=colours(controllers),
        panels=shown,
        offered=offered,
        data=data,
        **assets,
        **context,
    )


def _ranked(summary: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    headers, rows = comparison_cells(summary)
    return headers, [rows[at] for at in summary.sort_values("revenue", ascending=False, kind="stable").index]


def run_page(record: Record, replication: int) -> str:
    """The page of a run."""
    record.check_filter(replication, EventFilter())
    scenario, summary, data, missing = record.scenario, summarise(record), dict[str, Any](), ""
    try:
        data["explorer"] = explorer_data(record, replication)
    except InputError as error:  # a log that was not kept, of a controller whose code is not here
        missing = str(error)
    if len(scenario.products) <= 3_000:
        data["scenario"] = scenario.to_dict()
    sizes = (
        count(len(scenario.legs), "leg"),
        count(len(scenario.products), "product"),
        count(len(scenario.segments), "segment"),
    )
    facts = {
        "Scenario": f"{scenario.name}: {', '.join(sizes)}. {scenario.description}",
        "Source": scenario.source,
        "Warnings": " ".join(scenario.warnings),
        "Seed": record.seed,
        "Replications": f"{record.manifest.replications:,}",
        "Made": record.manifest.created,
    }
    return _render(
        record.manifest,
        record.controllers,
        panels(record),
        data,
        title=scenario.name,
        headline=headline(record),
        verdict=verdict(record),
        tables=[_ranked(summary), *extra_cells(summary)],
        text_columns=1,
        notes=remarks(record),
        facts=facts,
        missing_log=missing,
        command=_typed_command(record.manifest) or _command(record),
    )


def sweep_page(sweep: SweepRecord) -> str:
    """The page of a sweep."""
    axes, cases = sweep.manifest.axes or ["case"], sweep.table["case"].nunique()
    controllers = list(dict.fromkeys(sweep.table["controller"]))
    wins = sweep.table.loc[sweep.table.groupby("case")["revenue"].idxmax(), "controller"].value_counts()

    def caption(along: str) -> str:
        others = cases // sweep.table[along].nunique()
        return (
            f"Showing the first {MOST_PANELS} of {others:,} combinations of the other values."
            if others > MOST_PANELS
            else ""
        )

    words = "Bars are 95% intervals. Within a case, every controller met the same customers."
    return _render(
        sweep.manifest,
        controllers,
        [
            Panel(
                "gain",
                "Against the swept value",
                words,
                lambda along: gain_chart(sweep, along),
                "Swept value",
                axes,
                caption,
            )
        ],
        {},
        title=f"{sweep.manifest.scenario} sweep",
        headline=sweep_headline(sweep),
        verdict=f"{wins.index[0]} has the highest mean revenue in {wins.iloc[0]} of {count(cases, 'case')}.",
        tables=[sweep_cells(sweep)],
        text_columns=len(sweep.manifest.axes) + 1,
        notes=sweep.manifest.notes,
        facts={"Scenario": sweep.manifest.scenario, "Seed": sweep.manifest.study["seed"]},
        missing_log="",
        command=_typed_command(sweep.manifest),
    )


def notebook_summary(record: Record) -> str:
    """The comparison as a piece of HTML."""
    headers, rows = comparison_cells(summarise(record))
    table = pd.DataFrame(rows, columns=headers).to_html(index=False, border=0)
    template = "<p><b>{{ headline }}</b></p>{{ table | safe }}{% for line in lines %}<p>{{ line }}</p>{% endfor %}"
    return (
        _templates()
        .from_string(template)
        .render(headline=headline(record), table=table, lines=[verdict(record), *remarks(record)])
    )
