"""The race: candidates play common practice departures, and the field is cut until one is left."""

from typing import NamedTuple

import numpy as np

from booksim.auto.budget import departure_seconds
from booksim.control.rules.coupled_prices import CoupledPrices
from booksim.engine.rehearsal import Rehearsal
from booksim.model.arrays import Floats, without_noise


class Candidate(NamedTuple):
    """A policy, with the words that tell the user how it was made."""

    description: str
    rule: CoupledPrices


class Heat(NamedTuple):
    """A part of the race, with its `share` of the race's budget and the count of `survivors` who go on."""

    share: float
    survivors: int


HEATS = (Heat(share=0.3, survivors=3), Heat(share=0.35, survivors=1))
"""The first drops the clearly worse, so that the second has more departures for each of those that are close."""
SCALING_SHARE = 0.35
"""The rest of the race's budget, for trying the winner with other prices."""
PRICE_SCALES = (0.96, 1.04)
"""The DPs only approximate the network, so all their prices may lean a little one way."""
STANDARD_ERRORS = 1.5
"""Scaled prices must lead by this many standard errors, so that luck alone seldom changes the winner's."""
FEWEST_FOR_AN_ERROR = 8
"""Fewer departures give no standard error worth trusting, and the winner's prices then stand."""
MOST_DEPARTURES_A_SECOND = 2_000
"""For each second of the race's budget, in one heat. A tiny network would otherwise play millions."""
LEAD_DECIMALS = 9
"""Leads, in dearest fares, are rounded to this, so that rounding error decides nothing."""


def race(rehearsal: Rehearsal, candidates: list[Candidate], budget: float) -> Candidate:
    """The candidate that earns most in practice, perhaps with its prices scaled. Later candidates win ties."""
    track = _Track(rehearsal, candidates, budget)
    return _best_scaling(track, _last_standing(track, candidates))


class _Track:
    """Plays as many departures as a share of the budget buys."""

    def __init__(self, rehearsal: Rehearsal, candidates: list[Candidate], budget: float) -> None:
        self.rehearsal = rehearsal
        self.budget = budget
        self.dearest_fare = rehearsal.problem.dearest_fare
        self.departure_seconds = max(departure_seconds(rehearsal.problem, runner.rule) for runner in candidates)

    def revenues(self, runners: list[Candidate], share: float) -> Floats:
        """By runner and departure. There are no departures if the share buys fewer than two."""
        affordable = share * self.budget / self.departure_seconds / len(runners)
        departures = int(min(affordable, MOST_DEPARTURES_A_SECOND * self.budget))
        if departures < 2:
            return np.zeros((len(runners), 0))
        return self.rehearsal.revenues([runner.rule for runner in runners], departures)


def _last_standing(track: _Track, candidates: list[Candidate]) -> Candidate:
    runners = candidates[::-1]  # with nothing to go on, the later policy is the likelier winner
    earned = np.zeros(len(runners))
    for heat in HEATS:
        if len(runners) == 1:
            break
        earned += track.revenues(runners, heat.share).sum(axis=1)
        best_first = np.argsort(-without_noise(earned / track.dearest_fare), kind="stable")
        survivors = best_first[: heat.survivors]
        runners = [runners[at] for at in survivors]
        earned = earned[survivors]
    return runners[0]


def _best_scaling(track: _Track, winner: Candidate) -> Candidate:
    runners = [winner]
    for scale in PRICE_SCALES:
        description = f"{winner.description}, with prices scaled by {scale}"
        runners.append(Candidate(description, winner.rule._replace(scale=scale)))
    revenues = track.revenues(runners, SCALING_SHARE)
    departures = revenues.shape[1]
    if departures < FEWEST_FOR_AN_ERROR:
        return winner
    leads = np.round((revenues - revenues[0]) / track.dearest_fare, LEAD_DECIMALS)
    sure_leads = leads.mean(axis=1) - STANDARD_ERRORS * leads.std(axis=1) / np.sqrt(departures)
    return runners[int(np.argmax(sure_leads))]
