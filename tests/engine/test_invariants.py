"""What must hold for every controller on any scenario, checked from the log alone."""

import numpy as np
import pandas as pd
import pytest
from audit import PAST_PROFILED, audit, check_engines_and_logs
from samples import EVERY_CONTROLLER, EVERY_UNTUNED, TUNED, random_scenario

import booksim
from booksim.running.registry import Registry
from booksim.running.specs import build_controller

SCENARIOS = [random_scenario(seed) for seed in range(3)] + [random_scenario(seed, realistic=True) for seed in (4, 5)]


def test_the_list_covers_every_built_in_controller():
    registry = Registry()
    built_in = {name for name in registry.names() if registry.find(name).__module__.startswith("booksim_controls")}
    needs_a_table = {"limits"}  # tests/controls/test_limits.py puts it through the same checks
    assert {spec.partition(":")[0] for spec in EVERY_CONTROLLER} == built_in - needs_a_table


@pytest.mark.parametrize("number", range(len(SCENARIOS)), ids=[data["name"] for data in SCENARIOS])
@pytest.mark.filterwarnings("error::UserWarning")
def test_logs_add_up_and_engines_and_workers_agree(number):
    """The scenarios take every other controller, so each of those meets a plain scenario and a realistic one."""
    lineup = EVERY_CONTROLLER[number % 2 :: 2]
    check_engines_and_logs(SCENARIOS[number], lineup, PAST_PROFILED, workers=2)


def test_engines_agree_where_offer_sets_are_searched_for():
    data, lineup = random_scenario(3, products=14, wide=True), ["dcomp", "ropt:solves=4", "cdlp:solves=3", "cmip"]
    one, two = (
        booksim.compare(data, lineup, replications=60, workers=1),
        booksim.compare(data, lineup, replications=60, engine="simpy", workers=2),
    )
    pd.testing.assert_frame_equal(one.replications, two.replications, check_exact=True)


@pytest.mark.parametrize(
    "changes",
    [{"capacity": 0}, {"demand": 0}, {"overrides": {"products.*.fare": 0}}, {"overrides": {"legs.L1.capacity": 0}}],
)
def test_zeros_are_valid(changes):
    result = booksim.compare(SCENARIOS[0], EVERY_CONTROLLER, replications=3, **changes)
    assert result.summary["revenue"].any() == ("legs.L1.capacity" in changes.get("overrides", ()))
    assert "nan" not in repr(result)
    assert booksim.plan(SCENARIOS[0], **changes).bound == pytest.approx(result.bound)


def test_no_controller_that_is_blind_to_segments_beats_exact():
    tuned = [spec for spec in EVERY_CONTROLLER if spec.startswith(TUNED)]
    blind = [spec for spec in EVERY_UNTUNED + tuned if not spec.startswith(("exact", "backup"))]
    result = booksim.compare(SCENARIOS[1], ["exact", *blind], replications=1000, workers=1)
    half_width = result.summary["gain_high"] - result.summary["gain"]
    assert (result.summary["gain"] <= 1.6 * half_width).all()


def test_every_controller_can_plan_on_other_beliefs():
    truth, believed = SCENARIOS[1], random_scenario(9)
    believed["products"] = truth["products"]
    lineup = {}
    for spec in EVERY_CONTROLLER:
        lineup[spec] = build_controller(spec, Registry())
        lineup[spec].beliefs = believed
    result, informed = (
        booksim.compare(truth, lineup, replications=60),
        booksim.compare(truth, ["fcfs", "exact"], replications=60),
    )
    assert np.array_equal(result.revenues("fcfs"), informed.revenues("fcfs"))
    assert result.revenues("exact").mean() < informed.revenues("exact").mean()
    for name in EVERY_CONTROLLER:
        audit(truth, result.events(name, 1))
