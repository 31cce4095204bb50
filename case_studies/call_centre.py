"""Where Erlang C misleads: invented call centres with the same two means, and their staffing.

Calls come every 10 seconds and last 3 minutes on average. The goal is to answer 80% within 20 s.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import phqueue as pq

GAP, CALL, WITHIN, SHARE = 10, 180, 20, 0.8
CENTRES = {
    "Erlang C": ([GAP], [CALL]),
    "scripted calls": ([GAP], pq.raw_moments(CALL, scv=1 / 3)),
    "short and long calls": ([GAP], pq.raw_moments(CALL, scv=4)),
    "calls in bursts": (pq.raw_moments(GAP, scv=4), [CALL]),
    "booked call-backs": (pq.raw_moments(GAP, scv=0.2), pq.raw_moments(CALL, scv=0.5)),
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", type=Path, default=Path("output"))
args = parser.parse_args()
args.out.mkdir(parents=True, exist_ok=True)

planned = pq.staff([GAP], [CALL], WITHIN, SHARE).servers
print(f"Erlang C asks for {planned} agents. With those:")
print("centre                in time  simulated  mean wait, s  99% wait, s  agents needed")
figure, ax = plt.subplots(layout="constrained")
agents = np.arange(19, 29)
for name, sides in CENTRES.items():
    queue = pq.gigic(*sides, servers=planned)
    wait = queue.waiting_time
    run = pq.simulate(queue.arrival, queue.service, planned, customers=2_000_000)
    print(
        f"{name:20} {wait.cdf(WITHIN):8.1%} {run.waiting_time.cdf(WITHIN):10.1%}",
        f"{wait.mean():13.1f} {wait.ppf(0.99):12.0f} {pq.staff(*sides, WITHIN, SHARE).servers:14}",
    )
    shares = [pq.gigic(*sides, servers=c).waiting_time.cdf(WITHIN) for c in agents]
    ax.plot(agents, shares, "o-", label=name, **({"color": "k"} if name == "Erlang C" else {}))
ax.axhline(SHARE, color="0.5", linestyle=":", label="the goal")
ax.set(xlabel="agents", ylabel=f"share answered within {WITHIN} s", xticks=agents)
ax.legend()
figure.savefig(args.out / "call_centre.png")
