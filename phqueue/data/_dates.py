"""Dates: the order of day, month and year, and time zones."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from phqueue._checks import FloatArray
from phqueue.data._cells import Values
from phqueue.data._findings import Remarks, option
from phqueue.data._spelling import NO_YEAR
from phqueue.errors import InputError

DAY = 86400.0

# The positions of the year, the month and the day.
ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
_SPOKEN = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

# What databases and spreadsheets write for "never".
_NEVER = [(0, 0, 0), (1, 1, 1), (1753, 1, 1), (1899, 12, 30), (1899, 12, 31), (1900, 1, 0)]
_NEVER += [(1900, 1, 1), (1970, 1, 1), (9999, 12, 31)]


def days_of(fields: NDArray[np.int16], order: str) -> FloatArray:
    """Return the days since 1970, NaN where the fields are not a date in this order."""
    year, month, day = (
        np.where(fields[:, 3] == 1, fields[:, k], fields[:, at]).astype(np.int32)
        for k, at in enumerate(ORDERS[order])
    )
    leap = ((year == NO_YEAR) & (month == 2) & (day == 29)).any()
    year = np.where(year == NO_YEAR, 2000 if leap else 2001, year)
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    year = np.where((year > 2400) & (year < 2700), year - 543, year)  # the Thai Buddhist era
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = (
        (months + np.timedelta64(k, "M")).astype("datetime64[D]").astype(np.int64) for k in (0, 1)
    )
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first) & (year > 1700)
    return np.where(valid, first + day - 1.0, np.nan)


def clear_placeholders(values: Values) -> None:
    """Blank dates such as 1900-01-01 00:00; if all are such, the column holds times of day."""
    if values.dates is None:
        return
    known = ~np.isnan(values.numbers)
    never = np.zeros(len(known), dtype=bool)
    a, b, c = values.dates[:, :3].T
    for year, month, day in _NEVER:
        never |= (a == year) & (b == month) & (c == day) & (values.dates[:, 3] == 1)
        if year != 1:
            never |= (c == year) & (((a == day) & (b == month)) | ((a == month) & (b == day)))
    if values.kind == "datetime" and never[known].all():
        values.kind, values.dates = "time", None
    elif (values.numbers[never & known] % 86399 < 1).all() or never[known].mean() < 0.5:
        values.numbers[never & ((values.numbers == 0) | (a == 9999) | (c == 9999))] = np.nan


def choose_order(columns: Sequence[Values], given: str | None, remarks: Remarks | None) -> str:
    """Return the order in which the columns' dates are valid and lie closest together.

    With `remarks`, the choice is noted, and refused if it is doubtful and changes a duration.
    """
    open_dates = [
        values.dates[(values.dates[:, 3] == 0) & ~np.isnan(values.numbers)]
        for values in columns
        if values.dates is not None
    ]
    if given or not any(map(len, open_dates)):
        return given or "dmy"
    packed, counts = np.unique(np.concatenate(open_dates).view(np.int64), return_counts=True)
    fields = packed.view(np.int16).reshape(-1, 4)
    days = {order: days_of(fields, order) for order in ORDERS}
    valid = {order: int(counts[~np.isnan(days[order])].sum()) for order in ORDERS}
    rivals = [order for order in ORDERS if valid[order] == max(valid.values())]
    if valid[rivals[0]] == 0:
        return rivals[0]
    spans = {order: np.nanmax(days[order]) - np.nanmin(days[order]) for order in rivals}
    best, *others = sorted(rivals, key=spans.__getitem__)
    if remarks is None:
        return best

    def example(index: int) -> str:
        return "/".join(f"{part:02d}" for part in fields[index, :3] if part != NO_YEAR)

    remedy = f"Choose with {option('date_order', 'dmy')}, 'mdy' or 'ymd'."
    swapped = np.isnan(days[best]) & ~np.isnan(days["mdy" if best == "dmy" else "dmy"])
    if counts[swapped].sum() > max(2, 0.02 * counts.sum()):
        raise InputError(
            f"Most dates are written {_SPOKEN[best]}, but {example(int(np.argmax(swapped)))} "
            f"cannot be. Write all dates one way, or leave such rows out. {remedy}"
        )
    if others:
        # Many customers a day make each day a session, whichever day it is.
        crowded = np.median(counts) >= 10 * len(open_dates)
        if spans[others[0]] < 5 * spans[best] and not crowded:
            raise InputError(
                f"Dates such as {example(0)} can be read {_SPOKEN[best]} or {_SPOKEN[others[0]]}, "
                f"and the gaps differ. {remedy}"
            )
        remarks.note(
            f"Dates such as {example(0)} can be read in more than one order and are read "
            f"{_SPOKEN[best]}; {option('date_order')} overrides this."
        )
    return best


def zone_offsets(local: FloatArray, timezone: str) -> FloatArray:
    """Return a zone's offset at local times since 1970; NaN in a skipped or repeated hour."""
    from zoneinfo import ZoneInfo

    import pandas as pd

    try:
        zone = ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{timezone!r} is not a known time zone. Give a name such as "
            f"{option('timezone', 'Europe/Berlin')}."
        ) from None
    known = np.abs(local) < 9e9
    minutes, inverse = np.unique(local[known] // 60, return_inverse=True)
    naive = pd.DatetimeIndex((60 * minutes).astype(np.int64).astype("datetime64[s]"))
    universal = naive.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert(None)
    offsets = np.full(len(local), np.nan)
    offsets[known] = np.asarray((naive - universal).total_seconds())[inverse]
    return offsets
