"""The study of Sherzer, Resheff and Telek (section 9) on two multimodal laws, at load 0.7."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

import phqueue as pq

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", type=Path, default=Path("output"))
args = parser.parse_args()
args.out.mkdir(parents=True, exist_ok=True)

arrival = pq.PhaseType.hyper_erlang([0.5, 0.35, 0.15], [6, 20, 25], [20, 16, 8])
service = pq.PhaseType.hyper_erlang([0.65, 0.35], [8, 20], [20, 11])
service = service * (0.7 * arrival.mean() / service.mean())
study = pq.study.moment_study(arrival, service, counts=(2, 3, 4, 5))
print(study)
print("Moments needed for a summed error of 0.01:", study.moments_needed(0.01))
print("\nWhose moments matter (arrival, service)")
print(pq.study.moment_study(arrival, service, counts=[(2, 2), (5, 2), (2, 5), (5, 5)]))

figure, axes = plt.subplot_mosaic("aaabbb;ccddee", figsize=(12, 7), layout="constrained")
pq.plots.study_densities(study, "arrival", ax=axes["a"])
pq.plots.study_densities(study, "service", ax=axes["b"])
pq.plots.study_queue_lengths(study, ax=axes["c"])
pq.plots.study_errors(study, ax=axes["d"])
pq.plots.accumulated_errors(study, ax=axes["e"])
figure.savefig(args.out / "error_by_moments.png")
