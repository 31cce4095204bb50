import pickle
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply, spsolve

import phqueue as pq
from phqueue import PhaseType

exponential = PhaseType.exponential


class BruteForce:
    """The chain on (arrival phase, phase of each server or None, number waiting), in full."""

    def __init__(self, arrival, service, servers, capacity):
        self.arrival, self.service, self.room = arrival, service, capacity - servers
        states, edges = [(0, (None,) * servers, 0)], []
        index = {states[0]: 0}
        for i, state in enumerate(states):
            for target, rate in self.moves(state):
                if rate > 0:
                    if target not in index:
                        index[target] = len(states)
                        states.append(target)
                    edges += [(i, index[target], rate), (i, i, -rate)]
        rows, columns, rates = zip(*edges, strict=True)
        Q = sparse.csc_array((rates, (columns, rows)))
        weights = np.append(1.0, spsolve(Q[1:, 1:], -Q[1:, [0]].toarray()))
        self.law = dict(zip(states, weights / weights.sum(), strict=True))

    def moves(self, state):
        phase, pool, line = state
        for j, rate in enumerate(self.arrival.T[phase]):
            yield (j, pool, line), rate
        for j, p in enumerate(self.arrival.alpha):
            rate = self.arrival.exit_rates[phase] * p
            if None not in pool:
                yield (j, pool, min(line + 1, self.room)), rate
            else:
                for started, chance in self.started(pool, pool.index(None)):
                    yield (j, started, line), rate * chance
        for (moved, left), rate in self.serving(pool, line):
            yield (phase, moved, left), rate

    def started(self, pool, k):
        return [((*pool[:k], j, *pool[k + 1 :]), p) for j, p in enumerate(self.service.alpha)]

    def serving(self, pool, line):
        for k, i in enumerate(pool):
            if i is not None:
                for j, rate in enumerate(self.service.T[i]):
                    yield ((*pool[:k], j, *pool[k + 1 :]), line), rate
                after = self.started(pool, k) if line else [((*pool[:k], None, *pool[k + 1 :]), 1)]
                for moved, chance in after:
                    yield (moved, max(line - 1, 0)), self.service.exit_rates[i] * chance

    def levels(self, weight):
        sizes = [line + sum(i is not None for i in pool) for _, pool, line in self.law]
        masses = np.bincount(sizes, [p * weight[state[0]] for state, p in self.law.items()])
        return masses / masses.sum()

    def wait_sf(self, t):
        """Run the servers on from what an admitted arrival finds, until one of them falls idle."""
        found = defaultdict(float)
        for (phase, pool, line), p in self.law.items():
            if line < self.room or None in pool:
                found[pool, line] += p * self.arrival.exit_rates[phase]
        index = {state: i for i, state in enumerate(s for s in found if None not in s[0])}
        T = sparse.lil_array((len(index) + 1, len(index) + 1))
        for state, i in index.items():
            for target, rate in self.serving(*state):
                if target != state or rate > 0:
                    T[i, i] -= rate
                    T[i, index.get(target, -1)] += rate
        start = np.array([found[state] for state in index] + [0]) / sum(found.values())
        return expm_multiply(t * T.tocsr().T, start)[:-1].sum()


