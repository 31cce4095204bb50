"""Random targets by the sampler of Sherzer, Resheff and Telek (section 6.1).

Run it to print a summary of 300 draws; other scripts import `targets`.
"""

import numpy as np

import phqueue as pq

STRUCTURES = ("general", "coxian", "hyper_erlang")


def draw(structure: str, rng: np.random.Generator) -> pq.PhaseType:
    """Return a law of up to 200 phases, scaled to mean 1."""
    n = int(rng.integers(1, 201))
    if structure == "general":
        choices = np.exp(rng.random((n, n)))
        moves = choices / choices.sum(axis=1, keepdims=True)
        np.fill_diagonal(moves, 0)
        between = np.flatnonzero(moves)
        moves.flat[rng.permutation(between)[: rng.integers(between.size + 1)]] = 0
        law = pq.PhaseType(
            rng.dirichlet(np.ones(n)), rng.uniform(0.1, 10, (n, 1)) * (moves - np.eye(n))
        )
    elif structure == "coxian":
        law = pq.PhaseType.coxian(rng.uniform(0.1, 10, n), rng.random(n - 1))
    else:
        k = int(rng.integers(1, max(n // 2, 1) + 1))
        cuts = np.sort(rng.choice(np.arange(1, n), k - 1, replace=False))
        weights = rng.random(k)
        shapes = np.diff(cuts, prepend=0, append=n)
        law = pq.PhaseType.hyper_erlang(weights / weights.sum(), shapes, rng.uniform(0.1, 10, k))
    return law / law.mean()


def targets(count: int, seed: int = 0) -> list[np.ndarray]:
    """Return the first 20 moments of `count` laws, taking the three structures in turn."""
    rng = np.random.default_rng(seed)
    return [draw(STRUCTURES[i % 3], rng).moments(20) for i in range(count)]


if __name__ == "__main__":
    moments = np.array(targets(300))
    print("moment     least       25%       75%      most")
    for k in (2, 3, 5, 10, 20):
        print(f"{k:6}", *(f"{x:9.3g}" for x in np.percentile(moments[:, k - 1], [0, 25, 75, 100])))
