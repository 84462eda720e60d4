"""The customers of a range of replications. They follow from the seed and the replication's number alone.

A customer is a time, a segment and a key. Their utilities, cancellation and no-show all follow from the key.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from booksim.engine.customers import randomness as draw
from booksim.engine.customers.counts import Arrivals, arrive_by_counts, count_odds
from booksim.engine.customers.odds import ArrivalOdds, FirstChoices, arrival_odds, first_choice_row, first_choices, pick
from booksim.engine.customers.randomness import exponential, subkey, uniform
from booksim.jit import allow_interrupt, inline, kernel
from booksim.model.arrays import Flags, Floats, Ints, owners, starts
from booksim.model.population import Population, Stream

Keys = NDArray[np.uint64]

CUSTOMERS_AT_ONCE = 400_000
"""Each portion costs about a millisecond of Python, and 50 bytes a customer."""
REPLICATION_OVERHEAD = 10
"""A replication takes about as much memory as this many customers, even if nobody comes."""
SPARE_DEVIATIONS, SPARE_CUSTOMERS = 6, 16
"""The arrays' room beyond the expected customers. In the rare case that more come, they are drawn again."""
LEAST_VARIATION = 1e-6
"""A demand factor that varies less than this is 1."""

_ARRIVAL_DRAWS = _GAP, _THINNING, _SEGMENT = 0, 1, 2
"""The draws for each arrival."""


class Customers(NamedTuple):
    """Customers in order of replication and arrival."""

    start: Ints
    """Where each replication's customers begin."""
    time: Floats
    segment: Ints
    key: Keys
    wanted: Ints
    """The first choice, NOTHING or UNKNOWN. Most customers get theirs, so it is drawn ahead of the ranking."""
    first_try: Ints
    """What they buy if it is open, NOTHING or UNKNOWN: `wanted`, or if that has closed perhaps the best that hasn't."""
    cancel_start: Ints
    canceller: Ints
    """Those who cancel if they have booked, in order of replication and cancellation."""
    cancel_time: Floats
    absent: Flags
    """Who would not show up. Empty if the scenario has neither cancellations nor no-shows."""
    party: Ints
    """How many passengers each books for. Empty if everybody travels alone."""

    @property
    def replications(self) -> int:
        """How many replications these are the customers of."""
        return len(self.start) - 1


@inline
def party_of(customers: Customers, who: int) -> int:
    """How many passengers a customer books for."""
    return int(customers.party[np.uint64(who)]) if len(customers.party) else 1


def in_portions(population: Population, root: np.uint64, first: int, last: int) -> Iterator[tuple[int, Customers]]:
    """`draw_customers` a few replications at a time, each portion with its first replication's number."""
    step = max(1, int(CUSTOMERS_AT_ONCE / (population.demand().sum() + REPLICATION_OVERHEAD)))
    for begin in range(first, last, step):
        yield begin, draw_customers(population, root, begin, min(begin + step, last))


def draw_customers(population: Population, root: np.uint64, first: int, last: int) -> Customers:
    """The customers of replications `first` up to `last`."""
    streams = [_draw_stream(population, stream, root, range(first, last)) for stream in range(len(population.streams))]
    customers = _merged(streams)
    customers = customers._replace(first_try=customers.wanted)
    if population.party_or_less.size:
        chance = _uniforms(customers.key, draw.PARTY_DRAW)
        larger_than = chance[:, None] > population.party_or_less[customers.segment]
        customers = customers._replace(party=1 + larger_than.sum(axis=1, dtype=np.int64))
    if population.cancel.any() or population.no_show.any():
        return _with_attrition(population, customers)
    return customers


def _root_of(stream: int, root: np.uint64) -> np.uint64:
    return root if stream == 0 else np.uint64(_subkey(root, draw.NEWCOMERS_KEY))


@kernel
def _subkey(key: np.uint64, counter: int) -> np.uint64:
    return subkey(key, counter)


