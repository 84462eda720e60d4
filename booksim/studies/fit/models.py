"""Fit a logit or a nested logit, and hold what any model's fit has found."""

import re
from dataclasses import dataclass, field

import numpy as np

from booksim.errors import InputError
from booksim.learning.estimation.demand import Guess
from booksim.learning.estimation.parameters import Parameters
from booksim.learning.fitting.design import Design, Role, Term
from booksim.learning.fitting.evidence import Evidence
from booksim.learning.fitting.fitting import Fitting
from booksim.learning.fitting.verdicts import Coefficient
from booksim.model.arrays import Floats
from booksim.studies.fit.setting import CLASS, Setting
from booksim.studies.fit.share import USUAL_SHARE, StandIn, settle_with_share

PRICE = "price"
NEST_SCALE = "nest_scale"

_A_PRICE = re.compile(r"(?i)(?<![a-z])(price|fare|cost|tariff)s?(?![a-z])")


@dataclass
class Fitted:
    """A finished fit.

    Attributes:
        types: The name of each of `fitting.models`. One alone may have none.
        sensitivity: By type and market, the utility lost to a unit of money. 0 if it is not told.
        stand_in: What stands in for a share that is neither given nor told.
        customer_types: By name, the keys that were fitted, if those were the scenario's own types.
        are_types_apart: False if one type explains the history as well as several.
        doubts: Like `notes`, but the fitted scenario repeats them.
    """

    model: str
    fitting: Fitting
    coefficients: dict[str, Coefficient]
    types: list[str]
    sensitivity: Floats
    stand_in: StandIn | None = None
    notes: list[str] = field(default_factory=list)
    customer_types: dict[str, dict[str, object]] = field(default_factory=dict)
    are_types_apart: bool = True
    doubts: list[str] = field(default_factory=list)

    @property
    def assumed_share(self) -> float | None:
        """None if the share is given or told."""
        return self.stand_in.share if self.stand_in else None

    @property
    def knows_volumes(self) -> bool:
        """Whether the history tells how many would buy, and when."""
        return self.fitting.is_timed and self.fitting.converged

    @property
    def knows_shoppers(self) -> bool:
        """Whether it also tells how many would not."""
        return self.knows_volumes and self.assumed_share is None


def evidence_of(setting: Setting, knows_products: bool = False) -> Evidence:
    """The setting's history, made ready."""
    deadlines = () if setting.deadlines is None else setting.deadlines
    return Evidence(setting.history, setting.fares, deadlines, knows_products, setting.dispersion)


def fit_logit(setting: Setting) -> Fitted:
    """With coefficients on the columns that were named, or else a weight for each product."""
    question = setting.question
    evidence = evidence_of(setting)
    design = _design(setting, evidence)
    if question.model == "nested" and not question.nest_by:
        raise InputError("--model nested needs --nest-by COLUMN. With a scenario, that may also be class or flight.")
    if question.nest_by:
        design.add_nests(NEST_SCALE, evidence.alternatives.labels[question.nest_by].code)
    fitting = Fitting(evidence, design.parameters, [design.model()], one_type(), question.share)
    coefficients, stand_in = settle_with_share(setting, fitting, design.terms, keeps_signs=False)

    prices = [term.name for term in design.terms if _is_the_price(term, evidence)]
    value = coefficients[prices[0]].value if prices else None
    sensitivity = np.full((1, len(evidence.history.market_ids)), max(-(value or 0.0), 0.0))
    fitted = Fitted("nested" if question.nest_by else "mnl", fitting, coefficients, [""], sensitivity, stand_in)
    if not (prices or question.has_columns):
        reason = "has no prices" if evidence.history.price is None else "shows that prices never varied"
        fitted.notes.append(f"The history {reason}, so it can't tell how customers would react to another fare.")
    for term in design.terms:
        if term.role is Role.PRICE and term.is_fixed_by_product and coefficients[term.name].value is not None:
            fitted.notes.append(
                f"Prices never varied, so the coefficient on {term.name} comes from comparing products. It holds for a "
                "changed fare only if the other coefficients cover all else that sets the products apart."
            )
    return fitted


def one_type() -> Guess:
    """Where the search starts if all customers are alike."""
    return Guess(mix=np.ones(1), share=np.full(1, USUAL_SHARE))


def _design(setting: Setting, evidence: Evidence) -> Design:
    question = setting.question
    alternatives = evidence.alternatives
    design = Design(evidence, Parameters())
    for name in question.categories:
        design.add_category(name, alternatives.labels[name])
    for name in question.attributes:
        is_price = _A_PRICE.search(name) or _holds_the_price(evidence, name)
        design.add_number(name, alternatives.numbers[name], Role.PRICE if is_price else Role.FREE)
    if question.has_columns:
        return design
    require_products(evidence)
    design.add_products(setting.labels_by_product(CLASS).code if setting.scenario else None)
    if alternatives.price is not None and evidence.prices_vary():
        design.add_number(PRICE, alternatives.price - alternatives.price[alternatives.product], Role.PRICE)
    return design


def require_products(evidence: Evidence) -> None:
    """Raises InputError if the history does not name them."""
    if evidence.history.product_ids == [""]:
        raise InputError(
            f"{evidence.history.source}: it has no column of products. Name one with --column product=HEADER, or fit "
            "a logit on other columns with --attribute or --category."
        )


def _holds_the_price(evidence: Evidence, name: str) -> bool:
    history = evidence.history
    return history.price is not None and np.array_equal(history.numbers.get(name, ()), history.price)


def _is_the_price(term: Term, evidence: Evidence) -> bool:
    """Whether a fare's rise moves this term's column by as much. Another price may be in other units."""
    return term.role is Role.PRICE and (
        term.name not in evidence.history.numbers or _holds_the_price(evidence, term.name)
    )
