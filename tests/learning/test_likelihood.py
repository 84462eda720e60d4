"""The likelihood's derivatives against differences, and its maximum against brute force."""

import numpy as np
import pytest
from learning.known_customers import (
    UTILITIES,
    Market,
    Shoppers,
    at_random,
    cases,
    fit,
    history,
    logit,
    one_market,
    with_nests,
)
from scipy import optimize

from booksim.learning.estimation.curvature import Curvature
from booksim.learning.estimation.demand import Guess
from booksim.learning.estimation.lists import ListModel
from booksim.learning.estimation.parameters import Parameters
from booksim.learning.estimation.plain_logit import PlainLogit
from booksim.learning.estimation.spread import Spread
from booksim.learning.fitting.design import Design
from booksim.learning.fitting.evidence import Evidence
from booksim.learning.fitting.fitting import Fitting
from booksim.readers.history import read_history

MARKETS = [*one_market(price=-0.01), Market("N", {"E": 90, "F": 50}, [Shoppers(40, logit([0, 0.3], price=-0.01))])]
MODELS = ["logit", "nested", "lists", "types"]


def unfitted(kind, looks=3):
    """A model of two markets with `open` shares and varied prices, at parameter values that are not its estimates."""
    table = history(MARKETS, 6, control=at_random(0.85), price_range=0.2, looks=looks)
    evidence = Evidence(read_history(table)[0])
    alternatives = evidence.alternatives
    parameters = Parameters()
    models = []
    for _ in range(2 if kind == "types" else 1):
        design = Design(evidence, parameters)
        if kind == "lists":
            market = np.array([0, 0, 0, 1, 1])
            orders = [(3, 2), (2, 1, 0), (0, 3, 1), (4,), (5, 4)]
            models.append(ListModel(orders, market, parameters.add(np.zeros(5), market), alternatives.product))
            continue
        design.add_products(None)
        design.add_number("price", alternatives.price)
        if kind != "logit":
            design.add_nests("scale", alternatives.product // 2)
        models.append(design.model())
    guess = Guess(np.full(len(models), 1 / len(models)), np.full(len(models), 0.7))
    fitting = Fitting(evidence, parameters, models, guess, share=None)
    fitting.likelihood.spread = Spread(0.02, 0.05, network_factor=1.1)
    parameters.values += np.random.default_rng(0).normal(0, 0.2, len(parameters))
    return fitting


def differences(function, values, step=1e-5):
    steps = step * np.eye(len(values))
    return np.array([(function(values + one) - function(values - one)) / (2 * step) for one in steps])


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("part", ["whole", "of_choices", "of_volumes"])
def test_gradients_match_differences(kind, part):
    fitting = unfitted(kind)
    objective = getattr(fitting.likelihood, part)
    if part == "of_volumes":
        objective = objective(fitting.values)
    expected = differences(lambda values: objective(values)[0], fitting.values)
    assert np.abs(expected).max() > 1
    np.testing.assert_allclose(objective(fitting.values)[1], expected, atol=1e-5)


@pytest.mark.parametrize("stretch", [1, 500], ids=["usual", "overflowing"])
def test_the_short_cut_for_plain_logit_matches_the_general_likelihood(stretch):
    fitting = unfitted("logit", looks=1)
    model = fitting.models[0]
    plain = PlainLogit.of(model, fitting.evidence.observations)
    values = fitting.values.copy()
    values[model.positions[:4]] += stretch  # the same for all of one market, which changes no choice
    height, gradient = fitting.likelihood.of_choices(values)
    assert plain.log_likelihood(values)[0] == pytest.approx(height)
    np.testing.assert_allclose(plain.log_likelihood(values)[1], gradient, atol=1e-7)
    hessian = differences(lambda moved: plain.log_likelihood(moved)[1], values)
    near = plain.quadratic(values)
    assert near.height == pytest.approx(height)
    np.testing.assert_allclose(near.slope, gradient[model.positions], atol=1e-7)
    np.testing.assert_allclose(near.information, -hessian[np.ix_(model.positions, model.positions)], atol=1e-4)


@pytest.mark.parametrize("kind", MODELS)
def test_the_covariance_by_markets_matches_a_dense_hessian(kind):
    fitting = unfitted(kind)
    deviation = np.full(len(fitting.values), 0.04)  # which makes the curvature positive away from the maximum
    free = np.ix_(*[~fitting.parameters.is_held] * 2)

    def gradient(values):
        return fitting.likelihood.whole(values)[1]

    expected = np.linalg.inv((np.diag(deviation**-2) - differences(gradient, fitting.values))[free])
    root = Curvature(gradient, fitting.values, fitting.parameters.market, ~fitting.parameters.is_held).root(deviation)
    np.testing.assert_allclose((root @ root.T).toarray()[free], expected, atol=1e-8)


def brute_force(log_likelihood, start):
    """The maximum, its place, and the errors from a dense Hessian."""
    found = optimize.minimize(lambda values: -log_likelihood(values), start, method="BFGS", jac="3-point")
    hessian = differences(lambda values: differences(log_likelihood, values, 1e-4), found.x, 1e-4)
    return -found.fun, found.x, np.sqrt(np.diag(np.linalg.inv(-hessian)))


def assert_same(result, names, expected):
    height, values, errors = expected
    assert result.log_likelihood == pytest.approx(height, abs=1e-3)
    assert [result.coefficients[name].value for name in names] == pytest.approx(values, abs=1e-3)
    assert [result.coefficients[name].error for name in names] == pytest.approx(errors, rel=0.01)


@pytest.mark.parametrize("is_nested", [False, True])
def test_attributes_match_brute_force(is_nested):
    table = cases([1, -0.5], 300, scale=0.5)
    attributes = table[["x0", "x1"]].to_numpy().reshape(300, 4, 2)

    def log_likelihood(values):
        choice = logit(np.zeros(4), share=1, price=1, nests=[0, 1, 0, 1], scale=values[2] if is_nested else 1)
        return table["bookings"] @ np.log(choice(True, attributes @ values[:2])).ravel()

    names = ["x0", "x1", "nest_scale"][: 3 if is_nested else 2]
    result = fit(table, attributes=names[:2], nest_by="nest" if is_nested else None)
    assert_same(result, names, brute_force(log_likelihood, np.full(len(names), 0.7)))


def test_nested_product_weights_in_a_timed_history_match_brute_force():
    table = with_nests(history(one_market(scale=0.5), 30))
    bookings = table.pivot(index=["departure", "start"], columns="product", values="bookings")[list(UTILITIES)]
    is_open = bookings.notna().to_numpy()

    def log_likelihood(values):
        chances = logit([*values[:3], 0], share=1, nests=[0, 0, 1, 1], scale=values[3])(is_open, 0)
        return bookings.to_numpy()[is_open] @ np.log(chances[is_open])

    expected = brute_force(log_likelihood, np.array([-1, -1, -1, 0.7]))
    assert_same(fit(table, nest_by="nest"), ["A", "B", "C", "nest_scale"], expected)
