"""Randomised searches for an offer set under nested logit, after section 4.2 of Etebari et al.

Both take a function from a flag for each candidate to the gain, and a set to start from.
"""

import math
from collections.abc import Callable

import numpy as np

from booksim.model.arrays import Flags

Gain = Callable[[Flags], float]


def boltzmann_search(
    gain: Gain, start: Flags, rng: np.random.Generator, cooling: float = 0.8, rounds: int = 25
) -> Flags:
    """Go on greedily past a local optimum, taking a worse step with probability exp(change / temperature)."""
    current, value = start.copy(), gain(start)
    best, best_value = start, value
    temperature = 0.05 * value
    moved = np.zeros(len(start), np.bool_)
    for _ in range(min(rounds, len(start))):
        trials = {int(at): gain(current ^ (np.arange(len(start)) == at)) for at in np.flatnonzero(~moved)}
        at = max(trials, key=trials.__getitem__)
        if trials[at] < value:
            temperature *= cooling
            if temperature <= 0 or rng.random() >= math.exp((trials[at] - value) / temperature):
                break
        current[at], moved[at], value = not current[at], True, trials[at]
        if value > best_value:
            best, best_value = current.copy(), value
    return best


def genetic_search(gain: Gain, start: Flags, rng: np.random.Generator, size: int = 40, generations: int = 40) -> Flags:
    """Evolve sets by tournaments, scattered crossover (rate 0.8) and uniform mutation (rate 0.05), keeping the best."""
    population = rng.random((size, len(start))) < rng.random((size, 1))
    population[0] = start
    for _ in range(generations):
        fitness = np.array([gain(member) for member in population])
        best: Flags = population[fitness.argmax()]
        rivals = rng.integers(size, size=(2, 2, size))
        mothers, fathers = population[np.where(fitness[rivals[0]] >= fitness[rivals[1]], rivals[0], rivals[1])]
        crossed = (rng.random(population.shape) < 0.5) & (rng.random((size, 1)) < 0.8)
        population = np.where(crossed, fathers, mothers) ^ (rng.random(population.shape) < 0.05)
        population[0] = best
    return best
