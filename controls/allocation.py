"""Partitioned seats from independent-demand models (Chen and Homem-de-Mello, sections 5 and 7.1)."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic.dataclasses import dataclass

from booksim import Controller
from booksim.toolkit import Allocations, DlpModel, Problem, littlewood_seats, pnlp_seats, round_allocations, sales_alone


@dataclass
class Allocation(Controller):
    """A fixed number of seats for each product."""

    model: Literal["dlp", "pnlp", "littlewood"] = "dlp"
    inflate: bool = False

    def prepare(self, problem: Problem) -> None:
        by_option = _inflated_demand(problem) if self.inflate else problem.option_demand()
        demand = np.bincount(problem.tastes.product, by_option, len(problem.product_ids)).astype(np.float64)
        if self.model == "dlp":
            seats = DlpModel(problem, demand).planned_sales()
        elif self.model == "pnlp":
            seats = pnlp_seats(problem, demand, by_option)
        else:
            seats = littlewood_seats(problem, demand, by_option)
        products = np.arange(len(seats))
        self.rule = Allocations(round_allocations(problem, seats, products))


def _inflated_demand(problem: Problem) -> NDArray[np.float64]:
    """By option, everyone who would take it once their better choices are closed."""
    tastes = problem.tastes
    option_closes = problem.network.closes[tastes.product]
    shoppers = np.zeros(len(tastes.product))  # by option: those of its segment who come before its product closes
    for time in np.unique(option_closes):
        closing = option_closes == time
        shoppers[closing] = problem.segment_demand(0, time)[tastes.segment[closing]]
    return shoppers * sales_alone(problem)
