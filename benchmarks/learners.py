"""The league of learners: what each earns on the same customers, knowing only its own past sales.

    python benchmarks/learners.py [--champion SPEC] [--departures N] [--trials N] [--workers N] [AIRLINE ...]

An airline is a scenario, or the seed of a small generated one. Intervals are 95%, from the differences between trials.
"""

import argparse

import booksim
from booksim.studies.results.statistics import paired_gain
from booksim.synthetic.airline import generate_airline

LEARNERS = [
    "auto:learn=choice",
    "auto:learn=em",
    "auto:learn=q",
    "dcomp:learn=choice",
    "probp:learn=em",
    "emsr-b:learn=pickup",
    "emsr-b:learn=em",
    "emsr-b:learn=q",
    "emsr-b:learn=q,adjust=true",
]
AIRLINES = ["three-markets", "three-markets-unfenced", "101", "202", "303"]
"""The seeds are ones that `choice` was not developed on."""
GENERATED_LEGS = 8
WARM_UP = 52
RIVAL = "emsr-b:learn=em"


def league(airline: str, champion: str, departures: int, trials: int, workers: int | None) -> None:
    """Print each learner's mean revenue, and how much more the champion earns."""
    scenario = generate_airline(GENERATED_LEGS, seed=int(airline), realistic=True) if airline.isdecimal() else airline
    others = [name for name in LEARNERS if name != champion]
    result = booksim.compare(
        scenario,
        [champion, *others],
        replications=trials * departures,
        overrides={"learning.trials": trials, "learning.warm_up": WARM_UP},
        rivals=dict.fromkeys(booksim.load_scenario(scenario).rival_specs(), RIVAL),
        workers=workers,
    )
    champions = result.revenues(champion)
    print(f"{airline} | {champion} | {champions.mean():,.0f} |")
    for name in others:
        revenues = result.revenues(name)
        gain = paired_gain(champions, revenues, departures)
        print(
            f"{airline} | {name} | {revenues.mean():,.0f} | {gain.mean:+.1%} ±{gain.high - gain.mean:.1%}", flush=True
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("airlines", nargs="*", default=AIRLINES)
    parser.add_argument("--champion", default=LEARNERS[0], help="the learner that the others are set against")
    parser.add_argument("--departures", type=int, default=52, help="scored in each trial")
    parser.add_argument("--trials", type=int, default=4)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    print(f"airline | learner | revenue | {arguments.champion} over it")
    for airline in arguments.airlines:
        league(airline, arguments.champion, arguments.departures, arguments.trials, arguments.workers)


if __name__ == "__main__":
    main()
