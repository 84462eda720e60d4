"""Show that a change to the code leaves every result as it was, to the last digit.

    python benchmarks/same_results.py record before.json     # on the old code
    python benchmarks/same_results.py check before.json      # on the new

It digests the tables and a log of every controller, and the plan, on every bundled scenario and some random ones.
"""

import argparse
import hashlib
import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import booksim
from booksim.readers.bundled import bundled_scenarios

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from samples import EVERY_CONTROLLER, random_scenario

TABLES = ("replications", "legs", "products", "segments", "pace", "availability", "seat_prices")
REPLICATIONS = 55
"""A few more than are profiled, since the compiled engine takes another path after those."""


def scenarios() -> dict[str, Any]:
    """Each scenario by name."""
    made_up = [
        random_scenario(1),
        random_scenario(2),
        random_scenario(4, realistic=True),
        random_scenario(3, products=12, seats=3, wide=True),
    ]
    return {data["name"]: data for data in made_up} | {name: name for name in bundled_scenarios()}


def digest(*texts: str) -> str:
    """A short name for some text."""
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:16]


def outcome(scenario: Any, spec: str) -> str:
    """The digest of one controller's results, or of the plan."""
    if spec == "plan":
        return digest(json.dumps(booksim.plan(scenario).to_json()))
    try:
        result = booksim.run(scenario, spec, replications=REPLICATIONS, workers=1)
    except booksim.InputError:
        return "refused"
    return digest(*(result.table(name).to_csv() for name in TABLES), result.events().to_csv())


def cases(pattern: str) -> Iterator[tuple[str, Any, str]]:
    """Yield the name, scenario and controller of each case that matches."""
    for name, scenario in scenarios().items():
        for spec in ("plan", *EVERY_CONTROLLER):
            if re.search(pattern, f"{name} {spec}"):
                yield f"{name} {spec}", scenario, spec


def main() -> None:
    """Record or check."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("action", choices=["record", "check"])
    parser.add_argument("file", type=Path)
    parser.add_argument("--only", default="", help='A regular expression for "SCENARIO CONTROLLER".')
    options = parser.parse_args()
    known = json.loads(options.file.read_text(encoding="utf-8")) if options.file.exists() else {}
    same = []
    changed = []
    for name, scenario, spec in cases(options.only):
        if options.action == "record":
            known[name] = outcome(scenario, spec)
            options.file.write_text(json.dumps(known, indent=1), encoding="utf-8")
        elif name not in known:
            continue
        elif outcome(scenario, spec) == known[name]:
            same.append(name)
        else:
            changed.append(name)
    if options.action == "check":
        print(f"{len(same)} cases are the same. Changed: {', '.join(changed) or 'none'}.")
    sys.exit(1 if changed else 0)


if __name__ == "__main__":
    main()
