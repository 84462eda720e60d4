"""A what-if's charts, and the panels of its page."""

from functools import partial

from booksim.errors import InputError, suggest
from booksim.report.page.airline_chart import airline_revenues
from booksim.report.page.catalogue import Panel
from booksim.report.page.charts import MOST_BARS, split_bars
from booksim.report.page.style import (
    REVENUE,
    Chart,
    Trace,
    annotation,
    axis,
    chart,
    colours,
    gain_over,
    label,
    rows_axis,
    rows_height,
)
from booksim.report.text.terminal import Cells, more_or_less
from booksim.report.text.whatif import (
    case_airline_cells,
    case_cells,
    case_transfers,
    largest_changes,
    split_cells,
    split_title,
)
from booksim.studies.whatif.record import WhatIfRecord
from booksim.studies.whatif.summary import SPLITS, airline_table, has_rivals, split_of, summarise

_GAINS = "gains"
_AIRLINES = "airlines"
_SPREAD = 0.5
"""The share of a case's row over which the controllers' points are spread."""
_SPLIT_TEXTS = {
    "market": (
        "Passengers is the change in bookings, at the base's mean revenue a booking. Fares is the change in that mean, "
        "from prices, the mix of classes, refunds and denied boardings. These are means, with no intervals."
    ),
    "leg": (
        "A connection counts on each of its legs, and its revenue is prorated alike in the base and the case. "
        "The net change is that by market, but its two parts differ: a customer who moves to another flight keeps "
        "their market and leaves their leg."
    ),
}


def whatif_chart(whatif: WhatIfRecord, name: str, case: str | int, controller: str | None) -> Chart:
    """One chart by name. Raises InputError if there is no such chart, case or controller."""
    splits = {f"{by}s": by for by in SPLITS}
    if name == _GAINS:
        return _gains(whatif)
    known = [_GAINS, *splits, _AIRLINES] if has_rivals(whatif) else [_GAINS, *splits]
    if name not in known:
        raise InputError(f"A what-if has no chart '{name}'. {suggest(name, known)}")
    controller = whatif.runs[0].named(controller or whatif.controllers[0])
    if name == _AIRLINES:
        return _airlines(whatif, controller)
    return _split(whatif, splits[name], whatif.number_of(case), controller)


def _gains(whatif: WhatIfRecord) -> Chart:
    """Each case's paired gain with its interval, or its revenue if the base earns nothing."""
    summary = summarise(whatif)
    measure = gain_over("the base") if summary["gain"].notna().all() else REVENUE
    changed = whatif.manifest.cases[1:]
    traces: list[Trace] = []
    for place, (controller, colour) in enumerate(colours(whatif.controllers).items()):
        rows = summary[summary["controller"] == controller].iloc[1:]
        offset = _SPREAD * ((place + 0.5) / len(whatif.controllers) - 0.5)
        symbols = ["circle-open" if case.caveat else "circle" for case in changed]
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": label(controller),
                "x": measure.values(rows),
                "y": [row + offset for row in range(len(changed))],
                "marker": {"color": colour, "size": 11, "symbol": symbols},
                "error_x": {"array": measure.half_widths(rows), "color": colour, "width": 6},
                "hovertemplate": "%{x:" + measure.hover_format + "}",
            }
        )
    caveats = [
        annotation(case.caveat, x=traces[0]["x"][row], y=traces[0]["y"][row], yshift=15)
        for row, case in enumerate(changed)
        if case.caveat
    ]
    return chart(
        traces,
        rows_height(len(changed), each=36 + 14 * len(traces), around=90),
        xaxis=axis(measure.title, tickformat=measure.tick_format, rangemode="tozero"),
        yaxis=rows_axis(whatif.names[1:]),
        annotations=caveats,
        showlegend=len(traces) > 1,
    )


def _split(whatif: WhatIfRecord, by: str, number: int, controller: str) -> Chart:
    changes = largest_changes(split_of(whatif, by, number, controller), by, MOST_BARS)
    parts = {"Passengers": changes["passengers"], "Fares": changes["fares"], "Net": changes["revenue_change"]}
    colour = colours(whatif.controllers)[controller]
    return split_bars(list(changes.index), parts, colour, "Change in revenue a departure")


def whatif_panels(whatif: WhatIfRecord) -> list[Panel]:
    """The gains, any rivals, and then the split by market and by leg."""
    text = "Bars are paired 95% intervals. Each controller plans afresh for each case."
    gains = Panel(_GAINS, "Gain over the base", text, draw=lambda _: _gains(whatif))
    airlines = [_airline_panel(whatif)] if has_rivals(whatif) else []
    return [gains, *airlines, *(_split_panel(whatif, by) for by in SPLITS)]


def _airlines(whatif: WhatIfRecord, controller: str) -> Chart:
    airlines = airline_table(whatif)
    return airline_revenues(airlines[airlines["controller"] == controller], "case")


def _airline_panel(whatif: WhatIfRecord) -> Panel:
    first = whatif.controllers[0]
    return Panel(
        _AIRLINES,
        "The airlines",
        "Each carrier's revenue and its share of the whole. The rivals plan afresh for each case, but change no fare "
        f"and no flight in answer. The table is under {first}.",
        draw=partial(_airlines, whatif),
        chooser="Controller",
        choices=whatif.controllers,
        caption=lambda controller: " ".join(case_transfers(whatif, controller)),
        tables=[case_airline_cells(whatif, first)],
    )


def _split_choices(whatif: WhatIfRecord) -> dict[str, tuple[int, str]]:
    """By title, the number of each changed case and a controller."""
    pairs = [(number, controller) for controller in whatif.controllers for number in range(1, len(whatif.names))]
    return {split_title(whatif, *pair): pair for pair in pairs}


def _split_panel(whatif: WhatIfRecord, by: str) -> Panel:
    choices = _split_choices(whatif)
    return Panel(
        f"{by}s",
        f"Change by {by}",
        _SPLIT_TEXTS[by],
        draw=lambda choice: _split(whatif, by, *choices[choice]),
        chooser="Case",
        choices=list(choices),
        caption=partial(_split_caption, whatif, by, choices),
        tables=[_split_table(whatif, by)],
    )


def _split_caption(whatif: WhatIfRecord, by: str, choices: dict[str, tuple[int, str]], choice: str) -> str:
    total = split_of(whatif, by, *choices[choice])[["revenue_change", "passengers", "fares"]].sum()
    net, passengers, fares = (more_or_less(round(amount, 2)) for amount in total)
    return f"{choice}: {net} a departure, with {passengers} from passengers and {fares} from fares."


def _split_table(whatif: WhatIfRecord, by: str) -> Cells:
    """Every changed case's split under the first controller."""
    controller = whatif.controllers[0]
    headers: list[str] = []
    rows = []
    for number in range(1, len(whatif.names)):
        headers, own_rows = split_cells(split_of(whatif, by, number, controller), by, MOST_BARS)
        title = split_title(whatif, number, controller)
        rows += [[title if at == 0 else "", *row] for at, row in enumerate(own_rows)]
    return Cells(["Case", *headers], rows)


def whatif_cells(whatif: WhatIfRecord) -> Cells:
    """The cases under every controller, as one table."""
    summary = summarise(whatif)
    headers: list[str] = []
    rows = []
    for controller in whatif.controllers:
        headers, own_rows = case_cells(summary[summary["controller"] == controller])
        rows += [[name, controller, *figures] for name, *figures in own_rows]
    return Cells([headers[0], "Controller", *headers[1:]], rows)
