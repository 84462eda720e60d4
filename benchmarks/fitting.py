"""How right `booksim.fit` is, what its fits earn, and how fast it is.

    python benchmarks/fitting.py [coverage] [engine] [growth] [revenue] [rival] [scale] [airline]

benchmarks/README.md has the figures and the method. `rival` needs xlogit, and is skipped without it.
"""

import importlib.util
import json
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import yaml
from pyarrow import csv

import booksim
from booksim.readers.bundled import bundled_folder

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from learning import known_customers as known

HISTORIES = 100
DEPARTURES = 100
ENGINE_HISTORIES = 10
ENGINE_DEPARTURES = 45
GROWTH = 25, 400
HISTORIES_A_SIZE = 8
Z_95 = 1.96
CONTROLS = ["fcfs", "emsr-b", "dcomp"]
REVENUE_REPLICATIONS = 200
STARTER = bundled_folder() / "starters" / "airline" / "scenario.yaml"
METER = """
import json, sys, time
import booksim
fit = booksim.fit(sys.argv[1], **json.loads(sys.argv[2]))
status = dict(line.split(":") for line in open("/proc/self/status"))
print(json.dumps([time.process_time(), int(status["VmHWM"].split()[0]) / 1024, fit.rows, fit.converged]))
"""
"""Fits a file in a process of its own, under Linux."""


class Trial(NamedTuple):
    """Known customers, and how to fit them."""

    history: Callable[[int, int], pd.DataFrame]
    """From a number of departures and a seed."""
    truth: dict[str, float]
    """By the name that `estimates` gives."""
    options: dict[str, Any]


def estimates(fit: Any, truth: dict[str, float]) -> Iterator[tuple[str, float, float]]:
    """Each name in `truth`, with how far off its estimate is and its standard error. Both are NaN if it is not told."""
    found = {name: own[:2] for name, own in fit.coefficients.items()}
    found |= {"share": fit.share[:2], "shoppers": fit.shoppers[:2]}
    first_market = fit.markets.iloc[0]
    found |= {key: (first_market[key], first_market[f"{key}_error"]) for key in ("buyers", "cancel")}
    for name, true in truth.items():
        value, error = found.get(name, (None, None))
        if " - " in name:  # a product's utility is against the best seller, which must then be the second
            product, reference = name.split(" - ")
            value, error = found[product] if found[reference] == (0, 0) else (None, None)
        yield (name, np.nan, np.nan) if value is None else (name, value - true, error)


def report_coverage(name: str, fits: Iterable[Any], truth: dict[str, float]) -> None:
    """An estimate that is not told counts as neither in nor out."""
    covers = defaultdict(list)
    untold = []
    for fit in fits:
        for key, miss, error in estimates(fit, truth):
            untold.append(np.isnan(miss))
            if not untold[-1]:
                covers[key].append(abs(miss) <= Z_95 * error)
    overall = np.mean(np.concatenate(list(covers.values())))
    each = ", ".join(f"{key} {np.mean(own):.0%}" for key, own in covers.items())
    print(f"| {name} | {overall:.1%} | {np.mean(untold):.1%} untold | {each} |", flush=True)


def trials() -> dict[str, Trial]:
    weights = {f"{name} - D": known.UTILITIES[name] for name in "ABC"}
    demand = {"shoppers": 100, "buyers": 70}
    logit = weights | demand | {"share": 0.7}
    stock = known.by_stock([99, 75, 60, 45])
    shares = {(3,): 0.3, (3, 2): 0.25, (2, 1, 0): 0.25, (0,): 0.2}
    lists = [known.Market("M", known.FARES, [known.Shoppers(100, known.lists(shares))])]
    of_lists = {" > ".join("ABCD"[at] for at in order): share for order, share in shares.items()}
    markets, scenario = known.two_types()
    of_types = {"business.share": 0.375, "shoppers": 480}
    for name, tastes in (("business", known.BUSINESS), ("leisure", known.LEISURE)):
        keys = "price", "restrictions", "duration", "elsewhere", "cancel"
        of_types |= {f"{name}.{key}": getattr(tastes, key) for key in keys}

    def timed(markets: list[known.Market], *control: Any, **how: Any) -> Callable[[int, int], pd.DataFrame]:
        return lambda departures, seed: known.with_nests(known.history(markets, departures, seed, *control, **how))

    def cases(departures: int, seed: int) -> pd.DataFrame:
        return known.cases([1, -0.5], 10 * departures, seed)

    priced = timed(known.one_market(price=-0.01), price_range=0.3)
    at_no_price = {name: utility + 0.01 * known.FARES[name] for name, utility in known.UTILITIES.items()}
    of_priced = {f"product={name}": at_no_price[name] - at_no_price["A"] for name in "BCD"}
    of_priced |= {"price": -0.01, "shoppers": 100, "share": 0.7}
    typed = timed(markets, spread=(0.1, 0.2))
    return {
        "Logit": Trial(timed(known.one_market(cancel=0.1)), logit | {"cancel": 0.1}, {}),
        "Logit, share given": Trial(timed(known.one_market()), weights | demand, {"share": 0.7}),
        "Logit, closed by stock": Trial(timed(known.one_market(), stock, spread=(0, 0.3)), logit, {}),
        "Logit, varied prices": Trial(priced, of_priced, {"categories": ["product"], "attributes": ["price"]}),
        "Logit, `open` shares": Trial(timed(known.one_market(), known.at_random(0.8), looks=4), logit, {}),
        "Attributes, in cases": Trial(cases, {"x0": 1, "x1": -0.5}, {"attributes": ["x0", "x1"]}),
        "Nested": Trial(timed(known.one_market(scale=0.5)), logit | {"nest_scale": 0.5}, {"nest_by": "nest"}),
        "Lists": Trial(timed(lists), of_lists | {"buyers": 100}, {"model": "lists"}),
        "Two types": Trial(typed, of_types | {"share": 0.725}, {"scenario": scenario}),
        "Two types, share given": Trial(typed, of_types, {"scenario": scenario, "share": 0.725}),
    }


