"""Currencies by code and sign, and fares converted to the scenario's own."""

import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import Field

from booksim.errors import some_of
from booksim.model.schema.fields import Name, Part, Place, Positive, ScenarioError

CURRENCY_KEYS = ("currency", "exchange_rates")
"""A scenario's keys, which mean nothing once its fares are converted."""

_CODES = """
    AED ARS AUD BDT BGN BHD BRL CAD CHF CLP CNY COP CZK DKK DZD EGP ETB EUR FJD GBP GHS HKD HUF IDR ILS INR ISK JOD
    JPY KES KRW KWD KZT LKR MAD MUR MXN MYR NGN NOK NPR NUC NZD OMR PEN PHP PKR PLN QAR RMB RON RSD RUB SAR SEK SGD THB
    TND TRY TWD TZS UAH USD UYU VND XAF XOF XPF ZAR
"""
CODES = tuple(_CODES.split())
"""Those that a header is taken to name. A column of currencies may hold any other."""
SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN"),
    "US$": ("USD",),
    "A$": ("AUD",),
    "C$": ("CAD",),
    "R$": ("BRL",),
    "€": ("EUR",),
    "EURO": ("EUR",),
    "EUROS": ("EUR",),
    "£": ("GBP",),
    "¥": ("JPY", "CNY"),
    "円": ("JPY",),
    "元": ("CNY",),
    "₹": ("INR",),
    "₩": ("KRW",),
    "FR": ("CHF",),
    "FR.": ("CHF",),
    "SFR.": ("CHF",),
    "KR": ("SEK", "NOK", "DKK", "ISK"),
    "ZŁ": ("PLN",),
}
"""The currencies that a sign may stand for."""

_PRICES = ("fare", "price_range")


def is_currency(text: str) -> bool:
    """Whether a text is one of CODES, or a currency's sign."""
    is_symbol = len(text) == 1 and unicodedata.category(text) == "Sc"
    return is_symbol or text.upper() in SIGNS or text.upper() in CODES


class _Settings(Part):
    currency: Name | None = None
    exchange_rates: dict[Name, Positive] = Field({})


class Exchange:
    """Converts the currencies that a scenario's tables use. Raises ValidationError or ScenarioError."""

    def __init__(self, data: Mapping[str, Any], used: Iterable[str | None]) -> None:
        settings = _Settings.model_validate({key: data[key] for key in CURRENCY_KEYS if key in data})
        written = dict.fromkeys(name.upper() for name in used if name)
        self.rates = {name.upper(): rate for name, rate in settings.exchange_rates.items()}
        stated = [settings.currency.upper()] if settings.currency else []
        self._named = {*stated, *self.rates, *written}
        in_use = list(dict.fromkeys(map(self._code_of, written)))
        without_rate = [code for code in in_use if self.rates.get(code, 1) == 1]
        self.home = self._code_of(stated[0]) if stated else next(iter(without_rate), None)
        if self.home and self.rates.get(self.home, 1) != 1:
            problem = f"{self.home} is the scenario's own currency, so its rate is 1. Remove it."
            raise ScenarioError(("exchange_rates",), problem)
        self.converted = [code for code in in_use if code != self.home]

    def _code_of(self, written: str) -> str:
        """A sign is the one currency that it can stand for among those that the scenario names."""
        candidates = SIGNS.get(written, ())
        named = [code for code in candidates if code in self._named]
        if written not in self.rates and len(named or candidates) == 1:
            return (named or candidates)[0]
        return written

    def rate(self, currency: str | None, place: Place) -> float:
        """Units of the scenario's currency for one of this. Raises ScenarioError at `place` if there is no rate."""
        code = self._code_of(currency.upper()) if currency else self.home
        if code == self.home:
            return 1.0
        if code not in self.rates:
            raise ScenarioError(
                place,
                f"this is in {code}, another currency than {self.home}. Give the scenario 'currency: {self.home}' and "
                f"'exchange_rates: {{{code}: RATE}}', with the {self.home} that one {code} buys.",
            )
        return self.rates[code]

    def notes(self) -> list[str]:
        """What was converted, for `check`."""
        rates = [f"{code} at {self.rates[code]:g}" for code in self.converted if code in self.rates]
        return [f"Converted to {self.home or 'one currency'}: {some_of(rates)}."] if rates else []


def convert_products(data: dict[str, Any]) -> list[str]:
    """Put the listed products of scenario data in one currency, and return notes on that. Raises as `Exchange` does."""
    rows = data.get("products")
    rows = rows if isinstance(rows, list) else []
    foreign = {at: row for at, row in enumerate(rows) if isinstance(row, dict) and isinstance(row.get("currency"), str)}
    exchange = Exchange(data, (row["currency"] for row in foreign.values()))
    converted = {}
    for at, row in foreign.items():
        rate = exchange.rate(row["currency"], ("products", at, "currency"))
        converted[at] = {key: _times(value, rate) if key in _PRICES else value for key, value in row.items()}
        del converted[at]["currency"]
    if converted:
        data["products"] = [converted.get(at, row) for at, row in enumerate(rows)]
    for key in CURRENCY_KEYS:
        data.pop(key, None)
    return exchange.notes()


def _times(price: Any, rate: float) -> Any:
    if isinstance(price, list | tuple):
        return [_times(end, rate) for end in price]
    try:
        return float(price) * rate
    except (TypeError, ValueError):
        return price  # which is refused with its place, as no number
