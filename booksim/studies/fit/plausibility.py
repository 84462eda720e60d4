"""Signs that a history does not mean what a fit takes it to mean, though each of its rows is in order."""

import numpy as np
import pandas as pd

from booksim.errors import some_of
from booksim.learning.history import History
from booksim.model.arrays import Floats, floats, totals
from booksim.model.schema.scenario import Scenario
from booksim.studies.fit.setting import Setting

FEWEST_MISSING_ZEROS = 20
"""Where so many rows of 0 are to be expected, chance does not leave a history with none."""
FEWEST_SMALL_RISES = 50
"""So many rises that chance could have turned into falls don't come without one fall."""
FAR_OVER_SEATS = 1.5
"""No overbooking leaves a leg with this multiple of its seats on average."""
FULL_LOAD = 0.95
OFTEN_FULL = 0.2
FEWEST_FULL = 10
"""A leg that reaches FULL_LOAD on that share of its departures, and on at least so many, must have closed a class."""
ROUNDED_TIME = 1e-5
"""Times that differ by this share of the horizon are the same, rounded."""
FAR_PRICE_RATIO = 1.5
"""Sales and surcharges seldom move the median price by this factor, either way."""


def doubts_on_history(setting: Setting) -> list[str]:
    """A few sentences for each sign."""
    history = setting.history
    scenario = setting.scenario
    doubts = []
    if history.is_timed:
        doubts += [_about_missing_zeros(history), _about_running_totals(history)]
    if history.is_timed and scenario:
        loads = _loads(setting, scenario)
        doubts += [
            _about_seats(loads),
            _about_advance_purchase(setting, scenario),
            _about_never_closing(setting, scenario, loads),
        ]
    doubts.append(_about_prices(setting))
    return [doubt for doubt in doubts if doubt]


def _about_missing_zeros(history: History) -> str | None:
    """Poisson counts, whatever their means, have at least about ones² / (2 twos) zeros (Chao, 1984)."""
    bookings = history.bookings[history.open > 0]
    zeros, ones, twos = (int(np.count_nonzero(bookings == count)) for count in range(3))
    if zeros or ones**2 / (2 * (twos + 1)) < FEWEST_MISSING_ZEROS:
        return None
    return (
        f"No open product has a row of 0 bookings, though {ones:,} rows have 1. Products that were open but unsold are "
        "probably missing. They count as closed, which makes demand too high and the tastes wrong. Add their rows."
    )


def _about_running_totals(history: History) -> str | None:
    """Demand that grows fast never falls either, so only the rises within Poisson's deviation are evidence."""
    rows = pd.DataFrame(
        {
            "departure": history.stretches.departure[history.stretch],
            "product": history.product,
            "start": history.stretches.start[history.stretch],
            "bookings": history.bookings,
        }
    )
    rows = rows[history.open > 0].sort_values("start", ascending=False)
    later = rows["bookings"]
    earlier = rows.groupby(["departure", "product"])["bookings"].shift()
    rise = later - earlier
    is_small_rise = (rise >= 1) & (rise**2 <= earlier + later)
    if (rise < 0).any() or is_small_rise.sum() < FEWEST_SMALL_RISES:
        return None
    return (
        "No product's bookings ever fall from one stretch to the next, so they look like running totals. Give the "
        "bookings made within each stretch: each total less the one before."
    )


def _loads(setting: Setting, scenario: Scenario) -> pd.DataFrame:
    """By departure, and by leg that has seats and products: those who stay booked, as a share of its seats."""
    history = setting.history
    staying = history.bookings * _share_staying(history, scenario)[history.product]
    rows = pd.DataFrame({"departure": history.stretches.departure[history.stretch], "product": history.product})
    by_product = rows.assign(staying=staying).groupby(["departure", "product"], as_index=False).sum()
    routes = pd.Series([product.legs for product in setting.products], name="leg").explode()
    by_leg = by_product.join(routes, on="product").groupby(["departure", "leg"])["staying"].sum().unstack()
    seats = pd.Series({leg.id: leg.capacity for leg in scenario.legs if leg.capacity})
    return by_leg.div(seats).dropna(axis="columns", how="all")


