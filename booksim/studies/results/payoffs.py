"""The game between the airlines' controllers: what each earns in each pairing, and whether any would switch."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

import pandas as pd
from pydantic import BaseModel

from booksim.model.arrays import Floats
from booksim.studies.results.statistics import Estimate, common_length, estimate

Stability = Literal["stable", "unclear", "unstable"]


class Switch(BaseModel):
    """What a carrier would gain by another controller while the others keep theirs, in money."""

    controller: str
    gain: float
    gain_ci: tuple[float, float] | None
    """Paired, replication by replication. None with one replication or trial."""

    @property
    def clearly_pays(self) -> bool:
        """Whether its whole interval is above 0."""
        return self.gain_ci is not None and self.gain_ci[0] > 0

    @property
    def may_pay(self) -> bool:
        """Whether the data allow that it pays. They don't if it changes nothing in any replication."""
        return self.gain_ci is None or self.gain_ci[1] > 0


class Earnings(BaseModel):
    """One carrier's part of a pay-off."""

    controller: str
    revenue: float
    revenue_ci: tuple[float, float] | None
    switches: list[Switch]
    """To each other controller that was tried for it, the best first."""


class Payoff(BaseModel):
    """One controller for each carrier, and what came of it."""

    case: int
    setting: dict[str, float | str]
    """The other swept values. Only pay-offs with the same ones are compared."""
    airlines: dict[str, Earnings]
    """By carrier, the airline first."""
    equilibrium: bool
    """Whether no switch raises its carrier's mean revenue. `stability` tells whether that is more than noise."""
    stability: Stability
    """Stable if no switch may pay, unstable if one clearly does, and otherwise unclear."""


class Play(NamedTuple):
    """One of the airline's controllers in one case of a sweep."""

    case: int
    setting: dict[str, float | str]
    controllers: dict[str, str]
    revenues: dict[str, Floats]
    """These two are by carrier, and the revenues then by replication."""
    trial_length: int

    def facing(self, carrier: str) -> tuple[object, ...]:
        """All that a carrier can't change by its own choice."""
        others = [(name, controller) for name, controller in self.controllers.items() if name != carrier]
        return (carrier, *self.setting.items(), *others)


def payoffs_of(plays: Sequence[Play]) -> list[Payoff]:
    """A pay-off for each play."""
    alternatives = defaultdict[tuple[object, ...], list[Play]](list)
    for play in plays:
        for carrier in play.controllers:
            alternatives[play.facing(carrier)].append(play)
    payoffs = []
    for play in plays:
        airlines = {name: _earnings(play, name, alternatives[play.facing(name)]) for name in play.controllers}
        switches = [switch for earnings in airlines.values() for switch in earnings.switches]
        payoff = Payoff(
            case=play.case,
            setting=play.setting,
            airlines=airlines,
            equilibrium=all(switch.gain <= 0 for switch in switches),
            stability=_stability(switches),
        )
        payoffs.append(payoff)
    return payoffs


def precision_of_rivals(payoffs: Sequence[Payoff]) -> float:
    """The widest half-width among the rivals' switches, each as a share of that rival's revenue. 0 if there is none."""
    widest = 0.0
    for payoff in payoffs:
        _airline, *rivals = payoff.airlines.values()
        for rival in rivals:
            for switch in rival.switches:
                if switch.gain_ci and rival.revenue:
                    widest = max(widest, (switch.gain_ci[1] - switch.gain) / abs(rival.revenue))
    return widest


def payoff_table(payoffs: Sequence[Payoff]) -> pd.DataFrame:
    """A row for each pay-off and carrier."""
    rows = []
    for payoff in payoffs:
        airline, *_ = payoff.airlines.values()
        for carrier, earnings in payoff.airlines.items():
            best = earnings.switches[0] if earnings.switches else None
            row = {
                "case": payoff.case,
                "controller": airline.controller,
                "carrier": carrier,
                "sells_with": earnings.controller,
                "revenue": earnings.revenue,
                "best_switch": best.controller if best else None,
                "switch_gain": best.gain if best else math.nan,
                "stability": payoff.stability,
                "equilibrium": payoff.equilibrium,
            }
            rows.append(row)
    return pd.DataFrame(rows)


def _earnings(play: Play, carrier: str, alternatives: list[Play]) -> Earnings:
    revenue = estimate(play.revenues[carrier], play.trial_length)
    switches = [_switch(play, other, carrier) for other in alternatives if other is not play]
    return Earnings(
        controller=play.controllers[carrier],
        revenue=revenue.mean,
        revenue_ci=_interval(revenue),
        switches=sorted(switches, key=lambda switch: -switch.gain),
    )


def _switch(play: Play, other: Play, carrier: str) -> Switch:
    """On the replications that both have."""
    before = play.revenues[carrier]
    after = other.revenues[carrier]
    shared = min(len(before), len(after))
    gain = estimate(after[:shared] - before[:shared], common_length(play.trial_length, other.trial_length))
    return Switch(controller=other.controllers[carrier], gain=gain.mean, gain_ci=_interval(gain))


def _interval(figure: Estimate) -> tuple[float, float] | None:
    return None if math.isnan(figure.low) else (figure.low, figure.high)


def _stability(switches: list[Switch]) -> Stability:
    if any(switch.clearly_pays for switch in switches):
        return "unstable"
    return "unclear" if any(switch.may_pay for switch in switches) else "stable"