def _draw_stream(population: Population, stream: int, root: np.uint64, replications: range) -> Customers:
    factors = _demand_factors(population, stream, root, replications)
    own_root = _root_of(stream, root)
    first = replications.start

    def arrive(customers: Customers) -> bool:
        arrivals = Arrivals(customers.start, customers.time, customers.segment)
        if population.streams[stream].factor_variance.any():
            return arrive_by_counts(own_root, first, count_odds(population, stream), factors, arrivals)
        return _arrive(own_root, first, arrival_odds(population, stream), factors, arrivals)

    room = _room(population.streams[stream], factors, len(replications))
    customers = _empty(len(replications), room)
    while not arrive(customers):
        room *= 2
        customers = _empty(len(replications), room)
    _fill_people(own_root, first, first_choices(population), customers)
    came = slice(customers.start[-1])
    return customers._replace(
        time=customers.time[came],
        segment=customers.segment[came],
        key=customers.key[came],
        wanted=customers.wanted[came],
    )


def _room(stream: Stream, factors: Floats, replications: int) -> int:
    """More customers than are likely to come in all these replications."""
    demand = stream.demand()
    expected = (factors[:, stream.market] @ demand).sum() if factors.size else demand.sum() * replications
    variance = expected + replications * (stream.factor_variance @ demand**2)
    return int(expected + SPARE_DEVIATIONS * math.sqrt(variance)) + SPARE_CUSTOMERS


def _merged(streams: list[Customers]) -> Customers:
    """The arrivals of several streams in one order."""
    if len(streams) == 1:
        return streams[0]
    replication = np.concatenate([owners(stream.start) for stream in streams])
    time = np.concatenate([stream.time for stream in streams])
    order = np.lexsort((time, replication))
    return streams[0]._replace(
        start=np.sum([stream.start for stream in streams], axis=0),
        time=time[order],
        segment=np.concatenate([stream.segment for stream in streams])[order],
        key=np.concatenate([stream.key for stream in streams])[order],
        wanted=np.concatenate([stream.wanted for stream in streams])[order],
    )


def _empty(replications: int, room: int) -> Customers:
    return Customers(
        start=np.zeros(replications + 1, np.int64),
        time=np.empty(room),
        segment=np.empty(room, np.int64),
        key=np.empty(room, np.uint64),
        wanted=np.empty(room, np.int64),
        first_try=np.zeros(0, np.int64),
        cancel_start=np.zeros(replications + 1, np.int64),
        canceller=np.zeros(0, np.int64),
        cancel_time=np.zeros(0),
        absent=np.zeros(0, np.bool_),
        party=np.zeros(0, np.int64),
    )


def _with_attrition(population: Population, customers: Customers) -> Customers:
    """Draw who would cancel and when, and who would stay away."""
    cancellers = np.flatnonzero(_uniforms(customers.key, draw.CANCEL_DRAW) < population.cancel[customers.segment])
    booked_at = customers.time[cancellers]
    share_of_wait = _uniforms(customers.key[cancellers], draw.CANCEL_TIME_DRAW)
    cancel_time = booked_at + share_of_wait * (population.horizon - booked_at)
    replication = owners(customers.start)[cancellers]
    order = np.lexsort((cancel_time, replication))
    return customers._replace(
        cancel_start=starts(np.bincount(replication, minlength=customers.replications)),
        canceller=cancellers[order],
        cancel_time=cancel_time[order],
        absent=_uniforms(customers.key, draw.NO_SHOW_DRAW) < population.no_show[customers.segment],
    )


def _demand_factors(population: Population, stream: int, root: np.uint64, replications: range) -> Floats:
    """Gamma factors by replication and market of a stream, or an empty array without `uncertainty`."""
    uncertainty = population.uncertainty
    if not (uncertainty.network or uncertainty.market):
        return np.zeros((0, 0))
    network_chance = _factor_chances(root, replications, 1)
    own_chances = _factor_chances(_root_of(stream, root), replications, 1 + population.streams[stream].market_count)
    return _gamma(uncertainty.network, network_chance) * _gamma(uncertainty.market, own_chances[:, 1:])


