"""Histories of customers whose tastes are known, made in plain NumPy without any of booksim."""

import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

import booksim

EDGES = (60, 40, 20, 10, 0)
"""Of the stretches, as times before departure."""
FLAT = (2 / 6, 2 / 6, 1 / 6, 1 / 6)
EARLY = (0.45, 0.35, 0.12, 0.08)
LATE = (0.1, 0.2, 0.3, 0.4)
"""The share of shoppers in each stretch."""


def fit(history, scenario=None, **options):
    """`booksim.fit`, with its warnings left in the result. One from NumPy is an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", booksim.InputWarning)
        warnings.simplefilter("error", RuntimeWarning)
        return booksim.fit(history, scenario, **options)


def logit(utilities, share=0.7, price=0.0, nests=None, scale=1.0):
    """A choice: by departure and product, from what is open and how far prices are above the fares to the chances."""
    utilities = np.asarray(utilities, float)
    nests = np.zeros(len(utilities)) if nests is None else np.asarray(nests)
    is_member = nests[:, None] == np.unique(nests)
    with_all_open = ((np.exp(utilities / scale) @ is_member) ** scale).sum()
    no_purchase = with_all_open * (1 - share) / share

    def chances(is_open, rise):
        weight = is_open * np.exp((utilities + price * rise) / scale)
        size = np.maximum(weight @ is_member, 1e-200)
        of_nest = size**scale / (no_purchase + (size**scale).sum(axis=1, keepdims=True))
        return weight * ((of_nest / size) @ is_member.T)

    return chances


def lists(shares):
    """A choice by preference lists. `shares` gives each list's share of the shoppers."""

    def chances(is_open, rise):
        taken = np.zeros(is_open.shape)
        for order, share in shares.items():
            is_looking = np.ones(len(is_open), bool)
            for product in order:
                taken[:, product] += share * (is_looking & is_open[:, product])
                is_looking &= ~is_open[:, product]
        return taken

    return chances


class Shoppers(NamedTuple):
    """One type in one market."""

    count: float
    choice: Callable
    curve: Sequence[float] = FLAT
    cancel: float = 0.0


class Market(NamedTuple):
    name: str
    fares: dict[str, float]
    shoppers: Sequence[Shoppers]


def at_random(chance=0.6):
    """A control: from the bookings so far, by departure and product, to what is open."""
    return lambda rng, stretch, booked: rng.random(booked.shape) < chance


def by_stock(limits):
    """Each product closes once its market has sold so many."""
    return lambda rng, stretch, booked: booked.sum(axis=1, keepdims=True) < np.asarray(limits)


def by_clock(open_in):
    """The same on every departure. `open_in` is by stretch and product."""
    return lambda rng, stretch, booked: np.broadcast_to(np.asarray(open_in, bool)[stretch], booked.shape)


ALWAYS_OPEN = at_random(1.0)
AT_RANDOM = at_random()


def history(markets, departures, seed=0, control=AT_RANDOM, *, price_range=0.0, spread=(0.0, 0.0), looks=1):
    """A table of what was open and what was bought.

    Args:
        price_range: Each price is up to this share above or below its fare.
        spread: The coefficients of variation of the network's demand factor, and of each market's.
        looks: The control is asked so many times in a stretch, and may close more each time. That gives `open` shares.
    """
    rng = np.random.default_rng(seed)
    network_factor = _gamma(rng, spread[0], departures)
    tables = []
    for market in markets:
        factor = network_factor * _gamma(rng, spread[1], departures)
        fares = np.array(list(market.fares.values()), float)
        booked = np.zeros((departures, len(fares)), int)
        for stretch in range(len(EDGES) - 1):
            rise = fares * rng.uniform(-price_range, price_range, booked.shape)
            before = booked.copy()
            cancelled = np.zeros_like(booked)
            looks_open = np.zeros_like(booked)
            is_open = np.ones(booked.shape, bool)
            for _ in range(looks):
                is_open &= control(rng, stretch, booked)
                looks_open += is_open
                for shoppers in market.shoppers:
                    coming = factor * shoppers.count * shoppers.curve[stretch] / looks
                    bought = rng.poisson(coming[:, None] * shoppers.choice(is_open, rise))
                    booked += bought
                    cancelled += rng.binomial(bought, shoppers.cancel)
            departure, product = np.nonzero(looks_open)
            by_row = {
                "bookings": booked - before,
                "price": fares + rise,
                "open": looks_open / looks,
                "cancellations": cancelled,
            }
            place = {"departure": departure, "market": market.name, "start": EDGES[stretch], "end": EDGES[stretch + 1]}
            columns = {key: values[departure, product] for key, values in by_row.items()}
            tables.append(pd.DataFrame(place | {"product": np.array(list(market.fares))[product]} | columns))
    return pd.concat(tables, ignore_index=True)


