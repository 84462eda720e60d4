"""A fit's checks and tables. Together they can cost more than the fit, so each is made when it is first asked for."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from booksim.learning.fitting.prediction import HeldOut, Predictions
from booksim.learning.fitting.spill import estimate_spill
from booksim.learning.history import Labels
from booksim.model.arrays import totals
from booksim.studies.fit.customers import Customers
from booksim.studies.fit.models import Fitted
from booksim.studies.fit.setting import CLASS, Setting

_RESULTS = "held_out", "markets", "curves", "spill", "predictions"


class Tables:
    """`FitRecord` says what each holds."""

    def __init__(self, setting: Setting, fitted: Fitted) -> None:
        self._setting = setting
        self._fitted = fitted

    def __getstate__(self) -> dict[str, Any]:
        """A copy has all the results, and none of the history."""
        return {name: getattr(self, name) for name in _RESULTS}

    @cached_property
    def _expected(self) -> Predictions:
        return Predictions(self._fitted.fitting)

    @cached_property
    def customers(self) -> Customers:
        return Customers(self._setting, self._fitted, self._expected)

    @cached_property
    def held_out(self) -> HeldOut | None:
        return self._expected.held_out() if self._fitted.fitting.converged else None

    @cached_property
    def markets(self) -> pd.DataFrame:
        return _markets(self._fitted, self.customers)

    @cached_property
    def curves(self) -> pd.DataFrame:
        return _curves(self._fitted, self.customers).iloc[: None if self._fitted.knows_volumes else 0]

    @cached_property
    def spill(self) -> pd.DataFrame:
        fitted = self._fitted
        is_told = fitted.knows_volumes if fitted.model == "lists" else fitted.knows_shoppers
        return _spill(self._setting, self._expected, is_told)

    @cached_property
    def predictions(self) -> pd.DataFrame:
        return _predictions(self._setting, self._expected)


def _markets(fitted: Fitted, customers: Customers) -> pd.DataFrame:
    evidence = fitted.fitting.evidence
    buyers_error, shoppers_error = customers.errors()
    untold = np.full(customers.share.shape, np.nan)
    columns = {
        "shoppers": customers.shoppers if fitted.knows_shoppers else untold,
        "shoppers_error": shoppers_error if fitted.knows_shoppers else untold,
        "buyers": customers.buyers if fitted.knows_volumes else untold,
        "buyers_error": buyers_error if fitted.knows_volumes else untold,
        "share": customers.share if fitted.knows_shoppers else untold,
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
