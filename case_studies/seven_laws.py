"""The sample fitters side by side, on the seven laws of Pulungan and Hermanns (2022).

Each law gives 10,000 generated values to fit, and as many to judge the fit on.
"""

import argparse
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import phqueue as pq

METHODS = ("hyper_erlang", "acyclic", "orthogonal")


def matrix_exponential(rng: np.random.Generator, n: int) -> np.ndarray:
    """Draw from the density proportional to (1 - cos 2 pi t) exp(-t), by rejection."""
    t = rng.exponential(size=4 * n)
    return t[2 * rng.random(t.size) < 1 - np.cos(2 * np.pi * t)][:n]


LAWS = {
    "Weibull 0.5": lambda rng, n: rng.weibull(0.5, n),
    "Weibull 5": lambda rng, n: rng.weibull(5, n),
    "Pareto II": lambda rng, n: 2 / rng.gamma(1.5, size=n),  # the paper's density: inverse gamma
    "uniform": lambda rng, n: rng.uniform(0.5, 1.5, n),
    "lognormal": lambda rng, n: rng.lognormal(1, 1.5, n),
    "shifted exponential": lambda rng, n: rng.exponential(size=n) + rng.integers(2, size=n),
    "matrix exponential": matrix_exponential,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--phases", type=int, nargs="+", default=[4, 8, 16])
parser.add_argument("--out", type=Path, default=Path("output"))
args = parser.parse_args()
args.out.mkdir(parents=True, exist_ok=True)

rows = []
shape = len(LAWS), len(args.phases)
figure, axes = plt.subplots(*shape, figsize=(4 * shape[1], 13), layout="constrained", squeeze=False)
for (name, draw), panels in zip(LAWS.items(), axes, strict=True):
    x, fresh = draw(np.random.default_rng(1), 20_000).reshape(2, -1)
    edges = np.linspace(0, 1.4 * np.quantile(x, 0.85), 60)
    heights = np.histogram(x, edges)[0] / (x.size * np.diff(edges))
    t = np.linspace(edges[1] / 2, edges[-1], 300)
    for phases, ax in zip(args.phases, panels, strict=True):
        ax.stairs(heights, edges, fill=True, color="0.85", label="sample")
        ax.set_title(f"{name}, {phases} phases", fontsize=10)
        for method in METHODS:
            start = time.perf_counter()
            fit = pq.fit_samples(x, phases, method)
            seconds = time.perf_counter() - start
            own, new = pq.goodness_of_fit(fit, x), pq.goodness_of_fit(fit, fresh)
            rows.append(
                {"law": name, "phases": phases, "method": method, "seconds": seconds}
                | {key: getattr(own, key) for key in ("variance_error", "third_moment_error")}
                | {key: getattr(new, key) for key in ("pdf_area", "cdf_area", "ks")}
                | {"cross_entropy": new.cross_entropy}
            )
            ax.plot(t, fit.dist.pdf(t), label=method)
figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
figure.savefig(args.out / "seven_laws.png")

table = pd.DataFrame(rows).set_index(["law", "phases", "method"])
table.to_csv(args.out / "seven_laws.csv")
print(table.round(3).to_string())
print("\nMedians over the laws")
print(table.groupby(["phases", "method"]).median().round(3).to_string())
