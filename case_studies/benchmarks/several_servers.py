"""PH/PH/c with 3 phases a side beside most-queue, two large queues, and a refusal under 1 GB."""

import subprocess
import sys
from functools import partial

import numpy as np
from most_queue.random.map_ph import MAPParams, PHParams
from most_queue.theory.matrix.map_phc import MapPhCCalc
from timing import hyper_erlang, race

import phqueue as pq

REFUSAL = """
import resource, time
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
import phqueue as pq
start = time.perf_counter()
try:
    pq.phphc(pq.PhaseType.exponential(40), pq.PhaseType.erlang(20, 20), servers=50)
except pq.ModelTooLargeError as error:
    print(f"50 servers, 20 phases, refused in {1e3 * (time.perf_counter() - start):.1f} ms:", error)
"""


def ours(arrival: pq.PhaseType, service: pq.PhaseType, c: int, waits: bool = False) -> np.ndarray:
    queue = pq.phphc(arrival, service, c)
    if waits:
        queue.waiting_time.mean(), queue.waiting_time.ppf(0.95)
    return queue.queue_length.pmf(np.arange(100))


def theirs(arrival: pq.PhaseType, service: pq.PhaseType, c: int) -> np.ndarray:
    queue = MapPhCCalc(c)
    queue.set_sources(MAPParams(arrival.T.copy(), np.outer(arrival.exit_rates, arrival.alpha)))
    queue.set_servers(PHParams(service.alpha.copy(), service.T.copy()))
    return np.array(queue.run().p)


print("servers  phqueue ms  most-queue ms  ratio  with waits / without  largest difference")
for c in (10, 20):
    model = hyper_erlang(3, 1), hyper_erlang(3, 0.7 * c), c
    gap = np.abs(ours(*model)[:40] - theirs(*model)[:40]).max()
    mine, peer, full = race(
        partial(ours, *model), partial(theirs, *model), partial(ours, *model, waits=True)
    )
    times = f"{1e3 * mine:11.1f} {1e3 * peer:14.1f}"
    print(f"{c:7} {times} {peer / mine:6.1f} {full / mine:21.2f} {gap:19.0e}")

exponential = pq.PhaseType.exponential
for name, model in {
    "M/M/1000": (exponential(950), exponential(1), 1000),
    "H2/H2/100": (hyper_erlang(2, 1), hyper_erlang(2, 95), 100),
}.items():
    print(f"{name} at load 0.95, waits included: {race(partial(ours, *model, True))[0]:.2f} s")
subprocess.run([sys.executable, "-c", REFUSAL], check=True)
