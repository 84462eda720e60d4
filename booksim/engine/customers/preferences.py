"""All that turns a customer's key into a ranking: the tastes, and which random number goes with what.

An option or a nest that the base has keeps the counter that it has there, so a customer feels about it as they did.
Anything new gets a counter from its name.
"""

import functools
from typing import NamedTuple

import numpy as np

from booksim.engine.customers.odds import FirstChoices, first_choices
from booksim.engine.customers.randomness import NEST_DRAWS, OPTION_DRAWS, named_counter
from booksim.model.arrays import Floats, Ints, floats, ints, owners, starts
from booksim.model.budgets import cost_table
from booksim.model.population import Choosing, Population
from booksim.model.schema.choice import Budget, Choice, NestedLogit
from booksim.model.tastes import Tastes

_NOT_IN_BASE = -1


class Budgets(NamedTuple):
    """The true model of the customers with a budget. Other segments have no dislikes here."""

    reference_fare: Floats
    """By segment."""
    mean_markup: Floats
    """By segment: the mean of what one would pay beyond the reference fare, as a multiple of it."""
    spread: Floats
    dislike_start: Ints
    """By segment, and one more: where its dislikes begin."""
    dislike_counter: Ints
    cost_start: Ints
    cost: Floats
    """For each dislike, its mean cost for each option of its segment, as a multiple of the reference fare."""


class Preferences(NamedTuple):
    """A population's tastes, with the counters of their draws."""

    tastes: Tastes
    option_counter: Ints
    nest_counter: Ints
    """By nest: the first of its counters."""
    first_choices: FirstChoices
    budgets: Budgets


@functools.lru_cache(2)
def preferences_of(population: Population) -> Preferences:
    """The arrays for a population."""
    return Preferences(
        tastes=population.tastes,
        option_counter=_option_counters(population.now, population.base),
        nest_counter=_nest_counters(population.now, population.base),
        first_choices=first_choices(population),
        budgets=_budgets(population.now),
    )


def _option_counters(now: Choosing, base: Choosing) -> Ints:
    base_counters = OPTION_DRAWS + np.arange(len(base.tastes.product)) - base.tastes.option_start[base.tastes.segment]
    if now is base:
        return base_counters
    base_option = _options_in_base(now, base)
    is_new = base_option == _NOT_IN_BASE
    counters = np.empty(len(base_option), np.int64)
    counters[~is_new] = base_counters[base_option[~is_new]]
    counters[is_new] = [named_counter("product", now.product_ids[product]) for product in now.tastes.product[is_new]]
    return counters


def _options_in_base(now: Choosing, base: Choosing) -> Ints:
    """By option: the base's option for the same segment and product, or _NOT_IN_BASE."""

    def pairs(choosing: Choosing) -> list[tuple[int, str]]:
        names = [choosing.product_ids[product] for product in choosing.tastes.product.tolist()]
        return list(zip(choosing.tastes.segment.tolist(), names, strict=True))

    numbers = {pair: option for option, pair in enumerate(pairs(base))}
    return ints(numbers.get(pair, _NOT_IN_BASE) for pair in pairs(now))


def _nest_counters(now: Choosing, base: Choosing) -> Ints:
    nest_start = base.tastes.nest_start
    segment = owners(nest_start)
    first_counter = OPTION_DRAWS + np.diff(base.tastes.option_start)[segment]
    base_counters: Ints = first_counter + NEST_DRAWS * (np.arange(len(segment)) - nest_start[segment])
    if now is base:
        return base_counters
    counters = []
    for number, (choice, base_choice) in enumerate(zip(now.choices, base.choices, strict=True)):
        own = base_counters[nest_start[number] : nest_start[number + 1]].tolist()
        by_name = dict(zip(_nest_names(base_choice), own, strict=True))
        counters += [by_name.get(name) or named_counter("nest", name) for name in _nest_names(choice)]
    return ints(counters)


def _nest_names(choice: Choice | None) -> list[str]:
    """Names that differ from each other. Any model but nested logit has one nest."""
    if not isinstance(choice, NestedLogit):
        return [""]
    names = choice.nest_names()
    return [f"{name} {names[:at].count(name)}" for at, name in enumerate(names)]


def _budgets(choosing: Choosing) -> Budgets:
    tastes = choosing.tastes
    budgets = [choice if isinstance(choice, Budget) else None for choice in choosing.choices]
    tables: list[dict[str, Floats]] = []
    for segment, budget in enumerate(budgets):
        if budget is None:
            tables.append({})
            continue
        products = tastes.product[tastes.option_start[segment] : tastes.option_start[segment + 1]]
        tables.append(cost_table(budget, [choosing.product_ids[product] for product in products]))
    rows = [row for table in tables for row in table.values()]
    return Budgets(
        reference_fare=floats(budget.reference_fare if budget else 0.0 for budget in budgets),
        mean_markup=floats(budget.mean_markup() if budget else 0.0 for budget in budgets),
        spread=floats(budget.spread if budget else 0.0 for budget in budgets),
        dislike_start=starts([len(table) for table in tables]),
        dislike_counter=ints(named_counter("dislike", name) for table in tables for name in table),
        cost_start=starts([len(row) for row in rows]),
        cost=np.concatenate([np.zeros(0), *rows]),
    )
