"""The log as lines of text, CSV or JSON."""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby
from typing import Any

from booksim.errors import some_of
from booksim.model.schema.scenario import Scenario
from booksim.report.text.encodings import escape_controls, printable
from booksim.report.text.terminal import clock, money
from booksim.storage.event_log import SCHEMA, EventFilter
from booksim.studies.results.record import Record

Row = dict[str, Any]
"""An event, by the columns of the log."""
Forecast = dict[str, dict[str, float]]
"""By leg and class, the passengers that a learner still expects."""

_OUTCOMES = {
    "first_choice": "first choice",
    "bought_up": "bought up",
    "bought_down": "bought down",
    "another_flight": "another flight",
    "flew_with_rival": "flew with a rival",
    "lost_to_closure": "lost to closure",
    "lost_to_fare_rule": "lost to a fare rule",
}
_BATCH_ROWS = 2_000
"""Events become dicts so many at a time, which keeps a long log out of memory."""
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_TIMES = "\N{MULTIPLICATION SIGN}"
"""Between a party's size and the amount for each."""
_MOST_ITEMS = 12
"""Of each list or dict in a controller's plan, a line shows so many."""


def rows_of(tables: Iterable[Any], legs: Sequence[str] = ()) -> Iterator[Row]:
    """Events as dicts. With `legs`, a re-solve keeps only what it says of those."""
    for table in tables:
        for batch in table.to_batches(_BATCH_ROWS):
            for row in batch.to_pylist():
                if row["detail"] is not None:
                    detail = json.loads(row["detail"])
                    row["detail"] = {key: _only_legs(value, legs) for key, value in detail.items()}
                yield row


def logged_rows(
    record: Record, controllers: Sequence[str], replications: Sequence[int], wanted: EventFilter
) -> Iterator[Row]:
    """A run's events that pass `wanted`, by controller and then by replication."""
    for controller in controllers:
        for replication in replications:
            yield from rows_of(record.stream(controller, replication, wanted), record.with_cabins(wanted.legs))


def _only_legs(value: Any, legs: Sequence[str]) -> Any:
    """Cut a dict by leg down to `legs`. Anything else, and a dict that names none of them, stays whole."""
    if not isinstance(value, dict):
        return value
    return {leg: value[leg] for leg in legs if leg in value} or value


def json_lines(rows: Iterable[Row]) -> Iterator[str]:
    """One object a line, without the fields that do not apply."""
    for row in rows:
        yield json.dumps({key: value for key, value in row.items() if value is not None})


def spreadsheet_safe(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula, or that looks as if it had got one."""
    if isinstance(value, str) and value.lstrip(" '").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def csv_lines(rows: Iterable[Row], columns: Sequence[str] = tuple(SCHEMA.names)) -> Iterator[str]:
    """A header and a line a row. Lists are joined by spaces, and control characters are escaped."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)

    def line(cells: Iterable[Any]) -> str:
        buffer.seek(0)
        buffer.truncate()
        writer.writerow(map(spreadsheet_safe, cells))
        return escape_controls(buffer.getvalue().removesuffix("\r\n"))

    yield line(columns)
    for row in rows:
        yield line(_csv_cell(row[column]) for column in columns)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, list):
        return " ".join(map(str, value))
    if isinstance(value, dict):
        return json.dumps(value)
    return value


def describe_among_rivals(row: Row) -> str:
    """`describe`, with the carrier concerned. A lost sale is a customer whom no airline got."""
    if row["event"] == "lost_sale":
        whose = f" of {row['carrier']}" if row["carrier"] else ""
        return f"stayed home: {describe(row)}{whose}"
    if row["event"] == "arrival" or not row["carrier"]:
        return describe(row)
    return f"[{row['carrier']}] {describe(row)}"


def describer_for(scenario: Scenario) -> Callable[[Row], str]:
    """How a scenario's events are put in words."""
    return describe_among_rivals if scenario.rival_specs() else describe


def describe(row: Row) -> str:
    """What an event says, beyond its time, kind and customer."""
    product = row["product"]
    match row["event"]:
        case "arrival":
            return _describe_arrival(row)
        case "offer":
            return _describe_offer(row)
        case "booking":
            return f"{product} for {_paid(row)}, {_OUTCOMES[row['outcome']]}"
        case "lost_sale":
            return f"{_OUTCOMES[row['outcome']]}, wanted {product}" if product else "never interested"
        case "sell_out":
            return f"{row['legs'][0]} has no seat left"
        case "resolve":
            return _describe_plan(row["detail"])
        case "cancellation":
            return f"{product}, refund {_cost_by_head(row)}"
        case "no_show" if row["revenue"]:
            return f"{product}, refund {_cost_by_head(row)}"
        case "upgrade":
            return f"{product}, into a better cabin"
        case "denied_boarding":
            return f"{product}, cost {_cost_by_head(row)}"
        case _:
            return str(product)


def cost_of(row: Row) -> str:
    """What an event took from revenue."""
    return money(0.0 - row["revenue"])  # -revenue would show 0 as -0


def party_of(row: Row) -> int:
    """How many passengers an event's customer books for."""
    return int(row.get("party") or 1)


