"""Any fit as a scenario that lists its legs, products and segments."""

from collections.abc import Iterator

import numpy as np

from booksim.learning.estimation.lists import ListModel
from booksim.learning.estimation.logit import LogitModel
from booksim.learning.fitting.choices import rounded
from booksim.model.reactions import without_products
from booksim.model.rivals.carriers import legs_of
from booksim.model.schema.curves import cumulative
from booksim.model.schema.parts import Segment
from booksim.studies.fit.customers import Customers
from booksim.studies.fit.models import Fitted
from booksim.studies.fit.setting import Setting
from booksim.studies.fit.written.choices import list_choices, logit_choice
from booksim.studies.fit.written.traits import SHARE_DECIMALS, Data, attrition, booking_curve

_NOT_KEPT = ("segments", "base", "warnings", "airline", "rivals", "curves", "name", "description", "source")


class AsSegments:
    """The airline alone. What the history doesn't tell stays as it is in a market's old segments."""

    def __init__(self, setting: Setting, fitted: Fitted, customers: Customers) -> None:
        assert setting.scenario is not None
        self._setting = setting
        self._own = setting.scenario
        self._history = setting.history
        self._fitted = fitted
        self._customers = customers

    def data(self) -> Data:
        """All of a scenario but its name, description and source."""
        own = self._own
        seen = set(self._fitted.fitting.evidence.markets.tolist())
        curves: Data = own.model_dump(mode="json", include={"curves"})["curves"]
        segments: list[Data] = []
        for market, old in enumerate(self._old_segments()):
            if market in seen:
                segments += self._segments(market, old, curves)
            else:
                segments += [segment.model_dump(mode="json", exclude_defaults=True) for segment in old]
        supply = own.model_copy(update={"legs": legs_of(own, own.airline), "products": self._setting.products})
        data = {key: value for key, value in supply.to_dict().items() if key not in _NOT_KEPT}
        named = [segment.get("curve") for segment in segments]
        in_use = {name: curves[name] for name in named if isinstance(name, str) and name in curves}
        return data | ({"curves": in_use} if in_use else {}) | {"segments": segments}

    def _old_segments(self) -> list[list[Segment]]:
        """By market, as they choose without the rivals' products."""
        history = self._history
        market_of = dict(zip(history.product_ids, history.product_market.tolist(), strict=True))
        rivals_products = {product.id for product in self._own.products} - market_of.keys()
        by_market: list[list[Segment]] = [[] for _ in history.market_ids]
        for segment in self._own.segments:
            if alone := without_products(segment, rivals_products):
                _, some_product = next(iter(alone.choice.mentions()))
                by_market[market_of[some_product]].append(alone)
        return by_market

    def _segments(self, market: int, old: list[Segment], curves: Data) -> Iterator[Data]:
        """One for each type, or for each list. Their curves go into `curves`."""
        customers = self._customers
        horizon = self._own.horizon
        for number, type_name in enumerate(self._fitted.types):
            name = ":".join(filter(None, (self._history.market_ids[market], type_name)))
            alike = [segment for segment in old if segment.id == name] or old
            shoppers = float(customers.shoppers[number, market])
            if self._history.is_timed:
                curves[name] = booking_curve(self._fitted, customers.come[number, market], horizon)
            else:
                old_demand = sum(segment.customers(horizon) for segment in old)
                shoppers *= old_demand / float(customers.shoppers[:, market].sum())
                curves[name] = self._mean_curve(alike)
            traits = {"curve": name} | _mean_traits(alike, horizon) | attrition(customers, number, [market])
            parts = self._choices(number, market)
            for count, (part, choice) in enumerate(parts, 1):
                own_name = name if len(parts) == 1 else f"{name}#{count}"
                yield {"id": own_name, "demand": rounded(shoppers * part), **traits, "choice": choice}

    def _choices(self, of_type: int, market: int) -> list[tuple[float, Data]]:
        """Each choice model, after its share of the shoppers."""
        fitting = self._fitted.fitting
        model = fitting.models[of_type]
        share = self._customers.share[of_type, market]
        if isinstance(model, ListModel):
            return list_choices(fitting, model, market, share)
        assert isinstance(model, LogitModel)
        return [(1.0, logit_choice(fitting, model, market, share, self._fitted.sensitivity[of_type, market]))]

    def _mean_curve(self, segments: list[Segment]) -> dict[float, float]:
        """By time before departure, for the segments together."""
        horizon = self._own.horizon
        curves = [cumulative(self._own.curve_of(segment), horizon) for segment in segments]
        times = sorted({time for own, _ in curves for time in own} - {0.0}) or [horizon]
        shares = [np.interp(times, *curve) for curve in curves] or [np.ones(1)]
        mean = np.average(shares, axis=0, weights=_weights(segments, horizon) or None)
        return {horizon - time: round(float(share), SHARE_DECIMALS) for time, share in zip(times, mean, strict=True)}


def _weights(segments: list[Segment], horizon: float) -> list[float]:
    demand = [segment.customers(horizon) for segment in segments]
    return demand if any(demand) else [1.0] * len(demand)


def _mean_traits(segments: list[Segment], horizon: float) -> Data:
    """The segments' parties, cancellations and no-shows together, where they have any."""
    weights = np.array(_weights(segments, horizon))
    traits: Data = {}
    for key in ("cancel", "no_show"):
        if any(chances := [getattr(segment, key) for segment in segments]):
            traits[key] = round(float(np.average(chances, weights=weights)), SHARE_DECIMALS)
    largest = max((len(segment.party) for segment in segments), default=1)
    if largest > 1:
        parties = [np.pad(segment.party, (0, largest - len(segment.party))) for segment in segments]
        by_party = weights / [segment.mean_party() for segment in segments]
        traits["party"] = np.average(parties, axis=0, weights=by_party).round(SHARE_DECIMALS).tolist()
    return traits
