"""The perfect-information figure of Chen and Homem-de-Mello."""

import numpy as np

from booksim.engine.customers.arrivals import draw_customers
from booksim.engine.customers.randomness import root_key
from booksim.errors import InputError
from booksim.model.arrays import Floats
from booksim.model.population import STRANDED
from booksim.model.problem import Problem
from booksim.optimize.programs.list_programs import LinearListModel
from booksim.optimize.programs.preference_lists import preference_lists


def perfect_information(problem: Problem, replications: int, seed: int) -> Floats:
    """PA-Lin's revenue for each replication, given how many passengers of each segment will come. It is no policy.

    Raises InputError unless every segment follows a preference list.
    """
    for segment in problem.scenario.segments:
        if segment.choice.model != "list":
            raise InputError(
                f"The perfect-information figure needs preference lists, but segment {segment.id} has none."
            )
    lists = preference_lists(problem)
    model = LinearListModel(problem, lists)
    first_options = lists.option[lists.start[:-1]]
    segment_of_list = problem.tastes.segment[first_options]
    share_of_segment = lists.demand / problem.segment_demand()[segment_of_list]
    root = root_key(seed)
    revenues = np.zeros(replications)
    for replication in range(replications):
        customers = draw_customers(problem.population, root, replication, replication + 1)
        segments = problem.population.in_problem[customers.segment]
        shops = segments != STRANDED
        passengers = customers.party[shops] if len(customers.party) else None
        arrivals = np.bincount(segments[shops], passengers, len(problem.segment_ids))
        revenues[replication] = model.value_for(share_of_segment * arrivals[segment_of_list])
    return revenues
