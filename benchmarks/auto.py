"""`auto` against the published means, the optimum, the other controllers and Topaloglu's benchmark.

    python benchmarks/auto.py [papers] [generated] [FOLDER of rm_*.txt files]

Intervals are 95%. "Significantly" means beyond them; for a published mean, the paper's own noise is added, taken as our
standard deviation over the root of its replications.
"""

import math
import sys
from collections import defaultdict
from pathlib import Path
from statistics import mean

import numpy as np

import booksim
from booksim.studies.reproduce import CASE, Cell, Papers, published_cells
from booksim.studies.results.statistics import paired_gain
from booksim.synthetic.airline import generate_airline

RIVALS = [
    "dcomp",
    "dcomp:beta=0.5",
    "bid-price",
    "indep",
    "cdlp",
    "cdlp:order=random",
    "emsr-b",
    "emsr-b:adjust=true",
    "davn",
    "allocation:model=pnlp",
    "cmip",
    "fcfs",
]
SLOW_RIVALS = [
    "ropt:solves=30",
    "cdlp:solves=10",
    "bid-price:raise=true",
    "bid-price:source=dlp",
    "bid-price:source=gradient",
]
"""These are played on a tenth of the replications."""
OPEN_LAGRANGIAN = {
    "rm_200_4_1.0_4.0": 20_049,
    "rm_200_4_1.6_8.0": 28_978,
    "rm_200_6_1.2_4.0": 19_165,
    "rm_200_8_1.6_4.0": 14_764,
}
"""Mean revenues of 1,000 streams, as reported by Steve-Shao/LagrangianRelaxationNRM."""


def against_rivals(
    scenario: booksim.Scenario, replications: int
) -> tuple[booksim.Result, str, tuple[float, float, float]]:
    """The run with `auto` first, its closest rival, and its paired gain over that rival."""
    result = booksim.compare(scenario, ["auto", *RIVALS], replications=replications)
    slow = booksim.compare(scenario, SLOW_RIVALS, replications=replications // 10)
    ours = result.revenues("auto")
    gains = {name: paired_gain(ours, result.revenues(name)) for name in RIVALS}
    gains |= {name: paired_gain(ours[: replications // 10], slow.revenues(name)) for name in SLOW_RIVALS}
    closest = min(gains, key=lambda name: gains[name][2])
    return result, closest, gains[closest]


def span(gain: tuple[float, float, float]) -> str:
    return f"{gain[0]:+.2%} ±{gain[2] - gain[0]:.2%}"


def papers() -> None:
    description, cases = Papers.load(), defaultdict[tuple[object, ...], list[Cell]](list)
    for cell in published_cells():
        if (cell["paper"] in ("bront", "meissner") or (cell["paper"], cell["other"]) == ("chen", "")) and cell[
            "method"
        ] not in ("bound", "PI"):
            cases[tuple(cell[key] for key in CASE)].append(cell)
    closed, misses = defaultdict[str, list[float]](list), defaultdict[str, list[str]](list)
    print(
        "case | auto | tightest bound | best published | auto over it | closest rival | auto over it | "
        "gap closed | without exact | seconds"
    )
    for key, cells in cases.items():
        scenario, name = (
            description.scenario(cells[0]),
            " ".join(f"{part:g}" if isinstance(part, float) else str(part) for part in key),
        )
        plan = booksim.plan(scenario)
        tightest, parallel = min(plan.bounds.values()), "optimum" in plan.bounds
        result, rival, gain = against_rivals(scenario, 20_000 if parallel else 4_000)
        ours, dcomp = result.revenues("auto"), result.revenues("dcomp").mean()
        best = max(
            (cell for cell in cells if cell["published"] <= tightest), key=lambda cell: cell["published"], default=None
        )
        versus = "all above the bound | -"
        if best:
            theirs = description.papers[best["paper"]].replications[best["table"]]
            lead, noise = (
                ours.mean() / best["published"] - 1,
                1.96 * ours.std() * math.sqrt(1 / len(ours) + 1 / theirs) / best["published"],
            )
            versus = f"{best['published']:,.0f} {best['method']} | {lead:+.2%} ±{noise:.2%}"
            misses["below the best published mean"] += [name] * bool(lead < -noise)
            misses["not above a mean that is over 1% under the bound"] += [name] * bool(
                best["published"] < 0.99 * tightest and lead <= noise
            )
        misses["below a rival"] += [name] * (gain[2] < 0)
        share = without = "-"
        if parallel:
            loss = paired_gain(booksim.run(scenario, "auto:exact=false", replications=len(ours)).revenues("auto"), ours)
            without = span(loss)
            misses["over 0.4% from the optimum without exact"] += [name] * (loss[0] < -0.004)
        elif dcomp < 0.99 * (plan.bound or 0):
            closed[scenario.name].append((ours.mean() - dcomp) / ((plan.bound or 0) - dcomp))
            share = f"{closed[scenario.name][-1]:.0%}"
        seconds = result.summary["prepare_seconds"][0]
        print(
            f"{name} | {ours.mean():,.0f} | {tightest:,.0f} | {versus} | {rival} | {span(gain)} | {share} | "
            f"{without} | {seconds:.1f}",
            flush=True,
        )
    closed["all"] = [share for own in closed.values() for share in own]
    for network, shares in closed.items():
        print(f"Gap closed on {network}: {mean(shares):.0%} on average, in {len(shares)} cases")
    for what, names in misses.items():
        print(f"Of {len(cases)} cases, {len(names)} are {what}", *names, sep="; ")


def generated() -> None:
    print("seed | legs | products | realistic | auto over dcomp | closest rival | auto over it | seconds")
    for seed in range(101, 121):
        rng = np.random.default_rng(seed)
        legs, realistic = int(rng.choice([8, 12, 16, 24, 32])), seed % 3 == 0
        data = generate_airline(
            legs, classes=int(rng.integers(2, 7)), customers=legs * rng.uniform(50, 170), seed=seed, realistic=realistic
        )
        scenario = booksim.load_scenario(data, capacity=rng.uniform(0.7, 1.1))
        result, rival, gain = against_rivals(scenario, 600)
        over_dcomp, seconds = (
            paired_gain(result.revenues("auto"), result.revenues("dcomp")),
            result.summary["prepare_seconds"][0],
        )
        print(
            f"{seed} | {legs} | {len(scenario.products)} | {realistic} | {span(over_dcomp)} | {rival} | "
            f"{span(gain)} | {seconds:.1f}",
            flush=True,
        )


def topaloglu(folder: Path) -> None:
    print("file | auto | open Lagrangian code | tightest bound | seconds")
    for name, theirs in OPEN_LAGRANGIAN.items():
        result = booksim.run(folder / f"{name}.txt", "auto", replications=50_000)
        row, noise = result.summary.iloc[0], 1.96 * result.revenues("auto").std() / math.sqrt(1000)
        ours, bound = (
            f"{row['revenue']:,.0f} ±{row['revenue_high'] - row['revenue']:.0f}",
            min(booksim.plan(result.scenario).bounds.values()),
        )
        print(f"{name} | {ours} | {theirs:,} ±{noise:.0f} | {bound:,.0f} | {row['prepare_seconds']:.1f}", flush=True)


if __name__ == "__main__":
    booksim.run("three-leg", "auto:exact=false,budget=0.2", replications=1)  # so that no timing includes compilation
    for part in sys.argv[1:] or ["papers", "generated"]:
        papers() if part == "papers" else generated() if part == "generated" else topaloglu(Path(part))
