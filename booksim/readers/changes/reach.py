"""A warning for a path that changes a rival's rows along with the airline's own."""

from collections.abc import Iterable
from typing import Any

from booksim.errors import some_of
from booksim.model.schema.fields import Place
from booksim.readers.changes.by_carrier import carriers_in, is_same, own_rows, shared_fares
from booksim.readers.changes.search import Search, name_of, steps_of

_SUPPLY_LISTS = ("legs", "products", "fares")


def reach_warnings(search: Search, places: Iterable[Place]) -> list[str]:
    """A warning, if these places, which the path picks, are in rows of both the airline and a rival."""
    data = search.data
    key, *steps = steps_of(search.path, search.flag)
    airline = data.get("airline")
    if not (airline and steps and key in _SUPPLY_LISTS):
        return []
    picked = {place[1] for place in places}
    own = [position for position in _rows_for(data, key, str(airline)) if position in picked]
    rivals = [carrier for carrier in carriers_in(data) if not is_same(carrier, airline)]
    reached = [
        f"{rival}'s {_row_name(data[key][position])}"
        for rival in rivals
        for position in _rows_for(data, key, rival)
        if position in picked
    ]
    if not (own and reached):
        return []
    if len(picked) == 1:  # perhaps by its position, which can't follow a carrier
        steps[0] = _row_name(data[key][own[0]])
    own_path = f"{key}.{airline}:{'.'.join(steps)}"
    return [
        f"{search.flag} {search.path} changes {some_of(list(dict.fromkeys(reached)))} as well as {airline}'s. "
        f"To change only {airline}'s, write {own_path}."
    ]


def _rows_for(data: dict[str, Any], key: str, carrier: str) -> list[int]:
    """The positions of a carrier's own rows, and of the fares for all that it has not replaced."""
    own = own_rows(data, key, carrier)
    if key != "fares":
        return own
    replaced = {name_of(data[key][position]) for position in own}
    shared = [position for position in shared_fares(data, carrier) if name_of(data[key][position]) not in replaced]
    return own + shared


def _row_name(row: dict[str, Any]) -> str:
    return str(row.get("flight") or name_of(row))
