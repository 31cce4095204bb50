"""The options of every command that reads a table."""

from typing import Annotated, Any

import typer


def text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


Sheet = Annotated[str | None, text("NAME", "The sheet of a workbook.")]
Header = Annotated[int | None, text("LINE", "The line of the column names, or 0 for none.")]
Separator = Annotated[str | None, text("MARK", "What separates fields: a character, tab or space.")]
Decimal = Annotated[str | None, text("MARK", "The decimal mark: . or ,")]
Encoding = Annotated[str | None, text("NAME", "The encoding of a text file.")]
Missing = Annotated[str | None, text("MARKS", "Further marks for a missing value.")]
Unit = Annotated[
    str | None, text("ms|s|min|h|d", "The unit of bare numbers, or of the first field in 10:01.")
]
