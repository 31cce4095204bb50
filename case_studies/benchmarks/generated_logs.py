"""Generated event logs whose truth is known, for checking the analysis."""

import heapq

import numpy as np
from scipy import signal, stats

import phqueue as pq

GAP = 60.0  # seconds
LAWS = [stats.expon(), stats.gamma(3), stats.gamma(0.5), stats.lognorm(0.8), stats.uniform(0, 1)]


def serve(arrivals, services, servers=1):
    """Return the start of each service, first come first served."""
    free, starts = [-np.inf] * servers, []
    for arrival, service in zip(arrivals, services, strict=True):
        starts.append(max(arrival, free[0]))
        heapq.heapreplace(free, starts[-1] + service)
    return np.array(starts)


def with_mean(law, mean):
    shapes = law.args[: law.dist.numargs]
    return law.dist(*shapes, scale=mean / law.dist(*shapes).mean())


def generate(kind, seed, customers=2000):
    """Return a log timed to the second, and the laws and servers behind it.

    `kind` is "renewal", "correlated_gaps", "correlated_services" or "daily_peak".
    """
    rng = np.random.default_rng(seed)
    servers, load = int(rng.choice([1, 1, 2, 3])), rng.uniform(0.5, 0.85)
    gap = with_mean(LAWS[rng.integers(len(LAWS))], GAP)
    service = with_mean(LAWS[rng.integers(len(LAWS))], GAP * load * servers)

    def draw(law, correlated):
        memory = rng.uniform(0.2, 0.7) * correlated
        noise = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=customers))
        return law.ppf(stats.norm.cdf(noise))

    arrivals = np.cumsum(draw(gap, kind == "correlated_gaps"))
    services = draw(service, kind == "correlated_services")
    if kind == "daily_peak":
        t = np.linspace(0, 2 * arrivals[-1], 100_000)
        rate = 1 + rng.uniform(0.3, 0.6) * np.sin(2 * np.pi * (t / 86400 + rng.random()))
        arrivals = np.interp(arrivals, np.cumsum(rate) * t[1], t)
    starts = serve(arrivals, services, servers)
    times = np.round([arrivals, starts, starts + services])
    return pq.EventLog.from_times(*times, unit="s"), (gap, service, servers)
