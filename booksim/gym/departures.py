"""The departures that episodes play: their customers, and their sales from one of the agent's reviews to the next."""

from typing import cast

from booksim.engine.compiled_engine import Crowd, Stepper
from booksim.engine.customers.arrivals import in_portions
from booksim.engine.customers.randomness import root_key
from booksim.engine.replication import Replication
from booksim.engine.sellers.seller import Seller
from booksim.engine.tally import net_revenue
from booksim.engine.world import World, new_world
from booksim.gym.policy import Agent
from booksim.model.arrays import Floats

OWN_AIRLINE = 0
"""The agent's place among a seller's airlines."""


class Departure:
    """One replication, paused at a review of the agent's or else departed.

    Attributes:
        state: What the agent's controller sees.
        has_left: Whether it is over.
    """

    def __init__(self, seller: Seller, world: World, row: int, seed: int) -> None:
        self._run = Replication(seller, world, row, seed)
        self._stepper = Stepper(self._run, ledger=None)
        self._airline = self._run.airlines[OWN_AIRLINE]
        self._agent = cast(Agent, self._airline.controller)
        self._totals = world.tally.totals[row]
        self._revenue = 0.0
        self.state = self._airline.state
        self.has_left = False

    def sell_under(self, action: Floats) -> float:
        """Sell until the agent's next review, or depart. Return the net revenue meanwhile."""
        self._airline.call(self._agent.act, action)
        self._play_to_own_review()
        revenue_before = self._revenue
        self._revenue = float(net_revenue(self._totals))
        return self._revenue - revenue_before

    def _play_to_own_review(self) -> None:
        run = self._run
        while self._stepper.play_to_review():
            if run.next_reviewer() == OWN_AIRLINE:
                run.begin_review()
                return
            run.review()
        run.move_to(run.world.marketplace.horizon)
        self.has_left = True


class Departures:
    """The replications of one seed, in order from `first`.

    Drawing customers is cheaper in bulk, but a new seed may come at any time. So each draw is of as many replications
    as have been played.
    """

    def __init__(self, seller: Seller, seed: int, family: int, first: int) -> None:
        self._seller = seller
        self._seed = seed
        self._root = root_key(seed, family)
        self._first = first
        self._next = first
        self._world = self._draw()

    def open_next(self) -> Departure:
        """Open sales for the next one. Those before it can then be played no further."""
        if self._next == self._world.first_replication + self._world.customers.replications:
            self._world = self._draw()
        row = self._next - self._world.first_replication
        self._next += 1
        return Departure(self._seller, self._world, row, self._seed)

    def _draw(self) -> World:
        seller = self._seller
        wanted = max(self._next - self._first, 1)
        _, customers = next(in_portions(seller.truth.population, self._root, self._next, self._next + wanted))
        return new_world(seller, Crowd(customers).met_by(seller), self._next)
