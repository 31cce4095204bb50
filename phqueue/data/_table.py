"""A file, a sheet or a data frame as columns of text, with the line that each row came from."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise
from typing import Any

import numpy as np

from phqueue._checks import as_count, brief
from phqueue.data._cells import JOIN, Values, read_cells
from phqueue.data._dates import clear_placeholders
from phqueue.data._findings import IntArray, Mask, Remarks, name_lines, option
from phqueue.data._header import Heading, Row, find_heading, tidy
from phqueue.data._source import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, load, too_large
from phqueue.data._text import text_rows
from phqueue.data._words import fold, summary_words
from phqueue.data._workbook import frame_rows, workbook_rows
from phqueue.errors import InputError

_BLOCK = 10_000
_HEAD = 300


@dataclass(eq=False)
class Column:
    position: int  # from 1
    header: str
    hint: str
    blocks: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.header[:60] or f"column {self.position}"

    def cells(self, rows: Iterable[int]) -> list[str]:
        """Return the text of some cells; quick if the rows are in order."""
        found, at, block = [], -1, [""]
        for row in rows:
            if row // _BLOCK != at:
                at = row // _BLOCK
                block = self.blocks[at].split(JOIN)
            found.append(block[row % _BLOCK])
        return found

    def labels(self) -> tuple[IntArray, list[str]]:
        """Return a code for each cell and the text of each code, ignoring letter case."""
        known: dict[str, int] = {}
        codes = [
            np.array([known.setdefault(cell, len(known)) for cell in block.casefold().split(JOIN)])
            for block in self.blocks
        ]
        return np.concatenate(codes), list(known)


@dataclass
class Table:
    name: str
    columns: list[Column]
    lines: IntArray
    keep: Mask  # False for rows that are not data, and have been listed
    separator: str | None
    decimal: str | None
    missing: list[str]

    def read(self, column: Column, rows: int | None = None) -> Values:
        """Read a column, or a sample of at most `rows` cells in a few unbroken runs."""
        blocks, keep = column.blocks, self.keep
        if rows is not None and len(keep) > rows:
            starts = np.linspace(0, len(keep) - rows // 4, 4).astype(int)
            sample = (starts[:, None] + np.arange(rows // 4)).ravel()
            blocks, keep = [JOIN.join(column.cells(sample.tolist()))], keep[sample]
        values = read_cells(blocks, self.decimal, self.missing)
        values.numbers[~keep], values.bad[~keep] = np.nan, False
        clear_placeholders(values)
        return values

    def find(self, wanted: Any, role: str) -> Column:
        """Return the column with this name, or else with this number."""

        def plain(text: str) -> str:
            return re.sub(r"[\W_]+", "", fold(text))

        text = tidy([str(wanted)])
        for same in (lambda c: c.name == text, lambda c: plain(c.header) == plain(text) != ""):
            found = [column for column in self.columns if same(column)]
            if len(found) > 1:
                raise InputError(
                    f"{self.name} has {len(found)} columns called {text!r}. Give the number of "
                    f"one, as in {option(role, found[0].position)}."
                )
            if found:
                return found[0]
        for column in self.columns:
            if text == str(column.position):
                return column
        raise InputError(
            f"{self.name} has no column {brief(wanted)} with anything in it. {option(role)} takes "
            f"a name or a number from 1: {self.listing(self.columns)}."
        )

    @staticmethod
    def listing(columns: Iterable[Column]) -> str:
        names = [f"{c.name!r}" if c.header else c.name for c in columns]
        return ", ".join(names[:25]) + (", ..." if len(names) > 25 else "")

    def check_marks(self, column: Column, values: Values, remarks: Remarks) -> None:
        """Refuse or note a column whose decimal mark is in doubt."""
        if values.kind != "number":
            return
        if values.marks.ambiguous:
            cells = column.blocks[0].split(JOIN)
            row = next((k for k, cell in enumerate(cells) if re.search(r"[.,]\d{3}", cell)), 0)
            raise InputError(
                f"In {column.name!r} of {self.name}, the mark in {cells[row]!r} (line "
                f"{self.lines[row]}) may be a decimal mark or may separate thousands. Say which "
                f"is the decimal mark: {option('decimal', ',')} or {option('decimal', '.')}."
            )
        if values.marks.guess:
            remarks.note(
                f"In {column.name!r} {values.marks.guess}; {option('decimal')} overrides this."
            )


def as_list(values: Any) -> list[str]:
    """Return the items of a list, or of text with commas between them."""
    if values is None:
        return []
    if isinstance(values, str):
        values = values.split(",")
    return [tidy([str(item)]) for item in (values if isinstance(values, Iterable) else [values])]


def open_table(
    source: Any,
    remarks: Remarks,
    *,
    sheet: str | int | None,
    header: int | None,
    separator: str | None,
    decimal: str | None,
    encoding: str | None,
    missing: Any,
) -> Table:
    if decimal not in (None, ".", ","):
        raise InputError(f"{option('decimal')} takes '.' or ','; got {brief(decimal)}.")
    if header is not None:
        header = as_count(header, option("header"), minimum=0)
    workbook = False
    if isinstance(source, Mapping) or hasattr(source, "iloc"):
        name, rows, separator = "the data frame", frame_rows(source), None
    else:
        name, content, workbook = load(source)
        if workbook:
            rows, separator = workbook_rows(name, content, sheet, remarks), None
        else:
            rows, separator = text_rows(name, content, separator, decimal, encoding, remarks)
        del content
    if sheet is not None and not workbook:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Drop {option('sheet')}.")

    filled: Iterator[Row] = (row for row in rows if row[0] == 0 or "".join(row[1]).strip())
    head = list(islice(filled, _HEAD + (header or 0)))
    if len(head) == 1 and len(head[0][1]) > 3 and not re.search("[a-df-zA-DF-Z:]", str(head[0][1])):
        head = [(head[0][0], [cell]) for cell in head[0][1] if cell.strip()]  # a list on one line
        filled = iter(head[_HEAD:])
        del head[_HEAD:]
    if not head:
        raise InputError(f"{name} is empty.")
    if (widest := max(len(fields) for _, fields in head)) > MAX_COLUMNS:
        raise too_large(name, f"{widest:,} columns", f"{MAX_COLUMNS:,}")
    heading = _heading(name, head, header, remarks)
    if heading.first >= len(head):
        raise InputError(f"{name} has no rows of data, only a header or a title.")
    width = _width(name, head, heading, separator)
    columns = [Column(k + 1, heading.names[k], heading.hints[k]) for k in range(width)]
    lines, keep = _fill(name, columns, chain(head[heading.first :], filled), remarks)
    columns = [column for column in columns if any(block.strip(JOIN) for block in column.blocks)]
    _join_halves(columns)
    table = Table(name, columns, lines, keep, separator, decimal, as_list(missing))
    _drop_summaries(table, remarks)
    return table


def _heading(name: str, head: list[Row], header: int | None, remarks: Remarks) -> Heading:
    numbers = [number for number, _ in head]
    index = None
    if header == 0:
        index = -1
    elif header is not None:
        if header not in numbers:
            raise InputError(f"Line {header} of {name} is empty. Correct {option('header')}.")
        index = numbers.index(header)
    heading = find_heading(head, index)
    if header == 0:
        heading.first = int(numbers[0] == 0)
    elif numbers[0] == 0 and heading.header is None:
        heading = find_heading(head, 0)
    skipped = tuple(n for k, n in enumerate(numbers[: heading.first]) if k != heading.header and n)
    if skipped:
        remarks.note(
            f"Skipped above the data: {name_lines(skipped)}; {option('header')} gives the line of "
            "the column names."
        )
    return heading


def _width(name: str, head: list[Row], heading: Heading, separator: str | None) -> int:
    """Return the number of columns, and line the names up with them."""
    body = [fields for _, fields in head[heading.first :]]
    sizes = Counter(map(len, body))
    usual = sizes.most_common(1)[0][0]
    if heading.header is None or separator is None:
        return max(size for size, count in sizes.items() if count >= sizes[usual] / 4)
    named = len(head[heading.header][1])
    overfull = sum(bool("".join(fields[named:]).strip()) for fields in body)
    first = [fields[0].strip() for fields in body[:20]]
    if usual == named + 1 and first == [str(k + 1) for k in range(len(first))] and separator != ",":
        heading.names.insert(0, "")  # R gives its row numbers no header
        heading.hints.insert(0, "")
    elif len(separator) > 1 and usual != named:
        heading.names = heading.hints = [""] * len(heading.names)  # the names have spaces in them
    elif overfull > len(body) / 2 and separator == ",":
        raise InputError(
            f"The rows of {name} have {usual} fields but its header has {named}. If numbers have "
            "decimal commas, save the file with semicolons between the fields; otherwise name "
            "every column."
        )
    elif overfull <= len(body) / 2:
        return named
    return usual


def _fill(
    name: str, columns: list[Column], rows: Iterator[Row], remarks: Remarks
) -> tuple[IntArray, Mask]:
    width, count = len(columns), 0
    lines, overfull = [], []
    while block := list(islice(rows, _BLOCK)):
        count += len(block)
        if count > MAX_ROWS or count * width > MAX_CELLS:
            limit = f"{MAX_ROWS:,} rows and {MAX_CELLS:,} cells"
            raise too_large(name, f"{count:,} rows or more of {width} columns", limit)
        for number, fields in block:
            if len(fields) != width:
                if "".join(fields[width:]).strip():
                    overfull.append(number)
                fields[:] = fields[:width] + [""] * (width - len(fields))
        lines.append(np.array([number for number, _ in block]))
        by_column = zip(*(fields for _, fields in block), strict=True)
        for column, cells in zip(columns, by_column, strict=True):
            column.blocks.append(tidy(cells))
    numbers = np.concatenate(lines)
    message = f"more than the {width} fields of the other rows; left out"
    remarks.rows("unreadable", np.array(overfull, dtype=np.int64), message)
    return numbers, ~np.isin(numbers, overfull)


def _join_halves(columns: list[Column]) -> None:
    """Move a column of nothing but AM and PM into the times before it."""
    for before, column in list(pairwise(columns)):
        marks = set(column.blocks[0].upper().replace(".", "").split(JOIN))
        if marks <= {"AM", "PM", ""} and marks != {""} and ":" in before.blocks[0]:
            for k, blocks in enumerate(zip(before.blocks, column.blocks, strict=True)):
                pairs = zip(*(block.split(JOIN) for block in blocks), strict=True)
                before.blocks[k] = tidy(
                    [f"{t} {half}" if t[-1:].isdigit() else t for t, half in pairs]
                )
            columns.remove(column)


def _drop_summaries(table: Table, remarks: Remarks) -> None:
    """Leave out rows of totals and averages: the last rows, or any with a word among figures."""
    words = "|".join(summary_words())
    label = re.compile(rf"{JOIN}(?:grand )?(?:{words})\b[^{JOIN}]{{0,20}}(?={JOIN})")
    count = len(table.lines)
    summary = np.zeros(count, dtype=bool)
    for column in table.columns:
        rows = []
        for k, block in enumerate(column.blocks):
            text, row, at = f"{JOIN}{block.lower()}{JOIN}", k * _BLOCK, 0
            for match in label.finditer(text):
                row, at = row + text.count(JOIN, at, match.start()), match.start()
                rows.append(row)
        figures = np.mean([cell[:1].isdigit() for cell in column.blocks[0].split(JOIN)]) > 0.7
        if rows and (figures or rows[0] >= max(count - 10, count / 2)):
            summary[rows] = True
    summary &= table.keep
    remarks.rows("not_a_customer", table.lines[summary], "a total or other summary; left out")
    table.keep &= ~summary
