"""A timetable's fitted customers, as the keys `customer_types` and `demand`."""

from collections.abc import Mapping

import numpy as np

from booksim.learning.fitting.choices import rounded
from booksim.learning.fitting.verdicts import Coefficient
from booksim.model.arrays import Floats
from booksim.readers.airline.parts import CustomerType, Trip
from booksim.storage.yaml_text import Remarks
from booksim.studies.fit.customers import Customers
from booksim.studies.fit.models import Fitted
from booksim.studies.fit.setting import Setting
from booksim.studies.fit.written.traits import SHARE_DECIMALS, Data, attrition, booking_curve

OWN_CURVE = 0.03
"""A market gets a curve of its own if that strays from its type's by more than this share of its shoppers."""
MOST_ELSEWHERE = 0.9999
"""A scenario takes no type of which nobody buys."""
_STAND_IN = "a stand-in: the history can't tell"
_KEPT = {"preferred_times", "party", "forecast", "curve", "cancel", "no_show"}
"""These stay as the scenario has them, unless the history tells them."""


class AsTypes:
    """The keys that take the place of the scenario's own."""

    def __init__(self, setting: Setting, fitted: Fitted, customers: Customers) -> None:
        assert setting.scenario is not None
        assert setting.timetable.airline is not None
        self._setting = setting
        self._fitted = fitted
        self._customers = customers
        self._airline = setting.timetable.airline
        self._horizon = setting.scenario.horizon
        self._markets: list[int] = fitted.fitting.evidence.markets.tolist()

    def data(self) -> Data:
        """Cases tell no demand, so the scenario's own stays."""
        types = {
            name: tastes.model_dump(mode="json", exclude_unset=True)
            for name, tastes in self._airline.customer_types.items()
        }
        for number, name in enumerate(self._fitted.types):
            types[name] = self._type(number, types[name])
        if not self._setting.history.is_timed:
            return {"customer_types": types}
        return {"customer_types": types, "demand": self._demand()}

    def _type(self, number: int, before: Data) -> Data:
        customers = self._customers
        elsewhere = min(1 - (customers.share_buying(number).value or 0.0), MOST_ELSEWHERE)
        keys = {key: value for key, value in before.items() if key in _KEPT}
        keys |= rounded(self._fitted.customer_types[self._fitted.types[number]])
        keys |= attrition(customers, number, self._markets)
        keys["elsewhere"] = round(elsewhere, SHARE_DECIMALS)
        if self._setting.history.is_timed:
            keys["curve"] = booking_curve(self._fitted, self._usual_come(number), self._horizon)
        return {key: keys[key] for key in CustomerType.model_fields if key in keys}

    def _usual_come(self, of_type: int) -> Floats:
        come: Floats = np.average(self._customers.come[of_type], axis=0, weights=self._customers.buyers[of_type])
        return come

    def _demand(self) -> list[Data]:
        """A trip that the history lacks keeps its rows."""
        customers = self._customers
        market_of_trip = self._fitted_trips()
        parties = {(row.trip, row.type): list(row.party) for row in self._airline.demand if row.party}
        usual_come = [self._usual_come(number) for number in range(len(self._fitted.types))]
        rows = []
        for trip, market in market_of_trip.items():
            for number, name in enumerate(self._fitted.types):
                shoppers = rounded(float(customers.shoppers[number, market]))
                row: Data = {"from": trip[0], "to": trip[1], "type": name, "demand": shoppers}
                if (trip, name) in parties:
                    row["party"] = parties[trip, name]
                come = customers.come[number, market]
                if np.abs(come - usual_come[number]).max() > OWN_CURVE:
                    row["curve"] = booking_curve(self._fitted, come, self._horizon)
                rows.append(row)
        unseen = [row for row in self._airline.demand if row.trip not in market_of_trip]
        for_budgets = {"reference_fare", "currency"}
        return rows + [row.model_dump(mode="json", exclude_none=True, exclude=for_budgets) for row in unseen]

    def _fitted_trips(self) -> dict[Trip, int]:
        """The market of each trip that the history has."""
        history = self._setting.history
        trip_of = {product.id: trip for trip, own in self._setting.timetable.products.items() for product in own}
        seen = set(self._markets)
        return {
            trip_of[name]: market
            for name, market in zip(history.product_ids, history.product_market.tolist(), strict=True)
            if name in trip_of and market in seen
        }


def type_remarks(fitted: Fitted, coefficients: Mapping[str, Coefficient]) -> Remarks:
    """For each fitted key, its standard error, or that it is no estimate."""
    remarks: dict[tuple[object, ...], str] = {}
    for name in fitted.types:
        if fitted.assumed_share is not None:
            remarks["customer_types", name, "elsewhere"] = _STAND_IN
        for path, coefficient in coefficients.items():
            if path.startswith(f"{name}."):
                keys = path.removeprefix(f"{name}.").split(".", 1)
                remarks["customer_types", name, *keys] = _remark(coefficient)
    return remarks


def _remark(coefficient: Coefficient) -> str:
    if coefficient.value is None:
        return _STAND_IN
    if not coefficient.error:
        return ""
    error = f"± {coefficient.error:.2g}"
    return f"{error}, but see above" if coefficient.doubt else error
