"""Fit preference lists."""

import numpy as np
from scipy import sparse

from booksim.errors import some_of
from booksim.learning.estimation.curvature import row_norms
from booksim.learning.estimation.lists import ListModel
from booksim.learning.estimation.parameters import Parameters
from booksim.learning.fitting.design import Design
from booksim.learning.fitting.evidence import Evidence
from booksim.learning.fitting.fitting import NONE_BUY, Fitting
from booksim.learning.fitting.list_growth import grow_lists
from booksim.learning.fitting.verdicts import MOST_INFLATION, NOT_CONVERGED, Coefficient
from booksim.model.arrays import ints, totals
from booksim.studies.fit.models import Fitted, evidence_of, one_type, require_products
from booksim.studies.fit.setting import Setting
from booksim.studies.fit.share import USUAL_SHARE, StandIn, stand_in_share


def fit_lists(setting: Setting) -> Fitted:
    """EM finds the lists. The search that other models have then settles their weights together with the demand."""
    evidence = evidence_of(setting)
    require_products(evidence)
    design = Design(evidence, Parameters())
    design.add_products(fare_class=None)
    logit = Fitting(evidence, design.parameters, [design.model()], one_type(), share=None)
    logit.run()

    parameters = Parameters()
    found = list(grow_lists(logit))
    positions = [parameters.add(np.log(weights / weights[0]), market) for market, _, weights in found]
    parameters.hold([own[0] for own in positions], 0.0)
    orders = [order for _, own, _ in found for order in own]
    markets = ints(market for market, own, _ in found for _ in own)
    model = ListModel(orders, markets, np.concatenate(positions), evidence.alternatives.product)
    fitting = Fitting(evidence, parameters, [model], one_type(), USUAL_SHARE)
    fitting.hold_share(NONE_BUY)
    fitting.is_joint = fitting.is_timed
    fitting.run()

    sensitivity = np.zeros((1, len(evidence.history.market_ids)))
    stand_in = StandIn(stand_in_share(setting)) if setting.question.share is None else None
    notes = [
        "Other lists may fit the same offers as well as these, and the errors do not count that doubt.",
        "Preference lists ignore prices, so these customers will not react to another fare.",
        *_unlisted(evidence),
    ]
    return Fitted("lists", fitting, _list_shares(fitting, model), [""], sensitivity, stand_in, notes)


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
        untold = Coefficient(None, None, NOT_CONVERGED)
    errors = share * log_error
    return {
        " > ".join(names[product] for product in order): (
            Coefficient(float(share[at]), float(errors[at]))
            if fitting.converged and is_told[at] and errors[at] < 1
            else untold
        )
        for at, order in enumerate(model.orders)
    }
