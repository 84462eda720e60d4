"""One sentence on what a what-if found, which claims no more than the data and the customers' model allow."""

import math
from typing import NamedTuple

from booksim.model.arrays import Floats
from booksim.studies.results.learners import too_few
from booksim.studies.results.statistics import Estimate, common_length, estimate, paired_gain
from booksim.studies.results.summary import SMALL_GAIN
from booksim.studies.whatif.record import WhatIfRecord


class _Case(NamedTuple):
    """A case under one controller."""

    name: str
    caveat: str
    revenue: Floats
    earns: str
    """The verb, followed by the airline's name if it has rivals."""
    trial_length: int

    def change_from(self, other: "_Case") -> Estimate:
        """In money."""
        return estimate(self.revenue - other.revenue, common_length(self.trial_length, other.trial_length))

    def gain_over(self, other: "_Case") -> Estimate:
        """As a fraction."""
        return paired_gain(self.revenue, other.revenue, common_length(self.trial_length, other.trial_length))


def verdict(whatif: WhatIfRecord) -> str:
    """The verdict under the first controller, and whether any others lead to the same."""
    first, *others = whatif.controllers
    if not others:
        return verdict_under(whatif, first)
    sentence = f"Under {first}, {_finding(whatif, first)}"
    directions = _directions(whatif, first)
    if differing := [name for name in others if _directions(whatif, name) != directions]:
        return f"{sentence}; {'; '.join(f'but under {name}, {_finding(whatif, name)}' for name in differing)}."
    if any(directions):
        return f"{sentence}; the gains point the same way under {' and '.join(others)}."
    return f"{sentence}."


def verdict_under(whatif: WhatIfRecord, controller: str) -> str:
    """The verdict under one controller."""
    finding = _finding(whatif, controller)
    return f"{finding[0].upper()}{finding[1:]}."


def _cases(whatif: WhatIfRecord, controller: str) -> list[_Case]:
    has_rivals = any(run.rivals for run in whatif.runs)
    cases = []
    for entry, run in zip(whatif.manifest.cases, whatif.runs, strict=True):
        airline = run.scenario.airline
        earns = f"earns {airline}" if has_rivals and airline else "earns"
        cases.append(_Case(f"'{entry.name}'", entry.caveat, run.revenues(controller), earns, run.trial_length))
    return cases


def _directions(whatif: WhatIfRecord, controller: str) -> list[int]:
    base, *changed = _cases(whatif, controller)
    return [_direction(case, base) for case in changed if not case.caveat]


def _direction(case: _Case, base: _Case) -> int:
    """1 for a clear gain, -1 for a clear loss, and 0 if the interval includes 0 or is missing."""
    difference = case.change_from(base)
    if difference.low > 0:
        return 1
    return -1 if difference.high < 0 else 0


def _finding(whatif: WhatIfRecord, controller: str) -> str:
    base, *changed = _cases(whatif, controller)
    sound = sorted((case for case in changed if not case.caveat), key=lambda case: -case.revenue.mean())
    doubted = [case for case in changed if case.caveat]
    doubts = " and ".join(f"{case.name} ({case.caveat} to the change)" for case in doubted)
    if not sound:
        return f"no verdict can be given on {doubts}, whatever the figures show"
    finding = _on_one(sound[0], base) if len(sound) == 1 else _on_several(sound, base)
    return f"{finding}; no verdict can be given on {doubts}" if doubted else finding


def _on_one(case: _Case, base: _Case) -> str:
    if lack := too_few(len(base.revenue), common_length(case.trial_length, base.trial_length)):
        return f"{lack.what} can't tell {case.name} from the base; {lack.mend}"
    if (case.revenue == base.revenue).all():
        return f"the case {case.name} {case.earns} the same as the base in every replication"
    if _direction(case, base) == 0:
        return f"the data can't tell {case.name} from the base ({_interval(case, base)})"
    return f"the case {case.name} {case.earns} {_how_much(case, base)}"


def _on_several(best_first: list[_Case], base: _Case) -> str:
    best = best_first[0]
    trial_length = common_length(*(case.trial_length for case in (base, *best_first)))
    if lack := too_few(len(base.revenue), trial_length):
        return f"{lack.what} can't tell the cases from the base; {lack.mend}"
    if all(_direction(case, base) < 0 for case in best_first):
        return f"every case loses: the best, {best.name}, {best.earns} {_how_much(best, base)}"
    gainers = [case for case in best_first if _direction(case, base) > 0]
    if not gainers:
        unclear = " or ".join(case.name for case in best_first if _direction(case, base) == 0)
        return f"no case clearly gains, and the data can't tell {unclear} from the base"
    best = gainers[0]
    others = [case for case in best_first if case is not best]
    amount = _how_much(best, base)
    if close := [case.name for case in others if _direction(best, case) <= 0]:
        return f"the case {best.name} {best.earns} {amount}, but the data can't tell it from {' or '.join(close)}"
    return f"the best case is {best.name}, which {best.earns} {amount}"


def _how_much(case: _Case, base: _Case) -> str:
    """As in "1.30% more than the base (95% interval +0.80% to +1.80%)"."""
    difference = case.change_from(base).mean
    gain = case.gain_over(base).mean
    size = f"{abs(difference):,.2f}" if math.isnan(gain) else f"{abs(gain):.{_digits(gain)}%}"
    return f"{size} {'more' if difference > 0 else 'less'} than the base ({_interval(case, base)})"


def _interval(case: _Case, base: _Case) -> str:
    """Of the gain, or of the change in money if the base earns nothing."""
    gain = case.gain_over(base)
    if math.isnan(gain.mean):
        difference = case.change_from(base)
        return f"95% interval {difference.low:+,.2f} to {difference.high:+,.2f}"
    digits = _digits(gain.mean)
    return f"95% interval {gain.low:+.{digits}%} to {gain.high:+.{digits}%}"


def _digits(gain: float) -> int:
    return 2 if abs(gain) >= SMALL_GAIN else 3
