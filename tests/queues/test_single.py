import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import phqueue as pq
from phqueue import PhaseType

exponential = PhaseType.exponential
seeds, orders = st.integers(0, 10**6), st.integers(1, 4)


def balanced_h2(mean, scv):
    p = (1 + np.sqrt((scv - 1) / (scv + 1))) / 2
    return PhaseType.hyperexponential([p, 1 - p], [2 * p / mean, 2 * (1 - p) / mean])


def textbook(arrival, service, levels):
    """The time-average law from blocks of order nm, with R by plain iteration."""
    a, T, t = arrival.alpha, arrival.T, arrival.exit_rates
    b, S, s = service.alpha, service.T, service.exit_rates
    n, m = np.eye(a.size), np.eye(b.size)
    up, down = np.kron(np.outer(t, a), m), np.kron(n, np.outer(s, b))
    local = np.kron(T, m) + np.kron(n, S)
    R = np.zeros_like(up)
    for _ in range(5000):
        R, before = -up @ np.linalg.inv(local + R @ down), R
        if np.abs(R - before).max() < 1e-17:
            break
    Q = np.block([[T, np.kron(np.outer(t, a), b)], [np.kron(n, s[:, None]), local + R @ down]])
    Q[:, 0] = np.append(np.ones(a.size), np.linalg.inv(np.eye(len(R)) - R).sum(axis=1))
    empty, first = np.split(np.linalg.solve(Q.T, np.eye(len(Q))[0]), [a.size])
    return [empty.sum(), *((first @ np.linalg.matrix_power(R, k)).sum() for k in range(levels - 1))]


def test_mm1():
    q = pq.phph1(exponential(0.5), exponential(1))
    assert q.waiting_time.ppf([0.3, 0.5, 0.95]) == pytest.approx([0, 0, 4.605170], abs=1e-6)
    assert q.sojourn_time.ppf(0.95) == pytest.approx(5.991465, abs=1e-6)
    assert q.number_waiting.pmf([0, 1, 2]) == pytest.approx([0.75, 0.125, 0.0625])
    assert (q.utilization, q.prob_wait, q.prob_loss) == pytest.approx((0.5, 0.5, 0))


def test_erlang_arrivals():
    q = pq.phph1(PhaseType.erlang(2, 1.6), exponential(1))
    assert q.prob_wait == pytest.approx(0.739853, abs=1e-6)
    assert q.waiting_time.moments(3) == pytest.approx([2.843980, 21.864401, 252.138949], abs=1e-6)
    assert q.waiting_time.ppf(0.95) == pytest.approx(10.357328, abs=1e-6)
    assert q.seen_by_arrivals.sf(np.arange(5)) == pytest.approx(q.prob_wait ** np.arange(1, 6))


def test_balanced_hyperexponentials():
    q = pq.phph1(balanced_h2(1.25, 4), balanced_h2(1, 4))
    assert (q.waiting_time.mean(), q.prob_wait) == pytest.approx((16.152571, 0.886235), abs=1e-6)


def test_atoms_at_zero():
    half_free = pq.phph1(exponential(0.5), PhaseType([0.5], [[-1]]))
    assert half_free.queue_length.pmf(0) == pytest.approx(0.75)
    assert half_free.waiting_time.mean() == pytest.approx(1 / 3)
    batches = pq.phph1(PhaseType([0.5], [[-0.25]]), exponential(1))
    assert batches.queue_length.pmf([0, 1]) == pytest.approx([0.5, 0.125])
    assert batches.waiting_time.mean() == pytest.approx(3)


def test_the_cyclic_example_published_by_butools():
    q = pq.phph1(
        PhaseType([0.5, 0.1, 0.4], [[-8, 1, 2], [0, -6, 4], [3, 0, -3]]),
        PhaseType([0.2, 0.7, 0.1], [[-10, 4, 0], [5, -7, 2], [1, 2, -8]]),
    )
    assert q.queue_length.mean() == pytest.approx(2.0439201904, abs=1e-10)
    assert q.queue_length.pmf(range(4)) == pytest.approx(
        [0.33826, 0.21299, 0.1455, 0.09849], abs=1e-5
    )
    assert q.sojourn_time.cdf(1) == pytest.approx(0.59062, abs=1e-5)


