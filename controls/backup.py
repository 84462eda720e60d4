"""Seats by preference list, with the backup heuristic (Chen and Homem-de-Mello, sections 4 and 6)."""

from typing import Literal

import numpy as np
from pydantic import PositiveInt
from pydantic.dataclasses import dataclass

from booksim import Controller
from booksim.toolkit import (
    BackupSeats,
    LinearListModel,
    Problem,
    option_reach,
    preference_lists,
    round_allocations,
    simple_stochastic_seats,
    stochastic_seats,
)


@dataclass
class Backup(Controller):
    """Seats for each segment and product, which other segments may borrow."""

    model: Literal["lin", "sps", "sp"] = "lin"
    mode: Literal["dynamic", "static", "none"] = "dynamic"
    samples: PositiveInt = 15

    sees_segments = True

    def prepare(self, problem: Problem) -> None:
        tastes = problem.tastes
        lists = preference_lists(problem)
        notes = []
        if self.model == "lin":
            by_position = LinearListModel(problem, lists).seats()
        elif self.model == "sps":
            by_position = simple_stochastic_seats(problem, lists)
        else:
            by_position, finished = stochastic_seats(problem, lists, self.samples)
            if not finished:
                notes.append("the MIP stopped at its node limit, so the seats may not be the best.")
        models = {segment.choice.model for segment in problem.scenario.segments}
        if "budget" in models:
            notes.append("its preference lists are derived from the choice models, one for each first choice.")
        elif models != {"list"}:
            notes.append("its preference lists are derived from the logit models.")
        by_option = np.bincount(lists.option, by_position, len(tastes.product)).astype(np.float64)
        seats = round_allocations(problem, by_option, tastes.product)
        self.rule = BackupSeats(
            tastes, seats, option_reach(problem), borrow=self.mode != "none", dynamic=self.mode == "dynamic"
        )
        self.notes = notes
