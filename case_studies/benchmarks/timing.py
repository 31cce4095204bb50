"""What the benchmarks share: one thread, a stopwatch, and laws to queue with."""

import statistics
import time
from collections.abc import Callable

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the limit is set)
from threadpoolctl import threadpool_limits

import phqueue as pq

threadpool_limits(1)


def race(*calls: Callable[[], object], budget: float = 3.0) -> list[float]:
    """Return the median seconds of each call. They take turns, for three rounds or more."""
    taken: list[list[float]] = [[] for _ in calls]
    while len(taken[0]) < 3 or sum(map(sum, taken)) < budget:
        for call, times in zip(calls, taken, strict=True):
            start = time.perf_counter()
            call()
            times.append(time.perf_counter() - start)
    return [statistics.median(times) for times in taken]


def hyper_erlang(phases: int, mean: float) -> pq.PhaseType:
    """Return a mixture of a fast and a slow Erlang law with this many phases in all."""
    fast = (phases + 1) // 2
    shapes = np.array([fast, phases - fast])
    law = pq.PhaseType.hyper_erlang([0.7, 0.3], shapes, shapes / [1.0, 4.0])
    return law * (mean / law.mean())
