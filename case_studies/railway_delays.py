"""Delays on three Dutch intercity lines (Pulungan and Hermanns, 2022, after Meester and Muns).

A segment takes a random time T beyond its least, and has a buffer of r minutes. A train that left
D late arrives max(D + T - r, 0) late, and leaves as late as the latest train that it waits for.
The delays are worked out as phase-type laws, and checked by a simulation of the same laws.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
from scipy import stats

import phqueue as pq

#: The buffers along each line: line 1 has the segments 1-01 to 1-03, and 1-51 to 1-53 back.
BUFFERS = {
    "1-0": (5, 5, 11),
    "1-5": (9, 6, 8),
    "2-0": (2, 3, 1, 8),
    "2-5": (3, 1, 3, 7),
    "3-0": (3, 4, 9),
    "3-5": (5, 5, 6),
}
CONNECTIONS = "1-01>3-02 1-52>3-53 2-01>3-03 3-01>1-02 3-51>2-54 3-51>2-02 3-52>1-53"
ENDS = [f"{line}{len(buffers)}" for line, buffers in BUFFERS.items()]
#: The Erlang column of their Table 8.
PUBLISHED = {
    10: (0.94461, 0.94867, 0.97077, 0.97383, 0.95994, 0.96052),
    20: (0.97261, 0.97889, 0.99011, 0.99240, 0.98340, 0.98629),
}
LATE = 3


def network() -> nx.DiGraph:
    """Return the segments, with an edge to each from those that its train waits for."""
    graph = nx.DiGraph(pair.split(">") for pair in CONNECTIONS.split())
    for line, buffers in BUFFERS.items():
        names = [f"{line}{k + 1}" for k in range(len(buffers))]
        graph.add_nodes_from((name, {"buffer": r}) for name, r in zip(names, buffers, strict=True))
        nx.add_path(graph, names)
    return graph


def travel_law(model: str, buffer: int, phases: int, rng: np.random.Generator) -> pq.PhaseType:
    """Return the law of T. The Erlang and Weibull laws have the buffer as their 80th percentile."""
    if model == "Erlang":
        return pq.PhaseType.erlang(phases, stats.gamma(phases).ppf(0.8) / buffer)
    if model == "uniform":
        sample = rng.uniform(0, buffer, 10_000)
    else:
        shape = 2.4 if buffer <= 3 else 1.8 if buffer <= 6 else 1.4
        sample = rng.weibull(shape, 10_000) * buffer / stats.weibull_min(shape).ppf(0.8)
    return pq.fit_samples(sample, phases, "orthogonal").dist


def shortened(delay: pq.PhaseType) -> pq.PhaseType:
    """Refit a long law with few phases, since a maximum multiplies the orders.

    `reduce_phases` is exact and suffices for Erlang laws, whose rates repeat. With fitted laws the
    maxima would still reach thousands of phases.
    """
    return pq.fit_distribution(delay, order=10).dist if delay.order > 50 else delay


def delays(graph: nx.DiGraph, laws: dict[int, pq.PhaseType]) -> dict[str, pq.PhaseType]:
    """Return the delay at the end of each segment. Trains that meet share no earlier segment."""
    late: dict[str, pq.PhaseType] = {}
    for name in nx.topological_sort(graph):
        buffer = graph.nodes[name]["buffer"]
        awaited = [late[earlier] for earlier in graph.predecessors(name)]
        if len(awaited) > 1:
            awaited = [pq.reduce_phases(pq.maximum(*map(shortened, awaited)))]
        late[name] = (awaited[0] + laws[buffer] if awaited else laws[buffer]).excess(buffer)
    return late


def simulated(
    graph: nx.DiGraph, laws: dict[int, pq.PhaseType], runs: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    late: dict[str, np.ndarray] = {}
    for name in nx.topological_sort(graph):
        buffer = graph.nodes[name]["buffer"]
        leaves = np.max([np.zeros(runs), *(late[k] for k in graph.predecessors(name))], axis=0)
        late[name] = np.maximum(leaves + laws[buffer].rvs(runs, rng) - buffer, 0)
    return late


def compare(model: str, phases: int, runs: int) -> pd.DataFrame:
    """Return the chance of being at most three minutes late at the end of each line."""
    graph, rng = network(), np.random.default_rng(0)
    buffers = sorted({r for line in BUFFERS.values() for r in line})
    laws = {r: travel_law(model, r, phases, rng) for r in buffers}
    exact, drawn = delays(graph, laws), simulated(graph, laws, runs, rng)
    table = pd.DataFrame({"model": model, "phases": phases, "end": ENDS})
    table["order"] = [exact[end].order for end in ENDS]
    table["on time"] = [exact[end].cdf(LATE) for end in ENDS]
    table["simulated"] = [np.mean(drawn[end] <= LATE) for end in ENDS]
    table["published"] = PUBLISHED.get(phases, np.nan) if model == "Erlang" else np.nan
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--phases", type=int, nargs="+", default=[10, 20])
    parser.add_argument("--runs", type=int, default=400_000)
    parser.add_argument("--out", type=Path, default=Path("output"))
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)

    models = ("Erlang", "Weibull", "uniform")
    table = pd.concat(compare(m, n, args.runs) for m in models for n in args.phases)
    print(table.round(4).to_string(index=False, na_rep=""))
    for other in ("simulated", "published"):
        print(
            f"Largest gap to the {other} value: {(table['on time'] - table[other]).abs().max():.4f}"
        )

    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
    graph = network()
    rows = ["1-0", "3-0", "2-0", "2-5", "3-5", "1-5"]
    places = {name: (int(name[-1]), -rows.index(name[:-1])) for name in graph}
    colours = ["gold" if name in ENDS else "lightblue" for name in graph]
    nx.draw(
        graph, places, ax=left, with_labels=True, node_color=colours, node_size=900, font_size=9
    )
    left.set_title("Who waits for whom")
    for (model, phases), part in table.groupby(["model", "phases"]):
        (line,) = right.plot(part["end"], part["on time"], "o-", label=f"{model}, {phases} phases")
        right.plot(part["end"], part["simulated"], "+", markersize=13, color=line.get_color())
    right.set(xlabel="end of line", ylabel=f"P(delay ≤ {LATE} min)", title="+ marks the simulation")
    figure.legend(loc="outside right center")
    figure.savefig(args.out / "railway_delays.png")