def coverage(_: Path) -> None:
    for name, trial in trials().items():
        fits = (known.fit(trial.history(DEPARTURES, seed), **trial.options) for seed in range(HISTORIES))
        report_coverage(name, fits, trial.truth)


def growth(_: Path) -> None:
    """The root mean square of the relative errors should fall with the root of the departures."""
    for name, trial in trials().items():
        sizes = []
        for departures in GROWTH:
            fits = (known.fit(trial.history(departures, seed), **trial.options) for seed in range(HISTORIES_A_SIZE))
            misses = [miss / trial.truth[key] for fit in fits for key, miss, _ in estimates(fit, trial.truth)]
            sizes.append(f"{np.sqrt(np.nanmean(np.square(misses))):.1%}")
        print(f"| {name} | {' | '.join(sizes)} |", flush=True)


def played(scenario: Any, departures: int) -> pd.DataFrame:
    """A history under the engine's own controls, which take turns."""
    return booksim.history(booksim.compare(scenario, CONTROLS, replications=departures, seed=0))


def one_leg(segments: list[dict[str, Any]]) -> dict[str, Any]:
    products = [{"id": name, "legs": ["L"], "class": name, "fare": fare} for name, fare in known.FARES.items()]
    return {
        "format": 1,
        "name": "one-leg",
        "horizon": 60,
        "arrivals": "poisson",
        "reviews": [50, 40, 30, 20, 10, 5],
        "uncertainty": {"market": 0.2},
        "legs": [{"id": "L", "from": "A", "to": "B", "capacity": 55}],
        "products": products,
        "segments": segments,
    }


