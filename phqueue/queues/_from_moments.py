"""Queues of which only moments are known."""

import bisect
from functools import cache
from typing import Any

from phqueue._checks import FloatArray, as_choice, as_generator, as_number
from phqueue.distributions import PhaseType
from phqueue.distributions._any_law import as_law, is_scipy_law
from phqueue.errors import InputError
from phqueue.fitting._for_queue import PREFERENCES, fit_for_queue, warn_if_short
from phqueue.fitting._moment_fit import USUAL_MOST
from phqueue.fitting._result import Fit
from phqueue.moments import check_moments
from phqueue.queues._budget import DEFAULT_MEMORY, Phases, model_size
from phqueue.queues._exact import phphc, timed_law
from phqueue.queues._load import as_room, check_load
from phqueue.queues._result import SolvedQueue


def gigi1(
    arrival_moments: Any,
    service_moments: Any,
    *,
    prefer: str = "typical",
    tol: float = 0.005,
    seed: Any = 0,
) -> SolvedQueue:
    """Solve the single-server queue from the moments of its gaps and its service times.

    Parameters
    ----------
    arrival_moments, service_moments : array_like, PhaseType, Fit or SciPy law
        Raw moments E[X], E[X^2], ...; the two sides may have different numbers of them. A mean
        alone stands for an exponential law. A `PhaseType` or a `Fit` is used as it is, and a SciPy
        law through its first five moments.
    prefer : {"typical", "fewest"}
        Which of the many laws with these moments to take: that with the most plausible smooth
        shape, or that with the fewest phases.
    tol : float
        The relative error allowed in a moment. Means are always exact.
    seed : int
        Seeds the fits.

    Returns
    -------
    SolvedQueue

    Raises
    ------
    InfeasibleMomentsError
        If no law has the moments of one side.
    UnstableQueueError
        If the load is 1 or more.

    Warns
    -----
    ApproximationWarning
        If 400 phases cannot match all the moments of a side, as for a deterministic time.

    Examples
    --------
    >>> import phqueue as pq
    >>> q = pq.gigi1([1, 2.5, 11], [0.7, 0.65, 0.75])
    >>> round(q.utilization, 6), round(q.waiting_time.mean(), 1)
    (0.7, 1.5)
    """
    prefer = as_choice(prefer, "prefer", PREFERENCES)
    return Sides(arrival_moments, service_moments, tol, seed).solve(1, None, prefer=prefer)


def gigic(
    arrival_moments: Any,
    service_moments: Any,
    servers: int,
    capacity: int | None = None,
    *,
    max_memory: float = DEFAULT_MEMORY,
    tol: float = 0.005,
    seed: Any = 0,
) -> SolvedQueue:
    """Solve the queue with several servers, or with limited room, from moments.

    Each side gets the law with the fewest phases. If the model would still be past the budget,
    moments are dropped until it is not, with a warning. One server with unlimited room is `gigi1`.

    Parameters
    ----------
    arrival_moments, service_moments, tol, seed
        As for `gigi1`.
    servers, capacity, max_memory
        As for `phphc`.

    Returns
    -------
    SolvedQueue

    Examples
    --------
    >>> import phqueue as pq
    >>> round(pq.gigic([1 / 9], [1, 20, 1200], servers=10).waiting_time.mean(), 6)
    5.705092
    """
    sides = Sides(arrival_moments, service_moments, tol, seed, max_memory)
    return sides.solve(*as_room(servers, capacity))


class Side:
    """One side of a queue: a law that is given, or moments that are fitted on demand."""

    def __init__(self, given: Any, name: str, tol: float, seed: int) -> None:
        self.name = name
        self._law: PhaseType | Fit | None = None
        self.moments: FloatArray | None = None
        if isinstance(given, PhaseType | Fit):
            self._law, self.mean = given, timed_law(given, name).mean()
        else:
            values = _moments_of(given, name) if is_scipy_law(given) else given
            self.moments = moments = check_moments(values, tol=tol, name=name)
            self.mean = float(moments[0])
            self._fit = cache(
                lambda prefer, most: fit_for_queue(
                    moments, prefer=prefer, most=most, tol=tol, seed=seed
                )
            )

    def law(self, prefer: str, most: int) -> PhaseType | Fit:
        """Return the given law, or a fit of at most `most` phases."""
        if self._law is not None:
            return self._law
        free = self._fit(prefer, USUAL_MOST)
        return free if free.dist.order <= most else self._fit(prefer, most)

    def phases(self, most: int) -> Phases:
        """Return the size of the smallest law within `most` phases."""
        return Phases.of(timed_law(self.law("fewest", most), self.name))


