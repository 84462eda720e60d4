"""Run a fit from its question to its result."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from booksim.activity import doing
from booksim.learning.fitting.prediction import Predictions
from booksim.learning.fitting.spill import estimate_spill
from booksim.learning.fitting.verdicts import Coefficient, messages
from booksim.learning.history import Labels
from booksim.model.arrays import totals
from booksim.studies.fit.caveats import caveats_of
from booksim.studies.fit.customer_types import fit_customer_types, has_customer_types
from booksim.studies.fit.customers import Customers
from booksim.studies.fit.fitted_scenario import FittedScenario, uncertainty_of
from booksim.studies.fit.models import Fitted, fit_logit
from booksim.studies.fit.preference_lists import fit_lists
from booksim.studies.fit.question import Question
from booksim.studies.fit.result import FitRecord
from booksim.studies.fit.setting import CLASS, Setting

WIDEST_TYPE_ERROR = 0.15
"""A type's share, or its share elsewhere, with a larger standard error is mostly the scenario's guess."""


def run_fit(question: Question) -> FitRecord:
    """Raises InputError."""
    with doing("reading the history"):
        setting = Setting(question)
    with doing("fitting"):
        fitted = _fit(setting)
    with doing("checking the fit"):
        predictions = Predictions(fitted.fitting)
        held_out = predictions.held_out()
    fitting = fitted.fitting
    history = setting.history
    customers = Customers(setting, fitted, predictions)
    coefficients = fitted.coefficients | _of_types(fitted, customers)
    caveats = [*messages(coefficients), *fitted.notes, *caveats_of(setting, fitted, held_out)]
    knows_volumes = history.is_timed and fitting.converged
    knows_shoppers = knows_volumes and fitted.assumed_share is None
    untold = Coefficient(None, None)
    share = customers.share_buying() if knows_shoppers else untold
    return FitRecord(
        history=history.source,
        model=fitted.model,
        is_timed=history.is_timed,
        rows=len(history.product),
        departures=len(history.departure_ids),
        bookings=float(history.bookings.sum()),
        log_likelihood=fitting.likelihood.of_choices(fitting.values)[0],
        converged=fitting.converged,
        coefficients=coefficients,
        share=share if question.share is None else Coefficient(question.share, None),
        shoppers=customers.all_shoppers() if knows_shoppers else untold,
        markets=_markets(fitted, customers, knows_volumes, knows_shoppers),
        curves=_curves(fitted, customers).iloc[: None if knows_volumes else 0],
        uncertainty=uncertainty_of(fitting) if knows_volumes and fitting.likelihood.spread.is_told else None,
        spill=_spill(setting, predictions, knows_volumes and (knows_shoppers or fitted.model == "lists")),
        held_out=held_out if fitting.converged else None,
        predictions=_predictions(setting, predictions),
        warnings=[*setting.warnings, *caveats],
        _fitted_scenario=FittedScenario(setting, fitted, customers, coefficients, caveats)
        if setting.scenario
        else None,
    )


def _fit(setting: Setting) -> Fitted:
    if has_customer_types(setting):
        return fit_customer_types(setting)
    return fit_lists(setting) if setting.question.model == "lists" else fit_logit(setting)


def _of_types(fitted: Fitted, customers: Customers) -> dict[str, Coefficient]:
    """What the scenario's own types have beside their dislikes."""
    coefficients: dict[str, Coefficient] = {}
    are_told = fitted.fitting.converged and fitted.are_types_apart
    for number, name in enumerate(fitted.customer_types if are_told else ()):
        buying = customers.share_buying(number)
        own = {}
        if fitted.assumed_share is None:
            own["elsewhere"] = Coefficient(1 - (buying.value or 0.0), buying.error)
        if fitted.fitting.has_types:
            own["share"] = customers.share_of_shoppers(number)
        for key, chances in (("cancel", customers.cancel), ("no_show", customers.no_show)):
            if chances and fitted.fitting.has_types:
                own[key] = Coefficient(float(chances.value[number, 0]), float(chances.error[number, 0]))
        for key, coefficient in own.items():
            is_told = (coefficient.error or 0.0) < WIDEST_TYPE_ERROR
            untold = Coefficient(None, None, "it sets the types apart too little. Fit fewer types, or more departures")
            coefficients[f"{name}.{key}"] = coefficient if is_told else untold
    return coefficients


