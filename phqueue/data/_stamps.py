"""Columns of points in time as numbers on one scale."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from phqueue._checks import FloatArray
from phqueue.data._calendar import ZONES
from phqueue.data._cells import Values
from phqueue.data._dates import DAY, choose_order, days_of, zone_offsets
from phqueue.data._events import EVENTS, Roles
from phqueue.data._findings import IntArray, Mask, Remarks, option
from phqueue.data._survey import Seen, is_serial, is_twelve_hour
from phqueue.data._table import Table
from phqueue.data._timeline import filled_down, place_in_days
from phqueue.errors import InputError

_SERIAL_EPOCH = 25569  # 1970-01-01 in a spreadsheet
_SENTINELS = (-1, -9, -99, -999, -9999)


@dataclass(frozen=True)
class Scale:
    """How the event columns tell the time.

    `form` is "clock", "plain", "epoch", "serial", or "packed" for 0815, 81530 and 8.15. `stretch`
    multiplies the numbers; for "packed" it makes them hhmmss. `unit` is that of the result.
    """

    form: str
    stretch: float
    unit: str | None


def scale_of(table: Table, roles: Roles, unit: str | None, remarks: Remarks) -> Scale:
    events = [roles[role] for role in EVENTS if role in roles]
    if any(c.is_clock for c in events):
        if odd := [c for c in events if not c.is_clock]:
            raise InputError(
                f"{odd[0].name!r} in {table.name} holds no clock times, but the other events do. "
                f"If it is a duration, name it with {option('wait')} or {option('service')}."
            )
        first = events[0]
        if first.kind == "time" and first.values.short[np.isfinite(first.x)].all():
            stated = first.unit or (unit if len(events) == 3 else None)
            if stated is None and first.known.max() >= 30 * 3600:
                raise InputError(
                    f"Times like 45:10 in {first.name!r} may be minutes and seconds or hours and "
                    f"minutes. Give the first field's unit: {option('unit', 'min')} or 'h'."
                )
            return Scale("clock", 1 / 60 if stated in ("min", "s") else 1.0, "s")
        return Scale("clock", 1.0, "s")
    stated = next((c.unit for c in events if c.unit), None)
    if len({c.unit for c in events} - {None}) > 1:
        raise InputError(
            f"The times in {table.name} are in different units: "
            f"{table.listing(c.column for c in events)}. Convert them to one."
        )
    x = np.concatenate([c.known for c in events] or [np.zeros(0)])
    x = x[x > 0]
    scale, what = _numeric_scale(x, stated) if x.size else (None, "")
    if scale is None or (unit is not None and scale.form != "epoch" and len(events) == 3):
        return Scale("plain", 1.0, stated or unit)
    remarks.note(f"The numbers in {events[0].name!r} are read as {what}.")
    return scale


def _numeric_scale(x: FloatArray, stated: str | None) -> tuple[Scale | None, str]:
    for name, size in (
        ("seconds", 1.0),
        ("milliseconds", 1e-3),
        ("microseconds", 1e-6),
        ("nanoseconds", 1e-9),
    ):
        if 6e8 < np.median(x) * size < 4e9 and np.ptp(np.quantile(x, [0.1, 0.9])) * size < 2e8:
            return Scale("epoch", size, "s"), f"{name} since 1970"
    if stated:
        return None, ""
    if is_serial(x) and np.ptp(x) < x.size / 5 and np.mean(x != np.round(x, 3)) > 0.5:
        return Scale("serial", DAY, "s"), "the days of a spreadsheet"
    overrides = f"; {option('unit')} makes them plain numbers"
    for stretch, field, what in ((1, 1, "hhmmss"), (100, 100, "hhmm"), (1e4, 100, "h.mm")):
        packed = np.unique(np.round(x * stretch, 6))
        # Plain numbers would fall on the fields 60 to 99 four times in ten.
        if packed.size < 20 or np.ptp(packed) < 100 * field or packed.max() > 240000:
            continue
        fine = (packed % field == 0) & (packed % 100 < 60) & (packed // 100 % 100 < 60)
        varied = np.unique(packed // field % 100).size >= 15
        if varied and fine.mean() > 0.98 and packed.max() > 10000:
            return Scale("packed", stretch, "s"), f"times of day, {what}{overrides}"
    return None, ""


@dataclass
class Times:
    """The events' times, NaN where there is none. `parts` tells apart runs that restart."""

    at: dict[str, FloatArray]
    unreadable: dict[str, Mask]
    parts: IntArray
    has_clock: bool
    origin: datetime | None


