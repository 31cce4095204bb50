"""Staffing a call centre. Fill in the functions, and run this file to check them."""

import sys
from pathlib import Path

import phqueue as pq

sys.path.append(str(Path(__file__).resolve().parents[1]))
from marking import expect, mark


def erlang_c(agents: int, offered: float) -> float:
    """Return the chance of waiting."""
    raise NotImplementedError


def agents_needed(rate: float, length: float, within: float, share: float) -> int:
    """Return the fewest agents who meet the goal, by Erlang C."""
    raise NotImplementedError


def extra_agents(rate: float, length: float, within: float, share: float, scv: float) -> int:
    """Return how many more agents are needed if the gaps have this SCV."""
    raise NotImplementedError


# The checks follow. Nothing below needs changing.


GOALS = (1 / 18, 180, 20, 0.8), (0.4, 240, 10, 0.9)


def part_1(answers) -> None:
    for agents, offered in ((3, 2), (200, 190), (1000, 980)):
        queue = pq.gigic([1], [offered], agents)
        expect(answers.erlang_c(agents, offered), queue.prob_wait, f"the chance with {agents}")


def part_2(answers) -> None:
    for rate, length, *goal in GOALS:
        wanted = pq.staff([1 / rate], [length], *goal).servers
        expect(answers.agents_needed(rate, length, *goal), wanted, "the number of agents")


def part_3(answers) -> None:
    for rate, length, *goal in GOALS:
        plain, bursty = (pq.staff([1 / rate, m / rate**2], [length], *goal) for m in (2, 4))
        found = answers.extra_agents(rate, length, *goal, 3)
        expect(found, bursty.servers - plain.servers, "the number of extra agents")


def check(answers) -> None:
    mark(*(lambda part=part: part(answers) for part in (part_1, part_2, part_3)))


if __name__ == "__main__":
    check(sys.modules[__name__])
