"""What a what-if's runs say, as tables and as plain data."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from booksim.studies.results.airlines import Market, Transfer, carriers_against, rival_notes
from booksim.studies.results.learners import learner_as_json, learning_notes, trials_as_json
from booksim.studies.results.pairing import Pairing, Takings, pair, pairing_notes
from booksim.studies.results.record import Record
from booksim.studies.results.statistics import achieved_precision, common_length, estimate
from booksim.studies.results.summary import JSON_FORMAT, plain_airlines, plain_rows, pop_interval, who_competes
from booksim.studies.whatif import splits
from booksim.studies.whatif.record import WhatIfRecord
from booksim.studies.whatif.verdict import verdict, verdict_under

Split = Callable[[Record, Record, str], pd.DataFrame]
SPLITS: dict[str, Split] = {"market": splits.by_market, "leg": splits.by_leg}

_WITH_INTERVALS = ("revenue", "gain", "revenue_change")
_MEANS = ("customers", "bookings", "load_factor", "spill", "recapture", "refunds", "denied_cost")


def summarise(whatif: WhatIfRecord) -> pd.DataFrame:
    """A row for each controller and case. A gain is over the base under the same controller."""
    rows = []
    for controller in whatif.controllers:
        base_revenue = whatif.runs[0].revenues(controller)
        for entry, run, pairing in zip(whatif.manifest.cases, whatif.runs, _pairings(whatif, controller), strict=True):
            table = run.table("replications", controller)
            revenue = table["revenue"].to_numpy()
            trial_length = common_length(run.trial_length, whatif.runs[0].trial_length)
            row = {
                "case": entry.name,
                "controller": controller,
                **estimate(revenue, run.trial_length).columns("revenue"),
                **pairing.gain.columns("gain"),
                "caveat": entry.caveat,
                **estimate(revenue - base_revenue, trial_length).columns("revenue_change"),
                **{name: table[name].mean() for name in _MEANS},
                "same_customers": pairing.same_customers,
            }
            if has_rivals(whatif):
                row |= transfer_in(whatif, run, controller).columns()
            rows.append(row)
    return pd.DataFrame(rows)


def _pairings(whatif: WhatIfRecord, controller: str) -> list[Pairing]:
    takings = [Takings.of(run, controller) for run in whatif.runs]
    return [pair(case, takings[0]) for case in takings]


def has_rivals(whatif: WhatIfRecord) -> bool:
    """Whether the airline has any, in any case."""
    return any(run.rivals for run in whatif.runs)


def transfer_in(whatif: WhatIfRecord, case: Record, controller: str) -> Transfer:
    """What the airline gains in a case, and what its rivals lose."""
    return Transfer.between(Market(case, controller), Market(whatif.runs[0], controller))


def _carriers_in(whatif: WhatIfRecord, case: Record, controller: str) -> pd.DataFrame:
    return carriers_against(Market(case, controller), Market(whatif.runs[0], controller))


def airline_table(whatif: WhatIfRecord) -> pd.DataFrame:
    """A row for each controller, case and carrier."""
    parts = []
    for controller in whatif.controllers:
        for name, run in zip(whatif.names, whatif.runs, strict=True):
            part = _carriers_in(whatif, run, controller)
            part.insert(0, "case", name)
            part.insert(1, "controller", controller)
            parts.append(part)
    return pd.concat(parts, ignore_index=True)


def split_of(whatif: WhatIfRecord, by: str, number: int, controller: str) -> pd.DataFrame:
    """One case's change in revenue, by "market" or by "leg"."""
    return SPLITS[by](whatif.runs[0], whatif.runs[number], controller)


def split_table(whatif: WhatIfRecord, by: str) -> pd.DataFrame:
    """`split_of` for every controller and changed case."""
    parts = []
    for controller in whatif.controllers:
        for number, name in enumerate(whatif.names[1:], start=1):
            part = split_of(whatif, by, number, controller)
            part.insert(0, "case", name)
            part.insert(1, "controller", controller)
            parts.append(part)
    return pd.concat(parts, ignore_index=True)


def remarks(whatif: WhatIfRecord) -> list[str]:
    """What a reader must know to judge the gains, beyond the warnings."""
    pairings = [pairing for controller in whatif.controllers for pairing in _pairings(whatif, controller)]
    return [
        *_learning_notes(whatif),
        *pairing_notes(pairings),
        *_precision_notes(whatif),
        *_controller_notes(whatif),
        *_airline_notes(whatif),
    ]


