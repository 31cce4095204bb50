"""How many moments are enough: a worked solution."""

import sys

import numpy as np

import phqueue as pq


def summed_error(arrival, service, count: int, levels: int) -> float:
    """Return the summed error of the queue-length law that `count` moments give."""
    moments = [[law.moment(k) for k in range(1, count + 1)] for law in (arrival, service)]
    truth, fitted = pq.study.ground_truth(arrival, service), pq.gigi1(*moments)
    k = np.arange(levels + 1)
    return np.abs(truth.queue_length.pmf(k) - fitted.queue_length.pmf(k)).sum()


def moments_needed(arrival, service, accuracy: float) -> int | None:
    """Return the least count that gives the mean wait to this relative accuracy."""
    # A small count can be right by luck, so go down from the largest until one fails.
    study, needed = pq.study.moment_study(arrival, service, counts=(2, 3, 4, 5)), None
    for count in (5, 4, 3, 2):
        if study.error(count, "mean_wait") > accuracy:
            break
        needed = count
    return needed


def spread(arrival_moments: list[float]) -> float:
    """Return the highest mean wait that these moments allow, divided by the lowest."""
    # The service is passed as a law: a mean alone would leave its shape open too.
    answer = pq.study.answer_range(arrival_moments, pq.PhaseType.exponential(1 / 0.7))
    return answer.high / answer.low


if __name__ == "__main__":
    from starter import check

    check(sys.modules[__name__])