class Sides:
    """Both sides, which can be solved for one number of servers after another."""

    def __init__(
        self, arrival: Any, service: Any, tol: float, seed: Any, max_memory: float = DEFAULT_MEMORY
    ) -> None:
        tol = as_number(tol, "tol", above=0)
        seed = (
            seed if isinstance(seed, int) and seed >= 0 else int(as_generator(seed).integers(2**63))
        )
        self._max_memory = as_number(max_memory, "max_memory", above=0)
        self.arrival = Side(arrival, "arrival", tol, seed)
        self.service = Side(service, "service", tol, seed)

    def solve(
        self, servers: int, capacity: int | None, *, prefer: str = "typical", quiet: bool = False
    ) -> SolvedQueue:
        """Fit and solve. Unless `quiet`, warn of moments that were dropped."""
        check_load(self.arrival.mean, self.service.mean, servers, capacity)
        limits = USUAL_MOST, USUAL_MOST
        if servers > 1 or capacity is not None:
            prefer, limits = "fewest", self._limits(servers, capacity)
        laws = self.arrival.law(prefer, limits[0]), self.service.law(prefer, limits[1])
        queue = phphc(*laws, servers, capacity, max_memory=self._max_memory)
        if not quiet:
            self.warn_of_shortfalls(queue)
        return queue

    def warn_of_shortfalls(self, queue: SolvedQueue) -> None:
        """Warn for each side whose fit in `queue` lacks some of its moments."""
        prefer = "typical" if queue.servers == 1 and queue.capacity is None else "fewest"
        for side, fit in ((self.arrival, queue.arrival_fit), (self.service, queue.service_fit)):
            if side.moments is None or fit is None or fit.moments.size == side.moments.size:
                continue
            why, remedy = f"{USUAL_MOST} phases", "simulate() takes any law as it is."
            if prefer == "fewest" and fit is not side.law(prefer, USUAL_MOST):
                why = f"the phases that the budget allows with {queue.servers} servers"
                remedy = "Raise max_memory, or check the answer with simulate()."
            warn_if_short(fit, side.moments, side.name, why, remedy)

    def _limits(self, servers: int, capacity: int | None) -> tuple[int, int]:
        """Share out the budget. Each side's variance comes first, then the service's shape."""

        def fits(arrival: Phases, service: Phases) -> bool:
            return model_size(arrival, service, servers, capacity).memory <= self._max_memory

        def largest(allowed: Any) -> int:
            return max(
                bisect.bisect(range(1, USUAL_MOST + 1), False, key=lambda n: not allowed(n)), 1
            )

        if fits(self.arrival.phases(USUAL_MOST), self.service.phases(USUAL_MOST)):
            return USUAL_MOST, USUAL_MOST
        # A few arrival phases are set aside: they cost far less than service phases.
        reserve = self.arrival.phases(
            largest(lambda n: n <= 4 and fits(Phases(n), self.service.phases(2)))
        )
        service_limit = largest(lambda m: fits(reserve, Phases(m)))
        service = self.service.phases(service_limit)
        return largest(lambda n: fits(Phases(n), service)), service_limit


def _moments_of(law: Any, name: str) -> FloatArray:
    source = as_law(law, name)
    moments = source.finite_moments(5)
    if moments.size < 2:
        raise InputError(
            f"{name}, {source.label}, has no finite variance, so moments cannot describe it. Pass "
            "fit_distribution(law), or use study.ground_truth or simulate."
        )
    return moments
