"""Intervals where departures depend on each other, against scipy's on the trials' means."""

import json

import numpy as np
import pytest
from samples import two_fares
from scipy import signal, stats

import booksim
from booksim.studies.results.statistics import INDEPENDENT, estimate, replications_needed

LEARNER = "emsr-b:learn=em,solves=1"


def student(values, trials):
    means = np.reshape(values, (trials, -1)).mean(axis=1)
    return pytest.approx(list(stats.ttest_1samp(means, 0).confidence_interval()))


@pytest.mark.parametrize(("replications", "length"), [(400, 100), (1000, 100), (330, 100), (10, 3)])
def test_intervals_cover_the_mean_of_an_autocorrelated_series(replications, length):
    rng = np.random.default_rng(1)
    warm_up, studies = 60, 2000
    shocks = rng.normal(size=(studies, -(-replications // length), warm_up + length))
    series = signal.lfilter([1], [1, -0.8], shocks)[:, :, warm_up:].reshape(studies, -1)[:, :replications]

    def coverage(trial_length):
        return np.mean([found.low < 0 < found.high for found in (estimate(row, trial_length) for row in series)])

    assert 0.93 < coverage(length) < 0.97
    assert coverage(INDEPENDENT) < 0.85


def test_precision_grows_by_whole_trials():
    revenues = np.random.default_rng(1).normal(100, 10, (1, 28))
    needed = replications_needed(revenues, 7, 0.02, cap=10_000)
    assert needed > 28
    assert needed % 7 == 0


def test_a_comparison_takes_its_intervals_from_trials_and_says_who_learns():
    scenario = two_fares(forecast=1.2)
    scenario["segments"][0]["forecast"] = 2
    result = booksim.compare(scenario, ["fcfs", f"{LEARNER},renew=3"], replications=20)
    base, ours = map(result.revenues, result.controllers)
    data = json.loads(json.dumps(result.to_json()))
    assert (data["trials"], data["trial_length"], data["warm_up"]) == (4, 5, 4)
    assert [(row["learn"], row["renew"]) for row in data["controllers"]] == [(None, None), ("em", 3)]
    assert data["controllers"][1]["revenue_ci"] == student(ours, 4)
    assert data["controllers"][1]["gain_ci"] == student((ours - base) / base.mean(), 4)
    shown = " ".join(repr(result).split())
    for words in (
        "in 4 trials",
        "warm-up of 4",
        "learn=em",
        "history of 8",
        "every 3 departures",
        "by 1.2",
        "ignore the segments'",
    ):
        assert words in shown
    assert "trials" not in booksim.run(scenario, "fcfs", replications=2).to_json()


def test_one_trial_has_no_interval():
    scenario = two_fares(learning={"warm_up": 4, "trials": 1})
    data = booksim.compare(scenario, ["fcfs", LEARNER], replications=6).to_json()
    assert data["controllers"][1]["revenue_ci"] is data["controllers"][1]["gain_ci"] is None
    assert "one trial can't tell" in data["verdict"]
    assert "no intervals" in data["notes"][0]
    whatif = booksim.whatif(scenario, capacity=1.5, controllers=LEARNER, replications=6)
    assert "One trial can't tell" in whatif.verdict


def test_a_learner_that_may_overbook_has_no_bound():
    scenario = two_fares(overbooking={"denied_cost": 100, "limit": "none"})
    assert booksim.run(scenario, LEARNER, replications=1).bound
    assert booksim.run(scenario, f"{LEARNER},overbook=auto", replications=1).bound is None


@pytest.mark.parametrize("precision", [None, "0.001%"])
def test_cases_are_paired_by_trial_where_only_one_learns(cli, tmp_path, precision):
    scenario = two_fares(rival="fcfs", learning={"warm_up": 4, "trials": 4})
    options = {"replications": 8, "precision": precision, "max_replications": 16, "workers": 1}
    whatif = booksim.whatif(scenario, rivals={"B": LEARNER}, controllers="fcfs", **options)
    base, case = (run.revenues("fcfs") for run in whatif.runs)
    trials = 8 if precision else 4
    data = whatif.to_json()
    assert (len(base), len(case), data["trials"]) == (2 * trials, 2 * trials, trials)
    assert data["cases"][1]["revenue_change_ci"] == student(case - base, trials)
    assert data["cases"][1]["airlines"]["A"]["revenue_change_ci"] == student(case - base, trials)

    (tmp_path / "two.json").write_text(json.dumps(scenario))
    flags = ["-n", 8, "--workers", 1, *(["--precision", precision, "--max-replications", 16] if precision else [])]
    rivals = ["--rival", "B=fcfs", "--rival", f"B={LEARNER}"]
    sweep = json.loads(cli("sweep", "two.json", "-c", "fcfs", *rivals, *flags, "--json", "--out", "sweep").out)
    assert [(row["replications"], row["trials"]) for row in sweep["rows"]] == [(2 * trials, None), (2 * trials, trials)]
    row = sweep["rows"][1]
    assert [row["case_gain_low"], row["case_gain_high"]] == student((case - base) / base.mean(), trials)
    before, after = (run.table("airlines").query("carrier == 'B'")["revenue"].to_numpy() for run in whatif.runs)
    assert sweep["payoffs"][0]["airlines"]["B"]["switches"][0]["gain_ci"] == student(after - before, trials)


def test_cases_must_agree_on_their_trials():
    with pytest.raises(booksim.InputError, match="paired trial by trial"):
        booksim.whatif(two_fares(), overrides={"learning.trials": 2}, controllers=LEARNER)