def _share_staying(history: History, scenario: Scenario) -> Floats:
    """By product. For a column that the history lacks, the scenario's highest chance stands in."""
    products = len(history.product_ids)
    booked = totals(history.product, history.bookings, products)
    staying = booked.copy()
    if history.cancellations is None:
        staying *= 1 - max((segment.cancel for segment in scenario.segments), default=0.0)
    else:
        staying -= totals(history.product, history.cancellations, products)
    if history.no_shows is None:
        staying *= 1 - max((segment.no_show for segment in scenario.segments), default=0.0)
    else:
        staying -= totals(history.product, history.no_shows, products)
    share: Floats = np.divide(np.maximum(staying, 0), booked, out=np.ones(products), where=booked > 0)
    return share


def _about_seats(loads: pd.DataFrame) -> str | None:
    means = loads.mean()
    overfull = means[means > FAR_OVER_SEATS]
    if overfull.empty:
        return None
    return (
        f"Bookings net of cancellations average up to {overfull.max():.1f} times the scenario's seats on these legs: "
        f"{some_of(list(overfull.index))}. Check the seats, that bookings are not running totals, and that each "
        "departure is one day's."
    )


def _about_advance_purchase(setting: Setting, scenario: Scenario) -> str | None:
    history = setting.history
    assert setting.deadlines is not None
    deadline = setting.deadlines[history.product]
    rounding = ROUNDED_TIME * scenario.horizon
    starts_inside = history.stretches.start[history.stretch] <= deadline + rounding
    ends_inside = history.stretches.end[history.stretch] < deadline - rounding
    is_too_late = (history.open > 0) & starts_inside & ends_inside
    if not is_too_late.any():
        return None
    names = [history.product_ids[product] for product in np.unique(history.product[is_too_late])]
    mend = "A row of 0 means open but unsold, so leave out the rows of closed classes, or give them an `open` of 0."
    if history.bookings[is_too_late].any():
        mend = "They were also booked then, so check the scenario's advance_purchase."
    return f"The history has these products open inside their advance purchase: {some_of(names)}. {mend}"


def _about_never_closing(setting: Setting, scenario: Scenario, loads: pd.DataFrame) -> str | None:
    history = setting.history
    stretches = history.stretches
    assert setting.deadlines is not None
    times_full = (loads >= FULL_LOAD).sum()
    full = times_full[times_full >= max(FEWEST_FULL, OFTEN_FULL * len(loads))]
    if full.empty:
        return None
    lengths = (stretches.start - stretches.end)[history.stretch]
    time_open = totals(history.product, history.open * lengths, len(history.product_ids))
    time_allowed = stretches.start.max() - np.maximum(stretches.end.min(), setting.deadlines)
    time_closed = time_allowed * len(history.departure_ids) - time_open
    if (time_closed[time_open > 0] > ROUNDED_TIME * scenario.horizon).any():
        return None
    return (
        f"The history has everything always open, though these legs often fill: {some_of(list(full.index))}. If closed "
        "classes stand as rows of 0, they pass for unwanted. Leave those rows out, or give them an `open` of 0."
    )


def _about_prices(setting: Setting) -> str | None:
    history = setting.history
    if history.price is None or setting.fares is None:
        return None
    is_priced = (history.open > 0) & (setting.fares[history.product] > 0)
    if not is_priced.any():
        return None
    price = history.price[is_priced]
    product = history.product[is_priced]
    ranges = [own.price_range or (own.fare, own.fare) for own in setting.products]
    lowest = floats(low for low, _ in ranges)[product]
    highest = floats(high for _, high in ranges)[product]
    is_near = (price >= lowest / FAR_PRICE_RATIO) & (price <= highest * FAR_PRICE_RATIO)
    if np.count_nonzero(is_near) >= np.count_nonzero(~is_near):
        return None
    ratio = float(np.median(price[~is_near] / setting.fares[product[~is_near]]))
    how_far = f"1/{1 / ratio:.3g} of" if 0 < ratio < 1 else f"{ratio:,.1f} times"
    return (
        f"Most of the history's prices are far from the scenario's fares: typically {how_far} them. The fitted "
        "customers' reaction to fares is then wrong. Give both in one currency."
    )
