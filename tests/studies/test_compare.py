"""A comparison's verdict, outcomes and precision."""

import pytest
from samples import one_flight

import booksim


@pytest.mark.parametrize(
    ("lineup", "replications", "words"),
    [
        (["fcfs", "dcomp"], 50, "dcomp wins"),
        (["dcomp", "dcomp:beta=0.9"], 10, "can't tell"),
        (["fcfs", "fcfs"], 5, "Nobody wins"),
        (["fcfs", "dcomp"], 1, "one replication"),
    ],
)
def test_the_verdict(lineup, replications, words):
    assert words in booksim.compare("parallel-flights", lineup, replications=replications).verdict


def test_outcomes_by_segment():
    data = one_flight(999, 50)
    data["legs"].append(data["legs"][0] | {"id": "M"})
    data["legs"].append(data["legs"][0] | {"id": "N", "capacity": 0})
    fares = {"shut": ("L", 100), "up": ("L", 200), "down": ("L", 50), "other": ("M", 100), "full": ("N", 100)}
    data["products"] = [
        {"id": name, "legs": [leg], "class": name, "fare": fare, "advance_purchase": 100 * (name == "shut")}
        for name, (leg, fare) in fares.items()
    ]
    orders = {
        "first_choice": ["up"],
        "bought_up": ["shut", "up"],
        "bought_down": ["shut", "down"],
        "another_flight": ["shut", "other"],
        "lost_to_closure": ["full"],
        "lost_to_fare_rule": ["shut"],
    }
    data["segments"] = [
        {"id": name, "demand": 9, "choice": {"model": "list", "order": order}} for name, order in orders.items()
    ]
    data["segments"].append({"id": "never_interested", "demand": 9, "choice": {"model": "mnl", "weights": {"up": 0}}})
    for row in booksim.run(data, "fcfs", replications=60).segments.to_dict("records"):
        assert row[row["segment"]] == row["customers"] > 0


def test_precision_is_reached_or_the_cap_is_reported():
    result = booksim.compare("parallel-flights", ["fcfs", "cdlp", "dcomp"], precision="0.2%")
    assert 0.0015 < (result.summary["gain_high"] - result.summary["gain"]).max() <= 0.002
    same = booksim.compare("parallel-flights", ["fcfs", "cdlp", "dcomp"], replications=result.manifest.replications)
    assert result.replications.equals(same.replications)
    capped = booksim.run("parallel-flights", "fcfs", precision=1e-5, max_replications=300).to_json()
    assert (capped["replications"], "cap" in capped["notes"][0]) == (300, True)
