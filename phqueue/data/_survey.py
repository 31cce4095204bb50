"""A first look at each column: what it holds, what its header says, how it lies beside another."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from phqueue._checks import FloatArray
from phqueue.data._cells import JOIN, Values
from phqueue.data._dates import DAY, choose_order, days_of
from phqueue.data._table import Column, Table
from phqueue.data._words import meanings, unit_in_header

_SAMPLE = 4000
_RESPELLINGS = (
    (r"(\d\d?)\.(\d\d)\.(\d\d)", r"\1/\2/\3"),
    (r"((?:19|20)\d\d)([01]\d)([0-3]\d)([0-2]\d)([0-5]\d)([0-5]\d)", r"\1-\2-\3 \4:\5:\6"),
    (r"((?:19|20)\d\d)([01]\d)([0-3]\d)", r"\1-\2-\3"),
    (r"(\d\d)(\d\d)((?:19|20)\d\d)", r"\1/\2/\3"),
    (r"(\d\d)(\d\d)(\d\d)", r"\1/\2/\3"),
)


@dataclass(eq=False)
class Seen:
    """A column with a sample of its values. Samples of one table come from the same rows."""

    column: Column
    values: Values

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def kind(self) -> str:
        return self.values.kind

    @property
    def is_clock(self) -> bool:
        return self.kind in ("time", "datetime")

    def says(self, *wanted: str) -> bool:
        """Whether the header has any of these meanings."""
        return not meanings(self.column.header).isdisjoint(wanted)

    @property
    def unit(self) -> str | None:
        """The unit that the cells or the header state; for "10:01", that of the first field."""
        if self.kind != "time":
            return self.values.unit or unit_in_header(self.column.hint)
        layout = re.search(r"(?<![a-z:])(h|m)[hm]? ?: ?(m|s)", self.column.hint.lower())
        unit = {"h": "h", "m": "min"}[layout[1]] if layout else unit_in_header(self.column.hint)
        return "min" if unit == "s" else unit

    @cached_property
    def x(self) -> FloatArray:
        """The values as numbers that can be compared."""
        values = self.values
        x = values.numbers - (0 if values.offsets is None else np.nan_to_num(values.offsets))
        if values.dates is not None:
            x = x + DAY * days_of(values.dates, choose_order([values], None, None))
        return x

    @cached_property
    def known(self) -> FloatArray:
        """The values that are there. A zero may be a mark for "did not happen"."""
        return self.x[np.isfinite(self.x) & (self.x != 0)]

    @property
    def filled(self) -> float:
        return self.known.size / self.x.size

    @cached_property
    def is_counter(self) -> bool:
        """Whether the values number the rows, over the whole file or anew in each part."""
        x = self.known
        if self.kind != "number" or x.size < 3 or (x != np.round(x)).any():
            return False
        distinct = np.unique(x)
        dense = distinct.size > 0.95 * x.size and np.mean(np.diff(distinct) == 1) > 0.8
        return bool(dense or np.mean(np.abs(np.diff(x)) == 1) > 0.8)

    @cached_property
    def is_sorted(self) -> bool:
        steps = np.diff(self.known)
        rising, falling = int(np.sum(steps > 0)), int(np.sum(steps < 0))
        return min(rising, falling) <= 0.15 * max(rising, falling) and rising + falling > 0


def survey(table: Table) -> list[Seen]:
    return [_look(table, column) for column in table.columns]


def _look(table: Table, column: Column) -> Seen:
    seen = Seen(column, table.read(column, _SAMPLE))
    x = seen.known
    if seen.kind == "datetime" and not (seen.values.numbers > 0).any():
        seen.values.kind = "date"
    elif x.size and (seen.values.dotted or (seen.kind == "number" and x.min() > 10_000)):
        repeats = np.unique(x).size <= x.size / 5 and not seen.says("arrival", "start", "end")
        if x.min() > 1e13 or (seen.says("date") and seen.kind == "number") or repeats:
            plausible = seen.says("date") or seen.values.dotted or x.min() > 1e7
            return (as_dates(table, seen) if plausible else None) or seen
    return seen


def as_dates(table: Table, seen: Seen) -> Seen | None:
    """Read 990201, 20250317 or 17.03.25 as dates, or return None if they are none."""
    if seen.values.dates is not None:
        return seen
    if seen.kind == "number" and seen.known.size and is_serial(seen.known):
        return Seen(seen.column, replace(seen.values, kind="date"))
    for pattern, spelling in _RESPELLINGS:
        cell = re.compile(rf"(?<![^{JOIN}]){pattern}(?![^{JOIN}])")
        if len(cell.findall(seen.column.blocks[0])) < seen.column.blocks[0].count(JOIN) / 20 + 1:
            continue
        column = replace(seen.column, blocks=[cell.sub(spelling, b) for b in seen.column.blocks])
        dated = Seen(column, table.read(column, _SAMPLE))
        if dated.values.dates is not None and dated.known.size > 0.9 * seen.known.size:
            return dated
    return None


def is_serial(x: FloatArray) -> bool:
    """Whether numbers lie where spreadsheets keep the days from 1982 to 2064."""
    return bool(x.min() > 30_000 and x.max() < 60_000)


def lag(earlier: Seen, later: Seen) -> FloatArray:
    """Return how long after one column the other is, NaN where either is missing."""
    difference = later.x - earlier.x
    if "time" in (earlier.kind, later.kind):
        period = DAY / 2 if is_twelve_hour(earlier.known, earlier.values) else DAY
        difference = (difference + period / 2) % period - period / 2
    unset = (later.x == 0) != (earlier.x == 0)
    return np.where(unset, np.nan, difference)


def is_twelve_hour(seconds: FloatArray, values: Values) -> bool:
    """Whether times of day run from 12:59 to 1:00 with no AM or PM."""
    hours = seconds[seconds > 0] // 3600
    if values.halves or values.stopwatch or not hours.size:
        return False
    return bool(hours.min() == 1 and hours.max() == 12 and np.unique(hours).size < 12)


def lean(earlier: Seen, later: Seen) -> float:
    """Return the share of rows in which `later` is later, less that in which it is earlier."""
    difference = lag(earlier, later)
    difference = difference[np.isfinite(difference)]
    return float(np.sign(difference).mean()) if difference.size else 0.0


def spread(x: FloatArray) -> float:
    """Return a mean deviation that a few wild values do not move."""
    x = x[np.isfinite(x)]
    if not x.size:
        return 0.0
    return float(np.abs(np.clip(x, *np.quantile(x, [0.05, 0.95])) - np.median(x)).mean())