def read_times(
    table: Table,
    roles: Roles,
    dates: dict[str, Seen],
    scale: Scale,
    groups: IntArray,
    servers: IntArray | None,
    date_order: str | None,
    timezone: str | None,
    remarks: Remarks,
) -> Times:
    """Read the events in full. `dates` has the column of dates of each event that has one."""
    values = {role: table.read(roles[role].column) for role in EVENTS if role in roles}
    calendars = {column: table.read(column.column) for column in dates.values()}
    order = choose_order([*values.values(), *calendars.values()], date_order, remarks)
    first = next(iter(values))
    seconds, days, unreadable = {}, {}, {}
    for role, column in values.items():
        table.check_marks(roles[role].column, column, remarks)
        seconds[role], days[role] = _seconds_and_days(column, scale, order)
        if days[role] is None and role in dates and scale.form != "plain":
            days[role] = _days_in(table, dates[role], calendars[dates[role]], order, remarks)
        undated = False if (own := days[role]) is None else np.isnan(own)
        unreadable[role] = column.bad | (undated & ~np.isnan(seconds[role]))
    _clear_marks(seconds, {role: values[role].dates is None for role in values}, scale)

    has_clock = scale.form != "plain" and scale.stretch != 1 / 60 and not values[first].stopwatch
    period = DAY if has_clock else None
    if has_clock and is_twelve_hour(seconds[first], values[first]):
        period = DAY / 2
        remarks.note("The times run from 12:59 to 1:00, and are read on a 12-hour clock.")
    dated, own_dates = (
        days[first],
        roles[first].kind == "datetime" or scale.form in ("epoch", "serial"),
    )
    parts = np.zeros(len(table.lines), dtype=np.int64)
    placed = seconds[first]
    if not own_dates or period != DAY:
        placed, parts = place_in_days(placed, dated, groups, servers, period, remarks)
    day_zero = 0.0 if dated is None or np.isnan(dated).all() else float(np.nanmin(dated))
    base = placed if dated is None else placed + DAY * (dated - day_zero)

    at = {}
    for role in values:
        if role == first:
            at[role] = base
        elif (own := days[role]) is not None and dated is not None and period == DAY:
            at[role] = seconds[role] + DAY * (own - day_zero)
        elif period is None:
            at[role] = seconds[role]
        else:
            at[role] = seconds[role] + period * np.round((base - seconds[role]) / period)
    local = None if dated is None else DAY * day_zero
    _to_one_zone(table, at, values, local, timezone, remarks)
    origin = None if local is None else datetime(1970, 1, 1) + timedelta(seconds=local)
    return Times(at, unreadable, parts, has_clock, origin)


