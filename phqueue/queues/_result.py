"""The one result type of every queue solver."""

from functools import cached_property
from typing import Any

from phqueue._checks import warn
from phqueue.distributions import PhaseType
from phqueue.errors import ApproximationWarning, NumericalError
from phqueue.fitting._result import Fit
from phqueue.qbd import CountLaw
from phqueue.queues._solution import Solution

_DOUBTFUL, _WRONG = 1e-7, 1e-3


class SolvedQueue:
    """The steady state of a first-come-first-served queue.

    Attributes
    ----------
    queue_length : CountLaw
        The customers in the system, those in service included, averaged over time.
    number_waiting : CountLaw
        Those of them not in service.
    seen_by_arrivals : CountLaw
        The customers in the system just before an arrival, whether it is admitted or not.
    waiting_time, sojourn_time
        The laws of the time before service and of the time in the system, for admitted customers.
        Each is a `PhaseType`. With a capacity and more than 600 phases it has only ``pdf``,
        ``cdf``, ``sf``, ``ppf``, ``isf`` and the moments.
    utilization : float
        The mean share of the servers that are busy.
    prob_wait, prob_loss : float
        The chance that an admitted customer waits, and that an arrival finds no room.
    arrival, service : PhaseType
        The laws that were solved.
    arrival_fit, service_fit : Fit or None
        How those laws were fitted, if they were.
    servers, capacity : int
        The capacity is None for unlimited room.
    staffing : tuple of StaffingOption
        From `staff`: this number of servers and its neighbours. Otherwise empty.
    """

    def __init__(
        self,
        solution: Solution,
        arrival: PhaseType | Fit,
        service: PhaseType | Fit,
        servers: int,
        capacity: int | None,
    ) -> None:
        self.arrival, self.arrival_fit = _law_and_fit(arrival)
        self.service, self.service_fit = _law_and_fit(service)
        self.servers, self.capacity = servers, capacity
        self.staffing: tuple[Any, ...] = ()
        self.queue_length, self.seen_by_arrivals, self._find_delays = solution

        seen = self.seen_by_arrivals
        self._admitted, self.prob_loss = 1.0, 0.0
        waiting = seen._at_least[servers]
        if capacity is not None:
            self._admitted, self.prob_loss = (
                seen._head[:capacity].sum(),
                float(seen._head[capacity]),
            )
            waiting = seen._head[servers:capacity].sum()
        self.prob_wait = float(waiting / self._admitted)
        offered = self.service.mean() / self.arrival.mean()
        self.utilization = min(float(offered * self._admitted / servers), 1.0)
        busy = self.queue_length._at_least[1 : servers + 1].sum()
        _verify("the number of busy servers", busy, servers * self.utilization)
        if capacity is None:
            idle = self.queue_length._head[:servers].cumsum().sum()
            _verify("the number of idle servers", idle, servers - offered)

    @cached_property
    def number_waiting(self) -> CountLaw:
        return self.queue_length._excess(self.servers)

    @cached_property
    def _delays(self) -> tuple[Any, Any]:
        wait, sojourn = self._find_delays()
        line = wait.mean() * self._admitted / self.arrival.mean()
        if self.prob_wait > 1e-12:
            _verify("Little's law", line, self.number_waiting.mean())
        return wait, sojourn

    @property
    def waiting_time(self) -> Any:
        return self._delays[0]

    @property
    def sojourn_time(self) -> Any:
        return self._delays[1]

    def __repr__(self) -> str:
        room = "" if self.capacity is None else f"/{self.capacity}"
        rows = {
            "utilization": self.utilization,
            "mean queue length": self.queue_length.mean(),
            "mean wait": self.waiting_time.mean(),
            "chance of waiting": self.prob_wait,
        }
        if self.capacity is not None:
            rows["chance of loss"] = self.prob_loss
        lines = [f"PH({self.arrival.order})/PH({self.service.order})/{self.servers}{room} queue"]
        lines += [f"  {name:<19}{value:.6g}" for name, value in rows.items()]
        return "\n".join([*lines, *(f"  {option}" for option in self.staffing)])


def _law_and_fit(side: PhaseType | Fit) -> tuple[PhaseType, Fit | None]:
    return (side.dist, side) if isinstance(side, Fit) else (side, None)


def _verify(what: str, found: float, expected: float) -> None:
    """Compare two routes to one figure, which only rounding can part."""
    gap = abs(found - expected) / max(expected, 1e-300)
    if gap <= _DOUBTFUL:
        return
    message = (
        f"rounding has cost this queue its last digits: a check of {what} is off by {gap:.1g}, "
        "relatively. The load is very near 1, or the rates of a law are very far apart."
    )
    if not gap < _WRONG:
        raise NumericalError(f"{message} Lower the load, or fit the law again with fewer phases.")
    warn(message, ApproximationWarning)
