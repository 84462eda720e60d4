"""A plug-in's mistake stops the run with a message, and what is merely unusual keeps running."""

import copy

import examples
import numpy as np
import pytest
from samples import one_flight, random_scenario, with_budgets

import booksim
from booksim.control.rules.checks.inspector import Inspector, RuleError
from booksim.control.rules.coupled_prices import CoupledPrices, Revision
from booksim.optimize.dynamic.pairs.couplings import Couplings, Windows
from booksim.toolkit import (
    Allocations,
    BackupSeats,
    BestOffer,
    BidPrices,
    NestedLimits,
    NetworkValues,
    Problem,
    RaisedPrices,
    Rehearsal,
    Slot,
    Timetable,
    class_nesting,
    decompose,
    fixed_prices,
    option_reach,
    solve_network_dp,
)

SCENARIO = "parallel-flights"  # three legs and six products in one market


def problem_of(source, **options):
    return Problem(booksim.load_scenario(source, **options))


class Holder(booksim.Controller):
    name = "mine"

    def __init__(self, make, **declared):
        self.make = make
        vars(self).update(declared)

    def prepare(self, problem):
        self.rule = self.make(problem)


def revenues(controller, scenario=SCENARIO, **options):
    return booksim.run(scenario, controller, replications=4, workers=1, **options).replications["revenue"].tolist()


def slot(products, prices=None, market=0, until=1e9):
    return lambda problem: Timetable.of(problem, [Slot(market, until, products, prices)])


def backup(problem):
    return BackupSeats(problem.tastes, np.full(len(problem.tastes.product), 3), option_reach(problem), True, True)


