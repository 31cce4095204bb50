"""The rows of a workbook or a data frame, with each cell spelled out as unambiguous text."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from phqueue._checks import brief
from phqueue.data._findings import Remarks, option
from phqueue.data._header import Row
from phqueue.data._source import MAX_CELLS, too_large
from phqueue.errors import InputError


def workbook_rows(
    name: str, content: bytes, sheet: str | int | None, remarks: Remarks
) -> Iterator[Row]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_extent(name, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is None:
            chosen = _only_table(name, book, remarks)
        else:
            chosen = book.get_sheet_by_name(_sheet_named(name, book.sheet_names, sheet))
        if chosen.start is None:
            return
        # Rows come from the top of the sheet, but cells from its first used column.
        margin = [""] * chosen.start[1]
        for number, cells in enumerate(chosen.iter_rows(), 1):
            yield number, margin + [spelled(cell) for cell in cells]
    except InputError:
        raise
    except (CalamineError, zipfile.BadZipFile, OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). It may be damaged or protected "
            "by a password: save it again, as xlsx or CSV."
        ) from None


def _check_extent(name: str, content: bytes) -> None:
    """Refuse a sheet with a cell in a far corner: every cell up to it would be allocated."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for entry in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]*\.xml", entry):
                continue
            letters: set[bytes] = set()
            rows, tail = 0, b""
            with archive.open(entry) as stream:
                while piece := stream.read(1 << 22):
                    # Cells that are only formatted close at once and hold nothing.
                    found = re.findall(rb' r="([A-Z]+)(\d+)"[^>/]*>', tail + piece)
                    letters.update(column for column, _ in found)
                    rows = max(rows, max((int(row) for _, row in found), default=0))
                    tail = piece[-200:]
            last = max(letters, key=lambda column: (len(column), column), default=b"")
            columns = sum((letter - 64) * 26**k for k, letter in enumerate(reversed(last)))
            if rows * columns > MAX_CELLS:
                extent = f"a sheet that reaches column {last.decode()} and row {rows:,}"
                raise too_large(name, extent, f"{MAX_CELLS:,} cells")


def _sheet_named(name: str, names: list[str], sheet: str | int) -> str:
    wanted = str(sheet).strip().casefold()
    for candidate in names:
        if candidate.strip().casefold() == wanted:
            return candidate
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(
        f"{name} has no sheet {brief(sheet)}. {option('sheet')} takes a number from 1 or one of "
        f"{', '.join(map(brief, names[:20]))}."
    )


def _only_table(name: str, book: Any, remarks: Remarks) -> Any:
    """Return the one sheet that has far more rows of figures than any other."""
    if len(book.sheet_names) == 1:
        return book.get_sheet_by_index(0)
    sizes, best = {}, None
    for title in book.sheet_names:
        sheet = book.get_sheet_by_name(title)
        top = sheet.to_python(nrows=200)
        share = np.mean([bool(re.search(r"\d", str(row))) for row in top] or [False])
        sizes[title] = share * sheet.height
        if best is None or sizes[title] > sizes[best.name]:
            best = sheet
    if best is None:
        raise InputError(f"{name} has no sheets.")
    rivals = [title for title, size in sizes.items() if size > max(3, sizes[best.name] / 5)]
    if len(rivals) > 1:
        raise InputError(
            f"{name} has tables on several sheets: {', '.join(map(brief, rivals[:20]))}. "
            f"Choose one, as in {option('sheet', rivals[0])}."
        )
    remarks.note(f"The sheet {best.name!r} is read; {option('sheet')} chooses another.")
    return best


def frame_rows(frame: Any) -> Iterator[Row]:
    """Yield a frame's column names as line 0, and its rows from line 1."""
    import pandas as pd

    frame = pd.DataFrame(frame)
    if frame.index.names != [None] or frame.index.dtype.kind in "mM":
        frame = frame.reset_index(allow_duplicates=True)
    names = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    yield 0, names
    for at in range(0, len(frame), 50_000):
        block = frame.iloc[at : at + 50_000]
        columns = [_spelled_column(block.iloc[:, k]) for k in range(len(names))]
        yield from enumerate(map(list, zip(*columns, strict=True)), at + 1)


def _spelled_column(column: Any) -> list[str]:
    if column.dtype.kind == "M":
        if column.dt.tz is None:
            return np.datetime_as_string(column.to_numpy()).tolist()
        local = column.dt.tz_localize(None)
        east = (local - column.dt.tz_convert(None)).dt.total_seconds().fillna(0) // 60
        zones = {
            m: f"{'-' if m < 0 else '+'}{abs(m) // 60:02.0f}:{abs(m) % 60:02.0f}" for m in {*east}
        }
        stamps = np.datetime_as_string(local.to_numpy()).tolist()
        return ["" if s == "NaT" else s + zones[m] for s, m in zip(stamps, east, strict=True)]
    absent = column.isna().tolist()
    return ["" if no else spelled(cell) for cell, no in zip(column.tolist(), absent, strict=True)]


def spelled(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e20:
            return str(int(cell))
        # A fourth decimal keeps 1.234 from looking like thousands.
        text = repr(float(cell))
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds()), 9), 60)
        sign = "-" if cell.total_seconds() < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:012.9f}"
    return "" if cell is None else str(cell)
