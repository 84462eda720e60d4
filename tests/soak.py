"""Random scenarios through every controller, until the time is up: `make soak`, or `python tests/soak.py --help`.

A seed fixes the scenario and what is checked on it, so a failure can be repeated with --seed N --minutes 0.
"""

import argparse
import collections
import faulthandler
import itertools
import multiprocessing
import os
import signal
import sys
import time
import traceback
import warnings

import audit
import numpy as np
from samples import (
    AIRLINE_TASTES,
    EVERY_CONTROLLER,
    MODELS,
    extreme_scenario,
    random_airline,
    random_scenario,
    untuned,
    with_budgets,
    with_parties,
    with_rivals,
)

import booksim
from booksim import activity
from booksim.synthetic.airline import generate_airline

SECONDS_A_CASE = 120
CONTROLLERS_A_CASE = 4
"""Each scenario meets a few controllers, taken in turn, so that many scenarios fit the time."""
BUDGETS_EVERY = 3
LEARNERS_EVERY = 7
FORECASTERS = ("pickup", "em", "q", "choice")


def scenario_for(seed, rng):
    """Return the kind of scenario, and the scenario."""
    kind = rng.choice(["plain", "realistic", "extreme", "airline"], p=[0.3, 0.25, 0.4, 0.05]).item()
    if kind == "airline":
        sizes = {"legs": int(rng.integers(4, 12)), "classes": int(rng.integers(2, 6)), "customers": 150}
        return kind, booksim.load_scenario(generate_airline(**sizes, seed=seed, realistic=True)).to_dict()
    sizes = {
        "products": int(rng.choice([3, 5, 7, 7, 10, 13])),
        "seats": 4,
        "horizon": 32,
        "segments": int(rng.integers(1, 6)),
        "models": tuple(rng.choice(MODELS, 3)),
        "realistic": kind == "realistic" or (kind == "extreme" and rng.random() < 0.3),
    }
    if kind == "extreme":
        return kind, extreme_scenario(seed, **sizes)
    return kind, random_scenario(seed, wide=rng.random() < 0.4, **sizes)


def changed_scenario(seed, rng, data):
    """Other fares or a dropped product or leg, for the same customers. A third are of an airline built from tables."""
    if rng.random() < 1 / 3:
        data = random_airline(seed, rng.choice(AIRLINE_TASTES).item(), seats=15)
        drops = ["legs.A0", "legs.X1", "fares.*:Q", "classes.Q.restrictions.stay"]
    else:
        drops = [f"products.{item['id']}" for item in data["products"]]
    drop = rng.choice(drops, rng.integers(2)).tolist()
    return booksim.load_scenario(data, fares=rng.choice([0.7, 1.01, 1.5]).item(), drop=drop)


def check_changed(scenario, lineup):
    if len(scenario.legs) > 3:
        lineup = [name for name in lineup if name != "exact"]
    audit.check_engines_and_logs(scenario, lineup, 3)


def check_rivals(data, lineup, seed):
    data = with_rivals(data | {"arrivals": "poisson"}, seed)
    audit.check_engines_and_logs(with_parties(data, seed) if seed % 2 else data, lineup, 3)


def check_learners(data, lineup, seed, rng):
    """Each controller with a forecaster, alone or against a rival that learns too."""
    data = data | {"learning": {"history": 4, "warm_up": 4, "trials": 2}}
    if data.get("arrivals") != "per-period":
        if rng.random() < 1 / 3:
            data = with_rivals(data, seed)
            data["rivals"] = {"B": f"emsr-b:learn={rng.choice(FORECASTERS)}"}
        if rng.random() < 1 / 3:
            data = with_parties(data, seed)
    blind = [name for name in lineup if not name.startswith("backup") and "beliefs" not in name]
    learners = [f"{name}{',' if ':' in name else ':'}learn={rng.choice(FORECASTERS)}" for name in blind]
    audit.check_engines_and_logs(data, learners or ["emsr-b:learn=em"], 4)


