"""From M/M/1 to PH/PH/1. Fill in the functions, and run this file to check them."""

import sys
from pathlib import Path

import numpy as np

import phqueue as pq

sys.path.append(str(Path(__file__).resolve().parents[1]))
from marking import expect, mark


def mm1_wait(arrival_rate: float, service_rate: float) -> float:
    """Return the mean wait before service."""
    raise NotImplementedError


def job(setup: float, work: float, rework: float) -> pq.PhaseType:
    """Return the law of the time that a job takes."""
    raise NotImplementedError


def kingman_ratio(arrival: pq.PhaseType, service: pq.PhaseType) -> float:
    """Return Kingman's estimate of the mean wait, divided by the exact one."""
    raise NotImplementedError


# The checks follow. Nothing below needs changing.


def part_1(answers) -> None:
    for rates in ((0.5, 1), (3, 4), (9, 20)):
        queue = pq.phph1(*map(pq.PhaseType.exponential, rates))
        expect(answers.mm1_wait(*rates), queue.waiting_time.mean(), f"the wait at rates {rates}")


def part_2(answers) -> None:
    s = np.array([0.1, 1, 5])
    for setup, work, rework in ((4, 2, 0.25), (1, 3, 0.6)):
        law, once = answers.job(setup, work, rework), work / (work + s)
        expect(law.order, 2, "the number of phases")
        transform = setup / (setup + s) * (1 - rework) * once / (1 - rework * once)
        expect(law.laplace(s), transform, f"the Laplace transform at {s}")


def part_3(answers) -> None:
    erlang, exponential = pq.PhaseType.erlang, pq.PhaseType.exponential
    expect(answers.kingman_ratio(exponential(1), erlang(3, 5)), 1, "the ratio for M/E3/1")
    expect(answers.kingman_ratio(erlang(2, 1.6), exponential(1)), 1.05486, "that for E2/M/1", 1e-5)


def check(answers) -> None:
    mark(*(lambda part=part: part(answers) for part in (part_1, part_2, part_3)))


if __name__ == "__main__":
    check(sys.modules[__name__])
