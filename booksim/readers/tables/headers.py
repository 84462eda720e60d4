"""One header held against one column: whether it fits, how well, and what its other words say."""

import functools
import re
import unicodedata
from typing import Any, NamedTuple

from booksim.readers.currencies import CODES, is_currency
from booksim.readers.tables.columns import Column

_BRACKET = re.compile(r"(?<=.)[(\[](?P<inside>.*)[)\]]", re.DOTALL)
_PUNCTUATION = re.compile(r"[\W_]")
_WORD = re.compile(r"[^\W_]+|%")

_SCHEDULED = ("scheduled", "sched", "sch", "crs", "planned", "published")
_ACTUAL = ("actual", "act", "estimated", "est")
_UTC = ("utc", "gmt", "zulu", "z")
_LOCAL = ("local", "lt", "loc", "hhmm", "hh", "mm", "ss", "24h", "time")
_ROUND_TRIP = ("roundtrip", "rt", "return", "round")
_ONE_WAY = ("oneway", "ow", "one", "way", "trip")
_PERCENT = ("%", "pct", "percent")
_CURRENCIES = tuple(code.lower() for code in CODES)
_FILLERS = ("in", "of", "per")
_WORDS_OF_KIND = {
    "time": (*_SCHEDULED, *_ACTUAL, *_UTC, *_LOCAL),
    "date": (*_SCHEDULED, *_UTC, "local", "yyyy", "mm", "dd", "yyyymmdd", "iso"),
    "money": (*_CURRENCIES, *_ONE_WAY),
    "range": _CURRENCIES,
    "share": (*_PERCENT, "share"),
}
_SHORTEST_AFFIX = 2
"""A shorter word counts only in brackets."""


class Qualifiers(NamedTuple):
    """What a header says beyond naming its column."""

    is_scheduled: bool = False
    is_actual: bool = False
    is_utc: bool = False
    is_round_trip: bool = False
    is_percent: bool = False
    currency: str = ""
    bracket: str = ""
    """What stands in its brackets."""
    is_understood: bool = True
    """Whether that is nothing, or only words that booksim knows for this column."""

    def in_words(self) -> list[str]:
        """Those that change how the cells are read."""
        said = {"in UTC": self.is_utc, "round trip": self.is_round_trip, f"in {self.currency}": self.currency}
        return [words for words, is_said in said.items() if is_said]


class Fit(NamedTuple):
    """A header that fits a column."""

    tier: int
    """0 for the column's own name, and higher for each further choice of alias."""
    qualifiers: Qualifiers

    def rank(self) -> tuple[int, ...]:
        """Of two headers, the lower wins: scheduled before actual, then by name, then local, then without brackets."""
        said = self.qualifiers
        timing = said.is_actual - said.is_scheduled
        return timing, self.tier, said.is_utc, not said.is_understood, bool(said.bracket)


def plain_name(cell: Any) -> str:
    """A header without case, punctuation, or anything in brackets."""
    return _plain_name(str(cell))


@functools.lru_cache  # each header is tried against every column
def _plain_name(header: str) -> str:
    return _PUNCTUATION.sub("", _BRACKET.sub("", _normal(header).casefold()))


def _normal(cell: Any) -> str:
    return unicodedata.normalize("NFKC", str(cell))


def fit_of(header: Any, column: Column, may_be_round_trip: bool = False) -> Fit | None:
    """How a header fits a column, if it does."""
    tiers, pattern, words = _vocabulary(column, may_be_round_trip and column.key == "fare")
    name = plain_name(header)
    if name in tiers:
        return Fit(tiers[name], _qualifiers(header, [], words))
    match = pattern.fullmatch(name)
    if not match:
        return None
    affixes = re.findall(_any_of(words), match["before"] + " " + match["after"])
    return Fit(max(tiers[match["name"]], 1), _qualifiers(header, affixes, words))


def stated_qualifiers(header: Any, column: Column, may_be_round_trip: bool = False) -> Qualifiers:
    """What a header says, when something else than its name has made it this column."""
    fit = fit_of(header, column, may_be_round_trip)
    if fit:
        return fit.qualifiers
    _, _, words = _vocabulary(column, may_be_round_trip and column.key == "fare")
    own_words = _WORD.findall(_BRACKET.sub("", _normal(header)).casefold())
    return _qualifiers(header, [word for word in own_words if word in words and len(word) > _SHORTEST_AFFIX], words)


@functools.cache
def _vocabulary(column: Column, may_be_round_trip: bool) -> tuple[dict[str, int], re.Pattern[str], tuple[str, ...]]:
    """The tier of each of a column's names, a pattern for a name between other words, and those words."""
    tiers = {plain_name(column.key): 0}
    for tier, names in enumerate(column.aliases.split(">"), 1):
        for name in names.split():
            tiers.setdefault(name, tier)
    words = (*_WORDS_OF_KIND.get(column.kind, ()), *column.units.split(), *(_ROUND_TRIP if may_be_round_trip else ()))
    affix = _any_of(tuple(word for word in words if len(word) >= _SHORTEST_AFFIX))
    pattern = re.compile(
        rf"(?P<before>(?:{affix}){{0,3}}?)(?P<name>{_any_of(tuple(tiers))})(?P<after>(?:{affix}){{0,3}})"
    )
    return tiers, pattern, words


@functools.cache
def _any_of(words: tuple[str, ...]) -> str:
    return "|".join(sorted(map(re.escape, words), key=len, reverse=True)) or "(?!)"


def _qualifiers(header: Any, affixes: list[str], known: tuple[str, ...]) -> Qualifiers:
    bracket = _BRACKET.search(_normal(header))
    inside = bracket["inside"].strip() if bracket else "%" * ("%" in _normal(header))
    takes_money = _CURRENCIES[0] in known
    signs = [piece for piece in inside.upper().replace(",", " ").split() if takes_money and is_currency(piece)]
    rest = " ".join(piece for piece in inside.replace(",", " ").split() if piece.upper() not in signs)
    in_brackets = _WORD.findall(rest.casefold())
    said = {word for word in (*affixes, *in_brackets) if word in known}
    if "%" in known and "%" in _normal(header):
        said.add("%")
    signs += [sign for sign in "$€£¥" if takes_money and not signs and sign in _normal(header)]
    codes = [word.upper() for word in said if word in _CURRENCIES]
    is_understood = all(word in known or word in _FILLERS for word in in_brackets) and bool(in_brackets or not rest)
    return Qualifiers(
        is_scheduled=not said.isdisjoint(_SCHEDULED),
        is_actual=not said.isdisjoint(_ACTUAL),
        is_utc=not said.isdisjoint(_UTC) and is_understood,  # UTC+1 is not UTC
        is_round_trip=not said.isdisjoint(_ROUND_TRIP),
        is_percent=not said.isdisjoint(_PERCENT),
        currency=next(iter(codes + signs), ""),
        bracket=inside,
        is_understood=is_understood,
    )
