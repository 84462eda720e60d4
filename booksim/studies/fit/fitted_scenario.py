"""A scenario with the fitted customers in place of its own, which says what it was fitted from.

A timetable's customer types are written as such, in a file that is `based_on` the user's. Any other fit is written
with all its legs, products and segments.
"""

import json
import os
import textwrap
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from booksim.errors import some_of
from booksim.learning.fitting.fitting import Fitting
from booksim.learning.fitting.verdicts import Coefficient
from booksim.model.schema.scenario import Scenario
from booksim.readers.bundled import find_scenario
from booksim.readers.changes.based_on import BASED_ON
from booksim.readers.changes.recipe import Change
from booksim.readers.document import Document
from booksim.readers.scenario import load_recipe, load_scenario
from booksim.storage.files import new_file
from booksim.storage.yaml_text import yaml_text
from booksim.studies.fit.customers import Customers
from booksim.studies.fit.models import PRICE, Fitted
from booksim.studies.fit.setting import Setting
from booksim.studies.fit.written.customer_types import AsTypes, type_remarks
from booksim.studies.fit.written.place import check_place, files_read, reference
from booksim.studies.fit.written.segments import AsSegments
from booksim.studies.fit.written.traits import Data
from booksim.studies.results.summary import FROM_A_FIT

LEAST_VARIATION = 0.01
"""Demand that varies less than this between departures is written as not varying."""
WIDTH = 110
MOST_ESTIMATES = 40
"""More would bury the scenario under its comments."""


def uncertainty_of(fitting: Fitting) -> dict[str, float]:
    """As a scenario has it."""
    spread = fitting.likelihood.spread
    variation = {"network": spread.network**0.5, "market": spread.market**0.5}
    return {key: round(value, 3) if value >= LEAST_VARIATION else 0.0 for key, value in variation.items()}


class FittedScenario:
    """Written when it is first asked for."""

    def __init__(
        self,
        setting: Setting,
        fitted: Fitted,
        customers: Customers,
        coefficients: Mapping[str, Coefficient],
        caveats: Sequence[str],
        doubts: Sequence[str],
    ) -> None:
        assert setting.scenario is not None
        self._setting = setting
        self._own = setting.scenario
        self._fitted = fitted
        self._customers = customers
        self._coefficients = coefficients
        self._caveats = [caveat for caveat in caveats if caveat not in doubts]
        self._doubts = doubts
        timetable = setting.timetable
        is_as_first_built = all(timetable.first_offer[trip] == own for trip, own in timetable.products.items())
        self._has_types = bool(fitted.customer_types) and is_as_first_built and not self._own.rival_specs()
        # Paths are resolved at once, since the working folder may change before the scenario is saved.
        source = setting.question.scenario
        self._base = find_scenario(Path(source)).resolve() if isinstance(source, str | os.PathLike) else None
        self._sources = files_read(setting.question.history, setting.recipe)

    @cached_property
    def scenario(self) -> Scenario:
        """Loaded."""
        if not self._has_types:
            return load_scenario(self._listed())
        change = Change(keys=Document(self._as_types(), self._setting.history.source))
        return load_recipe(self._setting.recipe.then(change), self._own.warnings)

    def save(self, path: Path, overwrite: bool) -> None:
        """Raises InputError if the file exists, or is one that the fit was made from."""
        check_place(path, overwrite, self._sources)
        if self._has_types and self._base:
            data = {BASED_ON: reference(self._base, path)} | self._as_types()
        else:
            data = self._listed()
        text = json.dumps(data) if path.suffix.lower() == ".json" else self._yaml(data)
        with new_file(path) as draft:
            draft.write_text(text, encoding="utf-8")

    def _as_types(self) -> Data:
        return _tidy(self._heading() | AsTypes(self._setting, self._fitted, self._customers).data())

    def _listed(self) -> Data:
        return _tidy(AsSegments(self._setting, self._fitted, self._customers).data() | self._heading())

    def _heading(self) -> Data:
        history = self._setting.history
        size = f"{len(history.departure_ids):,} {'departures' if history.is_timed else 'cases'}"
        share = self._setting.question.share
        anchor = "" if share is None else f", given a share of {share:g}"
        heading: Data = {
            "name": f"{self._own.name}-fitted",
            "description": f"{self._own.name}, with customers fitted to a booking history.",
            "source": f"booksim fit of {history.source}: {history.bookings.sum():,.0f} bookings in {size}; "
            f"model {self._fitted.model}{anchor}.",
        }
        if warnings := self._warnings():
            heading["warnings"] = warnings
        if history.is_timed:
            heading |= {"arrivals": "poisson", "uncertainty": uncertainty_of(self._fitted.fitting)}
        return heading

    def _warnings(self) -> list[str]:
        """What studies of the scenario repeat."""
        source = self._setting.history.source
        warnings = [f"{FROM_A_FIT} {source}: {doubt}" for doubt in self._doubts]
        if (assumed := self._fitted.assumed_share) is not None:
            warnings.append(f"{source} could not tell the share of shoppers who buy. {assumed:g} is assumed.")
        if unpriced := self._types_without_price():
            warnings.append(
                f"{FROM_A_FIT} {source}: There is no usable coefficient on the price for {some_of(unpriced)}, so "
                "don't trust how they react to fares."
            )
        return warnings

    def _types_without_price(self) -> list[str]:
        """Types that are not told apart have no coefficients of their own, but do have a fitted dislike of price."""
        types = self._fitted.customer_types if self._fitted.are_types_apart else {}
        return [name for name in types if not self._coefficients[f"{name}.{PRICE}"].value]

    def _yaml(self, data: Data) -> str:
        """The caveats come first. Standard errors stand beside their keys, or else below the caveats."""
        comments = [line for caveat in self._caveats for line in _wrapped(caveat)]
        if BASED_ON in data:
            comments.append("± is one standard error. Demand is in shoppers a departure.")
        else:
            comments += self._estimates()
        head = "".join(f"# {''.join(filter(str.isprintable, line))}\n" for line in comments)
        return head + yaml_text(data, WIDTH, type_remarks(self._fitted, self._coefficients))

    def _estimates(self) -> list[str]:
        """Those that the weights are made of. Products and lists show in the segments themselves."""
        products = set(self._setting.history.product_ids)
        lines = [
            f"  {name}: {value:.4g} ± {error:.2g}"
            for name, (value, error, _) in self._coefficients.items()
            if name not in products and value is not None and error is not None
        ]
        if not lines or self._fitted.model == "lists":
            return []
        if len(lines) > MOST_ESTIMATES:
            lines = [f"  ({len(lines) - MOST_ESTIMATES:,} are left out)", *lines[-MOST_ESTIMATES:]]
        return ["The weights come from these estimates, each with its standard error:", *lines]


def _wrapped(paragraph: str) -> list[str]:
    return textwrap.wrap(paragraph, WIDTH - len("# "), subsequent_indent="  ", break_on_hyphens=False)


def _tidy(data: Data) -> Data:
    """The keys in a scenario's usual order, and whole numbers without a decimal point."""
    order = [*Scenario.model_fields, "customer_types", "demand"]
    return {key: _plain(data[key]) for key in sorted(data, key=order.index)}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(value)
    return value
