"""Tests of why some published cells differ from ours. docs/reference/papers.md gives the conclusions.

Each test changes one thing in a method, and prints the published figure, booksim's, and the variant's.
"""

from typing import Any

import numpy as np

import booksim
from booksim import toolkit
from booksim.running.lineup import believed_scenario
from booksim.studies.reproduce import Cell, Papers, published_cells

PAPERS = Papers.load()


def without_diversion(scenario: booksim.Scenario) -> booksim.Scenario:
    """The scenario with customers who leave when their first choice is closed."""
    problem = toolkit.Problem(scenario)
    demand = zip(problem.product_ids, problem.open_demand(), strict=True)
    segments = [{"id": name, "demand": mean, "choice": {"model": "list", "order": [name]}} for name, mean in demand]
    return booksim.load_scenario(scenario, overrides={"segments": segments})


class Tilted(booksim.Controller):
    """ropt:solves=100 with every dual moved a little, which decides each tie one way."""

    def __init__(self, factor: float) -> None:
        self.factor = factor

    def prepare(self, problem: toolkit.Problem) -> None:
        self.choices, self.model, self.review_times = (
            problem.choices,
            toolkit.solve_cdlp(problem),
            problem.review_times(100),
        )
        self.rule = toolkit.BestOffer(toolkit.fixed_prices(self.model.seat_prices * self.factor), self.choices)

    def review(self, state: booksim.State) -> None:
        self.model.resolve(state.seats, state.time)
        self.rule = toolkit.BestOffer(toolkit.fixed_prices(self.model.seat_prices * self.factor), self.choices)


class SpareSeats(booksim.Controller):
    """PA-Lin's seats, without a limit on the legs that it does not fill."""

    sees_segments = True

    def __init__(self, borrow: bool) -> None:
        self.borrow = borrow

    def prepare(self, problem: toolkit.Problem) -> None:
        lists, product = toolkit.preference_lists(problem), problem.tastes.product
        seats = np.bincount(lists.option, toolkit.LinearListModel(problem, lists).seats(), len(product))
        full = problem.by_leg(np.bincount(product, seats)) > problem.seats - 0.5
        seats += 1000 * (seats > 0) * (problem.by_product(full.astype(float)) == 0)[product]
        self.rule = toolkit.BackupSeats(
            problem.tastes, seats.round().astype(np.int64), toolkit.option_reach(problem), self.borrow, True
        )


def sold_out_still_shown(scenario: booksim.Scenario, beliefs: str | None, replications: int = 1000) -> float:
    """The CDLP timetable's revenue when a customer who picks a sold-out product is lost."""
    problem, rng = toolkit.Problem(scenario), np.random.default_rng(1)
    planner = toolkit.Problem(believed_scenario(scenario, beliefs)) if beliefs else problem
    chances, begins = np.zeros((int(problem.horizon), len(problem.product_ids))), np.zeros(len(problem.market_ids), int)
    for slot in toolkit.schedule(planner, *toolkit.solve_cdlp(planner).offer_sets()):
        members = problem.members(slot.market)
        sales = problem.sales(slot.market, np.isin(members, slot.products)) * problem.market_rates[0, slot.market]
        chances[begins[slot.market] : int(slot.until), members], begins[slot.market] = sales, slot.until
    uses = np.zeros((len(problem.product_ids) + 1, len(problem.leg_ids)), int)
    uses[problem.route_product, problem.network.route] = 1
    seats, fares, revenue = np.tile(problem.seats, (replications, 1)), np.append(problem.network.fare, 0), 0.0
    for period in chances:
        wanted = np.searchsorted(np.cumsum(period), rng.random(replications))
        sold = (seats >= uses[wanted]).all(axis=1)
        seats -= uses[wanted] * sold[:, None]
        revenue += fares[wanted] @ sold
    return revenue / replications


def cells(paper: str, table: int, method: str, **match: Any) -> list[Cell]:
    return [
        cell for cell in published_cells(paper, table) if cell["method"] == method and match.items() <= cell.items()
    ]


def show(cell: Cell, **figures: float) -> None:
    case = (
        f"{cell['paper']} {cell['table']} {cell['method']}, seats {cell['capacity']:g}, "
        f"demand {cell['demand']:g} {cell['no_purchase']} {cell['other']}"
    )
    print(
        f"{case}: published {cell['published']:,g}",
        *(f"{name} {value:,.1f}" for name, value in figures.items()),
        sep="; ",
        flush=True,
    )


def compare(chosen: list[Cell], replications: int, **lineup: Any) -> None:
    for cell in chosen:
        summary = booksim.compare(PAPERS.scenario(cell), lineup, replications=replications).summary
        show(cell, **dict(zip(lineup, summary["revenue"], strict=True)))


def main() -> None:
    gaps = []
    for cell in (cell for table in (2, 5, 9) for cell in cells("bront", table, "INDEP")):
        revenue = booksim.run(without_diversion(PAPERS.scenario(cell)), "indep").summary["revenue"][0]
        gaps.append(revenue / cell["published"] - 1)
    print(
        f"bront INDEP without diversion, {len(gaps)} cells: "
        f"from {min(gaps):+.2%} to {max(gaps):+.2%} of the published figure"
    )
    tied = [
        *cells("bront", 2, "ROPT-0.01", capacity=0.6),
        *cells("bront", 2, "ROPT-0.01", capacity=0.8),
        *cells("bront", 5, "ROPT-0.01", no_purchase="1 5")[:2],
    ]
    compare(tied, 200, ours="ropt:solves=100", ties_open=Tilted(1 - 1e-4), ties_closed=Tilted(1 + 1e-4))
    gradient = "bid-price:source=gradient"
    compare(
        cells("meissner", 9, "BP-SG", capacity=0.6),
        500,
        ours=gradient,
        more_steps=f"{gradient},steps=950",
        more_reviews=f"{gradient},solves=20",
    )
    compare(cells("chen", 7, "NB-LP", demand=0.75), 4000, ours="backup:mode=none", spare_seats=SpareSeats(False))
    compare(cells("chen", 7, "DB-LP", demand=0.75), 4000, ours="backup", spare_seats=SpareSeats(True))
    compare(cells("chen", 4, "CDLP", other="low_fare=50"), 4000, ours="cdlp", both_open="fcfs")
    for table, method, beliefs in ((3, "CDLP", None), (4, "CDLP believing MNL", "logit")):
        for cell in cells("etebari", table, method, other="correlation=0.8", no_purchase="1 5")[:3]:
            scenario = PAPERS.scenario(cell)
            ours = booksim.run(scenario, "cdlp:beliefs=logit" if beliefs else "cdlp").summary["revenue"][0]
            show(cell, ours=ours, still_shown=sold_out_still_shown(scenario, beliefs))
    for cell in cells("etebari", 10, "gain %"):
        scenario = PAPERS.scenario(cell)
        show(
            cell, still_shown=100 * (sold_out_still_shown(scenario, None) / sold_out_still_shown(scenario, "logit") - 1)
        )


if __name__ == "__main__":
    main()
