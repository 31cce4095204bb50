"""How many random targets `fit_moments` reaches, how fast, and how much faster than Adam."""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import timing  # noqa: F401  (one thread)

import phqueue as pq

sys.path.append(str(Path(__file__).resolve().parents[1]))
from moment_sampler import targets


def fit(moments: np.ndarray, *arguments: object, **options: object) -> tuple[pq.Fit, float]:
    start = time.perf_counter()
    try:
        found = pq.fit_moments(moments, *arguments, progress=False, **options)
    except pq.FitError as error:
        found = error.fit
    return found, time.perf_counter() - start


def reach(rows: np.ndarray) -> None:
    print("moments  order  within 0.5%  within 0.05%  median ms  slowest ms  median phases")
    for count in (5, 10, 20):
        for order in (None, 100):
            fits, seconds = zip(*(fit(row[:count], order) for row in rows), strict=True)
            errors = np.array([found.max_error for found in fits])
            print(
                f"{count:7} {order!s:>6} {np.mean(errors <= 5e-3):12.1%}",
                f"{np.mean(errors <= 5e-4):13.1%} {1e3 * np.median(seconds):10.0f}",
                f"{1e3 * max(seconds):11.0f} {np.median([f.dist.order for f in fits]):14.0f}",
            )


def beside_adam(rows: np.ndarray, ratio: float) -> None:
    """Give Adam `ratio` times our time, and show how near it has come by then."""
    print("10 moments, 50 phases:  our error  our ms  Adam's error  Adam's s  ratio")
    for row in rows:
        runs = [fit(row[:10], 50, "coxian") for _ in range(3)]
        found, mine = runs[0][0], np.median([seconds for _, seconds in runs])
        adam, peer = fit(row[:10], 50, "coxian", optimizer="adam", time_limit=ratio * mine)
        print(
            f"{found.max_error:33.1e} {1e3 * mine:7.1f} {adam.max_error:13.1e} {peer:9.1f}",
            f"{'>' if adam.max_error > found.max_error else ' '}{peer / mine:5.0f}",
        )


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--draws", type=int, default=300)
parser.add_argument("--targets", type=Path, help="a CSV with columns m1 to m20, instead of draws")
parser.add_argument("--adam", type=int, default=3, help="how many targets Adam is given")
args = parser.parse_args()
if args.targets:
    rows = pd.read_csv(args.targets)[[f"m{k}" for k in range(1, 21)]].to_numpy()
else:
    rows = np.array(targets(args.draws, seed=1))
reach(rows)
beside_adam(rows[: args.adam], 1000)
