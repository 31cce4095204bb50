"""Staffing a call centre: a worked solution."""

import math
import sys

import phqueue as pq


def erlang_c(agents: int, offered: float) -> float:
    """Return the chance of waiting."""
    # Every B lies between 0 and 1, so nothing overflows.
    blocked = 1.0
    for c in range(1, agents + 1):
        blocked = offered * blocked / (c + offered * blocked)
    return agents * blocked / (agents - offered * (1 - blocked))


def agents_needed(rate: float, length: float, within: float, share: float) -> int:
    """Return the fewest agents who meet the goal, by Erlang C."""
    # Start from the fewest who keep up. The answer is about a + b sqrt(a), so large centres pool.
    offered = rate * length
    agents = math.floor(offered) + 1
    while erlang_c(agents, offered) * math.exp((offered - agents) * within / length) > 1 - share:
        agents += 1
    return agents


def extra_agents(rate: float, length: float, within: float, share: float, scv: float) -> int:
    """Return how many more agents are needed if the gaps have this SCV."""
    queue = pq.staff(pq.raw_moments(1 / rate, scv=scv), [length], within, share)
    return queue.servers - agents_needed(rate, length, within, share)


if __name__ == "__main__":
    from starter import check

    check(sys.modules[__name__])
