"""What results say of the airlines that learn, and of the trials that they learned in."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from booksim.model.schema.learning import Learning
from booksim.running.specs import LEARNING_OPTIONS, split_spec
from booksim.running.trials.layout import Layout
from booksim.running.trials.learners import OPEN_DEPARTURES
from booksim.studies.results.record import Record
from booksim.studies.results.statistics import has_interval, paired_gain

NOBODY_LEARNS = "Nobody learns, so `learning` has no effect. Give a controller learn=em, say."
FEWEST_FOR_A_TREND = 20
"""Departures in each half of the trials."""
CLEAR_TREND = 3.0
"""In standard errors, as if departures were independent."""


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
    """The trials, who learns how, and what learners make of the scenario's `forecast`."""
    scenario = record.scenario
    if record.manifest.layout is None:
        return [] if scenario.learning == Learning() else [NOBODY_LEARNS]
    sellers = {controller.name: learner_as_json(record, controller.name) for controller in record.manifest.controllers}
    sellers |= record.manifest.study.get("rivals", {})
    notes = [_trials_in_words(record), *_who_learns(sellers, scenario.learning.history)]
    notes += [*_ahead_of_the_told(record), *_still_improving(record)]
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
    """`sellers` has the controllers by name, and then the rivals."""
    learners = {name: seller for name, seller in sellers.items() if seller.get("learn")}
    unsaid = [f"{name} with {seller['learn']}" for name, seller in learners.items() if "learn=" not in name]
    notes = [f"Learners forecast from a history of {history:,}{': ' if unsaid else ''}{', '.join(unsaid)}."]
    notes += [
        f"{name} plans again every {seller['renew']:,} departures, and sooner early in a trial."
        for name, seller in learners.items()
        if seller["renew"] > 1
    ]
    if told := [name for name in sellers if name not in learners]:
        notes.append(f"Not learning, but told the demand: {', '.join(told)}.")
    return notes


def _ahead_of_the_told(record: Record) -> list[str]:
    """A note if a controller earns significantly more when it learns than when it is told."""
    named = [(own, _without_learning(own.spec)) for own in record.manifest.controllers if own.spec]
    told = {method: own.name for own, method in named if not own.learn}
    pairs = [(own.name, told[method]) for own, method in named if own.learn and method in told]
    for learner, twin in pairs:
        if paired_gain(record.revenues(learner), record.revenues(twin), record.trial_length).low > 0:
            return [
                f"{learner} beats {twin}, though that is told the demand. Past sales also hold those who bought up "
                "or whom a rival turned away, and a plan for the demand with everything open leaves them out."
            ]
    return []


def _without_learning(spec: str) -> tuple[str, frozenset[tuple[str, str]]]:
    name, options = split_spec(spec)
    return name, frozenset(option for option in options.items() if option[0] not in LEARNING_OPTIONS)


def _still_improving(record: Record) -> list[str]:
    """A note if learners earn clearly more in the second half of their trials than in the first."""
    length = record.trial_length
    is_late = np.arange(record.manifest.replications) % length >= length // 2
    if min(is_late.sum(), (~is_late).sum()) < FEWEST_FOR_A_TREND:
        return []
    improving = []
    for controller in record.manifest.controllers:
        revenues = record.revenues(controller.name)
        early, late = revenues[~is_late], revenues[is_late]
        error = np.sqrt(early.var() / len(early) + late.var() / len(late))
        if controller.learn and late.mean() - early.mean() > CLEAR_TREND * error:
            improving.append(controller.name)
    if not improving:
        return []
    return [f"Revenue still rises after the warm-up under {', '.join(improving)}. Raise learning.warm_up."]