def _markets(fitted: Fitted, customers: Customers, knows_volumes: bool, knows_shoppers: bool) -> pd.DataFrame:
    evidence = fitted.fitting.evidence
    buyers_error, shoppers_error = customers.errors()
    untold = np.full(customers.share.shape, np.nan)
    columns = {
        "shoppers": customers.shoppers if knows_shoppers else untold,
        "shoppers_error": shoppers_error if knows_shoppers else untold,
        "buyers": customers.buyers if knows_volumes else untold,
        "buyers_error": buyers_error if knows_volumes else untold,
        "share": customers.share if knows_shoppers else untold,
    }
    for key, chances in (("cancel", customers.cancel), ("no_show", customers.no_show)):
        columns[key], columns[f"{key}_error"] = chances or (untold, untold)
    names = [evidence.history.market_ids[market] for market in evidence.markets]
    by_row = {key: own[:, evidence.markets].T.ravel() for key, own in columns.items()}
    return pd.DataFrame(_every_combination({"market": names, "type": fitted.types}) | by_row)


def _every_combination(levels: dict[str, ArrayLike]) -> dict[str, NDArray[Any]]:
    """Columns in which the last of the levels changes fastest."""
    grids = np.meshgrid(*levels.values(), indexing="ij")
    return {name: grid.ravel() for name, grid in zip(levels, grids, strict=True)}


def _curves(fitted: Fitted, customers: Customers) -> pd.DataFrame:
    evidence = fitted.fitting.evidence
    edges = evidence.observations.edges
    names = [evidence.history.market_ids[market] for market in evidence.markets]
    rows = _every_combination({"market": names, "type": fitted.types, "start": edges[:-1]})
    come = customers.come[:, evidence.markets].transpose(1, 0, 2)
    return pd.DataFrame(rows | {"end": np.resize(edges[1:], come.size), "come": come.ravel()})


def _spill(setting: Setting, predictions: Predictions, is_told: bool) -> pd.DataFrame:
    evidence = predictions.fitting.evidence
    runs = evidence.observations.runs
    markets = len(setting.history.market_ids)
    departures = np.maximum(np.bincount(runs.market, minlength=markets), 1)
    spilled, recaptured = estimate_spill(predictions, setting.deadlines) if is_told else (np.nan, np.nan)
    bookings = totals(runs.market, runs.bookings, markets) / departures
    table = pd.DataFrame(
        {"market": setting.history.market_ids, "bookings": bookings, "spill": spilled, "recapture": recaptured}
    )
    return table.iloc[evidence.markets].reset_index(drop=True)


def _predictions(setting: Setting, predictions: Predictions) -> pd.DataFrame:
    history = setting.history
    edges = predictions.fitting.evidence.observations.edges
    by_product = Labels(np.arange(len(history.product_ids)), history.product_ids)
    group, names = setting.labels_by_product(CLASS) if setting.scenario else by_product
    tables = {
        "actual": predictions.actual,
        "predicted": predictions.by_type.sum(axis=0),
        "independent": predictions.independent,
    }
    columns = {"end": np.tile(edges[1:], len(names))}
    for key, table in tables.items():
        by_group = np.stack([totals(group, of_period, len(names)) for of_period in table.T], axis=1)
        columns[key] = by_group.ravel() / len(history.departure_ids)
    return pd.DataFrame(_every_combination({CLASS: names, "start": edges[:-1]}) | columns)
