"""The text files of Huseyin Topaloglu's network benchmark (Operations Research 57, 2009) as scenarios.

A file gives the number of periods, the legs, the products, and for each period the chance of a request for each
product. Place 0 is the hub. Demand is independent, so each product gets a segment with a list of one.
"""

import math
import re
from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from booksim.errors import InputError
from booksim.readers.document import Document

Parsed = TypeVar("Parsed")

_HUB = "0"
_WORDS_OF_A_REQUEST = 4
"""From, to, class and chance."""
_CHANCE_TOLERANCE = 1e-9
"""The chances of a period may add up to this much above 1, through rounding."""
_SOURCE = (
    "Topaloglu (2009), "
    "Using Lagrangian relaxation to compute capacity-dependent bid prices in network revenue management."
)


def is_benchmark(path: Path, text: str) -> bool:
    """Whether a file that is neither YAML nor JSON by name starts with a lone whole number."""
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        return False
    _, words = next(_worded_lines(text), (0, []))
    return len(words) == 1 and words[0].isdecimal()


def read_benchmark(path: Path, text: str) -> Document:
    """Raises InputError, naming the line, if the file is malformed."""
    lines = _LineReader(path, text)
    document = Document({}, str(path))
    periods = lines.read("the number of periods", _count)

    leg_ids = set()
    for _ in range(lines.read("the number of legs", _count)):
        leg = lines.read("a leg: from, to, seats", _leg)
        _add_entry(document, "legs", leg, lines.place)
        leg_ids.add(leg["id"])

    product_ids = []
    for _ in range(lines.read("the number of products", _count)):
        product = lines.read("a product: from, to, class, fare", partial(_product, leg_ids=leg_ids))
        _add_entry(document, "products", product, lines.place)
        product_ids.append(product["id"])

    chances = _read_chances(lines, periods, product_ids)
    segments = [_segment(product_id, by_period) for product_id, by_period in chances.items()]
    document.data |= {"source": _SOURCE, "horizon": periods, "arrivals": "per-period", "segments": segments}
    return document


def _worded_lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line that has any, without comments and brackets."""
    for number, line in enumerate(re.finditer(r"[^\n]*\n?", text), start=1):  # lazily: `is_benchmark` needs only one
        content, _, _ = line[0].partition("#")
        words = re.sub(r"[\[\]]", " ", content).split()
        if words:
            yield number, words


class _LineReader:
    """Goes through a file's lines, and knows where it is."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.lines = _worded_lines(text)
        self.number = 0

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.number}"

    def next_words(self) -> list[str]:
        """Empty at the end of the file."""
        self.number, words = next(self.lines, (self.number, []))
        return words

    def read(self, what: str, parse: Callable[[list[str]], Parsed]) -> Parsed:
        """The next line. `parse` raises ValueError if its words are not `what`."""
        words = self.next_words()
        if not words:
            raise InputError(f"{self.place}: the file ends here, but {what} should follow. Get the whole file.")
        try:
            return parse(words)
        except ValueError:
            raise InputError(f"{self.place}: expected {what}. Mend the line, or the count above it.") from None


def _add_entry(document: Document, key: str, entry: dict[str, Any], place: str) -> None:
    entries = document.data.setdefault(key, [])
    document.origins[key, len(entries)] = place
    entries.append(entry)


def _count(words: list[str]) -> int:
    (number,) = words
    return int(number)


def _leg(words: list[str]) -> dict[str, Any]:
    origin, destination, seats = words
    return {"id": f"{origin}-{destination}", "from": origin, "to": destination, "capacity": seats}


def _product(words: list[str], leg_ids: set[str]) -> dict[str, Any]:
    origin, destination, fare_class, fare = words
    nonstop = f"{origin}-{destination}"
    via_hub = [f"{origin}-{_HUB}", f"{_HUB}-{destination}"]
    is_nonstop = nonstop in leg_ids or _HUB in (origin, destination)
    legs = [nonstop] if is_nonstop else via_hub
    return {"id": _product_id(origin, destination, fare_class), "legs": legs, "class": fare_class, "fare": fare}


def _product_id(origin: str, destination: str, fare_class: str) -> str:
    return f"{origin}-{destination}:{fare_class}"


def _read_chances(lines: _LineReader, periods: int, product_ids: list[str]) -> dict[str, list[float]]:
    """The rest of the file: for each product, the chance of a request in each period."""
    chances: dict[str, list[float]] = {product_id: [] for product_id in product_ids}
    for period in range(periods):
        what = f"period {period}, with [ from to class ] and a probability for each product, at most 1 in all"
        number, of_period = lines.read(what, partial(_period, product_ids=product_ids))
        if number != period:
            raise InputError(f"{lines.place}: expected period {period}, but found {number}. Put the periods in order.")
        for product_id, chance in of_period.items():
            chances[product_id].append(chance)
    if lines.next_words():
        raise InputError(f"{lines.place}: there are more than the {periods} periods announced. Mend the count.")
    return chances


def _period(words: list[str], product_ids: Collection[str]) -> tuple[int, dict[str, float]]:
    """A period's number, and the chance of a request for each product."""
    number, *requests = words
    chances = {}
    for start in range(0, len(requests), _WORDS_OF_A_REQUEST):
        origin, destination, fare_class, chance = requests[start : start + _WORDS_OF_A_REQUEST]
        product_id = _product_id(origin, destination, fare_class)
        if product_id in chances:
            raise ValueError("a product is repeated")
        chances[product_id] = float(chance)
    if not chances or chances.keys() != set(product_ids):
        raise ValueError("these are not the file's products")
    all_sound = all(math.isfinite(chance) and chance >= 0 for chance in chances.values())
    if not all_sound or sum(chances.values()) > 1 + _CHANCE_TOLERANCE:
        raise ValueError("these are no probabilities")
    return int(number), chances


def _segment(product_id: str, chances: list[float]) -> dict[str, Any]:
    return {
        "id": product_id,
        "demand": sum(chances),
        "curve": chances if any(chances) else None,
        "choice": {"model": "list", "order": [product_id]},
    }
