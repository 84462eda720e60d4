"""A scenario with the fitted customers in place of its own.

A timetable's customer types are written as such, in a file that is `based_on` the user's. Any other fit is written
with all its legs, products and segments.
"""

import os
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from booksim.errors import InputError
from booksim.learning.estimation.lists import ListModel
from booksim.learning.estimation.logit import LogitModel
from booksim.learning.fitting.fitting import Fitting
from booksim.learning.fitting.verdicts import Coefficient
from booksim.model.arrays import Floats
from booksim.model.reactions import without_products
from booksim.model.rivals.carriers import legs_of
from booksim.model.schema.curves import cumulative
from booksim.model.schema.parts import Segment
from booksim.model.schema.scenario import Scenario
from booksim.readers.bundled import bundled_scenarios, find_scenario
from booksim.readers.changes.based_on import BASED_ON
from booksim.readers.changes.recipe import Change
from booksim.readers.document import Document
from booksim.readers.scenario import load_recipe, load_scenario
from booksim.storage.files import new_file, refuse_to_replace, require_room
from booksim.storage.yaml_text import yaml_text
from booksim.studies.fit.choices import list_choices, logit_choice, rounded
from booksim.studies.fit.customers import Customers
from booksim.studies.fit.models import Fitted
from booksim.studies.fit.setting import Setting

Data = dict[str, Any]

NO_SCENARIO = "A fitted scenario takes its legs and fares from yours. Name that with --scenario."
LEAST_VARIATION = 0.01
"""Demand that varies less than this between departures is written as not varying."""
OWN_CURVE = 0.03
"""A market gets a curve of its own if that strays from its type's by more than this share of its shoppers."""
COMMENT_WIDTH = 110
_KEPT_OF_A_TYPE = {"preferred_times", "party", "forecast", "curve", "cancel", "no_show"}
_NOT_KEPT = ("segments", "base", "warnings", "airline", "rivals", "curves")


def uncertainty_of(fitting: Fitting) -> dict[str, float]:
    """As a scenario has it."""
    spread = fitting.likelihood.spread
    variation = {"network": spread.network**0.5, "market": spread.market**0.5}
    return {key: round(value, 3) if value >= LEAST_VARIATION else 0.0 for key, value in variation.items()}


def check_scenario_place(path: Path, overwrite: bool, history: object, scenario: object) -> None:
    """Raise InputError unless a fitted scenario may be written at `path`."""
    if scenario is None:
        raise InputError(f"--out {path}: {NO_SCENARIO}")
    require_room(path)
    refuse_to_replace(path, overwrite)


