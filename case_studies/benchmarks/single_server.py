"""PH/PH/1 at load 0.7 beside most-queue: the queue-length law, and 100 x 100 phases in full."""

import resource
import sys
from functools import partial

import numpy as np
from timing import hyper_erlang, race

import phqueue as pq


def ours(arrival: pq.PhaseType, service: pq.PhaseType, waits: bool = False) -> np.ndarray:
    queue = pq.phph1(pq.PhaseType(arrival.alpha, arrival.T), pq.PhaseType(service.alpha, service.T))
    if waits:
        queue.waiting_time.ppf([0.5, 0.95, 0.99])
    return queue.queue_length.pmf(np.arange(100))


def theirs(arrival: pq.PhaseType, service: pq.PhaseType) -> np.ndarray:
    from most_queue.random.map_ph import PHParams
    from most_queue.theory.matrix.map_ph1 import PhPh1Calc

    queue = PhPh1Calc()
    queue.set_sources(PHParams(arrival.alpha.copy(), arrival.T.copy()))
    queue.set_servers(PHParams(service.alpha.copy(), service.T.copy()))
    return np.array(queue.get_p())


(large,) = race(partial(ours, hyper_erlang(100, 1), hyper_erlang(100, 0.7), waits=True))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print("phases  phqueue ms  most-queue ms   ratio  largest difference")
peer = {}
for phases in (5, 10, 20, 30):
    laws = hyper_erlang(phases, 1), hyper_erlang(phases, 0.7)
    gap = np.abs(ours(*laws)[:20] - theirs(*laws)[:20]).max()
    mine, peer[phases] = race(partial(ours, *laws), partial(theirs, *laws))
    times = f"{1e3 * mine:11.1f} {1e3 * peer[phases]:14.1f}"
    print(f"{phases:6} {times} {peer[phases] / mine:7.1f} {gap:19.0e}")
print(f"100 x 100 with three percentiles of the wait: {1e3 * large:.0f} ms,", end=" ")
print(f"{large / peer[20]:.2f} of most-queue's 20 x 20;", end=" ")
print(f"the process peaked at {peak / (1e6 if sys.platform == 'darwin' else 1e3):.0f} MB")
