"""The columns that label a customer: date, session, server, outcome and identifier."""

import re
from typing import Any

import numpy as np

from phqueue.data._calendar import are_weekdays
from phqueue.data._cells import JOIN
from phqueue.data._events import EVENTS, SPANS, Roles
from phqueue.data._findings import IntArray, Mask, Remarks, option
from phqueue.data._survey import Seen, as_dates
from phqueue.data._table import Table, as_list
from phqueue.data._timeline import filled_down
from phqueue.data._words import is_missing, meanings
from phqueue.errors import InputError

_YES = {"1", "true", "yes", "y", "ja", "si", "sí", "sim", "oui", "ya", "да"}


def find_dates(table: Table, columns: list[Seen], roles: Roles) -> dict[str, Seen]:
    """Return the column of dates that goes with each event that has one."""
    events = [role for role in EVENTS if role in roles and roles[role].kind != "datetime"]
    if "date" in roles:
        dates = as_dates(table, roles["date"])
        if dates is None:
            raise InputError(
                f"{roles['date'].name!r} in {table.name} holds no dates. If it names the days, "
                f"give it as {option('session')}."
            )
        return dict.fromkeys(events[:1], dates)
    found = [c for c in columns if c.kind == "date" and c.known.size and not c.says("planned")]
    if not found or not events or events[0] != next(r for r in EVENTS if r in roles):
        return {}
    beside = {
        role: column
        for role in events
        for column in found
        if column.column.position == roles[role].column.position - 1
    }
    if len(beside) > 1 and events[0] in beside:
        return beside
    if len(found) > 1:
        found = [c for c in found if c.says("arrival", "entry")] or found
    if any(not np.array_equal(c.x, found[0].x, equal_nan=True) for c in found[1:]):
        raise InputError(
            f"{table.name} has several columns of dates: {table.listing(c.column for c in found)}. "
            f"Choose that of the arrivals with {option('date')}."
        )
    return {events[0]: found[0]}


def _distinct(column: Seen) -> set[str]:
    return set(column.column.blocks[0].casefold().split(JOIN))


def _labelling(columns: list[Seen], roles: Roles) -> list[Seen]:
    """Return the columns that have few different values."""
    return [
        c
        for c in columns
        if c not in roles.values()
        and c.kind != "datetime"
        and len(_distinct(c)) <= max(2, c.column.blocks[0].count(JOIN) / 3)
    ]


def find_sessions(table: Table, columns: list[Seen], roles: Roles, given: Any) -> list[Seen]:
    if given is not None:
        names = [given] if any(c.name == given for c in columns) else as_list(given)
        chosen = [table.find(name, "session").position for name in names if name != "none"]
        return [c for c in columns if c.column.position in chosen]
    return [
        c
        for c in _labelling(columns, roles)
        if c.kind != "date"
        and not c.says(*SPANS, "server")
        and (
            c.says("session", "date") or (c.kind != "number" and are_weekdays(_distinct(c) - {""}))
        )
    ]


def session_codes(table: Table, columns: list[Seen], remarks: Remarks) -> IntArray:
    codes = np.zeros(len(table.lines), dtype=np.int64)
    for column in columns:
        own, labels = column.column.labels()
        if "" in labels and (own == labels.index(""))[table.keep].any():
            remarks.note(f"Empty cells of {column.name!r} are taken to repeat the one above them.")
            own = filled_down(own, own == labels.index(""))
        codes = np.unique(codes * len(labels) + own, return_inverse=True)[1]
    return codes


def server_codes(columns: list[Seen], roles: Roles) -> IntArray | None:
    """Return who served each row, -1 for nobody, and enter the column in `roles`."""
    named = [c for c in _labelling(columns, roles) if c.says("server") and not c.says(*SPANS)]
    if "server" not in roles and len(named) == 1:
        roles["server"] = named[0]
    if "server" not in roles:
        return None
    codes, labels = roles["server"].column.labels()
    nobody = [is_missing(x) or bool(re.match(r"no[\W_]", x)) for x in labels]
    return np.where(np.array(nobody)[codes], -1, codes)


def outcomes(
    table: Table, columns: list[Seen], roles: Roles, given: Any, remarks: Remarks
) -> tuple[Mask, Mask]:
    """Return the rows of those who left unserved, and the rows that are no customers."""
    wanted = {label.casefold() for label in as_list(given)}

    def unserved(column: Seen, label: str) -> bool:
        if wanted:
            return label in wanted
        if column.says("abandoned"):
            return label in _YES
        said = meanings(label)
        trusted = column.says("outcome") or column is roles.get("outcome")
        return "abandoned" in said or (trusted and "lost" in said)

    for column in [roles["outcome"]] if "outcome" in roles else _labelling(columns, roles):
        if column.kind in ("number", "time", "date") and not (
            column.says("abandoned", "outcome") or "outcome" in roles
        ):
            continue
        codes, labels = column.column.labels()
        left = [len(labels) < 100 and unserved(column, label) for label in labels]
        if any(left):
            roles["outcome"] = column
            marked = ", ".join(repr(x[:30]) for x, is_ in zip(labels, left, strict=True) if is_)
            remarks.note(
                f"{marked} in {column.name!r} marks those who left unserved; "
                f"{option('abandoned')} lists other marks."
            )
            void = ["void" in meanings(label) for label in labels]
            return np.array(left)[codes], np.array(void)[codes]
    if wanted or "outcome" in roles:
        where = repr(roles["outcome"].name) if "outcome" in roles else "any column"
        raise InputError(
            f"No mark for those who left unserved is found in {where} of {table.name}. Name the "
            f"column with {option('outcome')} and its marks with {option('abandoned')}."
        )
    nothing = np.zeros(len(table.lines), dtype=bool)
    return nothing, nothing


def repeated_rows(table: Table, columns: list[Seen], arrival: np.ndarray) -> Mask:
    """Mark the copies of earlier rows, in a table that numbers its customers."""
    copies = np.zeros(arrival.size, dtype=bool)
    if not any(c.is_counter for c in columns):
        return copies
    order = np.argsort(arrival, kind="stable")
    tied = np.flatnonzero(np.diff(arrival[order]) == 0)
    rows = np.union1d(order[tied], order[tied + 1])
    cells = zip(*(column.cells(rows.tolist()) for column in table.columns), strict=True)
    copies[rows] = True
    copies[rows[np.unique(np.fromiter(map(hash, cells), np.int64), return_index=True)[1]]] = False
    return copies
