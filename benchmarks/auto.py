"""`auto` against the published means, the optimum, the other controllers and Topaloglu's benchmark.

    python benchmarks/auto.py [papers] [generated] [revising] [FOLDER of rm_*.txt files]

Intervals are 95%. "Significantly" means beyond them; for a published mean, the paper's own noise is added, taken as our
standard deviation over the root of its replications.
"""

import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np

import booksim
from booksim.studies.reproduce import CASE, Cell, Papers, published_cells
from booksim.studies.results.statistics import INDEPENDENT, Estimate, paired_gain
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
OPEN_LAGRANGIAN_STREAMS = 1000

FORECASTS = (1.0, 0.8, 1.2)
"""The right one comes first, since the others are measured against it."""

NORMAL_QUANTILE = 1.96
"""For intervals of 95%."""
WELL_UNDER_BOUND = 0.99
"""A revenue under this share of a bound leaves room to beat it."""
MOST_LOSS_WITHOUT_EXACT = 0.004

BELOW_PUBLISHED = "below the best published mean"
NOT_ABOVE_PUBLISHED = "not above a mean that is over 1% under the bound"
BELOW_RIVAL = "below a rival"
FAR_FROM_OPTIMUM = "over 0.4% from the optimum without exact"


class Contest(NamedTuple):
    """A run with `auto` first, its closest rival, and its paired gain over that rival."""

    result: booksim.Result
    closest: str
    gain: Estimate

    @property
    def seconds(self) -> float:
        """How long `auto` took to plan."""
        return self.result.summary["prepare_seconds"][0]


class RevisingCase(NamedTuple):
    """A scenario in which `auto` is measured with and without revising."""

    name: str
    scenario: booksim.Scenario
    budget: float
    replications: int


@dataclass
class Findings:
    """What the papers' cases add up to."""

    misses: dict[str, list[str]] = field(default_factory=dict)
    """The cases that miss each target."""
    gaps_closed: dict[str, list[float]] = field(default_factory=dict)
    """By network, the shares of dcomp's gap to the bound that `auto` closes."""

    def judge(self, case: str, what: str, missed: bool) -> None:
        cases = self.misses.setdefault(what, [])
        if missed:
            cases.append(case)


def against_rivals(scenario: booksim.Scenario, replications: int) -> Contest:
    result = booksim.compare(scenario, ["auto", *RIVALS], replications=replications)
    fewer = replications // 10
    slow = booksim.compare(scenario, SLOW_RIVALS, replications=fewer)
    ours = result.revenues("auto")
    gains = {name: paired_gain(ours, result.revenues(name), result.trial_length) for name in RIVALS}
    gains |= {name: paired_gain(ours[:fewer], slow.revenues(name), slow.trial_length) for name in SLOW_RIVALS}
    closest = min(gains, key=lambda name: gains[name].high)
    return Contest(result, closest, gains[closest])


def with_interval(gain: Estimate) -> str:
    return f"{gain.mean:+.2%} ±{gain.high - gain.mean:.2%}"


def print_row(*cells: object) -> None:
    print(*cells, sep=" | ", flush=True)


def published_cases() -> dict[str, list[Cell]]:
    """The papers' simulated revenues, by the name of their case."""
    cases = defaultdict[str, list[Cell]](list)
    for cell in published_cells():
        is_plain_chen = cell["paper"] == "chen" and cell["other"] == ""
        is_comparable = cell["paper"] in ("bront", "meissner") or is_plain_chen
        if is_comparable and cell["method"] not in ("bound", "PI"):
            settings = [f"{cell[key]:g}" if isinstance(cell[key], float) else str(cell[key]) for key in CASE]
            cases[" ".join(settings)].append(cell)
    return cases


def papers() -> None:
    cases = published_cases()
    findings = Findings()
    print(
        "case | auto | tightest bound | best published | auto over it | closest rival | auto over it | "
        "gap closed | without exact | seconds"
    )
    for name, cells in cases.items():
        play_case(name, cells, findings)
    every_share = [share for shares in findings.gaps_closed.values() for share in shares]
    for network, shares in (findings.gaps_closed | {"all": every_share}).items():
        print(f"Gap closed on {network}: {mean(shares):.0%} on average, in {len(shares)} cases")
    for what, names in findings.misses.items():
        print(f"Of {len(cases)} cases, {len(names)} are {what}", *names, sep="; ")


def play_case(name: str, cells: list[Cell], findings: Findings) -> None:
    """Print a case's row, and add to the findings."""
    scenario = Papers.load().scenario(cells[0])
    plan = booksim.plan(scenario)
    tightest = min(plan.bounds.values())
    optimum_is_known = "optimum" in plan.bounds
    contest = against_rivals(scenario, 20_000 if optimum_is_known else 4_000)
    ours = contest.result.revenues("auto")
    dcomp = contest.result.revenues("dcomp").mean()

    published = against_published(name, cells, ours, tightest, findings)
    findings.judge(name, BELOW_RIVAL, contest.gain.high < 0)
    gap_closed = "-"
    without_exact = "-"
    if optimum_is_known:
        searched = booksim.run(scenario, "auto:exact=false", replications=len(ours))
        gain = paired_gain(searched.revenues("auto"), ours, searched.trial_length)
        findings.judge(name, FAR_FROM_OPTIMUM, gain.mean < -MOST_LOSS_WITHOUT_EXACT)
        without_exact = with_interval(gain)
    elif plan.bound and dcomp < WELL_UNDER_BOUND * plan.bound:
        share = (ours.mean() - dcomp) / (plan.bound - dcomp)
        findings.gaps_closed.setdefault(scenario.name, []).append(share)
        gap_closed = f"{share:.0%}"
    print_row(
        name,
        f"{ours.mean():,.0f}",
        f"{tightest:,.0f}",
        *published,
        contest.closest,
        with_interval(contest.gain),
        gap_closed,
        without_exact,
        f"{contest.seconds:.1f}",
    )


