"""The terminal's view of a scenario: its check and its plan."""

from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Group, RenderableType

from booksim.errors import some_of
from booksim.model.schema.learning import Learning
from booksim.report.text.terminal import (
    MOST_ROWS,
    clock,
    count,
    decimals,
    largest_rows,
    left_out,
    money,
    route,
    table,
    text,
    time_units,
)
from booksim.studies.check import Inspection
from booksim.studies.plan import Plan
from booksim.studies.results.summary import what_spoils_bound

_BOUNDS = {
    "cdlp": "CDLP bound",
    "decomposition": "Leg decomposition bound",
    "lagrangian": "Lagrangian bound",
    "optimum": "Optimum (exact DP)",
}
_NOUNS = {"legs": "leg", "itineraries": "itinerary", "products": "product", "markets": "market", "segments": "segment"}
_LONGEST_TITLE = 50
_MOST_MARKETS = 12
_ORDER_OF_SETS = (
    "The LP says how long to show each set, not when. While shoppers' mix and fare rules stay the same, the order is "
    "arbitrary: the set that sells most is put first. So a class that closes late could as well close early."
)
_MOST_PRODUCTS_NAMED = 10


def inspection_view(inspection: Inspection) -> RenderableType:
    """What was built, and demand against capacity."""
    sizes = [count(number, _NOUNS[key]) for key, number in inspection.counts.items()]
    return Group(
        text(f"{inspection.scenario.name} is valid.", "bold"),
        text(f"{', '.join(sizes)}."),
        text(f"{_demand_in_words(inspection)}\n"),
        *_airlines(inspection),
        _leg_demand(inspection.legs),
        "",
        _market_demand(inspection.markets),
        *_learning(inspection.scenario.learning),
        *map(_columns_taken, inspection.account.tables),
        *([""] if inspection.account.notes else []),
        *(text(f"Note: {note}") for note in inspection.account.notes),
    )


def _airlines(inspection: Inspection) -> list[RenderableType]:
    if len(inspection.airlines) < 2:
        return []
    rows = [
        [carrier, own["controller"] or "those compared", own["legs"], f"{own['seats']:,}", f"{own['products']:,}"]
        for carrier, own in inspection.airlines.items()
    ]
    return [table(["Carrier", "Controller", "Legs", "Seats", "Products"], rows, left=2, wrap=(1,)), ""]


def _learning(learning: Learning) -> list[RenderableType]:
    """Nothing, if the scenario leaves it as it is by default."""
    if learning == Learning.model_validate({}):
        return []
    parts = [f"a history of {count(learning.history, 'departure')}", f"a warm-up of {learning.warm_up:,}"]
    if learning.trials:
        parts.append(count(learning.trials, "trial"))
    if isinstance(learning.frat5, dict):
        earliest = learning.frat5[max(learning.frat5)]
        latest = learning.frat5[min(learning.frat5)]
        parts.append(f"FRAT5 from {earliest:g} to {latest:g}")
    elif learning.frat5:
        parts.append(f"FRAT5 {learning.frat5:g}")
    return [text(f"\nLearning: {', '.join(parts)}.")]


def _columns_taken(account: dict[str, Any]) -> RenderableType:
    sheet = f", sheet {account['sheet']}" if account["sheet"] else ""
    rows = [[header, meaning] for header, meaning in account["columns"].items()]
    rows += [[title[:_LONGEST_TITLE], "a title, not read"] for title in account["titles"]]
    if account["ignored"]:
        rows.append([some_of(account["ignored"]), "ignored, as listed"])
    if account["unread"]:
        rows.append([some_of(account["unread"]), "not read"])
    title = f"\nThe {account['table']}: {count(account['rows'], 'row')} of {Path(account['file']).name}{sheet}"
    return Group(text(title, "bold"), table(["Column", "Read as"], rows, left=2))


def _demand_in_words(inspection: Inspection) -> str:
    scenario = inspection.scenario
    words = f"{count(inspection.customers, 'customer')} arrive over {scenario.horizon:,g} {time_units(scenario)}."
    seats = inspection.legs["capacity"].sum()
    if seats:
        demand_factor = inspection.legs["demand"].sum() / seats
        words += f" With everything open they would fill {demand_factor:.0%} of the seats."
    return words


def _leg_demand(legs: pd.DataFrame) -> RenderableType:
    names = [column for column in ("leg", "carrier") if column in legs]
    rows = []
    for leg in largest_rows(legs, "demand"):
        figures = [leg["capacity"], f"{leg['demand']:,.1f}", decimals(leg["demand_factor"], 2)]
        rows.append([*(leg[column] for column in names), route(leg), *figures])
    headers = [*map(str.capitalize, names), "Route", "Seats", "Demand", "Demand / seats"]
    return Group(
        table(headers, rows, left=len(names) + 1),
        *left_out(len(legs), len(rows), "legs, the busiest"),
    )


