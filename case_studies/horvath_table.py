"""Table 3 of Horváth (2013): moment matching on the gaps of the Bellcore Ethernet trace.

The moments are those of the trace of August 1989 (Leland and Wilson, Bellcore), scaled to mean 1.
The distance is the sum of the squared relative errors of ten moments. Seven moments take minutes.
"""

import argparse
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import phqueue as pq

MOMENTS = np.array(
    [
        *(1, 4.223608867, 64.76315519, 1862.56902, 82474.05682),
        *(5136387.714, 401427589.7, 3.572549639e10, 3.414146244e12, 3.397239832e14),
    ]
)
PUBLISHED = {3: (3.051, 3.051), 5: (55.47, 0.00198), 7: (0.0391, 0.0056)}


def distance(law: pq.PhaseType) -> float:
    return float(((law.moments(10) / MOMENTS - 1) ** 2).sum())


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--counts", type=int, nargs="+", default=[3, 5, 7], choices=PUBLISHED)
parser.add_argument("--out", type=Path, default=Path("output"))
args = parser.parse_args()
args.out.mkdir(parents=True, exist_ok=True)

figure, ax = plt.subplots(layout="constrained")
for count in args.counts:
    common = pq.matching.mixed_erlang(MOMENTS[:count])
    start = time.perf_counter()
    laws = pq.matching.generalized_hyper_erlang(MOMENTS[:count], max_total=20, select=distance)
    seconds = time.perf_counter() - start
    worst = max(np.abs(law.moments(count) / MOMENTS[:count] - 1).max() for law in laws)
    print(
        f"{count} moments\n"
        f"  common order  {distance(common):.4g} (published {PUBLISHED[count][0]})\n"
        f"  generalised   {laws.scores[0]:.4g} (published {PUBLISHED[count][1]}), orders"
        f" {laws.orders[0]}, {laws[0].order} phases\n"
        f"  {len(laws)} laws in {seconds:.1f} s, matched to {worst:.0e};"
        f" {laws.too_large} more need over 200 phases"
    )
    k = np.arange(1, 11)
    (line,) = ax.plot(k, laws[0].moments(10) / MOMENTS, "o-", label=f"{count} moments, generalised")
    ratio = common.moments(10) / MOMENTS
    ax.plot(k, ratio, "x--", color=line.get_color(), label=f"{count} moments, common order")
ax.set(xlabel="moment", ylabel="fitted / true", yscale="log")
ax.legend()
figure.savefig(args.out / "horvath_table.png")
