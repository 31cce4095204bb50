"""Which columns hold the wait, the service time and the gap, and in what unit."""

import itertools
from dataclasses import dataclass

import numpy as np

from phqueue._checks import FloatArray
from phqueue.data._cells import Values
from phqueue.data._events import LABELS, SPANS, Roles
from phqueue.data._findings import Remarks, option
from phqueue.data._survey import Seen, lag, spread
from phqueue.data._table import Table
from phqueue.data._words import SECONDS
from phqueue.errors import InputError


@dataclass(frozen=True)
class Span:
    """A column of durations. `factor` takes its bare numbers, or its "10:01", to the log's unit."""

    seen: Seen
    factor: float

    def of(self, values: Values) -> FloatArray:
        if values.kind == "time":
            return np.where(values.short, self.factor, 1.0) * values.numbers
        return self.factor * values.numbers

    @property
    def x(self) -> FloatArray:
        return self.of(self.seen.values)


def readings_of_times(column: Seen, unit: str | None) -> list[Span]:
    """Return the ways to read "10:01". Beside "1:02:03" it is minutes and seconds."""
    unit, short = column.unit or unit, column.values.short
    firsts = ["h" if unit == "h" else "min"]
    if unit is None and short.any() and short[np.abs(column.x) > 0].all():
        firsts.append("h")
    return [Span(column, SECONDS[first] / 3600) for first in firsts]


def named_span(column: Seen) -> str | None:
    """Return the duration that a header names."""
    for role in ("gap", "total", "wait", "service"):
        if column.says(role):
            return None if role == "total" or column.says("planned", "identifier") else role
    return None