def _gamma(rng, variation, size):
    return rng.gamma(variation**-2, variation**2, size) if variation else np.ones(size)


def cases(coefficients, count, seed=0, size=4, scale=1.0):
    """Choice sets whose attributes x0, x1... all differ. Products alternate between two nests."""
    rng = np.random.default_rng(seed)
    attributes = rng.normal(size=(count, size, len(coefficients)))
    nest = np.arange(size) % 2
    choice = logit(np.zeros(size), share=1.0, price=1.0, nests=nest, scale=scale)
    chances = choice(np.ones((count, size), bool), attributes @ coefficients)
    table = {
        "case": np.repeat(np.arange(count), size),
        "product": np.tile(np.arange(size), count),
        "nest": np.tile(nest, count),
        "bookings": rng.multinomial(1, chances / chances.sum(axis=1, keepdims=True)).ravel(),
    }
    return pd.DataFrame(table | {f"x{at}": attributes[:, :, at].ravel() for at in range(len(coefficients))})


FARES = {"A": 400.0, "B": 300.0, "C": 200.0, "D": 100.0}
UTILITIES = {"A": -1.2, "B": -0.9, "C": -0.5, "D": 0.0}
NESTS = {"A": "dear", "B": "dear", "C": "cheap", "D": "cheap"}


def one_market(count=100, curve=LATE, cancel=0.0, **tastes):
    """Four products under logit, or under nested logit if `tastes` has a scale."""
    choice = logit(list(UTILITIES.values()), nests=list(NESTS.values()), **tastes)
    return [Market("M", FARES, [Shoppers(count, choice, curve, cancel)])]


def with_nests(table):
    return table.assign(nest=table["product"].map(NESTS))


class Tastes(NamedTuple):
    """A customer type of `two_types`."""

    price: float
    restrictions: float
    duration: float
    elsewhere: float
    count: float
    curve: Sequence[float]
    cancel: float


BUSINESS = Tastes(price=0.4, restrictions=1.2, duration=0.8, elsewhere=0.15, count=60, curve=LATE, cancel=0.15)
LEISURE = Tastes(price=2.0, restrictions=0.2, duration=0.1, elsewhere=0.35, count=100, curve=EARLY, cancel=0.03)
_FARES_BY_CITY = {"BBB": (300, 180, 100), "CCC": (400, 320, 200), "DDD": (360, 150, 120)}
_RESTRICTIONS = {"Y": [], "M": ["fee"], "Q": ["fee", "stay"]}
_HOURS = (2, 3)
"""Each city has a quick flight and a slow one."""


def two_types(business=BUSINESS, leisure=LEISURE, guess=None):
    """Three markets, and a timetable scenario for them whose types have the keys in `guess`, or else poor ones."""
    poor = {"price": 1.0, "restrictions": 0.5, "duration": 0.3, "elsewhere": 0.3}
    guess = guess or {"business": poor | {"price": 0.9}, "leisure": poor | {"price": 1.1}}
    scenario = {
        "format": 1,
        "name": "three-cities",
        "horizon": EDGES[0],
        "legs": [],
        "fares": [],
        "demand": [],
        "classes": {name: {"restrictions": own} for name, own in _RESTRICTIONS.items()},
        "customer_types": guess,
    }
    markets = []
    for city, fares in _FARES_BY_CITY.items():
        trip = {"from": "AAA", "to": city}
        scenario["fares"] += [trip | {"class": name, "fare": fare} for name, fare in zip("YMQ", fares, strict=True)]
        scenario["demand"] += [trip | {"type": name, "demand": 50} for name in guess]
        products = {}
        amounts = []
        for hours in _HOURS:
            flight = f"{city[0]}{hours}"
            scenario["legs"].append(
                trip | {"id": flight, "departs": "10:00", "arrives": f"1{hours}:00", "capacity": 50}
            )
            for (name, restrictions), fare in zip(_RESTRICTIONS.items(), fares, strict=True):
                products[f"{flight}:{name}"] = fare
                amounts.append((fare / min(fares), len(restrictions), hours))
        shoppers = []
        for tastes in (business, leisure):
            utilities = -np.array(amounts) @ (tastes.price, tastes.restrictions, tastes.duration)
            choice = logit(utilities, 1 - tastes.elsewhere, -tastes.price / min(fares))
            shoppers.append(Shoppers(tastes.count, choice, tastes.curve, tastes.cancel))
        markets.append(Market(f"AAA-{city}", products, shoppers))
    return markets, scenario
