"""From M/M/1 to PH/PH/1: a worked solution."""

import sys

import phqueue as pq


def mm1_wait(arrival_rate: float, service_rate: float) -> float:
    """Return the mean wait before service."""
    # A share `load` of the customers wait, for an exponential time of rate mu - lambda.
    load = arrival_rate / service_rate
    return load / (service_rate - arrival_rate)


def job(setup: float, work: float, rework: float) -> pq.PhaseType:
    """Return the law of the time that a job takes."""
    # Failed work comes back to the same phase, so only the successes leave it.
    return pq.PhaseType([1, 0], [[-setup, setup], [0, -work * (1 - rework)]])


def kingman_ratio(arrival: pq.PhaseType, service: pq.PhaseType) -> float:
    """Return Kingman's estimate of the mean wait, divided by the exact one."""
    # The ratio is 1 for Poisson arrivals (Pollaczek-Khinchine), and tends to 1 in heavy traffic.
    load = service.mean() / arrival.mean()
    estimate = load / (1 - load) * (arrival.scv() + service.scv()) / 2 * service.mean()
    return estimate / pq.phph1(arrival, service).waiting_time.mean()


if __name__ == "__main__":
    from starter import check

    check(sys.modules[__name__])