class SpanFinder:
    """Fills in with durations what the events in `roles` leave unknown.

    `scale` is the size of the log's unit in seconds, if that is known, and `stretch` is what the
    event columns are multiplied by to be in that unit.
    """

    def __init__(
        self,
        table: Table,
        roles: Roles,
        unit: str | None,
        scale: float | None,
        stretch: float,
        *,
        clock: bool,
    ) -> None:
        self._table, self._roles, self._clock = table, roles, clock
        self._unit, self._scale, self._stretch = unit, scale, stretch

    def find(self, columns: list[Seen], remarks: Remarks) -> dict[str, Span]:
        roles = self._roles
        free = [
            c
            for c in columns
            if c.kind in ("number", "time")
            and c not in roles.values()
            and np.isfinite(c.x).any()
            and (c.says(*SPANS) or not (c.is_counter or c.says(*LABELS, "planned")))
        ]
        chosen: Roles = {role: roles[role] for role in ("gap", "wait", "service") if role in roles}
        for role in ("gap", "wait", "service"):
            named = [c for c in free if named_span(c) == role and c.known.size + (role == "wait")]
            if role not in chosen and named and self._lacks(role):
                chosen[role] = self._only(named, role)
        self._settle_first_event(chosen)
        if "arrival" not in roles and "gap" not in chosen and not self._lacks_only_arrival(chosen):
            raise InputError(
                f"No column of {self._table.name} is plainly the time of arrival. Name it with "
                f"{option('arrival')}, or the times between arrivals with {option('gap')}: "
                f"{self._table.listing(self._table.columns)}."
            )
        known = {"start", "end"} <= roles.keys() or "service" in chosen
        if not (known or ("end" in roles and "wait" in chosen)):
            unnamed = [c for c in free if not c.says("gap", "total", "wait") and c.known.size]
            chosen |= self._by_values([c for c in unnamed if c not in chosen.values()])
        return self._with_units(chosen, remarks)

    def _lacks(self, role: str) -> bool:
        needs = {"gap": {"arrival"}, "wait": {"arrival", "start"}, "service": {"start", "end"}}
        return not needs[role] <= self._roles.keys()

    def _lacks_only_arrival(self, chosen: Roles) -> bool:
        return "start" in self._roles and "wait" in chosen

    def _only(self, candidates: list[Seen], role: str) -> Seen:
        """Return the first column, if the others hold the same durations in other units."""
        first = max(candidates, key=lambda c: (c.unit is not None, np.unique(c.known).size))
        for other in candidates:
            both = np.isfinite(first.x + other.x)
            a, b = first.x[both], other.x[both]
            if other is not first and not a @ b >= 0.95 * np.sqrt((a @ a) * (b @ b)):
                raise InputError(
                    f"{self._table.listing(c.column for c in candidates)} in {self._table.name} "
                    f"could each be the {role} time. Choose one with {option(role)}."
                )
        return first

    def _settle_first_event(self, chosen: Roles) -> None:
        """A first time called "start" may be that of the call, and so the arrival."""
        roles = self._roles
        if "arrival" in roles or "gap" in chosen or "start" not in roles:
            return
        if roles["start"].says("service"):
            return
        if "wait" in chosen and "end" in roles:
            stay = self._lag("start", "end")
            if "service" in chosen:
                if any(_agree(span.x, stay) > 0.9 for span in self._readings(chosen["service"])):
                    return
            elif np.mean(self._readings(chosen["wait"])[0].x > stay) > 0.02:
                return
        roles["arrival"] = roles.pop("start")

    def _by_values(self, columns: list[Seen]) -> Roles:
        """Tell unnamed durations apart by their sums, and by the zeros that waits have."""
        roles = self._roles
        if "arrival" in roles:
            steps = np.diff(roles["arrival"].x, prepend=np.nan) * self._stretch
            others = [steps, *([self._lag("arrival", "start")] if "start" in roles else [])]
            columns = [
                c
                for c in columns
                if all(_agree(s.x, o) < 0.8 for s in self._readings(c) for o in others)
            ]
        if {"arrival", "end"} <= roles.keys():
            stay = self._lag("arrival", "end")
            for pair in itertools.combinations(columns, 2):
                spans = itertools.product(*map(self._readings, pair))
                if any(_agree(a.x + b.x, stay) > 0.8 for a, b in spans):
                    wait, service = sorted(pair, key=lambda c: c.filled)
                    return {"wait": wait, "service": service}
            for column in columns:
                if any(0.02 < _agree(s.x, stay) < 0.98 for s in self._readings(column)):
                    if column.filled > 0.9 * np.isfinite(column.x).mean():
                        return {"service": column}
                    return {"wait": column}
        columns = [c for c in columns if c.says("duration")] or columns
        if len(columns) == 1 and "end" not in roles:
            return {"service": columns[0]}
        if len(columns) == 1 and columns[0].says("duration"):
            readings = self._readings(columns[0])
            if all(_agree(s.x, self._lag("arrival", "end")) < 0.98 for s in readings):
                return {"service": columns[0]}
        found = ", ".join(f"{role} = {column.name!r}" for role, column in roles.items())
        raise InputError(
            f"{self._table.name} does not plainly say how long each service took (found: {found}). "
            f"Name the columns with {option('start')} and {option('end')}, or a duration with "
            f"{option('service')} or {option('wait')}: {self._table.listing(self._table.columns)}."
        )

    def _lag(self, earlier: str, later: str) -> FloatArray:
        return lag(self._roles[earlier], self._roles[later]) * self._stretch

    def _readings(self, column: Seen) -> list[Span]:
        """Return each way to read the column, the smallest unit first."""
        if column.kind == "time":
            if not self._clock and column.known.size:
                raise InputError(
                    f"{column.name!r} in {self._table.name} holds times like 0:01:30, but the "
                    "events are plain numbers. Write both in one way."
                )
            return readings_of_times(column, self._unit)
        unit = column.unit or self._unit
        if self._scale is None or (unit is None and not self._clock):
            return [Span(column, 1.0)]
        return [Span(column, SECONDS[u] / self._scale) for u in ([unit] if unit else SECONDS)]

    def _with_units(self, chosen: Roles, remarks: Remarks) -> dict[str, Span]:
        readings = [
            dict(zip(chosen, spans, strict=True))
            for spans in itertools.product(*map(self._readings, chosen.values()))
        ]
        unsure = [role for role, column in chosen.items() if len(self._readings(column)) > 1]
        bare = [role for role in unsure if chosen[role].kind == "number"]
        readings = [r for r in readings if len({r[role].factor for role in bare}) <= 1]
        if len(readings) == 1:
            return readings[0]
        scores = [self._coherence(reading) for reading in readings]
        second, best = np.argsort(scores)[-2:]
        names = self._table.listing(chosen[role].column for role in unsure)
        if not scores[best] > max(0.4, 1.5 * scores[second]):
            raise InputError(
                f"The unit of {names} in {self._table.name} is not stated, and the other times do "
                f"not settle it. Give it with {option('unit', 's')}, 'min' or 'h'; for times like "
                "10:01, that of the first field."
            )
        span = readings[best][unsure[0]]
        size = span.factor * (3600 if span.seen.kind == "time" else self._scale or 1)
        unit = min(SECONDS, key=lambda name: abs(np.log(SECONDS[name] / size)))
        remarks.note(
            f"{names}: read in {unit}, which agrees with the other times; {option('unit')} "
            "overrides this."
        )
        return readings[best]

    def _coherence(self, spans: dict[str, Span]) -> float:
        """Return the share of rows that bear out a reading."""
        roles = self._roles
        if "arrival" not in roles:
            return 0.0
        wait, service = (spans[role].x if role in spans else None for role in ("wait", "service"))
        if "start" in roles:
            wait = self._lag("arrival", "start")
        elif "end" in roles:
            stay = self._lag("arrival", "end")
            if wait is not None and service is not None:
                return _agree(wait + service, stay)
            part = wait if service is None else service
            assert part is not None
            there = np.isfinite(part + stay)
            fits = np.mean(part[there] <= stay[there] + _tolerance(stay)) > 0.95
            return float(fits and part[there].sum() > stay[there].sum() / 50)
        if wait is None or service is None:
            return 0.0
        # Those who wait start as somebody else ends; shifted a little, they would not.
        starts = roles["arrival"].x * self._stretch + wait
        ends = np.sort((starts + service)[np.isfinite(starts + service) & (service > 0)])
        starts = starts[wait > 0]
        if not (ends.size and starts.size):
            return 0.0
        near = max(min(_tolerance(wait), 0.1 * np.nanmean(service)), 1e-6)
        hits = [
            np.mean(ends.searchsorted(t + near, "right") > ends.searchsorted(t - near))
            for t in (starts, starts + 0.37 * np.nanmean(service))
        ]
        return float(hits[0] - hits[1])


def _tolerance(x: FloatArray) -> float:
    """Return about one tick of the clock behind these durations."""
    steps = np.diff(np.unique(np.round(x[np.isfinite(x)], 6)))
    tick = steps.min() if steps.size else 0.0
    return float(max(1.01 * min(tick, 0.5 * spread(x)), 0.01 * spread(x), 1e-6))


def _agree(a: FloatArray, b: FloatArray) -> float:
    """Return the share of rows, of those not zero in both, in which two durations are the same."""
    there = np.isfinite(a + b) & ((a != 0) | (b != 0))
    return float(np.mean(np.abs(a - b)[there] <= _tolerance(b))) if there.any() else 0.0