@given(seeds, orders, orders, st.booleans(), st.booleans(), st.floats(0.05, 0.8))
def test_agrees_with_the_textbook_qbd(random_law, seed, n, m, loops, more_loops, load):
    rng = np.random.default_rng(seed)
    arrival, service = random_law(rng, n, cyclic=loops), random_law(rng, m, load, cyclic=more_loops)
    found = pq.phph1(arrival, service).queue_length.pmf(np.arange(30))
    assert_allclose(found, textbook(arrival, service, 30), rtol=0, atol=1e-12)


@given(seeds, orders, orders, st.sampled_from([1e-6, 0.5, 0.99, 0.9999]), st.sampled_from([0, 0.3]))
def test_identities_hold_at_any_load(random_law, seed, n, m, load, atom):
    rng = np.random.default_rng(seed)
    arrival = random_law(rng, n, cyclic=seed % 2, atom=atom * (seed % 3 > 0))
    service = random_law(rng, m, load, cyclic=seed % 5 > 2, atom=atom * (seed % 3 < 2))
    q = pq.phph1(arrival, service)
    assert q.queue_length.pmf(0) == pytest.approx(1 - load, rel=1e-9, abs=0)
    assert q.sojourn_time.mean() == pytest.approx(q.queue_length.mean(), rel=1e-9, abs=0)
    assert q.waiting_time.mean() == pytest.approx(q.number_waiting.mean(), rel=1e-9, abs=0)
    assert q.waiting_time.sf(0) == pytest.approx(q.prob_wait, rel=1e-9, abs=0)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_time_unit_does_not_matter(random_law, unit):
    rng = np.random.default_rng(1)
    arrival, service = random_law(rng, 4, cyclic=True), random_law(rng, 3, 0.9)
    q, scaled = pq.phph1(arrival, service), pq.phph1(unit * arrival, unit * service)
    assert_allclose(scaled.queue_length.pmf(range(50)), q.queue_length.pmf(range(50)), rtol=1e-12)
    assert scaled.waiting_time.ppf(0.99) / unit == pytest.approx(
        q.waiting_time.ppf(0.99), rel=1e-11
    )


@pytest.mark.parametrize(
    "service",
    [
        PhaseType.erlang(300, 300),
        PhaseType.hyperexponential([1 - 1e-4, 1e-4], [1e4, 1e-4]),
        PhaseType([1, 0, 0], [[-1e6, 1e6, 0], [0, -1e6, 1e6], [1e6 - 1, 0, -1e6]]),
    ],
    ids=["long", "stiff", "stiff cycle"],
)
def test_pollaczek_khinchine(service):
    rate = 0.9 / service.mean()
    q = pq.phph1(exponential(rate), service)
    assert q.waiting_time.mean() == pytest.approx(rate * service.moment(2) / 0.2, rel=1e-8)
    assert q.seen_by_arrivals.pmf(range(9)) == pytest.approx(q.queue_length.pmf(range(9)), abs=1e-9)


def test_a_dense_law_too_large_for_one_pass_over_its_equations(random_law):
    rng = np.random.default_rng(2)
    q = pq.phph1(random_law(rng, 170, cyclic=True), random_law(rng, 160, 0.8))
    assert q.queue_length.pmf(0) == pytest.approx(0.2, rel=1e-10)
    assert q.sojourn_time.mean() == pytest.approx(q.queue_length.mean(), rel=1e-10)


def test_a_result_can_be_pickled_and_printed():
    q = pickle.loads(pickle.dumps(pq.phph1(exponential(1), exponential(2))))
    assert "mean wait          0.5" in repr(q)


@pytest.mark.parametrize("rate", [1, 1.2])
def test_overload_is_refused(rate):
    with pytest.raises(pq.UnstableQueueError, match=f"load is {rate}.*at least 2 servers"):
        pq.phph1(exponential(rate), exponential(1))


def test_other_things_than_laws_are_refused():
    with pytest.raises(pq.InputError, match="service must be a PhaseType"):
        pq.phph1(exponential(1), [0.5, 1])
    with pytest.raises(pq.InputError, match="always 0"):
        pq.phph1(exponential(1), 0 * exponential(1))
