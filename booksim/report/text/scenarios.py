"""The terminal's view of a scenario: its check and its plan."""

import math

from rich.console import Group, RenderableType

from booksim.errors import some_of
from booksim.report.text.terminal import MOST_ROWS, clock, count, left_out, money, table, text
from booksim.studies.check import Inspection
from booksim.studies.plan import Plan

_BOUNDS = {
    "cdlp": "CDLP bound",
    "decomposition": "Leg decomposition bound",
    "lagrangian": "Lagrangian bound",
    "optimum": "Optimum (exact DP)",
}
_NOUNS = {"legs": "leg", "itineraries": "itinerary", "products": "product", "markets": "market", "segments": "segment"}


def inspection_view(inspection: Inspection) -> RenderableType:
    """What was built, and demand against capacity."""
    scenario, legs, markets = inspection.scenario, inspection.legs, inspection.markets
    leg_rows = [
        [
            row["leg"],
            f"{row['origin']}-{row['destination']}",
            row["capacity"],
            f"{row['demand']:,.1f}",
            "-" if math.isnan(row["demand_factor"]) else f"{row['demand_factor']:.2f}",
        ]
        for row in legs.nlargest(MOST_ROWS, "demand").sort_index().to_dict("records")
    ]
    market_rows = [
        [row["market"], row["itineraries"], row["products"], f"{row['customers']:,.1f}", f"{row['would_buy']:,.1f}"]
        for row in markets.nlargest(12, "customers").sort_index().to_dict("records")
    ]
    seats = legs["capacity"].sum()
    overall = f" With everything open they would fill {legs['demand'].sum() / seats:.0%} of the seats." if seats else ""
    horizon = f"{scenario.horizon:,g} {'days' if scenario.time_unit == 'days' else 'time units'}"
    return Group(
        text(f"{scenario.name} is valid.", "bold"),
        text(", ".join(count(number, _NOUNS[key]) for key, number in inspection.counts.items()) + "."),
        text(f"{count(inspection.customers, 'customer')} arrive over {horizon}.{overall}\n"),
        table(["Leg", "Route", "Seats", "Demand", "Demand / seats"], leg_rows, left=2),
        *left_out(len(legs), len(leg_rows), "legs, the busiest"),
        "",
        table(["Market", "Itineraries", "Products", "Customers", "Would buy"], market_rows),
        *left_out(len(markets), len(market_rows), "markets, the largest"),
    )


def plan_view(plan: Plan) -> RenderableType:
    """Bounds, seat prices and offer sets."""
    tightest = min(plan.bounds, key=plan.bounds.__getitem__) if len(plan.bounds) > 1 else None
    bounds = [
        [_BOUNDS[name], f"{value:,.2f}", "tightest" if name == tightest else ""] for name, value in plan.bounds.items()
    ]
    if plan.bound is None:
        head: RenderableType = text(
            f"Planned revenue {plan.planned_revenue:,.2f}. With cancellations, overbooking or refunds that differ by "
            "segment, this is not a bound."
        )
    elif not plan.bound_exact:
        head = text(
            f"CDLP value {plan.bound:,.2f}. It is not proven to be a bound: "
            "the last search for offer sets was not exact."
        )
    else:
        head = table(["Revenue a departure", "At most", ""], bounds)
    limited = bool((plan.legs["booking_limit"] != plan.legs["capacity"]).any())
    leg_rows = [
        [
            row["leg"],
            f"{row['origin']}-{row['destination']}",
            row["capacity"],
            *([row["booking_limit"]] * limited),
            f"{row['planned_sales']:,.1f}",
            money(round(row["seat_price"], 2)),
        ]
        for row in plan.legs.nlargest(MOST_ROWS, "seat_price").sort_index().to_dict("records")
    ]
    set_rows = [
        [
            row["market"],
            clock(plan.scenario, row["from"]),
            clock(plan.scenario, row["until"]),
            some_of(row["open"], 10) or "nothing",
        ]
        for row in plan.offer_sets.head(MOST_ROWS).to_dict("records")
    ]
    return Group(
        text(f"{plan.scenario.name}: plan\n", "bold"),
        head,
        *(
            []
            if plan.perfect_information is None
            else [text(f"\nWith perfect information, PA-Lin earns {plan.perfect_information:,.0f}.")]
        ),
        text(f"\n{_search_story(plan)}\n"),
        table(
            ["Leg", "Route", "Seats", *(["Booking limit"] * limited), "Planned sales", "Seat price"], leg_rows, left=2
        ),
        *left_out(len(plan.legs), len(leg_rows), "legs, the dearest"),
        "",
        table(["Market", "From", "Until", "Offer set"], set_rows, left=4, wrap=(3,)),
        *left_out(len(plan.offer_sets), len(set_rows), "offer sets"),
    )


def _search_story(plan: Plan) -> str:
    search = plan.column_generation
    if not search["found"]:
        return f"All {search['listed']:,} offer sets were enumerated, so no column generation was needed."
    found = ", ".join(f"{number:,} by {method}" for method, number in search["found"].items())
    listed = f", beside {search['listed']:,} enumerated" if search["listed"] else ""
    last = "exact" if search["exact"] else "a heuristic"
    return (
        f"Column generation took {count(search['rounds'], 'round')} and found offer sets{listed}: {found}. "
        f"Its last search was {last}."
    )
