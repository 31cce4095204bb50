"""The queue of two fully known laws, found without fitting either of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from phqueue._checks import as_number, warn
from phqueue.distributions._any_law import Law, as_law
from phqueue.errors import ApproximationWarning, ModelTooLargeError
from phqueue.queues import phphc
from phqueue.queues._load import as_room, check_load
from phqueue.queues._simulation import simulate
from phqueue.queues._simulation_result import Estimate
from phqueue.study._lattice import lattice_solution

DEFAULT_CUSTOMERS = 2_000_000
DEFAULT_TOL = 1e-4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroundTruth:
    """The true queue, with how accurately it is known.

    Attributes
    ----------
    queue_length
        The time-average law of the number in the system: ``pmf``, ``cdf``, ``sf``, ``ppf``,
        ``mean``, ``var`` and ``moment``.
    waiting_time
        The law of the wait before service, with the same methods but ``pmf``.
    utilization, prob_wait, prob_loss : float
        The share of busy servers, and the chances of waiting and of finding no room.
    method : str
        ``"exact"``, ``"lattice"`` or ``"simulation"``.
    error : float
        The estimated error of the queue-length probabilities, summed over all levels.
    mean_wait_error, wait_cdf_error : float
        The estimated error of the mean wait, and the largest of the waiting-time cdf. All three
        errors are 0 for an exact queue, and half-widths of 95% intervals for a simulation.
    """

    queue_length: Any
    waiting_time: Any
    utilization: float
    prob_wait: float
    prob_loss: float
    method: str
    error: float = 0.0
    mean_wait_error: float = 0.0
    wait_cdf_error: float = 0.0

    def __repr__(self) -> str:
        wait = f"{self.waiting_time.mean():.6g}"
        if self.mean_wait_error:
            wait += f" ± {self.mean_wait_error:.2g}"
        return (
            f"GroundTruth(method={self.method!r}, utilization={self.utilization:.6g}, "
            f"mean wait={wait}, error={self.error:.2g})"
        )


def ground_truth(
    arrival: Any,
    service: Any,
    servers: int = 1,
    capacity: int | None = None,
    *,
    tol: float = DEFAULT_TOL,
    customers: int = DEFAULT_CUSTOMERS,
    seed: Any = 0,
) -> GroundTruth:
    """Solve a queue from its two laws, with no fitting.

    Two phase-type laws give the exact queue. Any other pair with one server and unlimited room is
    solved on a lattice. What is left is simulated, and a warning gives the error.

    Parameters
    ----------
    arrival, service : PhaseType, Fit, SciPy law, float or array_like
        The laws of the time between arrivals and of a service. A number is a deterministic time.
        An array is a sample, from which values are drawn independently.
    servers : int
        The number of servers.
    capacity : int, optional
        The most customers in the system, those in service included.
    tol : float
        The error allowed in the queue-length probabilities, summed over all levels. The lattice is
        refined until it is well inside this.
    customers : int
        The length of the simulation, if one is needed.
    seed : int
        Its seed.

    Returns
    -------
    GroundTruth

    Warns
    -----
    ApproximationWarning
        If the estimated error is above `tol`.

    Examples
    --------
    >>> import phqueue as pq
    >>> truth = pq.study.ground_truth(pq.PhaseType.exponential(1.0), 0.7)  # M/D/1
    >>> truth.method, round(truth.waiting_time.mean(), 6), truth.error < 1e-5
    ('lattice', 0.816667, True)
    """
    gaps, services = as_law(arrival, "arrival"), as_law(service, "service")
    servers, capacity = as_room(servers, capacity)
    tol = as_number(tol, "tol", above=0.0)
    check_load(gaps.mean, services.mean, servers, capacity)

    truth = _exact(gaps, services, servers, capacity)
    if truth is not None:
        return truth
    if servers == 1 and capacity is None:
        truth = _on_lattice(gaps, services, tol)
        cause = "the finest lattice is too coarse for this load and service tail, so"
        remedy = "Pass a larger tol to accept that."
    else:
        truth = _simulated(gaps, services, servers, capacity, customers, seed)
        cause = "this queue has no exact or lattice solution within reach, so it was simulated:"
        remedy = "Raise customers to lower that, or tol to accept it."
    if truth.error > tol:
        warn(
            f"{cause} the true queue-length probabilities are known only to {truth.error:.2g} in "
            f"sum, and the mean wait to ± {truth.mean_wait_error:.2g}. {remedy}",
            ApproximationWarning,
        )
    return truth


def _exact(gaps: Law, services: Law, servers: int, capacity: int | None) -> GroundTruth | None:

    arrival, service = gaps.phase_type, services.phase_type
    if arrival is None or service is None:
        return None
    try:
        queue = phphc(arrival, service, servers, capacity)
    except ModelTooLargeError:
        return None
    return GroundTruth(
        queue_length=queue.queue_length,
        waiting_time=queue.waiting_time,
        utilization=queue.utilization,
        prob_wait=queue.prob_wait,
        prob_loss=queue.prob_loss,
        method="exact",
    )


def _on_lattice(gaps: Law, services: Law, tol: float) -> GroundTruth:
    solution = lattice_solution(gaps, services, tol)
    return GroundTruth(
        **vars(solution),
        utilization=services.mean / gaps.mean,
        prob_wait=solution.waiting_time.sf(0.0),
        prob_loss=0.0,
        method="lattice",
    )


def _simulated(
    gaps: Law, services: Law, servers: int, capacity: int | None, customers: int, seed: Any
) -> GroundTruth:
    run = simulate(gaps, services, servers, capacity, customers=customers, seed=seed)
    levels = [run.level_probability(k) for k in range(int(run.queue_length.ppf(1.0)) + 1)]
    times = run.waiting_time.isf(run.prob_wait.value * np.linspace(0.1, 1, 10))
    return GroundTruth(
        queue_length=run.queue_length,
        waiting_time=run.waiting_time,
        utilization=run.utilization.value,
        prob_wait=run.prob_wait.value,
        prob_loss=run.prob_loss.value,
        method="simulation",
        error=sum(_half_width(level) for level in levels if level.value > 0),
        mean_wait_error=_half_width(run.mean_wait),
        wait_cdf_error=max(_half_width(run.tail_probability(t)) for t in times),
    )


def _half_width(estimate: Estimate) -> float:
    return (estimate.high - estimate.low) / 2
