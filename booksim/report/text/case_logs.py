"""The logs of a what-if's cases, one after another."""

from collections.abc import Iterator, Sequence

from booksim.report.text import events, stories
from booksim.report.text.encodings import printable
from booksim.storage.event_log import EventFilter
from booksim.studies.results.record import Record
from booksim.studies.whatif.events import check_filter
from booksim.studies.whatif.record import WhatIfRecord


def title(whatif: WhatIfRecord, number: int, controller: str) -> str:
    """A case's name, with the controller if there are several."""
    name = whatif.names[number]
    return name if len(whatif.controllers) == 1 else f"{name} under {controller}"


def logged_rows(
    whatif: WhatIfRecord,
    numbers: Sequence[int],
    controllers: Sequence[str],
    replications: Sequence[int],
    wanted: EventFilter,
) -> Iterator[events.Row]:
    """The events of the cases with these numbers, each with its `case`. Raises InputError for a bad filter."""
    check_filter(whatif, replications[0], wanted)
    for number in numbers:
        run = whatif.runs[number]
        case = {"case": whatif.names[number]}
        if own_filter := run.narrowed(wanted):
            yield from (case | row for row in events.logged_rows(run, controllers, replications, own_filter))


def story_lines(
    whatif: WhatIfRecord, numbers: Sequence[int], controllers: Sequence[str], replication: int, customer: int
) -> Iterator[str]:
    """One customer's story in each of the cases with these numbers. Raises InputError if they come in none."""
    arrivals = [_arrival(whatif.runs[number], controllers[0], replication, customer) for number in numbers]
    first_arrival = next(filter(None, arrivals), None)
    if first_arrival is None:
        came = max(stories.count_customers(whatif.runs[number], controllers[0], replication) for number in numbers)
        raise stories.no_such_customer(customer, replication, came)
    for number, arrival in zip(numbers, arrivals, strict=True):
        yield printable(f"== {whatif.names[number]} ==")
        if arrival is None:
            yield f"Customer {customer} does not come in this case."
        else:
            if arrival != first_arrival:
                yield "This case differs in demand, so this is another person with the same number."
            yield from stories.story_lines(whatif.runs[number], controllers, replication, customer)
        yield ""


def _arrival(run: Record, controller: str, replication: int, customer: int) -> tuple[float, str] | None:
    """The time and the segment, which tell one person from another. None if there is no such customer."""
    wanted = EventFilter(events=["arrival"], customers=[customer])
    rows = events.logged_rows(run, [controller], [replication], wanted)
    return next(((row["time"], row["segment"]) for row in rows), None)
