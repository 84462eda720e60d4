"""Numbers as spreadsheets write them: with currency signs, thousands separators and decimal commas."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

_NUMBER = re.compile(
    r"(?P<before>[^\d.,]*(?:(?<=[^\W\d])\.\s*)?)(?P<digits>[.,]?\d[\d.,' ]*?)(?P<power>[eE][-+]?\d+)?(?P<after>\D*)"
)
_CURRENCY = re.compile(r"[A-Z]{3}|[A-Z]{0,2}\$|S?Fr\.?|kr\.?|zł|Kč|Ft|Rs\.?|R|[Ee]uros?|円|元")
_GROUPED = r"[1-9]\d{0,2}(?:%s\d{3})+|[1-9]\d?(?:%s\d{2})+%s\d{3}"


class Written(NamedTuple):
    """A number's text, taken apart."""

    digits: str
    currency: str
    sign: str
    power: int

    def decimal_mark(self) -> str | None:
        """The decimal mark that this text proves its table to use, if it proves one."""
        marks = [mark for mark in self.digits if mark in ".,"]
        if not marks or self.ambiguous():
            return None
        return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")

    def ambiguous(self) -> bool:
        """Whether it has one mark and then three digits, like 1,200."""
        return re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", self.digits) is not None

    def value(self, decimal: str) -> float:
        """The number, given the decimal mark. Raises ValueError if its digits are grouped oddly."""
        whole, _, fraction = self.digits.partition(decimal)
        plain = re.sub(r"\D", "", whole)
        grouped = any(re.fullmatch(_GROUPED % ((re.escape(mark),) * 3), whole) for mark in ".,' ")
        if (whole != plain and not grouped) or (fraction and not fraction.isdecimal()):
            raise ValueError("its separators are not in the places for thousands and decimals")
        return float(f"{self.sign}{plain or 0}.{fraction or 0}e{self.power}")


def take_apart(text: str, percent: bool = False) -> Written:
    """Raises ValueError if `text` is no number. A percent sign is allowed only if `percent` is set."""
    tidy = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\u2019", "'")
    tidy = re.sub(r"(?<=\d)[.,][-–]{1,2}(?=\D*$)", "", tidy)  # 400.- is a whole amount
    match = _NUMBER.fullmatch(tidy)
    if not match:
        raise ValueError("it is not a number")
    around = f"{match['before']}{match['after']}"
    unit = re.sub(r"[-+()\s]", "", around)
    negative = "-" in around or "(" in around
    is_symbol = len(unit) == 1 and unicodedata.category(unit) == "Sc"
    if unit and not (is_symbol or _CURRENCY.fullmatch(unit) or (percent and unit == "%")):
        raise ValueError("it is not a number")
    power = int((match["power"] or "e0")[1:]) - 2 * (unit == "%")
    return Written(match["digits"].strip(), "" if unit == "%" else unit, "-" * negative, power)


def proven_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that some of these cells prove."""
    marks = set()
    for cell in set(cells):
        try:
            if isinstance(cell, str) and not cell.isdecimal() and (mark := take_apart(cell, True).decimal_mark()):
                marks.add(mark)
        except ValueError:
            continue
    return marks


class NumberColumn:
    """Reads the cells of one column.

    `kind` is "whole", "money", "share" or "number". `marks` are the decimal marks that the column, or failing that
    its table, is known to use. `separator` is the one between a text file's cells.
    """

    def __init__(self, kind: str, marks: set[str], separator: str | None) -> None:
        self.kind, self.marks, self.separator = kind, marks, separator
        self.currency = ""

    def __call__(self, cell: Any) -> float:
        """Raises ValueError, with the cause and the mend."""
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return cell
        if isinstance(cell, str) and cell.isascii() and cell.isdecimal():
            return float(cell)
        try:
            written = take_apart(str(cell), percent=self.kind == "share")
            decimal = self._decimal(written)
            value = written.value(decimal or ".")
        except ValueError as error:
            raise ValueError(f"'{cell}' cannot be read: {error}. Write a number such as 1200.5") from None
        if decimal is None:
            raise ValueError(
                f"'{cell}' is ambiguous: "
                f"it may be {re.sub('[.,]', '', written.digits)} or {written.digits.replace(',', '.')} with "
                """decimals. Drop the separator, or add decimal: "." or decimal: "," to the scenario"""
            )
        if written.currency and self.currency not in ("", written.currency):
            raise ValueError(
                f"'{cell}' is in another currency than the {self.currency} above it. Convert to one currency"
            )
        self.currency = written.currency or self.currency
        return value

    def _decimal(self, written: Written) -> str | None:
        if not written.ambiguous():
            return written.decimal_mark() or "."
        if self.marks:
            return next(iter(self.marks)) if len(self.marks) == 1 else None
        mark = written.digits[-4]
        other = ".,".replace(mark, "")
        if written.currency or (self.kind == "whole" and not written.digits.endswith("000")):
            return other
        if self.separator == "," and (mark == "," or self.kind not in ("money", "whole")):
            return "."
        return mark if self.kind == "share" else None