MISTAKES = [
    (lambda p: BidPrices(fixed_prices(np.array([450.0]))), "table has prices for 1 leg, but needs them for 3"),
    (lambda p: BidPrices(fixed_prices(np.array([1, np.nan, 1]))), r"prices\[1\] is nan"),
    (lambda p: BidPrices(np.zeros(3)), "table is a ndarray, but must be a PriceTable"),
    (lambda p: Allocations(p.seats // 2), r"seats has the shape \(3,\), but .* \(6,\), with one for each product"),
    (lambda p: Allocations([10] * 6), "seats is a list, but must be a NumPy array"),
    (lambda p: Allocations(np.full(6, np.nan)), r"seats\[0\] is nan"),
    (lambda p: Allocations(np.array([1] * 6, object)), "seats has the dtype object"),
    (lambda p: np.zeros(6), "set its rule to a ndarray"),
    (lambda p: BestOffer(fixed_prices(np.zeros(3)), problem_of("three-leg").choices), "choices.tastes.use_start"),
    (lambda p: NestedLimits(class_nesting(problem_of("three-leg"), [0])), "nesting.bucket has the shape"),
    (backup, "does not declare sees_segments"),
    (slot([6]), r"product\[0\] is 6, but must be from 0 to 5"),
    (slot([-1]), r"product\[0\] is -1"),
    (slot(["1"]), "slot 0 .* products' numbers"),
    (slot(np.ones(6, bool)), "slot 0 .* products' numbers"),
    (slot([0], market=1), "market is 1"),
    (slot([0], until=np.nan), "until is nan"),
    (slot([0, 1], [5.0]), "prices has the shape"),
    (slot([0], [5.0]), "is 5, but must be its fare .* sets_prices"),
]


@pytest.mark.parametrize(("make", "words"), MISTAKES)
def test_an_unfit_rule_is_refused_after_prepare(make, words):
    with pytest.raises(booksim.ControllerError, match=f"Controller 'mine'.*{words}"):
        revenues(Holder(make))


@pytest.mark.parametrize(
    ("hook", "engine"),
    [("start", "compiled"), ("review", "compiled"), ("review", "simpy"), ("offer", "auto"), ("on_event", "auto")],
)
@pytest.mark.parametrize("in_place", [False, True])
def test_a_rule_is_checked_after_every_call(hook, engine, in_place):
    def spoil(self, *arguments):
        if arguments[-1].replication == 2 and in_place:
            self.rule.table.start[1] = 10**9
        elif arguments[-1].replication == 2:
            self.rule = BidPrices(self.rule.table._replace(start=np.array([0, 10**9, 2])))
        return []

    kind = type("Late", (Holder,), {hook: spoil, "review_times": [5], "name": "mine"})
    with pytest.raises(booksim.ControllerError, match=r"'mine', replication 2, .*table.prices has 3 entries"):
        revenues(kind(lambda problem: BidPrices(fixed_prices(np.zeros(3)))), engine=engine)


def test_a_timetable_keeps_to_its_markets_and_price_ranges():
    data = one_flight(5, 500, product={"price_range": [50, 150]})
    data["products"].append({"id": "Q", "legs": ["L"], "class": "Q", "fare": 10})
    data["segments"].append({"id": "T", "demand": 1, "choice": {"model": "list", "order": ["Q"]}})
    assert revenues(Holder(slot([0], [150]), sets_prices=True), data) == [750] * 4
    assert revenues(Holder(slot([0], [100])), data) == [500] * 4
    for make, words in ((slot([0], [151]), "price_range of 50 to 150"), (slot([1]), "belongs to market 1")):
        with pytest.raises(booksim.ControllerError, match=words):
            revenues(Holder(make, sets_prices=True), data)


def every_rule(problem):
    """Rules with every part, none of them the problem's own, so that each is checked in full."""
    table, choices = decompose(problem).table, copy.deepcopy(problem.choices)
    windows = Windows(np.array([0.0, problem.horizon]), np.zeros((1, 3), int), np.full((1, 3), 2))
    flown_start = np.minimum(np.arange(len(problem.product_ids) + 1), 1)
    by_side = np.array([0, 1, 1, 2]), np.array([0, 1])
    couplings = Couplings(
        windows, np.array([[0, 2]]), *by_side, flown_start, np.array([0]), np.array([[0]]), np.zeros(4, np.float32)
    )
    return [
        Allocations(np.ones(len(problem.product_ids))),
        backup(problem)._replace(tastes=choices.tastes),
        CoupledPrices(table, couplings, choices, revision=Revision(table, np.full(3, 0.5), np.ones(3))),
        NestedLimits(class_nesting(problem, [0, 5])),
        NetworkValues(solve_network_dp(problem).table, choices),
        RaisedPrices(table, choices, problem.edges.copy(), problem.market_rates.copy(), 0),
        Timetable.of(problem, [Slot(0, 9, problem.members(0))]),
    ]


def nonsense(dtype):
    if dtype.kind == "f":
        return np.nan
    return -(10**4) if dtype == np.int16 else -(10**9)


def spoilt(part, place=""):
    """Each way to spoil one array of a rule, with its place."""
    if isinstance(part, tuple):
        for field, item in part._asdict().items():
            for where, wrong in spoilt(item, f"{place}.{field}"):
                yield where, part._replace(**{field: wrong})
    elif isinstance(part, np.ndarray) and not place.endswith("begins"):  # which no rule reads
        wrong = part.copy()
        wrong.flat[0 if place.endswith("entries") else -1] = nonsense(part.dtype)
        is_any_number_valid = place.endswith((".seats", "lowest", "table_start")) and part.dtype.kind == "i"
        yield from [(place, part.tolist()), (place, part[..., None])]
        yield from [] if place.endswith(".share") else [(place, part[:0])]  # no shares mean no revision
        yield from [] if is_any_number_valid else [(place, wrong)]
    elif isinstance(part, float):
        yield from [(place, np.nan), (place, None)]


def test_no_array_of_any_rule_goes_unchecked():
    problem = problem_of(with_budgets(random_scenario(1), 1, share=0))
    passed = []
    for rule in every_rule(problem):
        inspector = Inspector(problem)
        for place, wrong in spoilt(rule):
            inspector.check(rule, sets_prices=False, sees_segments=True)
            try:
                inspector.check(wrong, sets_prices=False, sees_segments=True)
            except RuleError:
                continue
            passed.append(f"{type(rule).__name__}{place}")
    assert passed == []


def test_unusual_arrays_that_mean_the_same_earn_the_same():
    seats = np.array([10, 3, 12, 0, 7, 99])
    expected = revenues(Holder(lambda problem: Allocations(seats)))
    every_other = np.repeat(seats, 2).astype(np.int32)[::2]
    for unusual in (every_other, np.where(seats == 99, np.inf, seats)):
        assert revenues(Holder(lambda problem, unusual=unusual: Allocations(unusual))) == expected


@pytest.mark.parametrize(
    "rule", [lambda table, problem: BidPrices(table), lambda table, p: BestOffer(table, p.choices)]
)
def test_an_infinite_price_closes_a_leg(rule, tmp_path):
    def closing(price):
        return Holder(lambda problem: rule(fixed_prices(np.array([price, 0, 0])), problem))

    result = booksim.run(SCENARIO, closing(np.inf), replications=4, out=tmp_path / "run")
    assert result.replications["revenue"].tolist() == revenues(closing(5000))
    assert not result.table("seat_prices").select_dtypes("number").lt(0).any(axis=None)


def test_choices_may_come_from_another_forecast_of_the_same_network():
    def best(choices):
        return Holder(lambda problem: BestOffer(fixed_prices(np.full(3, 300.0)), choices(problem)))

    other = problem_of(SCENARIO, demand=0.5)
    assert revenues(best(lambda problem: other.choices)) == revenues(best(lambda problem: problem.choices))


def test_writing_into_a_rule_reaches_this_replication_and_no_other():
    class Releasing(booksim.Controller):
        review_times = (50,)

        def prepare(self, problem):
            self.seats = np.array([2])
            self.rule = Allocations(self.seats)

        def review(self, state):
            self.seats += 1
            self.rule.seats[0] += 1

    assert revenues(Releasing(), one_flight(demand=200)) == [400] * 4


@pytest.mark.parametrize(
    ("spoil", "place"),
    [
        (lambda self: self.problem.seats.fill(999), "problem.capacity"),
        (lambda self: self.problem.network.fare.sort(), "problem.network.fare"),
        (lambda self: setattr(self.problem, "rates", 2 * self.problem.rates), "problem.rates"),
        (lambda self: self.problem.leg_ids.reverse(), "problem.leg_ids"),
    ],
)
@pytest.mark.parametrize("is_early", [True, False])
def test_a_change_to_the_shared_problem_stops_the_run(spoil, place, is_early):
    class Meddler(booksim.Controller):
        def prepare(self, problem):
            self.problem = problem
            if is_early:
                spoil(self)

        def start(self, state):
            if state.replication == 1:
                spoil(self)

    with pytest.raises(booksim.ControllerError, match=f"'meddler' changed {place}"):
        revenues(Meddler())


@pytest.mark.parametrize(("factor", "words"), [(1.1, "changed self.rule.table.prices"), (np.nan, "is nan")])
def test_writing_into_a_large_shared_table_stops_the_run(factor, words):
    class Marker(Holder):
        def start(self, state):
            self.rule.table.prices[:] *= factor

    def make(problem):
        return BidPrices(fixed_prices(np.zeros(3))._replace(prices=np.ones(300_000)))

    with pytest.raises(booksim.ControllerError, match=words):
        revenues(Marker(make))


def test_review_times_must_be_times():
    class Lost(booksim.Controller):
        review_times = (5, np.nan)

        def review(self, state):
            pass

    with pytest.raises(booksim.ControllerError, match="review_times holds nan"):
        revenues(Lost())


def test_a_rehearsal_checks_its_rules_and_arguments():
    class Answering(booksim.Controller):
        def offer(self, state):
            return []

    problem = problem_of(SCENARIO)
    rehearsal, rule = Rehearsal(problem), Allocations(np.full(6, 5))
    for _ in range(2):
        with pytest.raises(booksim.ControllerError, match="seats has the shape"):
            rehearsal.revenues([rule, Allocations(problem.seats)], 2)
    for call, words in (
        (lambda: rehearsal.revenues(rule, 2), "rivals must be a list"),
        (lambda: rehearsal.revenues([rule], 0), "departures is 0"),
        (lambda: rehearsal.revenues([Answering()], 2), "never calls"),
        (lambda: rehearsal.seats_left(rule, [20, 10], 2), "must rise"),
        (lambda: rehearsal.seats_left(rule, [problem.horizon], 2), "must rise"),
    ):
        with pytest.raises(ValueError, match=words):
            call()
    assert (rehearsal.seats_left(rule, [0, 100], 2)[:, 0] == problem.seats).all()
    assert rehearsal.revenues([backup(problem)], 2).min() > 0


class Floor(BidPrices):
    def offer(self, network, inventory, market, segment, time):
        for slot in range(network.member_start[market], network.member_start[market + 1]):
            product = network.members[slot]
            inventory.work.offered[product] &= network.fare[product] >= self.table.prices[0]
        if self.table.prices[1] > 0:
            inventory.work.offered[int(self.table.prices[1])] = True


def test_a_subclass_sells_by_its_own_offer_within_bounds():
    class DearOnly(booksim.Controller):
        def offer(self, state):
            return [product for product in state.available if product.fare >= 550]

    def floor(opened):
        return Holder(lambda problem: Floor(fixed_prices(np.array([550.0, opened, 0]))))

    # From the 50th replication on, the compiled engine would trust an inherited `allows`.
    result = booksim.compare(SCENARIO, [DearOnly(), floor(0)], replications=55, workers=1)
    assert np.array_equal(result.revenues("mine"), result.revenues("dear-only"))
    reasons = result.events("mine", event="offer", until=20)["reasons"]
    assert {reason for own in reasons for reason in own} == {"controller"}
    for opened, words in ((10**9, "IndexError"), (1, "sold out")):
        with pytest.raises(booksim.ControllerError, match=f"Floor.offer failed with .*{words}"):
            revenues(floor(opened), capacity=0.1)


def test_the_manuals_own_rule_does_what_the_page_shows():
    shown = (examples.ROOT / "docs" / "reference" / "rules.md").read_text(encoding="utf-8")
    assert examples.agree(shown, examples.with_real_outputs(shown))


def test_a_subclass_that_does_not_compile_is_told_so():
    class Chatty(Allocations):
        def offer(self, network, inventory, market, segment, time):
            inventory.work.offered[0] = inventory.no_such_thing

    with pytest.raises(booksim.ControllerError, match=r"Chatty.offer does not compile \(Unknown attribute .*line \d+"):
        revenues(Holder(lambda problem: Chatty(np.zeros(6))))
