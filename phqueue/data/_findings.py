"""What the reader has to say about particular rows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phqueue._checks import FloatArray

Mask = NDArray[np.bool_]
IntArray = NDArray[np.int64]

_MOST_OUTLIERS = 5


@dataclass(frozen=True)
class Finding:
    """Rows that were left out, in whole or in part, or kept although they are doubtful.

    Attributes
    ----------
    kind : str
        A fixed keyword, such as ``"abandoned"`` or ``"ends_before_start"``.
    message : str
        What is wrong with the rows and what was done with them.
    lines : tuple of int
        Every row concerned, by its line in the file, counted from 1.
    left_out : bool
        Whether some or all of the times in these rows are missing from the figures.
    """

    kind: str
    message: str
    lines: tuple[int, ...]
    left_out: bool

    def __str__(self) -> str:
        return f"{count_of(len(self.lines), 'row')} ({name_lines(self.lines)}): {self.message}"

    def __repr__(self) -> str:
        return f"<Finding {self.kind}: {self}>"


class Remarks:
    """Collects the findings and the notes of one reading."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self.notes: list[str] = []

    def rows(self, kind: str, lines: IntArray, message: str, *, left_out: bool = True) -> None:
        if len(lines):
            self.findings.append(Finding(kind, message, tuple(np.unique(lines).tolist()), left_out))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def name_lines(lines: tuple[int, ...], most: int = 6) -> str:
    listed = ", ".join(map(str, lines[:most])) + (", ..." if len(lines) > most else "")
    return f"line {listed}" if len(lines) == 1 else f"lines {listed}"


def option(name: str, value: object = None) -> str:
    """Spell an option both as a Python keyword and as a flag of the command."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return f"{name}= ({flag})"
    typed = str(value)
    if not typed.replace("-", "").replace("_", "").replace("/", "").isalnum():
        typed = repr(typed)
    return f"{name}={value!r} ({flag} {typed})"


def dominant(values: FloatArray) -> IntArray:
    """Return the positions of a few values that stand apart and dominate the second moment.

    The k largest values qualify when they hold over half of the sum of squares, and the smallest
    of them is more than three times the next value and ten times the mean of the rest. The jump
    keeps an ordinary heavy tail, which thins out gradually, from being flagged.
    """
    known = np.flatnonzero(values > 0)
    most = min(_MOST_OUTLIERS, len(known) // 8)
    if most == 0:
        return known[:0]
    scaled = values[known] / values[known].max()
    top = np.argpartition(-scaled, most)[: most + 1]
    top = top[np.argsort(-scaled[top])]
    for k in range(most, 0, -1):
        few, rest = scaled[top[:k]], np.delete(scaled, top[:k])
        apart = few[-1] > max(3 * scaled[top[k]], 10 * rest.mean())
        if apart and few @ few > rest @ rest:
            return known[top[:k]]
    return known[:0]
