"""The gain of one case over another, replication by replication, and how far it is to be believed."""

import math
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from booksim.model.arrays import Floats, Ints
from booksim.model.schema.scenario import Scenario
from booksim.readers.changes.unnoticed import NOBODY_REACTS, is_partly_felt, unnoticed_between
from booksim.studies.results.record import Record
from booksim.studies.results.statistics import Estimate, common_length, paired_gain, width_when_paired


class Takings(NamedTuple):
    """What one controller earned in one case, and how many customers came, both by replication."""

    revenue: Floats
    customers: Ints
    trial_length: int

    @classmethod
    def of(cls, record: Record, controller: str) -> Self:
        """Read them from a case's record."""
        table = record.table("replications", controller)
        return cls(table["revenue"].to_numpy(), table["customers"].to_numpy(), record.trial_length)


class Pairing(NamedTuple):
    """A case set against a base, on the replications that both have."""

    gain: Estimate
    """As a fraction of the base's mean revenue."""
    same_customers: bool
    """Whether as many came to both in every replication."""
    width: float
    """That of the gain's interval, as a share of what unpaired runs would give."""


def pair(case: Takings, base: Takings) -> Pairing:
    """The interval is sound whether or not the customers are the same, since trials are independent."""
    shared = min(len(case.revenue), len(base.revenue))
    revenue = case.revenue[:shared]
    base_revenue = base.revenue[:shared]
    trial_length = common_length(case.trial_length, base.trial_length)
    return Pairing(
        gain=paired_gain(revenue, base_revenue, trial_length),
        same_customers=np.array_equal(case.customers[:shared], base.customers[:shared]),
        width=width_when_paired(revenue, base_revenue, trial_length),
    )


def pairing_notes(pairings: Iterable[Pairing]) -> list[str]:
    """What the pairing is worth in the cases that meet other customers, if there are any."""
    widths = [pairing.width for pairing in pairings if not pairing.same_customers]
    if not widths:
        return []
    note = "Cases that change demand or add a market do not meet just the same customers, though they share the seed."
    if measured := [width for width in widths if not math.isnan(width)]:
        ends = dict.fromkeys([f"{min(measured):.0%}", f"{max(measured):.0%}"])
        note += f" Their gains' intervals allow for that, and are {' to '.join(ends)} as wide as unpaired ones."
    return [note]


def caveat_of(base: Scenario, case: Scenario) -> str:
    """A few words to stand beside a gain that customers' reactions are missing from, or else nothing."""
    unnoticed = unnoticed_between(base, case)
    if not unnoticed:
        return ""
    if not any(warning.startswith(NOBODY_REACTS) for warning in unnoticed):
        return "not all react"
    return "partial reaction" if is_partly_felt(base, case) else "nobody reacts"
