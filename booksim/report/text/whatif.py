"""A what-if as tables of text, and the terminal's view of it."""

import math

import pandas as pd
from rich.console import Group, RenderableType

from booksim.report.text.airlines import airline_cells, rivals_in_words, transfer_in_words
from booksim.report.text.terminal import WIDTH, Cells, count, in_trials, money, percent, table, text
from booksim.studies.whatif.record import WhatIfRecord
from booksim.studies.whatif.summary import (
    SPLITS,
    airline_table,
    has_rivals,
    remarks,
    split_of,
    summarise,
    transfer_in,
    trials_of,
)
from booksim.studies.whatif.verdict import verdict

MOST_SPLIT_ROWS = 8
"""A split shows so many markets or legs in the terminal, and sums the others."""

_AMOUNTS = ["passengers", "fares", "revenue_change"]
_SPLIT_COLUMNS = ["bookings_change", *_AMOUNTS]
_SPLIT_HEADERS = ["Bookings", "From passengers", "From fares", "Revenue"]
_COLUMN_GAP = 2
_NOISE = 1e-6
"""A change in money or bookings below this comes from rounding."""
_WHOLE_FROM = 100
"""A table of changes leaves out the cents once one of them is this large."""


def whatif_headline(whatif: WhatIfRecord) -> str:
    """What was run."""
    base = whatif.runs[0]
    replications = count(base.manifest.replications, "replication") + in_trials(trials_of(whatif))
    controllers = " and ".join(whatif.controllers)
    if base.rivals:
        controllers += f" for {rivals_in_words(base)}"
    return f"{whatif.manifest.scenario}: {controllers}, {replications}, seed {base.seed}"


def gain_cells(gain: float, high: float, caveat: str) -> list[str]:
    """A gain and its interval. A caveat takes the place of the interval, which would suggest that the gain is sound."""
    interval = "" if math.isnan(high) else f"±{high - gain:.2%}"
    return [percent(gain, digits=2, sign="+"), caveat or interval]


def case_cells(summary: pd.DataFrame) -> Cells:
    """One controller's rows of the summary, with the base first."""
    rows = []
    for number, case in enumerate(summary.to_dict("records")):
        gain = gain_cells(case["gain"], case["gain_high"], case["caveat"]) if number else ["", ""]
        traffic = [f"{case['bookings']:,.1f}", percent(case["load_factor"])]
        spill = [f"{case['spill']:,.1f}", f"{case['recapture']:,.1f}"]
        rows.append([case["case"], money(case["revenue"]), *gain, *traffic, *spill])
    return Cells(["Case", "Revenue", "Gain", "95%", "Bookings", "Load", "Spill", "Recapture"], rows)


def largest_changes(split: pd.DataFrame, by: str, most: int) -> pd.DataFrame:
    """The rows of a split that changed most, by name and best first, and then the sum of any others that changed."""
    changes = split.set_index(by)[_SPLIT_COLUMNS]
    changes = changes[(changes.abs() > _NOISE).any(axis=1)]
    shown = len(changes) if len(changes) <= most + 1 else most
    sizes = changes["passengers"].abs() + changes["fares"].abs()
    largest = changes.loc[sizes.nlargest(shown).index].sort_values("revenue_change", ascending=False)
    others = changes.drop(largest.index)
    if others.empty:
        return largest
    return pd.concat([largest, others.sum().to_frame(f"{len(others):,} others").T])


def split_cells(split: pd.DataFrame, by: str, most: int = MOST_SPLIT_ROWS) -> Cells:
    """The largest changes and their total. It has no rows if nothing changed."""
    changes = largest_changes(split, by, most)
    if len(changes) > 1:
        changes = pd.concat([changes, changes.sum().to_frame("All").T])
    digits = 0 if (changes[_AMOUNTS].abs() >= _WHOLE_FROM).to_numpy().any() else 2
    rows = []
    for name, change in changes.iterrows():
        amounts = [_signed(change[column], digits) for column in _AMOUNTS]
        rows.append([str(name), _signed(change["bookings_change"], digits=1), *amounts])
    return Cells([by.capitalize(), *_SPLIT_HEADERS], rows)


