"""Logarithmic reduction against plain iteration: a worked solution."""

import sys

import numpy as np


def iterate(down, local, up, tol: float = 1e-10) -> tuple[np.ndarray, int]:
    """Return G by plain iteration, and the number of steps."""
    # A step admits paths that climb one level more, so the steps grow as 1 / (1 - load).
    G, steps = np.zeros_like(down), 0
    while (1 - G.sum(axis=1)).max() > tol:
        G, steps = down + local @ G + up @ G @ G, steps + 1
    return G, steps


def reduce(down, local, up, tol: float = 1e-10) -> tuple[np.ndarray, int]:
    """Return G by logarithmic reduction, and the number of steps."""
    # A step admits paths that climb twice as far, so the steps grow as log(1 / (1 - load)).
    eye = np.eye(len(local))
    L, H = np.linalg.solve(eye - local, down), np.linalg.solve(eye - local, up)
    G, P, steps = L, H, 0
    while (1 - G.sum(axis=1)).max() > tol:
        stay = eye - H @ L - L @ H
        L, H = np.linalg.solve(stay, L @ L), np.linalg.solve(stay, H @ H)
        G, P, steps = G + P @ L, P @ H, steps + 1
    return G, steps


def rate_matrix(local, up, G) -> np.ndarray:
    """Return R."""
    # After a move up, that level is visited again by staying, or by going up and coming back.
    return up @ np.linalg.inv(np.eye(len(local)) - local - up @ G)


if __name__ == "__main__":
    from starter import check

    check(sys.modules[__name__])
