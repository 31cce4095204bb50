"""Where a table begins, below any titles, and what its columns are called."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from phqueue.data._cells import JOIN, choose_lexicon, shapes_of
from phqueue.data._spelling import spell
from phqueue.data._words import is_missing, unit_named

Row = tuple[int, list[str]]

_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1e\x7f-\x9f\u061c\u200b-\u200f\u202a-\u202e\u2066-\u2069"
    "\ufeff\ud800-\udfff]"
)
_SAME = {"\u2212": "-", "\u2013": "-", "\u2010": "-", "\u066b": ".", "\u066c": " ", "\u2236": ":"}


def tidy(cells: Sequence[str]) -> str:
    """Join cells, trimmed, with plain digits and spaces and without invisible characters."""
    block = JOIN.join(map(str.strip, cells))
    if block.count(JOIN) >= len(cells):
        block = JOIN.join(cell.replace(JOIN, " ").strip() for cell in cells)
    letters = "".join(set(block) - {JOIN})
    if not (letters.isascii() and letters.isprintable()):
        block = unicodedata.normalize("NFKC", _INVISIBLE.sub("", block))
        for letter in set(block) - {JOIN}:
            if letter.isdecimal() and not letter.isascii():
                block = block.replace(letter, str(int(letter)))
            elif letter in _SAME or letter.isspace():
                block = block.replace(letter, _SAME.get(letter, " "))
        block = JOIN.join(cell.strip(" ") for cell in block.split(JOIN))
    if "  " in block:
        block = re.sub("  +", " ", block)
    if "'" in letters or "=" in letters:
        # Spreadsheets protect text as '08:15 or ="08:15".
        block = re.sub(
            f"""(?<![^{JOIN}])(?:'|=")(\\d[^'"{JOIN}]*)['"]?(?![^{JOIN}])""", r"\1", block
        )
    return block


@dataclass
class Heading:
    first: int  # the index of the first row of data
    header: int | None  # the index of the row of names
    names: list[str]
    hints: list[str]  # each name with what stands below it, such as a unit


def find_heading(rows: list[Row], header: int | None) -> Heading:
    """Tell titles, names and units from data in the first rows, none of which is empty.

    `header` is the index of the row of names if that is known, and -1 if there is none.
    """
    cells = [tidy(fields).split(JOIN) for _, fields in rows]
    width = max(map(len, cells))
    cells = [row + [""] * (width - len(row)) for row in cells]
    kinds = [_kinds(column) for column in zip(*cells, strict=True)]
    usual = {k: kind for k, column in enumerate(kinds) if (kind := _usual(column))}

    def count(row: int, wanted: str | None = None) -> int:
        return sum(kinds[k][row] == (wanted or kind) for k, kind in usual.items())

    def is_names(row: int) -> bool:
        numbered = cells[row] == [str(k) for k in range(width)] and width > 1
        return numbered or (count(row, "text") >= 0.5 * len(usual) and count(row) <= len(usual) / 4)

    def is_data(row: int) -> bool:
        return count(row) >= max(1, len(usual) / 2) and not is_names(row)

    begin = 0 if header is None else header + 1
    first = next((row for row in range(begin, len(rows)) if is_data(row)), None)
    if first is None:
        first = begin if header is not None else 1
    if header is None:
        # Export details such as "Rows,300" can pass for data. They are narrower than the names
        # that follow them, or set off by an empty line.
        for row in range(first + 1, min(first + 12, len(rows) - 1)):
            filled = [sum(map(bool, line)) for line in cells[: row + 1]]
            apart = rows[row][0] > rows[row - 1][0] + 1 and width > 1
            fresh = cells[row] not in cells[:row] and is_data(row + 1)
            if is_names(row) and fresh and (apart or max(filled[:-1]) < filled[-1]):
                first = row + 1
                break
    # A first customer with empty cells, or with a typo, is data all the same.
    while first > begin and not is_names(first - 1) and count(first - 1):
        if count(first - 1, "text") > 1 or (
            header is None and not any(map(is_names, range(first)))
        ):
            break
        first -= 1

    if header is None:
        above = [row for row in range(max(0, first - 3), first) if is_names(row)]
        naming = {row: _naming(cells[row]) for row in above}
        above = [row for row in above if 2 * naming[row] >= max(naming.values())]
        # A spoiled first value, such as "about 12" or "inf", is no name.
        header = max(above, key=lambda row: (not _spoiled(cells[row]), row), default=-1)
    if header < 0:
        return Heading(first, None, [""] * width, [""] * width)
    # Lines below the names that have figures in them are damaged data, to be listed as such.
    for row in range(header + 1, first):
        if _spoiled(cells[row]) or any(re.search(r"\d", cell) for cell in cells[row]):
            first = row
            break
    over = cells[header - 1] if header and sum(map(bool, cells[header - 1])) > 1 else [""] * width
    names = [name or upper for name, upper in zip(cells[header], over, strict=True)]
    below = cells[header + 1 : first]
    hints = [" ".join([name, *(row[k] for row in below)]) for k, name in enumerate(names)]
    return Heading(first, header, names, hints)


def _spoiled(cells: list[str]) -> bool:
    """Whether a row is a damaged row of data: its cells have figures or stand for missing ones."""
    filled = [cell for cell in cells if re.search(r"\w", cell)]
    damage = re.compile(r"\b\d|^#|^[-+]?inf(inity)?$", re.IGNORECASE)
    return bool(filled) and all(is_missing(cell) or damage.search(cell) for cell in filled)


def _kinds(column: Sequence[str]) -> list[str]:
    shapes = shapes_of(JOIN.join(column))
    counts = Counter(shapes)
    lexicon = choose_lexicon(counts)
    found = {}
    for shape in counts:
        spelling = spell(shape, lexicon)
        plain = spelling is not None and (spelling.kind == "number" or spelling.stopwatch)
        found[shape] = (
            "" if is_missing(shape) else "text" if not spelling else "number" if plain else "clock"
        )
    return [found[shape] for shape in shapes]


def _usual(kinds: list[str]) -> str | None:
    """Return the kind of value in a column, if it is well filled with values."""
    counts = Counter(kinds[len(kinds) // 3 :])
    kind = max(("number", "clock"), key=counts.__getitem__)
    return kind if counts[kind] >= max(1, 0.4 * counts.total()) else None


def _naming(cells: list[str]) -> int:
    """Count the distinct cells that name something, which units, rules and remarks do not."""
    return len(
        {
            cell
            for cell in cells
            if not is_missing(cell)
            and not unit_named(cell)
            and not re.fullmatch(r"[(\[].*[)\]]|[hmsdy:/. -]{4,}|```.*", cell, re.IGNORECASE)
        }
    )
