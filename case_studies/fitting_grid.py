"""Success rate and run time by moments, phases and family (Sherzer, Resheff and Telek, section 7).

The quick size fits 12 targets in each of the 27 cells; --full fits the paper's 1,500.
"""

import argparse
import itertools
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from moment_sampler import STRUCTURES, targets

import phqueue as pq

THRESHOLDS = (0.002, 0.005, 0.01)


def fit(moments: np.ndarray, order: int, family: str) -> tuple[float, float]:
    """Return the worst error and the seconds taken."""
    start = time.process_time()
    try:
        found = pq.fit_moments(moments, order, family, tol=min(THRESHOLDS))
    except pq.FitError as error:
        found = error.fit
    return found.max_error, time.process_time() - start


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--full", action="store_true")
parser.add_argument("--targets", type=int, default=12)
parser.add_argument("--out", type=Path, default=Path("output"))
args = parser.parse_args()
args.out.mkdir(parents=True, exist_ok=True)

moments = targets(1500 if args.full else args.targets)
cells = list(itertools.product((5, 10, 20), (20, 50, 100), STRUCTURES, range(len(moments))))
results = Parallel(n_jobs=-1)(delayed(fit)(moments[i][:k], n, family) for k, n, family, i in cells)
table = pd.DataFrame(cells, columns=["moments", "phases", "family", "target"])
table["drawn from"] = [STRUCTURES[i % 3] for i in table.target]
table[["error", "seconds"]] = results
table.to_csv(args.out / "fitting_grid.csv", index=False)

rates = [f"within {threshold:.1%}" for threshold in THRESHOLDS]
table[rates] = 100.0 * (table.error.to_numpy()[:, None] <= THRESHOLDS)
summary = table.groupby(["moments", "phases", "family"])[[*rates, "seconds"]].mean()
print(summary.round(2).to_string())

figure, axes = plt.subplots(4, 1, figsize=(8, 9), sharex=True, layout="constrained")
for ax, column in zip(axes, summary, strict=True):
    summary[column].unstack().plot.bar(ax=ax, rot=0, legend=False)
    ax.set_ylabel("mean seconds" if column == "seconds" else f"% {column}")
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
figure.savefig(args.out / "fitting_grid.png")
