"""Numbers as spreadsheets write them: with currency signs, thousands separators and decimal commas."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

_NUMBER = re.compile(
    r"(?P<before>[^\d.,]*(?:(?<=[^\W\d])\.\s*)?)"  # a sign or a currency, which may end in a point, as Fr. does
    r"(?P<digits>[.,]?\d[\d.,' ]*?)"
    r"(?:[eE](?P<exponent>[-+]?\d+))?"
    r"(?P<after>\D*)"
)
_CURRENCY = re.compile(r"[A-Z]{3}|[A-Z]{0,2}\$|S?Fr\.?|kr\.?|zł|Kč|Ft|Rs\.?|R|[Ee]uros?|円|元")
_DASH_FOR_NO_CENTS = re.compile(r"(?<=\d)[.,][-–]{1,2}(?=\D*$)")
"""As in 400.-"""
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
_WITH_CENTS = re.compile(r"[0-9]{1,15}\.[0-9]{1,2}")
"""As in 1200.50. It is the commonest cell after a whole number, and can be read in one way only."""
_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}(?:(?P=mark)\d{3})*")
"""As in 1,234,567."""
_IN_LAKHS = re.compile(r"[1-9]\d?(?P<mark>[.,' ])(?:\d{2}(?P=mark))+\d{3}")
"""As in 12,34,567."""
_OTHER_MARK = {".": ",", ",": "."}
_PERCENT_EXPONENT = -2


class AmbiguousNumberError(ValueError):
    """A number such as 1,200, in a table that does not show its decimal mark."""

    def __init__(self, cause: str) -> None:
        super().__init__(f'{cause}. Drop the separator, or add decimal: "." or decimal: "," to the scenario')
        self.cause = cause


class WrittenNumber(NamedTuple):
    """A number's text, taken apart."""

    digits: str
    """With their marks."""
    currency: str
    sign: str
    exponent: int

    def ambiguous_mark(self) -> str | None:
        """The mark of a number like 1,200, which may set off either thousands or decimals."""
        match = _AMBIGUOUS.fullmatch(self.digits)
        return match["mark"] if match else None

    def decimal_mark(self) -> str | None:
        """The decimal mark that this text proves its table to use, if it proves one."""
        marks = [character for character in self.digits if character in ".,"]
        if not marks or self.ambiguous_mark():
            return None
        last = marks[-1]
        sets_off_thousands = marks.count(last) > 1
        return _OTHER_MARK[last] if sets_off_thousands else last

    def value(self, decimal_mark: str) -> float:
        """The number, given the decimal mark. Raises ValueError if its digits are grouped oddly."""
        whole, _, fraction = self.digits.partition(decimal_mark)
        bare_whole = re.sub(r"\D", "", whole)
        whole_is_sound = whole == bare_whole or _IN_THOUSANDS.fullmatch(whole) or _IN_LAKHS.fullmatch(whole)
        fraction_is_sound = not fraction or fraction.isdecimal()
        if not (whole_is_sound and fraction_is_sound):
            raise ValueError("its separators are not in the places for thousands and decimals")
        return float(f"{self.sign}{bare_whole or 0}.{fraction or 0}e{self.exponent}")


def take_apart(text: str, allow_percent: bool = False) -> WrittenNumber:
    """Raises ValueError if `text` is no number."""
    tidy = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\u2019", "'")
    match = _NUMBER.fullmatch(_DASH_FOR_NO_CENTS.sub("", tidy))
    if not match:
        raise ValueError("it is not a number")

    digits = match["digits"].strip()
    exponent = int(match["exponent"] or 0)
    around = match["before"] + match["after"]
    sign = "-" if "-" in around or "(" in around else ""  # accountants put a loss in brackets
    unit = re.sub(r"[-+()\s]", "", around)
    if unit == "%" and allow_percent:
        return WrittenNumber(digits, "", sign, exponent + _PERCENT_EXPONENT)
    if unit and not _is_currency(unit):
        raise ValueError("it is not a number")
    return WrittenNumber(digits, unit, sign, exponent)


def _is_currency(unit: str) -> bool:
    is_symbol = len(unit) == 1 and unicodedata.category(unit) == "Sc"
    return is_symbol or _CURRENCY.fullmatch(unit) is not None


def proven_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that some of these cells prove."""
    marks = set()
    for cell in set(cells):
        if not isinstance(cell, str) or cell.isdecimal():
            continue
        try:
            mark = take_apart(cell, allow_percent=True).decimal_mark()
        except ValueError:
            continue  # reported with its place, when the cell is read
        if mark:
            marks.add(mark)
    return marks


class NumberColumn:
    """Reads the cells of one column.

    `kind` is "whole", "money", "share" or "number". `marks` are the decimal marks that the column, or failing that
    its table, is known to use. `separator` is the one between a text file's cells.
    """

    def __init__(self, kind: str, marks: set[str], separator: str | None) -> None:
        self.kind = kind
        self.marks = marks
        self.separator = separator

    def __call__(self, cell: Any) -> float:
        """Raises ValueError, with the cause and the mend."""
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return cell
        if isinstance(cell, str) and cell.isascii() and cell.isdecimal():
            return float(cell)
        if isinstance(cell, str) and _WITH_CENTS.fullmatch(cell):
            return float(cell)
        try:
            written = take_apart(str(cell), allow_percent=self.kind == "share")
            decimal_mark = self._decimal_mark(written)
            value = written.value(decimal_mark or ".")
        except ValueError as error:
            raise ValueError(f"'{cell}' cannot be read: {error}. Write a number such as 1200.5") from None
        if decimal_mark is None:
            raise _ambiguity(cell, written)
        return value

    def _decimal_mark(self, written: WrittenNumber) -> str | None:
        """The decimal mark to read a number with, or None if it cannot be told."""
        mark = written.ambiguous_mark()
        if mark is None:
            return written.decimal_mark() or "."
        if len(self.marks) == 1:
            return next(iter(self.marks))
        if self.marks:
            return None

        # Nothing in the table proves a mark, so go by what the number is.
        would_not_be_whole = self.kind == "whole" and not written.digits.endswith("000")
        if written.currency or would_not_be_whole:  # a price has no three decimals
            return _OTHER_MARK[mark]
        may_be_thousands_by_point = mark == "." and self.kind in ("money", "whole")
        if self.separator == "," and not may_be_thousands_by_point:  # commas between cells go with a decimal point
            return "."
        if self.kind == "share":  # never in the thousands
            return mark
        return None


def currency_of(cell: Any) -> str:
    """The sign or code that a readable number is written with, or nothing."""
    if not isinstance(cell, str) or cell.isdecimal() or _WITH_CENTS.fullmatch(cell):
        return ""
    return take_apart(cell).currency


def _ambiguity(cell: Any, written: WrittenNumber) -> ValueError:
    as_thousands = re.sub("[.,]", "", written.digits)
    as_decimals = written.digits.replace(",", ".")
    return AmbiguousNumberError(f"'{cell}' is ambiguous: it may be {as_thousands} or {as_decimals} with decimals")