def _learning_notes(whatif: WhatIfRecord) -> list[str]:
    """Each once, with the cases that it is about unless that is all of them."""
    cases_by_note: dict[str, list[str]] = {}
    for name, run in zip(whatif.names, whatif.runs, strict=True):
        for note in learning_notes(run):
            cases_by_note.setdefault(note, []).append(name)
    return [
        note if names == whatif.names else f"In {' and '.join(names)}: {note}" for note, names in cases_by_note.items()
    ]


def trials_of(whatif: WhatIfRecord) -> dict[str, int]:
    """`trials_as_json` of the first case in which some airline learns. The others may differ in their warm-up."""
    return next(filter(None, map(trials_as_json, whatif.runs)), {})


def _airline_notes(whatif: WhatIfRecord) -> list[str]:
    """The rivals' controllers' own, and any case that is about another airline than the base."""
    notes = list(dict.fromkeys(note for run in whatif.runs for note in rival_notes(run)))
    base_airline = whatif.runs[0].scenario.airline or "all legs together"
    for name, run in zip(whatif.names, whatif.runs, strict=True):
        airline = run.scenario.airline or "all legs together"
        if airline != base_airline:
            notes.append(f"The gain of '{name}' sets the revenue of {airline} against that of {base_airline}.")
    return notes


def _precision_notes(whatif: WhatIfRecord) -> list[str]:
    asked = whatif.manifest.precision
    if asked is None:
        return []
    by_controller = [np.array([run.revenues(name) for run in whatif.runs]) for name in whatif.controllers]
    reached = max(achieved_precision(revenues, whatif.trial_length) for revenues in by_controller)
    if reached <= asked:
        return []
    return [
        f"Precision is ±{reached:.3%} at the cap of {whatif.runs[0].manifest.replications:,} replications, short of "
        f"the ±{asked:.3%} asked for. Raise --max-replications."
    ]


def _controller_notes(whatif: WhatIfRecord) -> list[str]:
    """Each once, with the cases that it is about unless that is all of them."""
    cases_by_note: dict[tuple[str, str], list[str]] = {}
    for name, run in zip(whatif.names, whatif.runs, strict=True):
        for controller in run.manifest.controllers:
            for note in controller.notes:
                cases_by_note.setdefault((controller.name, note), []).append(name)
    notes = []
    for (controller_name, note), names in cases_by_note.items():
        where = "" if names == whatif.names else f", in {' and '.join(names)}"
        notes.append(f"{controller_name}{where}: {note}")
    return notes


def as_json(whatif: WhatIfRecord) -> dict[str, Any]:
    """The what-if as plain data. `cases` is under the first controller, and `other_controllers` has the rest."""
    summary = summarise(whatif)
    first, *others = whatif.controllers
    return {
        "format": JSON_FORMAT,
        "scenario": whatif.manifest.scenario,
        **who_competes(whatif.runs[0]),
        "seed": whatif.runs[0].seed,
        "replications": whatif.runs[0].manifest.replications,
        **trials_of(whatif),
        "controller": first,
        "verdict": verdict(whatif),
        "warnings": whatif.manifest.warnings,
        "notes": remarks(whatif),
        "cases": _plain_cases(whatif, summary, first),
        "other_controllers": [
            {"controller": name, "verdict": verdict_under(whatif, name), "cases": _plain_cases(whatif, summary, name)}
            for name in others
        ],
    }


def _plain_cases(whatif: WhatIfRecord, summary: pd.DataFrame, controller: str) -> list[dict[str, Any]]:
    own_rows = summary[summary["controller"] == controller].drop(columns="controller")
    cases = []
    for number, row in enumerate(plain_rows(own_rows.rename(columns={"case": "name"}))):
        for key in _WITH_INTERVALS:
            row[f"{key}_ci"] = pop_interval(row, key)
        if has_rivals(whatif):
            row["taken_from_rivals_ci"] = pop_interval(row, "taken_from_rivals")
        if whatif.runs[number].scenario.airline:
            row["airlines"] = plain_airlines(_carriers_in(whatif, whatif.runs[number], controller))
        row |= trials_as_json(whatif.runs[number]) | learner_as_json(whatif.runs[number], controller)
        row["caveat"] = row["caveat"] or None
        row["warnings"] = whatif.manifest.cases[number].warnings
        for by in SPLITS:
            row[f"{by}s"] = plain_rows(split_of(whatif, by, number, controller)) if number else []
        cases.append(row)
    return cases