def check_bounds(data, lineup):
    """No bound lies under the optimum, and no controller that is blind to segments beats one."""
    plan = booksim.plan(data)
    slack = 1e-6 * max(product["fare"] for product in data["products"])
    assert all(bound + slack >= plan.bounds.get("optimum", 0) for bound in plan.bounds.values())
    blind = [name for name in lineup if not name.startswith(("backup", "pcmip"))]
    if plan.bounds and blind:
        result = booksim.compare(data, blind, replications=400, workers=1)
        for name in blind:
            revenues = result.revenues(name)
            noise = audit.SIGMAS * revenues.std() / np.sqrt(400) + 20 * revenues.max() / 400
            assert revenues.mean() <= min(plan.bounds.values()) + noise + slack, name


def run_case(seed, only=None):
    """Check one scenario. Return its kind, what was checked, and the failure if there was one."""
    rng = np.random.default_rng([seed, 2])
    kind, data = scenario_for(seed, rng)
    if kind != "airline" and seed % BUDGETS_EVERY == 0:
        kind, data = f"{kind} with budgets", with_budgets(data, seed)
    turn = itertools.count(seed * CONTROLLERS_A_CASE)
    lineup = [EVERY_CONTROLLER[next(turn) % len(EVERY_CONTROLLER)] for _ in range(CONTROLLERS_A_CASE)]
    lineup = [name for name in lineup if kind != "airline" or name not in ("exact", "pcmip")]
    checks = {
        "engines and logs": lambda: audit.check_engines_and_logs(data, lineup, audit.PAST_PROFILED),
        "currency": lambda: audit.check_currency(data, lineup, 20, rng.choice([150, 1 / 3, 0.0067])),
        "changed": lambda: check_changed(changed_scenario(seed, rng, data), lineup),
        "rivals": lambda: check_rivals(data, lineup, seed),
        "bounds": lambda: check_bounds(data, lineup),
        "names": lambda: audit.check_names(data, lineup, 10),
        "time unit": lambda: audit.check_time_unit(data, untuned(lineup), 300, rng.choice([24, 1 / 7, 1 / 365])),
        "row order": lambda: audit.check_row_order(data, untuned(lineup), 500, seed),
        "added market": lambda: audit.check_added_market(data, untuned(lineup), 500),
    }
    names = list(checks)[:2] if kind == "airline" else list(checks)
    check = names[rng.integers(len(names))]
    checks["learners"] = lambda: check_learners(data, lineup, seed, rng)
    check = only or ("learners" if seed % LEARNERS_EVERY == 1 else check)
    try:
        checks[check]()
    except Exception as error:
        if "the exact DP does not fit" in str(error):  # a fair refusal
            return kind, check, None
        frame = traceback.extract_tb(error.__traceback__)[-1]
        what = " ".join(str(error).split())[:300]
        return kind, check, f"{lineup}: {type(error).__name__} in {frame.name}, line {frame.lineno}: {what}"
    return kind, check, None


def on_alarm(*_):
    if "compiling, on first use only" not in activity.current():
        raise TimeoutError(f"not finished after {SECONDS_A_CASE} s, while {activity.current()}")
    signal.alarm(SECONDS_A_CASE)


def timed_case(seed, only):
    signal.signal(signal.SIGALRM, on_alarm)
    signal.alarm(SECONDS_A_CASE)
    faulthandler.dump_traceback_later(3 * SECONDS_A_CASE)  # for a loop that never looks up
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", booksim.errors.InputWarning)
        warnings.simplefilter("error", RuntimeWarning)
        outcome = run_case(seed, only)
    signal.alarm(0)
    faulthandler.cancel_dump_traceback_later()
    return seed, *outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--seed", type=int, default=0, help="The first scenario.")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--check", help="Make only this check, such as learners or rivals.")
    options = parser.parse_args()
    deadline = time.monotonic() + 60 * options.minutes
    seeds = itertools.count(options.seed)
    counts = collections.Counter()
    failures = 0
    with multiprocessing.Pool(options.workers) as pool:
        running = collections.deque([pool.apply_async(timed_case, [next(seeds), options.check])])
        while running:
            while time.monotonic() < deadline and len(running) < 8 * options.workers:
                running.append(pool.apply_async(timed_case, [next(seeds), options.check]))
            seed, kind, check, failure = running.popleft().get(4 * SECONDS_A_CASE)
            counts.update(["scenarios", kind, check])
            if failure:
                failures += 1
                print(f"Seed {seed}, {kind}, {check}: {failure}", flush=True)
    print(", ".join(f"{name} {count:,}" for name, count in counts.most_common()))
    print(f"{counts['scenarios'] - failures} passed, {failures} failed")
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
