"""Run a fit from its question to its result."""

from booksim.activity import doing
from booksim.learning.fitting.verdicts import Coefficient, messages
from booksim.studies.fit.caveats import caveats_of, doubts_of
from booksim.studies.fit.customers import Customers
from booksim.studies.fit.fitted_scenario import FittedScenario, uncertainty_of
from booksim.studies.fit.models import Fitted, fit_logit
from booksim.studies.fit.preference_lists import fit_lists
from booksim.studies.fit.question import Question
from booksim.studies.fit.result import FitRecord
from booksim.studies.fit.setting import Setting
from booksim.studies.fit.share import AT_THE_LIMIT, FEWEST_ELSEWHERE
from booksim.studies.fit.tables import Tables
from booksim.studies.fit.types.findings import fit_customer_types, has_customer_types

WIDEST_TYPE_ERROR = 0.15
"""A type's share, or its share elsewhere, with a larger standard error is mostly the scenario's guess."""


def run_fit(question: Question) -> FitRecord:
    """Raises InputError."""
    with doing("reading the history"):
        setting = Setting(question)
    with doing("fitting"):
        fitted = _fit(setting)
    fitting = fitted.fitting
    history = setting.history
    tables = Tables(setting, fitted)
    with doing("checking the fit"):
        coefficients = fitted.coefficients
        if fitted.customer_types:
            coefficients = coefficients | _of_types(fitted, tables.customers)
        doubts = doubts_of(setting, fitted, tables)
        caveats = [*doubts, *messages(coefficients), *fitted.notes, *caveats_of(setting, fitted, tables)]
    untold = Coefficient(None, None)
    share = tables.customers.share_buying() if fitted.knows_shoppers else untold
    scenario = None
    if setting.scenario:
        scenario = FittedScenario(setting, fitted, tables.customers, coefficients, caveats, doubts)
    return FitRecord(
        history=history.source,
        model=fitted.model,
        is_timed=history.is_timed,
        rows=len(history.product),
        departures=len(history.departure_ids),
        bookings=float(history.bookings.sum()),
        log_likelihood=fitting.log_likelihood(),
        converged=fitting.converged,
        coefficients=coefficients,
        share=share if question.share is None else Coefficient(question.share, None),
        shoppers=tables.customers.all_shoppers() if fitted.knows_shoppers else untold,
        uncertainty=uncertainty_of(fitting) if fitted.knows_volumes and fitting.likelihood.spread.is_told else None,
        warnings=[*setting.warnings, *caveats],
        doubts=doubts,
        _tables=tables,
        _fitted_scenario=scenario,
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
        own = {}
        if fitted.assumed_share is None:
            own["elsewhere"] = _elsewhere(customers.share_buying(number))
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


def _elsewhere(buying: Coefficient) -> Coefficient:
    elsewhere = 1 - (buying.value or 0.0)
    if elsewhere < FEWEST_ELSEWHERE:
        return Coefficient(None, None, AT_THE_LIMIT)
    return Coefficient(elsewhere, buying.error)