def _seconds_and_days(
    column: Values, scale: Scale, order: str
) -> tuple[FloatArray, FloatArray | None]:
    x = column.numbers
    if column.kind == "number":
        x = np.where(np.isin(x, _SENTINELS) & (np.nanmedian(np.append(x, 0)) > 0), np.nan, x)
    if column.dates is not None:
        return x.copy(), days_of(column.dates, order)
    x = x * scale.stretch
    if scale.form == "packed":
        x = np.round(x, 6)
        column.bad |= (x % 100 >= 60) | (x // 100 % 100 >= 60)
        return np.where(column.bad, np.nan, x // 10000 * 3600 + x // 100 % 100 * 60 + x % 100), None
    if scale.form in ("epoch", "serial"):
        x[x == 0] = np.nan
        days, x = np.divmod(x, DAY)
        if scale.form == "epoch":
            return np.round(x, 6), days
        # Spreadsheets keep about 15 digits, and their exports often fewer.
        whole = np.nanmax(np.append(np.abs(x - np.round(x)), 0)) < 0.1
        return np.round(x, 0 if whole else 3), days - _SERIAL_EPOCH
    return x, None


def _days_in(table: Table, seen: Seen, column: Values, order: str, remarks: Remarks) -> FloatArray:
    if column.dates is None:
        days = np.floor(column.numbers) - _SERIAL_EPOCH
    else:
        days = days_of(column.dates, order) + 0 * column.numbers
    blank = np.isnan(column.numbers) & ~column.bad
    if blank[table.keep].mean() > 0.5:
        remarks.note(f"Empty cells of {seen.name!r} are taken to repeat the date above them.")
        days = filled_down(days, blank)
    return days


def _clear_marks(seconds: dict[str, FloatArray], bare: dict[str, bool], scale: Scale) -> None:
    """Blank the zeros that stand for "did not happen", and keep those that are midnight."""
    if scale.form in ("epoch", "serial"):
        return
    first, *later = seconds
    base = seconds[first]
    zero = base == 0
    if bare[first] and scale.form != "plain" and zero.any() and (base > 0).any():
        others = base[base > 0]
        distance = np.minimum(others, np.abs(DAY - others)).min()
        ties = np.unique(others, return_counts=True)[1].max()
        if distance > max(3600, 10 * np.ptp(others) / others.size) or zero.sum() > 5 + 3 * ties:
            base[zero] = np.nan
    zeros = {role: (seconds[role] == 0) & (base != 0) & bare[role] for role in later}
    for role in later:
        near = np.zeros(base.size, dtype=bool)
        if scale.form != "plain":
            delays = (seconds[role] - base)[(seconds[role] > 0) & (base > 0)] % DAY
            near = -base % DAY <= 2 * delays[delays < DAY / 2].max(initial=0.0)
            if len(later) == 2:
                near &= ~(zeros["start"] & zeros["end"])
        seconds[role][zeros[role] & ~near] = np.nan


def _to_one_zone(
    table: Table,
    at: dict[str, FloatArray],
    values: dict[str, Values],
    local: float | None,
    timezone: str | None,
    remarks: Remarks,
) -> None:
    """Shift all times to the zone of the first arrival."""
    zones = {zone for column in values.values() for zone in column.zones}
    if len(zones) > 1 and zones - ZONES.keys() and timezone is None:
        raise InputError(
            f"{table.name} has times in several zones, {', '.join(sorted(zones)).upper()}, not all "
            f"of which have one meaning. Give {option('timezone', 'Europe/Dublin')}, or write "
            "offsets such as +01:00."
        )
    if timezone is not None and local is None:
        raise InputError(f"{option('timezone')} needs dates, and {table.name} has none.")
    offsets: dict[str, FloatArray] = {}
    for role, times in at.items():
        stated = values[role].offsets
        offset = np.full(times.size, np.nan) if stated is None else stated
        if timezone is not None and local is not None:
            offset = np.where(np.isnan(offset), zone_offsets(times + local, timezone), offset)
            doubtful = np.isnan(offset) & ~np.isnan(times)
            message = f"the {role} falls in an hour that the clocks skipped or repeated; not used"
            remarks.rows("ambiguous_hour", table.lines[doubtful], message)
            times[doubtful] = np.nan
        offsets[role] = offset
    first = next(iter(offsets.values()))
    pooled = np.concatenate(list(offsets.values()))
    if np.isnan(pooled).all():
        return
    home = first[np.nanargmin(next(iter(at.values())))]
    home = pooled[~np.isnan(pooled)][0] if np.isnan(home) else home
    first = np.where(np.isnan(first), home, first)
    for role, offset in offsets.items():
        at[role] = at[role] - (np.where(np.isnan(offset), first, offset) - home)
