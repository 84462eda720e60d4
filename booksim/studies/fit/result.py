"""What a fit has found."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from booksim.errors import InputError
from booksim.learning.fitting.prediction import HeldOut
from booksim.learning.fitting.verdicts import Coefficient
from booksim.model.schema.scenario import Scenario
from booksim.studies.fit.fitted_scenario import FittedScenario
from booksim.studies.fit.tables import Tables
from booksim.studies.fit.written.place import NO_SCENARIO
from booksim.studies.results.summary import JSON_FORMAT, plain_rows


@dataclass
class FitRecord:
    """Customers fitted to a history. A figure that the history cannot tell is None, or NaN in a table.

    Attributes:
        history: The history's name.
        model: "mnl", "nested" or "lists".
        is_timed: False for a history of cases, which tells choices and no volumes.
        rows, departures, bookings: The history's size. Each case counts as a departure.
        log_likelihood: Of what was bought, given a purchase.
        converged: Whether the search ended at a maximum. If not, no coefficient is given.
        coefficients: By name, each with a `value`, its standard `error`, and any `doubt` in words. A product's is its
            utility against its market's best seller, a type's is a key of that type, and a list's is its share of the
            market's buyers.
        share: Of the shoppers who buy with everything open. One that was given has no error.
        shoppers: For one departure, in all markets.
        uncertainty: The coefficients of variation of demand between departures, for the `network` and each `market`.
        warnings: What the history could not tell, and what was passed over.
        doubts: Those of the warnings that put the whole fit in doubt. The fitted scenario repeats them.
    """

    history: str
    model: str
    is_timed: bool
    rows: int
    departures: int
    bookings: float
    log_likelihood: float
    converged: bool
    coefficients: dict[str, Coefficient] = field(repr=False)
    share: Coefficient
    shoppers: Coefficient
    uncertainty: dict[str, float] | None
    warnings: list[str] = field(repr=False)
    doubts: list[str] = field(repr=False)
    _tables: Tables = field(repr=False)
    _fitted_scenario: FittedScenario | None = field(repr=False)

    @property
    def markets(self) -> pd.DataFrame:
        """A row for each market and `type`, for one departure.

        It has `shoppers`, `shoppers_error`, `buyers` with everything open, `buyers_error`, `share`, `cancel`,
        `cancel_error`, `no_show` and `no_show_error`.
        """
        return self._tables.markets

    @property
    def curves(self) -> pd.DataFrame:
        """A row for each market, `type` and period: its `start` and `end`, and the share who have `come` by its end."""
        return self._tables.curves

    @property
    def spill(self) -> pd.DataFrame:
        """A row for each market, for one departure: `bookings`, `spill` and `recapture`."""
        return self._tables.spill

    @property
    def held_out(self) -> HeldOut | None:
        """How the model and independent demand foretell each fifth departure, when fitted to the others."""
        return self._tables.held_out

    @property
    def predictions(self) -> pd.DataFrame:
        """A row for each `class`, or product if there is no scenario, and period.

        It has the period's `start` and `end` before departure, and the bookings of one departure: `actual`,
        `predicted`, and under `independent` demand.
        """
        return self._tables.predictions

    @property
    def has_scenario(self) -> bool:
        """Whether there is a `scenario`."""
        return self._fitted_scenario is not None and self.converged

    @property
    def scenario(self) -> Scenario:
        """The scenario with the fitted customers. Raises InputError if the fit had none, or did not converge."""
        return self._writable().scenario

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write `scenario` as YAML or JSON. Raises as that does, and if the file exists or the fit was made from it."""
        self._writable().save(Path(path), overwrite)

    def _writable(self) -> FittedScenario:
        if self._fitted_scenario is None:
            raise InputError(NO_SCENARIO)
        if not self.converged:
            raise InputError(
                f"{self.history}: the fit did not converge, so there is no scenario. Try a simpler model, or --share."
            )
        return self._fitted_scenario

    def to_json(self) -> dict[str, Any]:
        """What `fit --json` prints, as plain data."""
        spill = self.spill[["spill", "recapture"]].sum(min_count=1).to_frame().T
        return {
            "format": JSON_FORMAT,
            "history": self.history,
            "model": self.model,
            "rows": self.rows,
            "departures" if self.is_timed else "cases": self.departures,
            "bookings": self.bookings,
            "converged": self.converged,
            "log_likelihood": self.log_likelihood,
            "coefficients": {name: _as_json(coefficient) for name, coefficient in self.coefficients.items()},
            "share": _as_json(self.share),
            "shoppers": _as_json(self.shoppers),
            "uncertainty": self.uncertainty,
            **plain_rows(spill)[0],
            "held_out": self.held_out and _held_out_as_json(self.held_out),
            "markets": plain_rows(self.markets),
            "spill_by_market": plain_rows(self.spill),
            "curves": plain_rows(self.curves),
            "predictions": plain_rows(self.predictions),
            "warnings": self.warnings,
        }


def _as_json(coefficient: Coefficient) -> dict[str, Any]:
    doubt = {"doubt": coefficient.doubt} if coefficient.doubt else {}
    return {"value": coefficient.value, "error": coefficient.error, **doubt}


def _held_out_as_json(held_out: HeldOut) -> dict[str, Any]:
    return {
        "departures": held_out.departures,
        "bookings": held_out.bookings,
        "log_likelihood": held_out.fitted.log_likelihood,
        "independent_log_likelihood": held_out.independent.log_likelihood,
        "gain": held_out.gain,
        "error": held_out.fitted.error,
        "independent_error": held_out.independent.error,
    }
