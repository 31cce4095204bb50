"""Rows of results as a data frame, a CSV file or a JSON file."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phqueue._files import PathLike, write_atomically
from phqueue.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]


def as_frame(rows: list[Row]) -> "pd.DataFrame":
    import pandas as pd

    columns = max(rows, key=len, default={})
    return pd.DataFrame(rows, columns=list(columns))


def table_suffix(path: PathLike) -> str:
    """Return ".csv" or ".json", or refuse the file name."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".json"):
        raise InputError(f"cannot tell the format of {path}. End the name with .csv or .json.")
    return suffix


def save_table(path: PathLike, document: dict[str, Any]) -> None:
    """Write the whole of `document` as JSON, or its rows as CSV."""
    if table_suffix(path) == ".csv":
        rows = [{name: _as_text(cell) for name, cell in row.items()} for row in document["rows"]]
        text = as_frame(rows).to_csv(index=False, lineterminator="\n")
    else:
        text = json.dumps(finite(document), indent=1, ensure_ascii=False) + "\n"
    write_atomically(path, text)


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from taking a name or a message for a formula."""
    risky = isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@")
    return f"'{cell}" if risky else cell


def finite(value: Any) -> Any:
    """Replace the numbers that JSON lacks by None."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