def _factor_chances(root: np.uint64, replications: range, factors: int) -> Floats:
    """By replication, a uniform number for the network's factor and then one for each market's."""
    chances = np.empty((len(replications), factors))
    _fill_factor_chances(root, replications.start, chances)
    return chances


def _gamma(variation: float, chances: Floats) -> Floats:
    """These quantiles of the gamma distribution with mean 1 and this coefficient of variation."""
    from scipy.special import gammaincinv

    if variation <= LEAST_VARIATION:
        return np.ones_like(chances)
    factors: Floats = gammaincinv(variation**-2, chances) * variation**2
    return factors


@kernel
def _fill_factor_chances(root: np.uint64, first: int, chances: Floats) -> None:
    for row in range(chances.shape[0]):
        key = subkey(subkey(root, first + row), draw.FACTORS_KEY)
        for factor in range(chances.shape[1]):
            chances[row, factor] = uniform(key, factor)


def _uniforms(keys: Keys, counter: int) -> Floats:
    values = np.empty(len(keys))
    _fill_uniforms(keys, counter, values)
    return values


@kernel
def _fill_uniforms(keys: Keys, counter: int, values: Floats) -> None:
    for at in range(len(keys)):
        values[at] = uniform(keys[at], counter)


@kernel
def _arrive(root: np.uint64, first: int, odds: ArrivalOdds, factors: Floats, customers: Arrivals) -> bool:
    """Fill in the arrivals one after another. Return False if the arrays are too short.

    With markets' demand factors, arrivals come at the largest factor's rate and are thinned to their own market's.
    """
    count = 0
    nobody = len(odds.market)
    for row in range(len(customers.start) - 1):
        arrivals = subkey(subkey(root, first + row), draw.ARRIVALS_KEY)
        next_draws = 0
        largest_factor = 0.0 if factors.size else 1.0
        for market in range(factors.shape[1]):
            largest_factor = max(largest_factor, factors[row, market])

        for time_slice in range(len(odds.total_rate)):
            now = odds.edges[time_slice] - 1.0 if odds.per_period else odds.edges[time_slice]
            end = odds.edges[time_slice + 1]
            rate = odds.total_rate[time_slice] * largest_factor
            while rate > 0:
                draws = next_draws
                next_draws += len(_ARRIVAL_DRAWS)
                now += 1.0 if odds.per_period else exponential(arrivals, draws + _GAP) / rate
                if now >= end:
                    break
                if count == len(customers.time):
                    return False
                segment = pick(
                    odds.arriving, time_slice * (nobody + 1), nobody + 1, uniform(arrivals, draws + _SEGMENT)
                )
                customers.time[np.uint64(count)] = now
                customers.segment[np.uint64(count)] = odds.first_segment + segment
                comes = segment < nobody
                if factors.size and comes:
                    comes = uniform(arrivals, draws + _THINNING) * largest_factor < factors[row, odds.market[segment]]
                count += comes  # without a branch: if nobody comes, the next arrival writes over this one
        customers.start[row + 1] = count
        allow_interrupt()
    return True


@kernel
def _fill_people(root: np.uint64, first: int, choices: FirstChoices, customers: Customers) -> None:
    """Give each arrival a key and a first choice."""
    for row in range(len(customers.start) - 1):
        people = subkey(subkey(root, first + row), draw.PEOPLE_KEY)
        for number in range(customers.start[row + 1] - customers.start[row]):
            who = np.uint64(customers.start[row] + number)
            key = subkey(people, number)
            own = np.uint64(customers.segment[who])
            choice_row = choices.start[own] + first_choice_row(choices, own, key)
            customers.key[who] = key
            customers.wanted[who] = choices.wanted[np.uint64(choice_row)]
        allow_interrupt()
