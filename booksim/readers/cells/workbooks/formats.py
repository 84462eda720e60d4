"""Number formats that say what a value doesn't: 0000 shows the id 12 as 0012, and #,##0 "NOK" names a currency."""

import operator
import re
from collections.abc import Callable
from typing import Any

_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"'
    r"|\\(?P<escaped>.)"
    r"|\[\$(?P<currency>[^-\]]*)[^\]]*\]"
    r"|\[(?P<comparison><=|>=|<>|<|>|=)\s*(?P<bound>-?\d+(?:\.\d+)?)\]"
    r"|(?P<decoration>\[[^\]]*\]|[_*].)"  # a colour, or padding
    r"|(?P<digit>[0#?]|General)"
    r"|(?P<quantity>[,%/@]|\.(?=[0#?])|E[-+])"  # thousands, a percentage, a fraction, decimals or an exponent
    r"|(?P<separator>;)"
    r"|(?P<bare>.)",
    re.IGNORECASE | re.DOTALL,
)
_LITERALS = ("quoted", "escaped", "currency", "bare")
_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
_SECTION_FOR_ZERO = 2
"""Without conditions, a format's sections are for positive numbers, negative ones, zero and text."""


class _Section:
    """The part of a format between semicolons."""

    def __init__(self) -> None:
        self.places: list[str] = []
        """What each digit's place shows if the number is too short for it."""
        self.literals = [""]
        """The text before each place, and after the last."""
        self.condition: tuple[str, float] | None = None
        self.is_quantity = False

    def add(self, token: re.Match[str]) -> None:
        kind = token.lastgroup
        if kind in _LITERALS:
            self.literals[-1] += token[kind]
        elif kind == "digit":
            self.places.append("0" if token[0] == "0" else "")
            self.literals.append("")
        elif kind == "quantity":
            self.is_quantity = True
        elif token["comparison"]:
            self.condition = (token["comparison"], float(token["bound"]))

    def admits(self, number: int) -> bool:
        if self.condition is None:
            return True
        comparison, bound = self.condition
        return _COMPARISONS[comparison](number, bound)

    def show(self, number: int) -> str:
        """Digits fill the places from the right, and the first place takes any that are left."""
        digits = str(number)
        text = self.literals[-1]
        for i in reversed(range(len(self.places))):
            taken = digits if i == 0 else digits[-1:]
            digits = digits[:-1]
            text = self.literals[i] + (taken or self.places[i]) + text
        return text.strip()


class NumberFormat:
    """A custom number format, such as `00\\-00` or `[<1000]"LX"000;"WK"0000`."""

    def __init__(self, code: str) -> None:
        self._sections = [_Section()]
        for token in _TOKEN.finditer(code):
            if token["separator"]:
                self._sections.append(_Section())
            else:
                self._sections[-1].add(token)

    @property
    def may_spell_an_id(self) -> bool:
        """False for the format of an amount, with its thousands or decimals."""
        return not self._sections[0].is_quantity

    @property
    def unit(self) -> str:
        """The text that stands beside a positive number."""
        return "".join(self._sections[0].literals).strip(" .-()\xa0")

    def show(self, cell: Any) -> str | None:
        """The text of a whole number from 0 up, if the format adds to its digits. None for any other cell."""
        is_number = isinstance(cell, int | float) and not isinstance(cell, bool)
        if not is_number or cell < 0 or not float(cell).is_integer():
            return None
        number = int(cell)
        section = self._section_for(number)
        if section is None or section.is_quantity:
            return None
        text = section.show(number)
        return None if text in ("", str(number)) else text

    def _section_for(self, number: int) -> _Section | None:
        has_conditions = any(section.condition for section in self._sections)
        if number == 0 and not has_conditions and len(self._sections) > _SECTION_FOR_ZERO:
            return self._sections[_SECTION_FOR_ZERO]
        return next((section for section in self._sections if section.admits(number)), None)
