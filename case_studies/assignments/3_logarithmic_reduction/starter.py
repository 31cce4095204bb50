"""Logarithmic reduction. Fill in the functions, and run this file to check them."""

import sys
from pathlib import Path

import numpy as np

import phqueue as pq

sys.path.append(str(Path(__file__).resolve().parents[1]))
from marking import expect, mark


def iterate(down, local, up, tol: float = 1e-10) -> tuple[np.ndarray, int]:
    """Return G by plain iteration, and the number of steps."""
    raise NotImplementedError


def reduce(down, local, up, tol: float = 1e-10) -> tuple[np.ndarray, int]:
    """Return G by logarithmic reduction, and the number of steps."""
    raise NotImplementedError


def rate_matrix(local, up, G) -> np.ndarray:
    """Return R."""
    raise NotImplementedError


# The checks follow. Nothing below needs changing.


def blocks(load: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return (down, local, up) of the uniformized M/E2/1 queue with mean service 1."""
    down, local, up = np.array([[0, 0], [2, 0]]), np.array([[0, 2], [0, 0]]), load * np.eye(2)
    return down / (2 + load), local / (2 + load), up / (2 + load)


def mixing(load: float) -> list[np.ndarray]:
    """Return blocks whose phases mix at every move."""
    raw = np.random.default_rng(0).dirichlet(np.ones(3), (3, 3))
    return [block * share / (2 + load) for block, share in zip(raw, (1, 1, load), strict=True)]


def part_1(answers) -> None:
    for process in (blocks(0.9), mixing(0.9)):
        G, steps = answers.iterate(*process)
        expect(G, pq.QBD(*process).G, "G")
        expect(steps > 100, True, "that plain iteration needs over 100 steps")


def part_2(answers) -> None:
    for process in (blocks(0.999), mixing(0.999)):
        G, steps = answers.reduce(*process)
        expect(G, pq.QBD(*process).G, "G")
        expect(steps < 20, True, "that the reduction needs under 20 steps")


def part_3(answers) -> None:
    for down, local, up in (blocks(0.7), mixing(0.7)):
        process = pq.QBD(down, local, up)
        expect(answers.rate_matrix(local, up, process.G), process.R, "R")


def check(answers) -> None:
    mark(*(lambda part=part: part(answers) for part in (part_1, part_2, part_3)))


if __name__ == "__main__":
    check(sys.modules[__name__])
