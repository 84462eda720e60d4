"""Fit the model that was asked for."""

import re
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse, special

from booksim.errors import InputError, some_of
from booksim.learning.estimation.curvature import row_norms
from booksim.learning.estimation.demand import SHARE_DEVIATION, Guess
from booksim.learning.estimation.lists import ListModel
from booksim.learning.estimation.parameters import Parameters
from booksim.learning.fitting.design import Design, Role, Term
from booksim.learning.fitting.evidence import Evidence
from booksim.learning.fitting.fitting import NONE_BUY, Fitting
from booksim.learning.fitting.list_growth import grow_lists
from booksim.learning.fitting.verdicts import MOST_INFLATION, SIGNIFICANT, Coefficient, settle
from booksim.model.arrays import Floats, ints, totals
from booksim.model.problem import Problem
from booksim.studies.fit.setting import CLASS, Setting

PRICE = "price"
NEST_SCALE = "nest_scale"
USUAL_SHARE = 0.7
"""Where the search for the share starts, and what stands in for it without a scenario."""
STAND_IN_SHARES = 0.01, 0.99
WIDEST_SHARE_INTERVAL = 0.4
MOSTLY_PRIOR = 0.6
"""An error that is above this share of its prior's says that the data added little."""

_A_PRICE = re.compile(r"(?i)(?<![a-z])(price|fare|cost|tariff)s?(?![a-z])")


@dataclass
class Fitted:
    """A finished fit.

    Attributes:
        types: The name of each of `fitting.models`. One alone may have none.
        sensitivity: By type and market, the utility lost to a unit of money. 0 if it is not told.
        assumed_share: What stands in for a share that is neither given nor told.
        customer_types: By name, the keys that were fitted, if those were the scenario's own types.
    """

    model: str
    fitting: Fitting
    coefficients: dict[str, Coefficient]
    types: list[str]
    sensitivity: Floats
    assumed_share: float | None = None
    notes: list[str] = field(default_factory=list)
    customer_types: dict[str, dict[str, object]] = field(default_factory=dict)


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
    fitting = Fitting(evidence, design.parameters, [design.model()], _one_type(), question.share)
    coefficients, assumed_share = settle_with_share(setting, fitting, design.terms, keeps_signs=False)

    prices = [term.name for term in design.terms if _is_the_price(term, evidence)]
    value = coefficients[prices[0]].value if prices else None
    sensitivity = np.full((1, len(evidence.history.market_ids)), max(-(value or 0.0), 0.0))
    fitted = Fitted("nested" if question.nest_by else "mnl", fitting, coefficients, [""], sensitivity, assumed_share)
    if not (prices or question.has_columns):
        reason = "has no prices" if evidence.history.price is None else "shows that prices never varied"
        fitted.notes.append(f"The history {reason}, so it can't tell how customers would react to another fare.")
    return fitted


def _one_type() -> Guess:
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
    _require_products(evidence)
    design.add_products(setting.labels_by_product(CLASS).code if setting.scenario else None)
    if alternatives.price is not None and evidence.prices_vary():
        design.add_number(PRICE, alternatives.price - alternatives.price[alternatives.product], Role.PRICE)
    return design


def _require_products(evidence: Evidence) -> None:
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


def settle_with_share(
    setting: Setting, fitting: Fitting, terms: list[Term], keeps_signs: bool
) -> tuple[dict[str, Coefficient], float | None]:
    """The coefficients, and the share that stands in if that is neither given nor told."""
    coefficients = settle(fitting, terms, keeps_signs)
    if setting.question.share is not None or (fitting.is_timed and _is_share_told(fitting)):
        return coefficients, None
    share = _stand_in_share(setting)
    if fitting.is_timed or fitting.has_types:
        fitting.hold_share(special.logit(share))
        coefficients = settle(fitting, terms, keeps_signs, coefficients)
    return coefficients, share


