"""How many moments are enough. Fill in the functions, and run this file to check them."""

import sys
from pathlib import Path

from scipy import stats

import phqueue as pq

sys.path.append(str(Path(__file__).resolve().parents[1]))
from marking import expect, mark


def summed_error(arrival, service, count: int, levels: int) -> float:
    """Return the summed error of the queue-length law that `count` moments give."""
    raise NotImplementedError


def moments_needed(arrival, service, accuracy: float) -> int | None:
    """Return the least count that gives the mean wait to this relative accuracy."""
    raise NotImplementedError


def spread(arrival_moments: list[float]) -> float:
    """Return the highest mean wait that these moments allow, divided by the lowest."""
    raise NotImplementedError


# The checks follow. Nothing below needs changing.


LAWS = stats.lognorm(0.9), stats.uniform(0, 2)


def part_1(answers) -> None:
    study = pq.study.moment_study(*LAWS, counts=(2, 3))
    for count in study.counts:
        found = answers.summed_error(*LAWS, count, 10)
        expect(found, study.accumulated_error(10, count), f"the error of {count} moments", 0.05)


def part_2(answers) -> None:
    study = pq.study.moment_study(*LAWS)
    for accuracy in (0.5, 0.05):
        wanted = study.moments_needed(accuracy, "mean_wait")
        expect(
            answers.moments_needed(*LAWS, accuracy) or 0, wanted or 0, f"the count at {accuracy}"
        )


def part_3(answers) -> None:
    for moments in ([1, 3], [1, 3, 15]):
        answer = pq.study.answer_range(moments, pq.PhaseType.exponential(1 / 0.7))
        expect(answers.spread(moments), answer.high / answer.low, f"the ratio for {moments}", 0.02)


def check(answers) -> None:
    mark(*(lambda part=part: part(answers) for part in (part_1, part_2, part_3)))


if __name__ == "__main__":
    check(sys.modules[__name__])
