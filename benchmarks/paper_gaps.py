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

TILT = 1e-4
"""Enough to decide a tie, and too little to change anything else."""
AMPLE_SEATS = 1000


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
        self.choices = problem.choices
        self.model = toolkit.solve_cdlp(problem)
        self.review_times = problem.review_times(100)
        self.set_rule()

    def review(self, state: booksim.State) -> None:
        self.model.resolve(state.seats, state.time)
        self.set_rule()

    def set_rule(self) -> None:
        prices = toolkit.fixed_prices(self.model.seat_prices * self.factor)
        self.rule = toolkit.BestOffer(prices, self.choices)


class SpareSeats(booksim.Controller):
    """PA-Lin's seats, without a limit on the legs that it does not fill."""

    sees_segments = True

    def __init__(self, borrow: bool) -> None:
        self.borrow = borrow

    def prepare(self, problem: toolkit.Problem) -> None:
        lists = toolkit.preference_lists(problem)
        product_of_option = problem.tastes.product
        planned = toolkit.LinearListModel(problem, lists).seats()
        seats = np.bincount(lists.option, planned, len(product_of_option))

        planned_on_leg = problem.by_leg(np.bincount(product_of_option, seats))
        leg_is_full = planned_on_leg > problem.seats - 0.5
        avoids_full_legs = problem.by_product(leg_is_full.astype(float)) == 0
        seats[(seats > 0) & avoids_full_legs[product_of_option]] += AMPLE_SEATS
        whole_seats = seats.round().astype(np.int64)
        self.rule = toolkit.BackupSeats(problem.tastes, whole_seats, toolkit.option_reach(problem), self.borrow, True)


def planned_chances(problem: toolkit.Problem, planner: toolkit.Problem) -> np.ndarray:
    """By period and product, the chance of a request under the CDLP schedule made for `planner`."""
    chances = np.zeros((int(problem.horizon), len(problem.product_ids)))
    slot_begins = np.zeros(len(problem.market_ids), int)
    for slot in toolkit.schedule(planner, *toolkit.solve_cdlp(planner).offer_sets()):
        products = problem.members(slot.market)
        shares = problem.sales(slot.market, np.isin(products, slot.products))
        chances[slot_begins[slot.market] : int(slot.until), products] = shares * problem.market_rates[0, slot.market]
        slot_begins[slot.market] = slot.until
    return chances


def sold_out_still_shown(scenario: booksim.Scenario, beliefs: str | None, replications: int = 1000) -> float:
    """The CDLP schedule's revenue when a customer who picks a sold-out product is lost."""
    problem = toolkit.Problem(scenario)
    planner = toolkit.Problem(believed_scenario(scenario, beliefs)) if beliefs else problem
    # An extra product, with no fare and no legs, stands for a period without a request.
    fares = np.append(problem.network.fare, 0)
    seats_used = np.zeros((len(fares), len(problem.leg_ids)), int)
    seats_used[problem.route_product, problem.network.route] = 1

    rng = np.random.default_rng(1)
    seats = np.tile(problem.seats, (replications, 1))
    revenue = 0.0
    for chances in planned_chances(problem, planner):
        wanted = np.searchsorted(np.cumsum(chances), rng.random(replications))
        sold = (seats >= seats_used[wanted]).all(axis=1)
        seats[sold] -= seats_used[wanted[sold]]
        revenue += fares[wanted[sold]].sum()
    return revenue / replications


def cells(paper: str, table: int, method: str, **settings: Any) -> list[Cell]:
    """A method's published cells that have the given settings."""
    wanted = {"method": method, **settings}
    return [cell for cell in published_cells(paper, table) if wanted.items() <= cell.items()]


def mean_revenue(scenario: booksim.Scenario, controller: str) -> float:
    return booksim.run(scenario, controller).summary["revenue"][0]


def show(cell: Cell, **figures: float) -> None:
    case = (
        f"{cell['paper']} {cell['table']} {cell['method']}, seats {cell['capacity']:g}, "
        f"demand {cell['demand']:g} {cell['no_purchase']} {cell['other']}"
    )
    named_figures = [f"{name} {value:,.1f}" for name, value in figures.items()]
    print(f"{case}: published {cell['published']:,g}", *named_figures, sep="; ", flush=True)


def compare(chosen: list[Cell], replications: int, **lineup: Any) -> None:
    for cell in chosen:
        summary = booksim.compare(PAPERS.scenario(cell), lineup, replications=replications).summary
        show(cell, **dict(zip(lineup, summary["revenue"], strict=True)))


def bront_independent_demand() -> None:
    gaps = []
    for table in (2, 5, 9):
        for cell in cells("bront", table, "INDEP"):
            revenue = mean_revenue(without_diversion(PAPERS.scenario(cell)), "indep")
            gaps.append(revenue / cell["published"] - 1)
    print(
        f"bront INDEP without diversion, {len(gaps)} cells: "
        f"from {min(gaps):+.2%} to {max(gaps):+.2%} of the published figure"
    )


def bront_ties() -> None:
    tied = [
        *cells("bront", 2, "ROPT-0.01", capacity=0.6),
        *cells("bront", 2, "ROPT-0.01", capacity=0.8),
        *cells("bront", 5, "ROPT-0.01", no_purchase="1 5")[:2],
    ]
    compare(tied, 200, ours="ropt:solves=100", ties_open=Tilted(1 - TILT), ties_closed=Tilted(1 + TILT))


def meissner_gradient_effort() -> None:
    gradient = "bid-price:source=gradient"
    chosen = cells("meissner", 9, "BP-SG", capacity=0.6)
    compare(chosen, 500, ours=gradient, more_steps=f"{gradient},steps=950", more_reviews=f"{gradient},solves=20")


def chen_spare_seats() -> None:
    compare(cells("chen", 7, "NB-LP", demand=0.75), 4000, ours="backup:mode=none", spare_seats=SpareSeats(borrow=False))
    compare(cells("chen", 7, "DB-LP", demand=0.75), 4000, ours="backup", spare_seats=SpareSeats(borrow=True))


def chen_both_fares_open() -> None:
    compare(cells("chen", 4, "CDLP", other="low_fare=50"), 4000, ours="cdlp", both_open="fcfs")


def etebari_sold_out_products() -> None:
    for table, method, beliefs in ((3, "CDLP", None), (4, "CDLP believing MNL", "logit")):
        for cell in cells("etebari", table, method, other="correlation=0.8", no_purchase="1 5")[:3]:
            scenario = PAPERS.scenario(cell)
            ours = mean_revenue(scenario, "cdlp:beliefs=logit" if beliefs else "cdlp")
            show(cell, ours=ours, still_shown=sold_out_still_shown(scenario, beliefs))
    for cell in cells("etebari", 10, "gain %"):
        scenario = PAPERS.scenario(cell)
        gain = sold_out_still_shown(scenario, None) / sold_out_still_shown(scenario, "logit") - 1
        show(cell, still_shown=100 * gain)


def main() -> None:
    bront_independent_demand()
    bront_ties()
    meissner_gradient_effort()
    chen_spare_seats()
    chen_both_fares_open()
    etebari_sold_out_products()


if __name__ == "__main__":
    main()
