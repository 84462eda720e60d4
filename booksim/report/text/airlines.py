"""Each carrier's results as text, and who paid for a gain."""

import math

import pandas as pd
from rich.console import RenderableType

from booksim.report.text.terminal import Cells, money, more_or_less, percent, table, text
from booksim.studies.results.airlines import Transfer, by_airline, transfer_of
from booksim.studies.results.record import Record
from booksim.studies.results.statistics import Estimate

_CHANGE_HEADERS = ["Change", "95%"]


def rivals_in_words(record: Record) -> str:
    """As in "AL1 against AL2 on emsr-b"."""
    rivals = ", ".join(f"{carrier} on {spec}" for carrier, spec in record.rivals.items())
    return f"{record.scenario.airline} against {rivals}"


def airline_cells(airlines: pd.DataFrame, key: str, header: str) -> Cells:
    """The carriers under each value of the column `key`. The first value is the base of the changes."""
    has_changes = airlines[key].nunique() > 1
    rows = []
    for number, (name, carriers) in enumerate(airlines.groupby(key, sort=False)):
        for place, carrier in enumerate(carriers.to_dict("records")):
            change = ["", ""] if has_changes else []
            if number:
                half_width = carrier["gain_high"] - carrier["gain"]
                has_left = pd.isna(carrier["sells_with"])
                interval = "" if has_left or math.isnan(half_width) else f"±{half_width:.2%}"
                change = [percent(carrier["gain"], digits=2, sign="+"), interval]
            shares = [percent(carrier[column]) for column in ("load_factor", "passenger_share", "revenue_share")]
            rows.append(["" if place else str(name), carrier["carrier"], money(carrier["revenue"]), *change, *shares])
    change_headers = _CHANGE_HEADERS if has_changes else []
    return Cells([header, "Carrier", "Revenue", *change_headers, "Load", "Passenger\nshare", "Revenue\nshare"], rows)


def run_airline_cells(record: Record) -> Cells:
    """The carriers under each of the airline's controllers."""
    return airline_cells(by_airline(record), "controller", f"{record.scenario.airline} on")


def transfer_in_words(transfer: Transfer) -> str:
    """What the airline and its rivals made of a change, to follow the airline's name."""
    gain, taken = transfer
    words = f"earns {_with_interval(gain)}, and its rivals {_with_interval(taken, sign=-1)}"
    if math.isnan(transfer.share):
        return f"{words}."
    if taken.high < 0:
        return f"{words}, so none of the gain is taken from them."
    if taken.low <= 0:
        return f"{words}, so no clear part of the gain is taken from them."
    if transfer.share > 1:
        return f"{words}, so all of the gain is taken from them."
    return f"{words}, so about {transfer.share:.0%} of the gain is taken from them."


def _with_interval(change: Estimate, sign: int = 1) -> str:
    amount = more_or_less(sign * change.mean)
    half_width = change.high - change.mean
    return amount if math.isnan(half_width) else f"{amount} (±{_like(half_width, change.mean)})"


def _like(amount: float, other: float) -> str:
    """An amount with cents only if the other is shown with them."""
    has_cents = "." in money(other)
    return money(amount if has_cents or amount < 1 else round(amount))


def transfer_sentences(record: Record) -> list[str]:
    """One for each controller but the baseline."""
    baseline, *others = record.controllers
    return [
        f"On {name} in place of {baseline}, {record.scenario.airline} {transfer_in_words(transfer_of(record, name))}"
        for name in others
    ]


def airline_section(record: Record) -> list[RenderableType]:
    """The terminal's table of carriers. It is empty for an airline alone."""
    if not record.rivals:
        return []
    cells = run_airline_cells(record)
    sentences = [text(sentence) for sentence in transfer_sentences(record)]
    gap = [""] if sentences else []
    return ["", text("By airline", "bold"), table(cells.headers, cells.rows, left=2), *gap, *sentences]
