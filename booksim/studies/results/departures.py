"""The table of departures: the course of a trial, as means over the trials."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from booksim.control.knowledge import Knowledge, with_right_forecast
from booksim.engine.sellers.seller import Seller
from booksim.engine.tally import Tally
from booksim.model.arrays import Floats, Ints
from booksim.model.problem import Problem
from booksim.running.trials.course import FIRST_CLASS, FORECASTS, PASSENGER_UNIT, REVENUE, TRIALS, by_class

ByClass = Literal["bookings", "forecast", "truth"]
"""What the table has a column of for each class, such as "bookings of Y"."""


def departures_table(sellers: Sequence[Seller], sums: Sequence[Tally], warm_up: int) -> pd.DataFrame:
    """A row for each departure of a trial, under each seller among whose airlines one learns."""
    true_demand = _true_demand(sellers[0].truth)
    parts = [
        _course(seller, tally.course, true_demand, warm_up)
        for seller, tally in zip(sellers, sums, strict=True)
        if seller.learns
    ]
    return pd.concat(parts, ignore_index=True)


def columns_by_class(departures: pd.DataFrame, what: ByClass) -> pd.DataFrame:
    """Some of the table's columns, named by their classes alone, dearest first."""
    prefix = f"{what} of "
    classes = {name: name.removeprefix(prefix) for name in departures.columns if name.startswith(prefix)}
    return departures[list(classes)].rename(columns=classes)


def _true_demand(truth: Problem) -> Floats:
    """By class, what the airline would sell with everything open, at any rivals too."""
    knowing = Knowledge().problem(Problem(with_right_forecast(truth.written)))
    return by_class(truth, knowing.open_demand())


def _own_classes(truth: Problem) -> dict[int, str]:
    """The classes that the airline sells, by their numbers, dearest first."""
    own = truth.carriers[0].products
    mean_fares = pd.Series(truth.supply.fare[own]).groupby(truth.network.fare_class[own]).mean()
    return {number: truth.class_ids[number] for number in mean_fares.sort_values(ascending=False, kind="stable").index}


def _course(seller: Seller, course: Ints, true_demand: Floats, warm_up: int) -> pd.DataFrame:
    course = course[course[:, TRIALS] > 0]
    trials = course[:, TRIALS]
    forecasts = np.where(course[:, FORECASTS] > 0, course[:, FORECASTS], np.nan)
    bookings, forecast = np.hsplit(course[:, FIRST_CLASS:], 2)
    means = {
        "bookings": bookings / trials[:, None],
        "forecast": forecast * PASSENGER_UNIT / forecasts[:, None],
        "truth": np.broadcast_to(true_demand, bookings.shape),
    }
    departure = np.arange(1, len(course) + 1)
    columns = {
        "controller": seller.name,
        "departure": departure,
        "warm_up": departure <= warm_up,
        "trials": trials,
        "revenue": course[:, REVENUE] * seller.marketplace.money_unit / trials,
    }
    for what, values in means.items():
        for number, name in _own_classes(seller.truth).items():
            columns[f"{what} of {name}"] = values[:, number]
    return pd.DataFrame(columns)