def against_published(
    name: str, cells: list[Cell], ours: np.ndarray, tightest: float, findings: Findings
) -> tuple[str, str]:
    """The best published mean that is not above the tightest bound, and our lead over it."""
    possible = [cell for cell in cells if cell["published"] <= tightest]
    if not possible:
        return "all above the bound", "-"
    best = max(possible, key=lambda cell: cell["published"])
    theirs = best["published"]
    their_replications = Papers.load().papers[best["paper"]].replications[best["table"]]
    lead = ours.mean() / theirs - 1
    noise = NORMAL_QUANTILE * ours.std() * math.sqrt(1 / len(ours) + 1 / their_replications) / theirs
    findings.judge(name, BELOW_PUBLISHED, lead < -noise)
    findings.judge(name, NOT_ABOVE_PUBLISHED, theirs < WELL_UNDER_BOUND * tightest and lead <= noise)
    return f"{theirs:,.0f} {best['method']}", f"{lead:+.2%} ±{noise:.2%}"


def generated() -> None:
    print("seed | legs | products | realistic | auto over dcomp | closest rival | auto over it | seconds")
    for seed in range(101, 121):
        rng = np.random.default_rng(seed)
        legs = int(rng.choice([8, 12, 16, 24, 32]))
        classes = int(rng.integers(2, 7))
        customers = legs * rng.uniform(50, 170)
        realistic = seed % 3 == 0
        data = generate_airline(legs, classes=classes, customers=customers, seed=seed, realistic=realistic)
        scenario = booksim.load_scenario(data, capacity=rng.uniform(0.7, 1.1))
        contest = against_rivals(scenario, 600)
        over_dcomp = paired_gain(contest.result.revenues("auto"), contest.result.revenues("dcomp"), INDEPENDENT)
        print_row(
            seed,
            legs,
            len(scenario.products),
            realistic,
            with_interval(over_dcomp),
            contest.closest,
            with_interval(contest.gain),
            f"{contest.seconds:.1f}",
        )


def revising_cases() -> Iterator[RevisingCase]:
    yield RevisingCase("two-hub-airline", booksim.load_scenario("two-hub-airline"), budget=10, replications=100)
    realistic = generate_airline(16, classes=5, customers=2_400, seed=201, realistic=True)
    yield RevisingCase("generated, uncertain", booksim.load_scenario(realistic), budget=2, replications=100)
    poisson = generate_airline(12, classes=6, customers=1_800, seed=202, realistic=False)
    yield RevisingCase("generated, Poisson", booksim.load_scenario(poisson, capacity=0.85), budget=2, replications=100)
    uncertain = booksim.load_scenario("parallel-flights").to_dict()
    uncertain |= {"arrivals": "poisson", "uncertainty": {"network": 0.1, "market": 0.15}}
    yield RevisingCase("parallel-flights, uncertain", booksim.load_scenario(uncertain), budget=3, replications=300)


def revising() -> None:
    print("case | forecast | unrevised, against that at 1 | revised, against the same | gain by revising | seconds")
    for case in revising_cases():
        play_forecasts(case)


def play_forecasts(case: RevisingCase) -> None:
    """Print a row for each forecast."""
    lineup = [f"auto:budget={case.budget},revise={revise}" for revise in ("true", "false")]
    unrevised_at = {}
    for forecast in FORECASTS:
        scenario = case.scenario.model_copy(update={"forecast": forecast})
        result = booksim.compare(scenario, lineup, replications=case.replications)
        revised, unrevised = (result.revenues(name) for name in lineup)
        unrevised_at[forecast] = unrevised
        print_row(
            case.name,
            forecast,
            with_interval(paired_gain(unrevised, unrevised_at[1.0], INDEPENDENT)),
            with_interval(paired_gain(revised, unrevised_at[1.0], INDEPENDENT)),
            with_interval(paired_gain(revised, unrevised, INDEPENDENT)),
            result.summary["prepare_seconds"].round(1).tolist(),
        )


def topaloglu(folder: Path) -> None:
    print("file | auto | open Lagrangian code | tightest bound | seconds")
    for name, theirs in OPEN_LAGRANGIAN.items():
        result = booksim.run(folder / f"{name}.txt", "auto", replications=50_000)
        ours = result.summary.iloc[0]
        their_noise = NORMAL_QUANTILE * result.revenues("auto").std() / math.sqrt(OPEN_LAGRANGIAN_STREAMS)
        tightest = min(booksim.plan(result.scenario).bounds.values())
        print_row(
            name,
            f"{ours['revenue']:,.0f} ±{ours['revenue_high'] - ours['revenue']:.0f}",
            f"{theirs:,} ±{their_noise:.0f}",
            f"{tightest:,.0f}",
            f"{ours['prepare_seconds']:.1f}",
        )


def main() -> None:
    booksim.run("three-leg", "auto:exact=false,budget=0.2", replications=1)  # so that no timing includes compilation
    for part in sys.argv[1:] or ["papers", "generated"]:
        if part == "papers":
            papers()
        elif part == "generated":
            generated()
        elif part == "revising":
            revising()
        else:
            topaloglu(Path(part))


if __name__ == "__main__":
    main()
