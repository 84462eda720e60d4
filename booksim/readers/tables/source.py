"""Where a table is, and what the scenario says about how to read it."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError

from booksim.model.schema.fields import Name, Part
from booksim.readers.cells.dates import DateOrder

FILE_KEY = "file"

_WORKBOOK_AND_SHEET = re.compile(r"(?P<file>.*?\.xls[xm])#(?P<sheet>.+)", re.DOTALL | re.IGNORECASE)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Headers = Annotated[tuple[Name, ...], BeforeValidator(_as_list)]


class TableSource(Part):
    """A table's file. A scenario may give just the path."""

    file: Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, Path) else value)]
    columns: dict[Name, Headers] = Field({}, description="By meaning, the header of the column that has it")
    ignore: Headers = Field((), description="Headers, or what stands in a header's brackets, to pass over")
    header: Headers = Field((), description="The columns' names, for a file without a header row")
    dates: DateOrder | None = Field(None, description="How to read a date such as 01/02/2027")
    times: Literal["local", "utc"] = "local"

    def file_and_sheet(self) -> tuple[str, str | None]:
        """Take book.xlsx#fares apart. In the name of any other kind of file, # is just a character."""
        match = _WORKBOOK_AND_SHEET.fullmatch(self.file)
        return (match["file"], match["sheet"]) if match else (self.file, None)


def names_a_file(value: Any) -> bool:
    """Whether the value of a table's key is a path, or a mapping in the form of TableSource."""
    return isinstance(value, str | Path) or (isinstance(value, dict) and not {FILE_KEY, "columns"}.isdisjoint(value))


def source_of(key: str, value: Any) -> TableSource:
    """Raises ValidationError, with its place under the scenario's `key`."""
    try:
        return TableSource.model_validate(value if isinstance(value, dict) else {FILE_KEY: value})
    except ValidationError as error:
        faults: list[Any] = [{**fault, "loc": (key, *fault["loc"])} for fault in error.errors()]
        raise ValidationError.from_exception_data(error.title, faults) from None
