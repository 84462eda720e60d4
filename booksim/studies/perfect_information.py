"""The perfect-information figure of Chen and Homem-de-Mello."""

import numpy as np

from booksim.engine.customers.arrivals import draw_customers
from booksim.engine.customers.randomness import root_key
from booksim.errors import InputError
from booksim.model.arrays import Floats
from booksim.model.problem import Problem
from booksim.optimize.programs.list_programs import LinearListModel
from booksim.optimize.programs.preference_lists import preference_lists


def perfect_information(problem: Problem, replications: int, seed: int) -> Floats:
    """PA-Lin's revenue for each replication, given how many customers of each segment will come. It is no policy.

    Raises InputError unless every segment follows a preference list.
    """
    if logit := [segment.id for segment in problem.scenario.segments if segment.choice.model != "list"]:
        raise InputError(f"The perfect-information figure needs preference lists, but segment {logit[0]} has none.")
    lists, root, values = preference_lists(problem), root_key(seed), np.zeros(replications)
    model, segment = LinearListModel(problem, lists), problem.tastes.segment[lists.option[lists.start[:-1]]]
    share = lists.demand / problem.segment_demand()[segment]
    for number in range(replications):
        came = np.bincount(
            draw_customers(problem.population, root, number, number + 1).segment, minlength=len(problem.segment_ids)
        )
        values[number] = model.value_for(share * came[segment])
    return values