class FittedScenario:
    """Written when it is first asked for."""

    def __init__(
        self,
        setting: Setting,
        fitted: Fitted,
        customers: Customers,
        coefficients: Mapping[str, Coefficient],
        caveats: Sequence[str],
    ) -> None:
        assert setting.scenario is not None
        self._setting = setting
        self._own = setting.scenario
        self._fitted = fitted
        self._customers = customers
        self._coefficients = coefficients
        self._caveats = caveats
        self._history = setting.history
        self._markets = fitted.fitting.evidence.markets.tolist()
        timetable = setting.timetable
        is_as_first_built = all(timetable.first_offer[trip] == own for trip, own in timetable.products.items())
        self._has_types = bool(fitted.customer_types) and is_as_first_built and not self._own.rival_specs()

    @cached_property
    def scenario(self) -> Scenario:
        """Loaded."""
        if not self._has_types:
            return load_scenario(self._listed())
        change = Change(keys=Document(self._as_types(), self._history.source))
        return load_recipe(self._setting.recipe.then(change), self._own.warnings)

    def save(self, path: str | os.PathLike[str], overwrite: bool) -> None:
        """Raises InputError if the file exists, or is one that the fit was made from."""
        refuse_to_replace(Path(path), overwrite)
        question = self._setting.question
        base = find_scenario(Path(question.scenario)) if isinstance(question.scenario, str | os.PathLike) else None
        sources = [base, question.history] if isinstance(question.history, str | os.PathLike) else [base]
        if any(source and Path(source).resolve() == Path(path).resolve() for source in sources):
            raise InputError(f"{path}: the fit was made from this file, so it is left alone. Choose another name.")
        data = self._listed()
        if self._has_types and base:
            data = {BASED_ON: _reference(base, Path(path))} | self._as_types()
        with new_file(Path(path)) as draft:
            draft.write_text(self._comments() + yaml_text(data), encoding="utf-8")

    def _comments(self) -> str:
        errors = [
            f"{name} {value:.3g} ± {error:.2g}"
            for name, (value, error, _) in self._coefficients.items()
            if self._fitted.customer_types and value is not None and error is not None
        ]
        paragraphs = [*self._caveats, *([f"Estimates and standard errors: {'; '.join(errors)}."] if errors else [])]
        lines = [line for text in paragraphs for line in textwrap.wrap(text, COMMENT_WIDTH, subsequent_indent="  ")]
        return "".join(f"# {line}\n" for line in lines)

    def _heading(self) -> Data:
        history = self._history
        size = f"{len(history.departure_ids):,} {'departures' if history.is_timed else 'cases'}"
        share = self._setting.question.share
        anchor = "" if share is None else f", given a share of {share:g}"
        heading: Data = {
            "name": f"{self._own.name}-fitted",
            "description": f"{self._own.name}, with customers fitted to a booking history.",
            "source": f"booksim fit of {history.source}: {history.bookings.sum():,.0f} bookings in {size}; "
            f"model {self._fitted.model}{anchor}.",
        }
        if (assumed := self._fitted.assumed_share) is not None:
            heading["warnings"] = [
                f"{history.source} could not tell the share of shoppers who buy. {assumed:g} is assumed."
            ]
        if history.is_timed:
            heading |= {"arrivals": "poisson", "uncertainty": uncertainty_of(self._fitted.fitting)}
        return heading

    def _curve(self, come: Floats) -> dict[float, float]:
        """By time before departure. Nobody comes at times that the history lacks."""
        edges = self._fitted.fitting.evidence.observations.edges.tolist()
        points = zip(edges, [0.0, *np.minimum(come, 1.0).round(4).tolist()], strict=True)
        inner = {
            int(time) if time.is_integer() else time: share for time, share in points if 0 < time < self._own.horizon
        }
        return inner or {0: 1.0}

    def _attrition(self, of_type: int, markets: Sequence[int]) -> Data:
        customers = self._customers
        weights = customers.buyers[of_type, markets]
        return {
            key: round(float(np.average(chances.value[of_type, markets], weights=weights)), 4)
            for key, chances in (("cancel", customers.cancel), ("no_show", customers.no_show))
            if chances
        }

    def _as_types(self) -> Data:
        airline = self._setting.timetable.airline
        assert airline is not None
        customers = self._customers
        types = {
            name: tastes.model_dump(mode="json", exclude_unset=True) for name, tastes in airline.customer_types.items()
        }
        usual_come = []
        for number, (name, keys) in enumerate(self._fitted.customer_types.items()):
            usual_come.append(np.average(customers.come[number], axis=0, weights=customers.buyers[number]))
            elsewhere = min(1 - (customers.share_buying(number).value or 0.0), 0.9999)
            kept = {key: value for key, value in types[name].items() if key in _KEPT_OF_A_TYPE}
            types[name] = (
                rounded(keys | {"elsewhere": round(elsewhere, 4)}) | kept | self._attrition(number, self._markets)
            )
            if self._history.is_timed:
                types[name]["curve"] = self._curve(usual_come[number])
        if not self._history.is_timed:
            return self._heading() | {"customer_types": types}

        trip_of = {product.id: trip for trip, own in self._setting.timetable.products.items() for product in own}
        market_of = dict(
            zip(map(trip_of.get, self._history.product_ids), self._history.product_market.tolist(), strict=True)
        )
        fitted_trips = {trip: market for trip, market in market_of.items() if trip and market in self._markets}
        parties = {(row.trip, row.type): list(row.party) for row in airline.demand if row.party}
        rows = []
        for trip, market in fitted_trips.items():
            for number, name in enumerate(self._fitted.types):
                row: Data = {
                    "from": trip[0],
                    "to": trip[1],
                    "type": name,
                    "demand": rounded(customers.shoppers[number, market]),
                }
                if np.abs(customers.come[number, market] - usual_come[number]).max() > OWN_CURVE:
                    row["curve"] = self._curve(customers.come[number, market])
                rows.append(row | ({"party": parties[trip, name]} if (trip, name) in parties else {}))
        unseen = [row for row in airline.demand if row.trip not in fitted_trips]
        rows += [
            row.model_dump(mode="json", exclude_none=True, exclude={"reference_fare", "currency"}) for row in unseen
        ]
        return self._heading() | {"customer_types": types, "demand": rows}

    def _listed(self) -> Data:
        own = self._own
        history = self._history
        market_of = dict(zip(history.product_ids, history.product_market.tolist(), strict=True))
        rivals_products = {product.id for product in own.products} - market_of.keys()
        before: dict[int, list[Segment]] = {market: [] for market in range(len(history.market_ids))}
        for segment in own.segments:
            if alone := without_products(segment, rivals_products):
                before[market_of[next(name for _, name in alone.choice.mentions())]].append(alone)

        curves: Data = own.to_dict().get("curves", {})
        segments: list[Data] = []
        for market, old in before.items():
            if market in self._markets:
                segments += self._segments(market, old, curves)
            else:
                segments += [segment.model_dump(mode="json", exclude_defaults=True) for segment in old]
        supply = own.model_copy(update={"legs": legs_of(own, own.airline), "products": self._setting.products})
        data = {key: value for key, value in supply.to_dict().items() if key not in _NOT_KEPT}
        settings = {key: value for key, value in data.items() if key not in ("legs", "products")}
        named_curves = {"curves": curves} if curves else {}
        listing = {"legs": data["legs"], "products": data["products"], "segments": segments}
        return {"format": data["format"]} | self._heading() | settings | self._heading() | named_curves | listing

    def _segments(self, market: int, old: list[Segment], curves: Data) -> Iterator[Data]:
        """What the history doesn't tell stays as it is in the market's old segments. Their curves go into `curves`."""
        fitting = self._fitted.fitting
        customers = self._customers
        horizon = self._own.horizon
        old_demand = [segment.customers(horizon) for segment in old]
        for number, (model, type_name) in enumerate(zip(fitting.models, self._fitted.types, strict=True)):
            name = ":".join(filter(None, (self._history.market_ids[market], type_name)))
            alike = [segment for segment in old if segment.id == name] or old
            shoppers = customers.shoppers[number, market]
            if self._history.is_timed:
                curves[name] = self._curve(customers.come[number, market])
            else:
                shoppers *= sum(old_demand) / customers.shoppers[:, market].sum()
                curves[name] = self._mean_curve(alike)
            traits = {"curve": name} | _mean_traits(alike, horizon) | self._attrition(number, [market])
            if isinstance(model, ListModel):
                parts = list_choices(fitting, model, market, customers.share[number, market])
            else:
                assert isinstance(model, LogitModel)
                sensitivity = self._fitted.sensitivity[number, market]
                parts = [(1.0, logit_choice(fitting, model, market, customers.share[number, market], sensitivity))]
            for count, (part, choice) in enumerate(parts, 1):
                own_name = name if len(parts) == 1 else f"{name}#{count}"
                yield {"id": own_name, "demand": rounded(shoppers * part), **traits, "choice": choice}

    def _mean_curve(self, segments: list[Segment]) -> dict[float, float]:
        horizon = self._own.horizon
        curves = [cumulative(self._own.curve_of(segment), horizon) for segment in segments]
        times = sorted({time for own, _ in curves for time in own} - {0.0}) or [horizon]
        shares = [np.interp(times, *curve) for curve in curves] or [np.ones(1)]
        mean = np.average(shares, axis=0, weights=_weights(segments, horizon) or None)
        return {horizon - time: round(float(share), 4) for time, share in zip(times, mean, strict=True)}


def _weights(segments: list[Segment], horizon: float) -> list[float]:
    demand = [segment.customers(horizon) for segment in segments]
    return demand if any(demand) else [1.0] * len(demand)


def _mean_traits(segments: list[Segment], horizon: float) -> Data:
    """The segments' parties, cancellations and no-shows together, where they have any."""
    weights = np.array(_weights(segments, horizon))
    traits: Data = {}
    for key in ("cancel", "no_show"):
        if any(chances := [getattr(segment, key) for segment in segments]):
            traits[key] = round(float(np.average(chances, weights=weights)), 4)
    largest = max((len(segment.party) for segment in segments), default=1)
    if largest > 1:
        parties = [np.pad(segment.party, (0, largest - len(segment.party))) for segment in segments]
        by_party = weights / [segment.mean_party() for segment in segments]
        traits["party"] = np.average(parties, axis=0, weights=by_party).round(4).tolist()
    return traits


def _reference(base: Path, written: Path) -> str:
    """How a file at `written` names another."""
    if bundled_scenarios().get(base.stem) == base:
        return base.stem
    try:
        return Path(os.path.relpath(base.resolve(), written.resolve().parent)).as_posix()
    except ValueError:  # they are on different drives
        return base.resolve().as_posix()
