"""What results say of the airlines that learn, and of the trials that they learned in."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from booksim.running.trials.layout import Layout
from booksim.running.trials.learners import OPEN_DEPARTURES
from booksim.studies.results.record import Record
from booksim.studies.results.statistics import has_interval


class Lack(NamedTuple):
    """Why there is no interval, as parts of a sentence."""

    what: str
    mend: str


def too_few(replications: int, trial_length: int) -> Lack | None:
    """None if there are intervals."""
    if has_interval(replications, trial_length):
        return None
    if replications == 1:
        return Lack("one replication", "use -n 1000")
    return Lack("one trial", "raise learning.trials")


def trials_as_json(record: Record) -> dict[str, int]:
    """The keys `trials`, `trial_length` and `warm_up`, if some airline learns."""
    if record.manifest.layout is None:
        return {}
    layout = Layout(*record.manifest.layout)
    trials = layout.trials(record.manifest.replications)
    return {"trials": trials, "trial_length": layout.length, "warm_up": layout.warm_up}


def learner_as_json(record: Record, controller: str) -> dict[str, Any]:
    """The keys `learn` and `renew`, if some airline learns. They are None for a controller that doesn't."""
    if record.manifest.layout is None:
        return {}
    stored = record.manifest.controllers[record.controllers.index(controller)]
    return {"learn": stored.learn, "renew": stored.renew}


def learning_notes(record: Record) -> list[str]:
    """The trials, who learns how, and what learners make of the scenario's `forecast`. Empty if nobody learns."""
    if record.manifest.layout is None:
        return []
    scenario = record.scenario
    sellers = {controller.name: learner_as_json(record, controller.name) for controller in record.manifest.controllers}
    sellers |= record.manifest.study.get("rivals", {})
    notes = [_trials_in_words(record), *_who_learns(sellers, scenario.learning.history)]
    if scenario.learning.warm_up < OPEN_DEPARTURES:
        notes.append(
            f"A learner leaves everything open for its first {OPEN_DEPARTURES} departures, and the warm-up is shorter."
        )
    if scenario.forecast != 1:
        notes.append(f"The scenario's forecast multiplies every learner's forecast by {scenario.forecast:g}.")
    if any(segment.forecast != 1 for segment in scenario.segments):
        notes.append("Learners ignore the segments' own forecast, since they know nothing of the segments.")
    return notes


def _trials_in_words(record: Record) -> str:
    trials, length, warm_up = trials_as_json(record).values()
    replications = record.manifest.replications
    after = f"after a warm-up of {warm_up:,}" if warm_up else "with no warm-up"
    if lack := too_few(replications, length):
        return (
            f"One trial was scored, {after}. Its departures depend on each other, so there are no intervals; "
            f"{lack.mend}."
        )
    last = f" (the last of {replications % length:,})" if replications % length else ""
    departures = "one departure" if length == 1 else f"{length:,} departures"
    return f"{trials:,} trials of {departures}{last} were scored, each {after}. Intervals come from the trials' means."


def _who_learns(sellers: Mapping[str, Mapping[str, Any]], history: int) -> list[str]:
    """A sentence for each learner, and one for the rest. `sellers` has the controllers by name, and then the rivals."""
    notes = []
    told = []
    for name, seller in sellers.items():
        if not seller.get("learn"):
            told.append(name)
            continue
        renewal = ""
        if seller["renew"] > 1:
            renewal = f", and plans again every {seller['renew']:,} departures, and sooner early in a trial"
        notes.append(f"{name} forecasts with {seller['learn']} from a history of {history:,}{renewal}.")
    if told:
        notes.append(f"Not learning, but told the demand: {', '.join(told)}.")
    return notes