def engine(_: Path) -> None:
    """Coverage where the controls follow the sales."""
    weights = {"A": 0.3, "B": 0.4, "C": 0.6, "D": 1.0}
    logit = {"model": "mnl", "weights": weights, "no_purchase": 1}
    nests = [{"scale": 0.5, "weights": {name: weights[name] for name in own}} for own in ("AB", "CD")]
    nested = {"model": "nested", "nests": nests, "no_purchase": 1}
    appeal = np.hypot(0.3, 0.4) + np.hypot(0.6, 1.0)
    orders = {"D": 0.3, "DC": 0.25, "CBA": 0.25, "A": 0.2}
    lists = [
        {"id": order, "demand": 100 * share, "choice": {"model": "list", "order": list(order)}}
        for order, share in orders.items()
    ]
    of_logit = {f"product={name}": np.log(weights[name] / weights["A"]) for name in "BCD"} | {"shoppers": 100}
    by_product = {"categories": ["product"]}
    cases: dict[str, tuple[Any, dict[str, float], dict[str, Any]]] = {
        "Logit": (one_leg([{"id": "S", "demand": 100, "choice": logit}]), of_logit | {"share": 2.3 / 3.3}, by_product),
        "Nested": (
            one_leg([{"id": "S", "demand": 100, "choice": nested}]),
            of_logit | {"share": appeal / (1 + appeal), "nest_scale": 0.5},
            by_product | {"nest_by": "nest"},
        ),
        "Lists": (one_leg(lists), {" > ".join(order): share for order, share in orders.items()}, {"model": "lists"}),
        "The starter airline": (STARTER, starter_truth(), {}),
    }
    for name, (scenario, truth, options) in cases.items():
        table = known.with_nests(played(scenario, ENGINE_DEPARTURES * ENGINE_HISTORIES))
        histories = (own for _, own in table.groupby(pd.factorize(table["departure"])[0] // ENGINE_DEPARTURES))
        report_coverage(name, (known.fit(history, scenario, **options) for history in histories), truth)


def starter_truth() -> dict[str, float]:
    types = yaml.safe_load(STARTER.read_text(encoding="utf-8"))["customer_types"]
    keys = "price", "stops", "duration", "elsewhere", "cancel"
    truth = {f"{name}.{key}": tastes[key] for name, tastes in types.items() for key in keys}
    return truth | {"shoppers": pd.read_csv(STARTER.with_name("demand.csv"))["demand"].sum()}


def revenue(folder: Path) -> None:
    for name, scenario in {"small-network": "small-network", "The starter airline": STARTER}.items():
        fitted = folder / "fitted.yaml"
        known.fit(played(scenario, 200), scenario, out=fitted, overwrite=True)
        lineup = {"truth": "dcomp", "fit": f"dcomp:beliefs={fitted}"}
        result = booksim.compare(scenario, lineup, replications=REVENUE_REPLICATIONS, seed=1)
        earned = result.replications.groupby("controller", observed=True)["revenue"].mean()
        print(f"| {name} | {earned['fit'] / earned['truth']:.2%} |", flush=True)


def least_seconds(task: Callable[[], Any], rounds: int = 3) -> float:
    """Of CPU time."""
    seconds = []
    for _ in range(rounds):
        started = time.process_time()
        task()
        seconds.append(time.process_time() - started)
    return min(seconds)


def rival(_: Path) -> None:
    if importlib.util.find_spec("xlogit") is None:
        print("xlogit is not installed, so it is not timed.")
        return
    for cases, size, attributes in ((1000, 4, 2), (2000, 4, 6), (4000, 4, 6), (20_000, 5, 6), (100_000, 10, 6)):
        against_xlogit(known.cases(np.linspace(-1, 1, attributes), cases, size=size).drop(columns="nest"))


def against_xlogit(table: pd.DataFrame) -> None:
    from xlogit import MultinomialLogit

    names = [name for name in table if name.startswith("x")]
    model = MultinomialLogit()
    theirs = least_seconds(
        lambda: model.fit(table[names], table["bookings"], names, table["product"], table["case"], verbose=0)
    )
    ours = least_seconds(lambda: known.fit(table, attributes=names))
    checked = least_seconds(lambda: known.fit(table, attributes=names).to_json())
    gap = known.fit(table, attributes=names).log_likelihood - model.loglikelihood
    times = " | ".join(f"{seconds:.3f} s" for seconds in (ours, theirs, checked))
    print(f"| {len(table):,} rows, {len(names)} attributes | {times} | {gap:+.1g} |", flush=True)


def report_usage(name: str, table: pd.DataFrame, folder: Path, **options: Any) -> None:
    path = folder / "history.csv"
    csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), path)
    words = [sys.executable, "-c", METER, str(path), json.dumps(options)]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    seconds, megabytes, rows, converged = json.loads(done.stdout)
    print(f"| {name} | {rows:,} | {seconds:.1f} s | {megabytes:.0f} MB | converged: {converged} |", flush=True)


def many_markets(count: int) -> list[known.Market]:
    """Each has ten products."""
    rng = np.random.default_rng(0)
    return [
        known.Market(
            f"M{market}",
            {f"M{market}-{number}": 100.0 + 30 * number for number in range(10)},
            [known.Shoppers(rng.uniform(20, 200), known.logit(rng.normal(0, 0.5, 10)), known.LATE)],
        )
        for market in range(count)
    ]


def scale(folder: Path) -> None:
    for rows in (250_000, 1_000_000):
        table = known.cases(np.linspace(-1, 1, 6), rows // 10, size=10).drop(columns="nest")
        report_usage("Six attributes, all distinct", table, folder, attributes=[f"x{at}" for at in range(6)])
        table = known.history(many_markets(rows // 10_000), 417, spread=(0.1, 0.2))
        report_usage("Product weights, timed", table, folder)


def airline(folder: Path) -> None:
    history = booksim.history(booksim.compare("two-hub-airline", ["fcfs", "emsr-b", "davn"], replications=50))
    report_usage("two-hub-airline, 50 departures", history, folder, scenario="two-hub-airline")


def main() -> None:
    parts = {part.__name__: part for part in (coverage, engine, growth, revenue, rival, scale, airline)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            print(f"\n{name}", flush=True)
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