def _is_share_told(fitting: Fitting) -> bool:
    overall = fitting.demand.overall
    error = row_norms(fitting.root()[[overall]])[0]
    low, high = special.expit(fitting.values[overall] + SIGNIFICANT * error * np.array([-1, 1]))
    return bool(fitting.converged and error < MOSTLY_PRIOR * SHARE_DEVIATION and high - low < WIDEST_SHARE_INTERVAL)


def _stand_in_share(setting: Setting) -> float:
    """The scenario's own."""
    if setting.scenario is None:
        return USUAL_SHARE
    problem = Problem(setting.scenario)
    tastes = problem.tastes
    own = problem.carriers[0].products
    is_own = (tastes.product >= own.start) & (tastes.product < own.stop)
    demand = problem.segment_demand()
    buying = (demand[tastes.segment] * problem.option_shares(np.ones(len(problem.product_ids), np.bool_)))[is_own].sum()
    shopping = demand[np.unique(tastes.segment[is_own])].sum()
    return round(float(np.clip(buying / shopping, *STAND_IN_SHARES)), 2) if shopping else USUAL_SHARE


def fit_lists(setting: Setting) -> Fitted:
    """EM finds the lists. The search that other models have then settles their weights together with the demand."""
    evidence = evidence_of(setting)
    _require_products(evidence)
    design = Design(evidence, Parameters())
    design.add_products(fare_class=None)
    logit = Fitting(evidence, design.parameters, [design.model()], _one_type(), share=None)
    logit.run()

    parameters = Parameters()
    found = list(grow_lists(logit))
    positions = [parameters.add(np.log(weights / weights[0]), market) for market, _, weights in found]
    parameters.hold([own[0] for own in positions], 0.0)
    orders = [order for _, own, _ in found for order in own]
    markets = ints(market for market, own, _ in found for _ in own)
    model = ListModel(orders, markets, np.concatenate(positions), evidence.alternatives.product)
    fitting = Fitting(evidence, parameters, [model], _one_type(), USUAL_SHARE)
    fitting.hold_share(NONE_BUY)
    fitting.is_joint = fitting.is_timed
    fitting.run()

    sensitivity = np.zeros((1, len(evidence.history.market_ids)))
    assumed_share = _stand_in_share(setting) if setting.question.share is None else None
    notes = [
        "Other lists may fit the same offers as well as these, and the errors do not count that doubt.",
        "Preference lists ignore prices, so these customers will not react to another fare.",
        *_unlisted(evidence),
    ]
    return Fitted("lists", fitting, _list_shares(fitting, model), [""], sensitivity, assumed_share, notes)


def _unlisted(evidence: Evidence) -> list[str]:
    names = np.array(evidence.history.product_ids)
    is_open = evidence.product_is_open
    groups = {"open": names[~is_open], "bought": names[is_open & (evidence.product_bookings == 0)]}
    return [
        f"The history can't tell who wants {some_of(own.tolist())}: it was never {what}, and is in no list."
        for what, own in groups.items()
        if len(own)
    ]


def _list_shares(fitting: Fitting, model: ListModel) -> dict[str, Coefficient]:
    """Each list's share of its market's buyers, under a name such as "P2 > P1"."""
    weights = model.weights(fitting.values)
    lists = np.arange(len(weights))
    share = weights / totals(model.market, weights, model.market.max() + 1)[model.market]
    own = fitting.parameters.sums(model.positions)
    mean_of_market = sparse.csr_array((share, (model.market, lists))) @ own
    log_error = row_norms((own - mean_of_market[model.market]) @ fitting.root())
    is_told = log_error**2 * np.maximum(fitting.information()[model.positions], 1.0) < MOST_INFLATION
    names = fitting.evidence.history.product_ids
    untold = Coefficient(None, None, "what was open never set these lists apart from others")
    if not fitting.converged:
        untold = Coefficient(None, None, "the search did not converge")
    errors = share * log_error
    return {
        " > ".join(names[product] for product in order): (
            Coefficient(float(share[at]), float(errors[at]))
            if fitting.converged and is_told[at] and errors[at] < 1
            else untold
        )
        for at, order in enumerate(model.orders)
    }
