"""How often `analyze` warns rightly and wrongly, and how often its interval holds the truth."""

import argparse
import warnings
from collections import Counter

from generated_logs import generate
from joblib import Parallel, delayed

import phqueue as pq

RIGHT = {
    "renewal": None,
    "correlated_gaps": "correlated_gaps",
    "correlated_services": "correlated_services",
    "daily_peak": "drifting_rate",
}


def trial(kind, seed):
    warnings.simplefilter("ignore", pq.PhqueueWarning)
    log, (gap, service, servers) = generate(kind, seed)
    result = pq.analyze(log)
    kinds = [diagnosis.kind for diagnosis in result.diagnoses]
    tally = Counter(kinds)
    tally["servers right"] = result.servers == servers
    if RIGHT[kind] is None:
        truth = pq.study.ground_truth(gap, service, servers, customers=1_000_000)
        low, high = result.model.intervals["mean_wait"]
        tally["any warning"] = bool(kinds)
        tally["interval covers"] = low <= truth.waiting_time.mean() <= high
    return tally


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--logs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    for kind in RIGHT:
        seeds = range(args.seed, args.seed + args.logs)
        total = sum(Parallel(n_jobs=-1)(delayed(trial)(kind, seed) for seed in seeds), Counter())
        print(f"{kind}, of {args.logs}:", ", ".join(f"{k} {n}" for k, n in total.most_common()))
