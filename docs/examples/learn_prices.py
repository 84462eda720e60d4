"""Learn seat prices on parallel-flights by the cross-entropy method, and score them on customers it has not met."""

from functools import partial

import gymnasium
import numpy as np

import booksim

GENERATIONS = 12
CANDIDATES = 30
KEPT = 6
EPISODES = 6
"""For each candidate. All of a generation meet the same customers, so a few are enough to rank them."""
LEAST_SPREAD = 0.03
"""Keeps the search from settling early."""

env = gymnasium.make("booksim/Booking-v0", scenario="parallel-flights")
legs = len(env.unwrapped.leg_ids)


def seat_prices(weights, observation):
    """Each leg has a base price, which rises as its seats go faster than the time."""
    base, slope = weights
    time_left = observation[0]
    seats_left = observation[1 : 1 + legs]
    return base + slope * (time_left - seats_left)


def revenue(weights, seed):
    total = 0.0
    for episode in range(EPISODES):
        observation, _ = env.reset(seed=seed if episode == 0 else None)
        has_left = False
        while not has_left:
            observation, reward, has_left, _, _ = env.step(seat_prices(weights, observation))
            total += reward
    return total / EPISODES


rng = np.random.default_rng(1)
mean = np.full((2, legs), 0.5)
spread = np.full((2, legs), 0.3)
for generation in range(GENERATIONS):
    candidates = rng.normal(mean, spread, (CANDIDATES, 2, legs))
    revenues = [revenue(weights, seed=generation) for weights in candidates]
    best = candidates[np.argsort(revenues)[-KEPT:]]
    mean = best.mean(axis=0)
    spread = best.std(axis=0) + LEAST_SPREAD

learned = env.unwrapped.controller(partial(seat_prices, mean))
print(booksim.compare("parallel-flights", {"fcfs": "fcfs", "learned": learned, "dcomp": "dcomp"}))
