"""Randomised searches for an offer set under nested logit, after section 4.2 of Etebari et al.

Both take a function from a flag for each candidate to the gain, and a set to start from.
"""

import math
from collections.abc import Callable

import numpy as np

from booksim.model.arrays import Flags

Gain = Callable[[Flags], float]

BOLTZMANN_ROUNDS = 25
"""The most flips in one search."""
FIRST_TEMPERATURE = 0.05
"""As a share of the starting set's gain. A higher one accepts worse steps, and so searches for longer."""
COOLING = 0.8
"""The factor on the temperature each time that the best step is a worse one."""

BROOD_SIZE = 40
"""The sets in one generation."""
GENERATIONS = 40
CROSSOVER_RATE = 0.8
"""The chance that a child mixes two parents. Otherwise it copies its mother."""
MUTATION_RATE = 0.05
"""The chance that each flag of a child is flipped."""


def boltzmann_search(gain: Gain, start: Flags, rng: np.random.Generator) -> Flags:
    """Go on greedily past a local optimum, taking a worse step with probability exp(change / temperature).

    No candidate is flipped twice.
    """
    current = best = start
    current_gain = best_gain = gain(start)
    temperature = FIRST_TEMPERATURE * current_gain
    unflipped = list(range(len(start)))
    for _ in range(min(BOLTZMANN_ROUNDS, len(start))):
        gain_if_flipped = {candidate: gain(_flipped(current, candidate)) for candidate in unflipped}
        chosen = max(unflipped, key=gain_if_flipped.__getitem__)
        next_gain = gain_if_flipped[chosen]
        if next_gain < current_gain:
            temperature *= COOLING
            accepted = temperature > 0 and rng.random() < math.exp((next_gain - current_gain) / temperature)
            if not accepted:
                break
        unflipped.remove(chosen)
        current = _flipped(current, chosen)
        current_gain = next_gain
        if current_gain > best_gain:
            best = current
            best_gain = current_gain
    return best


def _flipped(offered: Flags, candidate: int) -> Flags:
    """A copy of a set, with one candidate opened or closed."""
    flipped = offered.copy()
    flipped[candidate] = not offered[candidate]
    return flipped


def genetic_search(gain: Gain, start: Flags, rng: np.random.Generator) -> Flags:
    """Evolve sets by tournaments, scattered crossover and uniform mutation, always keeping the best."""
    shape = (BROOD_SIZE, len(start))
    draws = rng.random(shape)
    share_open = rng.random((BROOD_SIZE, 1))
    brood = draws < share_open
    brood[0] = start
    for _ in range(GENERATIONS):
        fitness = np.array([gain(offered) for offered in brood])
        best: Flags = brood[fitness.argmax()]
        # Each of a child's two parents is the fitter of two sets drawn at random.
        one, other = rng.integers(BROOD_SIZE, size=(2, 2, BROOD_SIZE))
        winners = np.where(fitness[one] >= fitness[other], one, other)
        mothers, fathers = brood[winners]
        from_father = rng.random(shape) < 0.5
        crossed = rng.random((BROOD_SIZE, 1)) < CROSSOVER_RATE
        mutated = rng.random(shape) < MUTATION_RATE
        brood = np.where(crossed & from_father, fathers, mothers) ^ mutated
        brood[0] = best
    return best