def _market_demand(markets: pd.DataFrame) -> RenderableType:
    rows = [
        [row["market"], row["itineraries"], row["products"], f"{row['customers']:,.1f}", f"{row['would_buy']:,.1f}"]
        for row in largest_rows(markets, "customers", _MOST_MARKETS)
    ]
    return Group(
        table(["Market", "Itineraries", "Products", "Customers", "Would buy"], rows),
        *left_out(len(markets), len(rows), "markets, the largest"),
    )


def plan_view(plan: Plan) -> RenderableType:
    """Bounds, seat prices, offer sets and booking limits."""
    parts: list[RenderableType] = [text(f"{plan.scenario.name}: plan\n", "bold"), _bounds(plan)]
    if plan.perfect_information is not None:
        parts.append(text(f"\nWith perfect information, PA-Lin earns {plan.perfect_information:,.0f}."))
    parts += [text(f"\n{_search_story(plan)}\n"), _planned_legs(plan.legs), "", _offer_sets(plan)]
    parts.append(_booking_limits(plan.limits.drop_duplicates(["leg", "class"])))
    return Group(*parts)


def _bounds(plan: Plan) -> RenderableType:
    if plan.assumption:
        return text(
            f"{plan.assumption} Planned revenue is then about {plan.planned_revenue:,.0f}. This is not a bound: "
            "when a rival closes a fare or sells out, more customers come."
        )
    if plan.approximate:
        return text(
            f"Planned revenue about {plan.planned_revenue:,.0f}. This is approximate, and not a bound: "
            "the plan sees only a sample of the customers with a budget."
        )
    if plan.bound is None:
        spoilers = what_spoils_bound(plan.scenario)
        return text(f"Planned revenue {plan.planned_revenue:,.2f}. With {spoilers}, this is not a bound.")
    if not plan.bound_exact:
        return text(
            f"CDLP value {plan.bound:,.2f}. It is not proven to be a bound: "
            "the last search for offer sets was not exact."
        )
    tightest = min(plan.bounds, key=lambda name: plan.bounds[name]) if len(plan.bounds) > 1 else None
    rows = [
        [_BOUNDS[name], f"{value:,.2f}", "tightest" if name == tightest else ""] for name, value in plan.bounds.items()
    ]
    return table(["Revenue a departure", "At most", ""], rows)


def _planned_legs(legs: pd.DataFrame) -> RenderableType:
    seat_columns = {"capacity": "Seats"}
    if (legs["booking_limit"] != legs["capacity"]).any():
        seat_columns["booking_limit"] = "Booking limit"
    rows = []
    for leg in largest_rows(legs, "seat_price"):
        seats = [leg[column] for column in seat_columns]
        seat_price = money(round(leg["seat_price"], 2))
        rows.append([leg["leg"], route(leg), *seats, f"{leg['planned_sales']:,.1f}", seat_price])
    return Group(
        table(["Leg", "Route", *seat_columns.values(), "Planned sales", "Seat price"], rows, left=2),
        *left_out(len(legs), len(rows), "legs, the dearest"),
    )


def _offer_sets(plan: Plan) -> RenderableType:
    rows = [
        [
            offer_set["market"],
            clock(plan.scenario, offer_set["from"]),
            clock(plan.scenario, offer_set["until"]),
            some_of(offer_set["open"], _MOST_PRODUCTS_NAMED) or "nothing",
        ]
        for offer_set in plan.offer_sets.head(MOST_ROWS).to_dict("records")
    ]
    return Group(
        table(["Market", "From", "Until", "Offer set"], rows, left=4, wrap=(3,)),
        *left_out(len(plan.offer_sets), len(rows), "offer sets"),
        *([text(_ORDER_OF_SETS, "dim")] if plan.offer_sets["market"].duplicated().any() else []),
    )


def _booking_limits(limits: pd.DataFrame) -> RenderableType:
    """A line for each leg, since legs differ in their classes and in the order of those."""
    rows = []
    for leg, nest in limits.groupby("leg", sort=False):
        classes = [f"{name}={limit}" for name, limit in zip(nest["class"], nest["limit"], strict=True)]
        rows.append([leg, "  ".join(classes)])
    shown = rows[:MOST_ROWS]
    return Group(
        text("\nEMSR-b's booking limits when sales open", "bold"),
        table(["Leg", "Most bookings in each class and those after it"], shown, left=2, wrap=(1,)),
        *left_out(len(rows), len(shown), "legs"),
    )


def _search_story(plan: Plan) -> str:
    search = plan.column_generation
    if not search["found"]:
        return f"All {search['listed']:,} offer sets were enumerated, so no column generation was needed."
    found = ", ".join(f"{number:,} by {method}" for method, number in search["found"].items())
    listed = f", beside {search['listed']:,} enumerated" if search["listed"] else ""
    story = f"Column generation took {count(search['rounds'], 'round')} and found offer sets{listed}: {found}."
    if not search["exact"] and search["gap"] is not None:
        return f"{story} It stopped with proof that the CDLP's optimum is at most {search['gap']:.4%} higher."
    last = "exact" if search["exact"] else "a heuristic"
    return f"{story} Its last search was {last}."
