"""Events across the cases of a what-if, where a leg or a market may be in some cases only."""

import pandas as pd

from booksim.storage.event_log import EventFilter
from booksim.studies.results.differences import Side, differences_between
from booksim.studies.whatif.record import WhatIfRecord


def check_filter(whatif: WhatIfRecord, replication: int, wanted: EventFilter) -> None:
    """Raise InputError if the replication, or anything that is wanted by name, is in no case."""
    base = whatif.runs[0]
    base.check_filter(replication, EventFilter(events=wanted.events))
    single_names = [
        *(EventFilter(legs=[leg]) for leg in wanted.legs),
        *(EventFilter(segments=[segment]) for segment in wanted.segments),
        *(EventFilter(markets=[market]) for market in wanted.markets),
        *(EventFilter(carriers=[carrier]) for carrier in wanted.carriers),
    ]
    for single in single_names:
        if not any(run.narrowed(single) for run in whatif.runs):
            base.check_filter(replication, single)


def between_cases(
    whatif: WhatIfRecord, numbers: tuple[int, int], controller: str, replication: int, wanted: EventFilter
) -> pd.DataFrame:
    """`differences_between` two cases under one controller. Raises InputError."""
    check_filter(whatif, replication, wanted)
    first, second = (Side(whatif.runs[number], controller) for number in numbers)
    return differences_between(first, second, replication, wanted)
