"""The text files of Huseyin Topaloglu's network benchmark (Operations Research 57, 2009) as scenarios.

Place 0 is the hub. Demand is independent, so each product gets a segment with a list of one.
"""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from booksim.errors import InputError
from booksim.readers.document import Document

T = TypeVar("T")


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, match in enumerate(re.finditer(r"[^\n]*\n?", text), 1):
        if words := re.sub(r"[\[\]]", " ", match[0].partition("#")[0]).split():
            yield number, words


def is_benchmark(path: Path, text: str) -> bool:
    """Whether a file that is neither YAML nor JSON by name starts with a lone whole number."""
    first = next(_lines(text), (0, []))[1]
    return path.suffix.lower() not in (".yaml", ".yml", ".json") and len(first) == 1 and first[0].isdecimal()


def read_benchmark(path: Path, text: str) -> Document:
    """Raises InputError, naming the line, if the file is malformed."""
    lines, document, line = _lines(text), Document({}, str(path)), 0

    def read(what: str, parse: Callable[..., T]) -> T:
        nonlocal line
        line, words = next(lines, (line, []))
        if not words:
            raise InputError(f"{path}, line {line}: the file ends here, but {what} should follow. Get the whole file.")
        try:
            return parse(*words)
        except (TypeError, ValueError, KeyError):
            raise InputError(f"{path}, line {line}: expected {what}. Mend the line, or the count above it.") from None

    def add(key: str, entry: dict[str, Any]) -> None:
        document.origins[key, len(document.data.setdefault(key, []))] = f"{path}, line {line}"
        document.data[key].append(entry)

    def count(word: str) -> int:
        return int(word)

    periods = read("the number of periods", count)
    for _ in range(read("the number of legs", count)):
        add(
            "legs",
            read(
                "a leg: from, to, seats", lambda a, b, seats: {"id": f"{a}-{b}", "from": a, "to": b, "capacity": seats}
            ),
        )
    legs, chances = {leg["id"] for leg in document.data.get("legs", ())}, dict[str, list[float]]()
    for _ in range(read("the number of products", count)):
        a, b, fare_class, fare = read("a product: from, to, class, fare", lambda a, b, kind, fare: (a, b, kind, fare))
        route = [f"{a}-{b}"] if f"{a}-{b}" in legs or "0" in (a, b) else [f"{a}-0", f"0-{b}"]
        add("products", {"id": f"{a}-{b}:{fare_class}", "legs": route, "class": fare_class, "fare": fare})
        chances[f"{a}-{b}:{fare_class}"] = []

    def requests(period: str, *words: str) -> tuple[int, dict[str, float]]:
        groups = zip(*(words[at::4] for at in range(4)), strict=True)
        given = {f"{a}-{b}:{kind}": float(chance) for a, b, kind, chance in groups}
        values = given.values()
        if (
            4 * len(given) < len(words)
            or given.keys() != chances.keys()
            or not all(map(math.isfinite, values))
            or min(values) < 0
            or sum(values) > 1 + 1e-9
        ):
            raise ValueError
        return int(period), given

    for period in range(periods):
        what = f"period {period}, with [ from to class ] and a probability for each product, at most 1 in all"
        number, given = read(what, requests)
        if number != period:
            raise InputError(
                f"{path}, line {line}: expected period {period}, but found {number}. Put the periods in order."
            )
        for name, chance in given.items():
            chances[name].append(chance)
    if (extra := next(lines, None)) is not None:
        raise InputError(
            f"{path}, line {extra[0]}: there are more than the {periods} periods announced. Mend the count."
        )
    document.data |= {
        "source": (
            "Topaloglu (2009), "
            "Using Lagrangian relaxation to compute capacity-dependent bid prices in network revenue management."
        ),
        "horizon": periods,
        "arrivals": "per-period",
        "segments": [
            {
                "id": name,
                "demand": sum(curve),
                "curve": curve if any(curve) else None,
                "choice": {"model": "list", "order": [name]},
            }
            for name, curve in chances.items()
        ],
    }
    return document
