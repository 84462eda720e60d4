"""Partitioned seats from independent-demand models (Chen and Homem-de-Mello, sections 5 and 7.1)."""

from typing import Literal

import numpy as np
from pydantic.dataclasses import dataclass

from booksim import Controller
from booksim.toolkit import Allocations, DlpModel, Problem, littlewood_seats, pnlp_seats, round_allocations, sales_alone


@dataclass
class Allocation(Controller):
    """A fixed number of seats for each product."""

    model: Literal["dlp", "pnlp", "littlewood"] = "dlp"
    inflate: bool = False

    def prepare(self, problem: Problem) -> None:
        demand = problem.open_demand()
        if self.inflate:  # count everyone who would take the product once their better choices are closed
            tastes, closes = problem.tastes, problem.network.closes
            arriving = np.zeros(len(tastes.product))
            for time in np.unique(closes):
                arriving += (closes[tastes.product] == time) * problem.segment_demand(0, time)[tastes.segment]
            demand = np.bincount(tastes.product, arriving * sales_alone(problem), len(demand)).astype(np.float64)
        if self.model == "dlp":
            seats = DlpModel(problem, demand).planned_sales()
        else:
            seats = (pnlp_seats if self.model == "pnlp" else littlewood_seats)(problem, demand)
        self.rule = Allocations(round_allocations(problem, seats, np.arange(len(seats))))
