"""Matching moments: a worked solution."""

import math
import sys

import phqueue as pq


def balanced(mean: float, scv: float) -> pq.PhaseType:
    """Return the hyperexponential law with balanced means."""
    # Each branch carries half of the mean, so E[X^2] = mean^2 / (2 p (1 - p)).
    p = (1 + math.sqrt((scv - 1) / (scv + 1))) / 2
    return pq.PhaseType.hyperexponential([p, 1 - p], [2 * p / mean, 2 * (1 - p) / mean])


def mixed_erlang(mean: float, scv: float) -> pq.PhaseType:
    """Return the mixture of two Erlang laws of one rate, for an SCV below 1."""
    # With chance p of the shorter one, the SCV is (k - p^2) / (k - p)^2: a quadratic in p.
    k = math.ceil(1 / scv)
    p = (k * scv - math.sqrt(k * (1 + scv) - k * k * scv)) / (1 + scv)
    rate = (k - p) / mean
    return pq.PhaseType.hyper_erlang([p, 1 - p], [k - 1, k], [rate, rate])


def wait(third: float) -> float:
    """Return the mean wait for gaps with this third moment."""
    # If rare, very long gaps carry the variance, the others can be nearly exponential. If not,
    # most gaps must be near 0, which makes bursts. E[X] E[X^3] >= E[X^2]^2 rules out all below 25.
    gaps = pq.matching.minimal_acyclic([1, 5, third])
    return pq.phph1(gaps, pq.PhaseType.exponential(1 / 0.7)).waiting_time.mean()


if __name__ == "__main__":
    from starter import check

    check(sys.modules[__name__])