def erlang_c(servers, offered):
    lost = stats.poisson.pmf(servers, offered) / stats.poisson.cdf(servers, offered)
    return lost / (1 - offered / servers * (1 - lost))


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 3), st.sampled_from([None, 0, 1, 4]))
def test_agrees_with_a_brute_force_chain(random_law, seed, servers, room):
    rng = np.random.default_rng(seed)
    load = rng.uniform(0.1, 0.4) if room is None else rng.uniform(0.2, 2)
    arrival = random_law(rng, rng.integers(1, 4), cyclic=True)
    service = random_law(rng, rng.integers(1, 4 - servers // 3), servers * load, cyclic=True)
    capacity = None if room is None else servers + room
    q = pq.phphc(arrival, service, servers, capacity)
    top = capacity or int(q.queue_length.isf(1e-15)) + 5
    chain, k = BruteForce(arrival, service, servers, top), np.arange(top + 1)
    seen = chain.levels(arrival.exit_rates)
    assert_allclose(q.queue_length.pmf(k), chain.levels(np.ones(arrival.order)), 0, 1e-10)
    assert_allclose(q.seen_by_arrivals.pmf(k), seen, 0, 1e-10)
    assert q.prob_loss == pytest.approx(seen[-1], abs=1e-10)
    assert q.prob_wait == pytest.approx(chain.wait_sf(0), abs=1e-10)
    assert q.waiting_time.sf(0.7) == pytest.approx(chain.wait_sf(0.7), abs=1e-10)


def test_mm3():
    q = pq.phphc(exponential(6), exponential(3), np.int64(3))
    found = q.utilization, q.queue_length.pmf(0), q.number_waiting.mean(), q.prob_wait
    assert found == pytest.approx((2 / 3, 1 / 9, 8 / 9, 4 / 9), rel=1e-13)


def test_mm200():
    q = pq.phphc(exponential(190), exponential(1), 200)
    assert q.prob_wait == pytest.approx(0.3652638566, abs=1e-10)
    assert q.waiting_time.mean() == pytest.approx(0.0365263857, abs=1e-10)


@pytest.mark.parametrize("offered", [1e-3, 500, 999])
def test_a_thousand_servers_do_not_overflow(offered):
    q = pq.phphc(exponential(offered), exponential(1), 1000)
    assert q.prob_wait == pytest.approx(erlang_c(1000, offered), rel=1e-9, abs=0)
    assert q.sojourn_time.mean() * offered == pytest.approx(q.queue_length.mean(), rel=1e-9)
    assert q.waiting_time.ppf(0.01) == 0


def test_the_fifteen_servers_of_de_smit():
    p = (24 + np.sqrt(468)) / 54
    service = PhaseType.hyperexponential([p, 1 - p], [3 * p, 1.5 * (1 - p)])
    q = pq.phphc(PhaseType.erlang(2, 27), service, 15)
    assert q.waiting_time.mean() == pytest.approx(0.9777450236, abs=1e-10)
    assert q.prob_wait == pytest.approx(0.5901038, abs=1e-7)
    assert q.waiting_time.ppf([0.9, 0.95, 0.99]) == pytest.approx(
        [3.0753, 4.4048, 7.4924], abs=1e-4
    )


@given(st.integers(0, 10**6), st.integers(2, 5), st.sampled_from([0.3, 0.999]), st.booleans())
def test_littles_law(random_law, seed, servers, load, limited):
    rng = np.random.default_rng(seed)
    arrival = random_law(rng, 2, cyclic=True, atom=0.3 * (seed % 2))
    service = random_law(rng, 3, servers * load, cyclic=True, atom=0.2 * (seed % 3))
    q = pq.phphc(arrival, service, servers, servers + 6 if limited else None)
    rate = 1 - q.prob_loss
    assert rate * q.waiting_time.mean() == pytest.approx(q.number_waiting.mean(), rel=1e-8)
    assert rate * q.sojourn_time.mean() == pytest.approx(q.queue_length.mean(), rel=1e-8)
    assert q.waiting_time.sf(0) == pytest.approx(q.prob_wait, rel=1e-8)


@pytest.mark.parametrize("atoms", [(0, 0), (0.3, 0), (0, 0.3), (0.3, 0.3)])
def test_one_server_with_ample_room_is_phph1(random_law, atoms):
    rng = np.random.default_rng(3)
    arrival, service = random_law(rng, 3, atom=atoms[0]), random_law(rng, 3, 0.4, atom=atoms[1])
    single, roomy = pq.phph1(arrival, service), pq.phphc(arrival, service, 1, 150)
    for name in ("queue_length", "seen_by_arrivals", "waiting_time", "sojourn_time"):
        assert_allclose(getattr(roomy, name).sf(range(9)), getattr(single, name).sf(range(9)), 1e-9)


@pytest.mark.parametrize("capacity", [None, 5])
def test_atoms_on_both_sides_agree_with_a_simulation(random_law, capacity):
    rng = np.random.default_rng(4)
    arrival, service = random_law(rng, 2, atom=0.4), random_law(rng, 2, 2.0, atom=0.4)
    q = pq.phphc(arrival, service, 3, capacity)
    run = pq.simulate(arrival, service, 3, capacity, customers=300_000, confidence=0.999)
    assert q.prob_loss in run.prob_loss and q.prob_wait in run.prob_wait
    assert q.waiting_time.sf(2) in run.tail_probability(2)
    assert q.queue_length.pmf(2) in run.level_probability(2)


def test_waiting_percentiles_agree_with_ciw():
    ciw = pytest.importorskip("ciw")
    arrival = PhaseType.erlang(2, 2)
    service = PhaseType.hyperexponential([0.8, 0.2], [0.8, 0.2])
    network = ciw.create_network(
        arrival_distributions=[arrival.to_ciw()],
        service_distributions=[service.to_ciw()],
        number_of_servers=[3],
    )
    ciw.seed(0)
    run = ciw.Simulation(network)
    run.simulate_until_max_customers(30_500)
    records = sorted(run.get_all_records(), key=lambda record: record.arrival_date)
    waits = np.array([record.waiting_time for record in records[400:30_400]]).reshape(20, -1)
    for share in (0.75, 0.9, 0.95):
        below = (waits <= pq.phphc(arrival, service, 3).waiting_time.ppf(share)).mean(axis=1)
        assert abs(below.mean() - share) < 3 * stats.sem(below)


def test_a_long_overloaded_line_has_the_waits_of_its_erlang_mixture():
    q = pq.phphc(exponential(2.02), exponential(1), 2, 2000)
    ahead = np.arange(1, 1999)
    chances = 1.01 ** (ahead - 1.0)
    chances /= chances.sum() + (1 + 2.02) / (2.02**2 / 2)
    wait = pickle.loads(pickle.dumps(q.waiting_time))
    for t in (0.0, 500.0, 990.0, 1150.0):
        assert wait.sf(t) == pytest.approx(chances @ stats.gamma.sf(2 * t, ahead), rel=1e-9)
    assert wait.cdf(wait.ppf([0.01, 0.5, 0.999])) == pytest.approx([0.01, 0.5, 0.999])
    assert wait.mean() == pytest.approx(chances @ ahead / 2, rel=1e-10)
    assert q.sojourn_time.var() == pytest.approx(wait.var() + 1, rel=1e-8)


def test_no_waiting_room_gives_erlang_b_for_any_service_law():
    q = pq.phphc(exponential(4), PhaseType.erlang(3, 3), 5, capacity=5)
    assert q.prob_loss == pytest.approx(stats.poisson.pmf(5, 4) / stats.poisson.cdf(5, 4))
    assert (q.prob_wait, q.waiting_time.mean(), q.number_waiting.ppf(1)) == (0, 0, 0)
    assert q.sojourn_time.sf(1) == pytest.approx(stats.gamma.sf(3, 3))


@pytest.mark.parametrize(
    ("servers", "capacity", "error", "message"),
    [
        (14, None, pq.UnstableQueueError, "load is 1.13.*at least 16 servers"),
        (16.5, None, pq.InputError, "whole number"),
        (0, None, pq.InputError, "at least 1"),
        (16, 10, pq.InputError, "counts those in service"),
        (10**30, None, pq.ModelTooLargeError, "raise max_memory"),
        (16, 10**9, pq.ModelTooLargeError, "lower the capacity"),
    ],
)
def test_bad_requests(servers, capacity, error, message):
    with pytest.raises(error, match=message):
        pq.phphc(exponential(44.34 / 1800), exponential(1 / 646), servers, capacity)


def test_the_budget_can_be_moved():
    with pytest.raises(pq.ModelTooLargeError, match="blocks of order 66 "):
        pq.phphc(exponential(1), PhaseType.erlang(3, 1), 10, max_memory=1e5)


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_a_huge_model_is_refused_before_it_allocates():
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))\n"
        "import phqueue as pq\n"
        "pq.phphc(pq.PhaseType.exponential(40), pq.PhaseType.erlang(20, 20), 50)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "ModelTooLargeError: 50 servers" in done.stderr
