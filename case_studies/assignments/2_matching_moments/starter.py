"""Matching moments. Fill in the functions, and run this file to check them."""

import sys
from pathlib import Path

import phqueue as pq

sys.path.append(str(Path(__file__).resolve().parents[1]))
from marking import expect, mark


def balanced(mean: float, scv: float) -> pq.PhaseType:
    """Return the hyperexponential law with balanced means."""
    raise NotImplementedError


def mixed_erlang(mean: float, scv: float) -> pq.PhaseType:
    """Return the mixture of two Erlang laws of one rate, for an SCV below 1."""
    raise NotImplementedError


def wait(third: float) -> float:
    """Return the mean wait for gaps with this third moment."""
    raise NotImplementedError


# The checks follow. Nothing below needs changing.


def part_1(answers) -> None:
    for mean, scv in ((1, 4), (7.5, 1.3)):
        law = answers.balanced(mean, scv)
        expect((law.mean(), law.scv()), (mean, scv), "the pair (mean, SCV)")
        expect(law.alpha / law.exit_rates, [mean / 2] * 2, "each branch's share of the mean")


def part_2(answers) -> None:
    for mean, scv, longest in ((1, 0.7, 2), (3, 0.22, 5)):
        law = answers.mixed_erlang(mean, scv)
        expect((law.mean(), law.scv()), (mean, scv), "the pair (mean, SCV)")
        expect(pq.reduce_phases(law).order, longest, "the length of the longer branch")


def part_3(answers) -> None:
    for third in (40, 100, 1000):
        queue = pq.gigi1([1, 5, third], [0.7], prefer="fewest")
        expect(answers.wait(third), queue.waiting_time.mean(), f"the wait at {third}")


def check(answers) -> None:
    mark(*(lambda part=part: part(answers) for part in (part_1, part_2, part_3)))


if __name__ == "__main__":
    check(sys.modules[__name__])