def _signed(change: float, digits: int) -> str:
    return f"{change:+,.{digits}f}" if round(change, digits) else f"{0:.{digits}f}"


def split_title(whatif: WhatIfRecord, number: int, controller: str) -> str:
    """Names a case, with its controller if there are several, and with its caveat."""
    case = whatif.manifest.cases[number]
    title = case.name if len(whatif.controllers) == 1 else f"{case.name}, under {controller}"
    return f"{title} ({case.caveat})" if case.caveat else title


def whatif_view(whatif: WhatIfRecord) -> RenderableType:
    """The cases under each controller, the verdict, and the splits under the first controller."""
    summary = summarise(whatif)
    parts: list[RenderableType] = [text(whatif_headline(whatif), "bold")]
    for controller in whatif.controllers:
        heading = [text(f"Under {controller}", "bold")] if len(whatif.controllers) > 1 else []
        cells = case_cells(summary[summary["controller"] == controller])
        parts += ["", *heading, *_case_table(cells), *_airline_section(whatif, controller)]
    parts += ["", text(verdict(whatif), "bold")]
    parts += [text(f"Note: {remark}", "dim") for remark in remarks(whatif)]
    for number in range(1, len(whatif.names)):
        parts += _split_section(whatif, number, whatif.controllers[0])
    return Group(*parts)


def case_airline_cells(whatif: WhatIfRecord, controller: str) -> Cells:
    """The carriers in each case, under one of the airline's controllers."""
    airlines = airline_table(whatif)
    return airline_cells(airlines[airlines["controller"] == controller], "case", "Case")


def case_transfers(whatif: WhatIfRecord, controller: str) -> list[str]:
    """A sentence on who gains for each changed case, unless customers don't react to it or it has another airline."""
    airline = whatif.runs[0].scenario.airline
    return [
        f"In '{case.name}', {airline} {transfer_in_words(transfer_in(whatif, run, controller))}"
        for case, run in zip(whatif.manifest.cases[1:], whatif.runs[1:], strict=True)
        if not case.caveat and run.scenario.airline == airline
    ]


def _airline_section(whatif: WhatIfRecord, controller: str) -> list[RenderableType]:
    if not has_rivals(whatif):
        return []
    cells = case_airline_cells(whatif, controller)
    sentences = map(text, case_transfers(whatif, controller))
    return ["", text("By airline", "bold"), *_case_table(cells, left=2), "", *sentences]


def _case_table(cells: Cells, left: int = 1) -> list[RenderableType]:
    """If the names don't fit beside the figures, the changed cases go by number, and their names follow."""
    columns = zip(cells.headers, *cells.rows, strict=True)
    column_widths = [max(map(len, "\n".join(column).splitlines()), default=0) for column in columns]
    if sum(column_widths) + _COLUMN_GAP * (len(column_widths) - 1) <= WIDTH:
        return [table(cells.headers, cells.rows, left)]
    base, *later_rows = cells.rows
    rows = [base]
    key: list[RenderableType] = []
    for name, *figures in later_rows:
        number = ""
        if name:  # a case's further rows have none
            number = str(len(key) + 1)
            key.append(text(f"Case {number}: {name}"))
        rows.append([number, *figures])
    return [table(cells.headers, rows, left), *key]


def _split_section(whatif: WhatIfRecord, number: int, controller: str) -> list[RenderableType]:
    parts: list[RenderableType] = []
    for by in SPLITS:
        cells = split_cells(split_of(whatif, by, number, controller), by)
        if cells.rows:
            title = f"Change by {by}: {split_title(whatif, number, controller)}"
            parts += ["", text(title, "bold"), table(cells.headers, cells.rows)]
    return parts
