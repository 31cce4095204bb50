"""The error of `gigi1` by number of moments, and how often `answer_range` holds the true wait.

The queues are generated and solved by `ground_truth`, unless a JSON file lists queues with their
`arrival_moments`, `service_moments`, `pmf` and `mean_wait`.
"""

import argparse
import json
import sys
import time
from pathlib import Path

import numpy as np
import timing  # noqa: F401  (one thread)

import phqueue as pq

sys.path.append(str(Path(__file__).resolve().parents[1]))
from random_laws import pairs


def generated(count: int) -> list[dict]:
    queues = []
    for arrival, service in pairs(count, seed=2, load=0.7).values():
        study = pq.study.moment_study(arrival, service, counts=[5])
        truth, fitted = study.truth, study.queues[5]
        queues.append(
            {
                "arrival_moments": fitted.arrival.moments(5),
                "service_moments": fitted.service.moments(5),
                "pmf": truth.queue_length.pmf(np.arange(1000)),
                "mean_wait": truth.waiting_time.mean(),
            }
        )
    return queues


def sides(queue: dict, count: int) -> tuple[list[float], list[float]]:
    return queue["arrival_moments"][:count], queue["service_moments"][:count]


def errors(queue: dict, count: int, prefer: str) -> tuple[float, float, float]:
    start = time.perf_counter()
    solved = pq.gigi1(*sides(queue, count), prefer=prefer)
    pmf = solved.queue_length.pmf(np.arange(len(queue["pmf"])))
    seconds = time.perf_counter() - start
    miss = abs(solved.waiting_time.mean() / queue["mean_wait"] - 1)
    return np.abs(pmf - queue["pmf"]).sum(), miss, seconds


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--queues", type=int, default=30)
parser.add_argument("--panel", type=Path)
args = parser.parse_args()
queues = json.loads(args.panel.read_text()) if args.panel else generated(args.queues)
queues = queues if isinstance(queues, list) else [queues]

print("prefer   moments  mean sum|p - p'|  largest  mean error of the wait  median ms")
for prefer in ("typical", "fewest"):
    for count in (2, 3, 4, 5):
        summed, wait, seconds = np.array([errors(queue, count, prefer) for queue in queues]).T
        print(
            f"{prefer:8} {count:7} {summed.mean():17.4f} {summed.max():8.4f}",
            f"{wait.mean():23.2%} {1e3 * np.median(seconds):10.0f}",
        )

start = time.perf_counter()
ranges = [pq.study.answer_range(*sides(queue, 3)) for queue in queues]
held = sum(r.low <= q["mean_wait"] <= r.high for r, q in zip(ranges, queues, strict=True))
each = (time.perf_counter() - start) / len(queues)
print(f"The range at three moments holds {held} of {len(queues)} true waits, in {each:.1f} s each.")
