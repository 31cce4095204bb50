"""Which columns hold the arrival, the start and the end of service.

The times of one customer's events lie near each other and in a fixed order, in any language.
Headers settle what the values leave open.
"""

from functools import cmp_to_key

import numpy as np

from phqueue.data._findings import Remarks, option
from phqueue.data._survey import Seen, lag, lean, spread
from phqueue.data._table import Table
from phqueue.errors import InputError

EVENTS = ("arrival", "start", "end")
SPANS = ("wait", "service", "duration", "gap", "total")
LABELS = ("identifier", "session", "server", "date", "outcome", "abandoned")

Roles = dict[str, Seen]


def find_events(table: Table, columns: list[Seen], given: Roles, remarks: Remarks) -> Roles:
    """Return the columns of as many of the three events as the table has."""
    roles = {role: given[role] for role in EVENTS if role in given}
    if len(roles) == 3:
        return roles
    free = [c for c in columns if c not in given.values() and c.known.size]
    anchor = next(iter(roles.values()), None) or _anchor(free, "gap" in given)
    if anchor is None:
        return roles
    family = [c for c in free if c is anchor or _is_event(c, anchor)]
    family = [c for c in family if not c.says("planned")] or family * (not roles)
    for role in EVENTS:
        merit = {c: _merit(c, role) for c in family}
        best = [c for c in family if merit[c] == max(merit.values()) > 0]
        if role not in roles and len(best) == 1:
            roles[role] = best[0]
            family.remove(best[0])
    _assign_by_order(table, family, roles, given, remarks)
    return roles


def _names_event(column: Seen) -> bool:
    named = column.says("arrival", "entry", "start", "end")
    return named and not column.says("gap", "duration", "total", "identifier", "planned")


def _anchor(columns: list[Seen], has_gaps: bool) -> Seen | None:
    """Return a column that surely holds points in time."""
    clocks = [
        c
        for c in columns
        if c.kind == "datetime" or (c.kind == "time" and (_names_event(c) or not c.says(*SPANS)))
    ]
    if clocks:
        return max(
            clocks,
            key=lambda c: (not c.says("planned"), _merit(c, "arrival"), _varies(c), _size(c)),
        )
    numbers = [c for c in columns if c.kind == "number"]
    if named := [c for c in numbers if _names_event(c) and (_merit(c, "arrival") or _varies(c))]:
        return max(named, key=lambda c: (_merit(c, "arrival"), _size(c)))
    if has_gaps:
        return None
    unnamed = [c for c in numbers if _varies(c) and not (c.is_counter or c.says(*SPANS, *LABELS))]
    kin = {c: sum(o is not c and _is_event(o, c) for o in unnamed) for c in unnamed}
    likely = [c for c in unnamed if kin[c] or c.is_sorted]
    return max(likely, key=lambda c: (kin[c], c.is_sorted, _size(c)), default=None)


def _varies(column: Seen) -> bool:
    return np.unique(column.known).size > min(column.known.size / 10, 20)


def _size(column: Seen) -> float:
    return float(np.median(column.known))


def _is_event(column: Seen, anchor: Seen) -> bool:
    """Whether a column holds points in time like those of `anchor`, and not durations."""
    if not (column.is_clock if anchor.is_clock else column.kind == "number"):
        return False
    if column.kind == "datetime":
        return _varies(column)
    named, difference = _names_event(column), lag(anchor, column)
    there = np.isfinite(difference)
    if not there.any() or (not named and (column.is_counter or column.says(*LABELS))):
        return False
    if named and there.sum() < 10:
        return True
    nearer = np.median(np.abs(difference[there])) < np.median(np.abs(column.x[there]))
    if named and not column.says("wait", "service"):
        return bool(nearer or column.kind == "time")
    if column.says(*SPANS) and not named and there.sum() < 10:
        return False
    limit = 0.3 if column.says(*SPANS) and not named else 1.0 if column.is_clock else 0.7
    shares = np.mean(difference[there] > 0), np.mean(difference[there] < 0)
    steady = column.is_clock or min(shares) < 0.1
    return bool(nearer and steady and spread(difference) <= limit * spread(column.x[there]))


def _merit(column: Seen, role: str) -> int:
    """Return how plainly a header names this event: 0 if it does not."""
    if column.says("gap", "duration", "total"):
        return 0
    serves, queues = column.says("service"), column.says("wait")
    if role == "arrival":
        return int(column.says("arrival") and not serves)
    if role == "start":
        begins = column.says("start") or (serves and column.says("entry"))
        return (1 + serves) * (begins and not queues and not column.says("arrival", "end"))
    return (1 + serves) * (column.says("end") and not queues)


def _assign_by_order(
    table: Table, family: list[Seen], roles: Roles, given: Roles, remarks: Remarks
) -> None:
    def before(a: Seen, b: Seen) -> int:
        return int(np.sign(-lean(a, b) or a.column.position - b.column.position))

    rest = sorted(family, key=cmp_to_key(before))
    open_roles = [role for role in EVENTS if role not in roles]
    # A duration that the user names takes the place of the event that it implies.
    if "service" in given and "arrival" in roles and len(open_roles) == 1:
        return
    if "gap" in given and "arrival" in open_roles:
        open_roles.remove("arrival")
    if not rest or not open_roles:
        return
    if open_roles == ["arrival"]:
        earlier = [c for c in rest if lean(c, roles["start"]) > -0.2 or _skewed(c, roles["start"])]
        if not earlier:
            return
        fullest = max(c.filled for c in earlier)
        choices = [c for c in earlier if c.filled >= 0.98 * fullest]
        roles["arrival"] = choices[-1]
        if len(choices) > 1:
            remarks.note(
                f"Of the times before the service, {table.listing(c.column for c in choices)}, "
                f"the last is taken as the arrival; {option('arrival')} chooses another."
            )
    elif len(rest) > len(open_roles):
        raise InputError(
            f"{table.name} has more columns of times than a queue has events, and their headers do "
            f"not tell them apart: {table.listing(c.column for c in rest)}. Choose with "
            f"{', '.join(option(role) for role in open_roles)}."
        )
    elif len(rest) == len(open_roles):
        roles.update(zip(open_roles, rest, strict=True))
    else:
        if open_roles[0] == "arrival":
            roles[open_roles.pop(0)] = rest.pop(0)
        if rest:
            roles["start" if _is_start(roles["arrival"], rest[0]) else "end"] = rest[0]


def _skewed(earlier: Seen, later: Seen) -> bool:
    """Whether one column follows the other but for a second or two between their clocks."""
    difference = lag(earlier, later)
    return earlier.is_clock and bool(np.mean(difference[np.isfinite(difference)] < -2) < 0.05)


def _is_start(arrival: Seen, other: Seen) -> bool:
    """Service often starts at the very time of arrival, and seldom ends then."""
    if other.says("wait") and other.says("end"):
        return True
    difference = lag(arrival, other)
    difference = difference[np.isfinite(difference)]
    smallest = difference[difference > 0].min(initial=np.inf)
    return bool(
        np.sum(difference == 0) > max(1.5 * np.sum(difference == smallest), 0.02 * other.x.size)
    )
