"""Ids for the legs of one day, where a flight number alone is not enough."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping

from booksim.model.schema.fields import ScenarioError
from booksim.readers.airline.timetable.rows import TimetableRow


def leg_ids(rows: Mapping[int, TimetableRow], taken: Collection[str] = ()) -> dict[int, str]:
    """By row, an id that no other has. Raises ScenarioError for a flight that leaves one airport twice.

    A repeated id gives way to the flight number. That gets its carrier if another has the number too, as in XA101, and
    its origin if the flight has several legs, as in 680/ZRH.
    """
    carriers: dict[str, set[str | None]] = {}
    for row in rows.values():
        carriers.setdefault(row.number, set()).add(row.carrier)

    def with_carrier(row: TimetableRow) -> str:
        return f"{row.carrier or ''}{row.number}" if len(carriers[row.number]) > 1 else row.number

    longer_names: list[Callable[[TimetableRow], str]] = [with_carrier, lambda row: f"{with_carrier(row)}/{row.origin}"]
    if taken:  # these are flights of another day, which may go elsewhere than their namesakes
        longer_names.append(lambda row: f"{row.carrier or ''}{row.number}/{row.origin}-{row.destination}")
    ids = {number: row.id for number, row in rows.items()}
    for name_of in longer_names:
        uses = Counter([*ids.values(), *taken])
        ids = {number: name_of(rows[number]) if uses[name] > 1 else name for number, name in ids.items()}

    seen = set(taken)
    for number, name in ids.items():
        if name in seen:
            row = rows[number]
            raise ScenarioError(
                ("legs", number, "id"),
                f"the id '{row.id}' is repeated: it leaves {row.origin} twice in the day. Give each its own id, or "
                "its own dates or carrier.",
            )
        seen.add(name)
    return ids
