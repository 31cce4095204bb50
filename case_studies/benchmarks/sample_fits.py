"""`fit_samples` beside LINE's PHFromTrace, its growth with the sample, and orthogonal distance."""

import argparse
import contextlib
import io
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from line_solver.lib.thirdparty.butools.fitting import PHFromTrace
from timing import race

import phqueue as pq


def theirs(x: np.ndarray) -> pq.PhaseType:
    with contextlib.redirect_stdout(io.StringIO()):
        alpha, T = PHFromTrace(x, 8)[:2]
    return pq.PhaseType(np.asarray(alpha).ravel(), np.asarray(T))


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--trace", type=Path, help="a file of durations, instead of generated ones")
args = parser.parse_args()

print("10,000 draws, 8 phases   mean log-likelihood: phqueue      LINE   seconds: phqueue   LINE")
for name, arguments in (("weibull", (0.5,)), ("lognormal", (1, 1.5)), ("uniform", (0.5, 1.5))):
    x = getattr(np.random.default_rng(1), name)(*arguments, 10_000)
    scores = pq.fit_samples(x, 8).dist.logpdf(x).mean(), theirs(x).logpdf(x).mean()
    mine, peer = race(partial(pq.fit_samples, x, 8), partial(theirs, x))
    print(f"{name:24} {scores[0]:28.5f} {scores[1]:9.5f} {mine:18.2f} {peer:6.2f}")

rng = np.random.default_rng(1)
trace = pq.read_durations(args.trace) if args.trace else rng.lognormal(0, 1.2, 1_000_000)
print("   values  seconds  peak MB")
for size in (trace.size // 100, trace.size // 10, trace.size):
    (seconds,) = race(partial(pq.fit_samples, trace[:size], 8))
    tracemalloc.start()
    pq.fit_samples(trace[:size], 8)
    print(f"{size:9,} {seconds:8.2f} {tracemalloc.get_traced_memory()[1] / 1e6:8.0f}")
    tracemalloc.stop()

rates = np.geomspace(0.5, 30, 16)
law = pq.PhaseType(
    np.random.default_rng(1).dirichlet(np.ones(16)), np.diag(-rates) + np.diag(rates[:-1], 1)
)
t = np.linspace(0, law.ppf(0.9999), 10_000)
miss = np.abs(pq.fit_density(t, law.pdf(t), 16).dist.cdf(t) - law.cdf(t)).max()
(seconds,) = race(partial(pq.fit_density, t, law.pdf(t), 16))
print(f"Orthogonal distance, 10,000 points, 16 phases: {seconds:.1f} s, cdf within {miss:.0e}")