def price_of(booking: Row) -> str:
    """What a booking cost each passenger."""
    return money(booking["price"]) + (" each" if party_of(booking) > 1 else "")


def by_head(total: float, party: int) -> str:
    """A party's amount as so much for each passenger, after their number."""
    return f"{party} {_TIMES} {money(total / party)}" if party > 1 else money(total)


def _paid(booking: Row) -> str:
    party = party_of(booking)
    return by_head(party * booking["price"], party)


def _cost_by_head(row: Row) -> str:
    return by_head(0.0 - row["revenue"], party_of(row))


def _describe_arrival(row: Row) -> str:
    wants = " > ".join(row["ranking"]) if row["ranking"] else "nothing"
    nest = f" (nest {row['nest']})" if row["nest"] else ""
    party = f", a party of {party_of(row)}," if party_of(row) > 1 else ""
    return f"{row['segment']}{party} wants {wants}{nest}"


def _describe_offer(row: Row) -> str:
    closed_by_reason = defaultdict[str, list[str]](list)
    for product, reason in zip(row["closed"], row["reasons"], strict=True):
        closed_by_reason[reason.replace("_", " ")].append(product)
    parts = [f"open: {some_of(row['offered']) or 'nothing'}"]
    parts += [f"{reason}: {some_of(products)}" for reason, products in closed_by_reason.items()]
    return "; ".join(parts)


def forecast_of(plan: dict[str, Any]) -> Forecast:
    """A learner's, from the `detail` of a re-solve. A controller's own value by that name is none."""
    forecast = plan.get("forecast")
    if not (isinstance(forecast, dict) and all(isinstance(by_class, dict) for by_class in forecast.values())):
        return {}
    values = [value for by_class in forecast.values() for value in by_class.values()]
    return forecast if all(isinstance(value, float) for value in values) else {}


def classes_in_words(passengers: dict[str, float]) -> str:
    """One leg's forecast, as in "Y 12.4, Q 30.0"."""
    return ", ".join(f"{name} {expected:,.1f}" for name, expected in passengers.items())


def plan_and_forecast(row: Row) -> Iterator[Row]:
    """A learner's re-solve as one event for its plan, if it has any, and one for each leg's forecast.

    Any other event stays whole.
    """
    forecast = forecast_of(row["detail"]) if row["event"] == "resolve" else {}
    if not forecast:
        yield row
        return
    if plan := {key: value for key, value in row["detail"].items() if key != "forecast"}:
        yield row | {"detail": plan}
    for leg, passengers in list(forecast.items())[:_MOST_ITEMS]:
        yield row | {"legs": [leg], "detail": {f"forecast for {leg}": classes_in_words(passengers)}}
    if len(forecast) > _MOST_ITEMS:
        yield row | {"detail": {"forecast": f"{len(forecast) - _MOST_ITEMS:,} more legs, which log --leg shows"}}


def _describe_plan(plan: dict[str, Any]) -> str:
    return "; ".join(f"{_heading_of(key)}: {_brief(value)}" for key, value in plan.items())


def _heading_of(key: str) -> str:
    """A key such as seat_prices in words. One that is in words already may hold an id."""
    return key if " " in key else key.replace("_", " ")


def _brief(value: Any, nested: bool = False) -> str:
    """A part of a controller's plan, which may be any JSON, in a few words."""
    if isinstance(value, dict) and "until" in value and "open" in value:
        return _brief_slot(value)
    if isinstance(value, dict):
        items = [f"{key} {_brief(item, nested=True)}" for key, item in value.items()]
    elif isinstance(value, list):
        items = [_brief(item, nested=True) for item in value]
    else:
        return f"{value:g}" if isinstance(value, float) else str(value)
    listed = some_of(items, _MOST_ITEMS)
    return f"({listed})" if nested else listed


def _brief_slot(slot: dict[str, Any]) -> str:
    """The products that are open until some time."""
    products = slot["open"]
    if slot.get("prices"):
        products = [f"{product} at {money(price)}" for product, price in zip(products, slot["prices"], strict=False)]
    return f"{' '.join(products) or 'nothing'} until {slot['until']:g}"


def table_lines(rows: Iterable[Row], scenario: Scenario) -> Iterator[str]:
    """Aligned lines, with a heading for each case, controller and replication."""
    in_words = describer_for(scenario)
    is_first = True
    for heading, events in groupby(rows, _heading):
        if not is_first:
            yield ""
        is_first = False
        yield printable(heading)
        yield _aligned("Time", "Event", "Customer", "Detail")
        for row in chain.from_iterable(map(plan_and_forecast, events)):
            customer = "" if row["customer"] is None else row["customer"]
            yield _aligned(clock(scenario, row["time"]), row["event"], customer, in_words(row))
    if is_first:
        yield "No event matches."


def _heading(row: Row) -> str:
    heading = f"{row['controller']}, replication {row['replication']}"
    return f"{row['case']}: {heading}" if "case" in row else heading


def _aligned(time: str, event: str, customer: int | str, detail: str) -> str:
    return printable(f"{time:>8}  {event:<15} {customer:>8}  {detail}")
